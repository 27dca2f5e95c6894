//! The master's system in the prices. Its rows come by period, and a window joins only the periods
//! that it spans, so the matrix is kept in panels that end where their longest window does.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef, Par};
use levelcut_core::parallel::prelude::*;

use super::Master;
use super::window::Pair;

/// A panel takes whole periods until it has this many columns.
const PANEL: usize = 32;
/// The channels that are gathered for one matrix product.
const BATCH: usize = 64;
/// Shares of the diagonal that are added to it, in turn until the factorisation succeeds.
const SHIFTS: [f64; 4] = [1e-14, 1e-11, 1e-8, 1e-5];

pub(super) struct Normal {
    panels: Vec<Panel>,
    /// For each period, `(window, channel)` of all channels in it, the longest windows first.
    channels: Vec<Vec<(usize, usize)>>,
}

/// Some neighbouring columns of the lower triangle, from their diagonal down.
struct Panel {
    periods: std::ops::Range<usize>,
    first: usize,
    width: usize,
    height: usize,
    entries: Vec<f64>,
}

impl Panel {
    fn matrix(&mut self) -> MatMut<'_, f64> {
        MatMut::from_column_major_slice_mut(&mut self.entries, self.height, self.width)
    }

    fn add(&mut self, row: usize, column: usize, value: f64) {
        self.entries[(column - self.first) * self.height + row - self.first] += value;
    }

    /// Adds what the channels of one period contribute to that period's columns.
    fn add_channels(&mut self, master: &Master, period: usize, channels: &[(usize, usize)]) {
        let (first, width) = (
            master.starts[period],
            master.starts[period + 1] - master.starts[period],
        );
        let (mut responses, mut entries) = (Vec::new(), Vec::new());
        for batch in channels.chunks(BATCH) {
            let height = master.windows[batch[0].0].end_row() - first;
            for (table, size) in [(&mut responses, height), (&mut entries, width)] {
                table.clear();
                table.resize(size * batch.len(), 0.0);
            }
            let columns = responses
                .chunks_exact_mut(height)
                .zip(entries.chunks_exact_mut(width));
            for ((responses, entries), &(window, own)) in columns.zip(batch) {
                let window = &master.windows[window];
                let (count, channel) = (window.channels.len(), &window.channels[own]);
                entries[channel.first_row - first..][..channel.entries.len()]
                    .copy_from_slice(&window.entries[channel.entries.clone()]);
                let others = window
                    .channels
                    .iter()
                    .enumerate()
                    .skip(own.saturating_sub(1));
                for (other, channel) in others.filter(|other| other.1.period >= period) {
                    let response = window.response[other * count + own];
                    let rows = responses[channel.first_row - first..].iter_mut();
                    let rows = rows.zip(&window.entries[channel.entries.clone()]);
                    rows.for_each(|(row, entry)| *row = response * entry);
                }
            }
            let offset = first - self.first;
            matmul(
                self.matrix().submatrix_mut(offset, offset, height, width),
                Accum::Add,
                MatRef::from_column_major_slice(&responses, height, batch.len()),
                MatRef::from_column_major_slice(&entries, width, batch.len()).transpose(),
                1.0,
                Par::Seq,
            );
        }
    }

    /// Returns whether all pivots were positive.
    fn factorise(&mut self) -> bool {
        let width = self.width;
        let scratch = cholesky_in_place_scratch::<f64>(width, Par::Seq, Default::default());
        let (mut diagonal, below) = self.matrix().split_at_row_mut(width);
        let memory = &mut MemBuffer::new(scratch);
        let (stack, default) = (MemStack::new(memory), Default::default());
        let result = cholesky_in_place(
            diagonal.rb_mut(),
            Default::default(),
            Par::Seq,
            stack,
            default,
        );
        solve_lower_triangular_in_place(diagonal.rb(), below.transpose_mut(), Par::Seq);
        result.is_ok()
    }
}

impl Normal {
    pub(super) fn new(master: &Master) -> Self {
        let starts = &master.starts;
        let mut channels = vec![Vec::new(); starts.len() - 1];
        let mut order = Vec::from_iter(0..master.windows.len());
        order.sort_by_key(|&window| std::cmp::Reverse(master.windows[window].end_row()));
        for window in order {
            for (own, channel) in master.windows[window].channels.iter().enumerate() {
                channels[channel.period].push((window, own));
            }
        }
        let (mut panels, mut begun, mut end) = (Vec::new(), 0, 0);
        for (period, channels) in channels.iter().enumerate() {
            let longest = channels
                .first()
                .map(|first| master.windows[first.0].end_row());
            end = end.max(starts[period + 1]).max(longest.unwrap_or(0));
            let (first, width) = (starts[begun], starts[period + 1] - starts[begun]);
            if width >= PANEL || period + 2 == starts.len() {
                panels.push(Panel {
                    periods: std::mem::replace(&mut begun, period + 1)..period + 1,
                    first,
                    width,
                    height: end - first,
                    entries: vec![0.0; width * (end - first)],
                });
            }
        }
        Self { panels, channels }
    }

    fn assemble(&mut self, master: &Master, columns: &[Pair], weight: f64, shift: f64) {
        self.panels
            .par_iter_mut()
            .with_max_len(1)
            .for_each(|panel| {
                panel.entries.fill(0.0);
                for period in panel.periods.clone() {
                    panel.add_channels(master, period, &self.channels[period]);
                    let rows = master.starts[period]..master.starts[period + 1];
                    for (column, entries) in
                        rows.clone().zip(master.metric[period].chunks(rows.len()))
                    {
                        (rows.clone().zip(entries))
                            .for_each(|(row, entry)| panel.add(row, column, weight * entry));
                    }
                }
            });
        for (column, pair) in master.columns.iter().zip(columns) {
            let place = (self.panels).partition_point(|panel| panel.first <= column.entries[0].0);
            for &(one, factor) in &column.entries {
                for &(other, entry) in &column.entries {
                    self.panels[place - 1].add(one, other, pair.scaling * factor * entry);
                }
            }
        }
        for panel in &mut self.panels {
            let diagonal = panel.entries.iter_mut().step_by(panel.height + 1);
            diagonal.for_each(|entry| *entry = (1.0 + shift) * entry.abs());
        }
    }

    /// Assembles and factorises the system of the windows' responses, the columns' scalings and
    /// `weight` times the metric. Returns whether that succeeded.
    pub(super) fn factorise(&mut self, master: &Master, columns: &[Pair], weight: f64) -> bool {
        SHIFTS.into_iter().any(|shift| {
            self.assemble(master, columns, weight, shift);
            (0..self.panels.len()).all(|place| self.eliminate(place))
        })
    }

    fn eliminate(&mut self, place: usize) -> bool {
        let (done, later) = self.panels.split_at_mut(place + 1);
        let own = &mut done[place];
        if !own.factorise() {
            return false;
        }
        let (first, end) = (own.first, own.first + own.height);
        let factor = MatRef::from_column_major_slice(&own.entries, own.height, own.width);
        let reached = later.partition_point(|panel| panel.first < end);
        later[..reached]
            .par_iter_mut()
            .with_min_len(4)
            .for_each(|panel| {
                let below = factor.get(panel.first - first.., ..);
                let (height, width) = (below.nrows(), panel.width.min(below.nrows()));
                let target = panel.matrix().submatrix_mut(0, 0, height, width);
                matmul(
                    target,
                    Accum::Add,
                    below,
                    below.get(..width, ..).transpose(),
                    -1.0,
                    Par::Seq,
                );
            });
        true
    }

    pub(super) fn solve(&self, values: &mut [f64]) {
        let columns = self.panels.iter().flat_map(|panel| {
            let columns = panel.entries.chunks_exact(panel.height).enumerate();
            columns.map(|(column, entries)| (panel.first + column, &entries[column..]))
        });
        for (column, entries) in columns.clone() {
            values[column] /= entries[0];
            let own = values[column];
            let later = values[column + 1..].iter_mut().zip(&entries[1..]);
            later.for_each(|(value, entry)| *value -= own * entry);
        }
        for (column, entries) in columns.rev() {
            let later = values[column + 1..].iter().zip(&entries[1..]);
            let later: f64 = later.map(|(value, entry)| value * entry).sum();
            values[column] = (values[column] - later) / entries[0];
        }
    }
}
