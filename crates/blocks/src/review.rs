//! A model's verdict on a result of the engine.

/// What a model says of the engine's result, once it has measured it in its own terms.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Review {
    /// It is the last word.
    Final,
    /// The model has edited the problem, as by adding lazy rows.
    Edited,
    /// The engine's claim misses the tolerance there, so it must be more accurate.
    Inaccurate,
}
