//! What one solve of a grid aims for, and what it has found so far.

use levelcut_core::certify::{Measure, Standard};
use levelcut_core::{Seconds, Settings, Status, Stop};

use super::fleet::{Dual, Member};
use super::market::Market;
use super::model::Trades;
use super::point::Point;

/// Where the prices are wanted, the solve aims for this share of the tolerance, but only for so
/// many more checks once the tolerance itself is met. A round makes two.
const POLISHED: f64 = 0.01;
const POLISHING_CHECKS: usize = 6;

/// What a solve is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    /// The prices, which a closed gap alone would leave loose.
    Prices,
    /// A point that keeps all rows.
    Point,
    /// A bound, and a mix that is good enough to round.
    Rounding,
}

/// When a solve may end.
#[derive(Clone, Copy)]
pub(super) struct Target<'a> {
    pub(super) settings: &'a Settings,
    pub(super) standard: Standard,
    pub(super) purpose: Purpose,
    /// Whether a bound is so high that the rest is of no interest.
    pub(super) is_enough: &'a (dyn Fn(f64) -> bool + Sync),
    pub(super) stop: Stop<'a>,
}

impl Target<'_> {
    /// The distance between objective and bound that the solve aims for.
    pub(super) fn aim(&self, centre: &Dual) -> f64 {
        let share = if self.purpose == Purpose::Prices {
            POLISHED
        } else {
            0.5
        };
        // As in the certifier, a value that cancels to zero has a floor.
        let floor = 1e-5 * centre.terms + 1e-3 * self.standard.unit();
        share * self.settings.tolerance * centre.value.abs().max(floor)
    }
}

/// Why there is no feasible mix.
pub(super) enum Infeasible {
    Plant(usize),
    /// At these prices of the rows, and without any cost, the needs are worth this much more than
    /// the plants can earn.
    Prices(Vec<f64>, f64),
}

#[derive(Default)]
pub(super) struct Record {
    pub(super) iterations: usize,
    pub(super) seconds: Seconds,
    /// About a microsecond each. Unlike time, it is the same in every run.
    pub(super) work: usize,
    /// The latest mix, as the flows in the plants' graphs have it.
    pub(super) latest: Option<(Trades, Measure)>,
    /// The best point that has closed the gap.
    pub(super) point: Option<Point>,
    pub(super) proof: Option<Infeasible>,
    /// Rounds in a row without a gain, a new state or a new row.
    pub(super) idle_rounds: usize,
    /// The rounds since the bound last rose noticeably. What they have found stays, or they could repeat.
    pub(super) null_steps: u32,
    /// The largest price when infeasibility was last ruled out.
    pub(super) checked_price: f64,
    polishing_checks: usize,
}

impl Record {
    /// Whether a point closes the gap and no more polishing is due. The latest mix is measured in
    /// full if its flows suggest that it does.
    pub(super) fn is_done(
        &mut self,
        market: &Market<'_>,
        members: &mut [Member],
        centre: &Dual,
        target: &Target<'_>,
    ) -> bool {
        let closes = |measure: &Measure| {
            (target.standard).confirm(Status::IterationLimit, Some(measure), Some(centre.value))
                == Status::Optimal
        };
        // In units of what is aimed for.
        let error = |point: &Point| {
            let gap = (point.measure.objective - centre.value).abs() / target.aim(centre);
            gap.max(point.measure.violation.absolute / POLISHED)
        };
        if let Some((trades, _)) = self.latest.as_ref().filter(|latest| closes(&latest.1)) {
            let point = Point::new(market, members, trades.clone());
            if closes(&point.measure)
                && self
                    .point
                    .as_ref()
                    .is_none_or(|best| error(&point) < error(best))
            {
                self.point = Some(point);
            }
        }
        let Some(point) = self.point.as_ref().filter(|point| closes(&point.measure)) else {
            return false;
        };
        self.polishing_checks += 1;
        target.purpose != Purpose::Prices
            || error(point) <= 1.0
            || self.polishing_checks > POLISHING_CHECKS
    }
}
