//! Conic limits on affine expressions.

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

    /// The worst distance from a cone, relative to 1 + its largest term. `share` is the factor of
    /// the constants: 1 for a point, 0 for a direction.
    pub(super) fn violation(&self, x: &[f64], share: f64) -> f64 {
        let (mut first, mut worst, mut point) = (0, 0.0_f64, Vec::new());
        for &(cone, count) in &self.kinds {
            let mut size = 1.0_f64;
            point.clear();
            for row in first..first + count {
                let (sum, term) = self.rows.dot_and_largest(row, x);
                let constant = share * self.constants[row];
                point.push(sum + constant);
                size = size.max(1.0 + term.max(constant.abs()));
            }
            worst = worst.max(cone.distance(&point, size) / size);
            first += count;
        }
        worst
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
