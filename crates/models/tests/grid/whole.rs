//! Small grids against HiGHS on the whole model.

use levelcut_core::{Settings, Status};

use super::{assert_near, mip};
use levelcut_models::power::{Solver, System};

#[test]
fn a_proven_schedule_costs_what_the_whole_mip_does() {
    let mut congested = 0;
    for seed in 0..6 {
        let mut system = System::generate_grid(4 + seed as usize, 5, seed);
        for line in &mut system.lines {
            let limit = 0.5 * line.normal_limit.at(0);
            (line.normal_limit, line.emergency_limit) = (limit.into(), (1.2 * limit).into());
        }
        if seed % 2 == 1 {
            let store = &mut system.stores[0];
            store.simultaneous = 0.0.into();
            store.discharge.minimum = (0.7 * store.discharge.maximum.at(0)).into();
            (store.loss, system.hours) = (0.01.into(), 0.5);
            system.lines[0].susceptance *= -5.0;
        }
        let solver = Solver::new(&system).unwrap().with_schedule(true);
        let solved = solver.solve(&Settings::default()).unwrap();
        assert_eq!(solved.engine.status, Status::Optimal, "seed {seed}");
        let optimum = mip::optimum(mip::whole(&system)).unwrap();
        assert!(
            solved.engine.bound.unwrap() <= optimum * (1.0 + 1e-7),
            "seed {seed}"
        );
        assert_near(solved.schedule.unwrap().cost, optimum, 5e-4);
        congested += usize::from(solved.prices.flows.iter().any(|flow| flow.outage.is_some()));
    }
    assert!(congested >= 3);
}
