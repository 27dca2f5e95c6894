//! What far-away points say about an unbounded smooth block: its rays, and the indicator η.

use levelcut_core::{BlockError, Plan, Request};

use super::SmoothBlock;
use super::landscape::Aim;
use crate::indication::Indication;
use crate::matrix::{dot, largest};

/// A function is straight if its slope at the far end is within this share of its mean slope,
const STRAIGHT: f64 = 1e-3;
/// or within this share of its slopes at the start.
const FADED: f64 = 1e-6;
/// Rates below this share of a ray's largest come from its curved or limited variables.
const NOISE: f64 = 1e-8;
/// The two proximal steps behind η would move this far, as multiples of 1 + the size of the
/// start, if the objective kept its first slope.
const STRIDES: [f64; 2] = [1e6, 1e8];

impl SmoothBlock<'_> {
    /// The ray from `near` through `far`, if all functions have become straight along it and the
    /// value falls.
    pub(super) fn ray(&self, request: &Request<'_>, near: &[f64], far: &[f64]) -> Option<Plan> {
        let mut direction: Vec<_> = far.iter().zip(near).map(|(far, near)| far - near).collect();
        let distance = Some(largest(&direction)).filter(|&distance| distance > largest(near))?;
        direction.iter_mut().for_each(|rate| *rate /= distance);
        let (mut rates, mut mean_slope, mut last_slope) = (Vec::new(), 0.0, 0.0);
        for (index, weight) in self.weights(request).into_iter().enumerate() {
            let function = &self.functions[index];
            let (from, to) = (function.tangent(near)?, function.tangent(far)?);
            let (mean, last) = (
                (to.value - from.value) / distance,
                dot(&to.gradient, &direction),
            );
            let first = largest(&function.tangent(&self.start)?.gradient);
            let is_straight = (last - mean).abs() <= STRAIGHT * mean.abs() + FADED * first;
            // No rate bounds a curved function, which only a cost without weight may be.
            let is_idle_cost = index == 0 && weight == 0.0;
            (is_straight || is_idle_cost).then_some(())?;
            rates.push(if is_straight { mean } else { f64::MAX });
            mean_slope += weight * mean;
            last_slope += weight * last;
        }
        for (rate, &(lower, upper)) in direction.iter_mut().zip(&self.limits) {
            let ahead = if *rate > 0.0 { upper } else { lower };
            if rate.abs() < NOISE || ahead.is_finite() {
                (rate.abs() < STRAIGHT).then_some(())?;
                *rate = 0.0;
            }
        }
        let usage = self.rows.iter().copied().zip(rates[1..].iter().copied());
        let falls = mean_slope < 0.0 && last_slope < 0.9 * mean_slope;
        falls.then(|| Plan::new(rates[0], usage, direction))
    }

    /// Problem (9) need not be convex, so it is not searched. The proximal point `x` of stride `t`
    /// has a multiplier at which the residual of (9) is `(start − x) / t`, and as `t` grows that
    /// falls to the least residual of all.
    pub(super) fn eta(&mut self, request: &Request<'_>) -> Result<Indication, BlockError> {
        let (centre, mut slope) = (self.start.clone(), 0.0);
        for (function, weight) in self.functions.iter().zip(self.weights(request)) {
            let tangent = function
                .tangent(&centre)
                .ok_or_else(|| self.start_fault())?;
            slope += weight.abs() * dot(&tangent.gradient, &tangent.gradient).sqrt();
        }
        let mut steps = Vec::new();
        for reach in STRIDES.into_iter().filter(|_| slope > 0.0) {
            let distance = reach * (1.0 + largest(&centre));
            let stride = distance / slope;
            let centre = centre.as_slice();
            let aim = Aim::Proximal { centre, stride };
            steps.push((stride, self.minimise(request, aim, 2.0 * distance)?.x));
        }
        let zero = || Indication::new(request, 0.0, [], vec![0.0; centre.len()]);
        let [(short, near), (long, far)] = steps.as_slice() else {
            return Ok(zero());
        };
        // The difference of the two steps is free of the part that stays bounded.
        let rate = |(far, near): (&f64, &f64)| (far - near) / (long - short);
        let direction: Vec<_> = far.iter().zip(near).map(rate).collect();
        let first = near
            .iter()
            .zip(&centre)
            .map(|(x, c)| ((x - c) / short).powi(2));
        let eta = dot(&direction, &direction);
        if eta <= 0.5 * first.sum::<f64>() || eta.sqrt() <= NOISE * slope {
            return Ok(zero());
        }
        let mut gradient = Vec::new();
        for (&row, usage) in self.rows.iter().zip(&self.functions[1..]) {
            let tangent = usage.tangent(far).ok_or_else(|| self.start_fault())?;
            gradient.push((row, 2.0 * dot(&tangent.gradient, &direction)));
        }
        Ok(Indication::new(request, eta, gradient, direction))
    }
}
