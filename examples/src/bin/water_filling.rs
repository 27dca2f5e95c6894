//! Water-filling: share a budget of power between channels so that they carry the most.
//!
//! Each channel is a smooth block with the rate log(1 + power / noise) and no upper limit, so at
//! the price zero it is unbounded. The result is checked against the closed form.

use levelcut::{Function, Problem, Row, Settings, SmoothBlock, Status};

const CHANNELS: u32 = 40;
const BUDGET: f64 = 25.0;

/// The level to which the budget fills the noise floor: the best power is `level − noise`, or 0.
fn water_level(noises: &[f64]) -> f64 {
    let mut sorted = noises.to_vec();
    sorted.sort_by(f64::total_cmp);
    let level = |used: usize| (BUDGET + sorted[..used].iter().sum::<f64>()) / used as f64;
    (1..=sorted.len()).map(level).fold(f64::INFINITY, f64::min)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let noise = |channel: u32| 1.6 + 1.5 * f64::from(channel * channel).sin();
    let noises: Vec<f64> = (0..CHANNELS).map(noise).collect();

    let mut problem = Problem::new();
    let budget = problem.add_row(Row::at_most(BUDGET));
    for (channel, &noise) in noises.iter().enumerate() {
        let loss = Function::new(move |power, gradient| {
            gradient[0] = -1.0 / (noise + power[0]);
            -(power[0] / noise).ln_1p()
        });
        let block = SmoothBlock::new([(0.0, f64::INFINITY)], loss)?;
        let block = block.with_usage(budget, Function::linear([(0, 1.0)]));
        problem.add_block(format!("channel {channel}"), block);
    }
    let solution = problem.solve(&Settings::default())?;
    let (Status::Optimal, Some(loss)) = (solution.status, solution.objective) else {
        return Err(format!("the solve ended as {}", solution.status).into());
    };

    let level = water_level(&noises);
    let best: f64 = noises
        .iter()
        .map(|noise| (level / noise).ln().max(0.0))
        .sum();
    println!(
        "rate {:.6} after {} iterations; closed form {best:.6}",
        -loss, solution.iterations
    );
    println!(
        "water level {:.3}; closed form {level:.3}",
        -1.0 / solution.prices[budget]
    );
    assert!((loss + best).abs() <= 2e-6 * best);
    Ok(())
}

#[test]
fn meets_the_closed_form() {
    main().unwrap();
}
