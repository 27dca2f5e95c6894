//! The functions of a block, weighted into one objective with limits.

use super::function::{Bends, Function, Tangent};
use super::range::Range;

/// Gradients are differenced over this share of a variable's size.
const DIFFERENCE: f64 = 1e-7;

/// The objective and the limits at one point.
#[derive(Default)]
pub(super) struct Site {
    pub(super) x: Vec<f64>,
    pub(super) value: f64,
    /// The sizes of the terms of `value`.
    pub(super) size: f64,
    pub(super) gradient: Vec<f64>,
    /// The sizes of the terms of `gradient`.
    pub(super) terms: Vec<f64>,
    /// The change of `gradient` that rounding error in the prices can explain.
    pub(super) noise: Vec<f64>,
    /// The values of the limit functions; all are negative.
    pub(super) limits: Vec<f64>,
    /// Their gradients, one after the other.
    pub(super) normals: Vec<f64>,
    tangents: Vec<Tangent>,
}

/// What is minimised.
#[derive(Clone, Copy)]
pub(super) enum Aim<'s> {
    /// The weighted functions.
    Value,
    /// Those plus `‖x − centre‖² / (2 · stride)`.
    Proximal { centre: &'s [f64], stride: f64 },
    /// A further, last variable by which the limits may be exceeded.
    Excess,
}

pub(super) struct Landscape<'s, 'a> {
    /// The functions of the objective, then the limits.
    pub(super) functions: &'s [Function<'a>],
    pub(super) bends: &'s mut [Bends],
    /// One for each function of the objective.
    pub(super) weights: &'s [f64],
    /// The rounding error of a price.
    pub(super) price_noise: f64,
    pub(super) aim: Aim<'s>,
}

impl Landscape<'_, '_> {
    /// The number of variables that the functions know.
    fn own(&self, x: &[f64]) -> usize {
        x.len() - usize::from(matches!(self.aim, Aim::Excess))
    }

    /// Fills `site`, and says whether it is strictly within the limits, with finite functions.
    /// Each function is held against its tangent at the site `before`.
    pub(super) fn visit(&mut self, x: &[f64], site: &mut Site, before: Option<&Site>) -> bool {
        let (n, own) = (x.len(), self.own(x));
        let excess = x.get(own).copied();
        (site.tangents).resize_with(self.functions.len(), Tangent::default);
        for vector in [&mut site.gradient, &mut site.terms, &mut site.noise] {
            vector.clear();
            vector.resize(n, 0.0);
        }
        x.clone_into(&mut site.x);
        site.limits.clear();
        site.normals.clear();
        (site.value, site.size) = (0.0, 0.0);
        // The limits come first, since the other functions may be defined only within them.
        let priced = self.weights.len();
        let others = 0..if excess.is_some() { 0 } else { priced };
        for index in (priced..self.functions.len()).chain(others) {
            let tangent = &mut site.tangents[index];
            if !self.functions[index].touch(&x[..own], tangent) {
                return false;
            }
            if let Some(before) = before {
                let earlier = (&before.x[..own], &before.tangents[index]);
                self.bends[index].compare(earlier, (&x[..own], tangent));
            }
            let Some(weight) = self.weights.get(index) else {
                site.limits.push(tangent.value - excess.unwrap_or(0.0));
                site.normals.extend(&tangent.gradient);
                site.normals.extend(excess.map(|_| -1.0));
                if tangent.value >= excess.unwrap_or(0.0) {
                    return false;
                }
                continue;
            };
            site.value += weight * tangent.value;
            site.size += (weight * tangent.value).abs();
            let noise = if index == 0 { 0.0 } else { self.price_noise };
            for (j, slope) in tangent.gradient.iter().enumerate() {
                site.gradient[j] += weight * slope;
                site.terms[j] += (weight * slope).abs();
                site.noise[j] += noise * slope.abs();
            }
        }
        match self.aim {
            Aim::Value => {}
            Aim::Proximal { centre, stride } => {
                for (j, (x, centre)) in x.iter().zip(centre).enumerate() {
                    let slope = (x - centre) / stride;
                    site.value += 0.5 * slope * (x - centre);
                    site.size += 0.5 * slope * (x - centre);
                    site.gradient[j] += slope;
                    site.terms[j] += slope.abs();
                }
            }
            Aim::Excess => (site.value, site.gradient[own], site.terms[own]) = (x[own], 1.0, 1.0),
        }
        site.value.is_finite()
    }

    /// Writes the Hessian of the Lagrangian, with these multipliers of the limits.
    pub(super) fn hessian(&self, site: &Site, duals: &[f64], ranges: &[Range], sum: &mut [f64]) {
        let (n, own) = (site.x.len(), self.own(&site.x));
        let offset = |(range, &x): (&Range, &f64)| {
            let (below, above) = (x - range.lower, range.upper - x);
            // Next to a limit a function may change on the scale of its distance from it.
            let scale = below.min(above).clamp(1e-4 * x.abs(), 1.0 + x.abs());
            let length = (DIFFERENCE * scale).min(0.5 * below.max(above));
            length.copysign(above - below)
        };
        let offsets: Vec<_> = ranges[..own].iter().zip(&site.x).map(offset).collect();
        let mut matrix = vec![0.0; own * own];
        sum.fill(0.0);
        let weights = self.weights.iter().chain(duals).enumerate();
        for (index, weight) in weights.filter(|entry| *entry.1 != 0.0) {
            matrix.fill(0.0);
            let tangent = &site.tangents[index];
            self.functions[index].hessian(&site.x[..own], tangent, &offsets, &mut matrix);
            for (sums, row) in sum.chunks_mut(n).zip(matrix.chunks(own)) {
                let finite = sums.iter_mut().zip(row).filter(|pair| pair.1.is_finite());
                finite.for_each(|(sum, entry)| *sum += weight * entry);
            }
        }
        if let Aim::Proximal { stride, .. } = self.aim {
            (0..n).for_each(|j| sum[j * n + j] += stride.recip());
        }
    }
}
