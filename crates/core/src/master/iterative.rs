//! The reduced system by conjugate gradients, for masters whose factor would not fit.
//!
//! It stores the cuts' scaled differences and nothing else. The interior-point method refines each
//! direction against the true residual, so a rough solution does.

use super::normal::Normal;
use super::part::Part;
use super::problem::Goal;
use crate::parallel::prelude::*;
use crate::stop::Stop;
use crate::vector::{add_scaled, dot};

/// The share of the residual that one solve leaves.
const RESIDUAL: f64 = 1e-6;
const MOST_ITERATIONS: usize = 1000;

/// The vectors `v` of one part, by their nonzeros.
#[derive(Default)]
struct Vectors {
    ends: Vec<usize>,
    entries: Vec<(u32, f64)>,
    /// This part's share of the latest product.
    product: Vec<f64>,
}

pub(super) struct IterativeNormal<'a> {
    rows: usize,
    parts: Vec<Vectors>,
    penalty: f64,
    /// The reciprocal of the diagonal, which is the preconditioner.
    scaling: Vec<f64>,
    stop: Stop<'a>,
}

impl<'a> IterativeNormal<'a> {
    pub(super) fn new(rows: usize, stop: Stop<'a>) -> Self {
        Self {
            rows,
            parts: Vec::new(),
            penalty: 0.0,
            scaling: Vec::new(),
            stop,
        }
    }

    /// `(penalty·I + Σ v·vᵀ)·vector`.
    fn multiply(&mut self, vector: &[f64]) -> Vec<f64> {
        self.parts.par_iter_mut().for_each(|part| {
            part.product.fill(0.0);
            let mut start = 0;
            for &end in &part.ends {
                let entries = &part.entries[std::mem::replace(&mut start, end)..end];
                let along: f64 = entries.iter().map(|e| e.1 * vector[e.0 as usize]).sum();
                (entries.iter()).for_each(|e| part.product[e.0 as usize] += along * e.1);
            }
        });
        let mut product: Vec<f64> = vector.iter().map(|value| self.penalty * value).collect();
        (self.parts.iter()).for_each(|part| add_scaled(&mut product, 1.0, &part.product));
        product
    }
}

impl Normal for IterativeNormal<'_> {
    fn factor(&mut self, parts: &[Part<'_>], goal: &Goal<'_>) -> bool {
        let collect = |part: &Part<'_>| {
            let (mut vectors, mut roots, mut mean) = (Vectors::default(), Vec::new(), Vec::new());
            vectors.product.resize(self.rows, 0.0);
            for (cut_set, stiffness) in part.stiffness().filter(|own| !own.0.rows.is_empty()) {
                cut_set.roots(stiffness, &mut roots, &mut mean);
                for root in roots.chunks_exact(cut_set.rows.len()) {
                    let entries = cut_set.rows.iter().copied().zip(root.iter().copied());
                    vectors
                        .entries
                        .extend(entries.filter(|entry| entry.1 != 0.0));
                    vectors.ends.push(vectors.entries.len());
                }
            }
            (vectors.entries.iter()).for_each(|e| vectors.product[e.0 as usize] += e.1 * e.1);
            vectors
        };
        (self.parts, self.penalty) = (parts.par_iter().map(collect).collect(), goal.penalty);
        let mut diagonal = vec![goal.penalty; self.rows];
        (self.parts.iter()).for_each(|part| add_scaled(&mut diagonal, 1.0, &part.product));
        let reciprocal = |entry: f64| if entry > 0.0 { entry.recip() } else { 0.0 };
        self.scaling = diagonal.into_iter().map(reciprocal).collect();
        true
    }

    fn solve(&mut self, rest: &mut [f64]) {
        let mut residual = rest.to_vec();
        rest.fill(0.0);
        let mut direction = vec![0.0; self.rows];
        let (mut first, mut last) = (None, f64::INFINITY);
        for _ in 0..MOST_ITERATIONS {
            let scaled = Vec::from_iter(residual.iter().zip(&self.scaling).map(|(r, by)| r * by));
            let size = dot(&residual, &scaled);
            if size <= RESIDUAL * RESIDUAL * *first.get_or_insert(size) || self.stop.is_due() {
                break;
            }
            let kept = size / std::mem::replace(&mut last, size);
            (direction.iter_mut().zip(scaled)).for_each(|(own, new)| *own = new + kept * *own);
            let product = self.multiply(&direction);
            let length = size / dot(&direction, &product);
            if !(length.is_finite() && length > 0.0) {
                break;
            }
            add_scaled(rest, length, &direction);
            add_scaled(&mut residual, -length, &product);
        }
    }
}
