//! Prices and schedules of grids whose answers are known, and what holds for every grid.

use levelcut_blocks::Run;
use levelcut_core::{Settings, Status};

use super::assert_near;
use levelcut_models::power::{Bus, Line, Product, Solved, Solver, Store, System, Unit};

fn solve(system: &System) -> Solved {
    let solver = Solver::new(system).unwrap().with_schedule(true);
    solver.solve(&Settings::default()).unwrap()
}

fn flexible(name: &str, bus: &str, price: f64) -> Unit {
    Unit::new(name, [(0.0, 0.0), (500.0, 500.0 * price)]).at_bus(bus)
}

/// Three equal lines. Two thirds of what goes from `a` to the load at `c` takes the direct one.
fn triangle(normal: f64, emergency: f64) -> System {
    System::grid(1)
        .with_bus(Bus::new("a", 0.0))
        .with_bus(Bus::new("b", 0.0))
        .with_bus(Bus::new("c", 300.0))
        .with_line(Line::new("ab", "a", "b", 1.0).with_contingency(true))
        .with_line(Line::new("bc", "b", "c", 1.0))
        .with_line(Line::new("ac", "a", "c", 1.0).with_limits(normal, emergency))
        .with_unit(flexible("cheap", "a", 10.0))
        .with_unit(flexible("dear", "b", 30.0))
}

#[test]
fn a_congested_line_makes_the_load_dearer_than_any_unit() {
    // With 150 MW from each, one more at `c` takes two more from `b` and one less from `a`.
    let solved = solve(&triangle(150.0, f64::INFINITY));
    assert_near(solved.engine.bound.unwrap(), 6000.0, 1e-7);
    for (prices, expected) in solved.prices.buses.iter().zip([10.0, 30.0, 50.0]) {
        assert_near(prices[0], expected, 1e-5);
    }
    let [flow] = solved.prices.flows[..] else {
        panic!("{:?}", solved.prices)
    };
    assert_eq!((flow.line, flow.outage), (2, None));
    assert_near(flow.price, -60.0, 1e-5);
    assert_near(solved.schedule.unwrap().dispatch.flows[2][0], 150.0, 1e-5);
}

#[test]
fn an_outage_limits_the_cheap_unit_unless_its_penalty_is_cheaper() {
    let mut system = triangle(f64::INFINITY, 100.0);
    let solved = solve(&system);
    assert_near(solved.schedule.unwrap().cost, 1000.0 + 6000.0, 1e-6);
    assert_eq!(solved.prices.flows[0].outage, Some(0));

    system.lines[2].penalty = 5.0.into();
    let schedule = solve(&system).schedule.unwrap();
    assert_near(schedule.cost, 3000.0 + 5.0 * 200.0, 1e-6);
    assert_near(schedule.dispatch.overflows[0].amount, 200.0, 1e-5);
}

#[test]
fn a_store_carries_the_cheap_price_over_at_its_efficiency() {
    let system = System::grid(2)
        .with_bus(Bus::new("a", [100.0, 540.0]))
        .with_unit(flexible("cheap", "a", 10.0))
        .with_store(Store::new("store", 100.0, 100.0).with_efficiencies(0.8, 1.0));
    let solved = solve(&system);
    assert_near(solved.prices.energy[1], 12.5, 1e-5);
    assert_near(
        solved.schedule.unwrap().dispatch.stores[0][0].1.level[0],
        40.0,
        1e-4,
    );
}

#[test]
fn uplift_adds_up_to_the_cost_less_the_bound() {
    for seed in 0..2 {
        let system = System::generate_grid(12, 6, seed);
        let Solved {
            engine,
            schedule,
            prices,
            ..
        } = solve(&system);
        let (schedule, bound) = (schedule.unwrap(), engine.bound.unwrap());
        assert!(schedule.cost > bound + 1.0);
        assert_near(bound + schedule.total_uplift(), schedule.cost, 1e-9);
        let costs = schedule.dispatch.costs.by_kind().map(|kind| kind.1);
        assert_near(costs.iter().sum(), schedule.cost, 1e-9);
        assert!((schedule.other_uplift.by_kind().iter()).all(|kind| kind.1 > -1e-6 * bound));
        // Each plan of the mix is a unit's best at the prices.
        let best = solve(&system)
            .mix
            .unwrap()
            .units
            .into_iter()
            .map(|plans| plans[0].1.profit(&prices));
        for ((best, plan), uplift) in best.zip(&schedule.dispatch.units).zip(&schedule.uplift) {
            assert!((best - plan.profit(&prices) - uplift).abs() < 1e-5 * bound);
        }
    }
}

#[test]
fn the_result_does_not_depend_on_the_threads() {
    let system = System::generate_grid(150, 12, 3);
    let [one, three] = [1, 3].map(|threads| {
        let settings = Settings::default()
            .with_threads(threads)
            .with_max_iterations(60);
        Solver::new(&system).unwrap().solve(&settings).unwrap()
    });
    assert_eq!(one.engine.status, Status::Optimal);
    assert_eq!((one.prices, one.mix), (three.prices, three.mix));
}

#[test]
fn an_early_stop_keeps_a_valid_bound() {
    let system = System::generate_grid(30, 12, 1);
    let solver = Solver::new(&system).unwrap();
    let optimum = solver
        .solve(&Settings::default())
        .unwrap()
        .engine
        .objective
        .unwrap();
    for iterations in 0..5 {
        let early = solver
            .solve(&Settings::default().with_max_iterations(iterations))
            .unwrap()
            .engine;
        assert_eq!(
            (early.status, early.iterations),
            (Status::IterationLimit, iterations)
        );
        assert_eq!(
            early.bound.is_some_and(|bound| bound < optimum),
            iterations > 0
        );
    }
}

#[test]
fn an_infeasible_grid_says_why() {
    let base = || System::grid(3).with_bus(Bus::new("a", [100.0, 20.0, 100.0]));
    let unit = || Unit::new("unit", [(50.0, 0.0), (150.0, 900.0)]).initially_on(100.0, 5);
    let reserve = Product::new("spinning", [0.0, 0.0, 120.0]);
    let cases = [
        (
            base().with_unit(unit().with_must_run(true)),
            "below what the plants must give in period 2",
        ),
        (
            base()
                .with_product(reserve)
                .with_unit(unit().with_product("spinning")),
            "in period 3",
        ),
        (
            base().with_unit(unit().with_ramps(5.0, 5.0)),
            "do not let them follow demand and reserve",
        ),
        (
            base().with_store(Store::new("slow", 90.0, 1.0).with_levels(0.0, 50.0)),
            "`slow` leave it no plan",
        ),
    ];
    for (system, reason) in cases {
        let solved = solve(&system);
        assert_eq!(solved.engine.status, Status::Infeasible, "{reason}");
        let said = solved.shortage.unwrap().to_string();
        assert!(said.contains(reason), "{said}");
    }
}

/// The engine's own loop, which starting prices call for, solves the same system with other code.
#[test]
fn a_long_horizon_has_the_bound_that_the_engine_finds() {
    let system = System::generate(4, 120, 2);
    let (solver, settings) = (Solver::new(&system).unwrap(), Settings::default());
    let spliced = solver
        .solve(&settings.clone().with_max_iterations(40))
        .unwrap()
        .engine;
    assert_eq!(spliced.status, Status::Optimal);
    let run = Run::new().with_prices(&spliced.prices);
    let whole = solver
        .solve_with(&settings.with_max_iterations(1), run)
        .unwrap()
        .engine;
    assert_near(whole.bound.unwrap(), spliced.objective.unwrap(), 1e-6);
    let usage = spliced.point.unwrap().usage;
    (usage.iter().zip(&system.demand))
        .for_each(|(&usage, &demand)| assert_near(usage, demand, 1e-6));
}
