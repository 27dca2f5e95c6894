//! The one source of `optimal`, `infeasible`, `unbounded` and of every bound. Not part of the stable
//! API.
//!
//! Solvers hand in raw numbers: a point, multipliers or a ray. They are judged here on the unscaled
//! data, with compensated sums, against the constants of [`tolerances`](crate::tolerances).
//!
//! | claim | what proves it | judged by |
//! |---|---|---|
//! | a block's bound | multipliers of its rows, by weak duality | [`Duality`] |
//! | the problem's bound | the blocks' bounds at one set of prices, at which no ray falls | `Certifier` |
//! | `optimal` | a feasible point within the tolerance of a bound | [`Standard`] |
//! | `infeasible` | Farkas multipliers: a positive bound on a problem without costs | [`is_farkas_margin`] |
//! | `unbounded` | a feasible point, and a direction that keeps all limits and lowers the cost | [`Direction`] |

mod certifier;
mod direction;
mod duality;
mod point;
mod standard;

pub(crate) use certifier::{Certifier, DualValue};
pub use direction::Direction;
pub use duality::{Duality, Flatness, is_exact_farkas_margin, is_farkas_margin, least_cost};
pub use point::{Measure, Violation};
pub use standard::Standard;
