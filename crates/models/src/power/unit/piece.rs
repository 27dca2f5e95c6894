//! One piece of a piecewise-linear function of output.

use serde::Serialize;

/// A linear piece that begins where the one before it ends.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(in crate::power) struct Piece {
    pub(in crate::power) end: f64,
    pub(in crate::power) slope: f64,
}

impl Piece {
    /// How much `pieces`, which begin at `from`, rise up to `to`.
    pub(super) fn rise(pieces: &[Self], mut from: f64, to: f64) -> f64 {
        let mut rise = 0.0;
        for piece in pieces {
            if from >= to {
                break;
            }
            rise += piece.slope * (piece.end.min(to) - from);
            from = piece.end;
        }
        rise
    }
}
