//! A model with its blocks, in a form that generators can change and oracles can read.

use levelcut_formats::{Decomposition, Model, Sense};

pub const INF: f64 = f64::INFINITY;

/// Pairs of a column and its coefficient.
pub type Terms = Vec<(usize, f64)>;

#[derive(Clone, Debug)]
pub struct Column {
    pub cost: f64,
    pub lower: f64,
    pub upper: f64,
    pub is_integer: bool,
}

#[derive(Clone, Debug)]
pub struct Row {
    /// Blocks count from 1, and a coupling row has none.
    pub block: Option<usize>,
    pub lower: f64,
    pub upper: f64,
    pub terms: Terms,
}

/// The objective is always one to minimise.
#[derive(Clone, Debug, Default)]
pub struct Case {
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
    /// Each adds its coefficient times two columns to the objective.
    pub products: Vec<(usize, usize, f64)>,
    pub constant: f64,
    /// Whether the solver is asked to maximise the objective's negative instead.
    pub is_turned: bool,
}

/// What is known of a case without the solver.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Truth {
    /// `terms` is the sum of the sizes of the objective's terms at an optimal point.
    Optimum {
        value: f64,
        terms: f64,
    },
    Infeasible,
    Unbounded,
}

impl Case {
    pub fn column(&mut self, cost: f64, lower: f64, upper: f64) -> usize {
        self.columns.push(Column {
            cost,
            lower,
            upper,
            is_integer: false,
        });
        self.columns.len() - 1
    }

    pub fn integer(&mut self, cost: f64, lower: f64, upper: f64) -> usize {
        let column = self.column(cost, lower, upper);
        self.columns[column].is_integer = true;
        column
    }

    pub fn row(&mut self, block: Option<usize>, (lower, upper): (f64, f64), terms: Terms) -> usize {
        self.rows.push(Row {
            block,
            lower,
            upper,
            terms,
        });
        self.rows.len() - 1
    }

    pub fn blocks(&self) -> usize {
        self.rows
            .iter()
            .filter_map(|row| row.block)
            .max()
            .unwrap_or(0)
    }

    pub fn has_integers(&self) -> bool {
        self.columns.iter().any(|column| column.is_integer)
    }

    /// The factor between this objective and the one that the solver is given.
    pub fn sign(&self) -> f64 {
        if self.is_turned { -1.0 } else { 1.0 }
    }

    pub fn model(&self) -> Model {
        let (mut model, sign) = (Model::builder(), self.sign());
        for column in &self.columns {
            match column.is_integer {
                true => model.add_integer_column(sign * column.cost, column.lower, column.upper),
                false => model.add_column(sign * column.cost, column.lower, column.upper),
            };
        }
        for row in &self.rows {
            model.add_row(row.lower, row.upper, row.terms.iter().copied());
        }
        for &(first, second, coefficient) in &self.products {
            model.add_product(first, second, sign * coefficient);
        }
        model.add_constant(sign * self.constant);
        model.set_sense(if self.is_turned {
            Sense::Maximise
        } else {
            Sense::Minimise
        });
        model.build().unwrap()
    }

    pub fn decomposition(&self) -> Decomposition {
        Decomposition::from_rows(self.rows.iter().map(|row| row.block))
    }
}

/// The value of terms at a point of small whole numbers, where doubles are exact.
pub fn activity(terms: &[(usize, f64)], point: &[f64]) -> f64 {
    terms
        .iter()
        .map(|&(column, entry)| entry * point[column])
        .sum()
}
