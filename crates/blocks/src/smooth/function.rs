//! A function given by the user, and the watch on its convexity.

use std::fmt;

use crate::matrix::dot;

/// A tangent may cut a function by this share of the terms involved before it counts as bent.
const BEND: f64 = 1e-8;
/// The same for terms that cancel inside the function, guessed from its size and that of `x`.
const HIDDEN_BEND: f64 = 1e-12;

type Evaluate<'a> = Box<dyn Fn(&[f64], &mut [f64]) -> f64 + Send + 'a>;
type Hessian<'a> = Box<dyn Fn(&[f64], &mut [f64]) + Send + 'a>;

/// A differentiable function of a [`SmoothBlock`](super::SmoothBlock)'s variables.
pub struct Function<'a> {
    evaluate: Evaluate<'a>,
    hessian: Option<Hessian<'a>>,
}

impl<'a> Function<'a> {
    /// `evaluate(x, gradient)` returns the value at `x` and writes the gradient, which arrives
    /// filled with zeros. Outside its domain it may return NaN or infinity.
    pub fn new(evaluate: impl Fn(&[f64], &mut [f64]) -> f64 + Send + 'a) -> Self {
        Self {
            evaluate: Box::new(evaluate),
            hessian: None,
        }
    }

    /// `Σ coefficient · x[variable]`, from `(variable, coefficient)` pairs.
    pub fn linear(entries: impl IntoIterator<Item = (usize, f64)>) -> Self {
        let entries: Vec<_> = entries.into_iter().collect();
        let evaluate = move |x: &[f64], gradient: &mut [f64]| {
            entries.iter().for_each(|&(j, value)| gradient[j] += value);
            dot(gradient, x)
        };
        Self::new(evaluate).with_hessian(|_, _| {})
    }

    /// `hessian(x, matrix)` writes all n × n second derivatives, row by row, over zeros. Without
    /// it each Newton step costs n more gradients.
    #[must_use]
    pub fn with_hessian(mut self, hessian: impl Fn(&[f64], &mut [f64]) + Send + 'a) -> Self {
        self.hessian = Some(Box::new(hessian));
        self
    }

    /// Whether the value and the gradient at `x` are finite.
    pub(super) fn touch(&self, x: &[f64], tangent: &mut Tangent) -> bool {
        tangent.gradient.clear();
        tangent.gradient.resize(x.len(), 0.0);
        tangent.value = (self.evaluate)(x, &mut tangent.gradient);
        tangent.value.is_finite() && tangent.gradient.iter().all(|slope| slope.is_finite())
    }

    pub(super) fn tangent(&self, x: &[f64]) -> Option<Tangent> {
        let mut tangent = Tangent::default();
        self.touch(x, &mut tangent).then_some(tangent)
    }

    /// Writes the Hessian at `x` over the zeros of `matrix`: the user's, or else differences of
    /// gradients over `offsets`.
    pub(super) fn hessian(&self, x: &[f64], here: &Tangent, offsets: &[f64], matrix: &mut [f64]) {
        if let Some(hessian) = &self.hessian {
            return hessian(x, matrix);
        }
        let (n, mut near, mut there) = (x.len(), x.to_vec(), Tangent::default());
        for (j, offset) in offsets.iter().enumerate() {
            near[j] = x[j] + offset;
            if near[j] != x[j] && self.touch(&near, &mut there) {
                for (i, (there, here)) in there.gradient.iter().zip(&here.gradient).enumerate() {
                    let half = 0.5 * (there - here) / (near[j] - x[j]);
                    matrix[i * n + j] += half;
                    matrix[j * n + i] += half;
                }
            }
            near[j] = x[j];
        }
    }
}

impl fmt::Debug for Function<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Function").finish_non_exhaustive()
    }
}

/// A function's value and gradient at some point.
#[derive(Clone, Debug, Default)]
pub(super) struct Tangent {
    pub(super) value: f64,
    pub(super) gradient: Vec<f64>,
}

/// The ways in which a function has been seen to bend, each with two points that show it.
#[derive(Clone, Debug, Default)]
pub(super) struct Bends {
    /// Shows that it is not convex.
    pub(super) down: Option<[Vec<f64>; 2]>,
    /// Shows that it is not concave.
    pub(super) up: Option<[Vec<f64>; 2]>,
    /// The size of its value and gradient at ordinary points.
    pub(super) size: f64,
}

impl Bends {
    /// Holds the tangent at each of two points against the value at the other.
    pub(super) fn compare(&mut self, first: (&[f64], &Tangent), second: (&[f64], &Tangent)) {
        for ((x, here), (y, there)) in [(first, second), (second, first)] {
            let mut above = there.value - here.value;
            let mut allowed = BEND * (there.value.abs() + here.value.abs());
            for ((x, y), slope) in x.iter().zip(y).zip(&here.gradient) {
                above -= slope * (y - x);
                allowed += BEND * slope.abs() * (x.abs() + y.abs());
                allowed += HIDDEN_BEND * self.size * (1.0 + x * x + y * y);
            }
            if above.abs() > allowed {
                let witness = if above < 0.0 {
                    &mut self.down
                } else {
                    &mut self.up
                };
                witness.get_or_insert_with(|| [x.to_vec(), y.to_vec()]);
            }
        }
    }
}
