//! The contract between the engine and a block.

use crate::answer::Answer;
use crate::assessment::Assessment;
use crate::error::BlockError;
use crate::limit::Limit;
use crate::plan::Plan;
use crate::request::Request;

/// One part of a problem, which can be solved on its own once the coupling rows have prices.
///
/// ```
/// use levelcut_core::{Answer, Block, BlockError, Plan, Request};
///
/// /// Makes up to 10 units for coupling row 0, at a cost of 2 each.
/// struct Plant;
///
/// impl Block for Plant {
///     fn solve(&mut self, request: &Request<'_>) -> Result<Answer, BlockError> {
///         let pays = request.prices[0] > 2.0 * request.cost_weight;
///         let output = if pays { 10.0 } else { 0.0 };
///         Ok(Answer::point(Plan::new(2.0 * output, [(0, output)], vec![output])))
///     }
/// }
///
/// let request = Request::new(&[5.0]);
/// assert_eq!(Plant.solve(&request)?.bound(&request), -30.0);
/// # Ok::<(), BlockError>(())
/// ```
pub trait Block: Send {
    /// Minimises `cost_weight · cost − prices · usage` over the block's own feasible set.
    fn solve(&mut self, request: &Request<'_>) -> Result<Answer, BlockError>;

    /// Measures a mix of this block's plans from its values.
    ///
    /// Without it the mix counts with the weighted cost and usage of its plans, which is exact
    /// for linear functions and errs on the safe side for convex ones.
    fn assess(&self, _values: &[f64]) -> Option<Assessment> {
        None
    }

    /// Whether a weighted average of plans is a plan too. If not, as with integer variables, the
    /// engine keeps every plan of a mix apart.
    fn is_convex(&self) -> bool {
        true
    }

    /// A digest of the block's data, as [`fingerprint`](crate::fingerprint) makes it. It lets a
    /// solve refuse the checkpoint of a model that differs in this block. Default: 0, which stands
    /// for none and rules checkpoints out.
    fn fingerprint(&self) -> u64 {
        0
    }

    /// Whether its cost and usage are linear on a polyhedron or on its whole points, so that it has
    /// finitely many answers. Where all blocks are, the solve ends at an exact vertex.
    fn is_linear(&self) -> bool {
        false
    }

    /// Lets the block's variables enter a coupling row that was added after it was made: `terms` are
    /// `(position in a plan's values, coefficient)`. From then on its answers include that usage.
    fn add_usage(&mut self, _row: usize, _terms: &[(usize, f64)]) -> Result<(), BlockError> {
        Err("it cannot enter further coupling rows; give it an `add_usage` method".into())
    }

    /// After the block was changed: one of its earlier points, or rays, with today's cost and usage,
    /// if that is still feasible. Default: `None`, so that all its cuts are dropped.
    fn revise(&self, _plan: &Plan, _is_ray: bool) -> Option<Plan> {
        None
    }

    /// The positions in a plan's values that are whole in every plan, rising. A search for integer
    /// solutions branches on them. The average of plans that agree on all of them must be feasible,
    /// and cost no more than their mix. Default: none.
    fn integers(&self) -> Vec<usize> {
        Vec::new()
    }

    /// From now on the block answers only with plans that keep these limits on its
    /// [`integers`](Self::integers), or says that it is infeasible. They come by rising variable, and
    /// replace those of the call before. The search ends with a call that has none.
    fn restrict(&mut self, _limits: &[Limit]) -> Result<(), BlockError> {
        Err("it has integer variables but cannot limit them; give it a `restrict` method".into())
    }
}

macro_rules! forward_block {
    ($($pointer:ty),*) => {$(
        impl<B: Block + ?Sized> Block for $pointer {
            fn solve(&mut self, request: &Request<'_>) -> Result<Answer, BlockError> {
                (**self).solve(request)
            }

            fn assess(&self, values: &[f64]) -> Option<Assessment> {
                (**self).assess(values)
            }

            fn is_convex(&self) -> bool {
                (**self).is_convex()
            }

            fn fingerprint(&self) -> u64 {
                (**self).fingerprint()
            }

            fn is_linear(&self) -> bool {
                (**self).is_linear()
            }

            fn add_usage(&mut self, row: usize, terms: &[(usize, f64)]) -> Result<(), BlockError> {
                (**self).add_usage(row, terms)
            }

            fn revise(&self, plan: &Plan, is_ray: bool) -> Option<Plan> {
                (**self).revise(plan, is_ray)
            }

            fn integers(&self) -> Vec<usize> {
                (**self).integers()
            }

            fn restrict(&mut self, limits: &[Limit]) -> Result<(), BlockError> {
                (**self).restrict(limits)
            }
        }
    )*};
}
forward_block!(&mut B, Box<B>);
