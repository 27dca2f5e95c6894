//! The search for prices at which every block is bounded, or for a direction that shows that
//! there are none.

use super::pass::Pass;
use super::{End, Engine};
use crate::master::{Accuracy, Goal, Kind, Step};
use crate::model::{Centre, Model};
use crate::recovery::Weights;
use crate::solution::{Certificate, Status};
use crate::vector::{dot, max_norm};

/// A direction may change a row by this share of the row's largest term,
const KEPT: f64 = 1e-9;
/// plus this share of the largest scaled term of any row.
const KEPT_OVERALL: f64 = 1e-13;
/// A direction must lower the cost by this share of the cost's terms.
const FALLS: f64 = 1e-7;
/// It must also exceed by this factor what the latest prices pay for the change of the rows.
const PAID: f64 = 1e3;
/// The factor by which the penalty on the step falls from one elastic projection to the next.
const SOFTER: f64 = 1e-3;
/// A plain projection may be this many times as long as the worst miss. Cuts that contradict each
/// other seem met far enough out, where rounding error hides their costs.
const FARTHEST: f64 = 1e4;
const MOST_SOFTENINGS: usize = 7;
/// So many passes without a new domain cut end the search.
const MOST_IDLE_PASSES: usize = 6;
/// The least step from prices without a bound, as a share of an ordinary one.
const NUDGE: f64 = 1e-2;

impl Engine<'_> {
    /// Projects the prices onto the domain cuts, again and again, until a bound is finite.
    pub(super) fn enter_domain(&mut self, mut pass: Pass) -> Result<Pass, End> {
        let mut idle = 0;
        while !pass.bound.sum.is_finite() {
            self.state.prices.clone_from(&pass.prices);
            self.close_iteration()?;
            if idle == MOST_IDLE_PASSES {
                self.seek_feasible(usize::MAX)?;
                return Err(End::Status(Status::NumericalTrouble));
            }
            let prices = self.project(&pass.prices)?;
            pass = self.evaluate(&prices, 1.0, 0.0)?;
            idle = if pass.new_cuts == 0 { idle + 1 } else { 0 };
        }
        Ok(pass)
    }

    /// One projection, for prices that the master has put outside the cuts by rounding error.
    pub(super) fn return_to_domain(&mut self, pass: Pass) -> Result<Pass, End> {
        let model = self.domain_model(&pass.prices);
        let Some(step) = self.timed(|engine| engine.nearest(&model)) else {
            return Ok(pass);
        };
        self.close_iteration()?;
        self.evaluate(&self.moved(&pass.prices, &step, 1.0), 1.0, 0.0)
    }

    fn domain_model(&self, prices: &[f64]) -> Model {
        let centre = Centre {
            prices,
            cost_weight: 1.0,
            scales: &self.scales.of_rows,
            is_inside: false,
        };
        Model::of_domain(&self.state.bundle, &self.terms, centre)
    }

    /// A rough projection, which ends well inside the cuts where they leave room.
    fn nearest(&self, model: &Model) -> Option<Step> {
        let distance = Some(depth(model)).filter(|depth| depth.is_normal())?;
        let allowed = distance * distance;
        let accuracy = Accuracy {
            relative: 0.0,
            absolute: allowed,
            tolerable: FARTHEST * allowed,
        };
        let goal = Goal {
            penalty: 1.0,
            level: None,
            distance,
            accuracy,
            stop: self.stop,
        };
        model
            .master
            .try_solve(&goal)
            .filter(|step| max_norm(&step.step) <= FARTHEST * distance)
    }

    /// Prices near these that meet all domain cuts. If there are none, the solve ends.
    fn project(&mut self, prices: &[f64]) -> Result<Vec<f64>, End> {
        let mut model = self.domain_model(prices);
        if let Some(step) = self.timed(|engine| engine.nearest(&model)) {
            return Ok(self.moved(prices, &step, 1.0));
        }
        let depth = depth(&model);
        if !depth.is_normal() {
            return Ok(self.step_without_bound());
        }
        // With each cut's weight limited to 1 there is always a solution. As the penalty falls it
        // either meets all cuts, or its weights become a direction.
        model
            .master
            .families
            .iter_mut()
            .for_each(|family| family.kind = Kind::Choice);
        let accuracy = Accuracy {
            relative: 0.0,
            absolute: 1e-15 * depth,
            tolerable: 1e-9 * depth,
        };
        let mut goal = Goal {
            penalty: depth.recip(),
            level: None,
            distance: depth,
            accuracy,
            stop: self.stop,
        };
        let mut moved = prices.to_vec();
        for _ in 0..MOST_SOFTENINGS {
            goal.penalty *= SOFTER;
            let step = self.timed(|_| model.master.solve(&goal));
            self.end_if_direction(&model, &step)?;
            moved = self.moved(prices, &step, 1.0);
            goal.distance = max_norm(&step.step).max(depth);
            let missed = -model.master.value_at_centre() - model.master.gain(&step.step);
            if missed <= KEPT * depth || self.stop.is_due() {
                break;
            }
        }
        Ok(moved)
    }

    /// The next prices where no domain cut is missed: a block has broken down, or falls without a
    /// ray as a logarithm does. The cuts of its far points lead back; a nudge does the rest.
    fn step_without_bound(&mut self) -> Vec<f64> {
        let model = self.model();
        let brief = self.brief(&model);
        let (penalty, distance) = (brief.slope / brief.distance, brief.distance);
        let goal = brief.goal(penalty, distance);
        let mut step = self.timed(|_| model.master.solve(&goal));
        if max_norm(&step.step) < NUDGE * distance {
            let nudge =
                |row: usize| NUDGE * distance * ((row + self.state.iterations) as f64).sin();
            step.step = (0..step.step.len()).map(nudge).collect();
        }
        self.moved(&self.state.prices, &step, 1.0)
    }

    /// If the step's weights lower the cost and keep the rows, the problem is unbounded or infeasible.
    fn end_if_direction(&mut self, model: &Model, step: &Step) -> Result<(), End> {
        let values = model.weigh(step, &mut self.state.bundle);
        for weights in [Weights::Active, Weights::All] {
            let (direction, totals) = self.recovery(&values, weights).direction();
            let scales = &self.scales.of_rows;
            let overall = totals
                .largest
                .iter()
                .zip(scales)
                .fold(0.0, |most: f64, (largest, scale)| most.max(largest / scale));
            let keeps = |row: usize| {
                totals.usage[row].abs()
                    <= KEPT * totals.largest[row] + KEPT_OVERALL * overall * scales[row]
            };

            let paid = dot(&self.moved(&self.state.prices, step, 1.0), &totals.usage).abs();
            if totals.cost < -FALLS * totals.cost_size - PAID * paid && (0..scales.len()).all(keeps)
            {
                self.seek_feasible(usize::MAX)?;
                return Err(match self.incumbent {
                    Some(_) => End::Proof(
                        Status::Unbounded,
                        Box::new(Certificate::Direction {
                            direction,
                            slope: totals.cost,
                        }),
                    ),
                    None => End::Status(Status::NumericalTrouble),
                });
            }
        }
        Ok(())
    }
}

/// By how much the centre misses its worst domain cut.
fn depth(model: &Model) -> f64 {
    model
        .master
        .families
        .iter()
        .fold(0.0, |most, family| (-family.errors[0]).max(most))
}
