//! A system as coupling rows, master columns and blocks.

use levelcut_blocks::Problem;
use levelcut_core::{Column, Row};
use rustc_hash::FxHashMap;

use super::block::UnitBlock;
use super::result::Prices;
use super::system::System;
use super::unit::Rules;

/// Units that follow the same rules, and so are solved once.
#[derive(Clone, Debug)]
pub(super) struct Lot {
    pub(super) rules: Rules,
    /// Positions in [`System::units`].
    pub(super) members: Vec<usize>,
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
        let mut lots: Vec<Lot> = Vec::new();
        let mut places = FxHashMap::default();
        for (index, unit) in self.units.iter().enumerate() {
            let place = *places.entry(unit.fingerprint()).or_insert_with(|| {
                lots.push(Lot {
                    rules: Rules::new(unit, self.periods()),
                    members: Vec::new(),
                });
                lots.len() - 1
            });
            lots[place].members.push(index);
        }
        lots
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
    pub(super) fn market<'a>(&self, lots: &[Lot], relax: bool, finish: Finish) -> Problem<'a> {
        let mut problem = Problem::new();
        for row in self.rows() {
            problem.add_row(row);
        }
        for column in self.renewable_columns() {
            problem.add_column(column);
        }
        let has_reserve = self.has_reserve();
        for Lot { rules, members } in lots {
            let block = UnitBlock::new(rules.clone(), members.len(), has_reserve, relax);
            problem.add_block(
                &self.units[members[0]].name,
                block.with_exact_finish(finish == Finish::Exact),
            );
        }
        problem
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
