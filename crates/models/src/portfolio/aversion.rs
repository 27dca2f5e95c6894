//! A cap on the volatility and the highest Sharpe ratio, by a search on the risk aversion γ.
//!
//! The volatility falls as γ rises, and either goal is met at one γ. Each solve on the way gives a
//! bound, and the answer is a mix of the nearest portfolios on the two sides.
//!
//! Let L be the bound of a solve. For a cap, `L − ½·(γ − γ₀)·cap²` bounds the objective with the
//! model's own aversion γ₀. For the Sharpe ratio, let σ* be the volatility at the minimum of the
//! Lagrangian. That point also minimises the Lagrangian with the risk replaced by its tangent. By
//! Cauchy and Schwarz, every portfolio of volatility σ then has an excess return of at most
//! `γ·σ*·σ − (L + risk-free rate + ½·γ·σ*²)`.

use std::sync::Arc;

use levelcut_blocks::Run;
use levelcut_core::certify::{Measure, Standard, Violation};
use levelcut_core::{Error, Settings, Solution, Status, Stop};
use rayon::ThreadPool;

use super::costs::Costs;
use super::dual::Dual;
use super::findings::Findings;
use super::layout::{Goal, Layout};
use super::measure::Measured;
use super::session::Session;
use super::{Allocation, Limit, LimitPrice, Portfolio};
use crate::time_budget::TimeBudget;

const MOST_TRIES: usize = 60;
/// The tolerance of one solve, as a share of that of the result.
const ACCURACY: f64 = 0.05;
/// The most that ln γ moves in one try.
const STRIDE: f64 = 3.0;
/// Until the goal lies between two tries, each aims beyond it by at least this share of its step.
const OVERSHOOT: f64 = 0.05;
/// The gap is about the product of the residuals on the two sides. A short step goes further beyond
/// the goal, as long as that product stays below this.
const CLOSE: f64 = 3e-7;
/// A diversified portfolio has about this share of a typical asset's variance.
const DIVERSIFIED: f64 = 0.02;
/// After so many tries on one side, the far end of the other side is tried.
const DOUBT: usize = 4;
/// Rough solves, with this tolerance and at most so many passes each, come first,
const ROUGH: (f64, usize) = (3e-2, 30);
/// until the residual is this small or so many have been made.
const NEAR: (f64, usize) = (0.02, 6);
/// A share of a figure that is only rounding error.
const ROUNDING: f64 = 1e-10;
/// A variance below this share of a typical asset's is none.
const RISKLESS: f64 = 1e-13;

/// The weights at one aversion.
struct Try {
    aversion: f64,
    /// Empty if the model is unbounded at this aversion.
    point: Option<Measured>,
}

/// No portfolio of volatility σ has an excess return above `slope·σ − offset`.
#[derive(Clone, Copy)]
struct Tangent {
    slope: f64,
    offset: f64,
}

pub(super) struct AversionSearch<'p> {
    /// Those of the goal itself.
    costs: Costs<'p>,
    cap: f64,
    risk_free: Option<f64>,
    found: Findings,
    /// The aversion at which the prices of the bound hold.
    priced_at: f64,
    tangents: Vec<Tangent>,
    /// The nearest tries with too little aversion, and with enough.
    low: Option<Try>,
    high: Option<Try>,
    /// ln γ and the residual of each try that has both.
    history: Vec<(f64, f64)>,
    /// How the residual rises with ln γ, until two tries tell.
    slope: f64,
    /// The aversion and the prices of the solve before the latest.
    earlier_prices: Option<(f64, Vec<f64>)>,
    reason: Option<String>,
    /// Whether the cap is part of a proven conflict.
    is_cap_in_conflict: bool,
}

impl<'p> AversionSearch<'p> {
    pub(super) fn new(
        portfolio: &'p Portfolio<'p>,
        goal: Goal,
        cap: Option<f64>,
        risk_free: Option<f64>,
    ) -> Self {
        Self {
            costs: Costs::new(Layout::new(portfolio, goal)),
            cap: cap.unwrap_or(f64::INFINITY),
            risk_free,
            found: Findings::default(),
            priced_at: goal.aversion,
            tangents: Vec::new(),
            low: None,
            high: None,
            history: Vec::new(),
            slope: 1.0,
            earlier_prices: None,
            reason: None,
            is_cap_in_conflict: false,
        }
    }

    pub(super) fn run(
        mut self,
        earlier: Option<&Allocation>,
        budget: &TimeBudget<'_>,
        run: &mut Run<'_>,
    ) -> Result<Allocation, Error> {
        let (portfolio, goal, settings) = (
            self.costs.layout.portfolio,
            self.costs.layout.goal,
            budget.left(),
        );
        let (standard, pool) = (self.standard(&settings), run.pool(&settings)?);
        let mut aversion = self.first_aversion(earlier);
        let mut session =
            Session::for_goal(portfolio, Goal { aversion, ..goal }, earlier, &settings);
        let stop = run.stop(&settings);
        // A checkpoint fits one aversion only, which must not depend on when the solve was stopped.
        if !run.has_checkpoint() {
            aversion = pool.install(|| self.approach(&mut session, budget, &pool, stop))?;
            session.leads = true;
        }
        let mut tries = 0;
        let engine = loop {
            self.move_to(aversion, &mut session, &settings);
            let (mut engine, found) = self.solve(&mut session, budget, run)?;
            let ended =
                pool.install(|| self.learn(&session.costs, engine.status, found, &settings))?;
            tries += 1;
            let is_open = ended.is_none() && !self.found.is_optimal(&standard);
            let ended = match is_open && self.high.is_none() && (tries == DOUBT || self.cap == 0.0)
            {
                true => self.try_least_risk(budget, run)?,
                false if is_open && self.low.is_none() && tries == DOUBT => {
                    self.try_highest_return(budget, run)?
                }
                false => ended,
            };
            let next = self.next_aversion(tries).filter(|_| tries < MOST_TRIES);
            engine.status = self
                .found
                .status(ended.unwrap_or(Status::NumericalTrouble), &standard);
            match next {
                Some(next) if ended.is_none() && engine.status != Status::Optimal => {
                    aversion = next
                }
                _ => break engine,
            }
        };
        if engine.status == Status::Infeasible {
            self.priced_at = aversion;
        }
        Ok(self.allocation(engine, &standard))
    }

    fn standard(&self, settings: &Settings) -> Standard {
        match self.risk_free {
            Some(_) => Standard::new(settings, 1.0),
            None => self.costs.standard(settings),
        }
    }

    fn solve(
        &mut self,
        session: &mut Session<'_>,
        budget: &TimeBudget<'_>,
        run: &mut Run<'_>,
    ) -> Result<(Solution, Findings), Error> {
        let mut settings = budget.left_after(self.found.iterations);
        settings.tolerance *= ACCURACY;
        let (engine, found) = session.optimise(&TimeBudget::start(&settings), run)?;
        self.found.add_effort(&found);
        Ok((engine, found))
    }

    /// Finds an aversion near the right one by rough solves, which prove nothing. It runs on the
    /// pool and tells no observer, since waking a thread costs as much as a pass over a small model.
    fn approach(
        &mut self,
        session: &mut Session<'_>,
        budget: &TimeBudget<'_>,
        pool: &Arc<ThreadPool>,
        stop: Stop<'_>,
    ) -> Result<f64, Error> {
        let (own, mut aversion) = (
            self.costs.layout.goal.aversion,
            session.costs.layout.goal.aversion,
        );
        let mut last: Option<(f64, f64)> = None;
        for _ in 0..NEAR.1 {
            let mut settings = budget.left_after(self.found.iterations);
            if !session.takes_plain_steps() || settings.tolerance >= ROUGH.0 || stop.is_due() {
                break;
            }
            let mut run = Run::new().with_pool(Arc::clone(pool));
            if !session.is_warm {
                session.start_from_sample(budget, run.part())?;
            }
            (settings.tolerance, settings.max_iterations) =
                (ROUGH.0, ROUGH.1.min(settings.max_iterations));
            let solution = session.solve_once(&settings, &mut run)?;
            self.found.note_effort(&solution);
            let Some(point) = solution
                .point
                .filter(|_| solution.status == Status::Optimal)
            else {
                break;
            };
            session.is_warm = true;
            let residual = self.residual(aversion, &session.costs.layout.measure(&point));
            let slope = last.map(|last| (residual - last.1) / (aversion / last.0).ln());
            if slope.is_some_and(|slope| slope.is_nan() || slope <= NEAR.0) || !residual.is_finite()
            {
                break;
            }
            (self.slope, last) = (slope.unwrap_or(self.slope), Some((aversion, residual)));
            let next = (aversion * (-residual / self.slope).clamp(-STRIDE, STRIDE).exp()).max(own);
            if next == aversion || residual.abs() <= NEAR.0 {
                return Ok(next);
            }
            aversion = next;
            self.move_to(aversion, session, &settings);
        }
        Ok(aversion)
    }

    /// Changes the session's aversion, and moves its prices on as the last two solves suggest.
    fn move_to(&mut self, aversion: f64, session: &mut Session<'_>, settings: &Settings) {
        let Layout {
            portfolio, goal, ..
        } = session.costs.layout;
        if aversion == goal.aversion {
            return;
        } else if aversion == 0.0 || goal.aversion == 0.0 {
            // The rows of the risk come or go.
            *session = Session::for_goal(portfolio, Goal { aversion, ..goal }, None, settings);
            (session.leads, self.earlier_prices) = (false, None);
            return;
        }
        session.costs.layout.goal.aversion = aversion;
        let latest = (goal.aversion, session.prices.clone());
        let Some((before, earlier)) = self.earlier_prices.replace(latest) else {
            return;
        };
        let share = ((aversion - goal.aversion) / (goal.aversion - before)).clamp(-1.0, 1.0);
        let layout = &session.costs.layout;
        for (row, (price, earlier)) in session.prices.iter_mut().zip(earlier).enumerate() {
            let moved = *price + share * (*price - earlier);
            let limit = row
                .checked_sub(layout.risk_rows)
                .map(|place| layout.limits[place]);
            let has_sign = limit.is_some_and(|(_, lower, upper)| lower < upper);
            *price = if has_sign && moved * *price <= 0.0 {
                0.0
            } else {
                moved
            };
        }
    }

    /// Solves for another goal, apart from the search.
    fn solve_aside(
        &mut self,
        goal: Goal,
        budget: &TimeBudget<'_>,
        run: &mut Run<'_>,
    ) -> Result<Findings, Error> {
        let mut session =
            Session::for_goal(self.costs.layout.portfolio, goal, None, &budget.left());
        Ok(self
            .solve(&mut session, budget, &mut run.part().with_observer(|_| {}))?
            .1)
    }

    /// A guess from `γ·variance ≈ excess return`, which holds at the highest Sharpe ratio.
    fn first_aversion(&self, earlier: Option<&Allocation>) -> f64 {
        let (portfolio, own) = (self.costs.layout.portfolio, self.costs.layout.goal.aversion);
        let variance = self
            .cap
            .powi(2)
            .min(DIVERSIFIED * portfolio.risk.typical_variance());
        let guess = 0.3 * (self.costs.typical_slope() + self.costs.typical_risk()) / variance;
        match earlier.map(|earlier| earlier.pricing.aversion) {
            Some(earlier) if earlier > own => earlier,
            _ if own > 0.0 => own,
            _ if guess.is_normal() => guess,
            _ => 1.0,
        }
    }

    /// The return less the costs and the risk-free rate, where the goal is the Sharpe ratio.
    fn excess(&self, point: &Measured) -> Option<f64> {
        Some(point.figures.expected_return - point.figures.costs() - self.risk_free?)
    }

    fn is_riskless(&self, point: &Measured) -> bool {
        point.figures.variance <= RISKLESS * self.costs.layout.portfolio.risk.typical_variance()
    }

    fn keeps_cap(&self, point: &Measured) -> bool {
        point.figures.variance.sqrt() <= self.cap * (1.0 + ROUNDING) || self.is_riskless(point)
    }

    /// It rises with the aversion, and is 0 where the goal is met.
    fn residual(&self, aversion: f64, point: &Measured) -> f64 {
        let variance = point.figures.variance.max(f64::MIN_POSITIVE);
        let by_cap = match (self.cap / variance.sqrt()).ln() {
            residual if self.keeps_cap(point) => residual.max(0.0),
            residual => residual,
        };
        let excess = self.excess(point).filter(|&excess| excess > 0.0);
        excess.map_or(by_cap, |excess| {
            by_cap.min((aversion * variance / excess).ln())
        })
    }

    /// Takes in a solve. Returns the status with which the search ends, if it does.
    fn learn(
        &mut self,
        costs: &Costs<'_>,
        status: Status,
        found: Findings,
        settings: &Settings,
    ) -> Result<Option<Status>, Error> {
        let aversion = costs.layout.goal.aversion;
        if status == Status::Infeasible {
            return Ok(Some(status));
        } else if status == Status::Unbounded {
            // With an aversion the ray has no risk, and needs only a start within the cap.
            if aversion > 0.0 {
                self.found.direction = found.direction;
            }
            found
                .point
                .into_iter()
                .for_each(|point| self.offer(point, settings));
            self.low = Some(Try {
                aversion,
                point: None,
            });
            return Ok(self.unbounded());
        }
        if let Some((bound, prices)) = &found.bound {
            self.note_bound(costs, *bound, prices, &found.tail_slopes)?;
        }
        let has_stopped = !matches!(status, Status::Optimal | Status::NumericalTrouble);
        let is_feasible =
            |point: &Measured| point.violation.is_within(settings.tolerance) && point.is_invested();
        let Some(point) = found.point.filter(is_feasible) else {
            return Ok(Some(status));
        };
        if self.risk_free.is_some()
            && self.keeps_cap(&point)
            && self.cap.is_finite()
            && self.highest_ratio() <= 0.0
        {
            self.reason = Some("no portfolio has an excess return within the limit on the volatility, so none has a highest Sharpe ratio".to_owned());
            return Ok(Some(Status::Infeasible));
        }
        self.place(aversion, point, settings);
        Ok(self.unbounded().or(has_stopped.then_some(status)))
    }

    /// Makes a point one end of the bracket, and offers it and its mix with the other end.
    fn place(&mut self, aversion: f64, point: Measured, settings: &Settings) {
        let residual = self.residual(aversion, &point);
        if aversion.is_normal() && residual.is_finite() {
            self.history.push((aversion.ln(), residual));
        }
        self.offer(point.clone(), settings);
        let end = if residual < 0.0 {
            &mut self.low
        } else {
            &mut self.high
        };
        *end = Some(Try {
            aversion,
            point: Some(point),
        });
        let ends = [&self.low, &self.high].map(|end| end.as_ref()?.point.as_ref());
        let [Some(low), Some(high)] = ends else {
            return;
        };
        // The volatility is convex, so the mix keeps the cap.
        let [from, to] = [low, high].map(|end| end.figures.variance.sqrt());
        if from > self.cap && to < self.cap {
            let share = (from - self.cap) / (from - to);
            let mix = low
                .weights
                .iter()
                .zip(&high.weights)
                .map(|(low, high)| low + share * (high - low));
            self.offer(self.costs.layout.measure_weights(mix.collect()), settings);
        }
    }

    /// Keeps a point that is within the cap and the best so far.
    fn offer(&mut self, mut point: Measured, settings: &Settings) {
        let is_feasible = point.violation.is_within(settings.tolerance) && point.is_invested();
        if !is_feasible || !self.keeps_cap(&point) {
            return;
        }
        let mut measure = self.costs.measure(&point);
        if let Some(excess) = self.excess(&point) {
            if self.is_riskless(&point) {
                if excess > settings.tolerance * point.return_terms {
                    self.reason = Some("a portfolio without risk earns more than the risk-free rate, so the Sharpe ratio has no limit".to_owned());
                    (self.found.measure, self.found.point) = (Some(measure), Some(point));
                    return;
                } else if self.found.direction.is_empty() {
                    return;
                }
            } else {
                let ratio = excess / point.figures.variance.sqrt();
                point.figures.sharpe_ratio = Some(ratio);
                measure = Measure {
                    objective: -ratio,
                    terms: ratio.abs(),
                    ..measure
                };
            }
        }
        let cap = Violation::of_value(point.figures.variance.sqrt(), 0.0, self.cap);
        measure.violation = measure.violation.max(cap);
        if self
            .found
            .measure
            .is_none_or(|best| measure.objective < best.objective)
        {
            (self.found.measure, self.found.point) = (Some(measure), Some(point));
        }
    }

    /// The status, once a point within the cap and a gain without risk are both known.
    fn unbounded(&mut self) -> Option<Status> {
        let has_gain = self.reason.is_some() || !self.found.direction.is_empty();
        (has_gain && self.found.point.is_some()).then(|| {
            self.found.bound = None;
            Status::Unbounded
        })
    }

    fn note_bound(
        &mut self,
        costs: &Costs<'_>,
        bound: f64,
        prices: &[f64],
        tail_slopes: &[f64],
    ) -> Result<(), Error> {
        let aversion = costs.layout.goal.aversion;
        let bound = match self.risk_free {
            None => bound - 0.5 * (aversion - self.costs.layout.goal.aversion) * self.cap.powi(2),
            Some(rate) => {
                let variance = Dual::new(costs).variance_at(prices)?;
                let terms = [bound, rate, 0.5 * aversion * variance];
                let offset: f64 = terms.iter().sum();
                let is_zero = offset.abs() <= ROUNDING * terms.map(f64::abs).iter().sum::<f64>();
                let offset = if is_zero { 0.0 } else { offset };
                self.tangents.push(Tangent {
                    slope: aversion * variance.sqrt(),
                    offset,
                });
                -self.highest_ratio()
            }
        };
        if bound.is_finite() && self.found.bound.as_ref().is_none_or(|best| bound > best.0) {
            (self.found.bound, self.priced_at) = (Some((bound, prices.to_vec())), aversion);
            self.found.tail_slopes = tail_slopes.to_vec();
        }
        Ok(())
    }

    /// The most that the tangents allow the Sharpe ratio to be.
    fn highest_ratio(&self) -> f64 {
        let (above, below): (Vec<Tangent>, Vec<Tangent>) =
            self.tangents.iter().partition(|line| line.offset >= 0.0);
        let alone = above
            .iter()
            .map(|line| line.slope - line.offset / self.cap.max(f64::MIN_POSITIVE));
        // A mean of two tangents holds too, and one of them passes through the origin.
        let pairs = above.iter().flat_map(|a| {
            (below.iter())
                .map(move |b| (b.slope * a.offset - a.slope * b.offset) / (a.offset - b.offset))
        });
        alone.chain(pairs).fold(f64::INFINITY, f64::min)
    }

    /// Finds the least volatility, which either proves the cap out of reach or is the far end.
    fn try_least_risk(
        &mut self,
        budget: &TimeBudget<'_>,
        run: &mut Run<'_>,
    ) -> Result<Option<Status>, Error> {
        let (portfolio, settings) = (self.costs.layout.portfolio, budget.left());
        let goal = Goal {
            aversion: 1.0,
            tail: 0.0,
            returns: 0.0,
            trade_costs: 0.0,
            ..self.costs.layout.goal
        };
        let least = self.solve_aside(goal, budget, run)?;
        let Some(point) = least.point else {
            return Ok(None);
        };
        if !self.keeps_cap(&point)
            && least
                .bound
                .is_some_and(|bound| 2.0 * bound.0 > self.cap.powi(2) * (1.0 + ROUNDING))
        {
            let what = if portfolio.has_benchmark() {
                "tracking error"
            } else {
                "volatility"
            };
            let least = point.figures.variance.sqrt() as f32;
            self.reason = Some(format!(
                "the least {what} that the other limits allow is {least}, which is above the limit of {}",
                self.cap
            ));
            self.is_cap_in_conflict = true;
            return Ok(Some(Status::Infeasible));
        }
        run.pool(&settings)?
            .install(|| self.place(f64::INFINITY, point, &settings));
        Ok(self.unbounded())
    }

    /// For the Sharpe ratio, finds out whether any portfolio has an excess return.
    fn try_highest_return(
        &mut self,
        budget: &TimeBudget<'_>,
        run: &mut Run<'_>,
    ) -> Result<Option<Status>, Error> {
        let has_excess = self.found.measure.is_some_and(|best| best.objective < 0.0);
        let Some(rate) = self.risk_free.filter(|_| !has_excess) else {
            return Ok(None);
        };
        let highest = self
            .solve_aside(self.costs.layout.goal, budget, run)?
            .bound
            .map(|bound| 0.0 - bound.0);
        let Some(highest) = highest.filter(|&highest| highest <= rate + ROUNDING * rate.abs())
        else {
            return Ok(None);
        };
        self.reason = Some(format!(
            "no portfolio has an excess return, so none has a highest Sharpe ratio: the highest return after costs is {}, and the risk-free rate is {rate}",
            highest as f32
        ));
        Ok(Some(Status::Infeasible))
    }

    /// A secant step in ln γ that stays between the two ends; `None` once those have met.
    fn next_aversion(&self, tries: usize) -> Option<f64> {
        let own = self.costs.layout.goal.aversion;
        let end = |end: &Option<Try>| end.as_ref().map(|end| end.aversion);
        let (low, high) = (end(&self.low), end(&self.high));
        if low.is_none() && self.risk_free.is_none() && (tries >= DOUBT || own > 0.0) {
            // The cap may not bind at all.
            return high.filter(|&high| high > own).map(|_| own);
        }
        let (from, to) = (low.unwrap_or(0.0).ln(), high.unwrap_or(f64::INFINITY).ln());
        let is_bracketed = (to - from).is_finite();
        let secant = match self.history[..] {
            [.., (before, earlier), (at, residual)] => {
                let slope = (residual - earlier) / (at - before);
                Some((
                    at,
                    -residual
                        / if slope > 0.0 {
                            slope
                        } else {
                            f64::MIN_POSITIVE
                        },
                ))
            }
            [(at, residual)] => Some((at, -residual / self.slope)),
            [] => None,
        };
        let residual = self.history.last().map_or(1.0, |latest| latest.1);
        let overshoot = (CLOSE / residual.powi(2)).clamp(OVERSHOOT, 1.0);
        let reach = if is_bracketed { 1.0 } else { 1.0 + overshoot };
        let aim = secant.map(|(at, step)| at + (reach * step).clamp(-STRIDE, STRIDE));
        let has_stalled = match self.history[..] {
            [.., (_, earlier), _, (_, residual)] => {
                is_bracketed && residual.abs() > 0.5 * earlier.abs()
            }
            _ => false,
        };
        let next = match aim.filter(|&aim| from < aim && aim < to && !has_stalled) {
            Some(aim) => aim,
            None if is_bracketed => 0.5 * (from + to),
            None if from.is_finite() => from + STRIDE,
            None if to.is_finite() => to - STRIDE,
            None => self.first_aversion(None).ln(),
        };
        (to - from > ROUNDING).then(|| next.exp())
    }

    fn allocation(self, engine: Solution, standard: &Standard) -> Allocation {
        let (portfolio, goal) = (self.costs.layout.portfolio, self.costs.layout.goal);
        let layout = Layout::new(
            portfolio,
            Goal {
                aversion: self.priced_at,
                ..goal
            },
        );
        let mut found = self.found;
        if engine.status != Status::Unbounded {
            found.direction.clear();
        }
        let excess = self.risk_free.zip(found.point.as_ref());
        let excess = excess
            .map(|(rate, point)| point.figures.expected_return - point.figures.costs() - rate);
        let mut allocation = layout.allocation(engine, found, standard);
        allocation.reason = self.reason.or(allocation.reason);
        let figures = allocation.figures.as_ref();
        let volatility = figures.map(|figures| figures.variance.sqrt());
        // The aversion beyond that of the goal itself is what the cap adds.
        let mut own = goal.aversion;
        if let Some((excess, volatility)) = excess
            .zip(volatility)
            .filter(|_| allocation.bound.is_some())
        {
            (own, allocation.pricing.unit) = (excess / volatility.powi(2), volatility.recip());
            allocation
                .limits
                .iter_mut()
                .for_each(|limit| limit.price /= volatility);
        }
        if self.cap.is_finite() {
            let binds =
                volatility.is_some_and(|own| own >= self.cap * (1.0 - standard.tolerance.sqrt()));
            let price = (own - self.priced_at).min(0.0) * self.cap * allocation.pricing.unit;
            allocation.limits.push(LimitPrice {
                limit: Limit::Volatility,
                name: layout.short_name(Limit::Volatility),
                lower: f64::NEG_INFINITY,
                upper: self.cap,
                value: volatility,
                price: if binds { price } else { 0.0 },
            });
            allocation
                .conflict
                .extend(self.is_cap_in_conflict.then_some(Limit::Volatility));
        }
        allocation
    }
}
