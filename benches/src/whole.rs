//! A whole model: how it reaches the peers, and how a point is measured against it. The measure
//! shares no code with any solver, levelcut included.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use levelcut::Program;
use levelcut::peer::Numbers;
use levelcut::program::{Matrix, Model};

use crate::{Result, TOLERANCE};

/// A point's objective, and its worst excess over a limit relative to 1 + that limit's largest term.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Measure {
    pub(crate) objective: f64,
    pub(crate) violation: f64,
}

impl Measure {
    pub(crate) fn new(model: &Model, x: &[f64]) -> std::result::Result<Self, String> {
        if x.len() != model.columns().len() || !x.iter().all(|value| value.is_finite()) {
            return Err("no finite value for every column".to_owned());
        }
        let (mut objective, mut violation) = (model.constant(), 0.0_f64);
        let mut limit = |lower: f64, upper: f64, (value, largest): (f64, f64)| {
            violation = violation.max((lower - value).max(value - upper) / (1.0 + largest));
        };
        for (column, &value) in model.columns().iter().zip(x) {
            objective += column.cost * value;
            limit(column.lower, column.upper, (value, value.abs()));
        }
        for (i, j, entry) in model.hessian().entries() {
            objective += 0.5 * entry * x[i] * x[j];
        }
        let mut sums = vec![(0.0, 0.0_f64); model.rows().len()];
        for (row, column, entry) in model.matrix().entries() {
            let term = entry * x[column];
            sums[row] = (sums[row].0 + term, sums[row].1.max(term.abs()));
        }
        for (row, sum) in model.rows().iter().zip(sums) {
            limit(row.lower, row.upper, sum);
        }
        Ok(Self {
            objective,
            violation,
        })
    }

    /// Why the point does not count, if it breaks a limit or misses `optimum` by more than `gap`.
    pub(crate) fn fault(&self, optimum: Option<f64>, gap: f64) -> Option<String> {
        if self.violation > TOLERANCE {
            return Some(format!("breaks a limit by {:.0e}", self.violation));
        }
        let miss = distance(self.objective, optimum?);
        (miss > gap || miss.is_nan()).then(|| format!("off the optimum by {miss:.0e}"))
    }
}

/// The relative distance between two objectives; near zero it is an absolute one.
pub(crate) fn distance(a: f64, b: f64) -> f64 {
    const FLOOR: f64 = 1e-3;
    (a - b).abs() / a.abs().max(b.abs()).max(FLOOR)
}

pub(crate) fn from_program(program: Program) -> Result<Model> {
    let (numbers, mut model) = (Numbers::from(program), Model::builder());
    model.add_constant(numbers.constant);
    for (cost, lower, upper) in numbers.columns {
        model.add_column(cost, lower, upper);
    }
    for (lower, upper) in numbers.rows {
        model.add_row(lower, upper, []);
    }
    for (row, column, value) in numbers.entries {
        model.add_entry(row, column, value);
    }
    for (first, second, value) in numbers.quadratic {
        model.add_product(first, second, value);
    }
    Ok(model.build()?)
}

/// Writes the model as a minimisation, in the form that `peers.py` reads.
pub(crate) fn write_arrays(model: &Model, path: &Path) -> io::Result<()> {
    let mut file = BufWriter::new(File::create(path)?);
    let mut array = |numbers: Vec<f64>| {
        let mut all = [numbers.len() as f64].into_iter().chain(numbers);
        all.try_for_each(|number| file.write_all(&number.to_le_bytes()))
    };
    let (sign, columns, rows) = (model.sense().sign(), model.columns(), model.rows());
    array(columns.iter().map(|column| sign * column.cost).collect())?;
    array(columns.iter().map(|column| column.lower).collect())?;
    array(columns.iter().map(|column| column.upper).collect())?;
    array(rows.iter().map(|row| row.lower).collect())?;
    array(rows.iter().map(|row| row.upper).collect())?;
    let mut sparse = |matrix: &Matrix, factor: f64| {
        let count = |column| matrix.column(column).len() as f64;
        array((0..columns.len()).map(count).collect())?;
        array(matrix.entries().map(|entry| entry.0 as f64).collect())?;
        array(matrix.entries().map(|entry| factor * entry.2).collect())
    };
    sparse(model.matrix(), 1.0)?;
    sparse(model.hessian(), sign)?;
    file.flush()
}

/// Writes a linear minimisation whose columns start at a finite limit, and whose rows are
/// equations or have one limit, as free MPS.
pub(crate) fn write_mps(model: &Model, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "NAME whole\nROWS\n N  cost")?;
    for (index, row) in model.rows().iter().enumerate() {
        let kind = match (row.lower.is_finite(), row.upper.is_finite()) {
            (true, true) => 'E',
            (true, false) => 'G',
            (false, _) => 'L',
        };
        writeln!(out, " {kind}  r{index}")?;
    }
    writeln!(out, "COLUMNS")?;
    for (index, column) in model.columns().iter().enumerate() {
        let entries = model.matrix().column(index);
        if column.cost != 0.0 || entries.len() == 0 {
            writeln!(out, "    c{index}  cost  {}", column.cost)?;
        }
        for (row, value) in entries {
            writeln!(out, "    c{index}  r{row}  {value}")?;
        }
    }
    writeln!(out, "RHS")?;
    for (index, row) in model.rows().iter().enumerate() {
        let limit = if row.lower.is_finite() {
            row.lower
        } else {
            row.upper
        };
        if limit != 0.0 {
            writeln!(out, "    rhs  r{index}  {limit}")?;
        }
    }
    writeln!(out, "BOUNDS")?;
    for (index, column) in model.columns().iter().enumerate() {
        if column.lower != 0.0 {
            writeln!(out, " LO bound  c{index}  {}", column.lower)?;
        }
        if column.upper.is_finite() {
            writeln!(out, " UP bound  c{index}  {}", column.upper)?;
        }
    }
    writeln!(out, "ENDATA")?;
    out.flush()
}

/// The rows, columns and nonzeros, by which a reader shows that it has read all.
pub(crate) fn counts(model: &Model) -> [f64; 3] {
    let (rows, columns) = (model.rows().len(), model.columns().len());
    [rows, columns, model.matrix().nonzeros()].map(|count| count as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_optimum_counts() {
        // x² + y with x + y ≥ 2 and 0 ≤ y ≤ 3 is least at (1/2, 3/2).
        let mut program = Program::new();
        let (x, y) = (
            program.add_column(0.0, -9.0, 9.0),
            program.add_column(1.0, 0.0, 3.0),
        );
        program.add_quadratic(x, x, 1.0);
        program.add_row(2.0, f64::INFINITY, [(x, 1.0), (y, 1.0)]);
        let model = from_program(program).unwrap();
        let fault = |x: &[f64]| {
            Measure::new(&model, x).map_or_else(Some, |m| m.fault(Some(1.75), TOLERANCE))
        };
        assert_eq!(fault(&[0.5, 1.5]), None);
        assert!(fault(&[0.5, 1.5001]).unwrap().contains("off the optimum"));
        assert!(fault(&[0.0, 1.75]).unwrap().contains("breaks a limit"));
        assert!(fault(&[2.5, -0.1]).unwrap().contains("breaks a limit"));
        assert!(fault(&[f64::NAN, 1.5]).is_some() && fault(&[0.5]).is_some());
    }
}
