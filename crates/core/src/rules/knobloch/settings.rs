//! The choices that the paper leaves to its user.

use serde::{Deserialize, Serialize};

use crate::request::Indicator;

/// Settings of [`Method::Knobloch`](crate::Method::Knobloch), the paper's Algorithm 1.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Knobloch {
    /// U: no price is larger. It grows tenfold whenever it proves too small. Default 1,000.
    pub price_limit: f64,
    /// Θ: the share of Δ by which the next prices lie within every cut. Default 0.5.
    pub level: f64,
    /// C: the stopping test Δ′ < ε is made once Δ < C·ε. Default 100.
    pub check_factor: f64,
    /// ε, in units of the objective. It falls tenfold while the recovered point misses the
    /// tolerance. Default: half the gap that the tolerance allows.
    pub precision: Option<f64>,
    /// Whether problems (5) and (7) measure distances from cuts rather than their values.
    /// Default true.
    pub normalised: bool,
    /// Whether each cut is lowered by its distance from the best value. Default true.
    pub deeper_cuts: bool,
    /// What unbounded blocks make their domain cuts from; `None` takes the rays of their own
    /// solvers. Default η.
    pub indicator: Option<Indicator>,
}

impl Default for Knobloch {
    fn default() -> Self {
        Self {
            price_limit: 1e3,
            level: 0.5,
            check_factor: 100.0,
            precision: None,
            normalised: true,
            deeper_cuts: true,
            indicator: Some(Indicator::Eta),
        }
    }
}

impl Knobloch {
    crate::settings::setters! {
        with_price_limit: price_limit as f64,
        with_level: level as f64,
        with_check_factor: check_factor as f64,
        with_precision: precision as f64,
        with_normalised: normalised as bool,
        with_deeper_cuts: deeper_cuts as bool,
        with_indicator: indicator as Option<Indicator>,
    }

    /// The first rule that a setting breaks.
    pub(crate) fn fault(&self) -> Option<&'static str> {
        let is_positive = |value: f64| value > 0.0 && value.is_finite();
        let rules = [
            (
                is_positive(self.price_limit),
                "the price limit must be positive and finite",
            ),
            (
                self.level > 0.0 && self.level < 1.0,
                "the level must lie between 0 and 1",
            ),
            (
                is_positive(self.check_factor),
                "the check factor must be positive and finite",
            ),
            (
                self.precision.is_none_or(is_positive),
                "the precision must be positive and finite",
            ),
        ];
        rules.iter().find(|rule| !rule.0).map(|rule| rule.1)
    }
}
