//! Small systems against HiGHS on the whole published model.

use levelcut_blocks::peer::{self, Peer};
use levelcut_core::{Settings, Status};

use super::audit::{assert_holds, assert_near};
use crate::power::{Solver, System};

fn optimum(system: &System, relax: bool) -> f64 {
    let found = peer::solve(system.whole_program(relax).unwrap(), Peer::HighsSimplex).unwrap();
    assert_eq!(found.status, Status::Optimal);
    found.objective
}

#[test]
fn the_relaxation_equals_the_whole_lp() {
    for seed in 0..6 {
        let mut system = System::generate(4 + 3 * seed as usize, 16, seed);
        if seed % 2 == 0 {
            system.reserves.fill(0.0);
        }
        let solver = Solver::new(&system)
            .unwrap()
            .with_relax(true)
            .with_schedule(seed == 1);
        let solved = solver
            .solve(&Settings::default().with_max_iterations(150))
            .unwrap();
        assert_eq!(solved.engine.status, Status::Optimal);
        assert_eq!(solved.schedule.is_some(), seed == 1);
        assert_holds(&system, &solved, true);
        assert_near(solved.engine.bound.unwrap(), optimum(&system, true), 2e-6);
    }
}

#[test]
fn the_hull_and_the_schedule_enclose_the_integer_optimum() {
    for seed in 0..3 {
        let system = System::generate(8, 12, seed);
        let solved = Solver::new(&system)
            .unwrap()
            .with_schedule(true)
            .solve(&Settings::default())
            .unwrap();
        assert_holds(&system, &solved, false);
        let (bound, cost) = (solved.engine.bound.unwrap(), solved.schedule.unwrap().cost);
        let (linear, integer) = (optimum(&system, true), optimum(&system, false));
        let rising = [linear, bound, integer, cost, 1.005 * integer];
        assert!(
            rising.is_sorted_by(|a, b| *a <= b * (1.0 + 2e-6)),
            "seed {seed}: {rising:?}"
        );
    }
}
