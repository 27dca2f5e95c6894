//! Random convex quadratic programs whose optimum is planted.
//!
//! A point, multipliers and squares are drawn in small whole numbers, and the costs follow from the
//! optimality conditions. The objective's unit is a power of two, so that all of this is exact.

use std::ops::Range;

use crate::case::{Case, INF, Terms, Truth, activity};
use crate::dice::Dice;
use crate::hazards::{add_ballast, add_contradiction, add_forced_switch, add_trade};
use crate::survey::{Trial, assert_every_ending, survey};

struct Draft {
    case: Case,
    dice: Dice,
    /// The limit that stands for none.
    far: f64,
    point: Vec<f64>,
    /// Whether all multipliers are zero and the objective is a sum of squares that all vanish.
    is_perfect_fit: bool,
}

impl Draft {
    /// Limits that hold `value`, and a multiplier that is complementary to them.
    fn limits(&mut self, value: f64) -> ((f64, f64), f64) {
        let price = if self.is_perfect_fit {
            0.0
        } else {
            self.dice.whole(0, 9)
        };
        let (room, far) = (self.dice.whole(1, 9), self.far);
        self.dice.pick(&[
            ((value, INF), price),
            ((value, far), price),
            ((-INF, value), -price),
            ((value - room, value), -price),
            ((value, value), price - room * price.min(1.0)),
            ((value - room, far), 0.0),
            ((-far, value + room), 0.0),
        ])
    }

    fn columns(&mut self, count: usize) -> Vec<usize> {
        let column = |_| {
            let value = self.dice.whole(-3, 8);
            let ((lower, upper), price) = match self.limits(value) {
                ((lower, upper), _) if lower == upper => ((-self.far, self.far), 0.0),
                _ if self.dice.chance(0.3) => ((value.min(0.0), self.far), 0.0),
                drawn => drawn,
            };
            self.point.push(value);
            self.case.column(price, lower, upper)
        };
        (0..count).map(column).collect()
    }

    fn row(&mut self, block: Option<usize>, terms: Terms) {
        let (limits, price) = self.limits(activity(&terms, &self.point));
        terms
            .iter()
            .for_each(|&(j, entry)| self.case.columns[j].cost += price * entry);
        self.case.row(block, limits, terms);
    }

    /// Adds the square of the terms' distance from their value at the point.
    fn square(&mut self, terms: &[(usize, f64)]) {
        let centre = activity(terms, &self.point);
        for (place, &(i, left)) in terms.iter().enumerate() {
            self.case.columns[i].cost -= 2.0 * centre * left;
            self.case.products.push((i, i, left * left));
            let mixed = terms[..place]
                .iter()
                .map(|&(j, right)| (i, j, 2.0 * left * right));
            self.case.products.extend(mixed);
        }
    }

    /// Lets a row be broken at a price far above its multiplier.
    fn soften(&mut self, row: usize, penalty: f64) {
        let side = if self.case.rows[row].lower.abs() < 1e6 {
            1.0
        } else {
            -1.0
        };
        let slack = self.case.column(penalty, 0.0, self.far);
        self.point.push(0.0);
        self.case.rows[row].terms.push((slack, side));
    }

    /// Asks more of a column than the upper limit at which it sits, so that a penalty is paid.
    fn add_shortfall(&mut self, column: usize, penalty: f64) {
        let (short, value) = (self.dice.whole(1, 5), self.point[column]);
        self.case.columns[column].upper = value;
        let slack = self.case.column(penalty, 0.0, self.far);
        self.point.push(short);
        self.case.row(
            None,
            (value + short, INF),
            vec![(column, 1.0), (slack, 1.0)],
        );
    }

    /// The objective at the point, and the sizes of its terms.
    fn optimum(&self) -> (f64, f64) {
        let (case, x) = (&self.case, &self.point);
        let linear = case
            .columns
            .iter()
            .zip(x)
            .map(|(column, value)| column.cost * value);
        let quadratic = case.products.iter().map(|&(i, j, by)| by * x[i] * x[j]);
        let terms = linear.chain(quadratic).chain([case.constant]);
        (terms.clone().sum(), terms.map(f64::abs).sum())
    }
}

/// Every fourth case has the two-stage form.
pub fn planted(seed: u64) -> (Case, Truth) {
    let mut dice = Dice::new(seed);
    // These are about 1, 1e-4, 1e-7 and 1e3.
    let unit = 2_f64.powi(dice.pick(&[0, 0, -13, -13, -23, 10]));
    let penalty = (dice.pick(&[1e4, 1e6, 1e9]) / unit)
        .clamp(1e4, 1e13)
        .round();
    let (far, is_perfect_fit) = (dice.pick(&[INF, INF, 1e9, 1e7]), dice.chance(0.12));
    let (is_two_stage, blocks) = (seed.is_multiple_of(4), dice.count(2, 3));
    let mut draft = Draft {
        case: Case::default(),
        dice,
        far,
        point: Vec::new(),
        is_perfect_fit,
    };

    let shared = draft.columns(usize::from(is_two_stage));
    let mut all = Vec::new();
    for block in 1..=blocks {
        let count = draft.dice.count(2, 4);
        let own = draft.columns(count);
        for width in [count, 2].into_iter().take(draft.dice.count(1, 2)) {
            let terms = [draft.dice.terms(&own, width), draft.dice.terms(&shared, 1)].concat();
            draft.row(Some(block), terms);
        }
        // Fewer squares than columns leave flat directions, and none leave a linear block.
        for _ in 0..draft.dice.count(usize::from(block == 1), count + 1) {
            let width = draft.dice.count(1, 3);
            let terms = draft.dice.terms(&[own.as_slice(), &shared].concat(), width);
            draft.square(&terms);
        }
        all.extend(own);
    }
    for _ in 0..if is_two_stage {
        0
    } else {
        draft.dice.count(1, 3)
    } {
        let terms = draft.dice.terms(&all, 4);
        draft.row(None, terms);
    }
    for row in 0..draft.case.rows.len() {
        if draft.dice.chance(0.2) {
            draft.soften(row, penalty);
        }
    }
    if is_perfect_fit || draft.dice.chance(0.05) {
        draft.case.constant = -draft.optimum().0;
    } else if draft.dice.chance(0.1) {
        let column = draft.dice.pick(&all);
        draft.add_shortfall(column, penalty);
    }

    let (value, terms) = draft.optimum();
    let mut truth = Truth::Optimum {
        value: unit * value,
        terms: unit * terms,
    };
    let Draft {
        mut case, mut dice, ..
    } = draft;
    if dice.chance(0.1) {
        add_contradiction(&mut case, &mut dice);
        truth = Truth::Infeasible;
    }
    for row in 0..case.rows.len() {
        if dice.chance(0.06) {
            add_forced_switch(&mut case, &mut dice, row);
        }
    }
    if dice.chance(0.12) {
        let price = dice.pick(&[3.0, 1e5, 1e10]);
        let sell = add_trade(&mut case, dice.count(1, blocks), price, price + 2.0);
        if dice.chance(0.5) {
            // The square of the unsold stock has no curvature along the ray.
            let buy = sell - 1;
            case.products
                .extend([(buy, buy, 1.0), (sell, sell, 1.0), (buy, sell, -2.0)]);
        }
        if truth != Truth::Infeasible {
            truth = Truth::Unbounded;
        }
    }
    case.columns
        .iter_mut()
        .for_each(|column| column.cost *= unit);
    case.products
        .iter_mut()
        .for_each(|product| product.2 *= unit);
    case.constant *= unit;
    case.is_turned = dice.chance(0.3);
    (case, truth)
}

fn match_planted_optima(seeds: Range<u64>) {
    let truths = survey(seeds, |seed| {
        let (mut case, truth) = planted(seed);
        if seed % 15 == 14 {
            add_ballast(&mut case);
        }
        Some(Trial::continuous(case, truth))
    });
    assert_every_ending(&truths);
    let is_zero = |truth: &&Truth| matches!(truth, Truth::Optimum { value: 0.0, .. });
    assert!(20 * truths.iter().filter(is_zero).count() >= truths.len());
}

#[test]
fn quadratic_programs_match_their_planted_optima() {
    match_planted_optima(0..250);
}

#[test]
#[ignore = "the long run of the test above"]
fn many_quadratic_programs_match_their_planted_optima() {
    match_planted_optima(250..5_000);
}
