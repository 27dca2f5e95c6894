//! A program whose rows are the nodes of a network, recognised from its matrix.
//!
//! Every column has at most two entries, each 1 or −1, and the rows can be negated so that two
//! entries always differ in sign. The column is then an arc from its 1 to its −1. A missing end is
//! the *root*, an extra node that balances all others.

use crate::matrix::narrow;
use crate::program::data::Data;

pub(super) struct Graph {
    /// The arcs: the program's columns, and then each row's activity, which flows in from the root.
    pub(super) tails: Vec<u32>,
    pub(super) heads: Vec<u32>,
    pub(super) lower: Vec<f64>,
    pub(super) upper: Vec<f64>,
    /// 1 for each row, or −1 if it is negated.
    pub(super) signs: Vec<f64>,
}

impl Graph {
    /// `None` unless the program is a network in which every arc has a finite limit.
    pub(super) fn of(data: &Data) -> Option<Self> {
        let (rows, columns, entries) = (data.rows.rows(), data.columns(), &data.rows.value);
        let is_unit =
            entries.len() <= 2 * columns && entries.iter().all(|entry| entry.abs() == 1.0);
        let by_column = (data.is_linear() && is_unit).then(|| data.rows.transposed(columns))?;
        (0..columns)
            .all(|column| by_column.row(column).len() <= 2)
            .then_some(())?;
        let (mut signs, mut open) = (vec![0.0; rows], Vec::new());
        for first in 0..rows {
            if signs[first] == 0.0 {
                signs[first] = 1.0;
                open.push(first);
            }
            while let Some(row) = open.pop() {
                for (column, own) in data.rows.row(row) {
                    for (other, entry) in by_column.row(column).filter(|end| end.0 != row) {
                        let sign = -signs[row] * own * entry;
                        match std::mem::replace(&mut signs[other], sign) {
                            0.0 => open.push(other),
                            known => (known == sign).then_some(())?,
                        }
                    }
                }
            }
        }
        let root = narrow(rows);
        let (mut tails, mut heads) = (vec![root; columns + rows], vec![root; columns + rows]);
        for (row, column, entry) in data.rows.entries() {
            let ends = if signs[row] * entry > 0.0 {
                &mut tails
            } else {
                &mut heads
            };
            ends[column] = narrow(row);
        }
        let (mut lower, mut upper) = (data.lower.clone(), data.upper.clone());
        for (row, &sign) in signs.iter().enumerate() {
            let limits = [sign * data.row_lower[row], sign * data.row_upper[row]];
            heads[columns + row] = narrow(row);
            lower.push(limits[0].min(limits[1]));
            upper.push(limits[0].max(limits[1]));
        }
        let is_limited = |(lower, upper): (&f64, &f64)| lower.is_finite() || upper.is_finite();
        lower.iter().zip(&upper).all(is_limited).then_some(Self {
            tails,
            heads,
            lower,
            upper,
            signs,
        })
    }

    /// The number of nodes without the root, which is also the root's index.
    pub(super) fn nodes(&self) -> usize {
        self.signs.len()
    }

    pub(super) fn ends(&self, arc: usize) -> (usize, usize) {
        (self.tails[arc] as usize, self.heads[arc] as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::program::Program;

    /// The graph of three columns in three rows with these entries.
    fn graph(rows: [[f64; 3]; 3]) -> Option<Graph> {
        let mut program = Program::new();
        (0..3).for_each(|_| _ = program.add_column(1.0, 0.0, f64::INFINITY));
        for row in rows {
            program.add_row(1.0, 2.0, row.into_iter().enumerate());
        }
        Graph::of(&Data::new(program).unwrap())
    }

    #[test]
    fn a_network_is_recognised_whatever_the_signs_of_its_rows() {
        let found = graph([[1.0, 0.0, -1.0], [1.0, -1.0, 0.0], [0.0, -1.0, 0.0]]).unwrap();
        assert_eq!(found.signs, [1.0, -1.0, 1.0]);
        assert_eq!(
            [0, 1, 2].map(|arc| found.ends(arc)),
            [(0, 1), (1, 2), (3, 0)]
        );
        assert_eq!((found.lower[4], found.upper[4]), (-2.0, -1.0));
    }

    #[test]
    fn an_odd_cycle_a_gain_and_a_third_entry_are_no_network() {
        assert!(graph([[1.0, 0.0, 1.0], [1.0, 1.0, 0.0], [0.0, 1.0, 1.0]]).is_none());
        assert!(graph([[1.0, 0.0, 0.0], [-2.0, 1.0, 0.0], [0.0, -1.0, 1.0]]).is_none());
        assert!(graph([[1.0, 0.0, 0.0], [-1.0, 1.0, 0.0], [1.0, 0.0, 1.0]]).is_none());
    }
}
