//! Blocks given as differentiable convex functions: the paper's general case.

mod barrier;
mod far;
mod function;
mod landscape;
mod range;
mod start;

use levelcut_core::{
    Answer, Assessment, Block, BlockError, Error, Indicator, Plan, Request, fingerprint,
};

use crate::indication::Indication;
use crate::matrix::largest;
use barrier::{Barrier, Outcome};
use function::Bends;
pub use function::Function;
use landscape::{Aim, Landscape};
use range::Range;

/// The distances of the walls that stand in for infinite limits, as multiples of 1 + the size of
/// the start. Each is tried while the objective still falls at the one before.
const REACHES: [f64; 4] = [1e2, 1e4, 1e6, 1e9];
/// A value that falls by less than this share of itself from one wall to the next has settled.
const SETTLED: f64 = 1e-6;
/// A price below this share of the largest may be a zero that the master missed.
const PRICE_NOISE: f64 = 1e-12;

/// Minimises a convex cost within limits `h(x) ≤ 0`, with any functions as its usage of the
/// coupling rows. It is dense, and meant for up to a few hundred variables.
///
/// Cost and limits must be convex. Usage must be convex in a `≤` row, concave in a `≥` row and
/// linear in any other. A function that is seen to break this ends the solve with an error. Some
/// point must lie strictly within all limits `h`. Functions are only called strictly between a
/// variable's own limits, unless those are equal.
///
/// ```
/// use levelcut_blocks::{Function, Problem, SmoothBlock};
/// use levelcut_core::{Row, Settings};
///
/// // Share one unit between two users who value x as log x and 3 log x.
/// let mut problem = Problem::new();
/// let row = problem.add_row(Row::at_most(1.0));
/// for weight in [1.0, 3.0] {
///     let cost = Function::new(move |x, gradient| {
///         gradient[0] = -weight / x[0];
///         -weight * x[0].ln()
///     });
///     let block = SmoothBlock::new([(0.0, 1.0)], cost)?;
///     problem.add_block("user", block.with_usage(row, Function::linear([(0, 1.0)])));
/// }
/// let solution = problem.solve(&Settings::default())?;
/// assert!((solution.prices[row] + 4.0).abs() < 0.02);
/// # Ok::<(), levelcut_core::Error>(())
/// ```
#[derive(Debug)]
pub struct SmoothBlock<'a> {
    limits: Vec<(f64, f64)>,
    /// The cost, then the usage of each of `rows`, then the limits `h`.
    functions: Vec<Function<'a>>,
    rows: Vec<usize>,
    /// Strictly within `limits`; and within `h` too once `is_ready`.
    start: Vec<f64>,
    is_ready: bool,
    bends: Vec<Bends>,
    /// The answers so far with neither a bound nor a ray.
    open_answers: usize,
}

impl<'a> SmoothBlock<'a> {
    /// A block with one variable for each `(lower, upper)`; limits may be infinite.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if there is no variable, or one whose limits hold no number.
    pub fn new(
        limits: impl IntoIterator<Item = (f64, f64)>,
        cost: Function<'a>,
    ) -> Result<Self, Error> {
        let limits: Vec<_> = limits.into_iter().collect();
        let holds = |&(lower, upper): &(f64, f64)| {
            lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY
        };
        if limits.is_empty() {
            return Err(Error::Invalid("a smooth block needs a variable".to_owned()));
        }
        if let Some(j) = limits.iter().position(|limits| !holds(limits)) {
            let (lower, upper) = limits[j];
            let fault = format!("variable {j} has the limits [{lower}, {upper}]");
            return Err(Error::Invalid(fault));
        }
        Ok(Self {
            start: limits.iter().map(start::inside).collect(),
            limits,
            functions: vec![cost],
            rows: Vec::new(),
            is_ready: false,
            bends: Vec::new(),
            open_answers: 0,
        })
    }

    /// Adds a function to the block's usage of a coupling row.
    #[must_use]
    pub fn with_usage(mut self, coupling_row: usize, usage: Function<'a>) -> Self {
        self.rows.push(coupling_row);
        self.functions.insert(self.rows.len(), usage);
        self.is_ready = false;
        self
    }

    /// Adds the block's own limit `h(x) ≤ 0`.
    #[must_use]
    pub fn with_limit(mut self, h: Function<'a>) -> Self {
        self.functions.push(h);
        self.is_ready = false;
        self
    }

    /// Starts from a point of typical size at which all functions are finite. It need not meet
    /// the limits `h`. Default: near zero.
    #[must_use]
    pub fn with_start(mut self, start: impl IntoIterator<Item = f64>) -> Self {
        self.start = start.into_iter().collect();
        self.is_ready = false;
        self
    }

    /// The paper's indicator η of problem (9) at these prices, with the gradient of Theorem 12.
    ///
    /// # Errors
    ///
    /// Those of [`Block::solve`]; and a block without a feasible point has no indicator.
    pub fn indicate(&mut self, prices: &[f64]) -> Result<Indication, BlockError> {
        let request = Request::new(prices);
        if self.prepare(&request)?.is_some() {
            return Err("the block has no feasible point".into());
        }
        let indication = self.eta(&request)?;
        self.check_bends(&request)?;
        Ok(indication)
    }

    /// The weights of the cost and of each usage.
    fn weights(&self, request: &Request<'_>) -> Vec<f64> {
        let usage = self.rows.iter().map(|&row| -request.prices[row]);
        std::iter::once(request.cost_weight).chain(usage).collect()
    }

    /// The variables' limits, with walls at this distance from the start for infinite ones.
    fn ranges(&self, distance: f64) -> Vec<Range> {
        let range = |(&(lower, upper), start): (&(f64, f64), &f64)| Range {
            lower: lower.max(start - distance),
            upper: upper.min(start + distance),
            has_lower_wall: lower < start - distance,
            has_upper_wall: upper > start + distance,
        };
        self.limits.iter().zip(&self.start).map(range).collect()
    }

    fn minimise(
        &mut self,
        request: &Request<'_>,
        aim: Aim<'_>,
        distance: f64,
    ) -> Result<Outcome, BlockError> {
        let (weights, ranges) = (self.weights(request), self.ranges(distance));
        let landscape = Landscape {
            functions: &self.functions,
            bends: &mut self.bends,
            weights: &weights,
            price_noise: PRICE_NOISE * largest(request.prices),
            aim,
        };
        let Some(barrier) = Barrier::new(landscape, &ranges, &self.start) else {
            return Err(self.start_fault());
        };
        Ok(barrier.run(&request.stop, |_| false))
    }

    fn point(&self, x: Vec<f64>) -> Result<Plan, BlockError> {
        let value = |index: usize| Some(self.functions[index].tangent(&x)?.value);
        let values: Option<Vec<_>> = (0..=self.rows.len()).map(value).collect();
        let values = values.ok_or("a function gave two results for the same point")?;
        let usage = self.rows.iter().copied().zip(values[1..].iter().copied());
        Ok(Plan::new(values[0], usage, x))
    }

    fn answer(&mut self, request: &Request<'_>) -> Result<Answer, BlockError> {
        if request.indicator == Some(Indicator::Eta) {
            let indication = self.eta(request)?;
            if indication.value > 0.0 {
                return Ok(Answer::ray(indication.into_ray(request)));
            }
        }
        let (size, mut path) = (1.0 + largest(&self.start), Vec::new());
        let mut last = f64::NEG_INFINITY;
        for reach in REACHES {
            let outcome = self.minimise(request, Aim::Value, reach * size)?;
            // Far out, rounding error can hide a slope that the fall since the last wall shows.
            let has_fallen = outcome.value < last - SETTLED * last.abs();
            last = outcome.value;
            if outcome.bound.is_finite() && !(outcome.is_at_wall && has_fallen) {
                return Ok(Answer::inexact(self.point(outcome.x)?, outcome.bound));
            }
            path.push(outcome.x);
            if request.stop.is_due() {
                break;
            }
        }
        if let [first, .., near, far] = path.as_slice()
            && let Some(ray) = self.ray(request, near, far)
        {
            return Ok(Answer::ray(ray).with_point(self.point(first.clone())?));
        }
        // The value falls along no ray, as −log x does. Ever farther points turn the prices away.
        path.truncate(1 + self.open_answers / 2);
        self.open_answers += 1;
        let mut points = path.into_iter().map(|x| self.point(x));
        points.try_fold(Answer::unknown(), |all, point| Ok(all.with_point(point?)))
    }

    fn name(&self, function: usize) -> String {
        match function.checked_sub(1) {
            None => "the cost".to_owned(),
            Some(at) if at < self.rows.len() => {
                format!("the usage of coupling row {}", self.rows[at])
            }
            Some(at) => format!("limit {}", at - self.rows.len()),
        }
    }

    /// Refuses a function that has been seen to bend against its weight.
    fn check_bends(&self, request: &Request<'_>) -> Result<(), BlockError> {
        let weights = self.weights(request);
        for (index, bends) in self.bends.iter().enumerate() {
            let (shape, witness) = match weights.get(index).filter(|_| index > 0) {
                Some(0.0) => continue,
                Some(&weight) if weight < 0.0 => ("concave", &bends.up),
                _ => ("convex", &bends.down),
            };
            if let Some([x, y]) = witness {
                let name = self.name(index);
                return Err(format!(
                    "{name} is not {shape}, or its gradient is wrong: its value at {y:?} is on \
                     the wrong side of its tangent at {x:?}"
                )
                .into());
            }
        }
        Ok(())
    }
}

impl Block for SmoothBlock<'_> {
    fn solve(&mut self, request: &Request<'_>) -> Result<Answer, BlockError> {
        let is_first = !self.is_ready;
        let answer = match self.prepare(request)? {
            Some(answer) => answer,
            // The start shows the engine the size of the costs, which a minimum near zero does not.
            None if is_first => self
                .answer(request)?
                .with_point(self.point(self.start.clone())?),
            None => self.answer(request)?,
        };
        self.check_bends(request)?;
        Ok(answer)
    }

    fn assess(&self, values: &[f64]) -> Option<Assessment> {
        (values.len() == self.limits.len()).then_some(())?;
        // A mix can leave a limit by rounding error, where a function may not be defined.
        let clip = |(x, limits): (&f64, &(f64, f64))| x.clamp(limits.0, limits.1);
        let x: Vec<_> = values.iter().zip(&self.limits).map(clip).collect();
        let tangents: Option<Vec<_>> = self.functions.iter().map(|f| f.tangent(&x)).collect();
        let Some(tangents) = tangents else {
            return Some(Assessment::new(0.0, []).with_violation(f64::MAX));
        };
        let clipped = (x.iter().zip(values)).map(|(x, value)| (x - value).abs() / (1.0 + x.abs()));
        let limits = tangents[1 + self.rows.len()..].iter().map(|limit| {
            let terms = limit.gradient.iter().zip(&x).map(|(g, x)| (g * x).abs());
            limit.value / (1.0 + terms.fold(0.0, f64::max))
        });
        let usage = (self.rows.iter().zip(&tangents[1..])).map(|(&row, usage)| (row, usage.value));
        let violation = clipped.chain(limits).fold(0.0, f64::max);
        Some(Assessment::new(tangents[0].value, usage).with_violation(violation))
    }

    /// Closures cannot be read, so their values at some fixed points stand in for them.
    fn fingerprint(&self) -> u64 {
        let centre: Vec<_> = self.limits.iter().map(start::inside).collect();
        let at = |x: Vec<f64>| -> Vec<_> {
            let tangents = self.functions.iter().map(|function| function.tangent(&x));
            tangents.map(|t| t.map(|t| (t.value, t.gradient))).collect()
        };
        let samples: Vec<_> = start::probes(&self.limits, &centre).map(at).collect();
        fingerprint(&(&self.limits, &self.rows, samples))
    }
}
