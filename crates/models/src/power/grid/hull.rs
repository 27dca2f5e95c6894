//! The search for a grid's convex-hull prices: a proximal bundle method whose model of each plant is
//! the graph of its spliced plans, with flow limits and reserves as lazy rows.
//!
//! A plant that is marginal in fifty periods needs fifty cuts over the whole horizon, and so as many
//! passes. Its graph has all those plans after two or three.

use std::time::Instant;

use levelcut_core::certify::{Measure, Standard, is_farkas_margin};
use levelcut_core::parallel::prelude::*;
use levelcut_core::{Error, Progress, Settings, Status, Stop};

use super::fleet::{self, Dual, Member, PLANTS_EACH, Pass};
use super::market::Market;
use super::master::{Goal, Master, Solved, dot};
use super::merit::{Scale, first_prices};
use super::model::{self, Model, OpenBids, Trades};
use super::point::{self, Point};
use super::proximity::{Proximity, Trial};
use super::record::{Infeasible, Purpose, Record, Target};
use super::rows::{Kind, Row, Rows};

/// A master problem is solved to this share of its gain, or else to this share of the gap aimed at.
const STEP_ACCURACY: f64 = 0.05;
const POINT_ACCURACY: f64 = 0.02;
/// After each of so many idle rounds it is solved ten times as exactly.
const MOST_SHARPENINGS: usize = 6;
/// The master problems for which an idle state, bid or row stays while the centre moves.
const STATE_PATIENCE: u32 = 2;
const BID_PATIENCE: u32 = 4;
const ROW_PATIENCE: u32 = 1;
/// So many idle rounds in a row show that rounding error has won.
const MOST_IDLE_ROUNDS: usize = 16;
/// Prices that have grown by this factor may be a proof of infeasibility.
const GROWTH: f64 = 100.0;
/// A mix is good enough to round if the model promises less than this many times the gap aimed at,
/// and it misses the rows by less than this share. Its flows may exceed a limit by this many MW.
const ROUGH_PROMISE: f64 = 3.0;
const ROUGH_VIOLATION: f64 = 1e-3;
const ROUGH_EXCESS: f64 = 0.1;

pub(super) struct Hull<'a> {
    pub(super) market: &'a Market<'a>,
    pub(super) members: Vec<Member>,
    pub(super) rows: Rows,
    open: OpenBids,
    scale: Scale,
    proximity: Proximity,
    /// The dual function at the rows' prices, which is the bound; `None` before the first pass.
    pub(super) centre: Option<Dual>,
    /// For each plant, whether it has been restricted anew since that pass.
    is_changed: Vec<bool>,
    pub(super) record: Record,
}

impl<'a> Hull<'a> {
    /// Starts from the prices of the merit order.
    pub(super) fn new(market: &'a Market<'a>) -> Result<Self, Error> {
        let members = fleet::members(market)?;
        let capacities: Vec<f64> = members.iter().map(|member| member.capacity).collect();
        let (energy, scale) = first_prices(market);
        Ok(Self {
            market,
            is_changed: vec![false; members.len()],
            members,
            rows: Rows::new(market, &energy, &capacities),
            open: OpenBids::new(market),
            scale,
            proximity: Proximity::cold(scale),
            centre: None,
            record: Record::default(),
        })
    }

    pub(super) fn standard(&self, settings: &Settings) -> Standard {
        Standard::new(settings, self.scale.price)
    }

    pub(super) fn bound(&self) -> Option<f64> {
        self.centre.as_ref().map(|centre| centre.value)
    }

    /// Replaces a plant's fixings; see [`Plant::restrict`](super::plants::Plant::restrict).
    pub(super) fn restrict(
        &mut self,
        plant: usize,
        fixings: &[(usize, bool)],
    ) -> Result<(), Error> {
        self.is_changed[plant] = true;
        (self.members[plant].pool.restrict(fixings))
            .map_err(|source| self.market.failure(plant, source))
    }

    /// Begins another solve, from these rows and their prices.
    pub(super) fn begin(&mut self, rows: &[Vec<Row>]) {
        let priced = |rows: &[Row]| {
            Vec::from_iter(
                rows.iter()
                    .filter(|row| row.price != 0.0)
                    .map(|row| (row.kind, row.price)),
            )
        };
        if (rows.iter().zip(&self.rows.periods)).any(|(one, other)| priced(one) != priced(other)) {
            (self.rows.periods, self.centre) = (rows.to_vec(), None);
        }
        (self.record, self.proximity) = (Record::default(), Proximity::warm(self.scale));
    }

    pub(super) fn progress(&self, standard: &Standard) -> Progress {
        let measure = self.record.latest.as_ref().map(|latest| &latest.1);
        let mut progress = Progress::default();
        progress.iteration = self.record.iterations;
        progress.bound = self.bound();
        progress.objective = measure.map(|measure| measure.objective);
        progress.violation = measure.map(|measure| measure.violation.relative);
        progress.gap =
            (measure.zip(self.bound())).map(|(measure, bound)| standard.gap(measure, bound));
        progress.cuts = self
            .members
            .iter()
            .map(|member| member.graph.links.len())
            .sum();
        progress.seconds = self.record.seconds;
        progress
    }

    /// Solves one master problem and makes one pass. Returns why the solve ends, if it does. A bound
    /// that is enough, or a mix that is good enough to round, ends it as a limit on iterations does.
    pub(super) fn round(&mut self, target: &Target<'_>) -> Result<Option<Status>, Error> {
        if let Some(status) = target.stop.status() {
            return Ok(Some(status));
        } else if self.record.iterations >= target.settings.max_iterations {
            return Ok(Some(Status::IterationLimit));
        } else if self.record.idle_rounds >= MOST_IDLE_ROUNDS {
            return Ok(Some(Status::NumericalTrouble));
        }
        let Some(mut centre) = self.centre.take_if(|_| !self.is_changed.contains(&true)) else {
            return self.evaluate_centre(target.stop);
        };
        let ended = match (target.is_enough)(centre.value) {
            true => Ok(Some(Status::IterationLimit)),
            false => self.step(&mut centre, target),
        };
        self.centre = Some(centre);
        ended
    }

    /// What the certifier makes of a solve that has ended with `reached`, and its best point.
    pub(super) fn conclude(
        &mut self,
        reached: Status,
        target: &Target<'_>,
    ) -> (Status, Option<Point>) {
        let is_moot = reached == Status::Infeasible || self.bound().is_some_and(target.is_enough);
        let latest = self.record.latest.take().filter(|_| !is_moot);
        let latest = || latest.map(|latest| Point::new(self.market, &mut self.members, latest.0));
        let point = self.record.point.take().or_else(latest);
        let measure = point.as_ref().map(|point| &point.measure);
        (
            target.standard.confirm(reached, measure, self.bound()),
            point,
        )
    }

    fn step(&mut self, centre: &mut Dual, target: &Target<'_>) -> Result<Option<Status>, Error> {
        let (began, aim) = (Instant::now(), target.aim(centre));
        let (prices, trial, trades) = self.propose(centre, target);
        let (prices, new_rows) = self.separate(prices, trades, centre, target);
        self.record.seconds.master += began.elapsed().as_secs_f64();
        if self
            .record
            .is_done(self.market, &mut self.members, centre, target)
        {
            return Ok(Some(Status::Optimal));
        }
        let Pass::Value(dual, has_new_states) = self.pass(&prices, 1.0, target.stop, None)? else {
            return Ok(Some(
                target.stop.status().unwrap_or(Status::NumericalTrouble),
            ));
        };
        let (gained, record) = (dual.value - centre.value, &mut self.record);
        let has_new_bids = (self.open).open(
            self.market,
            [&centre.prices, &dual.prices],
            BID_PATIENCE + record.null_steps,
        );
        let is_idle = !has_new_states && !has_new_bids && new_rows == 0 && gained <= aim;
        record.idle_rounds = if is_idle { record.idle_rounds + 1 } else { 0 };
        record.null_steps = if gained > 0.1 * aim {
            0
        } else {
            record.null_steps + 1
        };
        self.proximity.learn(&trial, gained, aim);
        self.rows.age(&prices);
        if gained > 0.0 {
            self.rows.set_prices(&prices);
            *centre = dual;
        }
        self.rows
            .drop_idle(self.market, ROW_PATIENCE + record.null_steps);

        let is_near = |latest: &(Trades, Measure)| latest.1.violation.relative <= ROUGH_VIOLATION;
        if gained > 0.0 && record.is_done(self.market, &mut self.members, centre, target) {
            Ok(Some(Status::Optimal))
        } else if target.purpose == Purpose::Rounding
            && trial.promised <= ROUGH_PROMISE * aim
            && record.latest.as_ref().is_some_and(is_near)
        {
            Ok(Some(Status::IterationLimit))
        } else {
            self.try_farkas(target)
        }
    }

    /// The dual function at these prices of the rows. `known` is that at the same prices before some
    /// plants were restricted.
    fn pass(
        &mut self,
        prices: &[f64],
        cost_weight: f64,
        stop: Stop<'_>,
        known: Option<&Dual>,
    ) -> Result<Pass, Error> {
        let (began, market) = (Instant::now(), self.market);
        let prices = self.rows.spread(market, prices);
        let known = |plant: usize| {
            known
                .filter(|_| !self.is_changed[plant])
                .map(|dual| dual.plants[plant])
        };
        let pass = fleet::evaluate(
            market,
            &mut self.members,
            prices,
            (cost_weight, stop),
            known,
        );
        self.record.iterations += 1;
        self.record.work +=
            market.needs.len() / 20 + self.members.iter().map(|member| member.work).sum::<usize>();
        self.record.seconds.blocks += began.elapsed().as_secs_f64();
        pass
    }

    fn evaluate_centre(&mut self, stop: Stop<'_>) -> Result<Option<Status>, Error> {
        let known = self.centre.take();
        Ok(
            match self.pass(&self.rows.prices(), 1.0, stop, known.as_ref())? {
                Pass::Value(dual, _) => {
                    self.centre = Some(dual);
                    self.is_changed.fill(false);
                    None
                }
                Pass::Void(plant) => {
                    self.record.proof = Some(Infeasible::Plant(plant));
                    Some(Status::Infeasible)
                }
                Pass::Unknown => Some(stop.status().unwrap_or(Status::NumericalTrouble)),
            },
        )
    }

    /// Solves the master problem for the next prices, and leaves its flows in the plants' graphs.
    fn propose(&mut self, centre: &Dual, target: &Target<'_>) -> (Vec<f64>, Trial, Trades) {
        let (market, aim) = (self.market, target.aim(centre));
        let mut model = Model::new(
            market,
            &mut self.members,
            &self.open,
            &mut self.rows,
            &centre.prices,
        );
        // An idle round may owe to the master's error, which a high penalty on a row magnifies.
        let sharpness = 0.1_f64.powi(self.record.idle_rounds.min(MOST_SHARPENINGS) as i32);
        let goal = Goal {
            weight: self.proximity.weight,
            distance: self.proximity.distance(),
            amount: self.scale.amount,
            relative: sharpness * STEP_ACCURACY,
            // A loose tolerance must not leave the mix of a point with traces of useless plans.
            absolute: sharpness
                * POINT_ACCURACY
                * match target.purpose {
                    Purpose::Rounding => aim,
                    _ => aim.min(1e-7 * centre.terms.max(self.scale.price)),
                },
            stop: target.stop,
        };
        let solved = model.master.solve(&goal);
        self.record.work += solved.work;
        // An interior point leaves a trace of a price on rows with room to spare. It is taken off
        // unless that costs much of the gain.
        let [plain, tidy] =
            [false, true].map(|is_tidy| self.trial(&mut model.master, &solved, &goal, is_tidy));
        let is_harmless =
            plain.1.promised - tidy.1.promised <= (0.2 * plain.1.promised).max(0.1 * aim);
        let (prices, trial) = if is_harmless { tidy } else { plain };

        let trades = model.take_flows(
            market,
            &mut self.members,
            (&mut self.open, BID_PATIENCE),
            &solved,
        );
        let patience = STATE_PATIENCE + self.record.null_steps;
        let members = self.members.par_iter_mut().with_min_len(PLANTS_EACH);
        members.for_each(|member| member.pool.age(&member.graph, patience));
        (prices, trial, trades)
    }

    /// The prices after the master's step.
    fn trial(
        &self,
        master: &mut Master,
        solved: &Solved,
        goal: &Goal<'_>,
        is_tidy: bool,
    ) -> (Vec<f64>, Trial) {
        let mut surpluses = solved.columns.iter();
        let price = |((_, row), step): ((usize, &Row), &f64)| match (row.kind != Kind::Balance)
            .then(|| surpluses.next())
            .flatten()
        {
            Some((room, price)) if is_tidy && room * goal.distance > price * goal.amount => 0.0,
            _ => row.price + step,
        };
        let mut prices: Vec<f64> = self.rows.all().zip(&solved.step).map(price).collect();
        self.rows.clamp(self.market, &mut prices);
        let step = Vec::from_iter(
            prices
                .iter()
                .zip(self.rows.prices())
                .map(|(to, from)| to - from),
        );
        let bend = master.bend(&step);
        let trial = Trial {
            distance: (dot(&step, &bend) / self.market.periods as f64)
                .max(0.0)
                .sqrt(),
            pull: goal.weight * bend.iter().fold(0.0, |most, bend| bend.abs().max(most)),
            is_accurate: solved.is_accurate,
            promised: master.gain(&step),
        };
        (prices, trial)
    }

    /// Measures the master's mix and adds the rows that it breaks. Returns `prices` with a zero for
    /// each of those, and their number.
    fn separate(
        &mut self,
        prices: Vec<f64>,
        trades: Trades,
        centre: &Dual,
        target: &Target<'_>,
    ) -> (Vec<f64>, usize) {
        let market = self.market;
        let (mut surplus, cost) = model::surplus(market, &self.members, &trades.bids);
        point::pass_on(market, &trades.shares, &mut surplus);
        let violation = point::violation(market, &surplus);
        market.spread_imbalance(&mut surplus);
        let mut overflows = market.network.overflows(&market.network.flows(&surplus));
        let measure = Measure {
            objective: cost + point::penalty(market, &overflows),
            terms: centre.terms,
            violation,
        };
        self.record.latest = Some((trades, measure));

        let old = Vec::from_iter(self.rows.all().map(|(now, row)| (now, row.kind)));
        overflows.retain(|overflow| {
            target.purpose != Purpose::Rounding || overflow.amount > ROUGH_EXCESS
        });
        let mut new_rows = self.rows.add_limits(market, overflows);
        for site in market.products.clone() {
            let short = market
                .row(&surplus, site)
                .iter()
                .enumerate()
                .filter(|entry| *entry.1 < 0.0);
            new_rows += short
                .filter(|&(now, _)| self.rows.add(now, Kind::Reserve(site)))
                .count();
        }
        let mut old = old.into_iter().zip(prices).peekable();
        let price = |(now, row): (usize, &Row)| {
            (old.next_if(|old| old.0 == (now, row.kind))).map_or(0.0, |old| old.1)
        };
        (self.rows.all().map(price).collect(), new_rows)
    }

    /// The dual function of an infeasible system rises for ever, and far out the prices themselves
    /// are a Farkas proof. Flow limits have no part in one, since any overflow can be paid for.
    fn try_farkas(&mut self, target: &Target<'_>) -> Result<Option<Status>, Error> {
        let hard = |(_, row): (usize, &Row)| match row.kind {
            Kind::Limit { .. } => 0.0,
            _ => row.price,
        };
        let mut prices: Vec<f64> = self.rows.all().map(hard).collect();
        let largest = prices.iter().fold(0.0, |most, price| price.abs().max(most));
        let is_due = largest > (GROWTH * self.scale.price).max(2.0 * self.record.checked_price);
        if !is_due || self.record.iterations >= target.settings.max_iterations {
            return Ok(None);
        }
        self.record.checked_price = largest;
        prices.iter_mut().for_each(|price| *price /= largest);
        let Pass::Value(dual, _) = self.pass(&prices, 0.0, target.stop, None)? else {
            return Ok(None);
        };
        let weight = prices.iter().map(|price| price.abs()).sum();
        if is_farkas_margin(dual.value, dual.terms, weight) {
            self.record.proof = Some(Infeasible::Prices(prices, dual.value));
        }
        Ok(self.record.proof.as_ref().map(|_| Status::Infeasible))
    }
}
