//! The model's part in the search: it measures every solution in its own rows and columns, and solves
//! neighbourhoods as small MIPs.

use std::sync::Arc;

use levelcut_blocks::{Candidate, Completion, Guide, Neighbourhood};
#[cfg(feature = "highs")]
use levelcut_blocks::{Program, SmallMip};
use levelcut_core::{Error, Plan};
use levelcut_formats::Model;
use rayon::ThreadPool;

use super::consensus::Consensus;
use crate::program::layout::{Layout, Part};
use crate::program::measure;

/// So many guesses at the shared columns are tried at most in place of one neighbourhood.
const MOST_GUESSES: usize = 30;
/// With its shared columns fixed, a block takes this share of its usual work.
const FIXED_SHARE: f64 = 0.3;

pub(super) struct ModelGuide<'a> {
    pub(super) model: &'a Model,
    /// Its parts are the search's blocks.
    pub(super) layout: &'a Layout,
    pub(super) tolerance: f64,
    pub(super) pool: Arc<ThreadPool>,
    pub(super) consensus: Option<Consensus<'a>>,
    /// The work of one pass over the blocks.
    pub(super) pass_work: usize,
}

impl ModelGuide<'_> {
    /// The model's columns in a solution.
    pub(super) fn values(&self, candidate: &Candidate) -> Vec<f64> {
        let mut values = vec![0.0; self.model.columns().len()];
        for (part, plan) in self.layout.parts.iter().zip(&candidate.plans) {
            let members = part.members.iter().zip(plan.values());
            let originals = members.filter(|(member, _)| member.is_original);
            originals.for_each(|(member, value)| values[member.column] = value + 0.0);
        }
        for (master, value) in self.layout.master.iter().zip(&candidate.columns) {
            values[master.column] = value + 0.0;
        }
        values
    }

    /// The point with its integer columns rounded, if it then keeps all limits.
    pub(super) fn candidate(&self, mut values: Vec<f64>) -> Option<Candidate> {
        let (model, sign) = (self.model, self.model.sense().sign());
        let columns = model.columns().iter().zip(&mut values);
        (columns.filter(|own| own.0.integer)).for_each(|(_, value)| *value = value.round() + 0.0);
        let point = self.pool.install(|| measure::measure(model, &values));
        if !point.violation.is_within(self.tolerance) || !point.objective.is_finite() {
            return None;
        }
        let plan = |part: &Part| {
            let own = Vec::from_iter(part.members.iter().map(|member| values[member.column]));
            let terms = part.members.iter().zip(&own);
            let cost: f64 = (terms.map(|(member, value)| {
                member.cost_share * model.columns()[member.column].cost * value
            }))
            .sum();
            Plan::new(sign * cost, [], own)
        };
        let plans = self.layout.parts.iter().map(plan).collect();
        let columns = self
            .layout
            .master
            .iter()
            .map(|master| values[master.column]);
        Some(Candidate::new(
            sign * point.objective,
            plans,
            columns.collect(),
        ))
    }

    /// Tries guesses at the shared columns. Its candidate, if any, is better than the best so far.
    fn agree(&mut self, around: &Neighbourhood<'_>) -> Option<Completion> {
        let mut consensus = self.consensus.take()?;
        let (mut means, mut found) = (consensus.means(around), Completion::new(None, false, 0));
        for _ in 0..MOST_GUESSES {
            let best = found.candidate.as_ref().or(around.best);
            if around.stop.is_due() || (found.work >= 2 * around.work && means.is_empty()) {
                break;
            }
            let from = best.map(|best| self.values(best));
            let guess = means.pop().unwrap_or_else(|| consensus.moved(from, around));
            let (values, passes) = self.pool.install(|| consensus.complete(guess, around.stop));
            let is_better =
                |own: &Candidate| best.is_none_or(|best| own.objective < best.objective);
            let candidate = values.and_then(|own| self.candidate(own)).filter(is_better);
            found.candidate = candidate.or(found.candidate);
            found.work += (passes * FIXED_SHARE * self.pass_work as f64) as usize;
        }
        self.consensus = Some(consensus);
        Some(found)
    }

    #[cfg(feature = "highs")]
    fn small_mip(&self, around: &Neighbourhood<'_>) -> Result<Completion, Error> {
        let start = around.best.map(|best| self.values(best));
        let mip = SmallMip::solve(self.program(around), start.as_deref(), around)?;
        let candidate = mip.values.and_then(|values| self.candidate(values));
        Ok(Completion::new(candidate, mip.is_exhausted, mip.work))
    }

    /// The model within a neighbourhood, to be minimised.
    #[cfg(feature = "highs")]
    fn program(&self, around: &Neighbourhood<'_>) -> Program {
        let (model, sign) = (self.model, self.model.sense().sign());
        let mut columns = model.columns().to_vec();
        for (block, part) in self.layout.parts.iter().enumerate() {
            for limit in around.restrictions.of(block) {
                let own = &mut columns[part.members[limit.variable].column];
                (own.lower, own.upper) = (own.lower.max(limit.lower), own.upper.min(limit.upper));
            }
        }
        let mut program = Program::new();
        program.add_constant(sign * model.constant());
        for own in &columns {
            match own.integer {
                true => program.add_integer_column(sign * own.cost, own.lower, own.upper),
                false => program.add_column(sign * own.cost, own.lower, own.upper),
            };
        }
        let mut rows = vec![Vec::new(); model.rows().len()];
        (model.matrix().entries()).for_each(|(row, column, value)| rows[row].push((column, value)));
        for (limits, entries) in model.rows().iter().zip(rows) {
            program.add_row(limits.lower, limits.upper, entries);
        }
        program
    }
}

impl Guide for ModelGuide<'_> {
    fn accept(&mut self, candidate: Candidate) -> Result<Option<Candidate>, Error> {
        Ok(self.candidate(self.values(&candidate)))
    }

    fn complete(&mut self, around: &Neighbourhood<'_>) -> Result<Option<Completion>, Error> {
        let agreed = self.agree(around);
        #[cfg(feature = "highs")]
        if self.model.hessian().nonzeros() == 0
            && agreed.as_ref().is_none_or(|own| own.candidate.is_none())
        {
            let mut completion = self.small_mip(around)?;
            completion.work += agreed.map_or(0, |own| own.work);
            return Ok(Some(completion));
        }
        Ok(agreed)
    }
}
