//! Expected returns and risk, estimated from past returns.

use std::fmt;
use std::str::FromStr;

use faer::{Mat, MatRef};
use levelcut_core::Error;

use super::dense::Spectrum;
use super::labels::label;
use super::root::by_rows;
use super::{Portfolio, Risk, pairwise};

/// A singular value below this share of the largest is zero but for rounding.
const ZERO: f64 = 1e-12;

/// How a covariance is estimated from returns. It parses from `sample`, `ledoit-wolf` and `pca:K`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Estimator {
    /// The sample covariance, with the divisor n − 1.
    #[default]
    Sample,
    /// The sample covariance, shrunk towards a multiple of the identity by the intensity of
    /// Ledoit and Wolf (2004).
    LedoitWolf,
    /// So many principal components as factors. The rest of each sample variance is specific.
    Pca(usize),
}

/// What becomes of the dates on which some asset of a file has no price or return.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Gaps {
    /// They are dropped for all assets.
    #[default]
    Drop,
    /// Each mean and each covariance comes from all the dates that its assets have.
    Pairwise,
}

impl FromStr for Estimator {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let text = text.to_ascii_lowercase();
        match (text.as_str(), text.strip_prefix("pca:").map(str::parse)) {
            ("sample", _) => Ok(Self::Sample),
            ("ledoit-wolf", _) => Ok(Self::LedoitWolf),
            (_, Some(Ok(factors @ 1..))) => Ok(Self::Pca(factors)),
            _ => Err(Error::Invalid(
                "a risk model is sample, ledoit-wolf or pca:K, with K at least 1".to_owned(),
            )),
        }
    }
}

impl fmt::Display for Estimator {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sample => formatter.write_str("sample"),
            Self::LedoitWolf => formatter.write_str("ledoit-wolf"),
            Self::Pca(factors) => write!(formatter, "pca:{factors}"),
        }
    }
}

impl Portfolio<'_> {
    /// A long-only portfolio from past `returns`, which hold the assets of each period in turn.
    /// Their mean and covariance are multiplied by `periods_per_year`.
    ///
    /// NaN is a missing return, and is treated as by [`Gaps::Pairwise`], with a [`Risk::warning`].
    pub fn from_returns(
        returns: &[f64],
        assets: usize,
        estimator: Estimator,
        periods_per_year: f64,
    ) -> Result<Self, Error> {
        Self::from_named_returns(returns, assets, estimator, periods_per_year, &[])
    }

    pub(super) fn from_named_returns(
        returns: &[f64],
        assets: usize,
        estimator: Estimator,
        periods_per_year: f64,
        names: &[String],
    ) -> Result<Self, Error> {
        let label = |asset: usize| label("asset", names, asset);
        let invalid = |text: String| Err(Error::Invalid(text));
        let periods = returns.len().checked_div(assets).unwrap_or(0);
        if periods < 2 || periods * assets != returns.len() {
            return invalid(format!(
                "{} returns are not two or more periods of {assets} assets",
                returns.len()
            ));
        }
        if !(periods_per_year > 0.0 && periods_per_year.is_finite()) {
            return invalid(
                "the number of periods in a year must be positive and finite".to_owned(),
            );
        }
        if let Some(place) = returns.iter().position(|value| value.powi(4).is_infinite()) {
            return invalid(format!(
                "{} has the return {:e} in period {}",
                label(place % assets),
                returns[place],
                place / assets
            ));
        }
        let returns = MatRef::from_row_major_slice(returns, periods, assets);
        let mut means: Vec<f64> = returns
            .col_iter()
            .map(|column| column.sum() / periods as f64)
            .collect();
        let risk = if means.iter().any(|mean| mean.is_nan()) {
            for (asset, mean) in means.iter_mut().enumerate() {
                let known = || returns.col(asset).iter().filter(|value| !value.is_nan());
                let count = known().count();
                if count < 2 {
                    let asset = label(asset);
                    return invalid(format!(
                        "a variance needs 2 returns, but {asset} has {count}"
                    ));
                }
                *mean = known().sum::<f64>() / count as f64;
            }
            let found = pairwise::estimate(returns, &means, periods_per_year, &label)
                .map_err(Error::Invalid)?;
            let error = found.sampling_error;
            estimate(found.root.as_ref(), periods, estimator, &|_| error)?
                .with_warning(found.warning)
        } else {
            let scale = (periods_per_year / (periods - 1) as f64).sqrt();
            let centred = Mat::from_fn(periods, assets, |period, asset| {
                scale * (returns[(period, asset)] - means[asset])
            });
            let error = |squares: f64| {
                let fourths = centred
                    .row_iter()
                    .map(|period| period.squared_norm_l2().powi(2));
                fourths.sum::<f64>() - squares / periods as f64
            };
            estimate(centred.as_ref(), periods, estimator, &error)?
        };
        let names = (1..=risk.factor_count()).map(|factor| format!("PC{factor}"));
        let expected: Vec<f64> = means.iter().map(|mean| periods_per_year * mean).collect();
        Ok(Self::new(expected, risk).with_factor_names(names.collect::<Vec<_>>()))
    }
}

/// The sample covariance of so many `periods` is `rootᵀ·root`. It is not formed here, as assets may
/// outnumber periods. `sampling_error` takes the sum of its squared entries, and returns the sum of
/// their sampling variances.
fn estimate(
    root: MatRef<'_, f64>,
    periods: usize,
    estimator: Estimator,
    sampling_error: &dyn Fn(f64) -> f64,
) -> Result<Risk<'static>, Error> {
    let assets = root.ncols();
    let svd = Spectrum::singular(root).ok_or_else(|| {
        Error::Invalid("the returns have no principal components that could be found".to_owned())
    })?;
    let (deviations, axes) = (&svd.values, svd.vectors.as_ref());
    let rank = deviations
        .iter()
        .take_while(|&&deviation| deviation > ZERO * deviations[0])
        .count();
    let variances: Vec<f64> = (0..rank).map(|axis| deviations[axis].powi(2)).collect();
    let intensity = match estimator {
        Estimator::Sample => 0.0,
        Estimator::LedoitWolf => ledoit_wolf(assets, &variances, sampling_error),
        Estimator::Pca(factors) if factors > assets.min(periods - 1) => {
            let most = assets.min(periods - 1);
            return Err(Error::Invalid(format!(
                "{periods} returns of {assets} assets have at most {most} principal components, not {factors}"
            )));
        }
        Estimator::Pca(factors) => return principal(axes, &variances, factors),
    };
    let shrunk = intensity * variances.iter().sum::<f64>() / assets as f64;
    // What all axes have in common is specific variance, which keeps the assets' answers smooth.
    let common = if rank == assets {
        variances[rank - 1]
    } else {
        0.0
    };
    let entry = |asset: usize, axis: usize| {
        axes[(asset, axis)] * ((1.0 - intensity) * (variances[axis] - common)).sqrt()
    };
    let columns = Mat::from_fn(assets, rank.min(assets - 1), entry);
    Ok(Risk::of_root(
        columns.as_ref(),
        vec![shrunk + (1.0 - intensity) * common; assets],
    ))
}

fn principal(
    axes: MatRef<'_, f64>,
    variances: &[f64],
    factors: usize,
) -> Result<Risk<'static>, Error> {
    // An axis has no sign of its own; this one makes the first component the market's.
    let signs: Vec<f64> = (0..factors)
        .map(|factor| axes.col(factor).sum().signum())
        .collect();
    let exposures = Mat::from_fn(axes.nrows(), factors, |asset, factor| {
        signs[factor] * axes[(asset, factor)]
    });
    let mut covariance = vec![0.0; factors * factors];
    covariance
        .iter_mut()
        .step_by(factors + 1)
        .zip(variances)
        .for_each(|(entry, variance)| *entry = *variance);
    let rest = |asset: usize| {
        (factors..variances.len()).fold(0.0, |sum, axis| {
            sum + variances[axis] * axes[(asset, axis)].powi(2)
        })
    };
    let specific: Vec<f64> = (0..axes.nrows()).map(rest).collect();
    Risk::factors(by_rows(exposures.as_ref()), &covariance, specific)
}

/// The sampling error of the covariance over its distance from the target, at most 1.
fn ledoit_wolf(assets: usize, variances: &[f64], sampling_error: &dyn Fn(f64) -> f64) -> f64 {
    let squares: f64 = variances.iter().map(|variance| variance * variance).sum();
    let distance = squares - variances.iter().sum::<f64>().powi(2) / assets as f64;
    if distance > 0.0 {
        (sampling_error(squares) / distance).clamp(0.0, 1.0)
    } else {
        0.0
    }
}
