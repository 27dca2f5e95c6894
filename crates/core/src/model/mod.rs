//! The cuts and the exact terms as a master problem around a centre, and the way back from its
//! multipliers to weights on plans.

mod cut_sets;
mod linear;
mod projection;

use crate::bundle::{Bundle, Cut, GROUPS_EACH, Group};
use crate::chunks;
use crate::master::{CutSet, Kind, Master, MasterStep};
use crate::parallel::prelude::*;
use crate::terms::{Terms, Value};
use crate::vector::add_scaled;

pub(crate) use linear::{LinearMaster, Objective, Start};
pub(crate) use projection::{Projection, project};

use cut_sets::{Scratch, best_cut, choice, domain_cut};

/// Where a model is built.
#[derive(Clone, Copy)]
pub(crate) struct Centre<'a> {
    pub(crate) prices: &'a [f64],
    pub(crate) cost_weight: f64,
    pub(crate) scales: &'a [f64],
    /// Whether the blocks are known to be bounded there, so that a domain cut can seem to exclude
    /// it by rounding error alone.
    pub(crate) is_inside: bool,
}

/// What the weights of a cut set belong to.
#[derive(Clone, Copy, Debug)]
enum Owner {
    /// The reference cut of a group, then its other cuts in order.
    Group(usize),
    /// A weight of 1 is `amount` of this ray.
    Ray {
        group: usize,
        ray: usize,
        amount: f64,
    },
    /// A weight of 1 moves this term by `amount`.
    Side { term: usize, amount: f64 },
}

pub(crate) struct CutModel {
    pub(crate) master: Master,
    /// For each group, the position of its best cut at the centre.
    pub(crate) references: Vec<usize>,
    /// The value of those cuts at the centre.
    pub(crate) blocks_value: f64,
    /// The value of the whole model at the centre.
    pub(crate) value: Value,
    owners: Vec<Owner>,
    /// The value of each term from which its sides lead away.
    bases: Vec<f64>,
}

/// The values of the terms at a master's solution.
#[derive(Clone, Debug, Default)]
pub(crate) struct TermValues {
    pub(crate) all: Vec<f64>,
    /// Counting the active weights alone.
    pub(crate) active: Vec<f64>,
}

impl CutModel {
    /// The whole model. Every group must have a cut.
    pub(crate) fn new(bundle: &Bundle, terms: &Terms, centre: Centre<'_>) -> Self {
        let rows = centre.prices.len();
        let build = |scratch: &mut Scratch, group: &Group| {
            let (reference, value) = best_cut(group, centre);
            (reference, value, choice(group, reference, centre, scratch))
        };
        let groups = bundle.groups.par_iter().with_min_len(GROUPS_EACH);
        let built: Vec<_> = groups.map_init(|| Scratch::new(rows), build).collect();

        let mut model = Self::empty(terms, rows);
        for (group, (reference, value, cut_set)) in built.into_iter().enumerate() {
            model.references.push(reference);
            model.value.add(value);
            if let Some(cut_set) = cut_set {
                model.push(Owner::Group(group), cut_set);
            }
        }
        model.blocks_value = model.value.sum;
        let add = |sum: &mut Vec<f64>, index: usize, group: &Group| {
            group.cuts[model.references[index]]
                .plan
                .usage
                .add_to(1.0, sum)
        };
        model.master.base = chunks::fold(
            &bundle.groups,
            rows,
            || vec![0.0; rows],
            add,
            |total, sum| add_scaled(total, 1.0, &sum),
        );
        model.add_finite_sides(terms, centre);
        model
            .master
            .base
            .iter_mut()
            .zip(centre.scales)
            .for_each(|(usage, scale)| *usage /= scale);
        model.add_domain(bundle, terms, centre);
        model
    }

    /// Takes the rows that are `asleep` out of the master, with the cut sets that use no others.
    pub(crate) fn leave_out(&mut self, asleep: &[bool]) {
        let awake = || (0..asleep.len()).filter(|&row| !asleep[row]);
        let mut numbers = vec![None; asleep.len()];
        awake()
            .zip(0..)
            .for_each(|(row, number)| numbers[row] = Some(number));
        self.master.base = awake().map(|row| self.master.base[row]).collect();
        let part = |(cut_set, &owner): (&CutSet, &Owner)| {
            let part = cut_set.part(&(0..cut_set.errors.len()).collect::<Vec<_>>(), |row| {
                numbers[row as usize]
            });
            (!part.rows.is_empty()).then_some((part, owner))
        };
        let cut_sets = self.master.cut_sets.par_iter().zip(&self.owners);
        (self.master.cut_sets, self.owners) =
            cut_sets.with_min_len(GROUPS_EACH).filter_map(part).unzip();
    }

    /// The domain cuts alone.
    pub(crate) fn of_domain(bundle: &Bundle, terms: &Terms, centre: Centre<'_>) -> Self {
        let mut model = Self::empty(terms, centre.prices.len());
        model.add_domain(bundle, terms, centre);
        model
    }

    fn empty(terms: &Terms, rows: usize) -> Self {
        Self {
            master: Master {
                base: vec![0.0; rows],
                cut_sets: Vec::new(),
            },
            references: Vec::new(),
            blocks_value: 0.0,
            value: Value::default(),
            owners: Vec::new(),
            bases: vec![0.0; terms.columns.len()],
        }
    }

    fn push(&mut self, owner: Owner, cut_set: CutSet) {
        self.owners.push(owner);
        self.master.cut_sets.push(cut_set);
    }

    fn add_finite_sides(&mut self, terms: &Terms, centre: Centre<'_>) {
        self.value.add(centre.cost_weight * terms.constant);
        for (term, column) in terms.columns.iter().enumerate() {
            let reduced_cost = centre.cost_weight * column.cost - column.entries.dot(centre.prices);
            // A term that nothing drives starts near zero, so that a huge idle limit stays out of the sums.
            let base = column.best(reduced_cost).unwrap_or(column.rest());
            self.bases[term] = base;
            self.value.add(reduced_cost * base);
            column.entries.add_to(base, &mut self.master.base);
            for amount in [column.lower - base, column.upper - base] {
                if amount != 0.0 && amount.is_finite() {
                    let entries = column
                        .entries
                        .iter()
                        .map(|(row, entry)| (row, amount * entry / centre.scales[row]));
                    self.push(
                        Owner::Side { term, amount },
                        CutSet::single(Kind::Choice, amount * reduced_cost, entries),
                    );
                }
            }
        }
    }

    fn add_domain(&mut self, bundle: &Bundle, terms: &Terms, centre: Centre<'_>) {
        let length = centre
            .prices
            .iter()
            .zip(centre.scales)
            .fold(0.0, |most, (price, scale)| (price * scale).abs().max(most));
        for (term, column) in terms.columns.iter().enumerate() {
            for limit in [column.lower, column.upper]
                .into_iter()
                .filter(|limit| limit.is_infinite())
            {
                if let Some((amount, cut_set)) =
                    domain_cut(limit.signum(), column.cost, &column.entries, centre, length)
                {
                    self.push(Owner::Side { term, amount }, cut_set);
                }
            }
        }
        let of_group = |(group, own): (usize, &Group)| {
            let build = |(ray, cut): (usize, &Cut)| {
                let (amount, cut_set) =
                    domain_cut(1.0, cut.plan.cost, &cut.plan.usage, centre, length)?;
                Some((Owner::Ray { group, ray, amount }, cut_set))
            };
            own.rays
                .iter()
                .enumerate()
                .filter_map(build)
                .collect::<Vec<_>>()
        };
        let groups = bundle
            .groups
            .par_iter()
            .enumerate()
            .with_min_len(GROUPS_EACH);
        let rays: Vec<_> = groups.flat_map_iter(of_group).collect();
        rays.into_iter()
            .for_each(|(owner, cut_set)| self.push(owner, cut_set));
    }

    /// For each row of the master, how far the blocks' plans lie from their mix at these weights.
    pub(crate) fn spreads(&self, step: &MasterStep) -> Vec<f64> {
        let mut squares = vec![0.0; self.master.base.len()];
        let mut weights = step.weights.as_slice();
        for (owner, cut_set) in self.owners.iter().zip(&self.master.cut_sets) {
            let own;
            (own, weights) = weights.split_at(cut_set.len());
            if matches!(owner, Owner::Group(_)) {
                cut_set.add_variance(own, &mut squares);
            }
        }
        squares.into_iter().map(f64::sqrt).collect()
    }

    /// Writes the step's weights on the cuts of the bundle from which the model was built.
    pub(crate) fn weigh(&self, step: &MasterStep, bundle: &mut Bundle) -> TermValues {
        let set = |cut: &mut Cut, weight: f64, is_active: bool| {
            (cut.weight, cut.is_active) = (weight.max(0.0), is_active)
        };
        let groups = bundle.groups.par_iter_mut().enumerate();
        groups
            .with_min_len(8 * GROUPS_EACH)
            .for_each(|(index, group)| {
                group
                    .cuts
                    .iter_mut()
                    .chain(&mut group.rays)
                    .for_each(|cut| set(cut, 0.0, false));
                if let Some(&reference) = self.references.get(index) {
                    set(&mut group.cuts[reference], 1.0, true);
                }
            });
        let mut values = TermValues {
            all: self.bases.clone(),
            active: self.bases.clone(),
        };
        let mut start = 0;
        for (owner, cut_set) in self.owners.iter().zip(&self.master.cut_sets) {
            let span = start..start + cut_set.len();
            let (last, weights, active) = (span.end - 1, &step.weights, &step.active);
            start = span.end;
            match *owner {
                Owner::Group(group) => {
                    let (cuts, reference) =
                        (&mut bundle.groups[group].cuts, self.references[group]);
                    let order = [reference]
                        .into_iter()
                        .chain((0..cuts.len()).filter(|&cut| cut != reference));
                    // A weight of more than an even share is never noise, so each group keeps one.
                    let even = 0.5 / span.len() as f64;
                    order.zip(span).for_each(|(cut, k)| {
                        set(&mut cuts[cut], weights[k], active[k] || weights[k] >= even)
                    });
                }
                Owner::Ray { group, ray, amount } => set(
                    &mut bundle.groups[group].rays[ray],
                    amount * weights[last],
                    active[last],
                ),
                Owner::Side { term, amount } => {
                    values.all[term] += amount * weights[last];
                    if active[last] {
                        values.active[term] += amount
                            * if active[span.start] {
                                weights[last]
                            } else {
                                1.0
                            };
                    }
                }
            }
        }
        values
    }
}
