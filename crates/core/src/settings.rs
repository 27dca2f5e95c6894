//! What the user may choose about a solve.

use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::request::Indicator;
use crate::rules::knobloch::Knobloch;
use crate::tolerances::DEFAULT_TOLERANCE;

/// How the prices move.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Method {
    /// The method that measures best.
    #[default]
    Auto,
    /// Projects the best prices onto those at which the cuts promise a target value.
    Level,
    /// Maximises the cuts' promise less a penalty on the distance from the best prices.
    Proximal,
    /// Follows the blocks' curvature. Where a block offers none, or the steps stall, it goes on as
    /// `Auto` does without curvature.
    Newton,
    /// Algorithm 1 of Knobloch's paper as printed, with summed cuts; see [`Knobloch`]. It is far
    /// slower, and stalls where the prices at which all blocks are bounded have no interior.
    Knobloch,
    /// An interior-point method whose linear algebra is split by the blocks. `Auto` takes it where
    /// they have both shared columns and coupling rows. It needs the matrix of a linear model
    /// without integer columns; any other problem is solved as by `Auto`.
    Barrier,
}

impl Method {
    /// Whether it follows the blocks' curvature where they offer it.
    #[doc(hidden)]
    pub fn takes_newton_steps(self) -> bool {
        matches!(self, Self::Auto | Self::Barrier | Self::Newton)
    }
}

/// Settings of a solve. Start from [`Settings::default`] and chain the `with_` methods; a solve
/// refuses values out of range.
///
/// ```
/// use levelcut_core::Settings;
///
/// let settings = Settings::default().with_tolerance(1e-4).with_time_limit(60.0);
/// assert!(settings.validate().is_ok());
/// assert!(settings.with_threads(0).validate().is_err());
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// How the prices move.
    pub method: Method,
    /// The gap and the violation at which a point is optimal. Default 1e-6.
    pub tolerance: f64,
    /// The gap is `|objective − bound| / max(|objective|, |bound|, floor)`, with a floor of at least
    /// this. By default it is the least positive number, and the floor comes from the size of the
    /// objective's terms alone, so that the gap does not depend on the objective's units.
    pub gap_floor: f64,
    /// Seconds after which the solve ends with its best result. Default: none.
    pub time_limit: Option<f64>,
    /// Passes over the blocks after which the solve ends with its best result. Default 10,000.
    pub max_iterations: usize,
    /// Worker threads; the result does not depend on them. Default: all cores.
    pub threads: Option<usize>,
    /// More blocks than this are summed in fixed groups of neighbours; 1 sums them all.
    /// Default 16,384.
    pub max_groups: usize,
    /// The most cuts kept for one group; beyond it the least used ones are merged. Default: enough
    /// for any vertex of the master problem.
    pub max_cuts: Option<usize>,
    /// The further settings of [`Method::Knobloch`].
    pub knobloch: Knobloch,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            tolerance: DEFAULT_TOLERANCE,
            gap_floor: f64::MIN_POSITIVE,
            time_limit: None,
            max_iterations: 10_000,
            threads: None,
            max_groups: 16_384,
            max_cuts: None,
            knobloch: Knobloch::default(),
        }
    }
}

macro_rules! setters {
    ($($setter:ident: $field:ident as $kind:ty,)*) => {$(
        #[doc = concat!("Sets [`", stringify!($field), "`](Self::", stringify!($field), ").")]
        #[must_use]
        pub fn $setter(mut self, $field: $kind) -> Self {
            self.$field = $field.into();
            self
        }
    )*};
}
pub(crate) use setters;

impl Settings {
    setters! {
        with_method: method as Method,
        with_tolerance: tolerance as f64,
        with_gap_floor: gap_floor as f64,
        with_time_limit: time_limit as f64,
        with_max_iterations: max_iterations as usize,
        with_threads: threads as usize,
        with_max_groups: max_groups as usize,
        with_max_cuts: max_cuts as usize,
        with_knobloch: knobloch as Knobloch,
    }

    /// The most groups of cuts: the paper sums all blocks.
    pub(crate) fn groups(&self) -> usize {
        if self.method == Method::Knobloch {
            1
        } else {
            self.max_groups
        }
    }

    pub(crate) fn indicator(&self) -> Option<Indicator> {
        (self.knobloch.indicator).filter(|_| self.method == Method::Knobloch)
    }

    /// Names the first setting that is out of range.
    pub fn validate(&self) -> Result<(), Error> {
        let rules = [
            (
                self.tolerance > 0.0 && self.tolerance < 1.0,
                "the tolerance must lie between 0 and 1",
            ),
            (
                self.gap_floor > 0.0 && self.gap_floor.is_finite(),
                "the gap floor must be positive and finite",
            ),
            (
                self.time_limit.is_none_or(|seconds| seconds >= 0.0),
                "the time limit must be at least 0 seconds",
            ),
            (
                self.threads != Some(0),
                "the number of threads must be at least 1",
            ),
            (
                self.max_groups > 0,
                "the number of groups must be at least 1",
            ),
            (
                self.max_cuts.is_none_or(|cuts| cuts >= 3),
                "a group needs room for at least 3 cuts",
            ),
        ];
        let broken = rules.iter().find(|rule| !rule.0).map(|rule| rule.1);
        match broken.or(self.knobloch.fault()) {
            Some(rule) => Err(Error::Invalid(rule.to_owned())),
            None => Ok(()),
        }
    }

    /// The gap between an objective and a bound. The stopping test also knows the objective's terms,
    /// and so measures a smaller one where they cancel to nearly zero.
    pub fn gap(&self, objective: f64, bound: f64) -> f64 {
        (objective - bound).abs() / objective.abs().max(bound.abs()).max(self.gap_floor)
    }
}
