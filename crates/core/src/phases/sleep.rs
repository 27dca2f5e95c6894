//! Rows with room to spare sleep: their price stays zero and the master leaves them out until a mix
//! breaks them. Where most capacities are idle, as in network flows, that shrinks its factorisation
//! many times over.

use crate::search::Search;
use crate::vector::norm;

/// With fewer rows than this the master is cheap anyway.
const LEAST_ROWS: usize = 64;
/// A sleeping row has this share of its usage as room.
const ROOM: f64 = 0.1;
/// Its price is below this share of the latest step: the master's inaccuracy, and no more.
const PRICE_NOISE: f64 = 0.01;
/// The sleeping rows may be missed by this share of what the others are, until the next master.
const MISSED: f64 = 0.5;

/// For each row, whether it has no limits at all, as a dropped row has.
pub(super) fn free_rows(search: &Search<'_>) -> Vec<bool> {
    let rows = search.terms.slacks().iter();
    (rows.map(|row| row.lower.is_infinite() && row.upper.is_infinite())).collect()
}

/// For each row, whether the latest mix lets it sleep.
pub(super) fn sleeping_rows(search: &Search<'_>) -> Vec<bool> {
    let (state, terms, free) = (&*search.state, search.terms, free_rows(search));
    let rows = state.centre.len();
    let usage = state.estimate.as_ref().map_or(&[][..], |mix| &mix.usage);
    if rows < LEAST_ROWS || usage.len() != rows {
        return free;
    }
    let noise = PRICE_NOISE * state.distance.unwrap_or(0.0);
    let has_room = |row: usize| {
        let (limits, room) = (&terms.slacks()[row], ROOM * usage[row].abs());
        limits.lower < usage[row] - room
            && usage[row] + room < limits.upper
            && (state.centre[row] * state.scales.of_rows[row]).abs() <= noise
    };
    let mut asleep: Vec<bool> = (0..rows).map(has_room).collect();
    // The domain may need the price of any row in which a ray counts.
    let columns = terms.columns[..terms.own].iter();
    let open = columns.filter(|column| (column.upper - column.lower).is_infinite());
    let rays = state.bundle.rays().map(|ray| &ray.plan.usage);
    for usage in open.map(|column| &column.entries).chain(rays) {
        usage.iter().for_each(|(row, _)| asleep[row] = free[row]);
    }
    asleep
}

/// Wakes the rows that the latest mix misses, if they matter beside the others.
pub(super) fn wakes(search: &Search<'_>, asleep: &mut [bool]) -> bool {
    let state = &*search.state;
    let Some(estimate) = state.estimate.as_ref().filter(|_| asleep.contains(&true)) else {
        return false;
    };
    let missed = |is_asleep: bool| {
        let rows = (0..asleep.len()).filter(|&row| asleep[row] == is_asleep);
        let misses = rows.map(|row| estimate.excess[row] / state.scales.of_rows[row]);
        norm(&misses.collect::<Vec<_>>())
    };
    let wakes = missed(true) > MISSED * missed(false);
    if wakes {
        let still = sleeping_rows(search);
        (asleep.iter_mut().zip(still)).for_each(|(own, still)| *own &= still);
    }
    wakes
}
