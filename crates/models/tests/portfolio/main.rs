//! Portfolios against Clarabel, closed forms and published frontiers.

mod corpus;
mod features;
mod files;
mod firm;
mod histories;
mod random;
mod reference;
