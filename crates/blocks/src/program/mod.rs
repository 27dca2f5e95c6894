//! Blocks given as data: linear, mixed-integer, convex quadratic and conic programs.

mod active;
mod block;
mod boxed;
#[cfg(feature = "highs")]
mod branch;
mod cone;
mod continuous;
mod data;
mod duality;
mod edit;
mod engine;
mod face;
mod indicator;
#[cfg(feature = "highs")]
mod integer;
mod interior;
#[cfg(feature = "highs")]
mod knapsack;
#[cfg(feature = "highs")]
mod linear;
mod measure;
mod network;
pub mod peer;
mod priced;
mod recession;
mod refine;
#[cfg(feature = "highs")]
mod simplex;
#[cfg(feature = "highs")]
mod small_mip;
#[cfg(feature = "highs")]
mod small_tree;
mod standard;
#[cfg(feature = "highs")]
mod tableau;
mod task;
mod vertex;

pub use active::Bookmark;
pub use block::{Blame, ProgramBlock};
pub use cone::Cone;
#[cfg(feature = "highs")]
pub use small_mip::SmallMip;

use crate::matrix::Matrix;

/// A block described by its columns, its own rows and its entries in the coupling rows.
///
/// Nothing is checked until [`ProgramBlock::new`]. Limits may be infinite, and those of 1e20 and
/// beyond count as infinite. Entries given twice add up.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Program {
    cost: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    integers: Vec<usize>,
    rows: Matrix,
    row_lower: Vec<f64>,
    row_upper: Vec<f64>,
    usage: Vec<(usize, usize, f64)>,
    quadratic: Vec<(usize, usize, f64)>,
    cones: cone::Cones,
    constant: f64,
    primal_least_cost: Option<f64>,
}

impl Program {
    /// A program without columns.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a variable in `[lower, upper]` with a cost per unit, and returns its index.
    pub fn add_column(&mut self, cost: f64, lower: f64, upper: f64) -> usize {
        self.cost.push(cost);
        self.lower.push(lower);
        self.upper.push(upper);
        self.cost.len() - 1
    }

    /// Adds a variable that takes whole values only, and returns its index.
    pub fn add_integer_column(&mut self, cost: f64, lower: f64, upper: f64) -> usize {
        self.integers.push(self.cost.len());
        self.add_column(cost, lower, upper)
    }

    /// Adds the block's own row `lower ≤ Σ coefficient · x[column] ≤ upper` from
    /// `(column, coefficient)` pairs, and returns its index.
    pub fn add_row(
        &mut self,
        lower: f64,
        upper: f64,
        entries: impl IntoIterator<Item = (usize, f64)>,
    ) -> usize {
        self.rows.push_row(entries);
        self.row_lower.push(lower);
        self.row_upper.push(upper);
        self.row_lower.len() - 1
    }

    /// Keeps a list of expressions in a cone. Each is a constant with `(column, coefficient)`
    /// pairs, so `t ≤ log x` reads
    /// `add_cone(Cone::Exponential, [(0.0, vec![(t, 1.0)]), (1.0, vec![]), (0.0, vec![(x, 1.0)])])`.
    pub fn add_cone<E: IntoIterator<Item = (usize, f64)>>(
        &mut self,
        cone: Cone,
        expressions: impl IntoIterator<Item = (f64, E)>,
    ) {
        let before = self.cones.constants.len();
        for (constant, entries) in expressions {
            self.cones.constants.push(constant);
            self.cones.rows.push_row(entries);
        }
        let size = self.cones.constants.len() - before;
        self.cones.kinds.push((cone, size));
    }

    /// Adds `coefficient · x[column]` to the block's usage of a coupling row.
    pub fn add_usage(&mut self, coupling_row: usize, column: usize, coefficient: f64) {
        self.usage.push((coupling_row, column, coefficient));
    }

    /// Adds `coefficient · x[first] · x[second]` to the cost. So ½·xᵀQx takes `Q[i][i] / 2` for
    /// each diagonal entry, and `Q[i][j]` once for each pair.
    pub fn add_quadratic(&mut self, first: usize, second: usize, coefficient: f64) {
        self.quadratic.push((first, second, coefficient));
    }

    /// Adds a constant to the cost.
    pub fn add_constant(&mut self, constant: f64) {
        self.constant += constant;
    }

    /// Says that it is the dual of a model with this least cost. A row that a point misses is then
    /// a reduced cost of the wrong sign, so the block hands on only points whose misses are flat.
    #[doc(hidden)]
    pub fn set_dual_of(&mut self, least_cost: f64) {
        self.primal_least_cost = Some(least_cost);
    }

    /// Takes in the columns and rows of a linear program, and returns its usage as
    /// `(coupling row, column here, coefficient)`.
    #[doc(hidden)]
    pub fn absorb(&mut self, other: Self) -> Vec<(usize, usize, f64)> {
        assert!(other.quadratic.is_empty() && other.cones.is_empty());
        let first = self.columns();
        for row in 0..other.rows() {
            let entries = other
                .rows
                .row(row)
                .map(|(column, value)| (first + column, value));
            self.add_row(other.row_lower[row], other.row_upper[row], entries);
        }
        self.cost.extend(other.cost);
        self.lower.extend(other.lower);
        self.upper.extend(other.upper);
        (self.integers).extend(other.integers.iter().map(|column| first + column));
        self.constant += other.constant;
        let usage = other.usage.into_iter();
        Vec::from_iter(usage.map(|(row, column, value)| (row, first + column, value)))
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.cost.len()
    }

    /// The number of the block's own rows.
    pub fn rows(&self) -> usize {
        self.row_lower.len()
    }
}
