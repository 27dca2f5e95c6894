//! Public data, from the folder that `LEVELCUT_DATA` names.

use std::path::PathBuf;

use levelcut_core::{Settings, Status};
use levelcut_models::portfolio::{Estimator, Files};

use crate::reference::{Case, INF, assert_near};

fn path(name: &str) -> PathBuf {
    let folder = std::env::var_os("LEVELCUT_DATA").expect("LEVELCUT_DATA names the data folder");
    PathBuf::from(folder).join("portfolio").join(name)
}

/// The rows in which every cell after the first `labels` is a number.
fn numbers(name: &str, labels: usize) -> Vec<Vec<f64>> {
    let text = std::fs::read_to_string(path(name)).unwrap();
    let row = |line: &str| {
        line.split(',')
            .skip(labels)
            .map(|cell| cell.parse().ok())
            .collect()
    };
    text.lines().filter_map(row).collect()
}

#[test]
#[ignore = "needs public data"]
fn corpus_frontiers_are_reproduced() {
    for set in ["port1", "port3", "port5"] {
        let files = Files::covariance(
            path(&format!("{set}/assets.csv")),
            path(&format!("{set}/covariance.csv")),
        );
        let (portfolio, frontier) = (
            files.read().unwrap().portfolio,
            numbers(&format!("{set}/frontier.csv"), 0),
        );
        let mut worst: f64 = 0.0;
        for point in frontier.iter().step_by(50).chain(frontier.last()) {
            let allocation = portfolio
                .clone()
                .with_target_return(point[0])
                .solve(&Settings::default().with_threads(1))
                .unwrap();
            assert_eq!(allocation.status, Status::Optimal, "{set} at {}", point[0]);
            worst = worst.max((allocation.figures.unwrap().variance / point[1] - 1.0).abs());
        }
        println!("{set}: the variances differ by at most {worst:.1e}");
        assert_near(worst, 0.0, 1e-5);
    }
}

#[test]
#[ignore = "needs public data"]
fn corpus_stock_prices_agree_with_clarabel() {
    let prices = numbers("stock_prices.csv", 1);
    let change = |pair: &[Vec<f64>]| {
        pair[1]
            .iter()
            .zip(&pair[0])
            .map(|(after, before)| after / before - 1.0)
            .collect()
    };
    let returns: Vec<Vec<f64>> = prices.windows(2).map(change).collect();
    for estimator in [Estimator::Sample, Estimator::LedoitWolf, Estimator::Pca(3)] {
        let read = Files::prices(path("stock_prices.csv"), estimator, 252.0)
            .read()
            .unwrap();
        for (aversion, lower, target) in [
            (1.0, 0.0, None),
            (20.0, 0.0, None),
            (5.0, -INF, None),
            (1.0, -0.1, Some(0.3)),
        ] {
            let mut case = Case {
                aversion,
                target,
                ..Case::from_returns(&returns, estimator, 252.0)
            };
            case.lower.fill(lower);
            let portfolio = read
                .portfolio
                .clone()
                .with_risk_aversion(aversion)
                .with_weight_limits(lower, 1.0);
            let portfolio = target.into_iter().fold(portfolio, |portfolio, target| {
                portfolio.with_target_return(target)
            });
            assert!(case.assert_solved(
                &portfolio.solve(&Settings::default()).unwrap(),
                &estimator.to_string()
            ));
        }
    }
}
