//! The dense part of a separable block's usage.

use std::sync::Arc;

use faer::MatRef;

/// A borrowed dense matrix with one row of features for each item.
#[derive(Clone, Debug, Default)]
pub struct Features<'a> {
    pub(super) values: &'a [f64],
    pub(super) width: usize,
    pub(super) stride: usize,
    pub(super) first_row: usize,
    pub(super) mixing: Option<Arc<[f64]>>,
}

impl<'a> Features<'a> {
    /// `values` holds `width` numbers for each item in turn. Feature `j` times the item's value
    /// goes into coupling row `first_row + j`.
    pub fn new(values: &'a [f64], width: usize, first_row: usize) -> Self {
        Self {
            values,
            width,
            stride: width,
            first_row,
            mixing: None,
        }
    }

    /// Lets the items' features start `stride` numbers apart.
    #[must_use]
    pub fn with_stride(mut self, stride: usize) -> Self {
        self.stride = stride;
        self
    }

    /// Gives coupling row `first_row + i` the weighted sum of the features whose weights are row
    /// `i` of `mixing`, instead of one feature. This spares a product of the two matrices.
    #[must_use]
    pub fn with_mixing(mut self, mixing: impl Into<Arc<[f64]>>) -> Self {
        self.mixing = Some(mixing.into());
        self
    }

    #[inline(always)]
    pub(super) fn of(&self, item: usize) -> &'a [f64] {
        &self.values[item * self.stride..][..self.width]
    }

    pub(super) fn rows(&self) -> usize {
        let rows = |mixing: &[f64]| mixing.len().checked_div(self.width).unwrap_or(0);
        self.mixing.as_deref().map_or(self.width, rows)
    }

    pub(super) fn mixing(&self) -> Option<MatRef<'_, f64>> {
        Some(MatRef::from_row_major_slice(
            self.mixing.as_deref()?,
            self.rows(),
            self.width,
        ))
    }
}
