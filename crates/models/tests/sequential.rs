//! No solve follows faer's global parallelism. Once that is disabled, a call that reads it panics,
//! and the setting holds for the whole process, so this test is a program of its own.

use levelcut_core::{Settings, Status};
use levelcut_models::portfolio::{Estimator, Firm, Portfolio, Risk};

#[test]
fn no_portfolio_asks_for_the_global_parallelism() {
    faer::disable_global_parallelism();
    let returns = [0.01, 0.02, -0.03, 0.01, 0.04, -0.02, 0.0, 0.03];
    let risk = Risk::covariance(&[0.04, 0.01, 0.01, 0.02]).unwrap();
    for portfolio in [
        Portfolio::new(&[0.08, 0.05], risk),
        Portfolio::from_returns(&returns, 2, Estimator::LedoitWolf, 12.0).unwrap(),
    ] {
        let allocation = portfolio.solve(&Settings::default()).unwrap();
        assert_eq!(allocation.status, Status::Optimal);
    }
    // The accounts are large enough for faer to consider threads for their curvature.
    let firm = Firm::generate(3, 200, 20, 1).solve(&Settings::default());
    assert_eq!(firm.unwrap().status, Status::Optimal);
}
