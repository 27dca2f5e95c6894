//! A store as a path through levels. Its best plan is that of a small LP, or a MIP if it has modes.

use levelcut_blocks::{Program, ProgramBlock};
use levelcut_core::{Block, BlockError, Error, Request, Stop};

use super::{Audit, Move, Plant, Reply, SAME_LEVEL, STEP_ROUNDING};
use crate::power::parts::{Converter, Store};
use crate::power::unit::Offer;

pub(in crate::power) struct Storage {
    store: Store,
    hours: f64,
    periods: usize,
    /// Its columns are the charge by period, then the discharge, then the modes if it has any.
    program: ProgramBlock,
    /// For each period whether it has to charge or must not, and then the same for discharging.
    /// Empty if no minimum rate and no ban on doing both at once calls for such modes.
    fixed: Vec<Option<bool>>,
}

#[derive(Clone, Copy, Debug)]
pub(in crate::power) struct State {
    level: f64,
    /// The charge and the discharge by which its plan came here.
    rates: [f64; 2],
}

/// The share of the level that is left after a period, and the level that a megawatt of charge and
/// of discharge adds.
fn balance(store: &Store, hours: f64, now: usize) -> (f64, [f64; 2]) {
    let gained = hours * store.charge.efficiency.at(now);
    let spent = hours / store.discharge.efficiency.at(now);
    (1.0 - store.loss.at(now), [gained, -spent])
}

/// The level after each period of these charges and discharges.
pub(in crate::power) fn levels(
    store: &Store,
    hours: f64,
    rates: impl Iterator<Item = [f64; 2]>,
) -> impl Iterator<Item = f64> {
    (rates.enumerate()).scan(store.initial_level, move |level, (now, rates)| {
        let (kept, gains) = balance(store, hours, now);
        *level = kept * *level + gains[0] * rates[0] + gains[1] * rates[1];
        Some(*level)
    })
}

fn converters(store: &Store) -> [&Converter; 2] {
    [&store.charge, &store.discharge]
}

fn level_limits(store: &Store, now: usize, periods: usize) -> (f64, f64) {
    let (least, most) = (store.minimum_level.at(now), store.maximum_level.at(now));
    match now + 1 == periods {
        true => (
            least.max(store.final_level.0),
            most.min(store.final_level.1),
        ),
        false => (least, most),
    }
}

fn program(store: &Store, hours: f64, periods: usize, has_modes: bool) -> Program {
    let mut program = Program::new();
    for (converter, sign) in converters(store).into_iter().zip([-1.0, 1.0]) {
        for now in 0..periods {
            let rate = program.add_column(converter.cost.at(now), 0.0, converter.maximum.at(now));
            program.add_usage(now, rate, sign);
        }
    }
    for rate in (0..2 * periods).filter(|_| has_modes) {
        let (converter, now) = (converters(store)[rate / periods], rate % periods);
        let mode = program.add_integer_column(0.0, 0.0, 1.0);
        program.add_row(
            0.0,
            f64::INFINITY,
            [(rate, 1.0), (mode, -converter.minimum.at(now))],
        );
        program.add_row(
            0.0,
            f64::INFINITY,
            [(rate, -1.0), (mode, converter.maximum.at(now))],
        );
        if rate >= periods && store.simultaneous.at(now) == 0.0 {
            program.add_row(0.0, 1.0, [(mode, 1.0), (mode - periods, 1.0)]);
        }
    }
    for now in 0..periods {
        let (least, most) = level_limits(store, now, periods);
        let (level, (kept, gains)) = (
            program.add_column(0.0, least, most),
            balance(store, hours, now),
        );
        let change = [(level, 1.0), (now, -gains[0]), (periods + now, -gains[1])];
        let initial = if now == 0 {
            kept * store.initial_level
        } else {
            0.0
        };
        let before = (now > 0).then(|| (level - 1, -kept));
        program.add_row(initial, initial, change.into_iter().chain(before));
    }
    program
}

impl Storage {
    pub(in crate::power) fn new(store: &Store, hours: f64, periods: usize) -> Result<Self, Error> {
        let has_minimum =
            |converter: &Converter| converter.minimum.stored().iter().any(|&least| least > 0.0);
        let has_modes = converters(store).into_iter().any(has_minimum)
            || store.simultaneous.stored().contains(&0.0);
        Ok(Self {
            store: store.clone(),
            hours,
            periods,
            program: ProgramBlock::new(program(store, hours, periods, has_modes))?,
            fixed: vec![None; if has_modes { 2 * periods } else { 0 }],
        })
    }

    fn cost(&self, now: usize, rates: [f64; 2]) -> f64 {
        self.store.charge.cost.at(now) * rates[0] + self.store.discharge.cost.at(now) * rates[1]
    }
}

impl Plant for Storage {
    type State = State;

    fn respond(
        &mut self,
        offer: Offer<'_>,
        stop: Stop<'_>,
    ) -> Result<Reply<Vec<State>>, BlockError> {
        let mut request = Request::new(offer.energy);
        (request.cost_weight, request.stop) = (offer.cost_weight, stop);
        let answer = self.program.solve(&request)?;
        let bound = answer.bound(&request);
        let Some(plan) = answer.points().first().filter(|_| bound.is_finite()) else {
            return Ok(if bound > 0.0 {
                Reply::Infeasible
            } else {
                Reply::Unknown
            });
        };
        let (values, periods) = (plan.values(), self.periods);
        let rate = |way: usize, now: usize| {
            let (converter, rate) = (converters(&self.store)[way], way * periods + now);
            match self.fixed.is_empty() || values[2 * periods + rate] > 0.5 {
                true => {
                    (values[rate].max(converter.minimum.at(now))).min(converter.maximum.at(now))
                }
                false => 0.0,
            }
        };
        let rates = (0..periods).map(|now| [rate(0, now), rate(1, now)]);
        let states = levels(&self.store, self.hours, rates.clone()).zip(rates);
        let states = states.map(|(level, rates)| State { level, rates });
        Ok(Reply::Plan(states.collect(), bound))
    }

    fn step(&self, now: usize, from: Option<&State>, to: &State) -> Option<Move> {
        let (kept, gains) = balance(&self.store, self.hours, now);
        let change = to.level - kept * from.map_or(self.store.initial_level, |from| from.level);
        let is_own =
            (gains[0] * to.rates[0] + gains[1] * to.rates[1] - change).abs() <= STEP_ROUNDING;
        let rates = if is_own {
            to.rates
        } else {
            gains.map(|gain| (change / gain).max(0.0))
        };
        let mut mode = 0;
        for (way, converter) in converters(&self.store).into_iter().enumerate() {
            let fixed = self.fixed.get(way * self.periods + now).copied().flatten();
            let runs = fixed.unwrap_or(rates[way] > 0.0);
            let range = converter.minimum.at(now)..=converter.maximum.at(now);
            if !(if runs {
                range.contains(&rates[way])
            } else {
                rates[way] == 0.0
            }) {
                return None;
            }
            mode |= u8::from(runs && !self.fixed.is_empty()) << way;
        }
        (mode < 3 || self.store.simultaneous.at(now) != 0.0).then(|| Move {
            cost: self.cost(now, rates),
            power: rates[1] - rates[0],
            reserve: 0.0,
            charge: rates[0],
            mode,
        })
    }

    fn is_same(one: &State, other: &State) -> bool {
        let is_near = |one: f64, other: f64| (one - other).abs() <= SAME_LEVEL;
        is_near(one.level, other.level)
            && (one.rates.iter().zip(other.rates))
                .all(|(&one, other)| is_near(one, other) && (one == 0.0) == (other == 0.0))
    }

    fn bits(&self) -> usize {
        self.fixed.len() / self.periods
    }

    fn restrict(&mut self, fixings: &[(usize, bool)]) -> Result<(), BlockError> {
        let mut fixed = vec![None; self.fixed.len()];
        (fixings.iter()).for_each(|&(mode, runs)| fixed[mode] = Some(runs));
        for mode in (0..fixed.len()).filter(|&mode| fixed[mode] != self.fixed[mode]) {
            let [lower, upper] = [false, true].map(|free| u8::from(fixed[mode].unwrap_or(free)));
            (self.program).set_limits(2 * self.periods + mode, lower.into(), upper.into())?;
        }
        self.fixed = fixed;
        Ok(())
    }

    fn audit(&self, plan: &[Move]) -> Audit {
        let mut audit = Audit::default();
        let rates = plan
            .iter()
            .map(|step| [step.charge, step.power + step.charge]);
        let levels = levels(&self.store, self.hours, rates.clone());
        for (now, (rates, level)) in rates.zip(levels).enumerate() {
            let (least, most) = level_limits(&self.store, now, self.periods);
            audit.require(level, least, most);
            audit.running_cost += self.cost(now, rates);
            for (way, converter) in converters(&self.store).into_iter().enumerate() {
                match self.fixed.is_empty() || plan[now].mode >> way & 1 == 1 {
                    true => audit.require(
                        rates[way],
                        converter.minimum.at(now),
                        converter.maximum.at(now),
                    ),
                    false => audit.require(rates[way], 0.0, 0.0),
                }
            }
        }
        audit
    }
}
