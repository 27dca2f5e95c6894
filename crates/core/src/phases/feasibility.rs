//! The search for a feasible point, or for Farkas multipliers which prove that there is none.
//!
//! Without costs the master finds the mix with the least squared violation, and its step is that
//! violation. Used as prices, it either brings plans that do better or is the proof (Wolfe's
//! nearest-point method).

use super::phase::{Next, Phase};
use crate::error::Error;
use crate::master::{Accuracy, Goal};
use crate::search::{Pass, STEP_ACCURACY, Search};
use crate::vector::max_norm;

/// A step this much shorter than expected was not solved accurately, and is solved again.
const SURPRISE: f64 = 1e-2;
const MOST_RESOLVES: usize = 6;
/// So many passes without a new cut end the search.
const MOST_IDLE_PASSES: usize = 3;

pub(super) struct Feasibility {
    passes_left: usize,
    /// The expected length of the next step.
    distance: Option<f64>,
    idle_passes: usize,
}

impl Feasibility {
    /// A search of at most so many passes.
    pub(super) fn new(passes: usize) -> Self {
        Self {
            passes_left: passes,
            distance: None,
            idle_passes: 0,
        }
    }
}

impl Phase for Feasibility {
    fn advance(&mut self, search: &mut Search<'_>, pass: Option<Pass>) -> Result<Next, Error> {
        if let Some(pass) = pass {
            self.idle_passes = if pass.new_cuts == 0 {
                self.idle_passes + 1
            } else {
                0
            };
            self.passes_left -= 1;
        }
        if self.passes_left == 0 || search.has_incumbent() {
            return Ok(Next::Return);
        }
        let zeros = vec![0.0; search.state.centre.len()];
        let model = search.model_at(&zeros, 0.0);
        let is_stuck = self.idle_passes == MOST_IDLE_PASSES;
        let mut prices = Vec::new();
        for resolve in 1..=MOST_RESOLVES {
            let first = Some(max_norm(&model.master.base)).filter(|size| size.is_normal());
            let expected = self.distance.or(first).unwrap_or(1.0);
            let least = (SURPRISE * expected).powi(2);
            let goal = Goal {
                penalty: 1.0,
                level: None,
                distance: expected,
                accuracy: Accuracy {
                    relative: STEP_ACCURACY,
                    absolute: SURPRISE * least,
                    tolerable: least,
                },
                stop: search.stop,
            };
            let step = search.timed(|_| model.master.solve(&goal));
            let estimate = search.weigh(&model, &step);
            if search.meets_aim(&estimate) || resolve == MOST_RESOLVES || is_stuck {
                search.measure(Search::meets_aim)?;
                if search.has_incumbent() || is_stuck {
                    return Ok(Next::Return);
                }
            }
            prices = search.moved(&zeros, &step, 0.0);
            let length = max_norm(&step.step);
            self.distance =
                Some(length.max(SURPRISE * SURPRISE * expected)).filter(|d| d.is_normal());
            if length > SURPRISE * expected && model.master.gain(&step.step) > least {
                break;
            }
        }
        // The best cuts at the main search's centre must outlive this one.
        let references = match search.state.value.is_finite() {
            true => search.model().references,
            false => model.references,
        };
        search.select_cuts(&references);
        Ok(search
            .farkas_query(prices)
            .map_or(Next::Return, Next::Evaluate))
    }
}
