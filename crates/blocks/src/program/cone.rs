//! Conic limits on affine expressions.

use std::ops::Range;

use clarabel::solver::SupportedConeT;

use crate::matrix::Matrix;

/// A convex cone that a list of expressions must lie in; see [`Program::add_cone`].
///
/// [`Program::add_cone`]: super::Program::add_cone
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cone {
    /// `(t, x₁, …, xₖ)` with `‖x‖ ≤ t`.
    SecondOrder,
    /// `(x, y, z)` with `y · exp(x / y) ≤ z` and `y > 0`, and the limits of such points.
    Exponential,
    /// `(x, y, z)` with `|z| ≤ x^α · y^(1−α)` and `x, y ≥ 0`, for an α between 0 and 1.
    Power(f64),
}

impl Cone {
    /// Whether the cone holds `point`, once moved by `shift` along a fixed interior direction.
    fn holds(self, point: &[f64], shift: f64) -> bool {
        match self {
            Self::SecondOrder => {
                point[1..].iter().map(|x| x * x).sum::<f64>().sqrt() <= point[0] + shift
            }
            Self::Exponential => {
                let (x, y, z) = (point[0] - shift, point[1] + shift, point[2] + shift);
                (y > 0.0 && z > 0.0 && x <= y * (z / y).ln()) || (y == 0.0 && x <= 0.0 && z >= 0.0)
            }
            Self::Power(alpha) => {
                let (x, y) = (point[0] + shift, point[1] + shift);
                x >= 0.0 && y >= 0.0 && point[2].abs() <= x.powf(alpha) * y.powf(1.0 - alpha)
            }
        }
    }

    /// The same for a direction, whose zeros are exact: next to one a tiny shift opens a cone wide.
    fn holds_direction(self, point: &[f64], noise: f64) -> bool {
        let face = self.face(|entry| point[entry].abs() <= noise);
        face.map_or_else(
            || self.holds(point, noise),
            |face| (face.iter().zip(point)).all(|(l, &x)| l.0 - noise <= x && x <= l.1 + noise),
        )
    }

    /// The limits on the three entries, if the ones that are zero leave only a flat face.
    fn face(self, is_zero: impl Fn(usize) -> bool) -> Option<[(f64, f64); 3]> {
        const PLUS: (f64, f64) = (0.0, f64::INFINITY);
        match self {
            Self::Exponential if is_zero(1) => Some([(f64::NEG_INFINITY, 0.0), (0.0, 0.0), PLUS]),
            Self::Power(_) if is_zero(0) || is_zero(1) => Some([PLUS, PLUS, (0.0, 0.0)]),
            _ => None,
        }
    }

    /// A change of each entry that takes `point` into the cone: at most twice the least shift.
    fn distance(self, point: &[f64], size: f64) -> f64 {
        let doublings = std::iter::successors(Some(f64::EPSILON * size), |s| Some(2.0 * s));
        let mut shifts = std::iter::once(0.0).chain(doublings.take(80));
        shifts.find(|&s| self.holds(point, s)).unwrap_or(f64::MAX)
    }
}

/// The cones of a program, over consecutive expressions `constants + rows · x`.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Cones {
    /// Each cone with its number of expressions.
    pub(super) kinds: Vec<(Cone, usize)>,
    pub(super) rows: Matrix,
    pub(super) constants: Vec<f64>,
}

impl Cones {
    pub(super) fn is_empty(&self) -> bool {
        self.kinds.is_empty()
    }

    pub(super) fn for_clarabel(&self) -> impl Iterator<Item = SupportedConeT<f64>> + '_ {
        self.kinds.iter().map(|&(cone, size)| match cone {
            Cone::SecondOrder if size == 1 => SupportedConeT::NonnegativeConeT(1),
            Cone::SecondOrder => SupportedConeT::SecondOrderConeT(size),
            Cone::Exponential => SupportedConeT::ExponentialConeT(),
            Cone::Power(alpha) => SupportedConeT::PowerConeT(alpha),
        })
    }

    /// Each cone with the rows of its expressions.
    fn spans(&self) -> impl Iterator<Item = (Cone, Range<usize>)> + '_ {
        self.kinds.iter().scan(0, |end, &(cone, size)| {
            *end += size;
            Some((cone, *end - size..*end))
        })
    }

    /// The expressions of one cone, with `share` of their constants, and 1 + their largest term.
    fn point(&self, span: Range<usize>, x: &[f64], share: f64) -> (Vec<f64>, f64) {
        let mut size = 1.0_f64;
        let entry = |row: usize| {
            let (sum, term) = self.rows.dot_and_largest(row, x);
            let constant = share * self.constants[row];
            size = size.max(1.0 + term.max(constant.abs()));
            sum + constant
        };
        (span.map(entry).collect(), size)
    }

    /// The worst distance from a cone, relative to 1 + its largest term.
    pub(super) fn violation(&self, x: &[f64]) -> f64 {
        let distance = |(cone, span): (Cone, _)| {
            let (point, size) = self.point(span, x, 1.0);
            cone.distance(&point, size) / size
        };
        self.spans().map(distance).fold(0.0, f64::max)
    }

    /// Whether a direction stays in all cones, but for this share of its terms.
    pub(super) fn hold(&self, direction: &[f64], residual: f64) -> bool {
        self.spans().all(|(cone, span)| {
            let (point, size) = self.point(span, direction, 0.0);
            cone.holds_direction(&point, residual * size)
        })
    }

    /// The cones of directions. One with a constant entry, as those of log x and √x have, leaves a
    /// flat face, which goes to `add_row` as the limits of its rows.
    pub(super) fn of_directions(&self, mut add_row: impl FnMut(usize, (f64, f64))) -> Self {
        let mut cones = Self::default();
        for (cone, span) in self.spans() {
            if let Some(face) = cone.face(|entry| self.rows.row(span.start + entry).len() == 0) {
                span.zip(face)
                    .for_each(|(row, limits)| add_row(row, limits));
            } else {
                cones.kinds.push((cone, span.len()));
                span.for_each(|row| cones.rows.push_row(self.rows.row(row)));
            }
        }
        cones.constants = vec![0.0; cones.rows.rows()];
        cones
    }

    /// The first thing that is wrong with a cone, but for its coefficients.
    pub(super) fn fault(&self) -> Option<String> {
        let shape = |(index, &(cone, size)): (usize, &(Cone, usize))| match cone {
            Cone::SecondOrder if size == 0 => Some(format!("cone {index} has no expressions")),
            Cone::Exponential | Cone::Power(_) if size != 3 => {
                Some(format!("cone {index} needs 3 expressions, but has {size}"))
            }
            Cone::Power(alpha) if !(alpha > 0.0 && alpha < 1.0) => Some(format!(
                "cone {index} has the power {alpha}, which must lie between 0 and 1"
            )),
            _ => None,
        };
        let constant = |(row, constant): (usize, &f64)| {
            (!constant.is_finite())
                .then(|| format!("cone expression {row} has the constant {constant}"))
        };
        (self.kinds.iter().enumerate().find_map(shape))
            .or_else(|| self.constants.iter().enumerate().find_map(constant))
    }
}
