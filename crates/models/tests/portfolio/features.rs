//! Closed forms, prices, large models, warm starts, frontiers and refusals.

use std::sync::atomic::AtomicBool;

use levelcut_blocks::Run;
use levelcut_blocks::peer::{self, Peer};
use levelcut_core::{Settings, Status};
use levelcut_models::portfolio::{Allocation, Estimator, Limit, Portfolio, Risk};

use crate::random::{Draws, Kind};
use crate::reference::{Case, INF, assert_near};

fn settings() -> Settings {
    Settings::default().with_threads(1)
}

#[track_caller]
fn optimal(portfolio: &Portfolio<'_>) -> Allocation {
    let allocation = portfolio.solve(&settings()).unwrap();
    assert_eq!(allocation.status, Status::Optimal);
    allocation
}

#[test]
fn independent_assets_are_held_by_their_inverse_variances() {
    let risk = Risk::factors(&[], &[], &[0.01, 0.02, 0.04]).unwrap();
    let allocation = optimal(&Portfolio::new(&[0.1; 3], risk).with_target_return(-INF));
    for (found, expected) in allocation.weights.iter().zip([4.0, 2.0, 1.0]) {
        assert_near(*found, expected / 7.0, 1e-8);
    }
    assert_near(allocation.figures.unwrap().variance, 1.0 / 175.0, 1e-12);
}

#[test]
fn the_risk_is_split_by_factor() {
    let risk = Risk::factors(
        &[1.0, 2.0, 3.0, 0.0],
        &[0.04, 0.01, 0.01, 0.02],
        &[0.1, 0.3],
    )
    .unwrap();
    let figures = optimal(&Portfolio::new(&[0.0; 2], risk).with_weight_limits(0.5, 0.5))
        .figures
        .unwrap();
    assert_eq!(figures.factor_exposures, [2.0, 1.0]);
    assert_near(figures.factor_variances[0], 2.0 * 0.09, 1e-15);
    assert_near(figures.factor_variances[1], 0.04, 1e-15);
    assert_near(figures.specific_variance, 0.1, 1e-15);
    assert_near(figures.variance, 0.32, 1e-15);
}

#[test]
fn prices_are_the_slopes_of_the_optimum() {
    let limited = |[factor, group, turnover, leverage]: [f64; 4], lower: &[f64], upper: &[f64]| {
        let portfolio = Portfolio::generate(200, 5, 3)
            .with_risk_aversion(4.0)
            .with_weight_limits(lower.to_vec(), upper.to_vec());
        let portfolio = portfolio.with_factor_limit(0, factor, INF).with_group(
            "first",
            (0..50).map(|asset| (asset, 1.0)),
            -INF,
            group,
        );
        portfolio
            .with_max_turnover(turnover)
            .with_max_leverage(leverage)
    };
    let (ends, lower, upper, step) = ([0.95, 0.1, 1.3, 1.1], [-0.01; 200], [0.04; 200], 1e-6);
    let portfolio = limited(ends, &lower, &upper);
    let base = optimal(&portfolio);
    let slope =
        |moved: Portfolio<'_>| (optimal(&moved).bound.unwrap() - base.bound.unwrap()) / step;
    for (index, limit) in base
        .limits
        .iter()
        .filter(|limit| limit.limit != Limit::Budget)
        .enumerate()
    {
        let mut moved = ends;
        moved[index] += step;
        assert_ne!(limit.price, 0.0, "{}", limit.name);
        assert_near(
            slope(limited(moved, &lower, &upper)),
            limit.price,
            1e-2 * limit.price.abs(),
        );
    }
    let prices = portfolio.weight_prices(&base).unwrap();
    for sign in [1.0, -1.0] {
        let asset = (0..200)
            .max_by(|&a, &b| (sign * prices[a]).total_cmp(&(sign * prices[b])))
            .unwrap();
        let (mut lower, mut upper) = (lower, upper);
        (lower[asset], upper[asset]) = (lower[asset] + step, upper[asset] + step);
        assert!(sign * prices[asset] > 0.0);
        assert_near(
            slope(limited(ends, &lower, &upper)),
            prices[asset],
            1e-2 * prices[asset].abs(),
        );
    }
}

#[test]
fn a_large_model_matches_its_whole_program_on_any_threads() {
    let portfolio = Portfolio::generate(9000, 9, 1)
        .with_risk_aversion(20.0)
        .with_weight_limits(-5e-4, 1e-3);
    let portfolio = portfolio
        .with_group(
            "odd",
            (1..9000).step_by(2).map(|asset| (asset, 1.0)),
            0.6,
            0.7,
        )
        .with_factor_limit(1, 0.1, 0.1)
        .with_max_turnover(1.0)
        .with_max_leverage(1.2);
    let allocation = optimal(&portfolio);
    assert!(
        allocation.blocks > 2 && allocation.iterations <= 25,
        "{}",
        allocation.iterations
    );
    let whole = peer::solve(portfolio.to_program().unwrap(), Peer::Clarabel).unwrap();
    assert_near(
        allocation.objective.unwrap(),
        whole.objective,
        2e-6 * whole.objective.abs(),
    );
    assert_eq!(
        portfolio
            .solve(&settings().with_threads(4))
            .unwrap()
            .weights,
        allocation.weights
    );
}

#[test]
fn every_number_of_factors_fills_the_vectors_alike() {
    for factors in 1..=19 {
        let portfolio = Portfolio::generate(70, factors, factors as u64).with_risk_aversion(10.0);
        let whole = peer::solve(portfolio.to_program().unwrap(), Peer::Clarabel).unwrap();
        assert_near(
            optimal(&portfolio).objective.unwrap(),
            whole.objective,
            1e-7,
        );
    }
}

#[test]
fn the_unit_of_the_objective_does_not_change_the_weights() {
    for (seed, kind) in (0..).zip([Kind::Factors, Kind::Full, Kind::NoSpecific]) {
        let (mut case, risk, _) = Draws::new(seed).market(kind, 30);
        case.upper.fill(0.25);
        case.costs.fill(2e-3);
        case.holdings.fill(1.0 / 30.0);
        let usual = optimal(&case.portfolio(risk.clone()));
        assert!(case.assert_solved(&usual, &format!("{kind:?}")));

        let costs = case.returns.iter_mut().chain(&mut case.costs);
        costs
            .chain([&mut case.aversion])
            .for_each(|cost| *cost *= 1e-7);
        let small = optimal(&case.portfolio(risk));
        let expected = 1e-7 * usual.objective.unwrap();
        assert_near(small.objective.unwrap(), expected, 1e-6 * expected.abs());
        for (small, usual) in small.weights.iter().zip(&usual.weights) {
            assert_near(*small, *usual, 1e-7);
        }
    }
}

#[test]
fn a_warm_start_saves_passes() {
    let portfolio = Portfolio::generate(3000, 10, 2).with_risk_aversion(30.0);
    let first = optimal(&portfolio);
    assert_eq!(
        portfolio
            .solve_from(&first, &settings(), Run::new())
            .unwrap()
            .iterations,
        1
    );
    let changed = portfolio.with_risk_aversion(31.0).with_max_turnover(5.0);
    let (cold, warm) = (
        optimal(&changed),
        changed.solve_from(&first, &settings(), Run::new()).unwrap(),
    );
    assert!(warm.status == Status::Optimal && warm.iterations < cold.iterations);
    assert_near(
        warm.objective.unwrap(),
        cold.objective.unwrap(),
        1e-6 * cold.objective.unwrap().abs(),
    );
    let other = Portfolio::generate(50, 3, 2).solve_from(&first, &settings(), Run::new());
    assert_eq!(other.unwrap().status, Status::Optimal);
}

#[test]
fn a_frontier_runs_from_the_least_risk_to_the_highest_return() {
    for (seed, kind) in [Kind::Factors, Kind::Full, Kind::NoSpecific]
        .into_iter()
        .enumerate()
    {
        let (mut case, risk, _) = Draws::new(seed as u64).market(kind, 30);
        case.upper.fill(0.25);
        let frontier = case
            .portfolio(risk)
            .frontier(7, &settings(), Run::new())
            .unwrap();
        let returns: Vec<f64> = frontier
            .iter()
            .map(|point| point.figures.as_ref().unwrap().expected_return)
            .collect();
        let mut sorted = case.returns.clone();
        sorted.sort_by(f64::total_cmp);
        assert_near(
            returns[6],
            0.25 * sorted[26..].iter().sum::<f64>(),
            2e-6 * returns[6],
        );
        for (index, point) in frontier.iter().enumerate() {
            case.target = point
                .limits
                .iter()
                .find(|limit| limit.limit == Limit::TargetReturn)
                .map(|limit| limit.lower);
            assert!(case.assert_solved(point, &format!("{kind:?} {index}")) || index == 6);
        }
    }
}

#[test]
fn a_target_at_the_edge_of_the_possible_is_met_or_refuted() {
    let portfolio = Portfolio::generate(5000, 15, 1)
        .with_factor_limit(0, 0.95, 1.05)
        .with_max_turnover(0.5);
    let greedy = portfolio
        .clone()
        .with_risk_aversion(0.0)
        .with_trade_costs(0.0);
    let highest = -greedy
        .solve(&settings().with_tolerance(1e-10))
        .unwrap()
        .bound
        .unwrap();
    for (short_by, status) in [
        (1e-7, Status::Optimal),
        (1e-9, Status::Optimal),
        (-1e-8, Status::Infeasible),
    ] {
        let allocation = portfolio
            .clone()
            .with_target_return(highest - short_by)
            .solve(&settings().with_max_iterations(1000));
        assert_eq!(allocation.unwrap().status, status, "{short_by}");
    }
}

#[test]
fn a_frontier_without_end_stops_at_the_best_asset() {
    let portfolio = Portfolio::generate(20, 3, 0).with_weight_limits(-INF, INF);
    let best = portfolio
        .expected_returns()
        .iter()
        .copied()
        .fold(0.0, f64::max);
    let frontier = portfolio.frontier(3, &settings(), Run::new()).unwrap();
    assert_near(
        frontier[2].figures.as_ref().unwrap().expected_return,
        best,
        1e-7,
    );
}

#[test]
fn estimates_from_fewer_dates_than_assets_agree_with_their_formulas() {
    for (periods, assets) in [(6, 15), (40, 7)] {
        let mut draws = Draws::new(5);
        let returns: Vec<Vec<f64>> = (0..periods)
            .map(|_| (draws.one(-0.03, 0.03), draws.some(assets, -0.02, 0.022)))
            .map(|(market, own)| own.iter().map(|own| own + market).collect())
            .collect();
        for estimator in [Estimator::Sample, Estimator::LedoitWolf, Estimator::Pca(2)] {
            let case = Case::from_returns(&returns, estimator, 12.0);
            let portfolio =
                Portfolio::from_returns(&returns.concat(), assets, estimator, 12.0).unwrap();
            let case = Case {
                aversion: 50.0,
                ..case
            };
            assert!(case.assert_solved(
                &optimal(&portfolio.with_risk_aversion(50.0)),
                &estimator.to_string()
            ));
        }
    }
}

#[test]
fn an_arbitrage_is_unbounded_with_its_direction() {
    let risk = Risk::covariance(&[0.04; 4]).unwrap();
    let allocation = Portfolio::new(&[0.1, 0.05], risk)
        .with_weight_limits(-INF, INF)
        .solve(&settings())
        .unwrap();
    assert_eq!(allocation.status, Status::Unbounded);
    assert!(allocation.direction[0] > 0.0 && allocation.bound.is_none());
    assert_near(allocation.direction[0], -allocation.direction[1], 1e-9);
}

#[test]
fn a_conflict_names_its_limits() {
    let base = || Portfolio::generate(100, 4, 0).with_group("slack", [(0, 1.0)], -INF, 0.9);
    let solve = |portfolio: Portfolio<'_>| portfolio.solve(&settings()).unwrap();
    let half = |first: usize| (first..first + 50).map(|asset| (asset, 1.0));
    let groups = solve(base().with_group("a", half(0), 0.6, INF).with_group(
        "b",
        half(50),
        0.5,
        INF,
    ));
    assert_eq!(
        groups.conflict,
        [Limit::Budget, Limit::Group(1), Limit::Group(2)]
    );
    assert!(groups.weights.is_empty() && groups.reason.unwrap().contains("group `b`"));
    assert_eq!(
        solve(base().with_max_leverage(0.9)).conflict,
        [Limit::Budget, Limit::Leverage]
    );
    assert!(
        solve(base().with_target_return(0.5))
            .conflict
            .contains(&Limit::TargetReturn)
    );
    assert!(
        solve(base().with_weight_limits(0.0, 0.009))
            .reason
            .unwrap()
            .contains("sum to 0.9,")
    );
    assert!(
        solve(base().with_weight_limits(0.2, 0.1))
            .reason
            .unwrap()
            .contains("asset 0 has the lower limit")
    );
}

#[test]
fn an_early_stop_keeps_a_valid_bound() {
    for (kind, most) in [
        (Kind::Factors, 2),
        (Kind::NoSpecific, 2),
        (Kind::NoSpecific, 9),
    ] {
        let (case, risk, _) = Draws::new(1).market(kind, 50);
        let case = Case {
            aversion: 100.0,
            ..case
        };
        let allocation = case
            .portfolio(risk)
            .solve(&settings().with_max_iterations(most))
            .unwrap();
        assert_eq!(
            (allocation.status, allocation.iterations),
            (Status::IterationLimit, most)
        );
        assert!(allocation.bound.unwrap() <= case.by_clarabel().1);
    }
    let flag = AtomicBool::new(true);
    let allocation =
        Portfolio::generate(10, 2, 0).solve_with(&settings(), Run::new().with_interrupt(&flag));
    assert_eq!(allocation.unwrap().status, Status::Interrupted);
}

#[test]
fn bad_data_is_named() {
    let base = || Portfolio::generate(200, 2, 0);
    let mut exposures = base().risk().exposures().to_vec();
    exposures[3] = f64::NAN;
    let holed = Risk::factors(exposures, &[1.0, 0.0, 0.0, 1.0], vec![0.1; 200]).unwrap();
    for (portfolio, text) in [
        (
            Portfolio::new(vec![0.0; 200], holed),
            "the exposure of asset 1 to factor 1 is NaN",
        ),
        (base().with_holdings(&[0.5; 2]), "2 holdings for 200 assets"),
        (
            base().with_trade_costs(-1.0),
            "the trade cost of asset 0 cannot be -1",
        ),
        (base().with_risk_aversion(-1.0), "risk aversion"),
        (base().with_max_turnover(f64::NAN), "the turnover limit"),
        (base().with_factor_limit(2, 0.0, 1.0), "factor 2"),
        (
            base().with_group("g", [(200, 1.0)], 0.0, 1.0),
            "group `g` has asset 200",
        ),
    ] {
        let error = portfolio.solve(&settings()).unwrap_err().to_string();
        assert!(error.contains(text), "{error}");
    }
    let refusal = |matrix: &[f64]| Risk::covariance(matrix).unwrap_err().to_string();
    assert!(refusal(&[1.0, 0.5, 0.4, 1.0]).contains("not symmetric"));
    assert!(
        refusal(&[1.0, 0.9, -0.9, 0.9, 1.0, 0.9, -0.9, 0.9, 1.0])
            .contains("not positive semidefinite")
    );
    assert!(
        Risk::covariance(&[1.0, 1.000_001, 1.000_001, 1.0])
            .unwrap()
            .warning()
            .is_some()
    );
}
