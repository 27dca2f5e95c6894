//! Seeded models with every feature, in every combination.

use levelcut_core::{Method, Settings, Status};
use levelcut_models::portfolio::Risk;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::reference::{Case, INF, dot};

/// The kinds of covariance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Factors,
    SingularFactors,
    /// A third of the assets have no specific variance.
    SomeSpecific,
    NoSpecific,
    Full,
    /// As from fewer dates than assets.
    SingularFull,
}

pub struct Draws(pub ChaCha8Rng);

impl Draws {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn some(&mut self, count: usize, low: f64, high: f64) -> Vec<f64> {
        (0..count).map(|_| self.one(low, high)).collect()
    }

    pub fn one(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    pub fn chance(&mut self, chance: f64) -> bool {
        self.0.random_bool(chance)
    }

    /// A long-only model, with the exposures if it is a factor model.
    pub fn market(&mut self, kind: Kind, assets: usize) -> (Case, Risk<'static>, Vec<Vec<f64>>) {
        let factors = self.0.random_range(1..12);
        let rank = if kind == Kind::SingularFactors {
            factors / 2
        } else {
            factors
        };
        let exposures: Vec<Vec<f64>> = (0..assets).map(|_| self.some(factors, -1.0, 1.5)).collect();
        let root: Vec<Vec<f64>> = (0..factors).map(|_| self.some(rank, -0.05, 0.05)).collect();
        let factor_covariance: Vec<Vec<f64>> = root
            .iter()
            .map(|a| root.iter().map(|b| dot(a, b)).collect())
            .collect();
        let mut specific = self.some(assets, 0.01, 0.2);
        match kind {
            Kind::SomeSpecific => specific
                .iter_mut()
                .step_by(3)
                .for_each(|variance| *variance = 0.0),
            Kind::NoSpecific | Kind::SingularFull => specific.fill(0.0),
            _ => {}
        }
        let mut covariance = Vec::new();
        for (row, own) in exposures.iter().enumerate() {
            let product: Vec<f64> = factor_covariance
                .iter()
                .map(|column| dot(own, column))
                .collect();
            covariance.extend(exposures.iter().map(|other| dot(&product, other)));
            covariance[row * assets + row] += specific[row];
        }
        let (risk, exposures) = match kind {
            Kind::Full | Kind::SingularFull => (Risk::covariance(&covariance), Vec::new()),
            _ => (
                Risk::factors(exposures.concat(), &factor_covariance.concat(), specific),
                exposures,
            ),
        };
        (
            Case::long_only(self.some(assets, -0.02, 0.15), covariance),
            risk.unwrap(),
            exposures,
        )
    }

    pub fn case(&mut self, kind: Kind, assets: usize) -> (Case, Risk<'static>) {
        let (mut case, risk, exposures) = self.market(kind, assets);
        let even = 1.0 / assets as f64;
        case.aversion = if self.chance(0.05) {
            0.0
        } else {
            10f64.powf(self.one(-1.0, 3.0))
        };
        match self.0.random_range(0..5) {
            0 => {}
            1 => case.upper = self.some(assets, 0.8 * even, 6.0 * even),
            2 => {
                (case.lower, case.upper) = (
                    self.some(assets, -4.0 * even, 0.5 * even),
                    self.some(assets, even, 8.0 * even),
                )
            }
            3 => (case.lower, case.upper) = (vec![-INF; assets], vec![INF; assets]),
            _ => {
                (
                    case.lower[..assets / 2].fill(-INF),
                    case.upper[assets / 3..].fill(INF),
                )
                    .0
            }
        }
        if self.chance(0.6) {
            case.holdings = self.some(assets, -0.3 * even, 2.3 * even);
            case.costs = self
                .some(assets, -0.002, 0.01)
                .iter()
                .map(|cost| cost.max(0.0))
                .collect();
            case.turnover = self.chance(0.5).then(|| self.one(0.1, 1.2));
        }
        case.leverage = self.chance(0.35).then(|| self.one(0.95, 2.5));
        case.target = self.chance(0.3).then(|| self.one(0.03, 0.15));
        let sectors = if self.chance(0.5) {
            self.0.random_range(2..6)
        } else {
            0
        };
        for sector in 0..sectors {
            let members = (0..assets)
                .map(|asset| f64::from(asset % sectors == sector))
                .collect();
            let (lower, upper) = self.range(1.0 / sectors as f64, 0.15);
            case.groups.push((members, lower, upper));
        }
        for factor in 0..risk.factor_count() {
            if self.chance(0.15) {
                let (lower, upper) = self.range(0.25, 0.3);
                case.factor_limits.push((
                    factor,
                    (
                        exposures.iter().map(|own| own[factor]).collect(),
                        lower,
                        upper,
                    ),
                ));
            }
        }
        (case, risk)
    }

    fn range(&mut self, middle: f64, width: f64) -> (f64, f64) {
        let lower = middle + self.one(-width, 0.2 * width);
        match self.0.random_range(0..8) {
            0 => (lower, lower),
            1 | 2 => (lower, INF),
            3 | 4 => (-INF, lower + width),
            _ => (lower, lower + width),
        }
    }
}

/// Returns the statuses, and the mean number of passes to an optimum.
fn check(
    kind: Kind,
    seeds: std::ops::Range<u64>,
    most_assets: usize,
    settings: &Settings,
) -> (Vec<Status>, usize) {
    let (mut statuses, mut passes) = (Vec::new(), Vec::new());
    for seed in seeds.clone() {
        let mut draws = Draws::new(seed);
        let assets = draws.0.random_range(1..=most_assets);
        let (case, risk) = draws.case(kind, assets);
        let allocation = case
            .portfolio(risk)
            .solve(&settings.clone().with_threads(1))
            .unwrap();
        if case.assert_solved(&allocation, &format!("{kind:?} {seed}")) {
            statuses.push(allocation.status);
            passes.extend((allocation.status == Status::Optimal).then_some(allocation.iterations));
        }
    }
    assert!(
        10 * statuses.len() >= 9 * seeds.count(),
        "Clarabel failed too often"
    );
    (statuses, passes.iter().sum::<usize>() / passes.len())
}

#[test]
fn factor_models_agree_with_clarabel() {
    for (kind, seeds) in [(Kind::Factors, 0..150), (Kind::SingularFactors, 1000..1100)] {
        let (statuses, passes) = check(kind, seeds, 60, &Settings::default());
        assert!(statuses.contains(&Status::Infeasible));
        assert!(passes <= 30, "{passes}");
    }
}

#[test]
fn models_without_specific_variance_agree_with_clarabel() {
    for (kind, seeds) in [
        (Kind::SomeSpecific, 2000..2100),
        (Kind::NoSpecific, 3000..3150),
    ] {
        let (statuses, passes) = check(kind, seeds, 60, &Settings::default());
        assert!(statuses.contains(&Status::Unbounded));
        assert!(passes <= 80, "{passes}");
    }
}

#[test]
fn full_matrices_agree_with_clarabel() {
    for (kind, seeds) in [(Kind::Full, 4000..4100), (Kind::SingularFull, 5000..5100)] {
        let (_, passes) = check(kind, seeds, 60, &Settings::default());
        assert!(passes <= 80, "{passes}");
    }
}

#[test]
fn conflicts_that_newton_steps_cannot_prove_are_searched_for() {
    let settings = Settings::default().with_threads(1).with_max_iterations(200);
    for (kind, seed) in [
        (Kind::Factors, 12059),
        (Kind::Factors, 12384),
        (Kind::SingularFactors, 13472),
        (Kind::NoSpecific, 15111),
    ] {
        let mut draws = Draws::new(seed);
        let assets = draws.0.random_range(1..=50);
        let (case, risk) = draws.case(kind, assets);
        let allocation = case.portfolio(risk).solve(&settings).unwrap();
        assert!(case.assert_solved(&allocation, &seed.to_string()));
        assert_eq!(allocation.status, Status::Infeasible);
    }
}

#[test]
fn steps_on_cuts_reach_the_same_optima() {
    check(
        Kind::Factors,
        6000..6020,
        20,
        &Settings::default().with_method(Method::Level),
    );
    check(
        Kind::NoSpecific,
        7000..7020,
        20,
        &Settings::default().with_method(Method::Proximal),
    );
}
