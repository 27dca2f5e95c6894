//! What an MPS file says beyond its model, which the other files of an SMPS program refer to.

use rustc_hash::FxHashMap;

use super::fields::Layout;
use crate::model::Limits;

pub(crate) struct Outline<'a> {
    pub(crate) layout: Layout,
    pub(crate) rows: FxHashMap<&'a str, Row>,
    pub(crate) columns: FxHashMap<&'a str, u32>,
    /// The names of the sets that count under `RHS` and `RANGES`; empty if there is none.
    pub(crate) rhs_set: &'a str,
    pub(crate) range_set: &'a str,
}

#[derive(Clone, Copy)]
pub(crate) struct Row {
    /// The number of the model's rows before this one, which is a constraint's index.
    pub(crate) index: usize,
    pub(crate) rhs: f64,
    pub(crate) role: Role,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Objective,
    /// A further `N` row.
    Ignored,
    /// A row of the model, with the limits that a right-hand side of 0 would give it.
    Constraint(Limits),
}
