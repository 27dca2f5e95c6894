//! The limits on the nodes of one block or of the border, with their slacks and multipliers.
//!
//! A node's *value* is x for a column and the multiplier y for a row. Its *activity* is x for a
//! column and a·x for a row. A limit asks for `sign · (activity − bound) = slack ≥ 0`, and has a
//! multiplier z ≥ 0. A step in which each product slack · z changes by an *aim* satisfies
//!
//! ```text
//! sign · Δactivity − Δslack = miss        z · Δslack + slack · Δz = aim
//! ```
//!
//! So the multipliers on a node change by `Σ sign · Δz = pull − stiffness · Δactivity`, with
//! `stiffness = Σ z / slack` and `pull = Σ sign · (aim + z · miss) / slack`. That leaves one equation
//! for each node.

use levelcut_formats::Model;

use super::reduced::Reduced;
use super::split::Node;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Column,
    Equation,
    Inequality,
}

#[derive(Clone, Copy)]
struct Limit {
    node: u32,
    sign: f32,
    bound: f64,
}

/// A slack and its multiplier, a change in them, or any other figure for each of the two.
#[derive(Clone, Copy, Default)]
pub(super) struct Pair {
    pub(super) slack: f64,
    pub(super) multiplier: f64,
}

impl Pair {
    pub(super) const fn new(slack: f64, multiplier: f64) -> Self {
        Self { slack, multiplier }
    }

    pub(super) fn map(self, change: impl Fn(f64) -> f64) -> Self {
        Self::new(change(self.slack), change(self.multiplier))
    }

    pub(super) fn product(self) -> f64 {
        self.slack * self.multiplier
    }

    /// With separate lengths for the slack and the multiplier.
    pub(super) fn moved(self, change: Self, lengths: Self) -> Self {
        Self {
            slack: self.slack + lengths.slack * change.slack,
            multiplier: self.multiplier + lengths.multiplier * change.multiplier,
        }
    }
}

/// Sums and maxima over the nodes and limits at one point.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Survey {
    pub(super) objective: f64,
    /// The sizes of the objective's terms.
    pub(super) terms: f64,
    /// The sum of the products slack · multiplier, which is the gap of a feasible point.
    pub(super) complementarity: f64,
    /// The worst miss of a limit or an equation, relative to 1 + its size.
    pub(super) violation: f64,
    /// What the misses are worth at the present multipliers.
    pub(super) worth: f64,
    /// The sum of the columns' sizes, in natural units.
    pub(super) extent: f64,
}

impl Survey {
    pub(super) fn join(self, other: Self) -> Self {
        Self {
            objective: self.objective + other.objective,
            terms: self.terms + other.terms,
            complementarity: self.complementarity + other.complementarity,
            violation: self.violation.max(other.violation),
            worth: self.worth + other.worth,
            extent: self.extent + other.extent,
        }
    }
}

pub(super) struct Piece {
    pub(super) nodes: Vec<Node>,
    kinds: Vec<Kind>,
    /// A column's cost, or an equation's right-hand side.
    targets: Vec<f64>,
    /// The natural size of each node's activity.
    units: Vec<f64>,
    /// What a column's reduced cost or an equation's activity lacks.
    residuals: Vec<f64>,
    pulls: Vec<f64>,
    limits: Vec<Limit>,
    pub(super) pairs: Vec<Pair>,
    misses: Vec<f64>,
}

impl Piece {
    /// `unit` gives a node's natural size.
    pub(super) fn new(
        model: &Model,
        reduced: &Reduced,
        nodes: Vec<Node>,
        unit: impl Fn(usize) -> f64,
    ) -> Self {
        let (mut kinds, mut targets, mut limits) = (Vec::new(), Vec::new(), Vec::new());
        for (own, node) in (0..).zip(nodes.iter().map(|&node| node as usize)) {
            let (kind, target, (lower, upper)) = match node.checked_sub(reduced.columns.len()) {
                None => {
                    let cost = model.sense().sign() * model.columns()[node].cost;
                    (Kind::Column, cost, reduced.columns[node])
                }
                Some(row) => match reduced.rows[row].expect("only rows that stay are nodes") {
                    (lower, upper) if lower < upper => (Kind::Inequality, 0.0, (lower, upper)),
                    (side, _) => (Kind::Equation, side, (f64::NEG_INFINITY, f64::INFINITY)),
                },
            };
            let sides = [(1.0, lower), (-1.0, upper)].into_iter();
            let finite = sides.filter(|side| side.1.is_finite());
            limits.extend(finite.map(|(sign, bound)| Limit {
                node: own,
                sign,
                bound,
            }));
            kinds.push(kind);
            targets.push(target);
        }
        Self {
            units: nodes.iter().map(|&node| unit(node as usize)).collect(),
            residuals: vec![0.0; nodes.len()],
            pulls: vec![0.0; nodes.len()],
            pairs: vec![Pair::default(); limits.len()],
            misses: vec![0.0; limits.len()],
            nodes,
            kinds,
            targets,
            limits,
        }
    }

    /// For each limit, twice its node's number in the model, plus one for an upper limit.
    pub(super) fn sides(&self) -> impl Iterator<Item = u64> {
        let node = |limit: &Limit| u64::from(self.nodes[limit.node as usize]);
        (self.limits.iter()).map(move |limit| 2 * node(limit) + u64::from(limit.sign < 0.0))
    }

    /// The system of the point that meets the equations, and whose activities are nearest to the
    /// least that their limits allow.
    pub(super) fn least_squares(&self, diagonal: &mut [f64], side: &mut [f64]) {
        side.fill(0.0);
        for limit in self
            .limits
            .iter()
            .filter(|own| f64::from(own.sign) * own.bound > 0.0)
        {
            side[limit.node as usize] = limit.bound;
        }
        for (node, unit) in self.units.iter().enumerate() {
            (diagonal[node], side[node]) = match self.kinds[node] {
                Kind::Column => (-unit.powi(-2), -side[node] * unit.powi(-2)),
                Kind::Equation => (0.0, self.targets[node]),
                Kind::Inequality => (unit.powi(2), side[node]),
            };
        }
    }

    /// Clears the rows' values. Returns the largest activity and the largest cost, in natural units.
    pub(super) fn sizes(&self, values: &mut [f64], products: &[f64]) -> Pair {
        let mut most = Pair::default();
        for (node, unit) in self.units.iter().enumerate() {
            if self.kinds[node] == Kind::Column {
                most.slack = most.slack.max(values[node].abs() / unit);
                most.multiplier = most.multiplier.max(self.targets[node].abs() * unit);
            } else {
                most.slack = most.slack.max(products[node].abs() / unit);
                values[node] = 0.0;
            }
        }
        most
    }

    /// Gives each limit a slack of at least `sizes.slack` units, and all the same product.
    pub(super) fn start(&mut self, values: &[f64], products: &[f64], sizes: Pair) {
        for (limit, pair) in self.limits.iter().zip(&mut self.pairs) {
            let node = limit.node as usize;
            let activity = by_kind(self.kinds[node], values[node], products[node]);
            let room = f64::from(limit.sign) * (activity - limit.bound);
            pair.slack = room.max(sizes.slack * self.units[node]);
            pair.multiplier = sizes.product() / pair.slack;
        }
    }

    /// Sets each inequality's value to the sum of its limits' multipliers.
    pub(super) fn balance(&mut self, values: &mut [f64]) {
        self.pulls.fill(0.0);
        for (limit, pair) in self.limits.iter().zip(&self.pairs) {
            self.pulls[limit.node as usize] += f64::from(limit.sign) * pair.multiplier;
        }
        for ((value, &kind), &sum) in values.iter_mut().zip(&self.kinds).zip(&self.pulls) {
            *value = if kind == Kind::Inequality {
                sum
            } else {
                *value
            };
        }
    }

    /// Finds the residuals, after [`balance`](Self::balance) and the product with the values.
    pub(super) fn survey(&mut self, values: &[f64], products: &[f64]) -> Survey {
        let mut survey = Survey::default();
        for (node, &target) in self.targets.iter().enumerate() {
            let residual = target - products[node];
            self.residuals[node] = match self.kinds[node] {
                Kind::Column => {
                    survey.objective += target * values[node];
                    survey.terms += (target * values[node]).abs();
                    survey.extent += values[node].abs() / self.units[node];
                    residual - self.pulls[node]
                }
                Kind::Equation => {
                    survey.worth += residual * values[node];
                    survey.violation = survey.violation.max(residual.abs() / (1.0 + target.abs()));
                    residual
                }
                Kind::Inequality => 0.0,
            };
        }
        for ((limit, pair), miss) in self.limits.iter().zip(&self.pairs).zip(&mut self.misses) {
            let node = limit.node as usize;
            let activity = by_kind(self.kinds[node], values[node], products[node]);
            let excess = f64::from(limit.sign) * (limit.bound - activity);
            *miss = excess + pair.slack;
            survey.complementarity += pair.product();
            survey.worth += *miss * pair.multiplier;
            if excess > survey.violation * (1.0 + limit.bound.abs()) {
                survey.violation = excess / (1.0 + limit.bound.abs());
            }
        }
        survey
    }

    /// The diagonal of the Newton system, and the same with a `floor` under each column's stiffness.
    /// That floor depends on the column's size, and both are in natural units.
    pub(super) fn diagonal(
        &self,
        values: &[f64],
        floor: impl Fn(f64) -> f64,
        diagonal: &mut [f64],
        regularised: &mut [f64],
    ) {
        diagonal.fill(0.0);
        for (limit, pair) in self.limits.iter().zip(&self.pairs) {
            diagonal[limit.node as usize] += pair.multiplier / pair.slack;
        }
        for (node, (own, regularised)) in diagonal.iter_mut().zip(regularised).enumerate() {
            (*own, *regularised) = match self.kinds[node] {
                Kind::Column => (
                    -*own,
                    -own.max(
                        floor(values[node].abs() / self.units[node]) / self.units[node].powi(2),
                    ),
                ),
                Kind::Equation => (0.0, 0.0),
                Kind::Inequality => (own.recip(), own.recip()),
            };
        }
    }

    /// The right-hand side for the aims that stand in place of the `changes`' multipliers. It removes
    /// a share of the misses of limits and equations, and a share of those of the reduced costs.
    pub(super) fn side(
        &mut self,
        changes: &[Pair],
        shares: Pair,
        diagonal: &[f64],
        side: &mut [f64],
    ) {
        self.pulls.fill(0.0);
        let pairs = self.pairs.iter().zip(changes).zip(&self.misses);
        for (limit, ((pair, change), miss)) in self.limits.iter().zip(pairs) {
            let pull = (change.multiplier + pair.multiplier * shares.slack * miss) / pair.slack;
            self.pulls[limit.node as usize] += f64::from(limit.sign) * pull;
        }
        for (node, side) in side.iter_mut().enumerate() {
            let share = by_kind(self.kinds[node], shares.multiplier, shares.slack);
            let factor = by_kind(self.kinds[node], -1.0, diagonal[node]);
            *side = share * self.residuals[node] + factor * self.pulls[node];
        }
    }

    /// Replaces the aims with the changes that go with the system's solution. Returns how fast the
    /// slacks and the multipliers shrink at most, as shares of themselves. The step removes this
    /// `share` of the limits' misses.
    pub(super) fn changes(
        &self,
        step: &[f64],
        share: f64,
        diagonal: &[f64],
        changes: &mut [Pair],
    ) -> Pair {
        let mut rates = Pair::default();
        let pairs = self.pairs.iter().zip(changes).zip(&self.misses);
        for (limit, ((pair, change), miss)) in self.limits.iter().zip(pairs) {
            let node = limit.node as usize;
            let of_row = (self.pulls[node] - step[node]) * diagonal[node];
            change.slack = f64::from(limit.sign) * by_kind(self.kinds[node], step[node], of_row)
                - share * miss;
            change.multiplier = (change.multiplier - pair.multiplier * change.slack) / pair.slack;
            if -change.slack > rates.slack * pair.slack {
                rates.slack = -change.slack / pair.slack;
            }
            if -change.multiplier > rates.multiplier * pair.multiplier {
                rates.multiplier = -change.multiplier / pair.multiplier;
            }
        }
        rates
    }

    /// Moves the columns by the slacks' length, and the rows by the multipliers'.
    pub(super) fn advance(&mut self, values: &mut [f64], step: (&[f64], &[Pair]), lengths: Pair) {
        for ((value, change), &kind) in values.iter_mut().zip(step.0).zip(&self.kinds) {
            *value += change * by_kind(kind, lengths.slack, lengths.multiplier);
        }
        for (pair, &change) in self.pairs.iter_mut().zip(step.1) {
            *pair = pair.moved(change, lengths);
        }
    }
}

/// The first for a column, and the second for a row.
#[inline]
fn by_kind(kind: Kind, of_column: f64, of_row: f64) -> f64 {
    if kind == Kind::Column {
        of_column
    } else {
        of_row
    }
}
