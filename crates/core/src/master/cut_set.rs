//! The cuts of one block, one master column or one ray: a concave term of the master problem.

use crate::vector::{add_scaled, dot};

/// What the cuts of a cut set mean together.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    /// The term `min(0, min_k(error_k − usage_k·step))`. The zero is the reference cut, which is
    /// not stored; the weights of all cuts, it included, sum to 1.
    Choice,
    /// The constraint `error − usage·step ≥ −tolerance` of a single cut, whose weight has no limit.
    Domain { tolerance: f64 },
}

/// Cuts that are stored densely over the rows on which any of them is nonzero.
#[derive(Clone, Debug)]
pub(crate) struct CutSet {
    pub(crate) kind: Kind,
    /// Rising.
    pub(crate) rows: Vec<u32>,
    /// One stretch of `rows.len()` numbers for each stored cut.
    pub(crate) usage: Vec<f64>,
    pub(crate) errors: Vec<f64>,
}

impl CutSet {
    /// A cut set with one stored cut, whose entries come by rising row.
    pub(crate) fn single(
        kind: Kind,
        error: f64,
        entries: impl Iterator<Item = (usize, f64)>,
    ) -> Self {
        let (rows, usage) = entries.map(|(row, value)| (row as u32, value)).unzip();
        Self {
            kind,
            rows,
            usage,
            errors: vec![error],
        }
    }

    /// The position of the first stored cut among the cut set's weights.
    pub(crate) fn first_stored(&self) -> usize {
        usize::from(self.kind == Kind::Choice)
    }

    /// The number of weights.
    pub(crate) fn len(&self) -> usize {
        self.first_stored() + self.errors.len()
    }

    /// The usage of each stored cut.
    pub(crate) fn cuts(&self) -> impl Iterator<Item = &[f64]> {
        let width = self.rows.len();
        (0..self.errors.len()).map(move |cut| &self.usage[cut * width..][..width])
    }

    /// The rows as indices.
    pub(crate) fn rows(&self) -> impl Iterator<Item = usize> + Clone {
        self.rows.iter().map(|&row| row as usize)
    }

    /// `usage·step` of one stored cut.
    pub(super) fn product(&self, cut: usize, step: &[f64]) -> f64 {
        let usage = &self.usage[cut * self.rows.len()..];
        self.rows()
            .zip(usage)
            .map(|(row, usage)| usage * step[row])
            .sum()
    }

    /// The cut set of some stored cuts, on the rows to which `renumber` gives a new, rising number.
    pub(crate) fn part(&self, cuts: &[usize], renumber: impl Fn(u32) -> Option<u32>) -> Self {
        let width = self.rows.len();
        let is_used = |&(position, _): &(usize, &u32)| {
            cuts.iter()
                .any(|cut| self.usage[cut * width + position] != 0.0)
        };
        let used = self.rows.iter().enumerate().filter(is_used);
        let (positions, rows): (Vec<_>, Vec<_>) = used
            .filter_map(|(position, &row)| Some((position, renumber(row)?)))
            .unzip();
        let mut usage = Vec::with_capacity(cuts.len() * rows.len());
        for cut in cuts {
            usage.extend(
                positions
                    .iter()
                    .map(|position| self.usage[cut * width + position]),
            );
        }
        Self {
            kind: self.kind,
            rows,
            usage,
            errors: cuts.iter().map(|&cut| self.errors[cut]).collect(),
        }
    }

    /// Writes `usage_k·step` for every cut, the reference included.
    pub(super) fn products(&self, step: &[f64], products: &mut [f64], scratch: &mut Vec<f64>) {
        products[0] = 0.0;
        let products = &mut products[self.first_stored()..];
        if let [product] = products {
            *product = self
                .rows()
                .zip(&self.usage)
                .map(|(row, usage)| usage * step[row])
                .sum();
            return;
        }
        scratch.clear();
        scratch.extend(self.rows().map(|row| step[row]));
        for (product, cut) in products.iter_mut().zip(self.cuts()) {
            *product = dot(cut, scratch);
        }
    }

    /// Adds `Σ_k weights_k·usage_k` to `sum`.
    pub(super) fn add_usage(&self, weights: &[f64], sum: &mut [f64], scratch: &mut Vec<f64>) {
        let weights = &weights[self.first_stored()..];
        if let [weight] = weights {
            self.rows()
                .zip(&self.usage)
                .for_each(|(row, usage)| sum[row] += weight * usage);
            return;
        }
        scratch.clear();
        scratch.resize(self.rows.len(), 0.0);
        for (&weight, cut) in weights.iter().zip(self.cuts()) {
            add_scaled(scratch, weight, cut);
        }
        self.rows()
            .zip(scratch.iter())
            .for_each(|(row, usage)| sum[row] += usage);
    }

    /// Adds, row by row, the variance of the cuts' usage under these weights.
    pub(crate) fn add_variance(&self, weights: &[f64], sum: &mut [f64]) {
        let weights: Vec<f64> = weights
            .iter()
            .map(|weight| weight.max(f64::EPSILON))
            .collect();
        let mut roots = Vec::new();
        self.roots(&weights, &mut roots, &mut Vec::new());
        for (row, root) in self.rows().cycle().zip(roots) {
            sum[row] += root * root;
        }
    }

    /// The term's value at the centre.
    pub(super) fn value_at_centre(&self) -> f64 {
        match self.kind {
            Kind::Choice => self
                .errors
                .iter()
                .fold(0.0, |least, &error| error.min(least)),
            Kind::Domain { .. } => 0.0,
        }
    }

    /// Writes one vector `v` for each stored cut so that `Σ v·vᵀ` is the cut set's share of the
    /// normal matrix: the scatter of the cuts about their mean, weighted by `stiffness`.
    ///
    /// Welford's recurrence gets there without subtracting the huge terms that an interior-point
    /// method produces near its end.
    pub(super) fn roots(&self, stiffness: &[f64], roots: &mut Vec<f64>, mean: &mut Vec<f64>) {
        roots.clear();
        if self.kind != Kind::Choice {
            let factor = stiffness[0].sqrt();
            roots.extend(self.usage.iter().map(|usage| factor * usage));
            return;
        }
        mean.clear();
        mean.resize(self.rows.len(), 0.0);
        let mut total = stiffness[0];
        for (&own, cut) in stiffness[1..].iter().zip(self.cuts()) {
            let (share, rest) = (own / (total + own), total / (total + own));
            let factor = (total * share).sqrt();
            roots.extend(
                cut.iter()
                    .zip(mean.iter())
                    .map(|(usage, mean)| factor * (usage - mean)),
            );
            mean.iter_mut()
                .zip(cut)
                .for_each(|(mean, usage)| *mean = rest * *mean + share * usage);
            total += own;
        }
    }
}
