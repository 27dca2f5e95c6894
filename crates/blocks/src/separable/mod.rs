//! Blocks of many variables that each have a closed-form answer.

mod features;
mod hessian;
mod item;
mod kernel;
mod linear;
mod links;
mod sweep;
#[cfg(test)]
mod tests;

use faer::Mat;
use levelcut_core::{Answer, Block, BlockError, Plan, Request, fingerprint};

pub use features::Features;
pub use item::Item;

use hessian::Hessian;
use item::Rate;
use links::{Links, Prices};
use sweep::Sweep;

/// A block whose variables, the items, are tied by nothing but the coupling rows.
///
/// Each item is solved by a formula, in one vectorised sweep that skips the items which the change
/// of prices cannot have moved. If every item's cost curves, the block offers curvature.
///
/// ```
/// use levelcut_blocks::{Item, Separable};
/// use levelcut_core::{Block, Request};
///
/// // ½x² − 3x for x in [0, 2], and y² for any y. Their sum earns the price of row 0.
/// let items = [Item::new(1.0, -3.0).within(0.0, 2.0), Item::new(2.0, 0.0)];
/// let mut block = Separable::new(items).with_sum_row(0);
/// let answer = block.solve(&Request::new(&[1.0])).unwrap();
/// assert_eq!(answer.points()[0].values(), [2.0, 0.5]);
/// ```
#[derive(Clone, Debug)]
pub struct Separable<'a> {
    items: Vec<Item>,
    links: Links<'a>,
    /// Whether every item has a quadratic cost; unknown until the data has been checked.
    is_smooth: Option<bool>,
    sweep: Sweep,
    /// `None` if no curvature is wanted.
    hessian: Option<Hessian>,
}

/// The items that a small change of their own price would move.
#[derive(Clone, Debug)]
pub struct Sensitivity {
    /// The block's coupling rows.
    pub rows: Vec<usize>,
    /// Each item, how fast it moves, and how its distance from its anchor changes with it.
    pub items: Vec<(usize, f64, f64)>,
    /// For each of the items a column: how the usage of `rows` changes with it.
    pub usage: Mat<f64>,
}

impl<'a> Separable<'a> {
    /// A block that uses no coupling row yet. Its first solve checks the data.
    pub fn new(items: impl IntoIterator<Item = Item>) -> Self {
        Self {
            items: items.into_iter().collect(),
            links: Links::default(),
            is_smooth: None,
            sweep: Sweep::default(),
            hessian: Some(Hessian::default()),
        }
    }

    /// Lets the items use some coupling rows through a dense matrix, which is not copied.
    #[must_use]
    pub fn with_features(mut self, features: Features<'a>) -> Self {
        self.links.features = features;
        self.relinked()
    }

    /// Adds `Σ x` to a coupling row.
    #[must_use]
    pub fn with_sum_row(mut self, row: usize) -> Self {
        self.links.totals[links::SUM] = Some(row);
        self.relinked()
    }

    /// Adds `Σ |x − anchor|` to a coupling row, which must have no lower limit.
    #[must_use]
    pub fn with_distance_row(mut self, row: usize) -> Self {
        self.links.totals[links::DISTANCE] = Some(row);
        self.relinked()
    }

    /// Adds `Σ |x|` to a coupling row, which must have no lower limit.
    #[must_use]
    pub fn with_size_row(mut self, row: usize) -> Self {
        self.links.totals[links::SIZE] = Some(row);
        self.relinked()
    }

    /// Sets further usage from `(item, coupling row, coefficient)` entries.
    #[must_use]
    pub fn with_entries(mut self, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> Self {
        self.links.set_entries(entries.into_iter().collect());
        self.relinked()
    }

    /// Says that the first prices will be close to the optimal ones, which sharpens the first
    /// curvature.
    #[must_use]
    pub fn with_warm_start(mut self) -> Self {
        self.sweep.is_warm = true;
        self
    }

    /// Spares the work on the curvature, for a caller that needs points and bounds only.
    #[doc(hidden)]
    #[must_use]
    pub fn without_curvature(mut self) -> Self {
        self.hessian = None;
        self
    }

    /// Changes the items between two solves.
    pub fn update(&mut self, mut change: impl FnMut(usize) -> Item) {
        let mut shifts = 0.0;
        for (index, item) in self.items.iter_mut().enumerate() {
            let changed = change(index);
            let value = self.sweep.values.get(index).copied().unwrap_or(0.0);
            shifts += item.slope_change(&changed, value).powi(2);
            *item = changed;
        }
        self.sweep
            .forget((shifts / self.items.len().max(1) as f64).sqrt());
        self.is_smooth = None;
    }

    /// How the items respond at the last prices, on average over changes of their own price up to
    /// `band`.
    #[doc(hidden)]
    pub fn sensitivity(&self, band: f64) -> Sensitivity {
        let rates = self.sweep.rates(&self.items, &self.links, band);
        let mut slopes = Mat::zeros(self.links.places(), rates.len());
        for (column, &(item, rate)) in rates.iter().enumerate() {
            let slopes = slopes.col_as_slice_mut(column);
            self.links.write_dense_slopes(item, rate, slopes);
            for (place, coefficient) in self.links.entries_of(item) {
                slopes[place] += coefficient;
            }
        }
        let describe = |&(item, rate): &(usize, Rate)| (item, rate.speed(), rate.distance());
        Sensitivity {
            rows: self.links.rows().collect(),
            items: rates.iter().map(describe).collect(),
            usage: self.links.to_rows(slopes.as_ref()),
        }
    }

    fn relinked(mut self) -> Self {
        self.sweep.forget(0.0);
        self.is_smooth = None;
        self
    }

    fn check(&mut self) -> Result<bool, String> {
        self.links.check(self.items.len())?;
        let (mut is_smooth, mut has_impact) = (true, false);
        for (index, item) in self.items.iter().enumerate() {
            if !item.is_sound() {
                return Err(format!("item {index} is not convex and finite: {item:?}"));
            }
            is_smooth &=
                item.quadratic + item.impact >= f64::MIN_POSITIVE && item.lower <= item.upper;
            has_impact |= item.impact > 0.0;
        }
        self.sweep.has_impact = has_impact;
        Ok(is_smooth)
    }
}

impl Block for Separable<'_> {
    fn solve(&mut self, request: &Request<'_>) -> Result<Answer, BlockError> {
        let is_smooth = self.is_smooth.map_or_else(|| self.check(), Ok)?;
        self.is_smooth = Some(is_smooth);
        let prices = Prices::new(&self.links, request.prices)?;
        let (items, links) = (&self.items, &self.links);
        if !is_smooth || request.cost_weight != 1.0 {
            return linear::solve(items, links, &prices, request);
        }
        self.sweep.run(items, links, prices)?;
        let totals = &self.sweep.totals;
        let usage = links.usage(&totals.usage);
        let plan = Plan::new(totals.cost, usage, self.sweep.values.clone());
        let curvature = (self.hessian.iter_mut()).map(|own| own.update(links, &self.sweep));
        Ok(curvature.fold(Answer::point(plan), Answer::with_curvature))
    }

    fn fingerprint(&self) -> u64 {
        let split = |item: &Item| {
            let [usual @ .., size_cost, impact] = item.numbers();
            (usual, [size_cost, impact])
        };
        let (usual, further): (Vec<_>, Vec<_>) = self.items.iter().map(split).unzip();
        let plain = fingerprint(&(usual, self.links.fingerprint(self.items.len())));
        // Checkpoints of blocks without the further costs stay valid.
        match further.iter().all(|costs| *costs == [0.0; 2]) {
            true => plain,
            false => fingerprint(&(plain, further)),
        }
    }
}
