//! Random linear programs against the simplex method in fractions.

use std::ops::Range;

use crate::case::{Case, INF, activity};
use crate::dice::{Dice, shifted};
use crate::hazards::{add_ballast, add_contradiction, add_forced_switch, add_trade};
use crate::simplex;
use crate::survey::{Trial, assert_every_ending, survey};

struct Draft {
    case: Case,
    dice: Dice,
    /// The power of ten of the ordinary costs.
    unit: i32,
    /// The limit that stands for none.
    far: f64,
    /// A value for each ordinary column, around which the rows are drawn.
    point: Vec<f64>,
}

impl Draft {
    fn columns(&mut self, count: usize) -> Vec<usize> {
        let far = self.far;
        let column = |_| {
            let limits = [
                (0.0, far),
                (0.0, far),
                (0.0, 25.0),
                (0.0, 12.0),
                (-6.0, 12.0),
                (-far, far),
            ];
            let (lower, upper) = self.dice.pick(&limits);
            let cost = shifted(self.dice.whole(-6, 18), self.unit);
            self.point.push(self.dice.whole(0, 8));
            self.case.column(cost, lower, upper)
        };
        (0..count).map(column).collect()
    }

    fn row(&mut self, block: Option<usize>, terms: Vec<(usize, f64)>) {
        let limits = self.dice.limits_around(activity(&terms, &self.point));
        self.case.row(block, limits, terms);
    }

    /// Lets a row be broken at a price, and sometimes moves it so that it has to be.
    fn soften(&mut self, row: usize) {
        let penalty = shifted(1.0, self.dice.pick(&[3, 6, 9]).min(self.unit + 13));
        let slack = self.case.column(penalty, 0.0, self.far);
        let row = &mut self.case.rows[row];
        let side = if row.lower.is_finite() { 1.0 } else { -1.0 };
        let shift = side * self.dice.pick(&[0.0, 0.0, 0.0, 40.0]);
        (row.lower, row.upper) = (row.lower + shift, row.upper + shift);
        row.terms.push((slack, side));
    }

    /// Lets a column be positive only as far as a switch with a cost is on.
    fn add_fixed_charge(&mut self, block: usize, column: usize) {
        let switch = self
            .case
            .column(shifted(self.dice.whole(1, 9), self.unit + 2), 0.0, 1.0);
        let big = self.dice.pick(&[1e4, 1e6, 1e9]);
        let home = self.dice.chance(0.7).then_some(block);
        self.case
            .row(home, (-INF, 0.0), vec![(column, 1.0), (switch, -big)]);
    }

    /// Adds a ray whose slope is as little as 1e-10 of its terms. A coupling row may stop it.
    fn add_thin_margin(&mut self, block: usize, rival: usize) {
        let digits = self.dice.pick(&[6, 8, 10]);
        let (price, margin) = (shifted(1.0, digits), self.dice.pick(&[2.0, 2.0, 5.0, -2.0]));
        let [cost, revenue] = [price, price + margin].map(|value| shifted(value, self.unit - 4));
        let sell = add_trade(&mut self.case, block, cost, revenue);
        if self.dice.chance(0.7) {
            let most = self.dice.pick(&[1e3, 1e5, 1e6]);
            self.case
                .row(None, (-INF, most), vec![(sell, 1.0), (rival, 1.0)]);
        }
    }
}

/// Every third case has the two-stage form, in which shared columns alone tie the blocks. Some of
/// the others have a shared column beside their coupling rows.
pub fn case(seed: u64) -> Case {
    let mut dice = Dice::new(seed);
    let (unit, far) = (
        dice.pick(&[0, 0, -4, -4, -7, 3]),
        dice.pick(&[INF, INF, 1e9, 1e7]),
    );
    let is_two_stage = seed.is_multiple_of(3);
    let shared = if is_two_stage {
        dice.count(1, 2)
    } else {
        usize::from(dice.chance(0.15))
    };
    let blocks = dice.count(2, 3 + usize::from(is_two_stage));
    let mut draft = Draft {
        case: Case::default(),
        dice,
        unit,
        far,
        point: Vec::new(),
    };

    let shared = draft.columns(shared);
    let mut members = Vec::new();
    for block in 1..=blocks {
        let count = draft.dice.count(2, 4);
        let own = draft.columns(count);
        for width in [count, 2, 3].into_iter().take(draft.dice.count(1, 3)) {
            let terms = [draft.dice.terms(&own, width), draft.dice.terms(&shared, 1)].concat();
            draft.row(Some(block), terms);
        }
        members.push(own);
    }
    if !is_two_stage {
        let spare = draft.dice.count(0, 1);
        let all = [members.concat(), draft.columns(spare)].concat();
        for _ in 0..draft.dice.count(1, 3) {
            let terms = draft.dice.terms(&all, 4);
            draft.row(None, terms);
        }
    }

    let ordinary = draft.case.rows.len();
    for row in 0..ordinary {
        if draft.dice.chance(0.2) {
            draft.soften(row);
        }
    }
    if draft.dice.chance(0.14) {
        add_contradiction(&mut draft.case, &mut draft.dice);
    }
    for row in 0..draft.case.rows.len() {
        if draft.dice.chance(0.08) {
            add_forced_switch(&mut draft.case, &mut draft.dice, row);
        }
    }
    for (block, own) in (1..).zip(&members) {
        match draft.dice.count(0, 11) {
            0 | 1 => draft.add_fixed_charge(block, own[0]),
            2 => draft.add_thin_margin(block, members[0][1]),
            3 => {
                _ = draft
                    .case
                    .row(Some(block), (-INF, 1e9), draft.dice.terms(own, 3))
            }
            _ => {}
        }
    }
    draft.case.is_turned = draft.dice.chance(0.3);
    draft.case
}

fn match_the_exact_simplex(seeds: Range<u64>) {
    assert_every_ending(&survey(seeds, |seed| {
        let mut case = case(seed);
        let truth = simplex::truth(&case);
        if seed % 10 == 9 {
            add_ballast(&mut case);
        }
        Some(Trial::continuous(case, truth))
    }));
}

#[test]
fn linear_programs_match_the_exact_simplex() {
    match_the_exact_simplex(0..400);
}

#[test]
#[ignore = "the long run of the test above"]
fn many_linear_programs_match_the_exact_simplex() {
    match_the_exact_simplex(400..10_000);
}
