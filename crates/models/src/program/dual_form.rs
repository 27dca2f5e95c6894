//! The dual of a linear model whose blocks share a few columns.
//!
//! Copies need a coupling row for each shared column and block. The dual needs one for each shared
//! column, whose price is that column's value: solving it is Benders' method.

use std::sync::Arc;

use levelcut_core::{Settings, Status};
use levelcut_formats::{Decomposition, Model, ModelBuilder, Sense, Variable};

use super::layout::Layout;
use super::{Proof, Solved, Solver, measure};

const INF: f64 = f64::INFINITY;
/// The dual has larger blocks, so it must have this many times fewer coupling rows.
const FEWER_ROWS: usize = 2;

pub(super) struct DualForm {
    /// A row for each of the primal's columns, and a column for each limit that has a multiplier.
    model: Model,
    layout: Arc<Layout>,
    /// The primal row behind each of the first columns. The rest belong to limits of columns.
    rows: Vec<usize>,
    /// The multipliers are counted in this unit, so that tiny costs do not look like rounding error.
    unit: f64,
}

impl DualForm {
    /// The dual of `primal`, if that is likely to be the faster one to solve.
    pub(super) fn if_better(primal: &Solver<'_>) -> Option<Self> {
        let (model, layout) = (primal.model, &primal.layout);
        let is_linear = model.hessian().nonzeros() == 0 && !model.has_integers();
        if layout.ties.is_empty() || !is_linear {
            return None;
        }
        let homes = private_homes(model, layout);
        let coupling_rows = homes.iter().filter(|home| home.is_none()).count();
        if FEWER_ROWS * coupling_rows > layout.coupling_rows() {
            return None;
        }
        let unit = measure::gap_floor(model).log2().floor().max(-60.0).exp2();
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
            layout: dual_layout.into(),
            rows,
            unit,
        })
    }

    pub(super) fn solver(&self) -> Solver<'_> {
        Solver {
            model: &self.model,
            layout: self.layout.clone(),
            patience: None,
            all_duals: true,
        }
    }

    /// The dual's result in the primal's terms. Nothing is taken on trust: point, bound and proof
    /// are all measured on the primal model.
    pub(super) fn reflect(&self, primal: &Solver<'_>, dual: Solved, settings: &Settings) -> Solved {
        let (model, sign) = (primal.model, primal.model.sense().sign());
        let value = |(dual, column): (&Option<f64>, &Variable)| {
            Some(((*dual)? / self.unit).max(column.lower).min(column.upper) + 0.0)
        };
        let point = dual.bound.filter(|_| dual.proof.is_none()).and_then(|_| {
            let values = dual.duals.iter().zip(model.columns()).map(value);
            values.collect::<Option<Vec<f64>>>()
        });
        let multipliers = (dual.primal.as_ref()).map(|values| self.multipliers(model, values));
        let bound = (multipliers.as_ref().zip(point.as_ref()))
            .and_then(|(multipliers, point)| measure::dual_bound(model, multipliers, point))
            .map(|bound| sign * bound + 0.0);
        let objective = point.as_ref().map(|x| measure::objective(model, x));
        let violation = point.as_ref().map(|x| measure::violation(model, x));
        let gap = objective.zip(bound).map(|(a, b)| settings.gap(a, b));
        let proof = self.conflict(model, &dual);
        let holds = |figure: Option<f64>| figure.is_some_and(|figure| figure <= settings.tolerance);
        let status = match dual.status {
            _ if proof.is_some() => Status::Infeasible,
            _ if holds(gap) && holds(violation) => Status::Optimal,
            Status::Optimal | Status::Infeasible | Status::Unbounded => Status::NumericalTrouble,
            status => status,
        };
        let mut duals = vec![None; model.rows().len()];
        if let Some(multipliers) = multipliers {
            let parts = primal.layout.parts.iter();
            let own = parts.filter(|_| primal.all_duals && bound.is_some());
            for &row in own
                .flat_map(|part| &part.rows)
                .chain(&primal.layout.coupling)
            {
                duals[row] = Some(sign * multipliers[row] + 0.0);
            }
        }
        Solved {
            status,
            objective,
            bound,
            gap,
            violation,
            primal: point,
            duals,
            proof,
            blocks: primal.layout.parts.len(),
            coupling_rows: primal.coupling_rows(),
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

    /// A direction in which the dual rises without end weighs the rows that contradict each other.
    fn conflict(&self, primal: &Model, dual: &Solved) -> Option<Proof> {
        let Some(Proof::Direction(direction)) = &dual.proof else {
            return None;
        };
        let weights = self.multipliers(primal, direction);
        let rows = weights.iter().copied().enumerate();
        measure::is_contradiction(primal, &weights).then(|| Proof::Conflict {
            rows: rows.filter(|row| row.1 != 0.0).collect(),
            shared_columns: Vec::new(),
        })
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
