//! The cuts of Algorithm 1 in M. Knobloch, "Solving convex programs via Lagrangian decomposition",
//! and its problems (5), (6) and (7).
//!
//! The paper minimises φ̂ = −φ over multipliers λ. Prices are −λ, so that a subgradient `b` is the
//! usage of all blocks less the limits of the rows.

mod polyhedron;
mod settings;

use crate::answer::Answer;
use crate::request::Request;
use crate::stop::Stop;
use crate::terms::{Terms, Value};
use crate::vector::{dot, max_norm};

use polyhedron::{Polyhedron, Side};
pub use settings::Knobloch;

/// The share of their own size down to which steps are resolved around large prices.
const RESOLUTION: f64 = 1e-9;

/// Step 1: the oracle's answer at `prices`.
struct Cut {
    prices: Vec<f64>,
    b: Vec<f64>,
    /// β of a domain cut; else φ̂ at `prices`, as the blocks' points give it.
    beta: f64,
    is_domain: bool,
}

impl Cut {
    /// Sums the falling rays if there are any, else the points. `None` if a block gave neither.
    fn new(terms: &Terms, prices: &[f64], answers: &[Answer], is_bounded: bool) -> Option<Self> {
        let request = Request::new(prices);
        let cut = |is_domain: bool| Self {
            prices: prices.to_vec(),
            b: vec![0.0; prices.len()],
            beta: 0.0,
            is_domain,
        };
        let (mut rays, mut points, mut is_whole) = (cut(true), cut(false), true);
        for answer in answers {
            let falls = |ray: &&std::sync::Arc<_>| request.value(ray) < 0.0;
            let (ray, point) = (answer.rays.first().filter(falls), answer.points.first());
            is_whole &= point.is_some();
            for (sum, plan) in [(&mut rays, ray), (&mut points, point)] {
                if let Some(plan) = plan {
                    plan.usage.add_to(1.0, &mut sum.b);
                    sum.beta -= request.value(plan);
                }
            }
        }
        points.beta -= terms.constant;
        for (index, column) in terms.columns.iter().enumerate() {
            let reduced = Value::priced(column.cost, column.entries.iter(), prices).sum;
            // A slack without a price stands at the nearer limit, so that `b` is the paper's g(x).
            let idle = index.checked_sub(terms.own).and_then(|row| {
                let limits = [column.lower, column.upper].into_iter();
                let distance = |limit: &f64| (limit - points.b[row]).abs();
                (limits.filter(|l| l.is_finite()))
                    .min_by(|a, b| distance(a).total_cmp(&distance(b)))
            });
            let value = column.best(reduced).or(idle).unwrap_or(column.rest());
            column.entries.add_to(value, &mut points.b);
            points.beta -= reduced * value;
            if column.best(reduced).is_none() && reduced != 0.0 {
                column.entries.add_to(-reduced, &mut rays.b);
                rays.beta += reduced * reduced;
            }
        }
        match !is_bounded && rays.beta > 0.0 {
            true => Some(rays),
            false => is_whole.then_some(points),
        }
    }
}

/// The optimum of problem (5).
pub(crate) struct Centre {
    pub(crate) prices: Vec<f64>,
    /// Δ; negative if the cuts leave nothing of the box.
    pub(crate) depth: f64,
}

pub(crate) struct Cuts {
    settings: Knobloch,
    cuts: Vec<Cut>,
    /// The box Λ: the range of each price.
    ranges: Vec<(f64, f64)>,
    /// U, as far as it has grown.
    pub(crate) price_limit: f64,
    /// The expected distance from the latest prices to the next centre.
    unit: f64,
}

impl Cuts {
    /// Step 0. The box is made to hold the starting prices.
    pub(crate) fn new(settings: &Knobloch, terms: &Terms, start: &[f64]) -> Self {
        let mut cuts = Self {
            settings: settings.clone(),
            cuts: Vec::new(),
            ranges: Vec::new(),
            price_limit: 0.0,
            unit: 0.0,
        };
        cuts.resize(terms, settings.price_limit.max(max_norm(start)));
        cuts
    }

    pub(crate) fn resize(&mut self, terms: &Terms, price_limit: f64) {
        let corner = |price: f64| {
            let mut corner = vec![price; terms.slacks().len()];
            terms.clamp(&mut corner, 1.0);
            corner
        };
        let (lower, upper) = (corner(-price_limit), corner(price_limit));
        self.ranges = lower.into_iter().zip(upper).collect();
        (self.price_limit, self.unit) = (price_limit, price_limit);
    }

    /// Step 1. Returns whether the answers made a cut.
    pub(crate) fn add(
        &mut self,
        terms: &Terms,
        prices: &[f64],
        answers: &[Answer],
        is_bounded: bool,
    ) -> bool {
        let cut = Cut::new(terms, prices, answers, is_bounded);
        cut.map(|cut| self.cuts.push(cut)).is_some()
    }

    /// The cuts around `from`. Rule (4) of step 2 lowers them if they are `deeper`; the best φ̂ is
    /// `−bound`.
    fn around<'a>(
        &'a self,
        stop: Stop<'a>,
        from: &[f64],
        bound: f64,
        deeper: bool,
        push: impl Fn(&Cut) -> f64,
    ) -> Polyhedron<'a> {
        let sides = self.cuts.iter().map(|cut| {
            let beta = match cut.is_domain {
                true => cut.beta,
                false if deeper && bound.is_finite() => cut.beta + bound,
                false => 0.0,
            };
            let moves = from.iter().zip(&cut.prices).map(|(new, old)| new - old);
            let rise: f64 = moves.zip(&cut.b).map(|(step, b)| step * b).sum();
            Side {
                normal: &cut.b,
                push: push(cut),
                room: -rise - beta,
            }
        });
        let range = |(range, price): (&(f64, f64), &f64)| (range.0 - price, range.1 - price);
        Polyhedron {
            sides: sides.collect(),
            ranges: self.ranges.iter().zip(from).map(range).collect(),
            unit: self.unit.max(RESOLUTION * max_norm(from)),
            stop,
        }
    }

    /// The factor of `t` in problems (5) and (7). A zero subgradient marks an optimum.
    fn push(&self, cut: &Cut) -> f64 {
        let length = Some(dot(&cut.b, &cut.b).sqrt()).filter(|&length| length > 0.0);
        length.filter(|_| self.settings.normalised).unwrap_or(1.0)
    }

    /// The largest `t` of a polyhedron, solved on the expected scale or else on that of the box.
    fn deepest(&self, mut polyhedron: Polyhedron<'_>) -> Option<(Vec<f64>, f64)> {
        let latest = polyhedron.sides.iter().rev().find(|side| side.push > 0.0);
        let slope = latest.map_or(1.0, |side| max_norm(side.normal) / side.push);
        let slope = if slope.is_normal() { slope } else { 1.0 };
        let units = [polyhedron.unit, 1e3 * polyhedron.unit, self.price_limit];
        units.into_iter().find_map(|unit| {
            polyhedron.unit = unit;
            polyhedron.deepest(unit * slope)
        })
    }

    /// Problem (5): the prices that lie deepest within all cuts.
    pub(crate) fn centre(&mut self, from: &[f64], bound: f64, stop: Stop<'_>) -> Option<Centre> {
        let deeper = self.settings.deeper_cuts;
        let (step, depth) =
            self.deepest(self.around(stop, from, bound, deeper, |cut| self.push(cut)))?;
        self.unit = max_norm(&step).max(1e-2 * self.unit);
        let prices = self.moved(from, &step);
        Some(Centre { prices, depth })
    }

    /// Problem (6): Δ′, the most by which the bound can still rise within the box.
    pub(crate) fn gap(&self, from: &[f64], bound: f64, stop: Stop<'_>) -> Option<f64> {
        let polyhedron = self.around(stop, from, bound, true, |cut| f64::from(!cut.is_domain));
        Some(self.deepest(polyhedron)?.1)
    }

    /// Problem (7): the prices nearest to `from` that lie Θ·Δ within all cuts.
    pub(crate) fn project(
        &self,
        from: &[f64],
        bound: f64,
        centre: &Centre,
        stop: Stop<'_>,
    ) -> Option<Vec<f64>> {
        let deeper = self.settings.deeper_cuts;
        let mut polyhedron = self.around(stop, from, bound, deeper, |cut| self.push(cut));
        let mut distance = 0.0_f64;
        for side in &mut polyhedron.sides {
            side.room -= side.push * self.settings.level * centre.depth.max(0.0);
            distance = distance.max(-side.room / dot(side.normal, side.normal).sqrt());
        }
        polyhedron.unit = Some(distance).filter(|distance| distance.is_normal())?;
        Some(self.moved(from, &polyhedron.nearest()?))
    }

    fn moved(&self, from: &[f64], step: &[f64]) -> Vec<f64> {
        let prices = from.iter().zip(step).map(|(price, step)| price + step);
        let clamp = |(price, range): (f64, &(f64, f64))| price.max(range.0).min(range.1);
        prices.zip(&self.ranges).map(clamp).collect()
    }
}
