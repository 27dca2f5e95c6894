//! The primal simplex method with bounded variables, from any point and any guess at a basis.
//!
//! The arithmetic is nearly exact, but the data are rounded doubles: 0.1 + 0.2 − 0.3 is not zero.
//! So a pivot or an infeasibility counts only if rounding of the data cannot explain it.

use super::factor::Factor;
use super::pricing::{Pricing, scatter};
use super::program::Lp;
use super::wide::{Sum, Wide};
use crate::stop::Stop;

/// In a guessed basis, a column that the others give to this share is dependent on them.
const DEPENDENT: f64 = 1e-10;
/// The share of its terms by which rounding of the data may have changed a row.
const ROW_NOISE: f64 = 16.0 * f64::EPSILON;
/// A limit gives way to rounding error only as far as no row changes by more than this.
const MOST_SHIFT: f64 = 1e-9;
/// A rate below this share of an edge's largest is tested for being rounding error.
const SUSPECT: f64 = 1e-6;
/// After so many pivots in a row without a move, the limits of the basic variables are perturbed
/// by about this share, no two alike. That is far below a double's digits, and far above ours.
const LONG_STALL: usize = 5;
const PERTURBATION: f64 = 1e-21;
/// The penalty on infeasibility grows by this factor, so many times, before the costs are dropped.
const PENALTY_GROWTH: f64 = 10.0;
const MOST_GROWTHS: usize = 8;

/// Why [`Simplex::run`] returned.
#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    /// No edge falls, but those that were [excused](Simplex::excuse).
    Optimal,
    /// The infeasibility cannot be lowered further; the duals are Farkas multipliers.
    Infeasible,
    /// The point is feasible, and no limit stops this edge: `(variable, rate)`, the entering
    /// variable first. It may fall by rounding error alone.
    Ray(Vec<(usize, Wide)>),
    /// The work or the time is used up.
    Unfinished,
}

/// The state of the method on one program.
pub struct Simplex {
    lp: Lp,
    values: Vec<Wide>,
    duals: Vec<Wide>,
    basis: Vec<usize>,
    is_basic: Vec<bool>,
    is_excused: Vec<bool>,
    factor: Factor,
    negligible: f64,
    /// What a unit of infeasibility costs; `None` if it alone counts until it is gone.
    penalty: Option<f64>,
    growths: usize,
    stalls: usize,
    /// `(variable, limit)` for each limit as it was before a perturbation.
    perturbed: Vec<(usize, Wide)>,
    pivots: usize,
    work: usize,
}

impl Simplex {
    /// Starts from a value for each variable, with as many of the `candidates` basic as can be.
    /// A variable outside the basis may lie anywhere within its limits. Slopes that are rounding
    /// error of their terms are left alone if they are also below `negligible`.
    pub fn new(lp: Lp, mut values: Vec<Wide>, candidates: &[usize], negligible: f64) -> Self {
        let (factor, basis, is_rough) = Factor::new(&lp, candidates, DEPENDENT);
        for (variable, value) in values.iter_mut().enumerate() {
            *value = clamp(*value, lp.lower[variable], lp.upper[variable]);
        }
        let mut simplex = Self {
            duals: vec![Wide::ZERO; lp.rows],
            is_basic: vec![false; values.len()],
            is_excused: vec![false; values.len()],
            work: factor.work,
            lp,
            values,
            basis,
            factor,
            negligible,
            penalty: None,
            growths: 0,
            stalls: 0,
            perturbed: Vec::new(),
            pivots: 0,
        };
        if is_rough {
            simplex.refactor();
        } else {
            simplex.compute_values();
        }
        simplex
    }

    /// Lets the costs count while the point is infeasible, against this first price of a unit of
    /// infeasibility in a row. From a nearly optimal start that keeps the duals near.
    #[must_use]
    pub fn with_penalty(mut self, penalty: f64) -> Self {
        self.penalty = Some(penalty).filter(|penalty| penalty.is_normal());
        self
    }

    /// The value of each variable.
    pub fn values(&self) -> &[Wide] {
        &self.values
    }

    /// For each row, how the objective of the latest phase changes with its activity.
    pub fn duals(&self) -> &[Wide] {
        &self.duals
    }

    /// The basic variables.
    pub fn basis(&self) -> &[usize] {
        &self.basis
    }

    /// The arithmetic operations so far, roughly. Unlike time, it is the same in every run.
    pub fn work(&self) -> usize {
        self.work
    }

    /// The exchanges and moves so far.
    pub fn pivots(&self) -> usize {
        self.pivots
    }

    /// The change of the objective along a ray, with the sizes of the costs' own terms.
    pub fn slope(&self, ray: &[(usize, Wide)]) -> (f64, f64) {
        let (mut slope, mut terms) = (Sum::default(), 0.0);
        for &(variable, rate) in ray {
            slope.add_wide(rate * self.lp.cost[variable]);
            terms += rate.size() * self.lp.cost_terms[variable];
        }
        (slope.value(), terms)
    }

    /// The sum of the infeasibilities, which is the margin of the Farkas multipliers.
    pub fn infeasibility(&self) -> f64 {
        let weighted = |&basic: &usize| self.miss(basic) * self.lp.norms[basic];
        self.basis.iter().map(weighted).sum()
    }

    /// Keeps a variable out of the basis until the basis next changes.
    pub fn excuse(&mut self, variable: usize) {
        self.is_excused[variable] = true;
    }

    /// Raises the costs along a ray until it is level, each in proportion to its terms.
    pub fn level_off(&mut self, ray: &[(usize, Wide)]) {
        let pricing = self.pricing(true);
        let fall = pricing.exact(ray[0].0).abs() * ray[0].1.size();
        let terms: Vec<f64> = ray.iter().map(|edge| pricing.estimate(edge.0).1).collect();
        let total: f64 = ray.iter().zip(&terms).map(|(e, t)| e.1.size() * t).sum();
        for (&(variable, rate), terms) in ray.iter().zip(terms) {
            let share = (1.0 + 1e-9) * fall / total;
            self.lp.cost[variable] += Wide::new((share * terms).copysign(rate.rounded()));
        }
        self.excuse(ray[0].0);
    }

    /// Widens every limit that the point breaks, so that it is feasible.
    pub fn accept_point(&mut self) {
        (0..self.basis.len()).for_each(|position| self.widen(self.basis[position]));
    }

    /// Pivots until there is an outcome, or [`work`](Self::work) passes `most_work`.
    pub fn run(&mut self, most_work: usize, stop: &Stop<'_>) -> Outcome {
        loop {
            if self.work > most_work || (self.pivots % 16 == 15 && stop.is_due()) {
                return Outcome::Unfinished;
            }
            self.work += self.lp.nonzeros() / 4 + self.lp.variables() + self.factor.entries();
            let is_feasible = self.basis.iter().all(|&basic| self.side(basic) == 0.0);
            let has_costs = is_feasible || self.penalty.is_some();
            self.compute_duals(has_costs);
            if !self.duals.iter().all(|dual| dual.rounded().is_finite()) {
                return Outcome::Unfinished;
            }
            let Some((entering, rises)) = self.pricing(has_costs).choose(|j| self.freedom(j))
            else {
                if is_feasible {
                    self.remove_perturbation();
                    return Outcome::Optimal;
                } else if !has_costs {
                    // A variable that has reached its limit in a tie may miss it by rounding error.
                    let before = self.infeasible_variables();
                    self.compute_values();
                    if self.infeasible_variables() < before {
                        continue;
                    }
                    return Outcome::Infeasible;
                }
                self.growths += 1;
                let grown = self.penalty.map(|penalty| PENALTY_GROWTH * penalty);
                self.penalty = grown.filter(|_| self.growths < MOST_GROWTHS);
                continue;
            };
            match self.follow_edge(entering, rises) {
                Some(ray) if is_feasible => return Outcome::Ray(ray),
                Some(_) if has_costs => self.penalty = None,
                // Infeasibility cannot fall without end, so this edge lowers it by noise alone.
                Some(_) => self.excuse(entering),
                None => {}
            }
        }
    }

    fn infeasible_variables(&self) -> usize {
        (self.basis.iter().filter(|&&basic| self.side(basic) != 0.0)).count()
    }

    fn pricing(&self, has_costs: bool) -> Pricing<'_> {
        Pricing {
            lp: &self.lp,
            duals: &self.duals,
            has_costs,
            negligible: if has_costs { self.negligible } else { f64::MAX },
        }
    }

    /// Whether a variable may enter by falling, and by rising.
    #[inline]
    fn freedom(&self, variable: usize) -> (bool, bool) {
        let is_held = self.is_basic[variable] || self.is_excused[variable];
        let value = self.values[variable];
        (
            !is_held && value > self.lp.lower[variable],
            !is_held && value < self.lp.upper[variable],
        )
    }

    /// −1 below the lower limit, 1 above the upper one, else 0.
    fn side(&self, variable: usize) -> f64 {
        let value = self.values[variable];
        f64::from(value > self.lp.upper[variable]) - f64::from(value < self.lp.lower[variable])
    }

    /// How far a variable lies outside its limits.
    fn miss(&self, variable: usize) -> f64 {
        let value = self.values[variable];
        (value - clamp(value, self.lp.lower[variable], self.lp.upper[variable])).size()
    }

    fn widen(&mut self, variable: usize) {
        match self.side(variable) {
            0.0 => {}
            1.0 => self.lp.upper[variable] = self.values[variable],
            _ => self.lp.lower[variable] = self.values[variable],
        }
    }

    fn refactor(&mut self) {
        (self.factor, self.basis, _) = Factor::new(&self.lp, &self.basis, 0.0);
        self.work += self.factor.work;
        self.compute_values();
    }

    /// Solves for the basic variables, and widens the limits that they miss by rounding error.
    fn compute_values(&mut self) {
        self.is_basic.fill(false);
        (self.basis.iter()).for_each(|&basic| self.is_basic[basic] = true);
        let mut solved = vec![Wide::ZERO; self.lp.rows];
        for variable in (0..self.values.len()).filter(|&j| !self.is_basic[j]) {
            let limits = (self.lp.lower[variable], self.lp.upper[variable]);
            let value = clamp(self.values[variable], limits.0, limits.1);
            self.values[variable] = value;
            for &(row, entry) in self.lp.column(variable).iter().filter(|_| !value.is_zero()) {
                solved[row as usize] = solved[row as usize].less(value * entry);
            }
        }
        self.factor.solve(&mut solved);
        (self.basis.iter().zip(solved)).for_each(|(&basic, value)| self.values[basic] = value);
        self.work += self.lp.nonzeros() + 2 * self.factor.entries();

        // One random change of the rows by their noise shows how far each variable would follow.
        let terms = self.row_terms(self.values.iter().copied().enumerate());
        let noise = |(row, terms): (usize, &f64)| Wide::new(ROW_NOISE * scatter(row) * terms);
        let mut noise: Vec<Wide> = terms.iter().enumerate().map(noise).collect();
        self.factor.solve(&mut noise);
        for (position, noise) in noise.into_iter().enumerate() {
            let basic = self.basis[position];
            if self.miss(basic) <= noise.size().min(MOST_SHIFT / self.lp.norms[basic]) {
                self.widen(basic);
            }
        }
    }

    /// For each row, the sum of the sizes of its terms at these values.
    fn row_terms(&self, values: impl Iterator<Item = (usize, Wide)>) -> Vec<f64> {
        let mut terms = vec![0.0; self.lp.rows];
        for (variable, value) in values.filter(|value| !value.1.is_zero()) {
            for &(row, entry) in self.lp.column(variable) {
                terms[row as usize] += value.size() * entry.size();
            }
        }
        terms
    }

    fn compute_duals(&mut self, has_costs: bool) {
        for position in 0..self.basis.len() {
            let basic = self.basis[position];
            let slope = self.side(basic) * self.lp.norms[basic] * self.penalty.unwrap_or(1.0);
            let cost = if has_costs {
                self.lp.cost[basic]
            } else {
                Wide::ZERO
            };
            self.duals[position] = cost + Wide::new(slope);
        }
        self.factor.solve_transposed(&mut self.duals);
    }

    /// Moves along the edge of `entering` to the first limit, or returns the edge if there is none.
    fn follow_edge(&mut self, entering: usize, rises: bool) -> Option<Vec<(usize, Wide)>> {
        let mut solved = vec![Wide::ZERO; self.lp.rows];
        (self.lp.column(entering).iter()).for_each(|&(row, entry)| solved[row as usize] = entry);
        self.factor.solve(&mut solved);
        let own_rate = Wide::new(if rises { 1.0 } else { -1.0 });
        let moving = (0..solved.len()).filter(|&position| !solved[position].is_zero());
        let moving = moving.map(|at| (Some(at), self.basis[at], -(own_rate * solved[at])));
        let edge: Vec<_> = [(None, entering, own_rate)]
            .into_iter()
            .chain(moving)
            .collect();

        let reach = |&(_, variable, rate): &(_, usize, Wide)| rate.size() * self.lp.norms[variable];
        let largest = edge.iter().map(reach).fold(0.0, f64::max);
        let mut terms = None;
        let mut is_noise = |simplex: &Self, at: usize| {
            let (position, _, rate) = edge[at];
            position.is_some_and(|position| {
                reach(&edge[at]) < SUSPECT * largest && {
                    let rates = edge.iter().map(|edge| (edge.1, edge.2));
                    let terms = terms.get_or_insert_with(|| simplex.row_terms(rates));
                    rate.size() <= ROW_NOISE * simplex.sensitivity(position, terms)
                }
            })
        };
        let obstacle = |at: usize| {
            let (_, variable, rate) = edge[at];
            let limit = self.limit_ahead(variable, rate > Wide::ZERO)?;
            Some((limit.less(self.values[variable]) / rate, at, limit))
        };
        let mut obstacles: Vec<_> = (0..edge.len()).filter_map(obstacle).collect();
        // Nearest first; of equals, the one with the largest pivot.
        obstacles.sort_by(|a, b| {
            let nearer = a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal);
            nearer.then(reach(&edge[b.1]).total_cmp(&reach(&edge[a.1])))
        });
        let Some(first) = obstacles.iter().position(|o| !is_noise(self, o.1)) else {
            let real = (0..edge.len()).filter(|&at| !is_noise(self, at));
            return Some(real.map(|at| (edge[at].1, edge[at].2)).collect());
        };
        self.work += first * self.factor.entries();

        let (distance, at, limit) = obstacles[first];
        let was_feasible: Vec<bool> = edge.iter().map(|edge| self.side(edge.1) == 0.0).collect();
        for &(_, variable, rate) in &edge {
            self.values[variable] = self.values[variable].less(-(distance * rate));
        }
        self.values[edge[at].1] = limit;
        for (edge, _) in edge.iter().zip(was_feasible).filter(|pair| pair.1) {
            self.widen(edge.1);
        }
        self.stalls = if distance.is_zero() {
            self.stalls + 1
        } else {
            0
        };
        self.pivots += 1;
        self.work += 16 * edge.len();
        if let (Some(position), leaving, _) = edge[at] {
            (self.is_basic[leaving], self.is_basic[entering]) = (false, true);
            self.basis[position] = entering;
            self.is_excused.fill(false);
            self.factor.exchange(position, &solved);
            if self.factor.is_worn() {
                self.refactor();
            }
        }
        if self.stalls >= LONG_STALL {
            self.perturb();
        }
        None
    }

    /// Moves each limit on which a basic variable lies a little away from it.
    fn perturb(&mut self) {
        for &basic in &self.basis {
            let value = self.values[basic];
            let room = PERTURBATION * (value.size() + self.lp.norms[basic].recip());
            let room = Wide::new(room * scatter(basic + self.pivots).abs());
            let sides = [
                (&mut self.lp.lower[basic], -room),
                (&mut self.lp.upper[basic], room),
            ];
            for (limit, shift) in sides.into_iter().filter(|side| *side.0 == value) {
                self.perturbed.push((basic, *limit));
                *limit += shift;
            }
        }
        self.stalls = 0;
    }

    /// Puts the variables outside the basis back on their own limits.
    fn remove_perturbation(&mut self) {
        let perturbed = std::mem::take(&mut self.perturbed);
        for &(variable, limit) in perturbed.iter().rev() {
            let room = f64::EPSILON * (limit.size() + self.lp.norms[variable].recip());
            if (self.values[variable] - limit).size() <= room {
                self.values[variable] = limit;
            }
        }
        if !perturbed.is_empty() {
            self.compute_values();
        }
    }

    /// The limit at which a moving variable stops. An infeasible one stops where it becomes
    /// feasible, and never on its way out.
    fn limit_ahead(&self, variable: usize, rises: bool) -> Option<Wide> {
        let (lower, upper) = (self.lp.lower[variable], self.lp.upper[variable]);
        let limit = match (self.side(variable), rises) {
            (0.0, true) | (1.0, false) => upper,
            (0.0, false) | (-1.0, true) => lower,
            _ => return None,
        };
        limit.rounded().is_finite().then_some(limit)
    }

    /// How far a basic variable moves at most if each row changes by its `terms`.
    fn sensitivity(&self, position: usize, terms: &[f64]) -> f64 {
        let mut row = vec![Wide::ZERO; self.lp.rows];
        row[position] = Wide::new(1.0);
        self.factor.solve_transposed(&mut row);
        row.iter()
            .zip(terms)
            .map(|(by, term)| by.size() * term)
            .sum()
    }
}

fn clamp(value: Wide, lower: Wide, upper: Wide) -> Wide {
    if value < lower {
        lower
    } else if value > upper {
        upper
    } else {
        value
    }
}
