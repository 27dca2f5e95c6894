//! What a power system adds to the search: true costs, rounding by size, and the MIP of a neighbourhood.

use levelcut_blocks::{Candidate, Guide, Node, Restrictions};
#[cfg(feature = "highs")]
use levelcut_blocks::{Completion, Neighbourhood, Program, SmallMip};
use levelcut_core::{Error, Plan};

use super::rounding;
use crate::power::block::operation;
use crate::power::system::System;
use crate::power::unit::Rules;

/// What the first LP of a neighbourhood costs for each period of each unit, in the search's units of work.
#[cfg(feature = "highs")]
const LP_WORK: usize = 100;

/// A system whose units are the blocks of a search.
pub(super) struct Fleet<'a> {
    pub(super) system: &'a System,
    pub(super) rules: Vec<&'a Rules>,
}

impl Fleet<'_> {
    /// The schedule of these plans, at what their output costs.
    fn priced(&self, plans: impl Iterator<Item = Plan>, columns: Vec<f64>) -> Candidate {
        let price = |(plan, rules): (Plan, &&Rules)| {
            let own = operation(&plan, 1);
            let on = Vec::from_iter(own.on.iter().map(|&on| on > 0.5));
            Plan::new(rules.cost_of(&on, &own.power), plan.usage(), own.on)
        };
        let plans = Vec::from_iter(plans.zip(&self.rules).map(price));
        Candidate::new(plans.iter().map(Plan::cost).sum(), plans, columns)
    }
}

impl Guide for Fleet<'_> {
    /// The average of plans costs less than their mix, since the cost curve is convex.
    fn accept(&mut self, candidate: Candidate) -> Result<Option<Candidate>, Error> {
        Ok(Some(
            self.priced(candidate.plans.into_iter(), candidate.columns),
        ))
    }

    fn round(&mut self, node: &Node) -> Vec<Restrictions> {
        rounding::steps(&self.rules, node)
    }

    #[cfg(feature = "highs")]
    fn complete(&mut self, around: &Neighbourhood<'_>) -> Result<Option<Completion>, Error> {
        let (system, periods) = (self.system, self.system.periods());
        if LP_WORK * self.rules.len() * periods > around.work {
            return Ok(None);
        }
        let (mut program, mut rows) = (Program::new(), vec![Vec::new(); system.rows().count()]);
        // For each unit, its first column and its entries in the coupling rows.
        let mut units = Vec::new();
        for (unit, &rules) in self.rules.iter().enumerate() {
            let mut rules = rules.clone();
            if !rules.restrict(around.restrictions.of(unit)) {
                return Ok(Some(Completion::new(None, true, 0)));
            }
            let own = crate::power::program::compact(&rules, system.has_reserve(), false);
            let (first, usage) = (program.columns(), program.absorb(own));
            (usage.iter()).for_each(|&(row, column, value)| rows[row].push((column, value)));
            units.push((first, usage));
        }
        let renewables = program.columns();
        for (row, mut entries) in rows.into_iter().enumerate() {
            if let Some(&demand) = system.demand.get(row) {
                let (low, high) = system.renewable_range(row);
                entries.push((program.add_column(0.0, low, high), 1.0));
                program.add_row(demand, demand, entries);
            } else {
                program.add_row(system.reserves[row - periods], f64::INFINITY, entries);
            }
        }
        let mip = SmallMip::solve(program, None, around)?;
        let candidate = mip.values.map(|x| {
            let plan = |(first, usage): &(usize, Vec<(usize, usize, f64)>)| {
                let on = &x[*first..first + periods];
                // What a unit that is off gives is rounding error.
                let running = usage.iter().filter(|entry| on[entry.0 % periods] > 0.0);
                let usage = running.map(|&(row, column, value)| (row, value * x[column]));
                Plan::new(0.0, usage, on.to_vec())
            };
            self.priced(units.iter().map(plan), x[renewables..].to_vec())
        });
        Ok(Some(Completion::new(candidate, mip.is_exhausted, mip.work)))
    }
}
