//! The passes of a second solve after a change of demand, against those of a fresh one.

use levelcut_blocks::Run;
use levelcut_core::{Settings, Status};

use super::audit::assert_near;
use crate::power::merit::merit_order;
use crate::power::{Solver, System};

/// The passes of the second solve and of a fresh one, each summed over a rise and a fall of all
/// demand by 1%. Both must reach the same optimum.
pub(super) fn passes_after_a_change(system: &System) -> (usize, usize) {
    let (settings, guess) = (Settings::default(), merit_order(system, &system.lots()));
    let (mut warm_passes, mut cold_passes) = (0, 0);
    for factor in [1.01, 0.99] {
        let mut solver = Solver::new(system).unwrap().problem().into_solver();
        let run = Run::new()
            .with_prices(&guess.prices)
            .with_distance(guess.distance);
        assert_eq!(
            solver.solve_with(&settings, run).unwrap().status,
            Status::Optimal
        );

        let mut changed = system.clone();
        changed
            .demand
            .iter_mut()
            .for_each(|demand| *demand *= factor);
        for (index, row) in changed.rows().enumerate() {
            solver.set_row(index, row).unwrap();
        }
        let warm = solver.solve(&settings).unwrap();
        let cold = Solver::new(&changed)
            .unwrap()
            .solve(&settings)
            .unwrap()
            .engine;
        assert_eq!([warm.status, cold.status], [Status::Optimal; 2]);
        assert_near(warm.bound.unwrap(), cold.bound.unwrap(), 1e-6);
        warm_passes += warm.iterations;
        cold_passes += cold.iterations;
    }
    (warm_passes, cold_passes)
}

#[test]
fn a_second_solve_takes_fewer_passes_than_a_fresh_one() {
    let (warm, cold) = passes_after_a_change(&System::generate(200, 24, 1));
    println!("{warm} passes against {cold}");
    assert!(warm < cold, "{warm} against {cold}");
}
