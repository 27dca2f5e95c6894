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

/// The optimum is convex in a period's demand. So the price lies between its slopes on either side,
/// and is unique where those agree.
#[test]
fn unique_prices_equal_the_slopes_of_the_whole_lp() {
    const STEP: f64 = 1e-2;
    let mut unique = 0;
    for seed in 0..4 {
        let system = System::generate(6 + 2 * seed as usize, 8, seed);
        let solver = Solver::new(&system).unwrap().with_relax(true);
        let solved = solver.solve(&Settings::default()).unwrap();
        let middle = optimum(&system, true);
        for (now, &price) in solved.prices.energy.iter().enumerate() {
            let [below, above] = [-STEP, STEP].map(|step| {
                let mut moved = system.clone();
                moved.demand[now] += step;
                (optimum(&moved, true) - middle) / step
            });
            let room = 1e-4 * price.abs() + 1e-6;
            assert!(
                below - room <= price && price <= above + room,
                "seed {seed}, period {now}: {price} against {below} to {above}"
            );
            unique += usize::from(above - below <= room);
        }
    }
    assert!(unique >= 16, "{unique}");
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
