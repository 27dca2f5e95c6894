//! Three accounts want the same asset, and share the firm's limit on it through its price.

use levelcut::Settings;
use levelcut::portfolio::{Firm, Portfolio, Risk};

fn main() -> Result<(), levelcut::Error> {
    // Four assets and one factor. Clones of a risk model share its data.
    let risk = Risk::factors(&[1.3, 1.0, 0.8, 0.3], &[0.03], &[0.06, 0.04, 0.03, 0.01])?;
    let market = Portfolio::new(&[0.14, 0.07, 0.06, 0.03], risk)
        .with_holdings(0.25)
        .with_trade_costs(0.002);
    let accounts = [
        ("growth", 40.0, 1.0),
        ("balanced", 100.0, 3.0),
        ("cautious", 60.0, 8.0),
    ];
    let mut firm = Firm::new()
        .with_position_limits(0.0, &[55.0, 100.0, 100.0, 100.0])
        .with_max_trading(50.0);
    for (name, millions, aversion) in accounts {
        firm = firm.with_account(name, millions, market.clone().with_risk_aversion(aversion));
    }

    let allocation = firm.solve(&Settings::default())?;
    println!(
        "{} after {} passes",
        allocation.status, allocation.iterations
    );
    for ((name, ..), account) in accounts.iter().zip(&allocation.accounts) {
        println!("{name:<9} {:.3?}", account.weights);
    }
    println!("positions {:.1?}", allocation.positions);
    println!("prices    {:.4?}", allocation.position_prices);
    Ok(())
}
