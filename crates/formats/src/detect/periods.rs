//! The periods of a model that runs through time, such as the days of a planning model.
//!
//! Once its capacities (dense columns) and its budgets (dense rows) are set aside, such a model is a
//! long, thin band. A breadth-first search walks along the band, and its levels are cut into periods.
//! A column that reaches across a cut, such as the level of a store, becomes a shared one.

use super::score::{Band, Size};
use crate::decomposition::Decomposition;
use crate::matrix::Matrix;
use crate::model::Model;
use crate::partition::Partition;

/// A line is dense if it is this many times as long as the average one with several entries.
const DENSE: usize = 8;
/// Alike rows that are strung together at least this far are the steps of a store.
const SHORTEST_CHAIN: u32 = 6;
/// A period has at least so many entries, which still fit into a processor's cache,
const LEAST_ENTRIES: f64 = 8192.0;
/// and at most this share of all.
const LARGEST_SHARE: f64 = 1.0 / 24.0;
/// Fewer periods than this are no band.
const FEWEST_PERIODS: usize = 4;

/// The matrix without its dense lines.
struct Graph<'m> {
    by_column: &'m Matrix,
    by_row: &'m Matrix,
    is_dense_column: Vec<bool>,
    is_dense_row: Vec<bool>,
    /// Whether a row joins columns. The others only limit one, perhaps by a capacity.
    joins: Vec<bool>,
}

/// The periods, and what the time to solve by them depends on. Where the caller knows the time step
/// of each column, those `times` stand in for the search.
pub(super) fn find(
    model: &Model,
    by_row: &Matrix,
    times: Option<&[Option<usize>]>,
) -> Option<(Decomposition, Band)> {
    let graph = Graph::new(model.matrix(), by_row);
    let mut steps = times.map_or_else(|| graph.steps(), |_| Partition::new(model.rows().len()));
    let levels = times.map_or_else(|| graph.levels(&mut steps), |times| graph.levels_at(times));
    let dense = graph.is_dense_column.iter().chain(&graph.is_dense_row);
    let band = Band {
        widths: levels.widths,
        dense_lines: dense.filter(|&&is_dense| is_dense).count() as f64,
        has_capacities: graph.is_dense_column.contains(&true),
    };
    // Longer periods leave less to the border, whose share is not done side by side.
    let entries = Size::of_model(model).entries;
    let length = (band.work_of_cut().max(LEAST_ENTRIES)).min(LARGEST_SHARE * entries);
    let (mut chunks, mut chunk, mut filled, mut cuts) = (Vec::new(), 0, 0.0, 0);
    for (&weight, &width) in levels.weights.iter().zip(&band.widths) {
        chunks.push(chunk);
        filled += weight;
        if filled >= length {
            (chunk, filled, cuts) = (chunk + 1, 0.0, cuts + usize::from(width > 0.0));
        }
    }
    // Periods that only share capacities are the scenarios of a two-stage program.
    let has_both = band.has_capacities && graph.is_dense_row.contains(&true);
    if 1 + if has_both { chunk } else { cuts } < FEWEST_PERIODS {
        return None;
    }
    let chunk_of = |row: usize| levels.of_rows[row].map(|level| chunks[level as usize]);
    let periods = graph.periods(steps, chunk_of, length);
    Some((Decomposition::from_rows(periods), band))
}

/// The levels of a breadth-first search, one connected part after the other.
struct Levels {
    of_rows: Vec<Option<u32>>,
    /// The entries in each level's rows and in the rows that limit its columns.
    weights: Vec<f64>,
    /// The columns between each level and the next.
    widths: Vec<f64>,
}

impl<'m> Graph<'m> {
    fn new(by_column: &'m Matrix, by_row: &'m Matrix) -> Self {
        let is_dense_column = dense_lines(by_column);
        // The balance of a hub is long beside the many rows of two entries, but is no budget.
        let shortest_budget = by_row.nonzeros().isqrt() / 2;
        let mut is_dense_row = dense_lines(by_row);
        let mut joins = Vec::new();
        for (row, is_dense) in is_dense_row.iter_mut().enumerate() {
            let sparse = by_row.column(row).filter(|own| !is_dense_column[own.0]);
            let length = sparse.count();
            *is_dense &= length >= shortest_budget;
            joins.push(!*is_dense && length > 1);
        }
        Self {
            by_column,
            by_row,
            is_dense_column,
            is_dense_row,
            joins,
        }
    }

    fn sparse_columns(&self) -> impl Iterator<Item = usize> {
        (0..self.by_column.columns()).filter(|&column| !self.is_dense_column[column])
    }

    fn rows_of(&self, column: usize) -> impl Iterator<Item = usize> + Clone {
        let rows = self.by_column.column(column).map(|entry| entry.0);
        rows.filter(|&row| self.joins[row])
    }

    fn columns_of(&self, row: usize) -> impl Iterator<Item = usize> {
        let columns = self.by_row.column(row).map(|entry| entry.0);
        columns.filter(|&column| !self.is_dense_column[column])
    }

    /// A number that is the same for the rows of one formula at different times: it sums up the
    /// lengths of a row's columns, and which of its entries are ±1.
    fn form(&self, row: usize) -> usize {
        let term = |(column, value): (usize, f64)| {
            let kind = 2 * self.by_column.column(column).len() + usize::from(value.abs() == 1.0);
            kind.wrapping_pow(3)
        };
        let sparse = (self.by_row.column(row)).filter(|entry| !self.is_dense_column[entry.0]);
        sparse.map(term).fold(0, usize::wrapping_add)
    }

    /// The two rows of a column that carries something from one row to the next one of its form.
    fn carries(&self, column: usize) -> Option<(usize, usize)> {
        let mut entries = (self.by_column.column(column)).filter(|entry| self.joins[entry.0]);
        let ((from, out), (to, into)) = (entries.next()?, entries.next()?);
        let length = |row| self.by_row.column(row).len();
        let are_alike = || length(from) == length(to) && self.form(from) == self.form(to);
        (entries.next().is_none() && out * into < 0.0 && are_alike()).then_some((from, to))
    }

    /// The rows in sets of one time step each, which is what remains without the levels of stores.
    /// A search among the steps finds the band even in a network that is wider than it is long.
    /// Where more than stores ties the steps, as ramps do, each row stands alone.
    fn steps(&self) -> Partition {
        let rows = self.joins.len();
        let (mut chains, mut carried) = (Partition::new(rows), vec![0_u32; rows]);
        let carriers = self.sparse_columns().filter_map(|own| self.carries(own));
        let carriers = Vec::from_iter(carriers);
        for &(from, to) in &carriers {
            (carried[from], carried[to]) = (carried[from] + 1, carried[to] + 1);
        }
        let is_link = |&(from, to): &(usize, usize)| carried[from].max(carried[to]) <= 2;
        let links = carriers.iter().filter(|own| is_link(own));
        links.clone().for_each(|own| _ = chains.join(own.0, own.1));
        let mut lengths = vec![0; rows];
        links.for_each(|own| lengths[chains.root(own.0)] += 1);

        let mut steps = Partition::new(rows);
        for column in self.sparse_columns() {
            let link = self.carries(column).filter(is_link);
            if link.is_none_or(|link| lengths[chains.root(link.0)] < SHORTEST_CHAIN) {
                (self.rows_of(column)).reduce(|first, row| {
                    steps.join(first, row);
                    first
                });
            }
        }
        let mut sizes = vec![0; rows];
        let joining = (0..rows).filter(|&row| self.joins[row]);
        joining.for_each(|row| sizes[steps.root(row)] += 1);
        let is_split = FEWEST_PERIODS * sizes.iter().max().unwrap_or(&0) <= sizes.iter().sum();
        if is_split {
            steps
        } else {
            Partition::new(rows)
        }
    }

    fn levels(&self, steps: &mut Partition) -> Levels {
        let rows = self.joins.len();
        // Each step's rows as a list that begins at its root, which is the least of them.
        let mut next = vec![None; rows];
        for row in (0..rows).filter(|&row| self.joins[row]) {
            let root = steps.root(row);
            if root != row {
                next[row] = next[root].replace(row as u32);
            }
        }
        let mut levels = Levels {
            of_rows: vec![None; rows],
            weights: Vec::new(),
            widths: Vec::new(),
        };
        let (mut is_seen, mut queue) = (self.is_dense_column.clone(), Vec::new());
        for first in (0..rows).filter(|&row| self.joins[row]) {
            let mut reach = |row: usize, level: usize, levels: &mut Levels, queue: &mut Vec<_>| {
                let mut member = levels.of_rows[row].is_none().then(|| steps.root(row));
                while let Some(row) = member {
                    levels.of_rows[row] = Some(level as u32);
                    queue.push(row);
                    member = next[row].map(|row| row as usize);
                }
            };
            reach(first, levels.weights.len(), &mut levels, &mut queue);
            while !queue.is_empty() {
                let (level, mut weight, mut width) = (levels.weights.len(), 0, 0);
                for row in std::mem::take(&mut queue) {
                    for column in self.columns_of(row) {
                        if std::mem::replace(&mut is_seen[column], true) {
                            continue;
                        }
                        let mut crosses = false;
                        for other in self.rows_of(column) {
                            reach(other, level + 1, &mut levels, &mut queue);
                            crosses |= levels.of_rows[other] != Some(level as u32);
                        }
                        weight += self.by_column.column(column).len();
                        width += usize::from(crosses);
                    }
                }
                levels.weights.push(weight as f64);
                levels.widths.push(width as f64);
            }
        }
        levels
    }

    /// The levels by the columns' time steps, which are below the number of columns. A row is at the
    /// latest step of its columns.
    fn levels_at(&self, times: &[Option<usize>]) -> Levels {
        let level = |row: usize| {
            let latest = || self.columns_of(row).filter_map(|own| times[own]).max();
            self.joins[row].then(|| latest().unwrap_or(0) as u32)
        };
        let of_rows = Vec::from_iter((0..self.joins.len()).map(level));
        let count = (of_rows.iter().flatten().max()).map_or(0, |&last| last as usize + 1);
        let (mut weights, mut widths) = (vec![0.0; count], vec![0.0; count]);
        for column in self.sparse_columns() {
            let mut levels = self.rows_of(column).filter_map(|row| of_rows[row]);
            if let Some(first) = levels.clone().min() {
                weights[first as usize] += self.by_column.column(column).len() as f64;
                widths[first as usize] += f64::from(levels.any(|level| level != first));
            }
        }
        Levels {
            of_rows,
            weights,
            widths,
        }
    }

    /// The period of each row. The search goes both ways round a cyclic year, so a chunk of levels
    /// falls into two periods. Its crumbs stay together.
    fn periods(
        &self,
        mut parts: Partition,
        chunk_of: impl Fn(usize) -> Option<usize>,
        length: f64,
    ) -> Vec<Option<usize>> {
        let (rows, mut homes) = (self.joins.len(), vec![None; self.by_column.columns()]);
        for column in self.sparse_columns() {
            homes[column] = self.rows_of(column).reduce(|first, row| {
                (chunk_of(first) == chunk_of(row)).then(|| parts.join(first, row));
                first
            });
        }
        let mut weights = vec![0.0; rows];
        for (column, home) in homes.iter().enumerate() {
            if let &Some(row) = home {
                weights[parts.root(row)] += self.by_column.column(column).len() as f64;
            }
        }
        let (mut numbers, mut count, mut latest) = (vec![None; 2 * rows], 0, 1);
        let period = |row: usize| {
            let home = match self.joins[row] {
                true => Some(row),
                false => self.columns_of(row).find_map(|column| homes[column]),
            };
            if self.is_dense_row[row] {
                return None;
            } else if let Some(root) = home.map(|home| parts.root(home)) {
                let is_crumb = FEWEST_PERIODS as f64 * weights[root] < length;
                let key = if is_crumb {
                    rows + chunk_of(root)?
                } else {
                    root
                };
                latest = *numbers[key].get_or_insert_with(|| {
                    count += 1;
                    count
                });
            }
            // A row of capacities alone can go anywhere. One that limits a column outside the band
            // stays outside with it.
            let is_loose = home.is_none() && self.columns_of(row).next().is_some();
            Some(latest).filter(|_| !is_loose)
        };
        (0..rows).map(period).collect()
    }
}

fn dense_lines(matrix: &Matrix) -> Vec<bool> {
    let lengths = (0..matrix.columns()).map(|line| matrix.column(line).len());
    let several = lengths.clone().filter(|&length| length > 1);
    let longest = DENSE
        * several
            .clone()
            .sum::<usize>()
            .div_ceil(several.count().max(1));
    lengths.map(|length| length > longest).collect()
}
