//! A number that may change from period to period.

/// One number for all periods, or one for each. Both `f64` and lists convert into it.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[serde(untagged)]
pub enum Series {
    /// The same in every period.
    Constant(f64),
    /// As many numbers as the system has periods.
    ByPeriod(Vec<f64>),
}

impl Series {
    /// The number of a period, counted from 0.
    ///
    /// # Panics
    ///
    /// If a list is too short for it, which [`System::validate`](super::System::validate) rules out.
    #[inline]
    pub fn at(&self, period: usize) -> f64 {
        match self {
            Self::Constant(value) => *value,
            Self::ByPeriod(values) => values[period],
        }
    }

    /// The numbers as they are stored: one, or one for each period.
    pub(super) fn stored(&self) -> &[f64] {
        match self {
            Self::Constant(value) => std::slice::from_ref(value),
            Self::ByPeriod(values) => values,
        }
    }

    pub(super) fn over(&self, periods: usize) -> impl Iterator<Item = f64> + Clone {
        (0..periods).map(|period| self.at(period))
    }
}

impl From<f64> for Series {
    fn from(value: f64) -> Self {
        Self::Constant(value)
    }
}

impl From<Vec<f64>> for Series {
    fn from(values: Vec<f64>) -> Self {
        Self::ByPeriod(values)
    }
}

impl From<&[f64]> for Series {
    fn from(values: &[f64]) -> Self {
        Self::ByPeriod(values.to_vec())
    }
}

impl<const N: usize> From<[f64; N]> for Series {
    fn from(values: [f64; N]) -> Self {
        Self::ByPeriod(values.to_vec())
    }
}
