//! Seeded block-angular linear programs with every kind of column and row.

use levelcut_blocks::{Problem, Program, ProgramBlock};
use levelcut_core::{Column, Point, Row};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const INF: f64 = f64::INFINITY;

#[derive(Clone, Copy)]
pub struct Variable {
    pub cost: f64,
    pub lower: f64,
    pub upper: f64,
    /// `None` for a master column.
    block: Option<usize>,
}

pub struct Constraint {
    pub lower: f64,
    pub upper: f64,
    pub entries: Vec<(usize, f64)>,
    /// `None` for a coupling row.
    block: Option<usize>,
}

/// The variables come block by block, and the master columns last.
pub struct Lp {
    pub variables: Vec<Variable>,
    pub constraints: Vec<Constraint>,
    blocks: usize,
}

/// Limits of a random sense around `value`, and a multiplier of a sign that they allow.
fn limits(rng: &mut ChaCha8Rng, value: f64, free: f64) -> (f64, f64, f64) {
    let mut room = || f64::from(rng.random_range(0..4));
    let (lower, upper, size) = (value - room(), value + room(), room());
    let either = size * if rng.random() { 1.0 } else { -1.0 };
    if rng.random_bool(free) {
        return (-INF, INF, 0.0);
    }
    match rng.random_range(0..6) {
        0 | 1 => (lower, INF, size),
        2 => (-INF, upper, -size),
        3 | 4 => (lower, upper, either),
        _ => (value, value, either),
    }
}

impl Lp {
    /// Built around a feasible point and feasible multipliers, so that it has an optimum, and then
    /// in four of ten cases disturbed. Small whole numbers make it degenerate.
    pub fn new(seed: u64) -> Self {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let blocks = rng.random_range(1..8);
        let free = [0.0, 0.1, 0.3][rng.random_range(0..3)];
        let is_whole = rng.random_bool(0.5);
        let spread = [0.0, 3.0][rng.random_range(0..2)];
        let (mut variables, mut point) = (Vec::new(), Vec::new());
        for block in (0..blocks).map(Some).chain([None]) {
            for _ in 0..rng.random_range(if block.is_some() { 1..8 } else { 0..4 }) {
                let value = f64::from(rng.random_range(-3..6));
                let (lower, upper, cost) = limits(rng, value, free);
                variables.push(Variable {
                    cost,
                    lower,
                    upper,
                    block,
                });
                point.push(value);
            }
        }
        let mut constraints = Vec::new();
        for block in (0..blocks).map(Some).chain([None]) {
            for _ in 0..rng.random_range(if block.is_some() { 0..4 } else { 0..9 }) {
                let unit = if block.is_none() {
                    10f64.powf(spread * rng.random_range(-1.0..1.0))
                } else {
                    1.0
                };
                let mut entries = Vec::new();
                for (index, variable) in variables.iter().enumerate() {
                    if (block.is_none() || variable.block == block) && rng.random_bool(0.5) {
                        let entry = rng.random_range(-3.0..3.0_f64);
                        entries.push((index, if is_whole { entry.round() } else { entry }));
                    }
                }
                let value = entries
                    .iter()
                    .map(|&(index, entry)| entry * point[index])
                    .sum();
                let (lower, upper, price) = limits(rng, value, 0.03);
                for (index, entry) in &mut entries {
                    variables[*index].cost += price * *entry;
                    *entry *= unit;
                }
                let shift = if seed % 10 < 2 && block.is_none() {
                    f64::from(rng.random_range(-40..40))
                } else {
                    0.0
                };
                constraints.push(Constraint {
                    lower: unit * (lower + shift),
                    upper: unit * (upper + shift),
                    entries,
                    block,
                });
            }
        }
        if (1..4).contains(&(seed % 10)) {
            variables
                .iter_mut()
                .for_each(|variable| variable.cost += f64::from(rng.random_range(-1..2)));
        }
        Self {
            variables,
            constraints,
            blocks,
        }
    }

    /// The whole model in one piece.
    pub fn whole(&self) -> Program {
        let mut program = Program::new();
        for variable in &self.variables {
            program.add_column(variable.cost, variable.lower, variable.upper);
        }
        for row in &self.constraints {
            program.add_row(row.lower, row.upper, row.entries.iter().copied());
        }
        program
    }

    pub fn coupling(&self) -> impl Iterator<Item = &Constraint> {
        self.constraints.iter().filter(|row| row.block.is_none())
    }

    /// The model with its coupling rows priced and left out, and its variables within `reach`.
    pub fn priced(&self, prices: &[f64], cost_weight: f64, reach: f64) -> Program {
        let mut costs: Vec<f64> = self
            .variables
            .iter()
            .map(|variable| cost_weight * variable.cost)
            .collect();
        for (row, price) in self.coupling().zip(prices) {
            row.entries
                .iter()
                .for_each(|&(index, entry)| costs[index] -= price * entry);
        }
        let mut program = Program::new();
        for (variable, cost) in self.variables.iter().zip(costs) {
            program.add_column(cost, variable.lower.max(-reach), variable.upper.min(reach));
        }
        for (row, &price) in self.coupling().zip(prices) {
            program.add_column(price, row.lower, row.upper);
        }
        for row in self.constraints.iter().filter(|row| row.block.is_some()) {
            program.add_row(row.lower, row.upper, row.entries.iter().copied());
        }
        program
    }

    pub fn problem(&self) -> Problem<'static> {
        let mut problem = Problem::new();
        for row in self.coupling() {
            problem.add_row(Row::between(row.lower, row.upper));
        }
        let usage = |index: usize| {
            let entries = self.coupling().enumerate().flat_map(|(row, own)| {
                own.entries
                    .iter()
                    .map(move |&(column, entry)| (row, column, entry))
            });
            entries
                .filter(move |entry| entry.1 == index)
                .map(|(row, _, entry)| (row, entry))
        };
        let of_block = |block| {
            self.variables
                .iter()
                .enumerate()
                .filter(move |(_, variable)| variable.block == block)
        };
        for block in (0..self.blocks).map(Some) {
            let mut program = Program::new();
            let first = of_block(block).next().unwrap().0;
            for (index, variable) in of_block(block) {
                let column = program.add_column(variable.cost, variable.lower, variable.upper);
                usage(index).for_each(|(row, entry)| program.add_usage(row, column, entry));
            }
            for row in self.constraints.iter().filter(|row| row.block == block) {
                program.add_row(
                    row.lower,
                    row.upper,
                    row.entries
                        .iter()
                        .map(|&(index, entry)| (index - first, entry)),
                );
            }
            problem.add_block(format!("{block:?}"), ProgramBlock::new(program).unwrap());
        }
        for (index, variable) in of_block(None) {
            problem.add_column(Column::new(
                variable.cost,
                variable.lower,
                variable.upper,
                usage(index),
            ));
        }
        problem
    }

    /// All variables of a point or direction.
    pub fn values(&self, point: &Point) -> Vec<f64> {
        let mut values = Vec::new();
        for (block, mix) in point.blocks.iter().enumerate() {
            let end = values.len()
                + self
                    .variables
                    .iter()
                    .filter(|variable| variable.block == Some(block))
                    .count();
            values.extend(mix.values());
            values.resize(end, 0.0);
        }
        values.extend(&point.columns);
        values
    }

    pub fn cost(&self, values: &[f64]) -> f64 {
        self.variables
            .iter()
            .zip(values)
            .map(|(variable, value)| variable.cost * value)
            .sum()
    }

    /// The worst relative excess over a limit. For a direction all finite limits are zero.
    pub fn violation(&self, values: &[f64], is_direction: bool) -> f64 {
        let limit = |limit: f64| {
            if is_direction && limit.is_finite() {
                0.0
            } else {
                limit
            }
        };
        let excess = |lower, upper, value: f64, largest: f64| {
            (limit(lower) - value).max(value - limit(upper)) / (1.0 + largest)
        };
        let columns = self
            .variables
            .iter()
            .zip(values)
            .map(|(own, &value)| excess(own.lower, own.upper, value, value.abs()));
        let rows = self.constraints.iter().map(|row| {
            let terms = row
                .entries
                .iter()
                .map(|&(index, entry)| entry * values[index]);
            excess(
                row.lower,
                row.upper,
                terms.clone().sum(),
                terms.fold(0.0, |most, term| term.abs().max(most)),
            )
        });
        columns.chain(rows).fold(0.0, f64::max)
    }
}
