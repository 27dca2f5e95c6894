//! What a smooth block does once: it probes its functions, and finds a point within its limits.

use levelcut_core::{Answer, BlockError, Request};

use super::barrier::Barrier;
use super::function::{Bends, Tangent};
use super::landscape::{Aim, Landscape};
use super::range::Range;
use super::{REACHES, SmoothBlock};
use crate::matrix::largest;

/// So many scattered points test the functions' convexity before the first solve.
const PROBES: usize = 16;
/// Limits that must be exceeded by more than this are infeasible.
const INFEASIBLE: f64 = 1e-7;

/// A value near zero that lies well within the limits.
pub(super) fn inside(&(lower, upper): &(f64, f64)) -> f64 {
    let margin = |limit: f64| (0.5 * (upper - lower)).min(1.0 + 1e-3 * limit.abs());
    let (least, most) = (lower + margin(lower), upper - margin(upper));
    // An infinite limit gives NaN here, which `max` and `min` pass over.
    0.0_f64.max(least).min(most)
}

/// Points strictly within the limits, at distances from `centre` that grow.
pub(super) fn probes<'p>(
    limits: &'p [(f64, f64)],
    centre: &'p [f64],
) -> impl Iterator<Item = Vec<f64>> + 'p {
    (0..PROBES).map(move |probe| {
        let coordinate = |(j, (&(lower, upper), x)): (usize, (&(f64, f64), &f64))| {
            let reach = (1.0 + x.abs()) * f64::from(1 << (probe / 2)) / 8.0;
            let (lower, upper) = (lower.max(x - reach), upper.min(x + reach));
            let share = 0.5 + 0.49 * ((1 + probe * limits.len() + j).pow(2) as f64).sin();
            lower + share * (upper - lower)
        };
        (limits.iter().zip(centre).enumerate().map(coordinate)).collect()
    })
}

impl SmoothBlock<'_> {
    /// `None` once the start is strictly feasible; else the answer to give.
    pub(super) fn prepare(&mut self, request: &Request<'_>) -> Result<Option<Answer>, BlockError> {
        let rows = request.prices.len();
        if let Some(row) = self.rows.iter().find(|&&row| row >= rows) {
            let fault = format!("it uses coupling row {row}, but the problem has {rows} rows");
            return Err(fault.into());
        }
        if self.is_ready {
            return Ok(None);
        }
        let is_inside = |(&x, &(lower, upper)): (&f64, &(f64, f64))| {
            (lower < x && x < upper) || (lower == x && x == upper)
        };
        if self.start.len() != self.limits.len()
            || !self.start.iter().zip(&self.limits).all(is_inside)
        {
            return Err("its start needs one value strictly within each variable's limits".into());
        }
        self.bends = vec![Bends::default(); self.functions.len()];
        let priced = 1 + self.rows.len();
        (priced..self.functions.len()).for_each(|index| self.probe(index));
        self.check_bends(request)?;
        let answer = self.enter_limits(request)?;
        if answer.is_none() {
            (0..priced).for_each(|index| self.probe(index));
            self.is_ready = true;
        }
        Ok(answer)
    }

    /// Compares a function at scattered points. Only a limit need be convex outside the limits.
    fn probe(&mut self, index: usize) {
        let (function, bends) = (&self.functions[index], &mut self.bends[index]);
        let limits = &self.functions[1 + self.rows.len()..];
        let counts = |x: &Vec<f64>| {
            let holds = |h: &super::Function<'_>| h.tangent(x).is_some_and(|h| h.value <= 0.0);
            index > self.rows.len() || limits.iter().all(holds)
        };
        let points = std::iter::once(self.start.clone()).chain(probes(&self.limits, &self.start));
        let touch = |x: Vec<f64>| Some((function.tangent(&x)?, x));
        let seen: Vec<(Tangent, _)> = points.filter(counts).filter_map(touch).collect();
        let sizes = seen.iter().take(3).map(|(tangent, x)| {
            let size = 1.0 + largest(x);
            (tangent.value.abs() / size + largest(&tangent.gradient)) / size
        });
        bends.size = sizes.fold(0.0, f64::max);
        for (at, (here, x)) in seen.iter().enumerate() {
            (seen[..at].iter()).for_each(|(there, y)| bends.compare((x, here), (y, there)));
        }
    }

    /// Moves the start into the limits `h`, by minimising their largest value.
    fn enter_limits(&mut self, request: &Request<'_>) -> Result<Option<Answer>, BlockError> {
        let (n, priced) = (self.limits.len(), 1 + self.rows.len());
        let mut worst = f64::NEG_INFINITY;
        for limit in &self.functions[priced..] {
            let tangent = limit.tangent(&self.start);
            worst = worst.max(tangent.ok_or_else(|| self.start_fault())?.value);
        }
        if worst < 0.0 {
            return Ok(None);
        }
        let (size, margin) = (1.0 + largest(&self.start), 1.0 + worst);
        let start = [self.start.as_slice(), &[worst + margin]].concat();
        for reach in REACHES {
            let mut ranges = self.ranges(reach * size);
            ranges.push(Range {
                lower: -margin,
                upper: worst + 2.0 * margin,
                has_lower_wall: false,
                has_upper_wall: false,
            });
            let landscape = Landscape {
                functions: &self.functions,
                bends: &mut self.bends,
                weights: &vec![0.0; priced],
                price_noise: 0.0,
                aim: Aim::Excess,
            };
            let Some(barrier) = Barrier::new(landscape, &ranges, &start) else {
                return Err(self.start_fault());
            };
            let mut outcome = barrier.run(&request.stop, |x| x[n] < -INFEASIBLE);
            if outcome.x.pop().is_some_and(|excess| excess < 0.0) {
                self.start = outcome.x;
                return Ok(None);
            } else if outcome.bound > INFEASIBLE {
                return Ok(Some(Answer::infeasible()));
            } else if request.stop.is_due() {
                return Ok(Some(Answer::unknown()));
            }
        }
        self.check_bends(request)?;
        Err("no point lies strictly within its limits; state an equality as a coupling row".into())
    }

    /// Names the function that is not finite at the start.
    pub(super) fn start_fault(&self) -> BlockError {
        let mut functions = self.functions.iter();
        let index = functions.rposition(|function| function.tangent(&self.start).is_none());
        let name = index.map_or("the priced cost".to_owned(), |index| self.name(index));
        let start = &self.start;
        format!("{name} is not finite at {start:?}; give limits or a start within its domain")
            .into()
    }
}
