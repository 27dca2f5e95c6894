//! Many accounts against Clarabel.

use levelcut_blocks::Program;
use levelcut_blocks::Run;
use levelcut_blocks::peer::{self, Peer};
use levelcut_core::{Settings, Status};
use levelcut_models::portfolio::{Firm, Portfolio};

use crate::random::{Draws, Kind};
use crate::reference::{INF, assert_near};

fn settings() -> Settings {
    Settings::default().with_threads(1)
}

#[test]
fn random_firms_agree_with_clarabel() {
    let mut statuses = Vec::new();
    for seed in 0..40 {
        let mut draws = Draws::new(seed);
        let (assets, accounts) = (8 + seed as usize % 13, 1 + seed as usize % 6);
        let kind =
            [Kind::Factors, Kind::Factors, Kind::Full, Kind::SomeSpecific][seed as usize % 4];
        let cases: Vec<_> = (0..accounts).map(|_| draws.case(kind, assets)).collect();
        let sizes = draws.some(accounts, 0.5, 3.0);
        let mean = sizes.iter().sum::<f64>() / assets as f64;
        let upper = draws.some(assets, mean, 3.0 * mean);
        let lower = if seed % 3 == 0 { -INF } else { -0.5 * mean };
        let trading = if seed % 5 < 2 { INF } else { 1.8 * mean };

        let (mut firm, mut program, mut columns) = (Firm::new(), Program::new(), Vec::new());
        for ((case, risk), &size) in cases.iter().zip(&sizes) {
            firm = firm.with_account("a", size, case.portfolio(risk.clone()));
            columns.push(case.add_to(&mut program, size));
        }
        for (asset, &upper) in upper.iter().enumerate() {
            program.add_row(
                lower,
                upper,
                columns
                    .iter()
                    .zip(&sizes)
                    .map(|(own, &size)| (own.0[asset], size)),
            );
            program.add_row(
                -INF,
                trading,
                columns
                    .iter()
                    .zip(&sizes)
                    .map(|(own, &size)| (own.1[asset], size)),
            );
        }
        let expected = peer::solve(program, Peer::Clarabel).unwrap();
        let found = firm
            .with_position_limits(lower, &upper)
            .with_max_trading(trading)
            .solve(&settings())
            .unwrap();
        assert_eq!(found.status, expected.status, "{seed}");
        statuses.push(found.status);
        if found.status != Status::Optimal {
            assert!(found.reason.is_some());
            continue;
        }
        let mut value = 0.0;
        for (((case, _), size), account) in cases.iter().zip(&sizes).zip(&found.accounts) {
            assert!(case.excess(&account.weights) <= 2e-6, "{seed}");
            value += size * case.value(&account.weights);
        }
        for (asset, upper) in upper.iter().enumerate() {
            let position: f64 = found
                .accounts
                .iter()
                .zip(&sizes)
                .map(|(account, size)| size * account.weights[asset])
                .sum();
            assert!(
                position <= upper + 1e-5 && position >= lower - 1e-5,
                "{seed}"
            );
        }
        assert_near(value, expected.objective, 2e-6 * value.abs() + 1e-8);
        assert!(
            found.bound.unwrap() <= expected.objective + 1e-7 * (1.0 + value.abs()),
            "{seed}"
        );
    }
    assert!(statuses.contains(&Status::Infeasible));
    assert!(
        statuses
            .iter()
            .filter(|&&status| status == Status::Optimal)
            .count()
            >= 10
    );
}

#[test]
fn a_generated_firm_matches_its_whole_program_on_any_threads() {
    let firm = Firm::generate(20, 60, 4, 1);
    let found = firm.solve(&settings()).unwrap();
    let whole = peer::solve(firm.to_program().unwrap(), Peer::Clarabel).unwrap();
    assert_eq!(
        (found.status, whole.status),
        (Status::Optimal, Status::Optimal)
    );
    assert_near(
        found.objective.unwrap(),
        whole.objective,
        2e-6 * whole.objective.abs(),
    );
    assert!(found.iterations <= 60, "{}", found.iterations);
    for prices in [&found.position_prices, &found.trading_prices] {
        assert!(prices.iter().any(|&price| price < 0.0));
    }
    assert_eq!(
        firm.solve(&settings().with_threads(3)).unwrap().accounts,
        found.accounts
    );
    let again = firm.solve_from(&found, &settings(), Run::new()).unwrap();
    assert!(
        again.status == Status::Optimal && again.iterations <= 2,
        "{}",
        again.iterations
    );
}

#[test]
fn the_unit_of_the_objective_does_not_change_the_accounts() {
    let solve = |unit: f64| {
        let account = |firm: Firm<'static>, seed: u64| {
            let portfolio = Portfolio::generate(20, 3, seed).with_weight_limits(0.0, 1.0);
            let returns =
                Vec::from_iter(portfolio.expected_returns().iter().map(|mean| unit * mean));
            let portfolio = portfolio
                .with_expected_returns(returns)
                .with_risk_aversion(4.0 * unit)
                .with_trade_costs(1e-3 * unit);
            firm.with_account("a", 1.0, portfolio)
        };
        let firm = (0..3)
            .fold(Firm::new(), account)
            .with_position_limits(0.0, 0.25);
        let found = firm.solve(&settings()).unwrap();
        assert_eq!(found.status, Status::Optimal);
        assert!(found.position_prices.iter().any(|&price| price < 0.0));
        found
            .accounts
            .into_iter()
            .flat_map(|account| account.weights)
    };
    for (small, usual) in solve(1e-7).zip(solve(1.0)) {
        assert_near(small, usual, 1e-6);
    }
}

#[test]
fn conflicts_and_bad_accounts_are_named() {
    let portfolio = Portfolio::generate(10, 2, 0);
    let firm = Firm::new().with_account("north", 2.0, portfolio.clone());
    let reason = |firm: Firm<'_>| firm.solve(&settings()).unwrap().reason.unwrap();
    assert!(
        reason(firm.clone().with_position_limits(0.0, 0.15))
            .contains("the position limit on asset 0")
    );
    let cramped = portfolio.clone().with_weight_limits(0.0, 0.05);
    assert!(
        reason(firm.clone().with_account("south", 1.0, cramped))
            .contains("account `south`: the upper limits")
    );
    let error = firm
        .with_account("west", -1.0, portfolio)
        .solve(&settings())
        .unwrap_err();
    assert!(error.to_string().contains("account `west`: its size"));
}
