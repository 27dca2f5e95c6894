//! A linear or quadratic program, and the way to build one in code.

use std::borrow::Cow;

use rustc_hash::FxHashSet;

use crate::error::{InputError, quote};
use crate::limits::{INFINITE, MAX_COUNT};
use crate::matrix::{Entry, Matrix};

/// Whether the objective is to be small or large.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Sense {
    /// As small as possible.
    #[default]
    Minimise,
    /// As large as possible.
    Maximise,
}

impl Sense {
    /// The factor that turns the objective into one to minimise, and back.
    pub fn sign(self) -> f64 {
        match self {
            Self::Minimise => 1.0,
            Self::Maximise => -1.0,
        }
    }
}

/// One variable of a [`Model`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Variable {
    /// Its linear coefficient in the objective.
    pub cost: f64,
    /// Its lower limit, or −∞.
    pub lower: f64,
    /// Its upper limit, or +∞.
    pub upper: f64,
    /// Whether it takes whole values only.
    pub integer: bool,
}

/// The limits on one row of a [`Model`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Limits {
    /// The lower limit, or −∞.
    pub lower: f64,
    /// The upper limit, or +∞.
    pub upper: f64,
}

/// Optimise `constant + cost·x + ½ xᵀ·hessian·x` within limits on `x` and on `matrix·x`.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    parts: Parts,
    matrix: Matrix,
    hessian: Matrix,
}

/// All of a model but its matrices.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Parts {
    pub(crate) sense: Sense,
    pub(crate) constant: f64,
    pub(crate) columns: Vec<Variable>,
    pub(crate) rows: Vec<Limits>,
    pub(crate) column_names: Names,
    pub(crate) row_names: Names,
    pub(crate) warnings: Vec<String>,
}

impl Model {
    /// An empty model to add columns and rows to.
    pub fn builder() -> ModelBuilder {
        ModelBuilder::default()
    }

    /// Whether the objective is minimised or maximised.
    pub fn sense(&self) -> Sense {
        self.parts.sense
    }

    /// The objective's constant.
    pub fn constant(&self) -> f64 {
        self.parts.constant
    }

    /// The variables.
    pub fn columns(&self) -> &[Variable] {
        &self.parts.columns
    }

    /// The limits of the rows.
    pub fn rows(&self) -> &[Limits] {
        &self.parts.rows
    }

    /// The coefficients of the rows.
    pub fn matrix(&self) -> &Matrix {
        &self.matrix
    }

    /// The objective's second derivatives, in both triangles. It has no entries in a linear model.
    pub fn hessian(&self) -> &Matrix {
        &self.hessian
    }

    /// The name of a column; `x0`, `x1`, … in a model built without names.
    pub fn column_name(&self, column: usize) -> Cow<'_, str> {
        self.parts.column_names.get('x', column)
    }

    /// The name of a row; `r0`, `r1`, … in a model built without names.
    pub fn row_name(&self, row: usize) -> Cow<'_, str> {
        self.parts.row_names.get('r', row)
    }

    /// Whether any column is integer.
    pub fn has_integers(&self) -> bool {
        self.columns().iter().any(|column| column.integer)
    }

    /// What the reader found doubtful in the model's file.
    pub fn warnings(&self) -> &[String] {
        &self.parts.warnings
    }

    /// The same objective, to be minimised or maximised as `sense` says. Several tools lose the sense
    /// when they write MPS.
    #[must_use]
    pub fn with_sense(mut self, sense: Sense) -> Self {
        self.parts.sense = sense;
        self
    }

    /// The same model with every column continuous.
    #[must_use]
    pub fn relaxed(mut self) -> Self {
        for column in &mut self.parts.columns {
            column.integer = false;
        }
        self
    }
}

/// Collects a [`Model`]. Limits of 1e20 and beyond are infinite, and entries that share a place
/// add up. Nothing is checked before [`build`](Self::build).
///
/// ```
/// use levelcut_formats::{Model, Sense};
///
/// let mut model = Model::builder();
/// let x = model.add_column(3.0, 0.0, 4.0);
/// let y = model.add_column(2.0, 0.0, f64::INFINITY);
/// model.add_row(f64::NEG_INFINITY, 6.0, [(x, 1.0), (y, 2.0)]);
/// model.set_sense(Sense::Maximise);
/// assert_eq!(model.build()?.matrix().nonzeros(), 2);
/// # Ok::<(), levelcut_formats::InputError>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct ModelBuilder {
    pub(crate) parts: Parts,
    entries: Vec<Entry>,
    curvature: Vec<Entry>,
}

impl ModelBuilder {
    /// Adds a continuous column and returns its index.
    pub fn add_column(&mut self, cost: f64, lower: f64, upper: f64) -> usize {
        self.parts.columns.push(Variable {
            cost,
            lower: limit(lower),
            upper: limit(upper),
            integer: false,
        });
        self.parts.columns.len() - 1
    }

    /// Adds an integer column and returns its index.
    pub fn add_integer_column(&mut self, cost: f64, lower: f64, upper: f64) -> usize {
        let column = self.add_column(cost, lower, upper);
        self.parts.columns[column].integer = true;
        column
    }

    /// Adds a row with its `(column, coefficient)` pairs and returns its index.
    pub fn add_row(
        &mut self,
        lower: f64,
        upper: f64,
        entries: impl IntoIterator<Item = (usize, f64)>,
    ) -> usize {
        let row = self.parts.rows.len();
        let (lower, upper) = (limit(lower), limit(upper));
        self.parts.rows.push(Limits { lower, upper });
        for (column, value) in entries {
            self.add_entry(row, column, value);
        }
        row
    }

    /// Adds one coefficient to the matrix.
    pub fn add_entry(&mut self, row: usize, column: usize, value: f64) {
        self.entries.push((narrow(row), narrow(column), value));
    }

    /// Adds `coefficient · x[first] · x[second]` to the objective. For `½ xᵀQx`, give half of each
    /// entry of `Q`.
    pub fn add_product(&mut self, first: usize, second: usize, coefficient: f64) {
        let (first, second) = (narrow(first), narrow(second));
        (self.curvature).extend([(first, second, coefficient), (second, first, coefficient)]);
    }

    /// Adds a constant to the objective.
    pub fn add_constant(&mut self, constant: f64) {
        self.parts.constant += constant;
    }

    /// Chooses between minimising, the default, and maximising.
    pub fn set_sense(&mut self, sense: Sense) {
        self.parts.sense = sense;
    }

    /// Names all columns, in order.
    pub fn set_column_names(&mut self, names: impl IntoIterator<Item = impl AsRef<str>>) {
        self.parts.column_names = Names::new(names);
    }

    /// Names all rows, in order.
    pub fn set_row_names(&mut self, names: impl IntoIterator<Item = impl AsRef<str>>) {
        self.parts.row_names = Names::new(names);
    }

    /// The model, or the first index out of range, number that is not one, or repeated name.
    pub fn build(self) -> Result<Model, InputError> {
        let parts = &self.parts;
        let (rows, columns) = (parts.rows.len(), parts.columns.len());
        parts.column_names.check("column", columns)?;
        parts.row_names.check("row", rows)?;
        for (what, entries, height) in [
            ("matrix", &self.entries, rows),
            ("quadratic objective", &self.curvature, columns),
        ] {
            let outside =
                |entry: &&Entry| entry.0 as usize >= height || entry.1 as usize >= columns;
            if let Some((row, column, _)) = entries.iter().find(outside) {
                return Err(InputError::new(format!(
                    "the {what} is {height} by {columns}, but has an entry at ({row}, {column})"
                )));
            }
        }
        self.finish()
    }

    /// [`build`](Self::build) for the readers, whose names and indices are sound already.
    pub(crate) fn finish(self) -> Result<Model, InputError> {
        let (rows, columns) = (self.parts.rows.len(), self.parts.columns.len());
        if rows.max(columns).max(self.entries.len()) > MAX_COUNT {
            return Err(InputError::new(format!(
                "the model is past the limit of {MAX_COUNT} rows, columns or entries"
            )));
        }
        let model = Model {
            matrix: Matrix::new(rows, columns, &self.entries),
            hessian: Matrix::new(columns, columns, &self.curvature),
            parts: self.parts,
        };
        fault(&model).map_or(Ok(model), |cause| Err(InputError::new(cause)))
    }
}

/// The first number of a model that cannot be computed with. Limits that cross are legal.
fn fault(model: &Model) -> Option<String> {
    let are_limits = |lower: f64, upper: f64| lower < INFINITE && upper > -INFINITE;
    let is_coefficient = |value: f64| value.abs() < INFINITE;
    let column = |index| quote(&model.column_name(index));
    let row = |index| quote(&model.row_name(index));
    for (index, variable) in model.columns().iter().enumerate() {
        let (cost, lower, upper) = (variable.cost, variable.lower, variable.upper);
        if !is_coefficient(cost) {
            return Some(format!("column {} has the cost {cost:e}", column(index)));
        } else if !are_limits(lower, upper) {
            let name = column(index);
            return Some(format!("column {name} has the limits [{lower}, {upper}]"));
        }
    }
    for (index, &Limits { lower, upper }) in model.rows().iter().enumerate() {
        if !are_limits(lower, upper) {
            let name = row(index);
            return Some(format!("row {name} has the limits [{lower}, {upper}]"));
        }
    }
    let bad = |matrix: &Matrix| matrix.entries().find(|entry| !is_coefficient(entry.2));
    if let Some((i, j, value)) = bad(&model.matrix) {
        let (row, column) = (row(i), column(j));
        Some(format!(
            "column {column} has the entry {value:e} in row {row}"
        ))
    } else if let Some((i, j, value)) = bad(&model.hessian) {
        let (first, second) = (column(i), column(j));
        Some(format!(
            "the product of {first} and {second} has the coefficient {value:e}"
        ))
    } else {
        let constant = model.constant();
        (!is_coefficient(constant)).then(|| format!("the objective's constant is {constant:e}"))
    }
}

/// Makes a huge limit infinite.
pub(crate) fn limit(value: f64) -> f64 {
    if value.abs() >= INFINITE {
        f64::INFINITY.copysign(value)
    } else {
        value
    }
}

/// An index past `u32` saturates, so the range check still refuses it.
fn narrow(index: usize) -> u32 {
    u32::try_from(index).unwrap_or(u32::MAX)
}

/// Many short strings in one allocation.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Names {
    text: String,
    ends: Vec<usize>,
}

impl Names {
    fn new(names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let mut all = Self::default();
        names.into_iter().for_each(|name| all.push(name.as_ref()));
        all
    }

    pub(crate) fn push(&mut self, name: &str) {
        self.text.push_str(name);
        self.ends.push(self.text.len());
    }

    fn get(&self, default_prefix: char, index: usize) -> Cow<'_, str> {
        if self.ends.is_empty() {
            return format!("{default_prefix}{index}").into();
        }
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        self.text[start..self.ends[index]].into()
    }

    fn check(&self, kind: &str, count: usize) -> Result<(), InputError> {
        let given = self.ends.len();
        if given != 0 && given != count {
            let cause = format!("there are {count} {kind}s, but {given} {kind} names");
            return Err(InputError::new(cause));
        }
        let mut seen = FxHashSet::default();
        let mut names = (0..given).map(|index| self.get(' ', index));
        match names.find(|name| !seen.insert(name.clone())) {
            Some(name) => Err(InputError::new(format!(
                "two {kind}s have the name {}",
                quote(&name)
            ))),
            None => Ok(()),
        }
    }
}
