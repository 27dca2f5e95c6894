//! A portfolio as plain data, and its optimum by Clarabel on the full covariance matrix.

use faer::{Col, Mat, Side};
use levelcut_blocks::Program;
use levelcut_blocks::peer::{self, Peer};
use levelcut_core::Status;
use levelcut_models::portfolio::{Allocation, Estimator, Portfolio, Risk};

pub const INF: f64 = f64::INFINITY;

/// Coefficients on all assets, and two limits.
pub type Linear = (Vec<f64>, f64, f64);

#[derive(Clone, Debug, Default)]
pub struct Case {
    pub returns: Vec<f64>,
    pub covariance: Vec<f64>,
    pub aversion: f64,
    pub target: Option<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub holdings: Vec<f64>,
    pub costs: Vec<f64>,
    pub groups: Vec<Linear>,
    pub factor_limits: Vec<(usize, Linear)>,
    pub turnover: Option<f64>,
    pub leverage: Option<f64>,
}

pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, room: f64) {
    assert!(
        (found - expected).abs() <= room,
        "found {found:e}, expected {expected:e} ± {room:e}"
    );
}

impl Case {
    pub fn long_only(returns: Vec<f64>, covariance: Vec<f64>) -> Self {
        let zeros = vec![0.0; returns.len()];
        let (lower, holdings, costs, upper) = (
            zeros.clone(),
            zeros.clone(),
            zeros,
            vec![1.0; returns.len()],
        );
        Self {
            returns,
            covariance,
            aversion: 1.0,
            lower,
            upper,
            holdings,
            costs,
            ..Self::default()
        }
    }

    /// The estimators as their definitions give them, on full matrices.
    pub fn from_returns(returns: &[Vec<f64>], estimator: Estimator, scale: f64) -> Self {
        let (periods, assets) = (returns.len() as f64, returns[0].len());
        let means: Vec<f64> = (0..assets)
            .map(|asset| returns.iter().map(|period| period[asset]).sum::<f64>() / periods)
            .collect();
        let centred = |period: &[f64]| Col::from_fn(assets, |asset| period[asset] - means[asset]);
        let products: Vec<Mat<f64>> = returns
            .iter()
            .map(|period| centred(period) * centred(period).transpose())
            .collect();
        let sample = products
            .iter()
            .fold(Mat::zeros(assets, assets), |sum, product| sum + product)
            / periods;
        let estimate = match estimator {
            Estimator::LedoitWolf => {
                let target = Mat::<f64>::identity(assets, assets)
                    * (sample.diagonal().column_vector().sum() / assets as f64);
                let error = products
                    .iter()
                    .map(|product| (product - &sample).squared_norm_l2())
                    .sum::<f64>()
                    / (periods * periods);
                let intensity = (error / (&sample - &target).squared_norm_l2()).min(1.0);
                sample * (1.0 - intensity) + target * intensity
            }
            Estimator::Pca(factors) => {
                // The reference shares no code with the library, and its last digits do not matter.
                #[allow(clippy::disallowed_methods)]
                let eigen = sample.self_adjoint_eigen(Side::Lower).unwrap();
                let axes = eigen.U().get(.., assets - factors..);
                let mut estimate = axes * axes.transpose() * &sample;
                estimate.diagonal_mut().copy_from(sample.diagonal());
                estimate
            }
            _ => sample,
        };
        let entry = |place: usize| {
            scale * periods / (periods - 1.0) * estimate[(place / assets, place % assets)]
        };
        Self::long_only(
            means.iter().map(|mean| scale * mean).collect(),
            (0..assets * assets).map(entry).collect(),
        )
    }

    pub fn portfolio<'a>(&'a self, risk: Risk<'a>) -> Portfolio<'a> {
        let mut portfolio = Portfolio::new(&self.returns, risk)
            .with_risk_aversion(self.aversion)
            .with_weight_limits(&self.lower, &self.upper)
            .with_holdings(&self.holdings)
            .with_trade_costs(&self.costs);
        for (index, (coefficients, lower, upper)) in self.groups.iter().enumerate() {
            let members = coefficients
                .iter()
                .copied()
                .enumerate()
                .filter(|member| member.1 != 0.0);
            portfolio = portfolio.with_group(format!("g{index}"), members, *lower, *upper);
        }
        for (factor, (_, lower, upper)) in &self.factor_limits {
            portfolio = portfolio.with_factor_limit(*factor, *lower, *upper);
        }
        portfolio = self
            .target
            .into_iter()
            .fold(portfolio, Portfolio::with_target_return);
        portfolio = self
            .turnover
            .into_iter()
            .fold(portfolio, Portfolio::with_max_turnover);
        self.leverage
            .into_iter()
            .fold(portfolio, Portfolio::with_max_leverage)
    }

    /// The weights of the risk and of the return.
    pub fn goal(&self) -> (f64, f64) {
        self.target.map_or((self.aversion, 1.0), |_| (1.0, 0.0))
    }

    /// The budget comes first.
    pub fn linear_limits(&self) -> Vec<Linear> {
        let mut limits = vec![(vec![1.0; self.returns.len()], 1.0, 1.0)];
        limits.extend(
            self.target
                .map(|target| (self.returns.clone(), target, INF)),
        );
        limits.extend(
            self.groups
                .iter()
                .chain(self.factor_limits.iter().map(|limit| &limit.1))
                .cloned(),
        );
        limits
    }

    pub fn variance(&self, weights: &[f64]) -> f64 {
        self.covariance
            .chunks(weights.len())
            .zip(weights)
            .map(|(row, weight)| weight * dot(row, weights))
            .sum()
    }

    fn trades(&self, weights: &[f64]) -> Vec<f64> {
        weights
            .iter()
            .zip(&self.holdings)
            .map(|(weight, held)| (weight - held).abs())
            .collect()
    }

    pub fn value(&self, weights: &[f64]) -> f64 {
        let (risk, gain) = self.goal();
        0.5 * risk * self.variance(weights) - gain * dot(&self.returns, weights)
            + dot(&self.costs, &self.trades(weights))
    }

    /// The largest excess over a limit on more than one asset. Those on one hold exactly.
    pub fn excess(&self, weights: &[f64]) -> f64 {
        (weights.iter().sum::<f64>() - 1.0)
            .abs()
            .max(self.excess_beside_budget(weights))
    }

    pub fn excess_beside_budget(&self, weights: &[f64]) -> f64 {
        assert!(
            (0..weights.len())
                .all(|asset| (self.lower[asset]..=self.upper[asset]).contains(&weights[asset]))
        );
        let linear = self
            .linear_limits()
            .into_iter()
            .skip(1)
            .map(|(row, lower, upper)| {
                (lower - dot(&row, weights)).max(dot(&row, weights) - upper)
            });
        let turnover = self
            .turnover
            .map(|most| self.trades(weights).iter().sum::<f64>() - most);
        let leverage = self
            .leverage
            .map(|most| weights.iter().map(|weight| weight.abs()).sum::<f64>() - most);
        linear.chain(turnover).chain(leverage).fold(0.0, f64::max)
    }

    /// Adds the model with its cost times `scale`. Returns the columns of weights and of trades.
    pub fn add_to(&self, program: &mut Program, scale: f64) -> (Vec<usize>, Vec<usize>) {
        let (assets, (risk, gain)) = (0..self.returns.len(), self.goal());
        let weight = |asset: usize| {
            program.add_column(
                -scale * gain * self.returns[asset],
                self.lower[asset],
                self.upper[asset],
            )
        };
        let weights: Vec<usize> = assets.clone().map(weight).collect();
        for (place, entry) in self.covariance.iter().enumerate() {
            program.add_quadratic(
                weights[place / assets.len()],
                weights[place % assets.len()],
                0.5 * scale * risk * entry,
            );
        }
        for (row, lower, upper) in self.linear_limits() {
            program.add_row(lower, upper, weights.iter().copied().zip(row));
        }
        let mut distances = |from: &[f64], costs: &[f64], most: Option<f64>| {
            let columns: Vec<usize> = costs
                .iter()
                .map(|cost| program.add_column(scale * cost, 0.0, INF))
                .collect();
            for asset in assets.clone() {
                program.add_row(
                    -from[asset],
                    INF,
                    [(columns[asset], 1.0), (weights[asset], -1.0)],
                );
                program.add_row(
                    from[asset],
                    INF,
                    [(columns[asset], 1.0), (weights[asset], 1.0)],
                );
            }
            most.map(|most| {
                program.add_row(-INF, most, columns.iter().map(|&column| (column, 1.0)))
            });
            columns
        };
        let zeros = vec![0.0; assets.len()];
        self.leverage
            .map(|most| distances(&zeros, &zeros, Some(most)));
        let trades = distances(&self.holdings, &self.costs, self.turnover);
        (weights, trades)
    }

    pub fn by_clarabel(&self) -> (Status, f64) {
        // Clarabel's tolerances are absolute for small objectives.
        const SCALE: f64 = 1e3;
        let mut program = Program::new();
        self.add_to(&mut program, SCALE);
        let outcome = peer::solve(program, Peer::Clarabel).unwrap();
        (outcome.status, outcome.objective / SCALE)
    }

    /// Returns false if Clarabel has no answer to compare with.
    #[track_caller]
    pub fn assert_solved(&self, allocation: &Allocation, name: &str) -> bool {
        let (status, optimum) = self.by_clarabel();
        if status == Status::NumericalTrouble {
            return false;
        }
        let summary = (
            allocation.objective,
            allocation.bound,
            allocation.violation,
            allocation.iterations,
        );
        assert_eq!(
            allocation.status, status,
            "{name}: {summary:?}, Clarabel {optimum}"
        );
        if status == Status::Optimal {
            let (weights, room) = (&allocation.weights, 2e-6 * optimum.abs() + 1e-10);
            let largest = weights
                .iter()
                .fold(1.0, |most, weight| weight.abs().max(most));
            assert!(
                self.excess(weights) <= 2e-6 * largest,
                "{name}: {}",
                self.excess(weights)
            );
            assert_near(weights.iter().sum(), 1.0, 1e-8);
            assert_near(
                allocation.objective.unwrap(),
                self.value(weights),
                0.01 * room,
            );
            assert!(
                (self.value(weights) - optimum).abs() <= room,
                "{name}: {summary:?}, Clarabel {optimum}"
            );
            assert!(
                allocation.bound.unwrap() <= optimum + 0.1 * room + 1e-10,
                "{name}: {summary:?}, Clarabel {optimum}"
            );
        } else {
            assert!(allocation.reason.is_some());
        }
        true
    }
}
