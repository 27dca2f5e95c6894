//! Mehrotra's predictor-corrector steps on the segments and the prices.

use faer::Mat;
use levelcut_core::{Settings, Stop};

use super::super::costs::Costs;
use super::Path;
use super::matrix::Matrix;
use super::segments::{Segment, Segments};
use super::system::{Scaling, System};

const MOST_STEPS: usize = 150;
/// The steps end at this error, which is relative to the sizes of the terms.
const ACCURACY: f64 = 1e-11;
/// From this error on they count as converged if rounding error stops them.
const USABLE: f64 = 1e-6;
/// An asset without limit or curvature allows a bound only at prices that are right to rounding
/// error. Their error then counts so many times.
const UNLIMITED_WEIGHT: f64 = 1e3;
/// The steps give up after so many steps without a smaller error,
const PATIENCE: usize = 12;
/// or so many once it is usable.
const LAST_PATIENCE: usize = 3;
/// A step goes this share of the way to the nearest limit.
const STEP_SHARE: f64 = 0.995;
/// Each segment without curvature gets this share of a typical one, which keeps its speed finite.
const LEAST_CURVATURE: f64 = 1e-10;
/// A segment begins at its unit, or if it is short at this share of its length.
const FIRST_SHARE: f64 = 0.5;

/// A segment's distances from its two ends and their multipliers, or a change of these. An end that
/// does not exist has the distance 1 and the multiplier 0, but a free segment's value is `below`.
#[derive(Clone, Copy, Debug, Default)]
struct State {
    below: f64,
    above: f64,
    lower: f64,
    upper: f64,
}

#[derive(Clone)]
struct Iterate {
    states: Vec<State>,
    prices: Vec<f64>,
}

/// What a step needs to know of the present iterate.
struct Linearised {
    /// For each segment its gain less its slope, and how fast it follows that.
    pulls: Vec<f64>,
    speeds: Vec<f64>,
    /// For each owner the sum of the speeds, and the mean slopes of turnover and leverage.
    owners: Vec<(f64, [f64; 2])>,
    /// Each row's slack less its usage.
    shortfalls: Vec<f64>,
    /// The sum of the products of distances and multipliers.
    gap: f64,
    error: f64,
}

struct Steps {
    matrix: Matrix,
    segments: Segments,
    at: Iterate,
    /// The number of ends of all segments.
    ends: f64,
    is_linear: bool,
    /// How much the error of the prices counts.
    dual_weight: f64,
    risk: Option<Mat<f64>>,
}

fn has_end(segment: &Segment) -> bool {
    segment.length.is_finite()
}

/// Follows the central path for as long as that gains and the limits of `settings` allow.
pub(in super::super) fn follow(costs: &Costs<'_>, settings: &Settings, stop: Stop<'_>) -> Path {
    let mut steps = Steps::new(costs);
    let (mut best, mut least, mut idle) = (steps.at.clone(), f64::INFINITY, 0);
    let mut count = 0;
    loop {
        let linearised = steps.linearise();
        if linearised.error < least {
            (least, idle) = (linearised.error, 0);
            best.clone_from(&steps.at);
        }
        let patience = if least <= USABLE {
            LAST_PATIENCE
        } else {
            PATIENCE
        };
        let is_spent = count >= MOST_STEPS.min(settings.max_iterations) || stop.status().is_some();
        if least <= ACCURACY || idle >= patience || is_spent {
            break;
        }
        if steps.step(&linearised).is_none() {
            break;
        }
        (count, idle) = (count + 1, idle + 1);
    }
    steps.at = best;
    let (raw_prices, prices) = steps.coupling_prices(costs);
    let mut weights = steps.values();
    weights.truncate(costs.layout.assets());
    Path {
        has_converged: least <= USABLE,
        steps: count,
        weights,
        prices,
        raw_prices,
        period_prices: steps.at.prices[steps.matrix.risk_rows..steps.matrix.soft_rows].to_vec(),
    }
}

impl Steps {
    fn new(costs: &Costs<'_>) -> Self {
        let matrix = Matrix::new(&costs.layout);
        let segments = Segments::new(costs, &matrix);
        let first = |segment: &Segment| {
            if segment.is_free {
                return State {
                    above: 1.0,
                    ..State::default()
                };
            }
            let below = segment.unit.min(FIRST_SHARE * segment.length);
            let (above, upper) = match has_end(segment) {
                true => (
                    segment.length - below,
                    segments.cost_unit / (segment.length - below),
                ),
                false => (1.0, 0.0),
            };
            State {
                below,
                above,
                lower: segments.cost_unit / below,
                upper,
            }
        };
        let states: Vec<State> = segments.all.iter().map(first).collect();
        let ends = states.iter().flat_map(|state| [state.lower, state.upper]);
        let assets = segments.by_owner().take(costs.layout.assets()).flatten();
        let is_unlimited = |own: &Segment| !has_end(own) && own.curvature + own.impact == 0.0;
        let has_unlimited = assets.map(|place| &segments.all[place]).any(is_unlimited);
        Self {
            ends: ends.filter(|&multiplier| multiplier > 0.0).count().max(1) as f64,
            is_linear: (segments.all.iter()).all(|own| own.curvature + own.impact == 0.0),
            dual_weight: if has_unlimited { UNLIMITED_WEIGHT } else { 1.0 },
            at: Iterate {
                states,
                prices: vec![0.0; matrix.rows()],
            },
            matrix,
            segments,
            risk: None,
        }
    }

    /// The value of each owner.
    fn values(&self) -> Vec<f64> {
        let part = |place: usize| self.segments.all[place].direction * self.at.states[place].below;
        let owners = self.segments.by_owner().zip(&self.segments.bases);
        owners
            .map(|(own, base)| base + own.map(part).sum::<f64>())
            .collect()
    }

    /// The entries of turnover and leverage in `prices`.
    fn kinked(&self, prices: &[f64]) -> [f64; 2] {
        self.matrix
            .kinked
            .map(|row| row.map_or(0.0, |row| prices[row]))
    }

    fn linearise(&mut self) -> Linearised {
        self.matrix.set_kinked(|_| [0.0; 2]);
        let (segments, variables) = (&self.segments, self.matrix.variables());
        let (values, charges) = (self.values(), self.kinked(&self.at.prices));
        let mut gains = self.matrix.gains(&self.at.prices);
        gains.extend(self.at.prices.iter().map(|price| -price));
        let (mut pulls, mut speeds) =
            (vec![0.0; segments.all.len()], vec![0.0; segments.all.len()]);
        let (mut owners, mut kinked) = (Vec::with_capacity(gains.len()), segments.kinked);
        let (mut terms, mut dual_error, mut dual_terms) = (0.0, 0.0, 0.0);
        let products = |state: &State| state.below * state.lower + state.above * state.upper;
        let gap: f64 = self.at.states.iter().map(products).sum();
        for (own, gain) in segments.by_owner().zip(gains) {
            let (mut total, mut slopes) = (0.0, [0.0; 2]);
            for place in own {
                let (segment, state) = (&segments.all[place], &self.at.states[place]);
                let (slope, curvature) = segment.derivatives(state.below);
                let [distance, size] = segment.kinked;
                pulls[place] =
                    segment.direction * (gain + distance * charges[0] + size * charges[1]) - slope;
                let barrier = match segment.is_free {
                    true => 0.0,
                    false => state.lower / state.below + state.upper / state.above,
                };
                let least = LEAST_CURVATURE * segments.cost_unit / segment.unit.powi(2);
                let speed = (barrier + if curvature > 0.0 { curvature } else { least }).recip();
                (speeds[place], total) = (speed, total + speed);
                for kind in 0..2 {
                    slopes[kind] += speed * segment.kinked[kind];
                    kinked[kind] += segment.direction * state.below * segment.kinked[kind];
                }
                terms += (slope * state.below).abs();
                dual_terms += (slope.abs() + gain.abs()) * segment.unit.min(segment.length);
                // Impact's slope changes steeply near the holding, where an error in it is worth little.
                let reach = if segment.impact > 0.0 {
                    state.below
                } else {
                    segment.length
                };
                dual_error +=
                    (pulls[place] + state.lower - state.upper).abs() * segment.unit.min(reach);
            }
            let share = if total > 0.0 { total.recip() } else { 0.0 };
            owners.push((total, slopes.map(|slope| share * slope)));
        }
        let mut usage = self.matrix.usage(&values[..variables]);
        for (row, total) in self.matrix.kinked.into_iter().zip(kinked) {
            row.into_iter().for_each(|row| usage[row] = total);
        }
        let shortfalls = Vec::from_iter(
            values[variables..]
                .iter()
                .zip(&usage)
                .map(|(slack, usage)| slack - usage),
        );
        let rows = shortfalls.iter().zip(&usage).zip(&segments.row_units);
        let primal_error = rows.fold(0.0, |most, ((miss, usage), unit)| {
            (miss.abs() / (unit + usage.abs())).max(most)
        });
        let terms = terms + 1e-2 * segments.cost_unit;
        let dual_error = self.dual_weight * dual_error / (dual_terms + segments.cost_unit);
        let error = (gap / terms + dual_error) + primal_error;
        self.matrix.set_kinked(|variable| owners[variable].1);
        Linearised {
            pulls,
            speeds,
            owners,
            shortfalls,
            gap,
            error,
        }
    }

    fn scaling(&self, now: &Linearised) -> Scaling {
        let mut speeds = Vec::from_iter(now.owners.iter().map(|owner| owner.0));
        let mut gives = speeds.split_off(self.matrix.variables());
        // An asset's segments differ in their slopes, so turnover can change while its weight stays.
        let mut spread = [0.0; 3];
        for (own, (_, means)) in self.segments.by_owner().zip(&now.owners).take(speeds.len()) {
            for place in own {
                let [a, b] = [0, 1].map(|kind| self.segments.all[place].kinked[kind] - means[kind]);
                let terms = spread.iter_mut().zip([a * a, b * b, a * b]);
                terms.for_each(|(sum, term)| *sum += now.speeds[place] * term);
            }
        }
        for (row, spread) in self.matrix.kinked.into_iter().zip(spread) {
            row.into_iter().for_each(|row| gives[row] += spread);
        }
        Scaling {
            speeds,
            gives,
            cross: spread[2],
        }
    }

    /// Takes a step, unless rounding error leaves none.
    fn step(&mut self, now: &Linearised) -> Option<()> {
        let system = System::new(&self.matrix, self.scaling(now), &mut self.risk)?;
        let affine = self.direction(&system, now, |_| [0.0; 2]);
        let (primal, dual) = self.shares(&affine, 1.0);
        let gap_after = |(state, change): (&State, &State)| {
            (state.below + primal * change.below) * (state.lower + dual * change.lower)
                + (state.above + primal * change.above) * (state.upper + dual * change.upper)
        };
        let gap: f64 = self
            .at
            .states
            .iter()
            .zip(&affine.states)
            .map(gap_after)
            .sum();
        let target = (gap / now.gap.max(f64::MIN_POSITIVE)).powi(3).min(1.0) * now.gap / self.ends;
        // The predictor's products are those of a full step, and mislead where it is far shorter.
        let trust = primal.min(dual);
        let change = self.direction(&system, now, |place| {
            let change = &affine.states[place];
            [change.below * change.lower, change.above * change.upper]
                .map(|product| target - trust * product)
        });
        let moves = change.states.iter().map(|state| &state.below);
        if !moves.chain(&change.prices).all(|value| value.is_finite()) {
            return None;
        }
        let (primal, dual) = self.shares(&change, STEP_SHARE);
        for (state, change) in self.at.states.iter_mut().zip(&change.states) {
            state.below += primal * change.below;
            state.above += primal * change.above;
            state.lower += dual * change.lower;
            state.upper += dual * change.upper;
        }
        let prices = self.at.prices.iter_mut().zip(&change.prices);
        prices.for_each(|(price, change)| *price += dual * change);
        Some(())
    }

    /// The Newton step towards `targets` for the products at each segment's two ends.
    fn direction(
        &self,
        system: &System,
        now: &Linearised,
        targets: impl Fn(usize) -> [f64; 2],
    ) -> Iterate {
        let (segments, variables) = (&self.segments.all, self.matrix.variables());
        // The multipliers that would meet the targets if the segment stayed.
        let aim = |(place, (segment, state)): (usize, (&Segment, &State))| {
            let [lower, upper] = targets(place);
            [
                if segment.is_free {
                    0.0
                } else {
                    lower / state.below
                },
                if has_end(segment) {
                    upper / state.above
                } else {
                    0.0
                },
            ]
        };
        let aims = Vec::from_iter(segments.iter().zip(&self.at.states).enumerate().map(aim));
        let pull = |place: usize| {
            segments[place].direction * (now.pulls[place] + aims[place][0] - aims[place][1])
        };
        let (mut pulls, mut kinked) = (Vec::with_capacity(now.owners.len()), [0.0; 2]);
        for (own, &(speed, means)) in self.segments.by_owner().zip(&now.owners) {
            let sum: f64 = own
                .clone()
                .map(|place| now.speeds[place] * pull(place))
                .sum();
            let mean = if speed > 0.0 { sum / speed } else { 0.0 };
            pulls.push(mean);
            for place in own.filter(|_| self.matrix.kinked != [None; 2]) {
                for kind in 0..2 {
                    kinked[kind] += now.speeds[place]
                        * (pull(place) - mean)
                        * (segments[place].kinked[kind] - means[kind]);
                }
            }
        }
        let slacks = now.owners[variables..].iter().zip(&pulls[variables..]);
        let mut shortfalls = Vec::from_iter(
            slacks
                .zip(&now.shortfalls)
                .map(|((owner, pull), miss)| miss + owner.0 * pull),
        );
        for (row, change) in self.matrix.kinked.into_iter().zip(kinked) {
            row.into_iter().for_each(|row| shortfalls[row] -= change);
        }
        let solve = if self.dual_weight > 1.0 {
            System::solve_refined
        } else {
            System::solve
        };
        let (moves, prices) = solve(system, &self.matrix, &pulls[..variables], &shortfalls);

        let (charges, mut states) = (self.kinked(&prices), Vec::with_capacity(segments.len()));
        for (owner, (own, &(speed, means))) in self.segments.by_owner().zip(&now.owners).enumerate()
        {
            let common = match owner.checked_sub(variables) {
                Some(row) => pulls[owner] - prices[row],
                None => moves[owner] / speed,
            };
            let is_alone = own.len() == 1;
            for place in own {
                let (segment, state) = (&segments[place], &self.at.states[place]);
                let kinks = |kind: usize| (segment.kinked[kind] - means[kind]) * charges[kind];
                let apart = if is_alone {
                    0.0
                } else {
                    pull(place) - pulls[owner] + kinks(0) + kinks(1)
                };
                let below = segment.direction * now.speeds[place] * (common + apart);
                let mut change = State {
                    below,
                    ..State::default()
                };
                if !segment.is_free {
                    change.lower = aims[place][0] - state.lower * (1.0 + below / state.below);
                }
                if has_end(segment) {
                    change.above = -below;
                    change.upper = aims[place][1] - state.upper * (1.0 - below / state.above);
                }
                states.push(change);
            }
        }
        Iterate { states, prices }
    }

    /// The shares of a change that the distances and the multipliers can take, if each goes no more
    /// than `reach` of the way to zero. Only in a linear model may the two differ.
    fn shares(&self, change: &Iterate, reach: f64) -> (f64, f64) {
        let (mut primal, mut dual) = (reach, reach);
        let limit = |most: &mut f64, value: f64, change: f64| {
            if -change > *most * value {
                *most = -change / value;
            }
        };
        let pairs = self.at.states.iter().zip(&change.states);
        for ((state, change), _) in pairs.zip(&self.segments.all).filter(|own| !own.1.is_free) {
            limit(&mut primal, state.below, change.below);
            limit(&mut primal, state.above, change.above);
            limit(&mut dual, state.lower, change.lower);
            limit(&mut dual, state.upper, change.upper);
        }
        match self.is_linear {
            true => (reach / primal, reach / dual),
            false => (reach / primal.max(dual), reach / primal.max(dual)),
        }
    }

    /// The prices of the layout's rows with signs that their limits allow, and the same with zeros
    /// on the rows that do not bind.
    fn coupling_prices(&self, costs: &Costs<'_>) -> (Vec<f64>, Vec<f64>) {
        let (layout, matrix) = (&costs.layout, &self.matrix);
        let mut raw = self.at.prices[..matrix.risk_rows].to_vec();
        raw.resize(layout.rows(), 0.0);
        let mut binding = raw.clone();
        let slacks = self
            .segments
            .by_owner()
            .skip(matrix.variables() + matrix.soft_rows);
        let prices = &self.at.prices[matrix.soft_rows..];
        for ((mut own, &place), &price) in slacks.zip(&matrix.limits).zip(prices) {
            let (_, lower, upper) = layout.limits[place];
            if (if price > 0.0 { lower } else { upper }).is_infinite() {
                continue;
            }
            let binds = own.all(|place| {
                let (segment, state) = (&self.segments.all[place], &self.at.states[place]);
                let typical = self.segments.cost_unit / segment.unit.min(segment.length).powi(2);
                state.lower > typical * state.below || state.upper > typical * state.above
            });
            raw[matrix.risk_rows + place] = price;
            binding[matrix.risk_rows + place] = if binds { price } else { 0.0 };
        }
        (raw, binding)
    }
}
