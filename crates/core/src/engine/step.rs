//! From the cuts to the next prices, and what their outcome teaches.

use super::pass::Pass;
use super::{End, Engine};
use crate::block::Answer;
use crate::bundle::Room;
use crate::chunks;
use crate::master::{Accuracy, Step};
use crate::model::{Centre, Model};
use crate::rules::{self, Brief, Trial};
use crate::solution::Status;
use crate::vector::{max_norm, sum_norm};

/// A step needs the master only to this share of its gain. Stopping early also keeps the prices
/// away from the corners of the model, which gives better cuts.
pub(super) const STEP_ACCURACY: f64 = 1e-2;
/// A point needs it to this share of the allowed gap.
const POINT_ACCURACY: f64 = 1e-6;
/// Steps that promise less than this share of the allowed gap are not worth a pass.
const WORTHWHILE: f64 = 0.4;
const MOST_WIDENINGS: usize = 10;
/// The blocks together may err by this share of a step's promise.
const BLOCK_ACCURACY: f64 = 0.05;
/// The first step aims to change the bound by this share of its terms.
const FIRST_CHANGE: f64 = 0.1;
/// So many idle steps in a row show that rounding error has won.
const MOST_IDLE_STEPS: usize = 16;
/// A price this small beside the numbers that it is the sum of is zero.
const CANCELLED: f64 = 1e-14;
/// A well-scaled problem is about done after so many passes. From then on the rows' units adapt.
const ADAPT_AFTER: usize = 20;
/// The idle cuts that are kept for each coupling row, and at least.
const SPARE_CUTS_A_ROW: usize = 8;
const LEAST_SPARE_CUTS: usize = 200;

pub(super) struct Proposal {
    pub(super) prices: Vec<f64>,
    /// What the blocks may err by together.
    pub(super) accuracy: f64,
    /// How far above the best bound the cuts put these prices.
    promised: f64,
    length: f64,
    /// The value of the blocks' best cuts at the centre.
    blocks_value: f64,
    /// What the units adapt to if the centre moves.
    spreads: Option<Vec<f64>>,
}

impl<'a> Engine<'a> {
    /// Solves the master problem, tests its point, and selects the cuts to keep.
    pub(super) fn propose(&mut self) -> Result<Proposal, End> {
        let mut asleep = self.sleeping_rows();
        let (model, centre, mut step, promised) = loop {
            let prices = self.state.prices.iter().zip(&asleep);
            let centre: Vec<f64> = prices
                .map(|(&price, &is_asleep)| if is_asleep { 0.0 } else { price })
                .collect();
            let mut model = self.timed(|engine| engine.model_at(&centre));
            let brief = self.brief(&model);
            if asleep.contains(&true) {
                self.timed(|_| model.leave_out(&asleep));
            }
            if let Some((step, promised)) = self.worthwhile_step(&mut model, &brief, &mut asleep)? {
                break (model, centre, step, promised);
            }
        };
        self.select_cuts(&model);
        let in_all_rows = |values: Vec<f64>| {
            let mut awake = values.into_iter();
            asleep
                .iter()
                .map(|&is_asleep| {
                    if is_asleep {
                        0.0
                    } else {
                        awake.next().unwrap_or(0.0)
                    }
                })
                .collect::<Vec<_>>()
        };
        let is_slow = self.state.iterations >= ADAPT_AFTER;
        let spreads = is_slow.then(|| in_all_rows(model.spreads(&step)));
        step.step = in_all_rows(std::mem::take(&mut step.step));
        Ok(Proposal {
            prices: self.moved(&centre, &step, 1.0),
            accuracy: if self.idle_steps > 0 {
                0.0
            } else {
                BLOCK_ACCURACY * promised.max(0.0)
            },
            promised,
            length: max_norm(&step.step),
            blocks_value: model.blocks_value,
            spreads,
        })
    }

    /// A step and its promise, or `None` if rows had to wake. While the step promises too little
    /// and its point is not optimal, it widens, which lowers the point's violation.
    fn worthwhile_step(
        &mut self,
        model: &mut Model,
        brief: &Brief<'_>,
        asleep: &mut [bool],
    ) -> Result<Option<(Step, f64)>, End> {
        let mut widenings = 0;
        loop {
            let step = self.timed(|engine| engine.rule.propose(&mut model.master, brief));
            let promised = model.value.sum - self.state.bound + model.master.gain(&step.step);
            self.recover(model, &step, widenings)?;
            if self.wakes(asleep) {
                return Ok(None);
            }
            let is_last = widenings == MOST_WIDENINGS;
            if promised <= self.allowed_gap() && (widenings == 0 || is_last) {
                let estimate = self.estimate.clone();
                self.recover_exactly(model, brief, &step)?;
                if self.wakes(asleep) {
                    return Ok(None);
                }
                model.weigh(&step, &mut self.state.bundle);
                self.estimate = estimate;
            }
            if promised > WORTHWHILE * self.allowed_gap() || self.stop.is_due() {
                return Ok(Some((step, promised)));
            }
            if is_last || !self.rule.widen() {
                self.settle()?;
                // Reaching further did not help, so the rule starts afresh.
                self.rule = rules::choose(self.settings);
                return Ok(Some((step, promised)));
            }
            widenings += 1;
        }
    }

    pub(super) fn model(&self) -> Model {
        self.model_at(&self.state.prices)
    }

    fn model_at(&self, prices: &[f64]) -> Model {
        let centre = Centre {
            prices,
            cost_weight: 1.0,
            scales: &self.scales.of_rows,
            is_inside: true,
        };
        Model::new(&self.state.bundle, &self.terms, centre)
    }

    pub(super) fn brief(&self, model: &Model) -> Brief<'a> {
        // A row whose price is zero has a slope only where its slack cannot take up the usage.
        let rows = self
            .terms
            .slacks()
            .iter()
            .zip(&self.state.prices)
            .zip(&self.scales.of_rows);
        let slope = |(((row, &price), scale), base): (((&crate::Column, &f64), &f64), &f64)| {
            let usage = base * scale + row.rest();
            if price == 0.0 {
                (row.lower - usage).max(usage - row.upper).max(0.0) / scale
            } else {
                *base
            }
        };
        let slopes: Vec<f64> = rows.zip(&model.master.base).map(slope).collect();
        let usable = |value: f64| Some(value).filter(|value| value.is_normal());
        let by_prices = usable(FIRST_CHANGE * self.scales.length(&self.state.prices));
        let by_value = usable(FIRST_CHANGE * model.value.size / sum_norm(&slopes));
        let allowed = if self.state.bound.is_finite() {
            self.allowed_gap()
        } else {
            self.settings.tolerance * model.value.size
        };
        let relative = if self.idle_steps > 0 {
            0.0
        } else {
            STEP_ACCURACY
        };
        Brief {
            distance: self
                .state
                .distance
                .or(by_prices)
                .or(by_value)
                .unwrap_or(1.0),
            slope: usable(max_norm(&slopes)).unwrap_or(1.0),
            accuracy: Accuracy {
                relative,
                absolute: POINT_ACCURACY * allowed,
                tolerable: WORTHWHILE * allowed,
            },
            stop: self.stop,
        }
    }

    pub(super) fn select_cuts(&mut self, model: &Model) {
        let rows = self.state.prices.len();
        let room = Room {
            spare: (SPARE_CUTS_A_ROW * rows).max(LEAST_SPARE_CUTS),
            each: self.settings.max_cuts.unwrap_or(2 * rows + 50),
        };
        self.state
            .bundle
            .select(&model.references, room, &self.is_convex);
    }

    /// The prices after a step, exactly within the limits that single columns set on them.
    pub(super) fn moved(&self, from: &[f64], step: &Step, cost_weight: f64) -> Vec<f64> {
        let noise = CANCELLED * max_norm(&step.step);
        let price = |((price, step), scale): ((&f64, &f64), &f64)| {
            let moved = price + step / scale;
            if moved.is_finite() && (moved * scale).abs() > noise {
                moved
            } else {
                0.0
            }
        };
        let mut prices: Vec<f64> = from
            .iter()
            .zip(&step.step)
            .zip(&self.scales.of_rows)
            .map(price)
            .collect();
        self.terms.clamp(&mut prices, cost_weight);
        prices
    }

    pub(super) fn learn(&mut self, proposal: &Proposal, mut pass: Pass) -> Result<(), End> {
        if pass.new_cuts == 0 && !pass.bound.sum.is_finite() && !self.stop.is_due() {
            // The prices miss a known domain cut by rounding error.
            pass = self.return_to_domain(pass)?;
        }
        let centre = &self.state.prices;
        let add = |sum: &mut f64, _, answer: &Answer| {
            *sum += answer
                .points
                .first()
                .map_or(0.0, |plan| plan.cost - plan.usage.dot(centre))
        };
        let error = chunks::fold(&pass.answers, 1, || 0.0, add, |total, sum| *total += sum)
            - proposal.blocks_value;
        let gained = pass.bound.sum - self.state.bound;
        let is_idle = pass.new_cuts == 0 && gained <= POINT_ACCURACY * self.allowed_gap();
        self.rule.learn(&Trial {
            promised: proposal.promised,
            gained,
            error,
            is_idle,
        });
        self.recentre(&pass);
        if let Some(spreads) = proposal.spreads.as_ref().filter(|_| gained > 0.0) {
            self.scales.adapt(spreads);
        }
        if gained > WORTHWHILE * self.allowed_gap() && proposal.length > 0.0 {
            self.state.distance = Some(proposal.length);
        }
        let is_futile = proposal.promised.max(gained) <= WORTHWHILE * self.allowed_gap();
        self.idle_steps = if is_idle || is_futile {
            self.idle_steps + 1
        } else {
            0
        };
        if self.idle_steps >= MOST_IDLE_STEPS && !self.stop.is_due() {
            self.settle()?;
            if self.incumbent.is_none() {
                self.seek_feasible(usize::MAX)?;
            }
            return Err(End::Status(Status::NumericalTrouble));
        }
        Ok(())
    }
}
