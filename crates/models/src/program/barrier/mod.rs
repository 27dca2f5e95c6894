//! The barrier method on blocks that have both shared columns and coupling rows.
//!
//! A planning model's periods share its capacities, and are tied by its stores and its emission cap.
//! Cuts would have to find hundreds of those values and prices, at a few for each pass. Here the
//! blocks answer with their curvature instead: each factors its own part of an interior-point
//! method's Newton system, and hands on its Schur complement (as in Gondzio and Grothey's OOPS, and in
//! PIPS-IPM). The number of steps then hardly depends on how the blocks are tied.
//!
//! No proof rests on the method: the certifier judges its point and its multipliers on the model.

mod choice;
mod conflict;
mod front;
mod lists;
mod order;
mod path;
mod piece;
mod reduced;
mod saved;
mod search;
mod solve;
mod split;
mod system;
mod triangle;

pub(super) use choice::{can_take, suits};
pub(super) use solve::solve;
