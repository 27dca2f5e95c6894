//! Rebalances 100,000 assets, re-solves from that result, and traces a frontier.

use levelcut::portfolio::Portfolio;
use levelcut::{Run, Settings};

const ASSETS: usize = 100_000;

fn main() -> Result<(), levelcut::Error> {
    let settings = Settings::default();
    // Your own data goes in through `Risk::factors` and `Portfolio::new`, which borrow it.
    let first_fifth = (0..ASSETS / 5).map(|asset| (asset, 1.0));
    let portfolio = Portfolio::generate(ASSETS, 50, 1)
        .with_risk_aversion(5.0)
        .with_group("first fifth", first_fifth, 0.0, 0.15)
        .with_factor_limit(0, 0.95, 1.05)
        .with_max_turnover(0.5);
    let allocation = portfolio.solve(&settings)?;
    println!(
        "{} after {} passes",
        allocation.status, allocation.iterations
    );
    for limit in &allocation.limits {
        println!("  the price of {} is {:.5}", limit.name, limit.price);
    }

    let looser = portfolio.with_max_turnover(0.52);
    let again = looser.solve_from(&allocation, &settings, Run::new())?;
    println!(
        "with more turnover: {} after {} passes",
        again.status, again.iterations
    );

    let frontier = looser.frontier(5, &settings, Run::new())?;
    for figures in frontier.iter().filter_map(|point| point.figures.as_ref()) {
        let volatility = figures.variance.sqrt();
        println!(
            "  return {:.4} at volatility {volatility:.4}",
            figures.expected_return
        );
    }
    Ok(())
}
