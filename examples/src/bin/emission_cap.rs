//! Economic dispatch under a cap on emissions that grow with the square of each unit's output.
//!
//! The cap is a nonlinear coupling row: each unit is a smooth block whose usage of it is a convex
//! function. The result is checked against Clarabel on the model's conic form.

use levelcut::peer::{self, Peer};
use levelcut::{Cone, Function, Problem, Program, Row, Settings, SmoothBlock, Status};

const UNITS: u32 = 30;
/// In MW.
const DEMAND: f64 = 4000.0;
/// In tonnes an hour.
const CAP: f64 = 2600.0;

/// `linear · output + square · output²`.
#[derive(Clone, Copy)]
struct Curve {
    linear: f64,
    square: f64,
}

impl Curve {
    fn function(self) -> Function<'static> {
        let evaluate = move |output: &[f64], gradient: &mut [f64]| {
            gradient[0] = self.linear + 2.0 * self.square * output[0];
            (self.linear + self.square * output[0]) * output[0]
        };
        Function::new(evaluate).with_hessian(move |_, hessian| hessian[0] = 2.0 * self.square)
    }
}

struct Unit {
    limits: (f64, f64),
    cost: Curve,
    emission: Curve,
}

/// The cheaper a unit, the dirtier it is.
fn unit(index: u32) -> Unit {
    let (rank, size) = (f64::from(index) / f64::from(UNITS), f64::from(index % 4));
    Unit {
        limits: (20.0, 150.0 + 60.0 * size),
        cost: Curve {
            linear: 15.0 + 30.0 * rank,
            square: 0.04 / (1.0 + size),
        },
        emission: Curve {
            linear: 0.9 - 0.7 * rank,
            square: 0.0006,
        },
    }
}

/// The cap as a cone: `Σ square · output² ≤ room` is `‖(2 √square · output, room − 1)‖ ≤ room + 1`.
fn conic_form(units: &[Unit]) -> Program {
    let mut program = Program::new();
    let (mut room, mut roots) = (Vec::new(), Vec::new());
    for unit in units {
        let output = program.add_column(unit.cost.linear, unit.limits.0, unit.limits.1);
        program.add_quadratic(output, output, unit.cost.square);
        room.push((output, -unit.emission.linear / CAP));
        roots.push((
            0.0,
            vec![(output, 2.0 * (unit.emission.square / CAP).sqrt())],
        ));
    }
    program.add_row(DEMAND, DEMAND, (0..units.len()).map(|output| (output, 1.0)));
    let sides = [(2.0, room.clone()), (0.0, room)];
    program.add_cone(Cone::SecondOrder, sides.into_iter().chain(roots));
    program
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let units: Vec<_> = (0..UNITS).map(unit).collect();
    let mut problem = Problem::new();
    let demand = problem.add_row(Row::equal_to(DEMAND));
    let cap = problem.add_row(Row::at_most(CAP));
    for (index, unit) in units.iter().enumerate() {
        let block = SmoothBlock::new([unit.limits], unit.cost.function())?
            .with_usage(demand, Function::linear([(0, 1.0)]))
            .with_usage(cap, unit.emission.function());
        problem.add_block(format!("unit {index}"), block);
    }
    let solution = problem.solve(&Settings::default())?;
    let (Status::Optimal, Some(cost), Some(point)) =
        (solution.status, solution.objective, &solution.point)
    else {
        return Err(format!("the solve ended as {}", solution.status).into());
    };

    let check = peer::solve(conic_form(&units), Peer::Clarabel)?.objective;
    println!(
        "cost {cost:.1} after {} iterations; Clarabel {check:.1}",
        solution.iterations
    );
    println!("emissions {:.1} t of {CAP} t", point.usage[cap]);
    println!(
        "prices: {:.2} a MWh, {:.2} a tonne",
        solution.prices[demand], -solution.prices[cap]
    );
    assert!((cost - check).abs() <= 2e-6 * check && solution.prices[cap] < 0.0);
    Ok(())
}

#[test]
fn matches_clarabel() {
    main().unwrap();
}
