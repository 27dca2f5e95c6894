//! A solver that is edited between solves, against a fresh one and a peer on the whole model.

use std::ops::Range;

use levelcut_blocks::peer::{self, Numbers, Peer};
use levelcut_blocks::{NewRow, Program, ProgramBlock, Run, Solver, Step};
use levelcut_core::{Certificate, Column, Error, Point, Row, Seconds, Settings, Solution, Status};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const INF: f64 = f64::INFINITY;

type Limits = (f64, f64);

/// A column of a block, or a master column.
#[derive(Clone, Copy, Debug)]
struct Variable {
    /// Its block and its position there, or no block and its position among the master columns.
    home: (Option<usize>, usize),
    cost: f64,
    /// The coefficient of its square in the cost.
    square: f64,
    limits: Limits,
    /// An integer column lies from 0 to 2, in a block whose columns are all integer.
    is_integer: bool,
    /// Its value in a point that most limits are drawn around.
    planted: f64,
}

/// A row over the model's variables.
#[derive(Clone, Debug)]
struct Line {
    limits: Limits,
    terms: Vec<(usize, f64)>,
}

/// What the solver should hold, kept apart from it.
#[derive(Clone, Debug, Default)]
struct Model {
    variables: Vec<Variable>,
    /// The rows of each block.
    blocks: Vec<Vec<Line>>,
    coupling: Vec<Line>,
}

#[derive(Clone, Debug)]
enum Edit {
    AddRow(Line),
    DropRow(usize),
    SetRow(usize, Limits),
    AddColumn(Variable, Vec<(usize, f64)>),
    SetCost(usize, f64),
    SetLimits(usize, Limits),
    SetRowLimits(usize, usize, Limits),
}

fn settings() -> Settings {
    Settings::default().with_threads(1).with_max_iterations(500)
}

fn whole(rng: &mut ChaCha8Rng, least: i32, most: i32) -> f64 {
    rng.random_range(least..=most).into()
}

fn around(rng: &mut ChaCha8Rng, value: f64) -> Limits {
    let (lower, upper) = (value - whole(rng, 0, 5), value + whole(rng, 0, 5));
    let kinds = [
        (lower, INF),
        (-INF, upper),
        (-INF, upper),
        (lower, upper),
        (value, value),
    ];
    *kinds.choose(rng).unwrap()
}

fn row((lower, upper): Limits) -> Row {
    Row::between(lower, upper)
}

impl Line {
    fn at(&self, value: impl Fn(usize) -> f64) -> f64 {
        self.terms.iter().map(|&(j, entry)| entry * value(j)).sum()
    }

    fn excess(&self, value: impl Fn(usize) -> f64) -> f64 {
        let activity = self.at(value);
        (self.limits.0 - activity).max(activity - self.limits.1)
    }
}

impl Model {
    /// The seed decides whether the first block is linear, quadratic or integer. Others may be too.
    fn new(seed: u64, rng: &mut ChaCha8Rng, coupling_rows: usize) -> Self {
        let mut model = Self::default();
        for block in 0..rng.random_range(2..=4) {
            let kind = if block == 0 || rng.random() {
                seed % 3
            } else {
                0
            };
            for position in 0..3 {
                let is_open = kind != 2 && rng.random_bool(0.4);
                model.variables.push(Variable {
                    home: (Some(block), position),
                    cost: whole(rng, -9, 9),
                    square: if kind == 1 { whole(rng, 0, 2) } else { 0.0 },
                    limits: (
                        0.0,
                        if is_open {
                            INF
                        } else if kind == 2 {
                            2.0
                        } else {
                            8.0
                        },
                    ),
                    is_integer: kind == 2,
                    planted: whole(rng, 0, 2),
                });
            }
            let lines = (0..rng.random_range(1..=2))
                .map(|_| model.line(rng, &model.members(Some(block)), 2));
            model.blocks.push(lines.collect());
        }
        model.coupling = (0..coupling_rows)
            .map(|_| model.coupling_line(rng))
            .collect();
        model
    }

    fn members(&self, block: Option<usize>) -> Vec<usize> {
        (0..self.variables.len())
            .filter(|&j| self.variables[j].home.0 == block)
            .collect()
    }

    fn planted(&self, line: &Line) -> f64 {
        line.at(|j| self.variables[j].planted)
    }

    fn line(&self, rng: &mut ChaCha8Rng, variables: &[usize], count: usize) -> Line {
        let chosen: Vec<usize> = variables.choose_multiple(rng, count).copied().collect();
        let term = |j| (j, *[-3.0, -1.0, 1.0, 2.0, 3.0, 5.0].choose(rng).unwrap());
        let mut line = Line {
            limits: (-INF, INF),
            terms: chosen.into_iter().map(term).collect(),
        };
        line.limits = around(rng, self.planted(&line));
        line
    }

    fn coupling_line(&self, rng: &mut ChaCha8Rng) -> Line {
        self.line(rng, &Vec::from_iter(0..self.variables.len()), 4)
    }

    /// Draws an edit. One that is likely to leave no optimum comes with the edit that undoes it.
    fn edit(&self, rng: &mut ChaCha8Rng) -> (Edit, Option<Edit>) {
        let index = rng.random_range(0..self.coupling.len());
        let block = rng.random_range(0..self.blocks.len());
        let own = rng.random_range(0..self.blocks[block].len());
        let j = *self.members(Some(block)).choose(rng).unwrap();
        let (shared, line, variable) = (
            &self.coupling[index],
            &self.blocks[block][own],
            self.variables[j],
        );
        let far = |line: &Line| (self.planted(line) + 60.0, self.planted(line) + 70.0);
        let edit = match rng.random_range(0..14) {
            0 | 1 => Edit::AddRow(self.coupling_line(rng)),
            2 | 3 => Edit::DropRow(index),
            4 => Edit::SetRow(index, around(rng, self.planted(shared))),
            5 => {
                let column = Variable {
                    home: (None, self.members(None).len()),
                    cost: whole(rng, -3, 9),
                    square: 0.0,
                    limits: (0.0, *[4.0, 4.0, INF].choose(rng).unwrap()),
                    is_integer: false,
                    planted: 0.0,
                };
                Edit::AddColumn(column, vec![(index, *[-1.0, 2.0].choose(rng).unwrap())])
            }
            6 | 7 => Edit::SetCost(j, whole(rng, -9, 9)),
            8 => {
                let (lower, upper) = around(rng, variable.planted);
                let most = if variable.is_integer { 2.0 } else { INF };
                Edit::SetLimits(j, (lower.max(0.0), upper.min(most)))
            }
            9 => Edit::SetRowLimits(block, own, around(rng, self.planted(line))),
            10 => {
                return (
                    Edit::SetRow(index, far(shared)),
                    Some(Edit::SetRow(index, shared.limits)),
                );
            }
            11 => {
                let undo = Edit::SetRowLimits(block, own, line.limits);
                return (Edit::SetRowLimits(block, own, far(line)), Some(undo));
            }
            _ => {
                let is_crossed = variable.is_integer || rng.random_bool(0.2);
                let limits = if is_crossed { (2.0, 1.0) } else { (-INF, INF) };
                return (
                    Edit::SetLimits(j, limits),
                    Some(Edit::SetLimits(j, variable.limits)),
                );
            }
        };
        (edit, None)
    }

    fn new_row(&self, line: &Line) -> NewRow {
        let add = |new: NewRow, &(j, entry): &(usize, f64)| match self.variables[j].home {
            (Some(block), position) => new.with_term(block, position, entry),
            (None, position) => new.with_column(position, entry),
        };
        line.terms.iter().fold(NewRow::new(row(line.limits)), add)
    }

    /// Makes the same edit here and in the solver.
    fn apply(&mut self, edit: Edit, solver: &mut Solver<ProgramBlock>) -> Result<(), Error> {
        match edit {
            Edit::AddRow(line) => {
                assert_eq!(
                    solver.add_row_with(&self.new_row(&line))?,
                    self.coupling.len()
                );
                self.coupling.push(line);
                Ok(())
            }
            Edit::DropRow(index) => {
                self.coupling[index].limits = (-INF, INF);
                solver.drop_row(index)
            }
            Edit::SetRow(index, limits) => {
                self.coupling[index].limits = limits;
                solver.set_row(index, row(limits))
            }
            Edit::AddColumn(variable, entries) => {
                for &(index, entry) in &entries {
                    self.coupling[index]
                        .terms
                        .push((self.variables.len(), entry));
                }
                self.variables.push(variable);
                let column =
                    Column::new(variable.cost, variable.limits.0, variable.limits.1, entries);
                assert_eq!(solver.add_column(column), variable.home.1);
                Ok(())
            }
            Edit::SetCost(j, cost) => {
                self.variables[j].cost = cost;
                let (block, position) = self.variables[j].home;
                solver.edit_block(block.unwrap(), |own| own.set_cost(position, cost))?
            }
            Edit::SetLimits(j, (lower, upper)) => {
                self.variables[j].limits = (lower, upper);
                let (block, position) = self.variables[j].home;
                solver.edit_block(block.unwrap(), |own| own.set_limits(position, lower, upper))?
            }
            Edit::SetRowLimits(block, index, (lower, upper)) => {
                self.blocks[block][index].limits = (lower, upper);
                solver.edit_block(block, |own| own.set_row_limits(index, lower, upper))?
            }
        }
    }

    /// A variable's entries in the coupling rows.
    fn usage(&self, variable: usize) -> impl Iterator<Item = (usize, f64)> {
        self.coupling
            .iter()
            .enumerate()
            .filter_map(move |(index, line)| {
                Some((index, line.terms.iter().find(|term| term.0 == variable)?.1))
            })
    }

    /// A solver that is built without any edit.
    fn solver(&self) -> Solver<ProgramBlock> {
        let mut solver = Solver::new();
        for line in &self.coupling {
            solver.add_row(row(line.limits));
        }
        for (block, lines) in self.blocks.iter().enumerate() {
            let mut program = Program::new();
            for j in self.members(Some(block)) {
                let Variable {
                    cost,
                    square,
                    limits: (lower, upper),
                    is_integer,
                    ..
                } = self.variables[j];
                let position = match is_integer {
                    true => program.add_integer_column(cost, lower, upper),
                    false => program.add_column(cost, lower, upper),
                };
                if square > 0.0 {
                    program.add_quadratic(position, position, square);
                }
                self.usage(j)
                    .for_each(|(index, entry)| program.add_usage(index, position, entry));
            }
            for Line { limits, terms } in lines {
                program.add_row(
                    limits.0,
                    limits.1,
                    terms
                        .iter()
                        .map(|&(j, entry)| (self.variables[j].home.1, entry)),
                );
            }
            solver.add_block(block.to_string(), ProgramBlock::new(program).unwrap());
        }
        for j in self.members(None) {
            let Variable { cost, limits, .. } = self.variables[j];
            solver.add_column(Column::new(cost, limits.0, limits.1, self.usage(j)));
        }
        solver
    }

    /// The whole model, in which an integer block is a mix of all its points.
    fn program(&self) -> Program {
        let mut program = Program::new();
        for (j, variable) in self.variables.iter().enumerate() {
            program.add_column(variable.cost, variable.limits.0, variable.limits.1);
            if variable.square > 0.0 {
                program.add_quadratic(j, j, variable.square);
            }
        }
        for Line { limits, terms } in self.blocks.iter().flatten().chain(&self.coupling) {
            program.add_row(limits.0, limits.1, terms.iter().copied());
        }
        for (block, lines) in self.blocks.iter().enumerate() {
            let members = self.members(Some(block));
            if !self.variables[members[0]].is_integer {
                continue;
            }
            let digit = |code: u32, j: usize| {
                f64::from(code / 3_u32.pow(self.variables[j].home.1 as u32) % 3)
            };
            let is_point = |&code: &u32| {
                let is_within = |&j: &usize| {
                    let (lower, upper) = self.variables[j].limits;
                    (lower..=upper).contains(&digit(code, j))
                };
                members.iter().all(is_within)
                    && lines
                        .iter()
                        .all(|line| line.excess(|j| digit(code, j)) <= 0.0)
            };
            let weights: Vec<_> = (0..27)
                .filter(is_point)
                .map(|code| (program.add_column(0.0, 0.0, INF), code))
                .collect();
            program.add_row(1.0, 1.0, weights.iter().map(|&(weight, _)| (weight, 1.0)));
            for &j in &members {
                let mix = weights
                    .iter()
                    .map(|&(weight, code)| (weight, digit(code, j)));
                program.add_row(0.0, 0.0, mix.chain([(j, -1.0)]));
            }
        }
        program
    }

    /// The whole model as the text of an LP file.
    fn text(&self) -> String {
        let numbers = Numbers::from(self.program());
        let mut text = "Minimize\n".to_owned();
        for (j, column) in numbers.columns.iter().enumerate() {
            text += &format!(" {:+} x{j}", column.0);
        }
        for (j, _, square) in numbers.quadratic {
            text += &format!(" + [ {square} x{j}^2 ]");
        }
        text += "\nSubject To\n";
        for (index, (lower, upper)) in numbers.rows.into_iter().enumerate() {
            text += &format!(" {lower} <=");
            for (_, j, entry) in numbers.entries.iter().filter(|entry| entry.0 == index) {
                text += &format!(" {entry:+} x{j}");
            }
            text += &format!(" <= {upper}\n");
        }
        text += "Bounds\n";
        for (j, (_, lower, upper)) in numbers.columns.into_iter().enumerate() {
            text += &format!(" {lower} <= x{j} <= {upper}\n");
        }
        text + "End"
    }

    /// The status and the objective that a peer finds, unless it gives up.
    fn peer(&self) -> Option<(Status, f64)> {
        let is_linear = self.variables.iter().all(|variable| variable.square == 0.0);
        let peer = if is_linear {
            Peer::HighsSimplex
        } else {
            Peer::Clarabel
        };
        let outcome = peer::solve(self.program(), peer).unwrap();
        (outcome.status != Status::NumericalTrouble).then_some((outcome.status, outcome.objective))
    }

    fn values(&self, point: &Point) -> Vec<f64> {
        let value = |variable: &Variable| match variable.home {
            (Some(block), position) => point.blocks[block]
                .values()
                .get(position)
                .copied()
                .unwrap_or(0.0),
            (None, position) => point.columns[position],
        };
        self.variables.iter().map(value).collect()
    }

    /// How a solution differs from the peer's answer, or its point from what the model allows.
    fn fault(&self, solution: &Solution, (status, optimum): (Status, f64)) -> Option<String> {
        let Solution {
            objective,
            bound,
            iterations,
            ..
        } = solution;
        let told = format!(
            "{} at {objective:?} with the bound {bound:?} after {iterations} passes",
            solution.status
        );
        if solution.status != status {
            return Some(format!("{told}, not {status} at {optimum}"));
        } else if status == Status::Infeasible {
            return None;
        }
        let x = self.values(solution.point.as_ref().unwrap());
        let rows = self
            .blocks
            .iter()
            .flatten()
            .chain(&self.coupling)
            .map(|line| line.excess(|j| x[j]));
        let columns = self.variables.iter().zip(&x);
        let outside = columns
            .clone()
            .map(|(v, x)| (v.limits.0 - x).max(x - v.limits.1));
        let excess = rows.chain(outside).fold(0.0, f64::max);
        let cost: f64 = columns.map(|(v, x)| (v.cost + v.square * x) * x).sum();
        let size = 1.0 + optimum.abs();
        let is_near = |value: f64| (value - optimum).abs() <= 1e-5 * size;
        let has_optimum = || {
            is_near(cost) && is_near(objective.unwrap()) && bound.unwrap() <= optimum + 2e-7 * size
        };
        let is_right = excess <= 1e-3 && (status == Status::Unbounded || has_optimum());
        (!is_right).then(|| {
            format!("{told}, not {optimum}; its point costs {cost} and breaks a limit by {excess}")
        })
    }
}

fn edits_match_a_fresh_solve(seeds: Range<u64>) {
    let (mut faults, mut changes, mut unjudged) = (Vec::new(), Vec::new(), 0);
    for seed in seeds.clone() {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut model = Model::new(seed, rng, 2);
        let (mut solver, mut undos, mut history, mut last) =
            (model.solver(), Vec::new(), Vec::new(), None);
        for _ in 0..12 {
            let (warm, fresh) = (
                solver.solve(&settings()).unwrap(),
                model.solver().solve(&settings()).unwrap(),
            );
            let peer = model.peer();
            unjudged += u64::from(peer.is_none());
            let answer = peer.unwrap_or((fresh.status, fresh.objective.unwrap_or(0.0)));
            let named =
                |name, solution| Some(format!("{name} solver: {}", model.fault(solution, answer)?));
            if let Some(fault) = named("fresh", &fresh).or(named("edited", &warm)) {
                faults.push(format!(
                    "seed {seed}, {fault}\nafter {history:?}\n{}",
                    model.text()
                ));
                break;
            }
            changes.extend(last.replace(answer.0).map(|last| (last, answer.0)));
            for _ in 0..rng.random_range(1..=2) {
                let (edit, undo) = match !undos.is_empty() && rng.random_bool(0.5) {
                    true => (undos.pop().unwrap(), None),
                    false => model.edit(rng),
                };
                undos.extend(undo);
                history.push(edit.clone());
                model.apply(edit, &mut solver).unwrap();
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
    assert!(
        4 * unjudged <= seeds.end - seeds.start,
        "the peer gave up {unjudged} times"
    );
    let endings = [Status::Optimal, Status::Infeasible, Status::Unbounded];
    for change in endings
        .into_iter()
        .flat_map(|from| endings.map(|to| (from, to)))
    {
        assert!(
            changes.contains(&change),
            "no edit led to the change {change:?}"
        );
    }
}

#[test]
fn any_edits_give_the_answer_of_a_fresh_solve() {
    edits_match_a_fresh_solve(0..60);
}

#[test]
#[ignore = "the long run of the test above"]
fn many_edits_give_the_answer_of_a_fresh_solve() {
    edits_match_a_fresh_solve(60..1_500);
}

/// Solves with the first coupling row, and adds one of the others whenever it is in the way. Also
/// says whether a direction was stopped, and how many rows were never needed.
fn solve_lazily(model: &Model) -> (Solution, bool, usize) {
    let mut first = model.clone();
    let (mut hidden, mut has_stopped_a_ray) = (first.coupling.split_off(1), false);
    let separate = |solution: &Solution| {
        let x = model.values(solution.point.as_ref().unwrap());
        let mut found = hidden.iter().position(|line| line.excess(|j| x[j]) > 1e-7);
        if let Some(Certificate::Direction { direction, .. }) = &solution.certificate {
            let rates = model.values(direction);
            let noise = 1e-9 * rates.iter().map(|rate| rate.abs()).sum::<f64>();
            let stops = |line: &Line| {
                let change = line.at(|j| rates[j]);
                change < -noise && line.limits.0 > -INF || change > noise && line.limits.1 < INF
            };
            let stopping = hidden.iter().position(stops);
            has_stopped_a_ray |= stopping.is_some();
            found = stopping.or(found);
        }
        Ok(Vec::from_iter(
            found.map(|index| model.new_row(&hidden.remove(index))),
        ))
    };
    let mut solver = first.solver();
    let solution = solver
        .solve_lazily(&settings(), Run::new(), separate)
        .unwrap();
    assert_eq!(solver.coupling_rows() + hidden.len(), model.coupling.len());
    (solution, has_stopped_a_ray, hidden.len())
}

fn lazy_rows_match_all_rows(seeds: Range<u64>) {
    let (mut faults, mut endings, mut spared) = (Vec::new(), Vec::new(), 0);
    for seed in seeds.clone() {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut model = Model::new(seed, rng, if seed % 4 == 0 { 3 } else { 8 });
        if seed % 7 == 0 {
            model.coupling[2].limits = (model.planted(&model.coupling[2]) + 40.0, INF);
        }
        let Some(answer) = model.peer() else { continue };
        let (solution, has_stopped_a_ray, unused) = solve_lazily(&model);
        let fault = model.fault(&solution, answer);
        faults.extend(fault.map(|fault| format!("seed {seed}: {fault}\n{}", model.text())));
        endings.push((answer.0, has_stopped_a_ray));
        spared += unused as u64;
    }
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
    assert!(
        spared >= seeds.end - seeds.start,
        "only {spared} rows were never added"
    );
    for ending in [
        (Status::Optimal, false),
        (Status::Optimal, true),
        (Status::Infeasible, false),
        (Status::Unbounded, false),
    ] {
        assert!(endings.contains(&ending), "no seed ended as {ending:?}");
    }
}

#[test]
fn lazy_rows_give_the_answer_of_all_rows() {
    lazy_rows_match_all_rows(0..120);
}

#[test]
#[ignore = "the long run of the test above"]
fn many_lazy_rows_give_the_answer_of_all_rows() {
    lazy_rows_match_all_rows(120..3_000);
}

/// All of a solution but its times. The text of a double tells it from every other.
fn bits(mut solution: Solution) -> String {
    solution.seconds = Seconds::default();
    format!("{solution:?}")
}

#[test]
fn steps_give_the_same_bits_as_a_solve() {
    let mut steps = 0;
    for seed in 0..30 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut model = Model::new(seed, rng, 3);
        let (mut solver, mut stepper) = (model.solver(), model.solver());
        for round in 0..3 {
            let solved = solver.solve(&settings()).unwrap();
            let stepped = loop {
                match stepper.step(&settings()).unwrap() {
                    Step::Done(solution) => break *solution,
                    _ => steps += 1,
                }
            };
            assert_eq!(
                bits(stepped),
                bits(solved),
                "seed {seed}, round {round}\n{}",
                model.text()
            );
            let (edit, _) = model.edit(rng);
            model.clone().apply(edit.clone(), &mut stepper).unwrap();
            model.apply(edit, &mut solver).unwrap();
        }
    }
    assert!(steps >= 90, "only {steps} steps left a solve unfinished");
}

#[test]
fn an_edit_between_two_steps_counts() {
    let mut interrupted = 0;
    for seed in 0..45 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut model = Model::new(seed, rng, 3);
        let mut solver = model.solver();
        interrupted += usize::from(matches!(
            solver.step(&settings()).unwrap(),
            Step::Continue(_)
        ));
        let (edit, _) = model.edit(rng);
        model.apply(edit.clone(), &mut solver).unwrap();
        let solution = loop {
            if let Step::Done(solution) = solver.step(&settings()).unwrap() {
                break solution;
            }
        };
        let fault = model
            .peer()
            .and_then(|answer| model.fault(&solution, answer));
        assert_eq!(fault, None, "seed {seed}, after {edit:?}\n{}", model.text());
    }
    assert!(
        interrupted >= 30,
        "only {interrupted} solves were under way"
    );
}

/// Ten plants with limited hours meet the demand for six goods.
fn plants(rng: &mut ChaCha8Rng, square: f64) -> Model {
    let mut model = Model::default();
    let demand = |_| Line {
        limits: (whole(rng, 30, 60), INF),
        terms: Vec::new(),
    };
    model.coupling = (0..6).map(demand).collect();
    for block in 0..10 {
        let mut hours = Vec::new();
        for good in 0..6 {
            hours.push((model.variables.len(), whole(rng, 1, 4)));
            model.coupling[good]
                .terms
                .push((model.variables.len(), 1.0));
            model.variables.push(Variable {
                home: (Some(block), good),
                cost: whole(rng, 10, 99),
                square,
                limits: (0.0, 15.0),
                is_integer: false,
                planted: 0.0,
            });
        }
        model.blocks.push(vec![Line {
            limits: (-INF, 80.0),
            terms: hours,
        }]);
    }
    model
}

#[test]
fn a_warm_solve_takes_fewer_passes_than_a_cold_one() {
    for seed in 0..6 {
        let mut model = plants(&mut ChaCha8Rng::seed_from_u64(seed), (seed % 2) as f64);
        let mut solver = model.solver();
        assert_eq!(solver.solve(&settings()).unwrap().status, Status::Optimal);
        let more = Edit::SetRow(0, (1.01 * model.coupling[0].limits.0, INF));
        let dearer = Edit::SetCost(7, 1.01 * model.variables[7].cost);
        for edit in [more, dearer, Edit::SetRowLimits(2, 0, (-INF, 79.0))] {
            model.apply(edit.clone(), &mut solver).unwrap();
            let (warm, cold) = (
                solver.solve(&settings()).unwrap(),
                model.solver().solve(&settings()).unwrap(),
            );
            assert_eq!(
                model.fault(&warm, model.peer().unwrap()),
                None,
                "seed {seed}, after {edit:?}"
            );
            let (warm, cold) = (warm.iterations, cold.iterations);
            assert!(
                warm < cold,
                "seed {seed}: {warm} passes after {edit:?}, and {cold} afresh"
            );
        }
    }
}

#[test]
fn bad_indices_and_numbers_are_errors_that_leave_the_answer_as_it_was() {
    let model = plants(&mut ChaCha8Rng::seed_from_u64(0), 0.0);
    let mut solver = model.solver();
    solver.solve(&settings()).unwrap();
    // If any of these rows counted, it would leave no feasible point.
    let new = || NewRow::new(Row::at_most(-1.0)).with_term(0, 0, 1.0);
    let refusals = [
        solver.set_row(6, Row::at_most(1.0)),
        solver.set_row(0, Row::at_most(f64::NAN)),
        solver.drop_row(usize::MAX),
        solver.edit_block(10, |_| ()),
        solver.add_row_with(&new().with_term(10, 0, 1.0)).map(drop),
        solver
            .add_row_with(&new().with_term(1, 0, f64::NAN))
            .map(drop),
        solver.add_row_with(&new().with_column(0, 1.0)).map(drop),
        solver.edit_block(0, |own| own.set_cost(6, 1.0)).unwrap(),
        solver.edit_block(0, |own| own.set_cost(0, INF)).unwrap(),
        solver
            .edit_block(0, |own| own.set_limits(6, 0.0, 1.0))
            .unwrap(),
        solver
            .edit_block(0, |own| own.set_limits(0, f64::NAN, 1.0))
            .unwrap(),
        solver
            .edit_block(0, |own| own.set_row_limits(1, 0.0, 1.0))
            .unwrap(),
    ];
    for (index, refusal) in refusals.iter().enumerate() {
        assert!(
            matches!(refusal, Err(Error::Invalid(_))),
            "edit {index} gave {refusal:?}"
        );
    }
    assert_eq!(solver.coupling_rows(), 6);
    let refusal = solver.add_row_with(&new().with_term(1, 6, 1.0));
    assert!(
        matches!(refusal, Err(Error::Block { index: 1, .. })),
        "{refusal:?}"
    );
    let solution = solver.solve(&settings()).unwrap();
    assert_eq!(model.fault(&solution, model.peer().unwrap()), None);

    solver.add_column(Column::new(1.0, 0.0, 1.0, [(99, 1.0)]));
    assert!(matches!(solver.solve(&settings()), Err(Error::Invalid(_))));
}
