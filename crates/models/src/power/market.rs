//! A system as coupling rows, master columns and blocks.

use std::hash::{Hash, Hasher};

use levelcut_blocks::Solver;
use levelcut_core::{Block, Column, Row, parallel};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::block::UnitBlock;
use super::result::Prices;
use super::system::{System, UNITS_EACH, Unit};
use super::unit::Rules;

/// Units that follow the same rules, and so are solved once.
#[derive(Clone, Debug)]
pub(super) struct Lot {
    pub(super) rules: Rules,
    /// Positions in [`System::units`].
    pub(super) members: Vec<usize>,
}

/// A unit's numbers after their digest, which is taken side by side and spares a table the hashing.
#[derive(PartialEq, Eq)]
struct Key(u64, Vec<u64>);

impl Hash for Key {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0);
    }
}

/// How a solve of a market ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Finish {
    /// At an optimal vertex, which settles the prices.
    Exact,
    /// As soon as the gap is within the tolerance, which serves where no prices are reported.
    AtTolerance,
}

impl System {
    /// The units by lots, in order of first appearance.
    pub(super) fn lots(&self) -> Vec<Lot> {
        let key = |unit: &Unit| {
            let numbers = unit.fingerprint();
            Key(levelcut_core::fingerprint(&numbers), numbers)
        };
        let keys = parallel::map(&self.units, UNITS_EACH, key);
        let mut places = FxHashMap::with_capacity_and_hasher(keys.len(), FxBuildHasher);
        let mut kinds = Vec::<Vec<usize>>::new();
        for (index, key) in keys.iter().enumerate() {
            let place = *places.entry(key).or_insert(kinds.len());
            kinds.resize_with(kinds.len().max(place + 1), Vec::new);
            kinds[place].push(index);
        }
        parallel::dispose(keys, UNITS_EACH);
        let of_kind = |members: &Vec<usize>| Rules::new(&self.units[members[0]], self.periods());
        let rules = parallel::map(&kinds, UNITS_EACH, of_kind).into_iter();
        let lots = rules
            .zip(kinds)
            .map(|(rules, members)| Lot { rules, members });
        lots.collect()
    }

    /// For each unit, the position of its lot.
    pub(super) fn kinds(&self, lots: &[Lot]) -> Vec<usize> {
        let mut kinds = vec![0; self.units.len()];
        for (kind, lot) in lots.iter().enumerate() {
            lot.members.iter().for_each(|&member| kinds[member] = kind);
        }
        kinds
    }

    /// Without a need for reserve its rows are left out, which halves the master problem.
    pub(super) fn has_reserve(&self) -> bool {
        self.reserves.iter().any(|&reserve| reserve > 0.0)
    }

    /// The coupling rows: each period's demand and then, if any is needed, each period's reserve.
    pub(super) fn rows(&self) -> impl Iterator<Item = Row> {
        let reserves = if self.has_reserve() {
            &self.reserves[..]
        } else {
            &[]
        };
        let demand = self.demand.iter().map(|&demand| Row::equal_to(demand));
        let reserves = reserves.iter().map(|&reserve| Row::at_least(reserve));
        demand.chain(reserves).map(|row| row.with_scale(1.0))
    }

    /// The master columns: the renewable output of each period.
    pub(super) fn renewable_columns(&self) -> impl Iterator<Item = Column> {
        (0..self.periods()).map(|now| {
            let (low, high) = self.renewable_range(now);
            Column::new(0.0, low, high, [(now, 1.0)])
        })
    }

    /// The problem of these lots.
    pub(super) fn market<'a>(
        &self,
        lots: &[Lot],
        relax: bool,
        finish: Finish,
    ) -> Solver<Box<dyn Block + 'a>> {
        let mut solver = Solver::<Box<dyn Block>>::new();
        for row in self.rows() {
            solver.add_row(row);
        }
        for column in self.renewable_columns() {
            solver.add_column(column);
        }
        let has_reserve = self.has_reserve();
        let build = |Lot { rules, members }: &Lot| {
            let block = UnitBlock::new(rules.clone(), members.len(), has_reserve, relax);
            let block = block.with_exact_finish(finish == Finish::Exact);
            (self.units[members[0]].name.clone(), Box::new(block))
        };
        for (name, block) in parallel::map(lots, UNITS_EACH, build) {
            solver.add_block(name, block);
        }
        solver
    }

    pub(super) fn prices(&self, rows: &[f64]) -> Prices {
        let (energy, reserve) = rows.split_at(self.periods());
        let mut reserve = reserve.to_vec();
        reserve.resize(self.periods(), 0.0);
        Prices {
            energy: energy.to_vec(),
            reserve,
            ..Prices::default()
        }
    }

    /// Shares each period's renewable output so that all plants are curtailed in like proportion.
    pub(super) fn share_renewables(&self, totals: &[f64]) -> Vec<Vec<f64>> {
        let mut outputs = vec![Vec::with_capacity(self.periods()); self.renewables.len()];
        for (now, total) in totals[..self.periods()].iter().enumerate() {
            let (low, high) = self.renewable_range(now);
            let used = if high > low {
                (total - low) / (high - low)
            } else {
                0.0
            };
            for (plant, output) in self.renewables.iter().zip(&mut outputs) {
                let (low, high) = (plant.minimum[now], plant.maximum[now]);
                output.push((low + used * (high - low)).clamp(low, high));
            }
        }
        outputs
    }
}
