//! Seeded mixes of all convex features against Clarabel, and what each feature says of bad input.

use levelcut_core::{Settings, Status};
use levelcut_models::portfolio::{Allocation, Limit, Portfolio, Risk};
use rand::Rng;

use crate::conic::Mandate;
use crate::random::{Draws, Kind};
use crate::reference::{Case, INF, assert_near};

pub const KINDS: [Kind; 8] = [
    Kind::Factors,
    Kind::Factors,
    Kind::Factors,
    Kind::SingularFactors,
    Kind::SomeSpecific,
    Kind::NoSpecific,
    Kind::Full,
    Kind::SingularFull,
];

pub fn settings() -> Settings {
    Settings::default().with_threads(1)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    Plain,
    Capped,
    Sharpe,
    Cvar,
}

impl Draws {
    pub fn mandate(&mut self, kind: Kind, assets: usize, goal: Goal) -> (Mandate, Risk<'static>) {
        let (case, risk) = self.case(kind, assets);
        let (mut own, even) = (Mandate::plain(case), 1.0 / assets as f64);
        if self.chance(0.4) && goal != Goal::Sharpe {
            own.benchmark = self.some(assets, 0.0, 2.0 * even);
        }
        if self.chance(0.4) {
            own.impact =
                Vec::from_iter(self.some(assets, -0.03, 0.2).iter().map(|own| own.max(0.0)));
        }
        if self.chance(0.4) {
            own.borrow = self.some(assets, 0.0, 0.04);
        }
        if self.chance(0.25) && own.case.groups.is_empty() {
            own.budget = if own.case.lower[0] < 0.0 {
                0.0
            } else {
                self.one(0.5, 1.5)
            };
        }
        if goal == Goal::Capped || goal != Goal::Plain && self.chance(0.25) {
            own.cap = Some(own.volatility(&vec![even; assets]).max(0.01) * self.one(0.5, 3.0));
            own.case.aversion *= [0.0, 0.01, 1.0][self.0.random_range(0..3)];
        }
        if goal == Goal::Sharpe {
            own.risk_free = Some(self.one(0.0, 0.05));
        } else if goal == Goal::Cvar {
            let count = self.0.random_range(2..120);
            let period = |_| {
                let market = self.one(-0.02, 0.02);
                self.some(assets, market - 0.03, market + 0.03)
            };
            let periods = (0..count).map(period).collect();
            own.cvar = Some((
                [0.0, 0.5, 0.9, 0.95, 0.999][self.0.random_range(0..5)],
                periods,
            ));
        }
        (own, risk)
    }
}

/// What is wrong with an allocation, given Clarabel's status and optimum.
fn fault(own: &Mandate, found: &Allocation, (status, optimum): (Status, f64)) -> Option<String> {
    let room = 2e-6 * optimum.abs() + 2e-9;
    // Scaled to nothing, the weights keep any limits. So Clarabel finds no excess return instead.
    let has_no_excess = own.risk_free.is_some() && status == Status::Optimal && optimum > -1e-7;
    let is_right = match (status, found.status) {
        _ if has_no_excess => found.status == Status::Infeasible,
        (Status::Optimal, Status::Optimal) => {
            let value = own.value(&found.weights);
            let largest = found
                .weights
                .iter()
                .fold(1.0, |most, own| own.abs().max(most));
            own.excess(&found.weights) <= 2e-6 * largest
                && (value - optimum).abs() <= room
                && (value - found.objective.unwrap()).abs() <= 0.1 * room
                && found.bound.unwrap() <= optimum + 0.3 * room
        }
        // Without limits on the weights, the CVaR's bound needs prices that are right to the last digits.
        (Status::Optimal, Status::NumericalTrouble)
            if own.cvar.is_some() && found.bound.is_none() =>
        {
            own.case.lower.contains(&-INF) && (own.value(&found.weights) - optimum).abs() <= room
        }
        // Neither a ray of Clarabel's nor its weights at a scale of 0 show that there is a point.
        (Status::Unbounded | Status::Optimal, Status::Infeasible) => {
            let mut flat = own.clone();
            (flat.case.aversion, flat.risk_free, flat.cvar) = (1e3, None, None);
            flat.case
                .returns
                .iter_mut()
                .for_each(|gain| *gain *= f64::from(own.case.target.is_some()));
            flat.by_clarabel().0 == Status::Infeasible
        }
        _ => found.status == status && found.reason.is_some(),
    };
    let (objective, bound, passes) = (found.objective, found.bound, found.iterations);
    (!is_right).then(|| {
        format!(
            "{} {objective:?} {bound:?} after {passes}, Clarabel {status} {optimum}",
            found.status
        )
    })
}

/// `LEVELCUT_SEEDS` asks for a longer run.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("LEVELCUT_SEEDS").map_or(usual, |count| count.parse().unwrap())
}

fn check(goal: Goal) {
    let (mut faults, mut statuses) = (Vec::new(), Vec::new());
    for seed in seeds(160) {
        let mut draws = Draws::new(seed + 1_000_000 * goal as u64);
        let (kind, assets) = (
            KINDS[seed as usize % KINDS.len()],
            draws.0.random_range(2..=40),
        );
        let (own, risk) = draws.mandate(kind, assets, goal);
        let found = own.portfolio(risk).solve(&settings()).unwrap();
        let expected = own.by_clarabel();
        if expected.0 != Status::NumericalTrouble {
            statuses.push(found.status);
            faults.extend(
                fault(&own, &found, expected).map(|fault| format!("{seed} {kind:?}: {fault}")),
            );
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    let unproven = statuses
        .iter()
        .filter(|&&status| status == Status::NumericalTrouble);
    assert!(
        100 * unproven.count() <= seeds(160).count(),
        "too many optima have no proof"
    );
    let optimal = statuses.iter().filter(|&&status| status == Status::Optimal);
    assert!(
        2 * optimal.count() > seeds(160).count(),
        "too few optima were compared"
    );
}

#[test]
fn benchmarks_budgets_impact_and_borrowing_agree_with_clarabel() {
    check(Goal::Plain);
}

#[test]
fn caps_on_the_volatility_agree_with_clarabel() {
    check(Goal::Capped);
}

#[test]
fn highest_sharpe_ratios_agree_with_clarabel() {
    check(Goal::Sharpe);
}

#[test]
fn the_cvar_agrees_with_clarabel() {
    check(Goal::Cvar);
}

#[test]
fn hundreds_of_groups_agree_with_clarabel_by_interior_and_by_newton_steps() {
    let (mut draws, assets, groups) = (Draws::new(5), 600, 300);
    let generated = Portfolio::generate(assets, 5, 5).with_weight_limits(0.0, 1.0);
    let portfolio = (0..groups).fold(generated, |own, group| {
        let members = [(group, 1.0), (group + groups, draws.one(0.5, 1.5))];
        own.with_group(format!("issuer {group}"), members, -INF, 0.01)
    });
    let portfolio = portfolio.with_group("overlap", (0..50).map(|asset| (asset, 1.0)), 0.2, INF);
    let peer = levelcut_blocks::peer::Peer::Clarabel;
    let optimum = levelcut_blocks::peer::solve(portfolio.to_program().unwrap(), peer)
        .unwrap()
        .objective;
    for method in [levelcut_core::Method::Auto, levelcut_core::Method::Newton] {
        let found = portfolio.solve(&settings().with_method(method)).unwrap();
        assert_eq!(found.status, Status::Optimal);
        assert_near(found.objective.unwrap(), optimum, 2e-6 * optimum.abs());
        assert!(found.iterations <= 60, "{method:?} {}", found.iterations);
    }
}

/// Two independent assets of variance 0.04 and 0.01. The least variance is 0.008, at (0.2, 0.8).
fn pair() -> Portfolio<'static> {
    Portfolio::new(
        vec![0.1, 0.04],
        Risk::covariance(&[0.04, 0.0, 0.0, 0.01]).unwrap(),
    )
}

#[test]
fn a_cap_below_the_least_risk_is_infeasible_and_gives_that_risk() {
    let found = pair().with_max_volatility(0.08).solve(&settings()).unwrap();
    assert_eq!(
        (found.status, &found.conflict[..]),
        (Status::Infeasible, &[Limit::Volatility][..])
    );
    assert!(found.reason.unwrap().contains("0.08944"));
}

#[test]
fn the_price_of_a_cap_is_the_slope_of_the_optimum() {
    let solve = |cap: f64| {
        let settings = settings().with_tolerance(1e-9);
        pair()
            .with_risk_aversion(0.5)
            .with_max_volatility(cap)
            .solve(&settings)
            .unwrap()
    };
    let slope = (solve(0.1201).objective.unwrap() - solve(0.1199).objective.unwrap()) / 2e-4;
    assert_near(
        solve(0.12).limits.last().unwrap().price,
        slope,
        1e-3 * slope.abs(),
    );
    assert_eq!(solve(0.5).limits.last().unwrap().price, 0.0);
}

#[test]
fn the_tangency_portfolio_has_its_closed_form() {
    // The weights are proportional to the excess returns over the variances: 2 and 2.
    let found = pair().with_max_sharpe(0.02).solve(&settings()).unwrap();
    assert_near(found.weights[0], 0.5, 1e-3);
    assert_near(
        found.figures.unwrap().sharpe_ratio.unwrap(),
        0.2f64.sqrt(),
        1e-6,
    );
}

#[test]
fn a_sharpe_ratio_without_excess_return_or_without_risk_says_so() {
    let found = pair().with_max_sharpe(0.1).solve(&settings()).unwrap();
    assert_eq!(found.status, Status::Infeasible);
    assert!(
        found
            .reason
            .unwrap()
            .contains("no portfolio has an excess return")
    );
    let cash = Case::long_only(vec![0.1, 0.03], vec![0.04, 0.0, 0.0, 0.0]);
    let risk = Risk::covariance(&cash.covariance).unwrap();
    let found = cash
        .portfolio(risk)
        .with_max_sharpe(0.02)
        .solve(&settings())
        .unwrap();
    assert_eq!(found.status, Status::Unbounded);
    assert!(found.reason.unwrap().contains("without risk"));
}

#[test]
fn unusable_mandates_are_refused_by_name() {
    let returns = [0.01, -0.02, 0.03, f64::NAN];
    for (portfolio, words) in [
        (pair().with_impact(-1.0), "impact"),
        (pair().with_borrow_costs(vec![0.1]), "borrowing cost"),
        (pair().with_benchmark(f64::NAN), "benchmark"),
        (pair().with_budget(INF), "budget"),
        (pair().with_max_volatility(-0.1), "volatility"),
        (pair().with_cvar(95.0, &returns[..2]), "0.95"),
        (pair().with_cvar(0.9, &returns[..]), "period 1"),
        (
            pair().with_cvar(0.9, &returns[..2]).with_max_sharpe(0.0),
            "Sharpe",
        ),
    ] {
        let error = portfolio.solve(&settings()).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}
