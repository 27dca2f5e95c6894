//! The Rust side of `overhead.py`: solves a portfolio for each line on stdin, and prints the time.

use std::time::Instant;
use std::{env, fs, io};

use levelcut::Settings;
use levelcut::portfolio::{Portfolio, Risk};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = env::args().nth(1).ok_or("name the folder of the data")?;
    let read = |name: &str| -> io::Result<Vec<f64>> {
        let bytes = fs::read(format!("{folder}/{name}"))?;
        let numbers = bytes.as_chunks().0.iter();
        Ok(numbers.map(|&bytes| f64::from_ne_bytes(bytes)).collect())
    };
    let (mean, exposures) = (read("expected_returns")?, read("exposures")?);
    let (covariance, specific) = (read("factor_covariance")?, read("specific_variances")?);
    let (upper, holdings, costs) = (read("upper")?, read("holdings")?, read("trade_costs")?);
    for risk_aversion in io::stdin().lines() {
        let risk_aversion = risk_aversion?.parse()?;
        let began = Instant::now();
        let allocation = Portfolio::new(&mean, Risk::factors(&exposures, &covariance, &specific)?)
            .with_risk_aversion(risk_aversion)
            .with_weight_limits(0.0, &upper)
            .with_holdings(&holdings)
            .with_trade_costs(&costs)
            .solve(&Settings::default())?;
        let objective = allocation.objective.ok_or("no point was found")?;
        println!("{} {objective:?}", began.elapsed().as_secs_f64());
    }
    Ok(())
}
