//! Rows with room to spare sleep: their price stays zero and the master leaves them out. Where most
//! capacities are idle, as in network flows, that shrinks its factorisation many times over.

use super::Engine;
use crate::vector::norm;

/// With fewer rows than this the master is cheap anyway.
const LEAST_ROWS: usize = 64;
/// A sleeping row has this share of its usage as room.
const ROOM: f64 = 0.1;
/// Its price is below this share of the latest step: the master's inaccuracy, and no more.
const PRICE_NOISE: f64 = 0.01;
/// The sleeping rows may be missed by this share of what the others are, until the next master.
const MISSED: f64 = 0.5;

impl Engine<'_> {
    /// For each row, whether the latest mix lets it sleep.
    pub(super) fn sleeping_rows(&self) -> Vec<bool> {
        let rows = self.state.prices.len();
        let usage = self
            .estimate
            .as_ref()
            .map_or(&[][..], |estimate| &estimate.usage);
        if rows < LEAST_ROWS || usage.len() != rows || self.idle_steps > 0 {
            return vec![false; rows];
        }
        let noise = PRICE_NOISE * self.state.distance.unwrap_or(0.0);
        let has_room = |row: usize| {
            let (limits, room) = (&self.terms.slacks()[row], ROOM * usage[row].abs());
            limits.lower < usage[row] - room
                && usage[row] + room < limits.upper
                && (self.state.prices[row] * self.scales.of_rows[row]).abs() <= noise
        };
        let mut asleep: Vec<bool> = (0..rows).map(has_room).collect();
        // The domain may need the price of any row in which a ray counts.
        let columns = self.terms.columns[..self.terms.own]
            .iter()
            .filter(|column| (column.upper - column.lower).is_infinite());
        let rays = self
            .state
            .bundle
            .groups
            .iter()
            .flat_map(|group| &group.rays);
        for usage in columns
            .map(|column| &column.entries)
            .chain(rays.map(|ray| &ray.plan.usage))
        {
            usage.iter().for_each(|(row, _)| asleep[row] = false);
        }
        asleep
    }

    /// Wakes the rows that the latest mix misses, if they matter beside the others.
    pub(super) fn wakes(&self, asleep: &mut [bool]) -> bool {
        let Some(estimate) = self.estimate.as_ref().filter(|_| asleep.contains(&true)) else {
            return false;
        };
        let missed = |is_asleep: bool| {
            let rows = (0..asleep.len()).filter(|&row| asleep[row] == is_asleep);
            norm(
                &rows
                    .map(|row| estimate.excess[row] / self.scales.of_rows[row])
                    .collect::<Vec<_>>(),
            )
        };
        let wakes = missed(true) > MISSED * missed(false);
        if wakes {
            asleep
                .iter_mut()
                .zip(self.sleeping_rows())
                .for_each(|(own, still)| *own &= still);
        }
        wakes
    }
}
