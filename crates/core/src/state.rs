//! What the engine has found out about a problem. It outlives a solve, and most edits.

use crate::bundle::Bundle;
use crate::candidate::Quality;
use crate::certify::Certifier;
use crate::coupling::Coupling;
use crate::model::TermValues;
use crate::rules::{self, Rule};
use crate::scales::Scales;
use crate::settings::Settings;
use crate::solution::Seconds;
use crate::terms::Terms;

pub(crate) struct State {
    pub(crate) bundle: Bundle,
    /// The stability centre: the prices of `value`, or the latest ones while that is not finite.
    pub(crate) centre: Vec<f64>,
    /// The dual function at the centre; −∞ until it is finite. It steers, and proves nothing.
    pub(crate) value: f64,
    /// How far a step is expected to move the scaled prices, if that is known.
    pub(crate) distance: Option<f64>,
    pub(crate) scales: Scales,
    pub(crate) rule: Box<dyn Rule>,
    pub(crate) takes_newton_steps: bool,
    pub(crate) certifier: Certifier,
    /// The latest mix, by its cuts.
    pub(crate) estimate: Option<Quality>,
    /// The values of the master columns and slacks in that mix.
    pub(crate) term_values: TermValues,
    /// Whether some mix has met the coupling rows.
    pub(crate) has_feasible_mix: bool,
    /// The size of the first plans that had a cost, which stands in for an unknown least cost.
    pub(crate) first_cost: Option<f64>,
    /// For each block, whether its plans may be merged.
    pub(crate) is_convex: Vec<bool>,
    /// Whether every block is linear.
    pub(crate) is_linear: bool,
    pub(crate) iterations: usize,
    pub(crate) domain_cuts: usize,
    pub(crate) seconds: Seconds,
}

impl State {
    /// Zero prices, and no cuts.
    pub(crate) fn new(
        coupling: &Coupling,
        terms: &Terms,
        blocks: usize,
        settings: &Settings,
    ) -> Self {
        Self {
            bundle: Bundle::new(blocks, settings.groups()),
            centre: vec![0.0; coupling.rows.len()],
            value: f64::NEG_INFINITY,
            distance: None,
            scales: Scales::new(coupling),
            rule: rules::choose(settings),
            takes_newton_steps: false,
            certifier: Certifier::new(terms),
            estimate: None,
            term_values: TermValues::default(),
            has_feasible_mix: false,
            first_cost: None,
            is_convex: Vec::new(),
            is_linear: false,
            iterations: 0,
            domain_cuts: 0,
            seconds: Seconds::default(),
        }
    }
}
