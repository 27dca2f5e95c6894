//! Checkpoints are tested by resuming from them.

use std::fs;
use std::path::Path;

use crate::{
    Answer, Assessment, Controls, Coupling, Error, Mix, Oracle, Plan, Request, Row, Settings,
    Solution, Status, fingerprint, solve,
};

/// Plants that make x at the cost slope·x²/2, and last a market that sells any amount at 5.
struct Plants([f64; 3]);

const PLANTS: Plants = Plants([1.0, 2.0, 4.0]);
/// At the price 4 the plants make the 7 that are needed.
const AMOUNTS: [f64; 4] = [4.0, 2.0, 1.0, 0.0];
const OPTIMUM: f64 = 14.0;

impl Oracle for Plants {
    fn blocks(&self) -> usize {
        self.0.len() + 1
    }

    fn name(&self, block: usize) -> String {
        block.to_string()
    }

    fn is_convex(&self, block: usize) -> bool {
        block != 0
    }

    fn fingerprint(&self, block: usize) -> u64 {
        fingerprint(&self.0.get(block))
    }

    fn solve(&mut self, request: &Request<'_>, chosen: &[usize]) -> Result<Vec<Answer>, Error> {
        let (price, weight) = (request.prices[0], request.cost_weight);
        let plan = |cost, x| Plan::new(cost, [(0, x)], vec![0.0, x, 0.0]);
        let answer = |&block: &usize| match self.0.get(block) {
            Some(slope) => {
                let x = if price > 0.0 {
                    (price / (weight * slope)).min(100.0)
                } else {
                    0.0
                };
                Answer::point(plan(slope * x * x / 2.0, x))
            }
            None if price > 5.0 * weight => Answer::ray(plan(5.0, 1.0)),
            None => Answer::point(plan(0.0, 0.0)),
        };
        Ok(chosen.iter().map(answer).collect())
    }

    fn assess(&mut self, mixes: &[Mix]) -> Result<Vec<Option<Assessment>>, Error> {
        Ok(vec![None; mixes.len()])
    }
}

fn run(
    mut plants: Plants,
    settings: &Settings,
    resume: Option<&Path>,
    checkpoint: Option<&Path>,
) -> Result<Solution, Error> {
    let coupling = Coupling {
        rows: vec![Row::equal_to(7.0)],
        ..Coupling::default()
    };
    let controls = Controls {
        prices: Some(&[10.0]),
        resume: resume.map(Path::to_owned),
        checkpoint: checkpoint.map(Path::to_owned),
        ..Controls::default()
    };
    solve(&coupling, &mut plants, settings, &controls, &mut |_| {})
}

fn assert_optimal(solution: &Solution) {
    assert_eq!(solution.status, Status::Optimal);
    assert!((solution.objective.unwrap() - OPTIMUM).abs() < 2e-5);
    assert!(solution.bound.unwrap() <= OPTIMUM + 1e-12);
    for (mix, amount) in solution.point.as_ref().unwrap().blocks.iter().zip(AMOUNTS) {
        let values = mix.values();
        assert_eq!((values.len(), values[0], values[2]), (3, 0.0, 0.0));
        assert!((values[1] - amount).abs() < 1e-2);
    }
}

#[test]
fn a_solve_resumed_again_and_again_keeps_its_bound_and_finds_the_point() {
    let plain = Settings::default();
    for settings in [plain.clone(), plain.with_max_groups(2).with_max_cuts(3)] {
        let folder = tempfile::tempdir().unwrap();
        let path = &folder.path().join("saved");
        let until = |iterations| settings.clone().with_max_iterations(iterations);
        let mut latest = run(PLANTS, &until(1), None, Some(path)).unwrap();
        assert_eq!(latest.bound, None);
        while latest.status == Status::IterationLimit && latest.iterations < 100 {
            // Until there is a bound, a resumed solve first repeats its latest pass.
            let settings = until(latest.iterations + 2);
            let next = run(PLANTS, &settings, Some(path), Some(path)).unwrap();
            assert!(next.bound >= latest.bound && next.domain_cuts >= latest.domain_cuts);
            latest = next;
        }
        assert_optimal(&latest);
        // The point comes from the stored cuts alone.
        assert_optimal(&run(PLANTS, &until(0), Some(path), None).unwrap());
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }
}

#[test]
fn any_flipped_bit_any_cut_and_another_model_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let path = &folder.path().join("saved");
    let settings = Settings::default().with_max_iterations(3);
    run(PLANTS, &settings, None, Some(path)).unwrap();
    let good = fs::read(path).unwrap();
    let assert_refused = |plants, content: &[u8]| {
        fs::write(path, content).unwrap();
        let result = run(plants, &settings, Some(path), Some(path));
        assert!(matches!(result, Err(Error::Checkpoint { .. })));
        assert_eq!(fs::read(path).unwrap(), content);
    };
    assert_refused(Plants([1.0, 2.0, 4.5]), &good);
    for place in 0..good.len() {
        let mut flipped = good.clone();
        flipped[place] ^= 1 << (place % 8);
        assert_refused(PLANTS, &flipped);
        assert_refused(PLANTS, &good[..place]);
    }
}

/// The file was saved after 4 iterations, with `max_groups` 2 and `max_cuts` 3. Users hold such
/// files, so it is never made again: every later version must read it as it is.
#[test]
fn format_1_still_resumes() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/checkpoint/format-1.checkpoint");
    let as_saved = Settings::default().with_max_iterations(0);
    let saved = run(PLANTS, &as_saved, Some(&path), None).unwrap();
    assert_eq!(
        (saved.iterations, saved.status),
        (4, Status::IterationLimit)
    );
    // The dual function in closed form.
    let price = saved.prices[0];
    assert!((saved.bound.unwrap() - (7.0 * price - 0.875 * price * price)).abs() < 1e-12);
    assert!(saved.domain_cuts > 0 && saved.point.is_some());
    assert_optimal(&run(PLANTS, &Settings::default(), Some(&path), None).unwrap());
}
