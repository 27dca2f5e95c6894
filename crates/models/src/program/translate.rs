//! The engine's result, put into the terms of the user's model and certified there.

use levelcut_blocks::{ProgramBlock, Solver};
use levelcut_core::certify::Standard;
use levelcut_core::parallel::prelude::*;
use levelcut_core::{Certificate, Error, Mix, Point, Request, Settings, Solution, Status};
use levelcut_formats::Model;

use super::layout::Layout;
use super::solution::{Proof, Solved};
use super::twins::Twins;
use super::{measure, trouble};

/// A model, and the blocks that the engine solved it by. Its methods run on the rayon pool that
/// they are called from.
pub(super) struct Translator<'a> {
    pub(super) model: &'a Model,
    pub(super) layout: &'a Layout,
    pub(super) twins: &'a Twins<'a>,
    pub(super) solver: &'a mut Solver<ProgramBlock>,
}

/// What the gap of this model is measured by.
pub(super) fn standard(model: &Model, settings: &Settings) -> Standard {
    Standard::new(settings, measure::least_coefficient(model).unwrap_or(1.0))
}

impl Translator<'_> {
    /// With `all_duals`, the rows inside blocks get duals too, at the cost of one more pass.
    pub(super) fn translate(
        &mut self,
        engine: Solution,
        settings: &Settings,
        all_duals: bool,
    ) -> Result<Solved, Error> {
        let (model, layout, standard) = (self.model, self.layout, standard(self.model, settings));
        // Adding 0 turns −0 into 0.
        let users = |value: f64| model.sense().sign() * value + 0.0;
        let primal = engine.point.as_ref().map(|point| self.values(point));
        let point = primal.as_ref().map(|x| measure::measure(model, x));
        let bound = engine.bound.map(users);

        let certificate = engine.certificate.as_ref();
        let farkas = certificate.map_or(Ok(None), |certificate| self.farkas(certificate))?;
        let proof = certificate.and_then(|certificate| self.proof(certificate));
        let has_crossed_row = || model.rows().iter().any(|row| row.lower > row.upper);
        let stands = match &proof {
            Some(Proof::Direction(direction)) => measure::is_direction(model, direction),
            Some(_) => farkas.is_some() || model.has_integers() || has_crossed_row(),
            None => true,
        };
        let reached = if stands {
            engine.status
        } else {
            Status::NumericalTrouble
        };
        let status = standard.confirm(reached, point.as_ref(), bound);

        let mut duals = vec![None; model.rows().len()];
        for (&row, &price) in layout.coupling.iter().zip(&engine.prices) {
            duals[row] = Some(users(price));
        }
        if all_duals && bound.is_some() {
            // The blocks' duals at the bound's prices complete those to a dual solution of the model.
            self.visit_block_duals(&Request::new(&engine.prices), |row, dual| {
                duals[row] = Some(users(dual))
            })?;
        }
        let trouble = (status == Status::NumericalTrouble).then(|| {
            let blocks = self.twins.firsts.iter().zip(self.solver.blocks_mut());
            let blames = blocks.filter_map(|(&part, block)| Some((part, block.blame()?)));
            trouble::explain(model, primal.as_deref(), settings.tolerance, blames)
        });
        let is_whole = |x: &Vec<f64>| measure::is_whole(model, x, settings.tolerance);
        Ok(Solved {
            status,
            objective: point.map(|point| point.objective),
            bound,
            gap: (point.zip(bound)).map(|(point, bound)| standard.gap(&point, bound)),
            violation: point.map(|point| point.violation.relative),
            is_whole: model.has_integers() && primal.as_ref().is_some_and(is_whole),
            primal,
            duals,
            proof: proof.filter(|_| status == engine.status),
            farkas,
            trouble,
            blocks: layout.parts.len(),
            coupling_rows: layout.coupling_rows(),
            iterations: engine.iterations,
            domain_cuts: engine.domain_cuts,
            seconds: engine.seconds,
            engine,
        })
    }

    /// Visits the rows inside continuous blocks with their duals at the request.
    fn visit_block_duals(
        &mut self,
        request: &Request<'_>,
        mut visit: impl FnMut(usize, f64),
    ) -> Result<(), Error> {
        let duals = self
            .solver
            .ask_blocks(|_, block| block.row_duals(request))?;
        for (part, &block) in self.layout.parts.iter().zip(&self.twins.of_part) {
            for (&row, dual) in part.rows.iter().zip(duals[block].iter().flatten()) {
                visit(row, dual / self.twins.counts[block] as f64);
            }
        }
        Ok(())
    }

    /// Multipliers of all rows, if they prove the model infeasible even for continuous columns. The
    /// prices of the rows that tie copies cancel out of them.
    fn farkas(&mut self, certificate: &Certificate) -> Result<Option<Vec<f64>>, Error> {
        let mut multipliers = vec![0.0; self.model.rows().len()];
        let mut set = |row: usize, multiplier: f64| multipliers[row] = multiplier;
        match certificate {
            Certificate::Direction { .. } => return Ok(None),
            _ if self
                .model
                .columns()
                .iter()
                .any(|column| column.lower > column.upper) =>
            {
                return Ok(Some(multipliers));
            }
            &Certificate::InfeasibleBlock(block) => {
                let rows = self.twins.firsts[block].rows.iter();
                let ask = |index, own: &mut ProgramBlock| (index == block).then(|| own.farkas());
                rows.zip(self.solver.ask_blocks(ask)?.into_iter().flatten().flatten())
                    .for_each(|(&row, own)| set(row, own));
            }
            Certificate::Prices { prices, .. } => {
                (self.layout.coupling.iter().zip(prices))
                    .for_each(|(&row, &price)| set(row, price));
                let mut request = Request::new(prices);
                request.cost_weight = 0.0;
                self.visit_block_duals(&request, set)?;
            }
            _ => return Ok(None),
        }
        Ok(measure::is_farkas(self.model, &mut multipliers).then_some(multipliers))
    }

    fn values(&self, point: &Point) -> Vec<f64> {
        let mut values = vec![0.0; self.model.columns().len()];
        let mixes = point.blocks.par_iter().map(Mix::values).collect::<Vec<_>>();
        for (part, &block) in self.layout.parts.iter().zip(&self.twins.of_part) {
            for (member, value) in part.members.iter().zip(&mixes[block]) {
                if member.is_original {
                    values[member.column] = value + 0.0;
                }
            }
        }
        for (master, value) in self.layout.master.iter().zip(&point.columns) {
            values[master.column] = value + 0.0;
        }
        values
    }

    fn proof(&self, certificate: &Certificate) -> Option<Proof> {
        let layout = self.layout;
        Some(match certificate {
            &Certificate::InfeasibleBlock(block) => {
                Proof::Block(self.twins.firsts[block].name.clone())
            }
            &Certificate::CrossedRow(row) => Proof::Row(layout.coupling[row]),
            &Certificate::CrossedColumn(column) => Proof::Column(layout.master[column].column),
            Certificate::Prices { prices, .. } => {
                let (own, ties) = prices.split_at(layout.coupling.len());
                let priced = |indices: &[usize], prices: &[f64]| -> Vec<(usize, f64)> {
                    let pairs = indices.iter().copied().zip(prices.iter().copied());
                    pairs.filter(|pair| pair.1 != 0.0).collect()
                };
                let ties = priced(&layout.ties, ties).into_iter();
                let mut shared_columns: Vec<usize> = ties.map(|pair| pair.0).collect();
                shared_columns.dedup();
                Proof::Conflict {
                    rows: priced(&layout.coupling, own),
                    shared_columns,
                }
            }
            Certificate::Direction { direction, .. } => Proof::Direction(self.values(direction)),
            _ => return None,
        })
    }
}
