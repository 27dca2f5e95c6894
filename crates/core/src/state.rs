//! What a solve has found out: all that is needed to go on with it.

use crate::bundle::Bundle;

#[derive(Clone, Debug)]
pub(crate) struct State {
    pub(crate) bundle: Bundle,
    /// The prices of `bound`, or the latest ones while no bound is finite.
    pub(crate) prices: Vec<f64>,
    /// The best bound; −∞ until one is finite.
    pub(crate) bound: f64,
    /// How far a step is expected to move the scaled prices, if that is known.
    pub(crate) distance: Option<f64>,
    pub(crate) iterations: usize,
    pub(crate) domain_cuts: usize,
    pub(crate) takes_newton_steps: bool,
}
