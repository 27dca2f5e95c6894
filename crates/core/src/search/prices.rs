//! From the cuts to a master problem, and from its step to prices that the blocks can take.

use super::{Query, Search};
use crate::bundle::Room;
use crate::master::{Accuracy, MasterStep};
use crate::model::{Centre, CutModel, Projection, project};
use crate::request::Request;
use crate::rules::Guide;
use crate::vector::{max_norm, sum_norm};

/// A step needs the master only to this share of its gain. Stopping early also keeps the prices
/// away from the corners of the model, which gives better cuts.
pub(crate) const STEP_ACCURACY: f64 = 1e-2;
/// A point needs it to this share of the allowed gap.
pub(crate) const POINT_ACCURACY: f64 = 1e-6;
/// Steps that promise less than this share of the allowed gap are not worth a pass.
pub(crate) const WORTHWHILE: f64 = 0.4;
/// The work that an exact solve may take where the result depends on it: about half a minute.
pub(crate) const REQUIRED_WORK: usize = 5_000_000_000;
/// The work of a projection that would only make the bound of one pass count: some milliseconds.
const OPTIONAL_WORK: usize = 1_000_000;
/// The first step aims to change the bound by this share of its terms.
const FIRST_CHANGE: f64 = 0.1;
/// It aims for at least so many times the error of the first bound.
const ABOVE_NOISE: f64 = 100.0;
/// A price this small beside the numbers that it is the sum of is zero.
const CANCELLED: f64 = 1e-14;
/// The idle cuts that are kept for each coupling row, and at least.
const SPARE_CUTS_A_ROW: usize = 8;
const LEAST_SPARE_CUTS: usize = 200;
/// Where passes are dear, so many are kept for each group of blocks.
const SPARE_CUTS_A_GROUP: usize = 16;

impl<'a> Search<'a> {
    /// The cutting-plane model around the stability centre.
    pub(crate) fn model(&self) -> CutModel {
        self.model_at(&self.state.centre, 1.0)
    }

    pub(crate) fn model_at(&self, prices: &[f64], cost_weight: f64) -> CutModel {
        let centre = Centre {
            prices,
            cost_weight,
            scales: &self.state.scales.of_rows,
            is_inside: true,
        };
        CutModel::new(&self.state.bundle, self.terms, centre)
    }

    /// What a rule needs for a step whose gain is right to the share `relative`.
    pub(crate) fn guide(&self, model: &CutModel, relative: f64) -> Guide<'a> {
        let state = &*self.state;
        // A row whose price is zero has a slope only where its slack cannot take up the usage.
        let slope = |(row, &base): (usize, &f64)| {
            let (limits, scale) = (&self.terms.slacks()[row], state.scales.of_rows[row]);
            let usage = base * scale + limits.rest();
            match state.centre[row] == 0.0 {
                true => (limits.lower - usage).max(usage - limits.upper).max(0.0) / scale,
                false => base,
            }
        };
        let slopes: Vec<f64> = model.master.base.iter().enumerate().map(slope).collect();
        let usable = |value: f64| Some(value).filter(|value| value.is_normal());
        let by_prices = usable(FIRST_CHANGE * state.scales.length(&state.centre));
        // A step must gain far more than the blocks have erred by, or it cannot be judged.
        let noise = usable(model.value.sum - state.value).unwrap_or(0.0);
        let change = (FIRST_CHANGE * model.value.size).max(ABOVE_NOISE * noise);
        let by_value = usable(change / sum_norm(&slopes));
        // Where the first value is next to nothing, the least cost says more about the prices.
        let by_cost = self.terms.least_cost.map(|cost| FIRST_CHANGE * cost);
        let first = [by_value, by_cost].into_iter().flatten().reduce(f64::max);
        let allowed = match state.value.is_finite() {
            true => self.allowed_gap(),
            false => self.settings.tolerance * model.value.size,
        };
        Guide {
            distance: state.distance.or(by_prices).or(first).unwrap_or(1.0),
            slope: usable(max_norm(&slopes)).unwrap_or(1.0),
            accuracy: Accuracy {
                relative,
                absolute: POINT_ACCURACY * allowed,
                tolerable: WORTHWHILE * allowed,
            },
            stop: self.stop,
        }
    }

    /// Drops idle cuts, but for each group's cut at `references`.
    pub(crate) fn select_cuts(&mut self, references: &[usize]) {
        let rows = self.state.centre.len();
        let dear_groups = usize::from(self.terms.has_dear_passes) * self.state.bundle.groups.len();
        let room = Room {
            spare: (SPARE_CUTS_A_ROW * rows)
                .max(LEAST_SPARE_CUTS)
                .max(SPARE_CUTS_A_GROUP * dear_groups),
            each: self.settings.max_cuts.unwrap_or(2 * rows + 50),
        };
        (self.state.bundle).select(references, room, &self.state.is_convex);
    }

    /// The prices after a step, exactly within the limits that single columns set on them.
    pub(crate) fn moved(&self, from: &[f64], step: &MasterStep, cost_weight: f64) -> Vec<f64> {
        let noise = CANCELLED * max_norm(&step.step);
        let price = |((price, step), scale): ((&f64, &f64), &f64)| {
            let moved = price + step / scale;
            let is_real = moved.is_finite() && (moved * scale).abs() > noise;
            if is_real { moved } else { 0.0 }
        };
        let steps = from.iter().zip(&step.step);
        let mut prices: Vec<f64> = steps.zip(&self.state.scales.of_rows).map(price).collect();
        self.terms.clamp(&mut prices, cost_weight);
        prices
    }

    /// The prices nearest to these that meet every known domain cut exactly. `None` if that takes
    /// too much work, or if there are none: the certifier then holds a direction.
    pub(crate) fn project(
        &mut self,
        prices: &[f64],
        cost_weight: f64,
        most_work: usize,
    ) -> Option<Vec<f64>> {
        let request = Request {
            cost_weight,
            stop: self.stop,
            ..Request::new(prices)
        };
        let projection = self.timed(|Search { terms, state, .. }| {
            let cuts = (&state.bundle, *terms, state.scales.of_rows.as_slice());
            let accept = |blocks, columns| state.certifier.offer_direction(blocks, columns, terms);
            project(&request, cuts, most_work, accept)
        });
        let Projection::Prices(mut prices) = projection else {
            return None;
        };
        self.terms.clamp(&mut prices, cost_weight);
        Some(prices)
    }

    /// A query at these prices, moved exactly onto the domain cuts if that is quickly done.
    pub(crate) fn query(&mut self, prices: Vec<f64>) -> Query {
        Query::at(self.project(&prices, 1.0, OPTIONAL_WORK).unwrap_or(prices))
    }

    /// The query that tries these multipliers as a Farkas proof, unless they are all zero.
    pub(crate) fn farkas_query(&mut self, mut prices: Vec<f64>) -> Option<Query> {
        let largest = Some(max_norm(&prices)).filter(|largest| largest.is_normal())?;
        prices.iter_mut().for_each(|price| *price /= largest);
        self.terms.clamp(&mut prices, 0.0);
        Some(Query {
            cost_weight: 0.0,
            ..Query::at(self.project(&prices, 0.0, REQUIRED_WORK).unwrap_or(prices))
        })
    }
}
