//! What the engine has found out about a problem. It outlives a solve, and most edits.

use crate::bundle::Bundle;
use crate::candidate::Quality;
use crate::certify::{Certifier, Standard};
use crate::coupling::Coupling;
use crate::model::TermValues;
use crate::oracle::Oracle;
use crate::rules::{self, Rule};
use crate::scales::Scales;
use crate::settings::Settings;
use crate::solution::{Progress, Seconds};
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
    /// Whether all blocks have offered curvature in some pass.
    pub(crate) has_curvature: bool,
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
            has_curvature: false,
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

    /// Keeps the cuts alone. Without an optimum the prices run off, and so are no start.
    pub(crate) fn forget_prices(&mut self, coupling: &Coupling) {
        self.centre.fill(0.0);
        (self.value, self.distance, self.estimate) = (f64::NEG_INFINITY, None, None);
        self.scales = Scales::new(coupling);
        *self.rule.pace().1 = None;
    }

    /// Notes the kinds of the blocks, as a solve begins.
    pub(crate) fn look_at(&mut self, oracle: &dyn Oracle) {
        let blocks = 0..oracle.blocks();
        self.is_linear = blocks.clone().all(|block| oracle.is_linear(block));
        self.is_convex = blocks.map(|block| oracle.is_convex(block)).collect();
        self.takes_newton_steps = self.has_curvature;
    }

    /// What the gap is measured by.
    pub(crate) fn standard(&self, settings: &Settings, terms: &Terms) -> Standard {
        let costs = [terms.least_cost, self.first_cost];
        let unit = costs.into_iter().flatten().reduce(f64::min);
        Standard::new(settings, unit.unwrap_or(1.0))
    }

    /// The best bound, beside the latest mix.
    pub(crate) fn progress(&self, standard: &Standard) -> Progress {
        let bound = self.certifier.bound().map(|bound| bound.0);
        let point = self.estimate.as_ref().map(|estimate| &estimate.measure);
        let point = point.filter(|point| (point.violation.relative + point.objective).is_finite());
        Progress {
            iteration: self.iterations,
            bound,
            objective: point.map(|point| point.objective),
            gap: (point.zip(bound)).map(|(point, bound)| standard.gap(point, bound)),
            violation: point.map(|point| point.violation.relative),
            cuts: self.bundle.len(),
            domain_cuts: self.domain_cuts,
            seconds: self.seconds,
        }
    }
}
