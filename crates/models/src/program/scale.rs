//! The natural units of a model's rows and columns.

use std::ops::Range;

use levelcut_core::parallel::prelude::*;
use levelcut_formats::Model;

/// The units hardly move after this many sweeps, and need only be right to a small factor.
const SWEEPS: usize = 8;
/// The columns that make a task.
const COLUMNS_EACH: usize = 4096;
/// A matrix whose entries differ by no more than this factor is in good units already.
const EVEN: f64 = 32.0;

/// Units in which the matrix entries are near 1: `entry · columns[j] / rows[i]`.
pub(super) struct Units {
    pub(super) rows: Vec<f64>,
    pub(super) columns: Vec<f64>,
}

impl Units {
    /// Minimises the squared logarithms of the scaled entries (Curtis and Reid's measure) by
    /// sweeps over rows and columns, which a single stray entry barely moves. `None` if the model's
    /// own units will do. Runs on the rayon pool that it is called from.
    pub(super) fn new(model: &Model) -> Option<Self> {
        let matrix = model.matrix();
        let widen = |(least, most): (f64, f64), size: f64| (least.min(size), most.max(size));
        let (least, most) = (matrix.entries().map(|entry| entry.2.abs())).fold((1.0, 1.0), widen);
        if most <= EVEN * least {
            return None;
        }
        let spans = (0..matrix.columns()).step_by(COLUMNS_EACH);
        let spans =
            Vec::from_iter(spans.map(|first| first..matrix.columns().min(first + COLUMNS_EACH)));
        let logs = |span: &Range<usize>| {
            Vec::from_iter(
                (span.clone().flat_map(|column| matrix.column(column)))
                    .map(|entry| entry.1.abs().log2()),
            )
        };
        let logs: Vec<_> = spans.par_iter().map(logs).collect();
        let (mut rows, mut columns) = (vec![0.0; matrix.rows()], vec![0.0; matrix.columns()]);
        let mut lengths = vec![0.0_f64; matrix.rows()];
        matrix.entries().for_each(|entry| lengths[entry.0] += 1.0);
        for _ in 0..SWEEPS {
            rows.fill(0.0);
            let mut rest = logs.iter().flatten();
            for (column, unit) in columns.iter().enumerate() {
                for ((row, _), log) in matrix.column(column).zip(rest.by_ref()) {
                    rows[row] += log + unit;
                }
            }
            (rows.iter_mut().zip(&lengths)).for_each(|(sum, length)| *sum /= length.max(1.0));
            let tasks = columns.par_chunks_mut(COLUMNS_EACH).zip(&spans).zip(&logs);
            tasks.for_each(|((units, span), logs)| {
                let mut logs = logs.iter();
                for (column, unit) in span.clone().zip(units) {
                    let entries = matrix.column(column);
                    let length = entries.len().max(1) as f64;
                    let excess = entries
                        .zip(logs.by_ref())
                        .map(|(entry, log)| rows[entry.0] - log);
                    *unit = excess.sum::<f64>() / length;
                }
            });
        }
        // Whole powers of two scale without rounding error.
        let unit = |log: f64| log.round().clamp(-60.0, 60.0).exp2();
        Some(Self {
            rows: rows.into_iter().map(unit).collect(),
            columns: columns.into_iter().map(unit).collect(),
        })
    }
}
