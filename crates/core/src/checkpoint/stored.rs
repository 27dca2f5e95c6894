//! The payload of format 1, in postcard's encoding.
//!
//! These structs are the format: a change to a field's type or place needs a new format number.
//! They share no type with the loop, which is therefore free to change. Whatever no proof
//! rests on goes into the hints.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::identity::Identity;
use crate::bundle::{Bundle, Cut, Group, Share};
use crate::plan::Plan;
use crate::state::State;

/// Named numbers beside the format's own fields. A reader passes over those that it does not know
/// and does without those that it misses, so they can change within a format.
type Hints = BTreeMap<String, Vec<f64>>;

const DISTANCE: &str = "distance";
const NEWTON: &str = "newton";
const ROW_SIZES: &str = "row sizes";
/// The stability centre, then its value if that is finite. Version 0.1.0 wrote none: its bound was
/// the centre's value and had not been through the certifier, so it is proven again on resuming.
const CENTRE: &str = "centre";

#[derive(Serialize, Deserialize)]
pub(super) struct Stored {
    digest: u64,
    iterations: usize,
    domain_cuts: usize,
    bound: Option<f64>,
    prices: Vec<f64>,
    /// Each plan once; the groups name them by position.
    plans: Vec<StoredPlan>,
    /// In the order of their blocks.
    groups: Vec<StoredGroup>,
    hints: Hints,
}

#[derive(Serialize, Deserialize)]
struct StoredPlan {
    cost: f64,
    usage: Vec<(usize, f64)>,
    /// Each nonzero value, after the number of zeros before it.
    values: Vec<(u32, f64)>,
    trailing_zeros: u32,
}

#[derive(Serialize, Deserialize)]
struct StoredGroup {
    /// For each of its blocks, the latest point.
    latest: Vec<Option<usize>>,
    cuts: Vec<StoredCut>,
    rays: Vec<StoredCut>,
}

#[derive(Serialize, Deserialize)]
struct StoredCut {
    /// `(block, weight, plan)` by rising block. The cut is their sum.
    shares: Vec<(usize, f64, usize)>,
    weight: f64,
    is_active: bool,
    idle: u32,
}

/// A checkpoint that has passed all checks.
pub(crate) struct Saved {
    bundle: Bundle,
    stored: Stored,
}

impl Stored {
    pub(super) fn new(identity: Identity, state: &mut State) -> Self {
        let mut table = Table::default();
        let groups = state.bundle.groups.iter();
        let groups = groups.map(|group| table.group(group)).collect();
        let value = Some(state.value).filter(|value| value.is_finite());
        let centre = state.centre.iter().copied().chain(value).collect();
        let sizes = state.scales.sizes().to_vec();
        let mut hints = Hints::from([(CENTRE.to_owned(), centre), (ROW_SIZES.to_owned(), sizes)]);
        hints.extend(state.distance.map(|d| (DISTANCE.to_owned(), vec![d])));
        if state.takes_newton_steps {
            hints.insert(NEWTON.to_owned(), Vec::new());
        }
        if let (name, Some(size), length) = state.rule.pace() {
            hints.insert(name.to_owned(), vec![*size, *length]);
        }
        let proven = state.certifier.bound();
        Self {
            digest: identity.digest,
            iterations: state.iterations,
            domain_cuts: state.domain_cuts,
            bound: proven.map(|proven| proven.0),
            prices: proven.map_or(&state.centre[..], |proven| proven.1).to_vec(),
            plans: table.plans,
            groups,
            hints,
        }
    }

    /// Whether it was saved from this model.
    pub(super) fn is_of(&self, identity: Identity) -> bool {
        let is_proven_again = !self.hints.contains_key(CENTRE);
        self.digest == identity.digest
            || (is_proven_again && self.digest == identity.digest_without_constant)
    }

    /// `None` unless the loop can rely on all of it.
    pub(super) fn check(mut self, identity: Identity) -> Option<Saved> {
        let plans = std::mem::take(&mut self.plans).into_iter();
        let plans: Option<Vec<_>> = plans.map(|plan| plan.restore(identity.rows)).collect();
        let (plans, mut next_block) = (plans?, 0);
        let groups = std::mem::take(&mut self.groups).into_iter().map(|group| {
            let group = group.restore(next_block, &plans)?;
            next_block = group.blocks.end;
            Some(group)
        });
        let groups: Vec<Group> = groups.collect::<Option<_>>()?;
        let (bundle, centre) = (Bundle { groups }, self.hints.get(CENTRE));
        let mut numbers =
            (self.prices.iter().chain(&self.bound)).chain(centre.into_iter().flatten());
        let has_value = self.bound.is_some() || centre.is_some_and(|c| c.len() > identity.rows);
        let is_sound = next_block == identity.blocks
            && self.prices.len() == identity.rows
            && centre.is_none_or(|centre| centre.len() >= identity.rows)
            && numbers.all(|number| number.is_finite())
            && (!has_value || bundle.is_whole());
        is_sound.then_some(Saved {
            bundle,
            stored: self,
        })
    }
}

impl Saved {
    /// Fills a fresh state. Returns false if the saved bound has yet to be proven at the centre.
    pub(crate) fn restore(self, state: &mut State) -> bool {
        let Stored {
            bound,
            prices,
            hints,
            ..
        } = self.stored;
        let is_positive = |value: &f64| value.is_normal() && *value > 0.0;
        state.bundle = self.bundle;
        (state.iterations, state.domain_cuts) = (self.stored.iterations, self.stored.domain_cuts);
        state.distance =
            (hints.get(DISTANCE).and_then(|hint| hint.first().copied())).filter(is_positive);
        state.takes_newton_steps = hints.contains_key(NEWTON);
        (state.scales).recall(hints.get(ROW_SIZES).map_or(&[], Vec::as_slice));
        let (name, size, length) = state.rule.pace();
        if let Some(pace @ [saved_size, saved_length]) = hints.get(name).map(Vec::as_slice)
            && pace.iter().all(is_positive)
        {
            (*size, *length) = (Some(*saved_size), *saved_length);
        }
        let Some(centre) = hints.get(CENTRE) else {
            state.centre = prices;
            return bound.is_none();
        };
        let (centre, value) = centre.split_at(prices.len());
        state.centre = centre.to_vec();
        state.value = value.first().map_or(f64::NEG_INFINITY, |&value| value);
        if let Some(bound) = bound {
            state.certifier.restore_bound(bound, prices);
        }
        true
    }
}

/// The plans stored so far.
#[derive(Default)]
struct Table {
    plans: Vec<StoredPlan>,
    positions: HashMap<*const Plan, usize>,
}

impl Table {
    fn group(&mut self, group: &Group) -> StoredGroup {
        let latest = group.latest.iter();
        StoredGroup {
            latest: latest.map(|plan| Some(self.plan(plan.as_ref()?))).collect(),
            cuts: group.cuts.iter().map(|cut| self.cut(cut)).collect(),
            rays: group.rays.iter().map(|ray| self.cut(ray)).collect(),
        }
    }

    fn cut(&mut self, cut: &Cut) -> StoredCut {
        let share = |share: Share| (share.block, share.weight, self.plan(&share.plan));
        StoredCut {
            shares: cut.shares(1.0).map(share).collect(),
            weight: cut.weight,
            is_active: cut.is_active,
            idle: cut.idle,
        }
    }

    fn plan(&mut self, plan: &Arc<Plan>) -> usize {
        *self.positions.entry(Arc::as_ptr(plan)).or_insert_with(|| {
            self.plans.push(StoredPlan::new(plan));
            self.plans.len() - 1
        })
    }
}

impl StoredPlan {
    fn new(plan: &Plan) -> Self {
        let (mut values, mut zeros) = (Vec::new(), 0);
        for value in plan.values() {
            if value == 0.0 {
                zeros += 1;
            } else {
                values.push((std::mem::take(&mut zeros), value));
            }
        }
        Self {
            cost: plan.cost(),
            usage: plan.usage().collect(),
            values,
            trailing_zeros: zeros,
        }
    }

    fn restore(self, rows: usize) -> Option<Arc<Plan>> {
        let mut values = Vec::new();
        for (zeros, value) in self.values {
            values.resize(values.len() + zeros as usize, 0.0);
            values.push(value);
        }
        values.resize(values.len() + self.trailing_zeros as usize, 0.0);
        let plan = Plan::new(self.cost, self.usage, values);
        plan.fault(rows).is_none().then(|| Arc::new(plan))
    }
}

impl StoredGroup {
    fn restore(self, first_block: usize, plans: &[Arc<Plan>]) -> Option<Group> {
        let mut group = Group::new(first_block..first_block + self.latest.len());
        for (latest, stored) in group.latest.iter_mut().zip(self.latest) {
            if let Some(position) = stored {
                *latest = Some(Arc::clone(plans.get(position)?));
            }
        }
        let blocks = group.blocks.clone();
        let restore = |stored: StoredCut| {
            let share = |&(block, weight, plan): &(usize, f64, usize)| {
                let plan = Arc::clone(plans.get(plan)?);
                (blocks.contains(&block) && weight.is_finite() && weight >= 0.0).then_some(Share {
                    block,
                    weight,
                    plan,
                })
            };
            let shares: Vec<_> = stored.shares.iter().map(share).collect::<Option<_>>()?;
            let mut cut = (!shares.is_empty()).then(|| Cut::sum(shares))?;
            (cut.weight, cut.is_active, cut.idle) = (stored.weight, stored.is_active, stored.idle);
            Some(cut)
        };
        group.cuts = self.cuts.into_iter().map(restore).collect::<Option<_>>()?;
        group.rays = self.rays.into_iter().map(restore).collect::<Option<_>>()?;
        Some(group)
    }
}
