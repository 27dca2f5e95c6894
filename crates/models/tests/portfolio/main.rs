//! Portfolios against Clarabel, closed forms and published frontiers.

mod conic;
mod corpus;
mod features;
mod files;
mod firm;
mod histories;
mod mandates;
mod random;
mod reference;
mod trading;
