//! The network's Laplacian as `L·D·Lᵀ`, for many right-hand sides at once.
//!
//! Series capacitors have negative susceptances, so the matrix is indefinite. Buses are eliminated
//! by least degree, but one whose pivot has nearly cancelled waits until the others have changed it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A pivot below this share of the sizes of its bus's susceptances waits.
const SMALL_PIVOT: f64 = 1e-3;
/// One below this share makes the matrix singular.
const NO_PIVOT: f64 = 1e-11;

/// Bus 0 is the reference, whose angle is zero.
pub(super) struct Laplacian {
    /// The other buses in the order of their elimination.
    steps: Vec<Step>,
    /// For each step, its remaining neighbours in rising order, each with susceptance / pivot.
    shares: Vec<(u32, f64)>,
}

struct Step {
    bus: usize,
    pivot: f64,
    shares: std::ops::Range<usize>,
}

fn join(neighbours: &mut Vec<(u32, f64)>, bus: u32, susceptance: f64) {
    match neighbours.binary_search_by_key(&bus, |known| known.0) {
        Ok(place) => neighbours[place].1 += susceptance,
        Err(place) => neighbours.insert(place, (bus, susceptance)),
    }
}

impl Laplacian {
    /// From `(source, target, susceptance)`. The error is a bus whose angle they leave open.
    pub(super) fn new(buses: usize, lines: &[(usize, usize, f64)]) -> Result<Self, usize> {
        let (mut neighbours, mut sizes) = (vec![Vec::new(); buses], vec![0.0; buses]);
        for &(source, target, susceptance) in lines {
            for (own, other) in [(source, target), (target, source)] {
                join(&mut neighbours[own], other as u32, susceptance);
                sizes[own] += susceptance.abs();
            }
        }
        let pivot = |own: &[(u32, f64)]| own.iter().map(|entry| entry.1).sum::<f64>();
        let size = |own: &[(u32, f64)]| own.iter().map(|entry| entry.1.abs()).sum::<f64>();
        let rank = |own: &[(u32, f64)]| (pivot(own).abs() <= SMALL_PIVOT * size(own), own.len());
        let mut queue: BinaryHeap<_> = (1..buses)
            .map(|bus| Reverse((rank(&neighbours[bus]), bus)))
            .collect();
        let (mut steps, mut shares, mut is_done) = (Vec::new(), Vec::new(), vec![false; buses]);
        while let Some(Reverse((queued, bus))) = queue.pop() {
            if is_done[bus] || queued != rank(&neighbours[bus]) {
                continue;
            }
            is_done[bus] = true;
            let own = std::mem::take(&mut neighbours[bus]);
            let pivot = pivot(&own);
            if pivot.abs() <= NO_PIVOT * size(&own).max(SMALL_PIVOT * sizes[bus]) {
                return Err(bus);
            }
            let others = own.iter().filter(|other| other.0 != 0);
            for &(other, susceptance) in others.clone() {
                let theirs = &mut neighbours[other as usize];
                theirs.retain(|entry| entry.0 as usize != bus);
                for third in own.iter().filter(|third| third.0 != other) {
                    join(theirs, third.0, susceptance * third.1 / pivot);
                }
                queue.push(Reverse((rank(theirs), other as usize)));
            }
            let first = shares.len();
            shares.extend(others.map(|other| (other.0, other.1 / pivot)));
            let shares = first..shares.len();
            steps.push(Step { bus, pivot, shares });
        }
        Ok(Self { steps, shares })
    }

    /// Turns injections into angles. The table has a row of `width` numbers for each bus.
    pub(super) fn solve(&self, table: &mut [f64], width: usize) {
        let mut own = vec![0.0; width];
        for step in &self.steps {
            own.copy_from_slice(&table[step.bus * width..][..width]);
            if own.iter().all(|&value| value == 0.0) {
                continue;
            }
            for &(other, share) in &self.shares[step.shares.clone()] {
                let theirs = &mut table[other as usize * width..][..width];
                (theirs.iter_mut().zip(&own)).for_each(|(sum, own)| *sum += share * own);
            }
        }
        table[..width].fill(0.0);
        for step in self.steps.iter().rev() {
            let (row, scale) = (step.bus * width, step.pivot.recip());
            (own.iter_mut().zip(&table[row..])).for_each(|(own, value)| *own = scale * value);
            for &(other, share) in &self.shares[step.shares.clone()] {
                let theirs = &table[other as usize * width..][..width];
                (own.iter_mut().zip(theirs)).for_each(|(sum, angle)| *sum += share * angle);
            }
            table[row..][..width].copy_from_slice(&own);
        }
    }

    /// For the two ends of each of these lines, the difference of their angles when one megawatt
    /// goes from one to the other. Takahashi's recurrence gives the few entries of the inverse
    /// that this takes.
    pub(super) fn reactances(&self, ends: impl Iterator<Item = (usize, usize)>) -> Vec<f64> {
        let mut positions = vec![usize::MAX; self.steps.len() + 1];
        (self.steps.iter().enumerate()).for_each(|(place, step)| positions[step.bus] = place);
        let entry = |diagonal: &[f64], inverse: &[f64], one: usize, other: usize| {
            if one == other || one.min(other) == 0 {
                return diagonal[one.min(other)];
            }
            let step = &self.steps[positions[one].min(positions[other])];
            let later = (one + other - step.bus) as u32;
            let place = self.shares[step.shares.clone()].partition_point(|share| share.0 < later);
            inverse[step.shares.start + place]
        };
        let (mut diagonal, mut inverse) =
            (vec![0.0; positions.len()], vec![0.0; self.shares.len()]);
        for step in self.steps.iter().rev() {
            let (shares, mut own) = (&self.shares[step.shares.clone()], step.pivot.recip());
            for (place, &(other, share)) in step.shares.clone().zip(shares) {
                let term = |third: &(u32, f64)| {
                    third.1 * entry(&diagonal, &inverse, third.0 as usize, other as usize)
                };
                inverse[place] = shares.iter().map(term).sum();
                own += share * inverse[place];
            }
            diagonal[step.bus] = own;
        }
        ends.map(|(one, other)| {
            diagonal[one] + diagonal[other] - 2.0 * entry(&diagonal, &inverse, one, other)
        })
        .collect()
    }
}
