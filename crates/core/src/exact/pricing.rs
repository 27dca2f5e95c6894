//! The choice of the variable that enters the basis.

use super::program::Lp;
use super::wide::{Sum, Wide};
use crate::parallel;

/// One task prices columns with about so many entries.
const ENTRIES_EACH: usize = 1 << 15;
/// A reduced cost above this share of its terms has the right sign even when computed in doubles.
const CLEAR: f64 = 1e-12;
/// One below this share is rounding error of double-double arithmetic.
const NOISE: f64 = 1e-26;
/// One below this share is rounding error of the data, unless it matters beside the least cost.
const DATA_NOISE: f64 = 2.0 * f64::EPSILON;

/// The reduced costs of one basis.
pub(super) struct Pricing<'a> {
    pub(super) lp: &'a Lp,
    pub(super) duals: &'a [Wide],
    /// Whether the costs count, or the infeasibility alone.
    pub(super) has_costs: bool,
    /// The slope that is too small to matter beside the program's least cost.
    pub(super) negligible: f64,
}

impl Pricing<'_> {
    /// The variable whose scaled reduced cost promises most, and whether it is to rise.
    /// `freedom` says whether a variable may fall and whether it may rise.
    pub(super) fn choose(
        &self,
        freedom: impl Fn(usize) -> (bool, bool) + Sync,
    ) -> Option<(usize, bool)> {
        let variables = self.lp.variables();
        let each = (variables * ENTRIES_EACH / self.lp.nonzeros().max(1)).max(1);
        let sweep = |&first: &usize| {
            let (mut best, mut most, mut doubtful) = (None, 0.0, Vec::new());
            for variable in first..variables.min(first + each) {
                let (may_fall, may_rise) = freedom(variable);
                if !(may_fall || may_rise) {
                    continue;
                }
                let (slope, terms) = self.estimate(variable);
                if slope.abs() <= CLEAR * terms {
                    doubtful.push((variable, terms));
                } else if if slope > 0.0 { may_fall } else { may_rise } {
                    self.compare(variable, slope, &mut best, &mut most);
                }
            }
            (best, most, doubtful)
        };
        let swept = parallel::map(&Vec::from_iter((0..variables).step_by(each)), 1, sweep);
        // Of equal ones the last is taken, as within a sweep.
        let found = swept.iter().filter(|own| own.0.is_some());
        let first = found.max_by(|a, b| a.1.total_cmp(&b.1));
        let (mut best, mut most) = (first.and_then(|own| own.0), 0.0);
        if best.is_some() {
            return best;
        }
        for (variable, terms) in swept.into_iter().flat_map(|own| own.2) {
            let ((may_fall, may_rise), slope) = (freedom(variable), self.exact(variable));
            let least = (DATA_NOISE * terms).min(self.negligible).max(NOISE * terms);
            if slope.abs() > least && if slope > 0.0 { may_fall } else { may_rise } {
                self.compare(variable, slope, &mut best, &mut most);
            }
        }
        best
    }

    fn compare(
        &self,
        variable: usize,
        slope: f64,
        best: &mut Option<(usize, bool)>,
        most: &mut f64,
    ) {
        let promise = slope.abs() / self.lp.norms[variable];
        if promise >= *most {
            (*best, *most) = (Some((variable, slope < 0.0)), promise);
        }
    }

    /// A reduced cost in doubles, and the sum of the sizes of its terms.
    #[inline]
    pub(super) fn estimate(&self, variable: usize) -> (f64, f64) {
        let start = match self.has_costs {
            true => (
                self.lp.cost[variable].rounded(),
                self.lp.cost_terms[variable],
            ),
            false => (0.0, 0.0),
        };
        let entries = self.lp.column(variable).iter();
        entries.fold(start, |(slope, terms), &(row, entry)| {
            let term = self.duals[row as usize].rounded() * entry.rounded();
            (slope - term, terms + term.abs())
        })
    }

    pub(super) fn exact(&self, variable: usize) -> f64 {
        let mut slope = Sum::default();
        if self.has_costs {
            slope.add_wide(self.lp.cost[variable]);
        }
        for &(row, entry) in self.lp.column(variable) {
            slope.add_wide(-(self.duals[row as usize] * entry));
        }
        slope.value()
    }
}

/// A number of size ½ to 1 and either sign that looks random, but depends on `seed` alone.
pub(super) fn scatter(seed: usize) -> f64 {
    let mixed = (seed as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let share = (mixed >> 11) as f64 / (1_u64 << 53) as f64;
    if share < 0.5 { share - 1.0 } else { share }
}
