//! What a search for integer solutions asks a block to keep to.

use serde::{Deserialize, Serialize};

/// Limits on one of a block's integer variables; see [`Block::restrict`](crate::Block::restrict).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Limit {
    /// The variable's position in a plan's values.
    pub variable: usize,
    /// A whole number, or −∞.
    pub lower: f64,
    /// A whole number, or +∞.
    pub upper: f64,
}

impl Limit {
    /// `lower ≤ variable ≤ upper`.
    pub fn between(variable: usize, lower: f64, upper: f64) -> Self {
        Self {
            variable,
            lower,
            upper,
        }
    }

    /// `variable = value`.
    pub fn fixed(variable: usize, value: f64) -> Self {
        Self::between(variable, value, value)
    }

    /// Whether it allows this value.
    pub fn allows(&self, value: f64) -> bool {
        self.lower <= value && value <= self.upper
    }
}
