//! Trading rules and tax lots against brute force: every choice of what each asset does, by Clarabel.

use levelcut_core::Status;
use levelcut_models::portfolio::{Allocation, Portfolio, Risk, TaxLot};
use rand::Rng;

use crate::conic::Mandate;
use crate::mandates::{Goal, KINDS, seeds, settings};
use crate::random::{Draws, Kind};
use crate::reference::{INF, assert_near};

const PRICE: f64 = 50.0;

struct Rules {
    min_trade: f64,
    min_holding: f64,
    fee: f64,
    most: usize,
    /// For each asset the shares, basis and tax rate of its lots.
    lots: Vec<Vec<[f64; 3]>>,
}

impl Rules {
    fn draw(draws: &mut Draws, holdings: &[f64]) -> Self {
        let mut size = |most: f64| f64::from(draws.chance(0.5)) * draws.one(0.0, most);
        let (min_trade, min_holding, fee) = (size(0.2), size(0.25), size(0.005));
        let most = holdings.len() + 1 - draws.0.random_range(0..4);
        let has_lots = draws.chance(0.5);
        let lots = |&holding: &f64| {
            let count = if has_lots && holding > 0.0 {
                draws.0.random_range(0..4)
            } else {
                0
            };
            (0..count)
                .map(|_| {
                    [
                        draws.one(1.0, 9.0),
                        draws.one(20.0, 70.0),
                        draws.one(0.1, 0.4),
                    ]
                })
                .collect()
        };
        let lots = holdings.iter().map(lots).collect();
        Self {
            min_trade,
            min_holding,
            fee,
            most,
            lots,
        }
    }

    fn add_to<'a>(&self, portfolio: Portfolio<'a>) -> Portfolio<'a> {
        let lots = self.lots.iter().enumerate().flat_map(|(asset, lots)| {
            (lots.iter())
                .map(move |&[shares, basis, rate]| TaxLot::new(asset, shares, basis, PRICE, rate))
        });
        let portfolio = (portfolio
            .with_min_trade(self.min_trade)
            .with_min_holding(self.min_holding))
        .with_fixed_costs(self.fee)
        .with_tax_lots(lots);
        match self.most <= self.lots.len() || !portfolio.has_rules() {
            true => portfolio.with_max_assets(self.most),
            false => portfolio,
        }
    }

    /// The least tax on a sale, by the dual of the linear program that chooses the lots: each lot's
    /// rate gives a line `(slope, constant)` in the new weight, and the largest is the tax.
    fn tax_lines(&self, asset: usize, holding: f64) -> Vec<(f64, f64)> {
        let shares: f64 = self.lots[asset].iter().map(|lot| lot[0]).sum();
        let lot = |lot: &[f64; 3]| (holding * lot[0] / shares, lot[2] * (PRICE - lot[1]) / PRICE);
        let lots = Vec::from_iter(self.lots[asset].iter().map(lot));
        let line = |&(_, rate): &(f64, f64)| {
            let saved: f64 = lots.iter().map(|lot| lot.0 * (rate - lot.1).max(0.0)).sum();
            (-rate, rate * holding - saved)
        };
        lots.iter().map(line).collect()
    }

    fn tax(&self, asset: usize, holding: f64, weight: f64) -> f64 {
        let lines = self.tax_lines(asset, holding).into_iter();
        let taxes = lines.map(|line| line.0 * weight.min(holding).max(0.0) + line.1);
        taxes.reduce(f64::max).unwrap_or(0.0)
    }

    /// The value of weights, which must keep the rules exactly.
    fn value(&self, own: &Mandate, weights: &[f64]) -> f64 {
        assert!(weights.iter().filter(|&&weight| weight != 0.0).count() <= self.most);
        let cost = |(asset, (&weight, &holding)): (usize, (&f64, &f64))| {
            assert!(weight == holding || (weight - holding).abs() >= self.min_trade);
            assert!(weight == 0.0 || weight.abs() >= self.min_holding);
            self.fee * f64::from(weight != holding) + self.tax(asset, holding, weight)
        };
        own.value(weights)
            + weights
                .iter()
                .zip(&own.case.holdings)
                .enumerate()
                .map(cost)
                .sum::<f64>()
    }

    /// Every range of one asset's weight in which it trades one way and is held one way.
    fn ranges(&self, own: &Mandate, asset: usize) -> Vec<(f64, f64)> {
        let ways = |at: f64, gap: f64| [(-INF, at - gap), (at, at), (at + gap, INF)];
        let (case, mut ranges) = (&own.case, Vec::new());
        for trade in ways(case.holdings[asset], self.min_trade) {
            for size in ways(0.0, self.min_holding) {
                let lower = trade.0.max(size.0).max(case.lower[asset]);
                let upper = trade.1.min(size.1).min(case.upper[asset]);
                ranges.extend(
                    (lower <= upper && !ranges.contains(&(lower, upper))).then_some((lower, upper)),
                );
            }
        }
        ranges
    }

    /// The optimum, +∞ if there is no point, or `None` if Clarabel fails on some choice.
    fn brute_force(&self, own: &Mandate) -> Option<f64> {
        let ranges = Vec::from_iter((0..self.lots.len()).map(|asset| self.ranges(own, asset)));
        let mut best = INF;
        for mut code in 0..ranges.iter().map(Vec::len).product() {
            let (mut choice, mut constant, mut held) = (own.clone(), 0.0, 0);
            for (asset, ranges) in ranges.iter().enumerate() {
                let ((lower, upper), holding) =
                    (ranges[code % ranges.len()], own.case.holdings[asset]);
                code /= ranges.len();
                (choice.case.lower[asset], choice.case.upper[asset]) = (lower, upper);
                held += usize::from((lower, upper) != (0.0, 0.0));
                constant += self.fee * f64::from((lower, upper) != (holding, holding));
                match lower >= 0.0 && upper <= holding {
                    true => choice.tax[asset] = self.tax_lines(asset, holding),
                    false => constant += self.tax(asset, holding, upper),
                }
            }
            let [least, most] =
                [&choice.case.lower, &choice.case.upper].map(|ends| ends.iter().sum::<f64>());
            if held <= self.most && (least..=most).contains(&own.budget) {
                match choice.by_clarabel() {
                    (Status::Optimal, value) => best = best.min(value + constant),
                    (Status::Infeasible, _) => {}
                    _ => return None,
                }
            }
        }
        Some(best)
    }
}

#[test]
fn small_models_agree_with_brute_force() {
    let (mut faults, mut compared) = (Vec::new(), 0);
    for seed in seeds(100) {
        let mut draws = Draws::new(9_000_000 + seed);
        let (kind, assets) = (
            KINDS[seed as usize % KINDS.len()],
            draws.0.random_range(3..=4),
        );
        let goal = if seed % 5 == 0 {
            Goal::Capped
        } else {
            Goal::Plain
        };
        let (mut own, risk) = draws.mandate(kind, assets, goal);
        if kind != Kind::Factors || own.case.aversion == 0.0 {
            own.case
                .lower
                .iter_mut()
                .for_each(|lower| *lower = lower.max(-2.0));
        }
        let rules = Rules::draw(&mut draws, &own.case.holdings);
        let Some(best) = rules.brute_force(&own) else {
            continue;
        };
        let found = rules
            .add_to(own.portfolio(risk))
            .with_integer_gap(1e-5)
            .solve(&settings())
            .unwrap();
        let room = 2e-6 * best.abs() + 1e-8;
        let is_right = match found.integer {
            None => best == INF && found.status == Status::Infeasible && found.reason.is_some(),
            Some(integer) => {
                compared += 1;
                let value = rules.value(&own, &found.weights);
                let largest = found
                    .weights
                    .iter()
                    .fold(1.0, |most, own| own.abs().max(most));
                found.status == Status::Optimal
                    && own.excess(&found.weights) <= 2e-6 * largest
                    && (value - integer.objective).abs() <= 0.01 * room
                    && (value - best).abs() <= 6.0 * room
                    && integer.bound.unwrap() <= best + 0.3 * room
                    && found.bound.unwrap() <= best + 0.3 * room
            }
        };
        if !is_right {
            let Allocation {
                status,
                gap,
                integer,
                ..
            } = found;
            faults.push(format!(
                "{seed} {kind:?}: {status} {gap:?} {integer:?}, brute force {best}"
            ));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!(
        3 * compared > seeds(100).count(),
        "too few optima were compared"
    );
}

#[test]
fn a_sale_takes_the_lots_of_least_tax() {
    let lots = [(10.0, 20.0), (10.0, 60.0), (20.0, 45.0)]
        .map(|(shares, basis)| TaxLot::new(0, shares, basis, PRICE, 0.25));
    let found = Portfolio::new(
        vec![0.2, 0.05],
        Risk::covariance(&[0.04, 0.0, 0.0, 0.04]).unwrap(),
    )
    .with_holdings(vec![0.8, 0.2])
    .with_weight_limits(0.0, vec![0.5, 1.0])
    .with_tax_lots(lots)
    .solve(&settings())
    .unwrap();
    // 0.3 of the 0.8 is 15 of the 40 shares: the ten with a loss, and five with a small gain.
    let [loss, gain] = found.lot_sales[..] else {
        panic!("{:?}", found.lot_sales)
    };
    assert_eq!((loss.lot, gain.lot), (1, 2));
    assert_near(loss.shares + 10.0 * gain.shares, 60.0, 1e-6);
    assert_near(
        found.figures.unwrap().tax,
        0.25 * (0.2 * -0.2 + 0.1 * 0.1),
        1e-9,
    );
}

#[test]
fn large_models_come_close_to_their_hull_on_any_number_of_threads() {
    let portfolio = Portfolio::generate(400, 10, 3)
        .with_min_holding(1e-2)
        .with_fixed_costs(2e-6)
        .with_max_assets(60);
    let [one, two] =
        [1, 2].map(|threads| portfolio.solve(&settings().with_threads(threads)).unwrap());
    assert_eq!(one.status, Status::Optimal);
    assert!(
        one.integer.unwrap().gap.unwrap() <= 1e-3,
        "{:?}",
        one.integer
    );
    assert_eq!((&one.weights, one.integer), (&two.weights, two.integer));
}

#[test]
fn rules_that_cannot_hold_or_cannot_be_used_say_so() {
    let market = || Portfolio::generate(30, 2, 1);
    for (portfolio, words) in [
        (
            market().with_max_assets(2),
            "not together with the trading rules",
        ),
        (
            market().with_min_holding(0.5).with_weight_limits(0.01, 0.3),
            "no weight of asset 0",
        ),
    ] {
        let found = portfolio.solve(&settings()).unwrap();
        assert_eq!((found.status, found.weights.len()), (Status::Infeasible, 0));
        assert!(found.reason.unwrap().contains(words));
    }
    for (portfolio, words) in [
        (market().with_min_trade(-0.1), "minimum trade"),
        (market().with_max_assets(9).with_max_sharpe(0.0), "Sharpe"),
        (
            market().with_tax_lots([TaxLot::new(0, 1.0, 1.0, 1.0, 24.0)]),
            "tax rate",
        ),
        (
            market()
                .with_holdings(0.0)
                .with_tax_lots([TaxLot::new(3, 1.0, 1.0, 1.0, 0.2)]),
            "no positive holding",
        ),
    ] {
        let error = portfolio.solve(&settings()).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}
