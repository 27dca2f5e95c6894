//! The Newton system of the barrier method, solved block by block.
//!
//! It has a node for each column and each row of the model, and the model's matrix between them.
//! Shared columns and coupling rows form the border. Each block eliminates its own nodes, which
//! leaves a small system in the border alone. Its methods run on the rayon pool that they are
//! called from, and add up the blocks' shares in a fixed order.

use std::time::Instant;

use levelcut_core::parallel::prelude::*;

use super::front::{Entry, Front, multiply};
use super::lists::Lists;
use super::triangle::{Pivot, Triangle};

/// A number for each node: a list for each block, and a last one for the border.
pub(super) type Vector = Vec<Vec<f64>>;

pub(super) struct System {
    fronts: Vec<Front>,
    /// The entries among the border's nodes, listed under the later one, which comes first.
    entries: Lists<Entry>,
    /// For each node of the border, the blocks that touch it and its place among theirs.
    users: Lists<(u32, u32)>,
    triangle: Triangle,
    /// The time that the border's own factors have taken.
    pub(super) border_seconds: f64,
}

impl System {
    /// `signs` and `entries` are the border's. `None` if its factor has over `most` entries.
    pub(super) fn new(
        fronts: Vec<Front>,
        signs: Vec<f64>,
        entries: &[Entry],
        most: usize,
    ) -> Option<Self> {
        let count = signs.len();
        let entries = Lists::gather(count, entries.iter().map(|&own| (own.0 as usize, own)));
        let uses = (0..).zip(&fronts).flat_map(|(block, front)| {
            let places = (0..).zip(&front.border);
            places.map(move |(place, &node)| (node as usize, (block, place)))
        });
        let (users, mut earlier) = (Lists::<(u32, u32)>::gather(count, uses), Lists::new());
        for node in 0..count {
            // The other nodes of a block's border are ancestors of its first in the elimination tree.
            let firsts = users.get(node).iter().filter(|user| user.1 > 0);
            let firsts = firsts.map(|user| fronts[user.0 as usize].border[0]);
            earlier.push(firsts.chain(entries.get(node).iter().map(|entry| entry.1)));
        }
        Some(Self {
            triangle: Triangle::new(signs, &earlier, most)?,
            border_seconds: 0.0,
            fronts,
            entries,
            users,
        })
    }

    pub(super) fn factor(&mut self, diagonal: &Vector) {
        let blocks = self.fronts.par_iter_mut().zip(diagonal);
        blocks.for_each(|(front, diagonal)| front.factor(diagonal));
        let (diagonal, began) = (&diagonal[self.fronts.len()], Instant::now());
        self.triangle.factor(|node, sums| {
            let mut pivot = Pivot::new(diagonal[node]);
            (self.entries.get(node).iter()).for_each(|own| sums[own.1 as usize] = own.2);
            for &(block, place) in self.users.get(node) {
                self.fronts[block as usize].scatter(place as usize, sums, &mut pivot);
            }
            pivot
        });
        self.border_seconds += began.elapsed().as_secs_f64();
    }

    /// Overwrites a right-hand side with the solution.
    pub(super) fn solve(&mut self, vector: &mut Vector) {
        let (border, own) = vector.split_last_mut().expect("the border has a list");
        let blocks = self.fronts.par_iter_mut().zip(&*own);
        blocks.for_each(|(front, side)| front.eliminate(side));
        self.collect(border);
        self.triangle.solve(border);
        let blocks = self.fronts.par_iter().zip(own);
        blocks.for_each(|(front, side)| front.substitute(side, border));
    }

    /// The product with the entries off the diagonal: each row's activity, and each column's earnings.
    pub(super) fn multiply(&mut self, vector: &Vector, product: &mut Vector) {
        let last = self.fronts.len();
        let blocks = self.fronts.par_iter_mut().zip(vector).zip(&mut *product);
        blocks.for_each(|((front, own), product)| front.multiply(own, &vector[last], product));
        product[last].fill(0.0);
        multiply(&self.entries.items, &vector[last], &mut product[last]);
        self.collect(&mut product[last]);
    }

    /// Adds what the blocks have passed to the border.
    fn collect(&self, border: &mut [f64]) {
        for front in &self.fronts {
            for (&node, value) in front.border.iter().zip(&front.passed) {
                border[node as usize] += value;
            }
        }
    }
}
