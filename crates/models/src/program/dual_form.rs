//! The dual of a linear model whose blocks share a few columns.
//!
//! Copies need a coupling row for each shared column and block. The dual needs one for each shared
//! column, whose price is that column's value: solving it is Benders' method.

use levelcut_core::Settings;
use levelcut_core::parallel::prelude::*;
use levelcut_formats::{Decomposition, Model, ModelBuilder, Partition, Sense, Variable};

use super::benders_bound::{BendersBound, least_cost_of};
use super::layout::Layout;
use super::measure;
use super::multipliers::{cost_unit, dual_row, sides};
use super::solution::{Proof, Solved};
use super::translate::standard;

/// The dual has larger blocks, so it must have this many times fewer coupling rows.
const FEWER_ROWS: usize = 2;
/// With more coupling rows than this, dense cuts make the master dearer than the blocks.
pub(super) const MANY_ROWS: usize = 256;
/// Blocks are then divided if they have this many independent pieces on average.
pub(super) const MANY_PIECES: usize = 8;
/// With so many entries in the whole model, a pass is dear beside a master problem.
pub(super) const MANY_ENTRIES: usize = 200_000;

pub(super) struct DualForm {
    /// A row for each of the primal's columns, and a column for each limit that has a multiplier.
    pub(super) model: Model,
    pub(super) layout: Layout,
    /// The primal row behind each of the first columns. The rest belong to limits of columns.
    rows: Vec<usize>,
    /// The multipliers are counted in this unit, so that tiny costs do not look like rounding error.
    unit: f64,
}

impl DualForm {
    /// The dual of `model`, if that is likely to be the faster one to solve. If it `may_divide`,
    /// blocks that fall into many independent pieces give a cut for each. Runs on the rayon pool that it is called from.
    pub(super) fn if_better(model: &Model, layout: &Layout, may_divide: bool) -> Option<Self> {
        let is_linear = model.hessian().nonzeros() == 0 && !model.has_integers();
        if layout.ties.is_empty() || !is_linear {
            return None;
        }
        let homes = private_homes(model, layout);
        let coupling_rows = homes.iter().filter(|home| home.is_none()).count();
        if FEWER_ROWS * coupling_rows > layout.coupling_rows() {
            return None;
        }
        let unit = cost_unit(model.columns().iter().map(|column| column.cost));
        let blocks = layout.parts.len();
        let build = || {
            let (dual, rows) = dualise(model, unit);
            (dual.build(), rows)
        };
        let split = || {
            let pieces =
                (may_divide && coupling_rows > MANY_ROWS).then(|| pieces(model, &homes, blocks));
            Decomposition::from_rows(pieces.flatten().unwrap_or_else(|| homes.clone()))
        };
        let ((dual, rows), decomposition) = levelcut_core::parallel::join(build, split);
        let dual = dual.ok()?;
        let mut dual_layout = Layout::new(&dual, &decomposition);
        dual_layout.primal_least_cost = measure::least_coefficient(model).map(|cost| cost / unit);
        for part in &mut dual_layout.parts {
            if let Some(home) = part.rows.first().and_then(|&column| homes[column]) {
                part.name.clone_from(&layout.parts[home].name);
            }
        }
        Some(Self {
            model: dual,
            layout: dual_layout,
            rows,
            unit,
        })
    }

    /// What turns the engine's mixes into bounds on the primal `model`.
    pub(super) fn bound(&self, model: &Model, settings: &Settings) -> BendersBound {
        let (shared, sign) = (&self.layout.coupling, model.sense().sign());
        let others = (model.columns().iter().enumerate())
            .filter(|(column, _)| shared.binary_search(column).is_err());
        let least = others.map(|(_, own)| least_cost_of(sign * own.cost, own.lower, own.upper));
        let floor = sign * model.constant() + least.sum::<f64>();
        BendersBound::new(
            model,
            shared,
            floor,
            (1.0, self.unit),
            standard(model, settings),
        )
    }

    /// The dual's result in the primal's terms. Nothing is taken on trust: point, bound and proof
    /// are all measured on the primal model.
    pub(super) fn reflect(
        &self,
        (model, layout): (&Model, &Layout),
        (dual, known_bound): (Solved, Option<f64>),
        settings: &Settings,
        all_duals: bool,
    ) -> Solved {
        let (sign, standard) = (model.sense().sign(), standard(model, settings));
        let value = |(dual, column): (&Option<f64>, &Variable)| {
            Some(((*dual)? / self.unit).max(column.lower).min(column.upper) + 0.0)
        };
        let primal = dual.bound.and_then(|_| {
            let values = dual.duals.iter().zip(model.columns()).map(value);
            values.collect::<Option<Vec<f64>>>()
        });
        let multipliers = (dual.primal.as_ref()).map(|values| self.multipliers(model, values));
        let (point, bound) = levelcut_core::parallel::join(
            || primal.as_ref().map(|x| measure::measure(model, x)),
            || measure::dual_bound(model, multipliers.as_ref()?, primal.as_ref()?),
        );
        // A direction in which the dual rises without end weighs the rows that contradict each other.
        let farkas = match &dual.proof {
            Some(Proof::Direction(direction)) => Some(self.multipliers(model, direction)),
            _ => None,
        };
        let farkas =
            farkas.and_then(|mut rows| measure::is_farkas(model, &mut rows).then_some(rows));
        let bound = bound.into_iter().chain(known_bound).reduce(f64::max);
        let bound = bound
            .filter(|_| farkas.is_none())
            .map(|bound| sign * bound + 0.0);
        let status = standard.confirm_dual(dual.status, farkas.is_some(), point.as_ref(), bound);
        let mut duals = vec![None; model.rows().len()];
        if let Some(multipliers) = multipliers {
            let own = layout.parts.iter().filter(|_| all_duals && bound.is_some());
            for &row in own.flat_map(|part| &part.rows).chain(&layout.coupling) {
                duals[row] = Some(sign * multipliers[row] + 0.0);
            }
        }
        Solved {
            status,
            objective: point.map(|point| point.objective),
            bound,
            gap: (point.zip(bound)).map(|(point, bound)| standard.gap(&point, bound)),
            violation: point.map(|point| point.violation.relative),
            primal,
            duals,
            proof: farkas.as_deref().map(Proof::conflict),
            farkas,
            trouble: None,
            blocks: layout.parts.len(),
            coupling_rows: layout.coupling_rows(),
            ..dual
        }
    }

    /// One multiplier for each of the primal's rows, from values of the dual's columns.
    fn multipliers(&self, primal: &Model, values: &[f64]) -> Vec<f64> {
        let mut multipliers = vec![0.0; primal.rows().len()];
        for (&row, value) in self.rows.iter().zip(values) {
            multipliers[row] += self.unit * value;
        }
        multipliers
    }
}

/// For each column, the block that alone has a use for it.
fn private_homes(model: &Model, layout: &Layout) -> Vec<Option<usize>> {
    let mut of_row = vec![None; model.rows().len()];
    for (index, part) in layout.parts.iter().enumerate() {
        part.rows.iter().for_each(|&row| of_row[row] = Some(index));
    }
    let home = |column| {
        let homes = model.matrix().column(column).map(|(row, _)| of_row[row]);
        homes.reduce(|a, b| a.filter(|_| a == b)).flatten()
    };
    (0..model.columns().len())
        .into_par_iter()
        .map(home)
        .collect()
}

/// For each column with a home, the piece of its block: the columns that the block's rows join.
/// A piece's cut touches only the shared columns in its own rows, so the master becomes sparse.
/// `None` unless there are many pieces.
fn pieces(model: &Model, homes: &[Option<usize>], blocks: usize) -> Option<Vec<Option<usize>>> {
    let (mut partition, mut firsts) = (Partition::new(homes.len()), vec![None; model.rows().len()]);
    for column in (0..homes.len()).filter(|&column| homes[column].is_some()) {
        for (row, _) in model.matrix().column(column) {
            partition.join(*firsts[row].get_or_insert(column), column);
        }
    }
    let labels = Vec::from_iter((0..homes.len()).map(|j| homes[j].map(|_| partition.root(j))));
    let count = (0..homes.len()).filter(|&j| labels[j] == Some(j)).count();
    (count >= MANY_PIECES * blocks).then_some(labels)
}

/// The dual of the model as one to minimise, and the row behind each of its first columns.
fn dualise(model: &Model, unit: f64) -> (ModelBuilder, Vec<usize>) {
    let (mut dual, sign) = (Model::builder(), model.sense().sign());
    dual.set_sense(Sense::Maximise);
    dual.add_constant(sign * model.constant());
    let (mut rows, mut starts) = (Vec::new(), vec![0]);
    for (row, limits) in model.rows().iter().enumerate() {
        for side in sides(limits.lower, limits.upper) {
            dual.add_column(unit * side.limit, side.least, side.most);
            rows.push(row);
        }
        starts.push(rows.len());
    }
    for (column, variable) in model.columns().iter().enumerate() {
        let ((lower, upper), sides) =
            dual_row(sign * variable.cost / unit, variable.lower, variable.upper);
        for side in sides {
            let multiplier = dual.add_column(unit * side.limit, side.least, side.most);
            dual.add_entry(column, multiplier, 1.0);
        }
        let entries = model.matrix().column(column).flat_map(|(row, value)| {
            (starts[row]..starts[row + 1]).map(move |multiplier| (multiplier, value))
        });
        dual.add_row(lower, upper, entries);
    }
    (dual, rows)
}
