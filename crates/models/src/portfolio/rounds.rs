//! The proximal-point method, and the review of each of the engine's results.
//!
//! Newton steps need every asset's cost to curve. Where one does not, it gets a proximal term around
//! its last weight, which weakens from round to round. The bound always comes from the blocks
//! without that term.

use levelcut_blocks::{Review, Run};
use levelcut_core::certify::Standard;
use levelcut_core::{Certificate, Error, Settings, Solution, Status};

use super::costs::Costs;
use super::dual::Dual;
use super::findings::Findings;
use super::measure::Measured;
use super::session::Session;

/// The factor by which the proximal weight falls in a round.
const WEAKENING: f64 = 0.1;
/// After so many rounds the proximal term is dropped.
const MOST_ROUNDS: usize = 40;

pub(super) struct Rounds {
    pub(super) found: Findings,
    /// What the weights must meet, which may be less than the engine is asked for.
    pub(super) standard: Standard,
    /// The least proximal weight, or `None` if the model needs no proximal term.
    weakest: Option<f64>,
    count: usize,
    /// The first feasible point. A ray starts from it, since the later ones lie far out.
    feasible: Option<Measured>,
    /// Whether [`run`](Self::run) returns after every round,
    pub(super) pauses: bool,
    /// and whether it has done so with a further round to come.
    pub(super) is_paused: bool,
}

impl Rounds {
    /// Gives `costs` the proximal term of the first round.
    pub(super) fn begin(costs: &mut Costs<'_>, settings: &Settings) -> Self {
        let (first, weakest) = costs.proximal_weights().unzip();
        let share = if costs.proximal.centre.is_empty() {
            1.0
        } else {
            WEAKENING
        };
        costs.set_proximal_weight(share * first.unwrap_or(0.0));
        Self {
            found: Findings::default(),
            standard: costs.standard(settings),
            weakest,
            count: 1,
            feasible: None,
            pauses: false,
            is_paused: false,
        }
    }

    /// The engine's last result without its point, and with the status of the findings.
    pub(super) fn run(
        &mut self,
        session: &mut Session<'_>,
        settings: &Settings,
        run: &mut Run<'_>,
    ) -> Result<Solution, Error> {
        let mut solution = session.solve_reviewed(settings, run, |costs, prices, solution| {
            let review = self.review(costs, prices, solution)?;
            self.is_paused = self.pauses && review == Review::Edited;
            Ok(if self.is_paused {
                Review::Final
            } else {
                review
            })
        })?;
        self.found.note_effort(&solution);
        (solution.status, solution.point) = (self.status(solution.status), None);
        Ok(solution)
    }

    /// What the certifier makes of the findings, after the engine has ended with `reached`.
    pub(super) fn status(&self, reached: Status) -> Status {
        let has_ray = !self.found.direction.is_empty();
        let claim = if has_ray { Status::Unbounded } else { reached };
        self.found.status(claim, &self.standard)
    }

    /// Moves the centre of the proximal term, if the model has one, to the latest weights.
    pub(super) fn recentre(&self, costs: &mut Costs<'_>) {
        if let (Some(point), Some(_)) = (&self.found.point, self.weakest) {
            costs.proximal.centre.clone_from(&point.weights);
        }
    }

    fn review(
        &mut self,
        costs: &mut Costs<'_>,
        prices: &[f64],
        solution: &Solution,
    ) -> Result<Review, Error> {
        if let Some(point) = &solution.point {
            self.found.note_point(costs.layout.measure(point), costs);
        }
        if let Some(certificate) = &solution.certificate {
            if let Certificate::Direction { direction, .. } = certificate {
                self.found.direction = costs.layout.values(direction);
            }
            return Ok(Review::Final);
        }
        let is_proximal = costs.proximal.weight > 0.0;
        if is_proximal {
            self.note_own_bound(costs, prices)?;
        } else if let Some(bound) = solution.bound {
            self.found.note_bound(bound, &solution.prices);
        }
        Ok(match solution.status {
            _ if self.found.is_optimal(&self.standard) => Review::Final,
            Status::Optimal | Status::NumericalTrouble if is_proximal => {
                if self.finds_ray(costs) {
                    Review::Final
                } else {
                    self.next_round(costs);
                    Review::Edited
                }
            }
            Status::Optimal => Review::Inaccurate,
            _ => Review::Final,
        })
    }

    fn next_round(&mut self, costs: &mut Costs<'_>) {
        self.recentre(costs);
        self.count += 1;
        let weakest = self.weakest.filter(|_| self.count <= MOST_ROUNDS);
        let weaker = WEAKENING * costs.proximal.weight;
        costs.set_proximal_weight(weakest.map_or(0.0, |weakest| weaker.max(weakest)));
    }

    /// Evaluates the dual function of the model without the proximal term.
    fn note_own_bound(&mut self, costs: &Costs<'_>, prices: &[f64]) -> Result<(), Error> {
        let (mut dual, standard) = (Dual::new(costs), &self.standard);
        // Where a portfolio without risk exists the prices tend to 0, and only 0 itself has a bound.
        let is_zero = (self.found.measure)
            .is_some_and(|point| standard.gap(&point, 0.0) <= standard.tolerance);
        let zeros = is_zero.then(|| vec![0.0; prices.len()]);
        for prices in zeros.as_deref().into_iter().chain([prices]) {
            self.found.note_bound(dual.at(prices, 1.0)?.value(), prices);
        }
        Ok(())
    }

    /// Whether the latest round moved along a ray. If so the findings take it, with a feasible point.
    fn finds_ray(&mut self, costs: &Costs<'_>) -> bool {
        let found = &mut self.found;
        let Some(point) = found.point.as_ref().filter(|_| found.bound.is_none()) else {
            return false;
        };
        if point.violation.is_within(self.standard.tolerance) && point.is_invested() {
            self.feasible.get_or_insert_with(|| point.clone());
        }
        let weights = point.weights.iter().enumerate();
        let change = weights.map(|(asset, weight)| weight - costs.proximal.centre(asset));
        let ray = costs.as_ray(change.collect());
        let Some((ray, start)) = ray.and_then(|ray| Some((ray, self.feasible.take()?))) else {
            return false;
        };
        found.note_point(start, costs);
        found.direction = ray;
        true
    }
}
