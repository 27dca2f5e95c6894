//! Proportional fairness: users on a ring share its links, and each values its rate by a logarithm.
//!
//! A user is a conic block that splits its rate between the two ways round, and a link is a
//! coupling row. The result is checked against Clarabel on the whole model.

use levelcut::peer::{self, Peer};
use levelcut::{Cone, Problem, Program, ProgramBlock, Row, Settings, Status};

const LINKS: usize = 8;
const USERS: usize = 24;
const INFINITY: f64 = f64::INFINITY;

fn capacity(link: usize) -> f64 {
    10.0 + 4.0 * (link % 3) as f64
}

/// Adds a user who maximises `weight · log(rate)`, and returns the column that loads each link.
fn add_user(program: &mut Program, user: usize) -> Vec<usize> {
    let weight = 1.0 + (user % 5) as f64;
    let utility = program.add_column(-weight, -INFINITY, INFINITY);
    let [clockwise, anticlockwise] = [(); 2].map(|()| program.add_column(0.0, 0.0, INFINITY));
    let rate = vec![(clockwise, 1.0), (anticlockwise, 1.0)];
    // exp(utility) ≤ rate.
    program.add_cone(
        Cone::Exponential,
        [(0.0, vec![(utility, 1.0)]), (1.0, vec![]), (0.0, rate)],
    );
    let (origin, hops) = (user % LINKS, 1 + user % 7);
    let way = |link: usize| match (link + LINKS - origin) % LINKS < hops {
        true => clockwise,
        false => anticlockwise,
    };
    (0..LINKS).map(way).collect()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut problem = Problem::new();
    for link in 0..LINKS {
        problem.add_row(Row::at_most(capacity(link)));
    }
    for user in 0..USERS {
        let mut program = Program::new();
        for (link, column) in add_user(&mut program, user).into_iter().enumerate() {
            program.add_usage(link, column, 1.0);
        }
        problem.add_block(format!("user {user}"), ProgramBlock::new(program)?);
    }
    let solution = problem.solve(&Settings::default())?;
    let (Status::Optimal, Some(loss)) = (solution.status, solution.objective) else {
        return Err(format!("the solve ended as {}", solution.status).into());
    };

    let mut whole = Program::new();
    let loads: Vec<_> = (0..USERS).map(|user| add_user(&mut whole, user)).collect();
    let load = |link: usize| loads.iter().map(move |columns| (columns[link], 1.0));
    for link in 0..LINKS {
        whole.add_row(-INFINITY, capacity(link), load(link));
    }
    let check = peer::solve(whole, Peer::Clarabel)?;
    println!("link  capacity    toll  Clarabel's");
    for (link, (price, dual)) in solution.prices.iter().zip(&check.duals).enumerate() {
        println!(
            "{link:>4}{:>10.0}{:>8.3}{:>12.3}",
            capacity(link),
            price.abs(),
            dual.abs()
        );
    }
    println!(
        "utility {:.5} after {} iterations; Clarabel {:.5}",
        -loss, solution.iterations, -check.objective
    );
    assert!((loss - check.objective).abs() <= 2e-6 * loss.abs());
    Ok(())
}

#[test]
fn matches_clarabel() {
    main().unwrap();
}
