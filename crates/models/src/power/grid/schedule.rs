//! A grid's schedule, by the integer search. Each of its nodes is a solve of the same [`Hull`].

use std::sync::Arc;

use levelcut_blocks::{
    Candidate, Guide, Node, NodeTask, Relaxation, Relaxed, Restrictions, Run, Search,
};
use levelcut_core::{Error, Limit, Mix, Plan, Settings, Status};
use rayon::ThreadPool;

use super::hull::Hull;
use super::point::{Point, Weighted};
use super::record::{Purpose, Target};
use super::rounding;
use super::rows::Row;

/// A node that needs more passes than this goes on with what it has, unless it may be a schedule.
const MOST_ROUGH_PASSES: usize = 30;
const MOST_FINE_PASSES: usize = 200;
/// Without a gap to prove, the search may do so many times the work of the prices, and at least this
/// much. It ends before that once this gap is proven.
const ROOTS: usize = 25;
const LEAST_WORK: usize = 3_000_000;
const GOOD_ENOUGH: f64 = 5e-4;
/// While it has no schedule, it may do so many times as much.
const WITHOUT_SCHEDULE: usize = 8;
/// The search's own rule of effort gives a wide gap several times the work, but a grid's gap is
/// mostly its own and would never close. So it gets this effort, which no real work uses up, and a
/// node that ends the allowance reports this work, which does.
const ENDLESS_EFFORT: f64 = 1e5;
const EXHAUSTING_WORK: usize = 1 << 44;
/// In a rough solve, a plan with less weight than this is the master's error.
const SLIVER: f64 = 1e-3;

struct Nodes<'h, 'a> {
    hull: &'h mut Hull<'a>,
    settings: &'h Settings,
    pool: Arc<ThreadPool>,
    /// The solve without any limits, until the search has asked for it.
    root: Option<Relaxed>,
    /// The limits that each plant is under.
    limits: Vec<Vec<Limit>>,
    /// The work of all nodes so far, and what is allowed if no gap has to be proven.
    work: usize,
    allowance: Option<usize>,
    has_schedule: bool,
}

/// What goes with a node.
struct Kept {
    /// The rows with its prices, from which its children start.
    rows: Vec<Vec<Row>>,
    /// Its point, if that is a schedule.
    schedule: Option<Point>,
}

/// Searches from `root`, the point of the hull's latest solve. Returns the best schedule, if any was
/// found, with the search's bound and whether that proves its gap.
pub(super) fn find(
    hull: &mut Hull<'_>,
    root: Point,
    gap: Option<f64>,
    settings: &Settings,
    run: &mut Run<'_>,
) -> Result<Option<(Point, Option<f64>, bool)>, Error> {
    let mut nodes = Nodes {
        limits: vec![Vec::new(); hull.members.len()],
        work: 0,
        allowance: gap
            .is_none()
            .then(|| LEAST_WORK.max(ROOTS * hull.record.work)),
        has_schedule: false,
        hull,
        settings,
        pool: run.pool(settings)?,
        root: None,
    };
    let mut root = nodes.relaxed(Status::Optimal, Some(root), false);
    root.work = 0;
    nodes.root = Some(root);
    let search = match gap {
        Some(gap) => Search::new().with_gap(gap),
        None => Search::new()
            .with_gap(GOOD_ENOUGH)
            .with_effort(ENDLESS_EFFORT),
    };
    let searched = search.on(&mut nodes, settings, run)?;
    let payload = searched.best.and_then(|best| best.payload);
    let schedule = payload.and_then(|kept| kept.downcast_ref::<Kept>()?.schedule.clone());
    Ok(schedule.map(|schedule| (schedule, searched.bound, searched.status == Status::Optimal)))
}

impl Nodes<'_, '_> {
    /// The result of the hull's latest solve, in the search's terms. A plan's values are its modes,
    /// and its usage is what it earns in each period, at a price of 1.
    fn relaxed(&self, status: Status, point: Option<Point>, is_fine: bool) -> Relaxed {
        let (hull, market) = (&*self.hull, self.hull.market);
        let mut relaxed = Relaxed::bounded(match (status, &hull.centre) {
            (Status::Infeasible, _) => f64::INFINITY,
            (_, centre) => centre
                .as_ref()
                .map_or(f64::NEG_INFINITY, |centre| centre.value),
        });
        (relaxed.iterations, relaxed.work) = (hull.record.iterations, hull.record.work);
        let (Some(point), Some(centre)) = (point, &hull.centre) else {
            return relaxed;
        };
        let least_weight = if is_fine { 0.0 } else { SLIVER };
        let mix = |(plant, plans): (usize, &Vec<Weighted>)| {
            let (bits, prices) = (
                hull.members[plant].pool.bits(),
                market.row(&centre.prices, market.sites[plant].0),
            );
            let plan = |own: &Weighted| {
                let modes = (0..bits).flat_map(|bit| {
                    own.steps
                        .iter()
                        .map(move |step| f64::from(step.mode >> bit & 1))
                });
                let earnings = own
                    .steps
                    .iter()
                    .zip(prices)
                    .map(|(step, price)| step.power * price);
                let earnings = earnings.enumerate().filter(|_| plans.len() > 1);
                (
                    own.weight,
                    Arc::new(Plan::new(own.audit.cost(), earnings, modes.collect())),
                )
            };
            let mut mix = Mix::default();
            let heavy = plans[1..].iter().filter(|own| own.weight > least_weight);
            mix.points = plans[..1].iter().chain(heavy).map(plan).collect();
            mix
        };
        let mut mixes = levelcut_core::Point::default();
        mixes.blocks = point.plans.iter().enumerate().map(mix).collect();
        relaxed.point = Some(mixes);
        relaxed.prices = vec![1.0; market.periods];
        relaxed.objective = (status == Status::Optimal).then_some(point.measure.objective);
        let is_whole = is_fine && point.plans.iter().all(|plans| plans.len() == 1);
        relaxed.payload = Some(Arc::new(Kept {
            rows: hull.rows.periods.clone(),
            schedule: is_whole.then_some(point),
        }));
        relaxed
    }
}

impl Relaxation for Nodes<'_, '_> {
    fn integers(&mut self) -> Vec<Vec<usize>> {
        let members = self.hull.members.iter();
        let periods = self.hull.market.periods;
        members
            .map(|member| (0..member.pool.bits() * periods).collect())
            .collect()
    }

    fn relax(&mut self, task: &NodeTask<'_>) -> Result<Relaxed, Error> {
        let parent = task
            .parent
            .and_then(|parent| parent.payload()?.downcast_ref::<Kept>());
        match (parent, self.root.take()) {
            (None, Some(root)) => return Ok(root),
            (Some(parent), _) => self.hull.begin(&parent.rows),
            (None, None) => self.hull.begin(&self.hull.rows.periods.clone()),
        }
        for (plant, known) in self.limits.iter_mut().enumerate() {
            let limits = task.restrictions.of(plant);
            if limits != known {
                *known = limits.to_vec();
                let fixings = limits
                    .iter()
                    .filter(|limit| limit.lower > 0.0 || limit.upper < 1.0);
                let fixings =
                    Vec::from_iter(fixings.map(|limit| (limit.variable, limit.lower > 0.0)));
                self.hull.restrict(plant, &fixings)?;
            }
        }
        let passes = if task.is_fine {
            MOST_FINE_PASSES
        } else {
            MOST_ROUGH_PASSES
        };
        let settings = &self
            .settings
            .clone()
            .with_tolerance(task.tolerance)
            .with_max_iterations(passes);
        let target = Target {
            settings,
            standard: self.hull.standard(settings),
            purpose: if task.is_fine {
                Purpose::Point
            } else {
                Purpose::Rounding
            },
            is_enough: task.is_enough,
            stop: task.stop,
        };
        let hull = &mut *self.hull;
        let (status, point) = self.pool.install(|| {
            loop {
                if let Some(reached) = hull.round(&target)? {
                    break Ok::<_, Error>(hull.conclude(reached, &target));
                }
            }
        })?;
        let mut relaxed = self.relaxed(status, point, task.is_fine);
        self.work += relaxed.work;
        let factor = if self.has_schedule {
            1
        } else {
            WITHOUT_SCHEDULE
        };
        if self
            .allowance
            .is_some_and(|allowance| self.work > factor * allowance)
        {
            relaxed.work = EXHAUSTING_WORK;
        }
        Ok(relaxed)
    }

    fn least_cost(&self) -> Option<f64> {
        Some(self.hull.standard(self.settings).unit())
    }
}

impl Guide for Nodes<'_, '_> {
    fn accept(&mut self, candidate: Candidate) -> Result<Option<Candidate>, Error> {
        let kept = (candidate.payload.as_ref()).and_then(|kept| kept.downcast_ref::<Kept>());
        let is_schedule = kept.is_some_and(|kept| kept.schedule.is_some());
        self.has_schedule |= is_schedule;
        Ok(is_schedule.then_some(candidate))
    }

    fn round(&mut self, node: &Node) -> Vec<Restrictions> {
        let capacities = Vec::from_iter(self.hull.members.iter().map(|member| member.capacity));
        let price = self.hull.standard(self.settings).unit();
        rounding::steps(node, &capacities, price)
    }
}
