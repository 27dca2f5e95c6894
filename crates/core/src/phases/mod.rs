//! The phases of a solve. Each proposes prices and points; none decides a status.
//!
//! | phase | what it looks for | when it returns |
//! |---|---|---|
//! | `Domain` | prices at which every block is bounded | it has them, or cannot find any |
//! | `NewtonSteps` | the optimum, by the blocks' curvature | the gap is closed, or the steps stall |
//! | `BundleSteps` | the optimum, by proximal or level steps | the gap is closed, or the steps stall |
//! | `Feasibility` | a feasible point, or Farkas multipliers | it has one of them, or its passes are used up |
//! | `ExactFinish` | the optimal vertex of the master, and its prices | no block has a better plan |
//! | `Algorithm1` | the optimum, as in Knobloch's paper | the gap is closed, or the steps stall |

mod bundle;
mod domain;
mod feasibility;
mod finish;
mod knobloch;
mod newton;
mod phase;
mod sleep;

pub(crate) use phase::{Next, Phase};

use crate::settings::{Method, Settings};

/// The phases of a solve, the first one last.
pub(crate) fn for_optimum(settings: &Settings) -> Vec<Box<dyn Phase>> {
    match settings.method {
        Method::Knobloch => vec![Box::new(knobloch::Algorithm1::default())],
        _ => vec![
            Box::new(finish::ExactFinish::default()),
            Box::new(bundle::BundleSteps::default()),
            Box::new(domain::Domain::first()),
        ],
    }
}

/// The phases that are left once a direction is known, which needs a feasible point to start from.
pub(crate) fn for_feasible_point() -> Vec<Box<dyn Phase>> {
    vec![
        Box::new(finish::ExactFinish::default()),
        Box::new(feasibility::Feasibility::new(usize::MAX)),
    ]
}
