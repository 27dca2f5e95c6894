//! What makes a portfolio's data unusable.

use levelcut_core::Error;

use super::labels::label;
use super::{PerAsset, Portfolio};

impl Portfolio<'_> {
    /// Everything but the exposures, whose check would cost a sweep.
    pub(super) fn check(&self) -> Result<(), Error> {
        self.check_assets()
            .and_then(|()| self.check_limits())
            .and_then(|()| self.check_goal())
            .and_then(|()| self.check_rules())
            .map_err(Error::Invalid)?;
        if self.risk.typical_variance().is_finite() {
            return Ok(());
        }
        Err(self.explain(Error::Invalid(
            "the variances are too large to add up".to_owned(),
        )))
    }

    /// Names the exposure that is not finite, if that is behind a failure.
    pub(super) fn explain(&self, error: Error) -> Error {
        let (exposures, width) = (self.risk.exposures(), self.risk.width());
        let is_suspect = matches!(error, Error::Block { .. } | Error::Invalid(_));
        match exposures
            .iter()
            .take_while(|_| is_suspect)
            .position(|exposure| !exposure.is_finite())
        {
            Some(place) => Error::Invalid(format!(
                "the exposure of {} to {} is {}",
                self.asset_label(place / width),
                label("factor", &self.factor_names, place % width),
                exposures[place]
            )),
            None => error,
        }
    }

    fn check_assets(&self) -> Result<(), String> {
        let assets = self.assets();
        if assets == 0 {
            return Err("the portfolio has no assets".to_owned());
        }
        for (kind, names, count) in [
            ("asset", &self.asset_names, assets),
            ("factor", &self.factor_names, self.risk.factor_count()),
        ] {
            if !names.is_empty() && names.len() != count {
                return Err(format!(
                    "there are {} {kind} names for {count} {kind}s",
                    names.len()
                ));
            }
        }
        let label = |asset| self.asset_label(asset);
        let returns = PerAsset::from(self.expected_returns());
        check_series("expected return", &returns, assets, f64::is_finite, label)?;
        check_series(
            "lower limit",
            &self.lower,
            assets,
            |lower| lower < f64::INFINITY,
            label,
        )?;
        check_series(
            "upper limit",
            &self.upper,
            assets,
            |upper| upper > f64::NEG_INFINITY,
            label,
        )?;
        check_series("holding", &self.holdings, assets, f64::is_finite, label)?;
        if let Some(own) = &self.benchmark {
            check_series(
                "benchmark weight",
                &own.weights,
                assets,
                f64::is_finite,
                label,
            )?;
        }
        let costs = [
            ("trade cost", &self.trade_costs),
            ("impact", &self.impacts),
            ("borrowing cost", &self.borrow_costs),
        ];
        let is_cost = |cost| (0.0..f64::INFINITY).contains(&cost);
        (costs.iter()).try_for_each(|(what, own)| check_series(what, own, assets, is_cost, label))
    }

    fn check_goal(&self) -> Result<(), String> {
        if let Some(cap) = self.max_volatility.filter(|cap| !(0.0..).contains(cap)) {
            return Err(format!("the most volatility must be at least 0, not {cap}"));
        }
        match (self.risk_free, &self.tail) {
            (Some(rate), _) if !rate.is_finite() => Err(format!("the risk-free rate cannot be {rate}")),
            (Some(_), Some(_)) => Err(
                "the Sharpe ratio rests on the volatility, so the risk cannot be the CVaR; choose one of them".to_owned(),
            ),
            (_, Some(tail)) => tail.check(self),
            _ => Ok(()),
        }
    }

    fn check_limits(&self) -> Result<(), String> {
        if !(0.0..f64::INFINITY).contains(&self.risk_aversion) {
            return Err(format!(
                "the risk aversion must be finite and at least 0, not {}",
                self.risk_aversion
            ));
        }
        if !self.budget.is_finite() {
            return Err(format!("the budget cannot be {}", self.budget));
        }
        for (index, group) in self.groups.iter().enumerate() {
            let is_unsound =
                |member: &&(usize, f64)| member.0 >= self.assets() || !member.1.is_finite();
            if let Some((asset, coefficient)) = group.members.iter().find(is_unsound) {
                let name = self.limit_name(super::Limit::Group(index));
                return Err(format!(
                    "{name} has asset {asset} of {} with the coefficient {coefficient}",
                    self.assets()
                ));
            }
        }
        if let Some((factor, ..)) = self
            .factor_limits
            .iter()
            .find(|limit| limit.0 >= self.risk.factor_count())
        {
            return Err(format!(
                "there is a limit on factor {factor}, but the risk model has {} factors",
                self.risk.factor_count()
            ));
        }
        match self
            .limits(self.target_return)
            .into_iter()
            .find(|&(_, lower, upper)| !(lower < f64::INFINITY && upper > f64::NEG_INFINITY))
        {
            Some((limit, lower, upper)) => Err(format!(
                "{} cannot be the range [{lower}, {upper}]",
                self.limit_name(limit)
            )),
            None => Ok(()),
        }
    }
}

pub(super) fn check_series(
    what: &str,
    series: &PerAsset<'_>,
    assets: usize,
    is_sound: impl Fn(f64) -> bool,
    label: impl Fn(usize) -> String,
) -> Result<(), String> {
    let numbers = series.numbers();
    if !series.fits(assets) {
        return Err(format!(
            "there are {} {what}s for {assets} assets",
            numbers.len()
        ));
    }
    // Without an early exit the usual case runs on vectors.
    if numbers
        .iter()
        .fold(true, |all, &number| all & is_sound(number))
    {
        return Ok(());
    }
    let asset = numbers
        .iter()
        .take_while(|&&number| is_sound(number))
        .count();
    Err(format!(
        "the {what} of {} cannot be {}",
        label(asset),
        numbers[asset]
    ))
}
