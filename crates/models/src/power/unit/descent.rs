//! The best dispatch of one run when reserve counts towards the ramp down.
//!
//! Output and reserve then reach min(span, output before + rise, output after + fall), which ties
//! three periods together. All limits are still on differences of two variables, so the value is
//! L♮-convex: a dispatch is optimal unless raising, or lowering, some set of periods by one amount
//! improves it (K. Murota, Discrete Convex Analysis, 2003, chapter 7). The steepest such set is a
//! shortest path over four states a period.

use std::ops::Range;

use super::convex::Period;
use super::rules::ROUNDING;
use super::stages::Stages;

/// A slope below this share of the prices is rounding error. Each period of a set is charged that
/// much, so that of the steepest sets the least is taken, which makes the descent finite.
const FLAT: f64 = 1e-12;
/// No descent has been seen to take a tenth of this many moves for each period.
const MOST_MOVES: usize = 200;

/// The memory of the descent.
#[derive(Default)]
pub(super) struct Descent {
    above: Vec<f64>,
    /// For each period, the least and the most output, and the most output and reserve.
    limits: Vec<(f64, f64, f64)>,
    /// For each period and each choice for it and the next, the best choice for the one before.
    choices: Vec<[bool; 4]>,
    moves: Vec<bool>,
}

/// The data of one run.
#[derive(Clone, Copy)]
struct Run<'a> {
    rules: &'a Stages,
    start: usize,
    periods: &'a [Period],
}

impl Descent {
    /// Takes a dispatch that is optimal without the rule, and appends the best `(output, reserve)`
    /// with it to `dispatch`. Returns by how much the run's value is proven to rise.
    pub(super) fn improve(
        &mut self,
        rules: &Stages,
        periods: &[Period],
        run: &Range<usize>,
        above: &[f64],
        dispatch: &mut Vec<(f64, f64)>,
    ) -> f64 {
        self.above.clear();
        self.above.extend(above);
        self.limits.clear();
        self.limits.extend(run.clone().map(|now| {
            let (stage, before) = (&rules.stages[now], rules.initial.filter(|_| now == 0));
            let stops = now + 1 == run.end && run.end < rules.periods();
            let limits = stage.limits(now == run.start && before.is_none(), stops);
            let least = before.map_or(0.0, |before| (before - stage.fall).max(0.0));
            let span = before.map_or(limits.span, |before| limits.span.min(before + stage.rise));
            (least, limits.top.min(span), span)
        }));
        let run = Run {
            rules,
            start: run.start,
            periods: &periods[run.clone()],
        };
        let loses = |step: usize| {
            let [span, by_rise, by_fall] = self.reaches(run, step);
            run.periods[step].reserve > 0.0 && by_fall < span.min(by_rise) - ROUNDING
        };
        let mut loss = 0.0;
        if (0..above.len()).any(loses) {
            let relaxed = self.value(run, 2);
            if self.descend(run) {
                loss = (self.value(run, 3) - relaxed).max(0.0);
            }
        }
        dispatch.extend(self.above.iter().enumerate().map(|(step, &above)| {
            let room = least(&self.reaches(run, step)) - above;
            let holds = rules.stages[run.start + step].holds_reserve && room > ROUNDING;
            (above, if holds { room } else { 0.0 })
        }));
        loss
    }

    /// The three limits on a period's output and reserve: its own, and those of the ramps.
    #[inline]
    fn reaches(&self, run: Run<'_>, step: usize) -> [f64; 3] {
        let stages = &run.rules.stages[run.start..];
        let before = (step > 0).then(|| self.above[step - 1] + stages[step].rise);
        let after = (self.above.get(step + 1))
            .filter(|_| run.rules.reserve_ramps_down)
            .map(|after| after + stages[step + 1].fall);
        let [before, after] = [before, after].map(|reach| reach.unwrap_or(f64::INFINITY));
        [self.limits[step].2, before, after]
    }

    /// The run's value, less a constant, under the first `count` of the [`reaches`](Self::reaches).
    fn value(&self, run: Run<'_>, count: usize) -> f64 {
        let value = |(step, (period, &above)): (usize, (&Period, &f64))| {
            period.weight * run.rules.stages[run.start + step].cost(above)
                - period.net * above
                - period.reserve * least(&self.reaches(run, step)[..count])
        };
        let periods = run.periods.iter().zip(&self.above);
        periods.enumerate().map(value).sum()
    }

    /// Returns whether it has reached the optimum.
    fn descend(&mut self, run: Run<'_>) -> bool {
        let (mut sign, mut failures) = (1.0, 0);
        for _ in 0..MOST_MOVES * self.above.len() {
            if self.find_steepest(run, sign) {
                let length = self.distance_to_kink(run, sign);
                let moved = self
                    .above
                    .iter_mut()
                    .zip(&self.moves)
                    .filter(|pair| *pair.1);
                moved.for_each(|(above, _)| *above = (*above + sign * length).max(0.0));
                failures = 0;
            } else if failures == 1 {
                return true;
            } else {
                (sign, failures) = (-sign, 1);
            }
        }
        false
    }

    /// The slope of a period's own terms in the direction `sign`, and how far it holds.
    #[inline]
    fn own_slope(&self, run: Run<'_>, step: usize, sign: f64) -> (f64, f64) {
        let (above, (least, most, _)) = (self.above[step], self.limits[step]);
        let room = if sign > 0.0 {
            most - above
        } else {
            above - least
        };
        let (period, mut from) = (&run.periods[step], 0.0);
        for piece in run.rules.stages[run.start + step].curve.iter() {
            if room > ROUNDING && piece.end > above + sign * ROUNDING {
                let length = if sign > 0.0 {
                    piece.end - above
                } else {
                    above - from
                };
                let slope = sign * (period.weight * piece.slope - period.net);
                return (slope, length.min(room));
            }
            from = piece.end;
        }
        (f64::INFINITY, 0.0)
    }

    /// How far the ramps let `step` move without the period before it, and that one without `step`.
    #[inline]
    fn ramp_room(&self, run: Run<'_>, step: usize, sign: f64) -> (f64, f64) {
        let stage = &run.rules.stages[run.start + step];
        let change = self.above[step] - self.above[step - 1];
        let (up, down) = (stage.rise - change, stage.fall + change);
        if sign > 0.0 { (up, down) } else { (down, up) }
    }

    /// Finds the set of periods whose move in the direction `sign` lowers the value fastest, and
    /// returns whether there is one.
    fn find_steepest(&mut self, run: Run<'_>, sign: f64) -> bool {
        let count = self.above.len();
        // The least slope so far, by whether the period before moves (bit 1) and this one (bit 0).
        let mut best = [0.0, 0.0, f64::INFINITY, f64::INFINITY];
        self.choices.clear();
        for step in 0..count {
            let (period, reaches) = (&run.periods[step], self.reaches(run, step));
            let own =
                self.own_slope(run, step, sign).0 + FLAT * (period.net.abs() + period.reserve);
            (best[1], best[3]) = (best[1] + own, best[3] + own);
            if step > 0 {
                let (alone, left_behind) = self.ramp_room(run, step, sign);
                for (state, room) in [(1, alone), (2, left_behind)] {
                    if room <= ROUNDING {
                        best[state] = f64::INFINITY;
                    }
                }
            }
            let is_tight = reaches.map(|reach| reach <= least(&reaches) + ROUNDING);
            let (mut next, mut choices) = ([f64::INFINITY; 4], [false; 4]);
            for state in 0..4 {
                let (moves, after) = (state >> 1, state & 1 == 1);
                for before in [false, true] {
                    let rate = rate(is_tight, rates(before, after, sign));
                    let slope = best[2 * usize::from(before) + moves] - period.reserve * rate;
                    if slope < next[state] {
                        (next[state], choices[state]) = (slope, before);
                    }
                }
            }
            best = next;
            self.choices.push(choices);
        }
        let mut state = if best[2] < best[0] { 2 } else { 0 };
        let falls = best[state] < 0.0;
        self.moves.resize(count, false);
        for step in (0..count).rev() {
            self.moves[step] = state >> 1 == 1;
            state = 2 * usize::from(self.choices[step][state]) + (state >> 1);
        }
        falls
    }

    /// How far the chosen periods can move before a slope changes.
    fn distance_to_kink(&self, run: Run<'_>, sign: f64) -> f64 {
        let mut length = f64::INFINITY;
        for (step, &moves) in self.moves.iter().enumerate() {
            let before = step > 0 && self.moves[step - 1];
            if moves {
                length = length.min(self.own_slope(run, step, sign).1);
            }
            if step > 0 && moves != before {
                let (alone, left_behind) = self.ramp_room(run, step, sign);
                length = length.min(if moves { alone } else { left_behind });
            }
            if run.periods[step].reserve > 0.0 {
                let reaches = self.reaches(run, step);
                let reach = least(&reaches);
                let rates = rates(before, self.moves.get(step + 1) == Some(&true), sign);
                let rate = rate(reaches.map(|own| own <= reach + ROUNDING), rates);
                for (own, own_rate) in reaches.into_iter().zip(rates) {
                    if own_rate < rate {
                        length = length.min(own - reach);
                    }
                }
            }
        }
        length
    }
}

#[inline]
fn least(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::INFINITY, f64::min)
}

/// How fast each of the three reaches changes if the periods before and after move or not.
#[inline]
fn rates(before: bool, after: bool, sign: f64) -> [f64; 3] {
    [false, before, after].map(|moves| if moves { sign } else { 0.0 })
}

/// How fast the least reach changes.
#[inline]
fn rate(is_tight: [bool; 3], rates: [f64; 3]) -> f64 {
    let tight = rates.into_iter().zip(is_tight).filter(|pair| pair.1);
    tight.fold(f64::INFINITY, |least, pair| least.min(pair.0))
}
