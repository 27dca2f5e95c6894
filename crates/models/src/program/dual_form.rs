//! The dual of a linear model whose blocks share a few columns.
//!
//! Copies need a coupling row for each shared column and block. The dual needs one for each shared
//! column, whose price is that column's value: solving it is Benders' method.

use levelcut_core::{Progress, Settings};
use levelcut_formats::{Decomposition, Model, ModelBuilder, Sense, Variable};

use super::layout::Layout;
use super::measure;
use super::solution::{Proof, Solved};
use super::translate::standard;

const INF: f64 = f64::INFINITY;
/// The dual has larger blocks, so it must have this many times fewer coupling rows.
const FEWER_ROWS: usize = 2;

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
    /// The dual of `model`, if that is likely to be the faster one to solve.
    pub(super) fn if_better(model: &Model, layout: &Layout) -> Option<Self> {
        let is_linear = model.hessian().nonzeros() == 0 && !model.has_integers();
        if layout.ties.is_empty() || !is_linear {
            return None;
        }
        let homes = private_homes(model, layout);
        let coupling_rows = homes.iter().filter(|home| home.is_none()).count();
        if FEWER_ROWS * coupling_rows > layout.coupling_rows() {
            return None;
        }
        let costs = model.columns().iter().map(|column| column.cost.abs());
        let largest_cost = Some(costs.fold(0.0, f64::max))
            .filter(|&cost| cost > 0.0)
            .unwrap_or(1.0);
        let unit = largest_cost.min(1.0).log2().floor().max(-60.0).exp2();
        let (dual, rows) = dualise(model, unit);
        let dual = dual.build().ok()?;
        let mut dual_layout = Layout::new(&dual, &Decomposition::from_rows(homes.iter().copied()));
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

    /// The dual's result in the primal's terms. Nothing is taken on trust: point, bound and proof
    /// are all measured on the primal model.
    pub(super) fn reflect(
        &self,
        (model, layout): (&Model, &Layout),
        dual: Solved,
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
        let (point, bound) = rayon::join(
            || primal.as_ref().map(|x| measure::measure(model, x)),
            || measure::dual_bound(model, multipliers.as_ref()?, primal.as_ref()?),
        );
        let bound = bound.map(|bound| sign * bound + 0.0);
        // A direction in which the dual rises without end weighs the rows that contradict each other.
        let farkas = match &dual.proof {
            Some(Proof::Direction(direction)) => Some(self.multipliers(model, direction)),
            _ => None,
        };
        let farkas =
            farkas.and_then(|mut rows| measure::is_farkas(model, &mut rows).then_some(rows));
        let status = standard.confirm_dual(dual.status, farkas.is_some(), point.as_ref(), bound);
        let mut duals = vec![None; model.rows().len()];
        if let Some(multipliers) = multipliers {
            let own = layout.parts.iter().filter(|_| all_duals && bound.is_some());
            for &row in own.flat_map(|part| &part.rows).chain(&layout.coupling) {
                duals[row] = Some(sign * multipliers[row] + 0.0);
            }
        }
        let conflict = |rows: &Vec<f64>| Proof::Conflict {
            rows: (rows.iter().copied().enumerate().filter(|row| row.1 != 0.0)).collect(),
            shared_columns: Vec::new(),
        };
        Solved {
            status,
            objective: point.map(|point| point.objective),
            bound,
            gap: (point.zip(bound)).map(|(point, bound)| standard.gap(&point, bound)),
            violation: point.map(|point| point.violation.relative),
            primal,
            duals,
            proof: farkas.as_ref().map(conflict),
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

/// The progress on the dual in the primal's terms: its bound is the value of a feasible point. The
/// primal's own bound is certified only at the end.
pub(super) fn mirror(mut progress: Progress) -> Progress {
    progress.objective = progress.bound.take().map(|value| -value);
    (progress.gap, progress.violation) = (None, None);
    progress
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
    (0..model.columns().len()).map(home).collect()
}

/// The dual of the model as one to minimise, and the row behind each of its first columns.
fn dualise(model: &Model, unit: f64) -> (ModelBuilder, Vec<usize>) {
    let (mut dual, sign) = (Model::builder(), model.sense().sign());
    dual.set_sense(Sense::Maximise);
    dual.add_constant(sign * model.constant());
    let (mut rows, mut starts) = (Vec::new(), vec![0]);
    for (row, limits) in model.rows().iter().enumerate() {
        for (limit, least, most) in sides(limits.lower, limits.upper) {
            dual.add_column(unit * limit, least, most);
            rows.push(row);
        }
        starts.push(rows.len());
    }
    for (column, variable) in model.columns().iter().enumerate() {
        let cost = sign * variable.cost / unit;
        // The multiplier of a limit of zero earns nothing, and is the row's slack.
        let (mut lower, mut upper) = (cost, cost);
        for (limit, least, most) in sides(variable.lower, variable.upper) {
            if limit == 0.0 {
                (lower, upper) = (lower - most, upper - least);
            } else {
                let multiplier = dual.add_column(unit * limit, least, most);
                dual.add_entry(column, multiplier, 1.0);
            }
        }
        let entries = model.matrix().column(column).flat_map(|(row, value)| {
            (starts[row]..starts[row + 1]).map(move |multiplier| (multiplier, value))
        });
        dual.add_row(lower, upper, entries);
    }
    (dual, rows)
}

/// Each finite limit with the range of its multiplier. An equation has a single, free one.
fn sides(lower: f64, upper: f64) -> impl Iterator<Item = (f64, f64, f64)> {
    let sides = match lower == upper {
        true => [Some((lower, -INF, INF)), None],
        false => [Some((lower, 0.0, INF)), Some((upper, -INF, 0.0))],
    };
    sides
        .into_iter()
        .flatten()
        .filter(|side| side.0.is_finite())
}
