//! Numbers of about 32 digits, each held as the unevaluated sum of two doubles.
//!
//! The operations are Dekker's (Numerische Mathematik 18, 1971). They use no fused multiply-add, so
//! they inline on every processor and give the same bits on all.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

/// A difference below this share of its operands is what rounding leaves of a zero.
const CANCELLED: f64 = 1e-27;

/// A double-double number. It must stay below about 1e300.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Wide {
    high: f64,
    low: f64,
}

impl Wide {
    /// Zero.
    pub const ZERO: Self = Self::new(0.0);

    /// A double, exactly. An infinite one can be compared, but not computed with.
    pub const fn new(high: f64) -> Self {
        Self { high, low: 0.0 }
    }

    /// The nearest double.
    #[inline]
    pub fn rounded(self) -> f64 {
        self.high
    }

    /// The absolute value of the nearest double.
    #[inline]
    pub fn size(self) -> f64 {
        self.high.abs()
    }

    /// Whether it is exactly zero.
    #[inline]
    pub fn is_zero(self) -> bool {
        self.high == 0.0
    }

    /// The exact product of two doubles.
    #[inline]
    pub fn product(left: f64, right: f64) -> Self {
        let halves = |value: f64| {
            let shifted = 134_217_729.0 * value;
            let upper = shifted - (shifted - value);
            (upper, value - upper)
        };
        let ((a, b), (c, d), high) = (halves(left), halves(right), left * right);
        let low = ((a * c - high) + a * d + b * c) + b * d;
        Self { high, low }
    }

    /// The product with a power of two, which is exact.
    #[inline]
    #[must_use]
    pub fn scaled(self, power: f64) -> Self {
        Self {
            high: power * self.high,
            low: power * self.low,
        }
    }

    /// `self − other`, or exactly zero where the two agree in nearly all their digits.
    #[inline]
    pub fn less(self, other: Self) -> Self {
        let difference = self - other;
        if difference.size() <= CANCELLED * self.size() {
            Self::ZERO
        } else {
            difference
        }
    }

    #[inline]
    fn normalised(high: f64, low: f64) -> Self {
        let sum = high + low;
        Self {
            high: sum,
            low: low - (sum - high),
        }
    }
}

impl Add for Wide {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let sum = self.high + other.high;
        let taken = sum - self.high;
        let error = (self.high - (sum - taken)) + (other.high - taken);
        Self::normalised(sum, error + (self.low + other.low))
    }
}

impl AddAssign for Wide {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Neg for Wide {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self {
            high: -self.high,
            low: -self.low,
        }
    }
}

impl Sub for Wide {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Wide {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        let product = Self::product(self.high, other.high);
        let cross = self.high * other.low + self.low * other.high;
        Self::normalised(product.high, product.low + cross)
    }
}

impl Div for Wide {
    type Output = Self;

    #[inline]
    fn div(self, other: Self) -> Self {
        let first = self.high / other.high;
        let rest = self - other * Self::new(first);
        Self::normalised(first, rest.high / other.high)
    }
}

/// A compensated sum, with the sum of its terms' sizes against which rounding error is measured.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sum {
    /// The rounded sum, which alone tells the truth once a term is infinite.
    plain: f64,
    correction: f64,
    size: f64,
}

impl Sum {
    /// The sum of `left · right` over these pairs.
    #[inline]
    pub fn of_products(pairs: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let mut sum = Self::default();
        for (left, right) in pairs {
            sum.add_product(left, right);
        }
        sum
    }

    /// Adds a double.
    #[inline]
    pub fn add(&mut self, term: f64) {
        self.add_wide(Wide::new(term));
    }

    /// Adds `left · right` without rounding it first.
    #[inline]
    pub fn add_product(&mut self, left: f64, right: f64) {
        if left != 0.0 && right != 0.0 {
            self.add_wide(Wide::product(left, right));
        }
    }

    /// Adds a double-double number.
    #[inline]
    pub fn add_wide(&mut self, term: Wide) {
        let sum = self.plain + term.high;
        let taken = sum - self.plain;
        self.correction += (self.plain - (sum - taken)) + (term.high - taken) + term.low;
        self.plain = sum;
        self.size += term.size();
    }

    /// Adds all the terms of another sum.
    pub fn merge(&mut self, other: Self) {
        let size = self.size + other.size;
        self.add_wide(Wide {
            high: other.plain,
            low: other.correction,
        });
        self.size = size;
    }

    /// The sum, rounded once.
    #[inline]
    pub fn value(&self) -> f64 {
        if self.correction.is_finite() {
            self.plain + self.correction
        } else {
            self.plain
        }
    }

    /// The sum in double-double precision.
    pub fn wide(&self) -> Wide {
        Wide::new(self.plain) + Wide::new(self.correction)
    }

    /// The sum less `limit`, which may be infinite, rounded once.
    #[inline]
    pub fn beyond(&self, limit: f64) -> f64 {
        let mut rest = *self;
        rest.add(-limit);
        rest.value()
    }

    /// The sum of the terms' absolute values.
    #[inline]
    pub fn size(&self) -> f64 {
        self.size
    }
}
