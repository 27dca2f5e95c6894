//! The vector kernels on rows of features.
//!
//! A row is covered by whole vectors, of which the last overlaps the one before it. That needs no
//! masked load, which some instruction sets lack.

use pulp::Simd;

use super::features::Features;

/// The products of rows with one vector of prices, and the weighted sum of rows.
pub(super) struct Kernel<'a, S: Simd> {
    simd: S,
    features: &'a Features<'a>,
    prices: &'a [f64],
    /// The prices of the last vector, with zeros in the overlap.
    last_prices: S::f64s,
    sums: Vec<f64>,
    last_sums: S::f64s,
    longest_squared: f64,
}

#[inline(always)]
fn last<S: Simd>(row: &[f64]) -> S::f64s {
    S::as_simd_f64s(&row[row.len() - S::F64_LANES..]).0[0]
}

impl<'a, S: Simd> Kernel<'a, S> {
    #[inline(always)]
    pub(super) fn new(simd: S, features: &'a Features<'a>, prices: &'a [f64]) -> Self {
        let rest = S::as_simd_f64s(prices).1;
        let mut padded = vec![0.0; S::F64_LANES - rest.len()];
        padded.extend(rest);
        Self {
            simd,
            features,
            prices,
            last_prices: last::<S>(&padded),
            sums: vec![0.0; prices.len()],
            last_sums: simd.splat_f64s(0.0),
            longest_squared: 0.0,
        }
    }

    /// What a unit of the item earns from its features. With `MEASURE`, notes the row's length.
    #[inline(always)]
    pub(super) fn gain<const MEASURE: bool>(&mut self, item: usize) -> f64 {
        let (simd, row) = (self.simd, self.features.of(item));
        let (gain, squares) = if row.len() < S::F64_LANES {
            let gain = row.iter().zip(self.prices).map(|(a, b)| a * b).sum();
            (gain, row.iter().map(|a| a * a).sum())
        } else {
            let mut gain = simd.mul_f64s(last::<S>(row), self.last_prices);
            // The overlap counts twice, which keeps the length an upper bound.
            let mut squares = simd.mul_f64s(last::<S>(row), last::<S>(row));
            let prices = S::as_simd_f64s(self.prices).0;
            for (place, &a) in S::as_simd_f64s(row).0[..prices.len()].iter().enumerate() {
                gain = simd.mul_add_e_f64s(a, prices[place], gain);
                squares = simd.mul_add_e_f64s(a, a, squares);
            }
            (simd.reduce_sum_f64s(gain), simd.reduce_sum_f64s(squares))
        };
        if MEASURE {
            self.longest_squared = super::item::most(squares, self.longest_squared);
        }
        gain
    }

    /// Adds `weight` times the item's row to the sum.
    #[inline(always)]
    pub(super) fn add(&mut self, item: usize, weight: f64) {
        let (simd, row) = (self.simd, self.features.of(item));
        if row.len() < S::F64_LANES {
            self.sums
                .iter_mut()
                .zip(row)
                .for_each(|(sum, a)| *sum += weight * a);
            return;
        }
        let weight = simd.splat_f64s(weight);
        let sums = S::as_mut_simd_f64s(&mut self.sums).0;
        let vectors = &S::as_simd_f64s(row).0[..sums.len()];
        for (place, sum) in sums.iter_mut().enumerate() {
            *sum = simd.mul_add_e_f64s(weight, vectors[place], *sum);
        }
        self.last_sums = simd.mul_add_e_f64s(weight, last::<S>(row), self.last_sums);
    }

    /// Adds the sum of the rows to `usage`, and returns a bound on the measured lengths.
    #[inline(always)]
    pub(super) fn finish(mut self, usage: &mut [f64]) -> f64 {
        if self.sums.len() >= S::F64_LANES {
            let mut lanes = vec![0.0; S::F64_LANES];
            S::as_mut_simd_f64s(&mut lanes).0[0] = self.last_sums;
            let rest = S::as_mut_simd_f64s(&mut self.sums).1;
            rest.copy_from_slice(&lanes[S::F64_LANES - rest.len()..]);
        }
        usage
            .iter_mut()
            .zip(&self.sums)
            .for_each(|(total, sum)| *total += sum);
        self.longest_squared.sqrt()
    }
}

/// A product outside the sweeps. Four running sums let the compiler use vectors.
pub(super) fn dot(left: &[f64], right: &[f64]) -> f64 {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<4>(), right.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in left.iter().zip(right) {
        sums = [
            sums[0] + a[0] * b[0],
            sums[1] + a[1] * b[1],
            sums[2] + a[2] * b[2],
            sums[3] + a[3] * b[3],
        ];
    }
    sums.iter().sum::<f64>()
        + left_rest
            .iter()
            .zip(right_rest)
            .map(|(a, b)| a * b)
            .sum::<f64>()
}

/// Asks for data ahead of its use.
#[inline(always)]
pub(super) fn prefetch<T>(_data: &[T]) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        const CACHE_LINE: usize = 64;
        let start = _data.as_ptr().cast::<i8>();
        for offset in (0..size_of_val(_data) + start.addr() % CACHE_LINE).step_by(CACHE_LINE) {
            sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(start.wrapping_add(offset));
        }
    }
}
