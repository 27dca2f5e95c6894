//! Two-stage programs, against the exact optimum of their extensive form.

use std::ops::Range;

use levelcut_blocks::{Event, Run};
use levelcut_core::Status;
use levelcut_formats::smps::{Change, Place, Scenario, TwoStage};
use levelcut_models::program::stochastic::{Solved, Solver};

use crate::case::{Case, INF, Truth, activity};
use crate::certificates::check_farkas;
use crate::dice::Dice;
use crate::judge::settings;
use crate::simplex::truth_of_doubles as truth;
use crate::survey::assert_every_ending;

struct Program {
    core: Case,
    /// The rows and columns of the first stage.
    first: (usize, usize),
    scenarios: Vec<Scenario>,
}

impl Program {
    fn draw(seed: u64) -> Self {
        let (dice, mut core) = (&mut Dice::new(seed), Case::default());
        let (first, unit) = (
            (dice.count(0, 2), dice.count(1, 4)),
            dice.pick(&[1.0, 1.0, 1024.0, 0.5_f64.powi(24)]),
        );
        let point = Vec::from_iter((0..first.1 + dice.count(1, 4)).map(|_| dice.whole(0, 6)));
        for &value in &point {
            let around = dice.limits_around(value);
            let (lower, upper) = dice.pick(&[(0.0, INF), (0.0, INF), (0.0, 9.0), around]);
            core.column(unit * dice.whole(-2, 9), lower, upper);
        }
        let columns = Vec::from_iter(0..point.len());
        for row in 0..first.0 + dice.count(1, 3) {
            let terms = dice.terms(
                &columns[..if row < first.0 { first.1 } else { point.len() }],
                3,
            );
            let row = core.row(None, dice.limits_around(activity(&terms, &point)), terms);
            // A dear way round the row makes most recourse complete.
            for entry in [1.0, -1.0] {
                if row >= first.0 && dice.chance(0.45) {
                    let slack = core.column(unit * dice.pick(&[16.0, 1024.0]), 0.0, INF);
                    core.rows[row].terms.push((slack, entry));
                }
            }
        }
        (core.constant, core.is_turned) = (unit * dice.whole(0, 9), dice.chance(0.3));
        let shares: &[f64] = dice.pick(&[
            &[1.0][..],
            &[0.25; 4],
            &[0.5, 0.0, 0.375, 0.125],
            &[0.125; 8],
        ]);
        let changes_more = dice.chance(0.5);
        let scenario = |&probability: &f64| {
            let mut changes = Vec::new();
            let mut set = |place, value| changes.push(Change { place, value });
            for (row, own) in core.rows.iter().enumerate().skip(first.0) {
                let shift = dice.whole(-9, 9);
                set(Place::RowLower(row), own.lower + shift);
                set(Place::RowUpper(row), own.upper + shift);
            }
            let (row, column) = (
                dice.count(first.0, core.rows.len() - 1),
                dice.count(first.1, point.len() - 1),
            );
            match dice.count(0, 4) * usize::from(changes_more) {
                1 => set(Place::Cost(column), core.sign() * unit * dice.whole(-3, 9)),
                2 => set(Place::ColumnUpper(column), dice.whole(3, 12)),
                3 => set(
                    Place::Entry {
                        row,
                        column: dice.pick(&columns),
                    },
                    dice.whole(-4, 4),
                ),
                4 => set(Place::Constant, core.sign() * unit * dice.whole(-9, 9)),
                _ => {}
            }
            Scenario {
                probability,
                changes,
            }
        };
        let scenarios = shares.iter().map(scenario).collect();
        Self {
            core,
            first,
            scenarios,
        }
    }

    fn extensive_form(&self) -> Case {
        let ((rows, columns), sign) = (self.first, self.core.sign());
        let mut whole = self.core.clone();
        whole.rows.truncate(rows);
        whole.columns.truncate(columns);
        whole.constant = 0.0;
        for scenario in &self.scenarios {
            let (mut own, shift) = (self.core.clone(), whole.columns.len() - columns);
            for &Change { place, value } in &scenario.changes {
                match place {
                    Place::RowLower(row) => own.rows[row].lower = value,
                    Place::RowUpper(row) => own.rows[row].upper = value,
                    Place::Cost(column) => own.columns[column].cost = sign * value,
                    Place::ColumnUpper(column) => own.columns[column].upper = value,
                    Place::Entry { row, column } => {
                        own.rows[row].terms.retain(|term| term.0 != column);
                        own.rows[row].terms.push((column, value));
                    }
                    _ => own.constant = sign * value,
                }
            }
            whole.constant += scenario.probability * own.constant;
            for column in &own.columns[columns..] {
                whole.column(
                    scenario.probability * column.cost,
                    column.lower,
                    column.upper,
                );
            }
            for row in &own.rows[rows..] {
                let moved =
                    |&(j, entry): &(usize, f64)| (if j < columns { j } else { j + shift }, entry);
                whole.row(
                    None,
                    (row.lower, row.upper),
                    row.terms.iter().map(moved).collect(),
                );
            }
        }
        whole
    }

    /// The result, and the highest bound on the way.
    fn solve(&self, most_passes: usize) -> (Solved, f64) {
        let program = TwoStage::new(
            self.core.model(),
            self.first.0,
            self.first.1,
            self.scenarios.clone(),
        )
        .unwrap();
        let solver = Solver::new(&program, program.enumerate().unwrap()).unwrap();
        let mut highest = -INF;
        let run = Run::new().with_observer(|event| {
            if let Event::Iteration(progress) = event {
                highest = highest.max(progress.bound.unwrap_or(-INF));
            }
        });
        let solved = solver
            .solve_with(&settings().with_max_iterations(most_passes), run)
            .unwrap();
        let own = solved
            .first_stage
            .bound
            .map_or(-INF, |bound| self.core.sign() * bound);
        (solved, highest.max(own))
    }
}

fn match_the_extensive_form(seeds: Range<u64>) {
    let (mut truths, mut early_bounds) = (Vec::new(), 0);
    for seed in seeds {
        let program = Program::draw(seed);
        let mut whole = program.extensive_form();
        let (expected, (solved, highest)) = (truth(&whole), program.solve(500));
        let own = &solved.first_stage;
        let context = format!(
            "seed {seed}: {:?} at {:?} and {highest}, not {expected:?}\n{}",
            own.status,
            own.objective,
            whole.lp_text()
        );
        match expected {
            Truth::Optimum { value, terms } => {
                let (room, early) = (
                    1e-6 * value.abs() + 1e-10 * terms + 1e-15,
                    program.solve(3).1,
                );
                assert_eq!(own.status, Status::Optimal, "{context}");
                assert!(
                    (program.core.sign() * own.objective.unwrap() - value).abs() <= room,
                    "{context}"
                );
                assert!(highest.max(early) <= value + 1e-3 * room, "{context}");
                early_bounds += usize::from(early > -INF);
                // With the decision held, the rest of the model must reach the optimum.
                for (column, &x) in whole.columns.iter_mut().zip(own.primal.as_ref().unwrap()) {
                    (column.lower, column.upper) = (
                        column.lower.max((1e4 * x).round() / 1e4 - 1e-3),
                        column.upper.min((1e4 * x).round() / 1e4 + 1e-3),
                    );
                }
                let is_kept = matches!(truth(&whole), Truth::Optimum { value: held, .. } if held <= value + room);
                assert!(is_kept, "{context}");
            }
            Truth::Infeasible => {
                assert_eq!(own.status, Status::Infeasible, "{context}");
                let mut multipliers = own.farkas.clone().unwrap();
                multipliers.resize(whole.rows.len(), 0.0);
                let height = program.core.rows.len() - program.first.0;
                (solved.scenario_farkas.iter())
                    .for_each(|&(scenario, row, y)| multipliers[scenario * height + row] = y);
                let is_crossed = whole
                    .columns
                    .iter()
                    .any(|column| column.lower > column.upper);
                assert_eq!(
                    check_farkas(&whole, &multipliers)
                        .err()
                        .filter(|_| !is_crossed),
                    None,
                    "{context}"
                );
            }
            Truth::Unbounded => assert_eq!(
                (own.status, highest),
                (Status::Unbounded, -INF),
                "{context}"
            ),
        }
        truths.push(expected);
    }
    assert_every_ending(&truths);
    assert!(
        3 * early_bounds >= truths.len(),
        "only {early_bounds} early stops had a bound"
    );
}

#[test]
fn two_stage_programs_match_their_extensive_form() {
    match_the_extensive_form(0..300);
}

#[test]
#[ignore = "the long run of the test above"]
fn many_two_stage_programs_match_their_extensive_form() {
    match_the_extensive_form(300..4000);
}

/// Each newsvendor buys at 1 and sells at 3, so the best order is the third of four equally likely
/// demands. A random entry that joins two of them must keep the second stage whole.
#[test]
fn a_second_stage_in_independent_pieces_gives_a_cut_for_each() {
    const VENDORS: usize = 300;
    let mut core = Case::default();
    (0..VENDORS).for_each(|_| _ = core.column(1.0, 0.0, INF));
    for order in 0..VENDORS {
        let sold = core.column(-3.0, 0.0, INF);
        core.row(None, (-INF, 0.0), vec![(sold, 1.0), (order, -1.0)]);
        core.row(None, (-INF, 1.0), vec![(sold, 1.0)]);
    }
    let demand = |vendor: usize, level: usize| (vendor + 1 + (vendor + level) % 4) as f64;
    let scenario = |level| {
        let change = |vendor| Change {
            place: Place::RowUpper(2 * vendor + 1),
            value: demand(vendor, level),
        };
        Scenario {
            probability: 0.25,
            changes: (0..VENDORS).map(change).collect(),
        }
    };
    let mut program = Program {
        core,
        first: (0, VENDORS),
        scenarios: (0..4).map(scenario).collect(),
    };
    let solved = program.solve(500).0.first_stage;
    assert_eq!(
        (solved.status, solved.blocks),
        (Status::Optimal, 4 * VENDORS)
    );
    let optimum: f64 = (0..VENDORS).map(|vendor| -2.0 * vendor as f64 - 3.75).sum();
    assert!((solved.objective.unwrap() / optimum - 1.0).abs() < 1e-6);

    let place = Place::Entry {
        row: 0,
        column: VENDORS + 1,
    };
    program.scenarios[0]
        .changes
        .push(Change { place, value: 1.0 });
    assert_eq!(program.solve(1).0.first_stage.blocks, 4);
}
