//! Systems whose answers have a closed form, and properties of generated ones.

use levelcut_core::{Settings, Status};

use super::audit::{assert_holds, assert_near};
use crate::power::{Renewable, Shortage, Solved, Solver, System, Unit};

fn scheduled(system: &System, threads: usize) -> Solved {
    let settings = Settings::default()
        .with_threads(threads)
        .with_max_iterations(150);
    Solver::new(system)
        .unwrap()
        .with_schedule(true)
        .solve(&settings)
        .unwrap()
}

fn flexible(name: &str, maximum: f64, price: f64) -> Unit {
    Unit::new(name, [(0.0, 0.0), (maximum, price * maximum)])
}

/// The hull buys half of the lumpy unit, at its average cost of 10. A schedule cannot use it at
/// all, and the other unit then sells 25 MW that cost it 50 each, and 10 at the price.
#[test]
fn a_lumpy_unit_sets_the_price_and_another_needs_uplift() {
    let lumpy = Unit::new("lumpy", [(50.0, 500.0)]);
    let system = System::new([35.0])
        .with_unit(Unit::new("small", [(10.0, 500.0), (50.0, 2500.0)]).with_must_run(true))
        .with_unit(lumpy);
    let solved = scheduled(&system, 1);
    assert_holds(&system, &solved, false);
    assert_near(solved.prices.energy[0], 10.0, 1e-4);
    assert_near(solved.engine.bound.unwrap(), 750.0, 1e-6);
    let schedule = solved.schedule.unwrap();
    assert_near(schedule.cost, 1750.0, 1e-5);
    assert_near(schedule.uplift[0], 1000.0, 1e-4);
    assert_near(schedule.uplift[1], 0.0, 1e-2);
}

/// The second period is too small a part of the cost for the gap to notice its price. That is the
/// average cost of the lumpy unit, of which the hull buys a half.
#[test]
fn the_price_of_a_period_with_next_to_no_demand_is_settled() {
    let system = System::new([1e5, 1e-3])
        .with_unit(flexible("dear", 2e5, 90.0))
        .with_unit(Unit::new("lumpy", [(2e-3, 0.074)]));
    let solved = Solver::new(&system)
        .unwrap()
        .solve(&Settings::default())
        .unwrap();
    assert_eq!(solved.engine.status, Status::Optimal);
    assert_near(solved.prices.energy[0], 90.0, 1e-9);
    assert_near(solved.prices.energy[1], 37.0, 1e-4);
}

#[test]
fn identical_units_are_one_block_but_get_their_own_schedules() {
    let twin = |index| Unit::new(format!("twin {index}"), [(5.0, 150.0), (10.0, 200.0)]);
    let system = (0..5)
        .map(twin)
        .fold(System::new([25.0, 38.0]), System::with_unit);
    let solved = scheduled(&system, 1);
    assert_holds(&system, &solved, false);
    assert_eq!(solved.blocks, 1);
    assert_near(solved.engine.bound.unwrap(), 20.0 * 63.0, 1e-6);
    assert_near(
        solved.schedule.unwrap().cost,
        7.0 * 100.0 + 10.0 * 63.0,
        1e-5,
    );
}

#[test]
fn renewable_plants_alone_are_a_system() {
    let system = System::new([3.0, 4.0]).with_renewable(Renewable::new("wind", [5.0, 4.0]));
    let solved = scheduled(&system, 1);
    assert_eq!(solved.engine.status, Status::Optimal);
    assert_holds(&system, &solved, false);
    assert_eq!(solved.schedule.unwrap().cost, 0.0);
}

#[test]
fn a_feasible_hull_may_have_no_schedule() {
    let system = System::new([35.0]).with_unit(Unit::new("lumpy", [(50.0, 500.0)]));
    let solved = scheduled(&system, 1);
    assert_eq!(
        (solved.engine.status, solved.schedule),
        (Status::Optimal, None)
    );
}

fn shortage(system: &System) -> Shortage {
    let solved = scheduled(system, 1);
    assert_eq!(solved.engine.status, Status::Infeasible);
    solved.shortage.unwrap()
}

#[test]
fn a_shortage_names_its_periods() {
    let base = Unit::new("base", [(20.0, 100.0), (100.0, 900.0)]).with_must_run(true);
    let system = System::new([50.0, 101.0, 120.0, 50.0, 10.0, 95.0])
        .with_reserves([10.0; 6])
        .with_unit(base);
    assert_eq!(
        shortage(&system).to_string(),
        "demand is above what the plants can give in periods 2-3; \
         demand and reserve together are above what the plants can give in period 6; \
         demand is below what the plants must give in period 5"
    );
}

#[test]
fn a_ramp_that_is_too_steep_names_both_of_its_ends() {
    let slow = flexible("slow", 100.0, 10.0)
        .with_ramps(20.0, 20.0)
        .initially_on(50.0, 5);
    let system = System::new([50.0, 50.0, 50.0, 40.0, 90.0, 90.0, 90.0]).with_unit(slow);
    assert_eq!(shortage(&system).conflict, [3, 4]);
}

#[test]
fn generated_systems_of_every_shape_get_prices_and_a_schedule() {
    let shapes = [
        (1, 24),
        (2, 5),
        (3, 30),
        (5, 1),
        (8, 24),
        (17, 12),
        (40, 24),
        (30, 48),
    ];
    for (seed, (units, periods)) in (0..).zip(shapes) {
        let system = System::generate(units, periods, seed);
        let solved = scheduled(&system, 1);
        assert_eq!(solved.engine.status, Status::Optimal, "{units} x {periods}");
        assert!(solved.schedule.is_some(), "{units} x {periods}");
        assert_holds(&system, &solved, false);
    }
}

#[test]
fn a_week_solves() {
    let system = System::generate(800, 168, 1);
    let solved = Solver::new(&system)
        .unwrap()
        .solve(&Settings::default().with_max_iterations(150))
        .unwrap();
    assert_eq!(solved.engine.status, Status::Optimal);
    assert_holds(&system, &solved, false);
}

#[test]
fn a_large_fleet_reaches_the_same_bound_sooner_from_its_sample() {
    let system = System::generate(2400, 12, 2);
    let solver = Solver::new(&system).unwrap();
    let sampled = solver.solve(&Settings::default()).unwrap();
    let plain = solver.problem().solve(&Settings::default()).unwrap();
    assert_holds(&system, &sampled, false);
    assert_near(sampled.engine.bound.unwrap(), plain.bound.unwrap(), 1e-6);
    assert!(sampled.engine.iterations < plain.iterations);
}

#[test]
fn threads_do_not_change_the_result() {
    let system = System::generate(30, 12, 3);
    let [one, four] = [1, 4].map(|threads| scheduled(&system, threads));
    assert_eq!((one.prices, one.mix), (four.prices, four.mix));
    assert_eq!(
        one.schedule.unwrap().dispatch,
        four.schedule.unwrap().dispatch
    );
}
