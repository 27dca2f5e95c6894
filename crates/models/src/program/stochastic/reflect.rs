//! The engine's result on the dual, put into the program's terms and certified there.

use levelcut_core::certify::{Measure, Standard, is_exact_farkas_margin};
use levelcut_core::exact::Sum;
use levelcut_core::{Certificate, Point, Solution, Status};
use levelcut_formats::Variable;

use super::solution::Solved;
use super::stages::Stages;
use super::survey::Survey;
use crate::program::multipliers::sides;
use crate::program::{self, Proof, measure};

/// A scenario, a row of the core, and that row's multiplier there.
type Multiplier = (usize, usize, f64);

impl Survey<'_> {
    /// The multipliers of the first stage's rows, from the values of the master columns.
    fn multipliers(&self, point: &Point) -> Vec<f64> {
        let (rows, mut values) = (self.shared.stages.first.rows().iter(), point.columns.iter());
        rows.map(|row| {
            sides(row.lower, row.upper)
                .filter_map(|_| values.next())
                .sum()
        })
        .collect()
    }

    /// What the dual's point proves by weak duality. Its blocks add up to one cut, which lies below
    /// the expected recourse cost everywhere.
    fn bound(&self, point: &Point, decision: &[f64]) -> Option<f64> {
        let Stages { first, unit, .. } = self.shared.stages;
        let own = |variable: &Variable| Sum::of_products([(self.shared.weight, variable.cost)]);
        let mut costs = Vec::from_iter(first.columns().iter().map(own));
        let mut constant = Sum::of_products([(self.constant, 1.0)]);
        for (weight, plan) in point
            .blocks
            .iter()
            .flat_map(|mix| mix.points.iter().chain(&mix.rays))
        {
            constant.add_product(-weight, plan.cost());
            (plan.usage()).for_each(|(column, slope)| costs[column].add_product(*weight, slope));
        }
        let least = self.shared.stages.least_cost.map(|cost| cost / unit);
        let bound = measure::bound_at_costs(
            first,
            (|column| costs[column], least),
            &self.multipliers(point),
            decision,
        )?;
        Some(unit * (bound + constant.value()))
    }

    /// The multipliers of a direction in which the dual rises without end, if its margin is a proof:
    /// those of the first stage's rows, and those of the scenarios' rows.
    fn farkas(&self, direction: &Point, slope: f64) -> Option<(Vec<f64>, Vec<Multiplier>)> {
        let (first, mut second) = (self.multipliers(direction), Vec::new());
        let mut terms = slope.abs();
        let blocks = direction.blocks.iter().zip(&self.batches);
        for ((weight, ray), piece) in
            blocks.flat_map(|(mix, scope)| mix.rays.iter().map(|ray| (ray, scope.piece)))
        {
            let values = ray.values();
            let index = *values.last()? as usize;
            let scenario = self.shared.part_of(piece, index);
            let recourse = self.shared.recourse(piece, &scenario);
            let numbering = if self.shared.fits(&recourse) {
                self.shared.core(piece)
            } else {
                recourse
            };
            for (row, value) in numbering
                .multiplied_rows()
                .zip(values)
                .filter(|own| own.1 != 0.0)
            {
                let (lower, upper) = recourse.row_limits(row);
                terms += (weight * value * if value > 0.0 { lower } else { upper }).abs();
                second.push((index, row, weight * value));
            }
        }
        second.sort_by_key(|entry| (entry.0, entry.1));
        let sum =
            |same: &[Multiplier]| (same[0].0, same[0].1, same.iter().map(|entry| entry.2).sum());
        let second = Vec::from_iter(second.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).map(sum));
        let all = first
            .iter()
            .copied()
            .chain(second.iter().map(|entry| entry.2));
        is_exact_farkas_margin(-slope, terms, all).then_some((first, second))
    }

    /// The engine's result in the program's terms. The engine's bound is the cost of the decision,
    /// with a recourse for each scenario that its block has checked.
    pub(super) fn reflect(
        &self,
        engine: &Solution,
        standard: &Standard,
        known: Option<f64>,
    ) -> Solved {
        let Stages { first, unit, .. } = self.shared.stages;
        let sign = first.sense().sign();
        let decision = engine
            .bound
            .map(|_| Vec::from_iter(engine.prices.iter().map(|x| x + 0.0)));
        let point = engine.bound.zip(decision.as_ref()).map(|(bound, x)| {
            let (own, objective) = (measure::measure(first, x), -sign * unit * bound + 0.0);
            Measure {
                objective,
                terms: own.terms + (objective - own.objective).abs(),
                ..own
            }
        });
        let bound = (engine.point.as_ref()).and_then(|dual| self.bound(dual, &engine.prices));
        let bound = bound
            .into_iter()
            .chain(known)
            .reduce(f64::max)
            .map(|bound| sign * bound + 0.0);
        let farkas = match &engine.certificate {
            Some(Certificate::Direction {
                direction, slope, ..
            }) => self.farkas(direction, *slope),
            _ => None,
        };
        let status = standard.confirm_dual(engine.status, farkas.is_some(), point.as_ref(), bound);
        let bound = bound.filter(|_| farkas.is_none());
        let (farkas, scenario_farkas) =
            farkas.map_or((None, Vec::new()), |both| (Some(both.0), both.1));
        let conflict = |rows: &Vec<f64>| Proof::Conflict {
            rows: (rows.iter().copied().enumerate().filter(|row| row.1 != 0.0)).collect(),
            shared_columns: Vec::new(),
        };
        let duals = match engine.point.as_ref().filter(|_| farkas.is_none()) {
            Some(dual) => self
                .multipliers(dual)
                .iter()
                .map(|own| Some(sign * unit * own + 0.0))
                .collect(),
            None => vec![None; first.rows().len()],
        };
        let trouble =
            "the gap does not close; bring the largest costs and entries nearer to the others";
        let first_stage = program::Solved {
            status,
            objective: point.map(|point| point.objective),
            bound,
            gap: (point.zip(bound)).map(|(point, bound)| standard.gap(&point, bound)),
            violation: point.map(|point| point.violation.relative),
            primal: decision,
            is_whole: false,
            duals,
            proof: farkas.as_ref().map(conflict),
            farkas,
            trouble: (status == Status::NumericalTrouble).then(|| trouble.to_owned()),
            blocks: self.batches.len(),
            coupling_rows: first.columns().len(),
            iterations: engine.iterations,
            domain_cuts: engine.domain_cuts,
            seconds: engine.seconds,
            engine: engine.clone(),
        };
        Solved {
            first_stage,
            scenario_farkas,
        }
    }
}
