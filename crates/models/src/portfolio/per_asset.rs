//! A number for each asset, which may be the same for all.

use std::borrow::Cow;

/// One number for all assets, or one for each. It converts from `f64`, slices, arrays and vectors.
#[derive(Clone, Debug)]
pub struct PerAsset<'a>(Numbers<'a>);

#[derive(Clone, Debug)]
enum Numbers<'a> {
    Same(f64),
    Each(Cow<'a, [f64]>),
}

impl PerAsset<'_> {
    #[inline]
    pub(super) fn at(&self, asset: usize) -> f64 {
        match &self.0 {
            Numbers::Same(number) => *number,
            Numbers::Each(numbers) => numbers[asset],
        }
    }

    /// The numbers as they were given.
    pub(super) fn numbers(&self) -> &[f64] {
        match &self.0 {
            Numbers::Same(number) => std::slice::from_ref(number),
            Numbers::Each(numbers) => numbers,
        }
    }

    pub(super) fn is_zero(&self) -> bool {
        self.numbers().iter().all(|&number| number == 0.0)
    }

    pub(super) fn fits(&self, assets: usize) -> bool {
        matches!(self.0, Numbers::Same(_)) || self.numbers().len() == assets
    }
}

impl From<f64> for PerAsset<'_> {
    fn from(number: f64) -> Self {
        Self(Numbers::Same(number))
    }
}

impl<'a> From<Cow<'a, [f64]>> for PerAsset<'a> {
    fn from(numbers: Cow<'a, [f64]>) -> Self {
        Self(Numbers::Each(numbers))
    }
}

impl<'a> From<&'a [f64]> for PerAsset<'a> {
    fn from(numbers: &'a [f64]) -> Self {
        Cow::from(numbers).into()
    }
}

impl<'a, const N: usize> From<&'a [f64; N]> for PerAsset<'a> {
    fn from(numbers: &'a [f64; N]) -> Self {
        Cow::from(numbers).into()
    }
}

impl<'a> From<&'a Vec<f64>> for PerAsset<'a> {
    fn from(numbers: &'a Vec<f64>) -> Self {
        Cow::from(numbers).into()
    }
}

impl From<Vec<f64>> for PerAsset<'_> {
    fn from(numbers: Vec<f64>) -> Self {
        Cow::from(numbers).into()
    }
}
