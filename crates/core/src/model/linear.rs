//! The master problem as a linear program over the weights of the plans (the restricted master of
//! Dantzig and Wolfe), solved exactly.
//!
//! Each group's heaviest cut is its reference, and the others enter as differences from it. So a
//! group with one cut adds nothing, and one with two adds a single bounded column.

use std::sync::Arc;

use super::TermValues;
use crate::bundle::{Bundle, Cut, GROUPS_EACH};
use crate::certify::Flatness;
use crate::exact::{Lp, Outcome, Simplex, Sum, Wide};
use crate::parallel;
use crate::plan::Plan;
use crate::solution::Mix;
use crate::stop::Stop;
use crate::terms::Terms;
use crate::tolerances::{ROUNDING, VERTEX_SLOPE};

/// In the mix that the simplex method starts from, a row counts as binding within this share of
/// its terms.
const BINDING: f64 = 1e-7;

/// What a column of the program stands for.
#[derive(Clone, Copy)]
enum Origin {
    Cut { group: usize, cut: usize },
    Ray { group: usize, ray: usize },
    Column(usize),
}

/// What the program minimises.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Objective {
    Cost,
    /// The size of the plans' values, for a feasible point that rounding does not blur.
    Size,
}

/// Where the simplex method starts: the latest mix, and prices near the optimal ones.
#[derive(Clone, Copy)]
pub(crate) struct Start<'a> {
    pub(crate) values: &'a TermValues,
    pub(crate) prices: &'a [f64],
    pub(crate) scales: &'a [f64],
    /// How far the scaled prices are expected to move.
    pub(crate) distance: Option<f64>,
}

pub(crate) struct LinearMaster {
    simplex: Simplex,
    origins: Vec<Origin>,
    references: Vec<usize>,
    /// The power of two by which each coupling row is multiplied.
    factors: Vec<f64>,
    /// For each coupling row, the sum of the sizes of its terms at the start.
    row_terms: Vec<f64>,
    /// The number of rows, those of the groups included.
    rows: usize,
}

/// The power of two nearest to `1 / scale`, which scales a row without rounding error.
pub(super) fn factor_for(scale: &f64) -> f64 {
    (-scale.log2().round()).exp2()
}

impl LinearMaster {
    /// Every group must have a cut.
    pub(crate) fn new(
        bundle: &Bundle,
        terms: &Terms,
        objective: Objective,
        start: Start<'_>,
    ) -> Self {
        let weight = |cut: &Cut| if cut.is_active { cut.weight } else { 0.0 };
        let heaviest = |cuts: &[Cut]| {
            let order = |&a: &usize, &b: &usize| weight(&cuts[a]).total_cmp(&weight(&cuts[b]));
            (0..cuts.len())
                .max_by(order)
                .expect("every group has a cut")
        };
        let references = Vec::from_iter(bundle.groups.iter().map(|group| heaviest(&group.cuts)));
        let factors: Vec<f64> = start.scales.iter().map(factor_for).collect();
        let mut base = vec![Sum::default(); factors.len()];
        for (group, &reference) in bundle.groups.iter().zip(&references) {
            (group.cuts[reference].plan.usage()).for_each(|(row, usage)| base[row].add(usage));
        }
        let shifted = |row: usize, limit: f64| match limit.is_finite() {
            true => Wide::new(limit).less(base[row].wide()) * Wide::new(factors[row]),
            false => Wide::new(limit),
        };
        let limits = terms.slacks().iter().enumerate();
        let limits = limits.map(|(row, own)| (shifted(row, own.lower), shifted(row, own.upper)));
        let large_groups = bundle.groups.iter().filter(|group| group.cuts.len() > 2);
        let convexity = large_groups.map(|_| (Wide::new(f64::NEG_INFINITY), Wide::new(1.0)));
        let limits: Vec<_> = limits.chain(convexity).collect();
        let rows = limits.len();

        let mut builder = Builder {
            lp: Lp::new(limits.iter().copied()),
            factors: &factors,
            origins: Vec::new(),
            values: vec![Wide::ZERO; rows],
            candidates: Vec::new(),
            row_terms: base.iter().map(Sum::size).collect(),
        };
        let cost = |plan: &Plan| match objective {
            Objective::Cost => plan.cost,
            Objective::Size => plan.values().iter().map(|value| value.abs()).sum(),
        };
        let groups = Vec::from_iter(bundle.groups.iter().zip(&references));
        let differences = parallel::map(&groups, GROUPS_EACH, |&(own, &reference)| {
            let from = &own.cuts[reference].plan.usage;
            let others = own.cuts.iter().enumerate().filter(|cut| cut.0 != reference);
            Vec::from_iter(others.map(|(cut, other)| {
                let mut entries = Vec::new();
                other.plan.usage.pairs(from, |row, own, theirs| {
                    entries.push((row, Wide::new(own) - Wide::new(theirs)));
                });
                (cut, other, entries)
            }))
        });
        let mut next_row = factors.len();
        for (group, ((own, &reference), others)) in groups.into_iter().zip(differences).enumerate()
        {
            let total: f64 = own.cuts.iter().map(weight).sum();
            let row = (own.cuts.len() > 2).then_some(next_row);
            next_row += usize::from(row.is_some());
            let from = &own.cuts[reference].plan;
            for (cut, other, mut entries) in others {
                entries.extend(row.map(|row| (row, Wide::new(1.0))));
                let upper = if row.is_some() { f64::INFINITY } else { 1.0 };
                let value = weight(other) / total.max(f64::MIN_POSITIVE);
                let cost = Wide::new(cost(&other.plan)) - Wide::new(cost(from));
                let origin = Origin::Cut { group, cut };
                builder.add(
                    origin,
                    cost,
                    (0.0, upper),
                    (value, other.is_active),
                    entries,
                );
            }
            for (ray, cut) in own.rays.iter().enumerate() {
                // No finite cost bounds such a ray, so it serves only where the costs do not count.
                if cost(&cut.plan) < f64::MAX {
                    let entries = cut.plan.usage().map(|(row, usage)| (row, Wide::new(usage)));
                    let (origin, cost) = (Origin::Ray { group, ray }, Wide::new(cost(&cut.plan)));
                    let start = (weight(cut), cut.is_active);
                    builder.add(origin, cost, (0.0, f64::INFINITY), start, entries.collect());
                }
            }
        }
        for (index, column) in terms.columns[..terms.own].iter().enumerate() {
            let latest = start.values.active.get(index).filter(|v| v.is_finite());
            let value = match objective {
                Objective::Cost => latest.map_or(column.rest(), |&value| value),
                Objective::Size => column.rest(),
            };
            let value = value.max(column.lower).min(column.upper);
            let is_inside = column.lower < value && value < column.upper;
            let cost = Wide::new(f64::from(objective == Objective::Cost) * column.cost);
            let entries = column.entries.iter().map(|(row, e)| (row, Wide::new(e)));
            let (origin, limits) = (Origin::Column(index), (column.lower, column.upper));
            builder.add(origin, cost, limits, (value, is_inside), entries.collect());
        }

        let Builder {
            mut lp,
            origins,
            mut values,
            candidates,
            row_terms,
            ..
        } = builder;
        let mut slack_rows = Vec::new();
        for (row, &(lower, upper)) in limits.iter().enumerate() {
            let room = factors
                .get(row)
                .map_or(0.0, |by| BINDING * by * row_terms[row]);
            let activity = values[row].rounded();
            if activity <= lower.rounded() + room {
                values[row] = lower;
            } else if activity >= upper.rounded() - room {
                values[row] = upper;
            } else {
                slack_rows.push(row);
            }
            // The cost of a fixed activity is a constant, and is the row's price while it is basic.
            if lower == upper && objective == Objective::Cost {
                let price = -start.prices[row] / factors[row];
                lp.set_cost(row, Wide::new(price), 0.0);
            }
        }
        slack_rows.extend(candidates);
        let negligible = Flatness::new(VERTEX_SLOPE, terms.least_cost).most();
        let mut simplex = Simplex::new(lp, values, &slack_rows, negligible);
        if let Some(distance) = start.distance.filter(|_| objective == Objective::Cost) {
            simplex = simplex.with_penalty(distance);
        }
        Self {
            simplex,
            origins,
            references,
            factors,
            row_terms,
            rows,
        }
    }

    /// Pivots on. An infeasibility that rounding of the plans explains is accepted, and if
    /// `is_lenient` so is any other.
    pub(crate) fn solve(&mut self, most_work: usize, stop: &Stop<'_>, is_lenient: bool) -> Outcome {
        let outcome = self.simplex.run(most_work, stop);
        if outcome != Outcome::Infeasible {
            return outcome;
        }
        let weights = self.prices().into_iter().zip(&self.row_terms);
        let terms: f64 = weights.map(|(weight, terms)| weight.abs() * terms).sum();
        if is_lenient || self.simplex.infeasibility() <= ROUNDING * terms {
            self.simplex.accept_point();
            return self.simplex.run(most_work, stop);
        }
        outcome
    }

    pub(crate) fn simplex(&mut self) -> &mut Simplex {
        &mut self.simplex
    }

    /// The duals of the coupling rows: optimal prices, or Farkas multipliers.
    pub(crate) fn prices(&self) -> Vec<f64> {
        let duals = self.simplex.duals().iter().zip(&self.factors);
        duals.map(|(dual, by)| dual.rounded() * by + 0.0).collect()
    }

    /// Writes the weights on the cuts of the bundle from which the program was built.
    pub(crate) fn weigh(&self, bundle: &mut Bundle, terms: &Terms) -> TermValues {
        let mut is_basic = vec![false; self.simplex.values().len()];
        (self.simplex.basis().iter()).for_each(|&basic| is_basic[basic] = true);
        let set = |cut: &mut Cut, weight: f64, is_basic: bool| {
            (cut.weight, cut.is_active) = (weight.max(0.0), is_basic || weight > 0.0);
        };
        let mut rest = vec![Wide::new(1.0); bundle.groups.len()];
        let mut columns = vec![0.0; terms.own];
        let rays = bundle.groups.iter_mut().flat_map(|group| &mut group.rays);
        rays.for_each(|ray| set(ray, 0.0, false));
        for (variable, origin) in (self.rows..).zip(&self.origins) {
            let (value, is_basic) = (self.simplex.values()[variable], is_basic[variable]);
            match *origin {
                Origin::Cut { group, cut } => {
                    rest[group] = rest[group].less(value);
                    set(
                        &mut bundle.groups[group].cuts[cut],
                        value.rounded(),
                        is_basic,
                    );
                }
                Origin::Ray { group, ray } => {
                    set(
                        &mut bundle.groups[group].rays[ray],
                        value.rounded(),
                        is_basic,
                    );
                }
                Origin::Column(index) => columns[index] = value.rounded(),
            }
        }
        for ((group, &reference), rest) in bundle.groups.iter_mut().zip(&self.references).zip(rest)
        {
            set(&mut group.cuts[reference], rest.rounded(), false);
        }
        TermValues {
            all: columns.clone(),
            active: columns,
        }
    }

    /// A ray of the program as rays of each block and a change of each master column.
    pub(crate) fn direction(
        &self,
        edge: &[(usize, Wide)],
        bundle: &Bundle,
        terms: &Terms,
    ) -> (Vec<Mix>, Vec<f64>) {
        let (mut blocks, mut columns) =
            (vec![Mix::default(); bundle.blocks()], vec![0.0; terms.own]);
        for &(variable, rate) in edge.iter().filter(|edge| edge.0 >= self.rows) {
            match self.origins[variable - self.rows] {
                Origin::Ray { group, ray } if rate > Wide::ZERO => {
                    let cut = &bundle.groups[group].rays[ray];
                    (blocks[cut.block].rays).push((rate.rounded(), Arc::clone(&cut.plan)));
                }
                Origin::Column(index) => columns[index] = rate.rounded(),
                _ => {}
            }
        }
        (blocks, columns)
    }
}

/// Collects the columns, and the activity that their starting values give each row.
struct Builder<'a> {
    lp: Lp,
    factors: &'a [f64],
    origins: Vec<Origin>,
    values: Vec<Wide>,
    candidates: Vec<usize>,
    row_terms: Vec<f64>,
}

impl Builder<'_> {
    fn add(
        &mut self,
        origin: Origin,
        cost: Wide,
        (lower, upper): (f64, f64),
        (value, is_basic): (f64, bool),
        mut entries: Vec<(usize, Wide)>,
    ) {
        for (row, entry) in &mut entries {
            if let Some(&factor) = self.factors.get(*row) {
                self.row_terms[*row] += value.abs() * entry.size();
                *entry = entry.scaled(factor);
            }
            if value != 0.0 {
                self.values[*row] += *entry * Wide::new(value);
            }
        }
        let variable = self.lp.add_column(lower, upper, entries);
        self.lp.set_cost(variable, cost, cost.size());
        self.origins.push(origin);
        self.values.push(Wide::new(value));
        self.candidates.extend(is_basic.then_some(variable));
    }
}
