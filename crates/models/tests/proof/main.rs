//! No wrong answer: badly scaled models, by their blocks and whole, against exact arithmetic.
#![cfg(feature = "highs")]

mod case;
mod certificates;
mod dice;
mod enumeration;
mod faults;
mod hazards;
mod integer;
mod judge;
mod linear;
mod network;
mod planning;
mod quadratic;
mod rational;
mod repeated;
mod scaling;
mod search;
mod simplex;
mod survey;
mod text;
mod two_stage;
