//! A portfolio in a solver, which lives on while the costs of its assets change.

use levelcut_blocks::{Review, Run, Solver};
use levelcut_core::parallel::prelude::*;
use levelcut_core::{Error, Settings, Solution};

use super::costs::Costs;
use super::layout::Layout;
use super::part::Part;

pub(super) struct Session<'p> {
    /// Each solve begins by handing these to the blocks.
    pub(super) costs: Costs<'p>,
    /// Where the next solve starts.
    pub(super) prices: Vec<f64>,
    /// Whether the first prices are close to the optimal ones.
    pub(super) is_warm: bool,
    /// Whether the start, the checkpoint and the cluster of a run are still to be used.
    pub(super) leads: bool,
    /// It is empty until the first solve. The blocks of assets come first.
    pub(super) solver: Solver<Part<'p>>,
}

impl<'p> Session<'p> {
    pub(super) fn new(layout: Layout<'p>) -> Self {
        Self {
            prices: vec![0.0; layout.rows()],
            costs: Costs::new(layout),
            is_warm: false,
            leads: true,
            solver: Solver::new(),
        }
    }

    /// Solves once, with the costs as they stand.
    pub(super) fn solve_once(
        &mut self,
        settings: &Settings,
        run: &mut Run<'_>,
    ) -> Result<Solution, Error> {
        self.solve_reviewed(settings, run, |_, _, _| Ok(Review::Final))
    }

    /// Solves until `review` calls a result final. It runs on the pool, is shown the latest prices
    /// that had a bound, and may edit the costs.
    ///
    /// The start, the checkpoint and the cluster of `run` belong to the session's first solve.
    pub(super) fn solve_reviewed(
        &mut self,
        settings: &Settings,
        run: &mut Run<'_>,
        mut review: impl FnMut(&mut Costs<'p>, &[f64], &Solution) -> Result<Review, Error> + Send,
    ) -> Result<Solution, Error> {
        let Self {
            costs,
            prices,
            is_warm,
            leads,
            solver,
        } = self;
        let (pool, portfolio) = (run.pool(settings)?, costs.layout.portfolio);
        let is_first = solver.blocks() == 0;
        pool.install(|| match is_first {
            true => build(solver, costs, *is_warm),
            false => update(solver, costs),
        });
        solver.guess_prices(Some(prices.clone()));
        let review = |solver: &mut Solver<Part<'p>>, solution: &Solution| {
            if solution.bound.is_some() {
                prices.clone_from(&solution.prices);
            }
            pool.install(|| {
                let review = review(costs, prices, solution)?;
                if review == Review::Edited {
                    update(solver, costs);
                }
                Ok(review)
            })
        };
        let solution = match std::mem::take(leads) {
            true => solver.solve_reviewed(settings, run, review),
            false => solver.solve_reviewed(settings, &mut run.part(), review),
        };
        solution.map_err(|error| portfolio.explain(error))
    }
}

fn build<'p>(solver: &mut Solver<Part<'p>>, costs: &Costs<'p>, is_warm: bool) {
    let layout = &costs.layout;
    for row in layout.coupling_rows() {
        solver.add_row(row);
    }
    let assets = layout.asset_blocks(|asset| costs.item(asset, costs.proximal.weight));
    let assets = assets.into_iter().map(|block| match is_warm {
        true => Part::Assets(Box::new(block.with_warm_start())),
        false => Part::Assets(Box::new(block)),
    });
    let factors = layout.factor_blocks().into_iter().map(Part::Factors);
    for (index, part) in assets.chain(factors).enumerate() {
        solver.add_block(format!("{index} of the portfolio"), part);
    }
    solver.set_constant(costs.constant());
    solver.set_least_cost(costs.least_cost());
}

fn update<'p>(solver: &mut Solver<Part<'p>>, costs: &Costs<'p>) {
    let (layout, weight) = (&costs.layout, costs.proximal.weight);
    let mut parts = solver.edit_blocks(solver.blocks());
    for (part, factors) in parts
        .drain(layout.spans.len()..)
        .zip(layout.factor_blocks())
    {
        *part = Part::Factors(factors);
    }
    let parts = parts.into_par_iter().zip(&layout.spans);
    parts.for_each(|(part, span)| {
        if let Some(block) = part.assets() {
            block.update(|item| costs.item(layout.asset(span.start + item), weight));
        }
    });
    solver.set_constant(costs.constant());
    solver.set_least_cost(costs.least_cost());
}
