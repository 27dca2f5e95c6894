//! The covariance of the assets' returns, as exposures and specific variances.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use levelcut_core::Error;

use super::labels::label;
use super::root::{Request, by_rows, root};

/// The assets on which a typical variance is estimated.
const SAMPLE: usize = 64;

/// A covariance matrix Σ, checked and factorised once. Clones share it.
#[derive(Clone, Debug)]
pub struct Risk<'a>(Arc<Parts<'a>>);

#[derive(Debug, Default)]
struct Parts<'a> {
    /// `width` numbers for each asset. Without a root they are a root of Σ less its diagonal part.
    exposures: Cow<'a, [f64]>,
    width: usize,
    specific: Cow<'a, [f64]>,
    /// Rows `R` of `width` numbers, with `RᵀR` the covariance of the factors.
    root: Option<Vec<f64>>,
    least_specific: f64,
    typical_variance: f64,
    largest_deviation: OnceLock<f64>,
    fingerprint: OnceLock<u64>,
    warning: Option<String>,
}

impl<'a> Risk<'a> {
    /// `Σ = B·F·Bᵀ + diag(specific_variances)`. `exposures` is `B`, with the factors of each asset
    /// in turn; it is never copied. `F` may be singular, and a specific variance may be 0.
    pub fn factors(
        exposures: impl Into<Cow<'a, [f64]>>,
        factor_covariance: &[f64],
        specific_variances: impl Into<Cow<'a, [f64]>>,
    ) -> Result<Self, Error> {
        Self::named_factors(
            exposures.into(),
            factor_covariance,
            specific_variances.into(),
            &[],
            false,
        )
        .map_err(Error::Invalid)
    }

    /// Like [`factors`](Self::factors), but repairs `F` as
    /// [`repaired_covariance`](Self::repaired_covariance) does.
    pub fn repaired_factors(
        exposures: impl Into<Cow<'a, [f64]>>,
        factor_covariance: &[f64],
        specific_variances: impl Into<Cow<'a, [f64]>>,
    ) -> Result<Self, Error> {
        let (exposures, specific) = (exposures.into(), specific_variances.into());
        Self::named_factors(exposures, factor_covariance, specific, &[], true)
            .map_err(Error::Invalid)
    }

    /// A full matrix, row by row. It may be singular.
    pub fn covariance(matrix: &[f64]) -> Result<Self, Error> {
        Self::named_covariance(matrix, &[], false).map_err(Error::Invalid)
    }

    /// Like [`covariance`](Self::covariance), but a matrix that is not positive semidefinite is
    /// repaired: the negative eigenvalues of its correlations become 0, and its variances stay.
    /// [`warning`](Self::warning) then tells of the largest change.
    pub fn repaired_covariance(matrix: &[f64]) -> Result<Self, Error> {
        Self::named_covariance(matrix, &[], true).map_err(Error::Invalid)
    }

    /// The number of assets.
    pub fn assets(&self) -> usize {
        self.0.specific.len()
    }

    /// The number of factors; 0 unless this is a factor model.
    pub fn factor_count(&self) -> usize {
        self.0.root.as_ref().map_or(0, |_| self.0.width)
    }

    /// Tells of a matrix that was not positive semidefinite, or of returns that had gaps.
    pub fn warning(&self) -> Option<&str> {
        self.0.warning.as_deref()
    }

    pub(super) fn named_factors(
        exposures: Cow<'a, [f64]>,
        covariance: &[f64],
        specific: Cow<'a, [f64]>,
        factors: &[String],
        repair: bool,
    ) -> Result<Self, String> {
        let width = side(covariance, "the factor covariance")?;
        if exposures.len() != width * specific.len() {
            let (found, assets) = (exposures.len(), specific.len());
            return Err(format!(
                "there are {found} exposures, but {assets} specific variances and {width} factors call for {}",
                assets * width
            ));
        }
        if let Some(asset) = specific
            .iter()
            .position(|variance| !(0.0..f64::INFINITY).contains(variance))
        {
            return Err(format!(
                "asset {asset} has the specific variance {}",
                specific[asset]
            ));
        }
        let request = Request {
            what: "the factor covariance",
            label: &|factor| label("factor", factors, factor),
            split: false,
            repair,
        };
        let found = root(covariance, width, &request)?;
        let root = Some(by_rows(found.columns.transpose()));
        Ok(Self::new(Parts {
            exposures,
            width,
            specific,
            root,
            warning: found.warning,
            ..Parts::default()
        }))
    }

    pub(super) fn named_covariance(
        matrix: &[f64],
        assets: &[String],
        repair: bool,
    ) -> Result<Self, String> {
        let size = side(matrix, "the covariance")?;
        let request = Request {
            what: "the covariance",
            label: &|asset| label("asset", assets, asset),
            split: true,
            repair,
        };
        let root = root(matrix, size, &request)?;
        let (exposures, width) = (by_rows(root.columns.as_ref()).into(), root.columns.ncols());
        Ok(Self::new(Parts {
            exposures,
            width,
            specific: root.diagonal.into(),
            warning: root.warning,
            ..Parts::default()
        }))
    }

    /// `Σ = columns·columnsᵀ + diag(specific)`, where the columns are no factors that users know.
    pub(super) fn of_root(columns: faer::MatRef<'_, f64>, specific: Vec<f64>) -> Self {
        Self::new(Parts {
            exposures: by_rows(columns).into(),
            width: columns.ncols(),
            specific: specific.into(),
            ..Parts::default()
        })
    }

    /// Sets the warning of a risk model that has no clones yet.
    pub(super) fn with_warning(mut self, warning: String) -> Self {
        if let Some(parts) = Arc::get_mut(&mut self.0) {
            parts.warning = Some(warning);
        }
        self
    }

    fn new(mut parts: Parts<'a>) -> Self {
        parts.least_specific = parts.specific.iter().copied().fold(f64::INFINITY, f64::min);
        let assets = parts.specific.len();
        let sample = (0..assets).step_by(assets.div_ceil(SAMPLE).max(1));
        let variance = |asset: usize| {
            let exposures = &parts.exposures[asset * parts.width..][..parts.width];
            parts.specific[asset]
                + parts
                    .whiten(exposures)
                    .iter()
                    .map(|part| part * part)
                    .sum::<f64>()
        };
        parts.typical_variance =
            sample.clone().map(variance).sum::<f64>() / sample.len().max(1) as f64;
        Self(Arc::new(parts))
    }

    /// The exposures of each asset in turn. For a full matrix they are those of a root of it.
    pub fn exposures(&self) -> &[f64] {
        &self.0.exposures
    }

    #[inline]
    pub(super) fn exposures_of(&self, asset: usize) -> &[f64] {
        &self.0.exposures[asset * self.0.width..][..self.0.width]
    }

    /// The number of exposures of one asset.
    pub(super) fn width(&self) -> usize {
        self.0.width
    }

    pub(super) fn root(&self) -> Option<&[f64]> {
        self.0.root.as_deref()
    }

    pub(super) fn factor_covariance(&self, first: usize, second: usize) -> f64 {
        let product = |root: &[f64]| {
            root.chunks(self.width())
                .map(|row| row[first] * row[second])
                .sum()
        };
        self.root().map_or(f64::from(first == second), product)
    }

    /// The number of independent sources of risk beside the specific ones.
    pub(super) fn rank(&self) -> usize {
        self.root()
            .map_or(self.width(), |root| root.len() / self.width().max(1))
    }

    #[inline]
    pub(super) fn specific(&self) -> &[f64] {
        &self.0.specific
    }

    pub(super) fn least_specific(&self) -> f64 {
        self.0.least_specific
    }

    pub(super) fn typical_variance(&self) -> f64 {
        self.0.typical_variance
    }

    /// Turns exposures into those to the independent sources, each of variance 1.
    pub(super) fn whiten(&self, exposures: &[f64]) -> Vec<f64> {
        self.0.whiten(exposures)
    }

    /// `weightsᵀ·Σ·weights`.
    pub(super) fn variance(&self, weights: &[f64]) -> f64 {
        let (mut exposures, mut specific) = (vec![0.0; self.width()], 0.0);
        for (asset, weight) in weights.iter().enumerate() {
            let terms = exposures.iter_mut().zip(self.exposures_of(asset));
            terms.for_each(|(sum, exposure)| *sum += weight * exposure);
            specific += weight * weight * self.specific()[asset];
        }
        let sources = self.whiten(&exposures);
        dot(&sources, &sources) + specific
    }

    /// At least the largest exposure of any asset to an independent source.
    pub(super) fn largest_deviation(&self) -> f64 {
        *self.0.largest_deviation.get_or_init(|| {
            let longest = |rows: &[f64]| {
                rows.chunks(self.width().max(1))
                    .map(|row| dot(row, row))
                    .fold(0.0, f64::max)
                    .sqrt()
            };
            longest(self.exposures()) * self.root().map_or(1.0, longest)
        })
    }

    pub(super) fn fingerprint(&self) -> u64 {
        let parts = &self.0;
        *parts.fingerprint.get_or_init(|| {
            levelcut_core::fingerprint(&(&parts.exposures, &parts.specific, &parts.root))
        })
    }
}

impl Parts<'_> {
    fn whiten(&self, exposures: &[f64]) -> Vec<f64> {
        match &self.root {
            Some(root) => root
                .chunks(self.width.max(1))
                .map(|row| dot(row, exposures))
                .collect(),
            None => exposures.to_vec(),
        }
    }
}

fn side(matrix: &[f64], what: &str) -> Result<usize, String> {
    let side = matrix.len().isqrt();
    (side * side == matrix.len())
        .then_some(side)
        .ok_or_else(|| format!("{what} has {} entries, so it is not square", matrix.len()))
}

pub(super) fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}
