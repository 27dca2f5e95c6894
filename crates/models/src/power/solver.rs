//! The solve of a power system, from its data to its result.

use levelcut_blocks::{Problem, Run};
use levelcut_core::{Certificate, Error, Point, Settings};

use super::block::operation;
use super::market::Lot;
use super::merit::merit_order;
use super::result::{Dispatch, Operation, Solved};
use super::schedule;
use super::shortage::Shortage;
use super::system::System;

/// Finds a system's convex-hull prices, or those of its LP relaxation.
#[derive(Clone, Debug)]
pub struct Solver<'a> {
    system: &'a System,
    lots: Vec<Lot>,
    relax: bool,
    schedule: bool,
}

impl<'a> Solver<'a> {
    /// Checks the system, and finds its identical units.
    pub fn new(system: &'a System) -> Result<Self, Error> {
        system.validate()?;
        Ok(Self {
            system,
            lots: system.lots(),
            relax: false,
            schedule: false,
        })
    }

    /// Whether to solve the LP relaxation of the published model instead of the convex hull.
    /// That needs the `highs` feature.
    #[must_use]
    pub fn with_relax(mut self, relax: bool) -> Self {
        self.relax = relax;
        self
    }

    /// Whether to search for a schedule once the prices are known.
    #[must_use]
    pub fn with_schedule(mut self, schedule: bool) -> Self {
        self.schedule = schedule;
        self
    }

    /// The system as a problem that can take further blocks, such as storage or tie lines. Coupling
    /// row `t` is the demand of period `t`. If any reserve is needed, its rows follow.
    pub fn problem<'b>(&self) -> Problem<'b> {
        self.system.market(&self.lots, self.relax)
    }

    /// Solves from the prices of the merit order.
    pub fn solve(&self, settings: &Settings) -> Result<Solved, Error> {
        self.solve_with(settings, Run::new())
    }

    /// Solves with an observer, an interrupt flag, a pool, or starting prices for the coupling
    /// rows of [`problem`](Self::problem).
    pub fn solve_with(&self, settings: &Settings, run: Run<'_>) -> Result<Solved, Error> {
        let Self {
            system, ref lots, ..
        } = *self;
        let guess = merit_order(system, lots);
        let mut run = run;
        if !run.has_prices() {
            run = run.with_prices(&guess.prices).with_distance(guess.distance);
        }
        let engine = self.problem().solve_with(settings, &mut run)?;
        let shortage = match &engine.certificate {
            Some(Certificate::Prices { prices, .. }) => Some(Shortage::new(system, lots, prices)),
            _ => None,
        };
        let schedule = if self.schedule {
            schedule::search(system, lots, &engine, self.relax, settings, &mut run)?
        } else {
            None
        };
        Ok(Solved {
            schedule,
            blocks: lots.len(),
            prices: system.prices(&engine.prices),
            mix: engine.point.as_ref().map(|point| self.mix(point)),
            shortage,
            engine,
        })
    }

    fn mix(&self, point: &Point) -> Dispatch<Vec<(f64, Operation)>> {
        let mut units = vec![Vec::new(); self.system.units.len()];
        for (Lot { members, .. }, mix) in self.lots.iter().zip(&point.blocks) {
            for &member in members {
                let plans = mix.points.iter();
                units[member] = plans
                    .map(|(weight, plan)| (*weight, operation(plan, members.len())))
                    .collect();
            }
        }
        Dispatch {
            units,
            renewables: self.system.share_renewables(&point.columns),
        }
    }
}
