//! Parallel sums whose result does not depend on the number of threads.

use crate::parallel::prelude::*;

/// Enough pieces to keep a large server busy.
const MAX_CHUNKS: usize = 64;
/// Fewer items than this are not worth a task.
const MIN_ITEMS: usize = 128;
/// The most numbers that the partial sums of all chunks may hold together.
const MAX_PARTIAL_SUMS: usize = 1 << 18;

/// Folds `items`, with their indices, in chunks that depend on the sizes alone, then merges the
/// results in order. `width` is about the length of one result.
pub(crate) fn fold<T: Sync, S: Send>(
    items: &[T],
    width: usize,
    start: impl Fn() -> S + Sync,
    add: impl Fn(&mut S, usize, &T) + Sync,
    merge: impl Fn(&mut S, S),
) -> S {
    let chunks = (items.len() / MIN_ITEMS)
        .min(MAX_CHUNKS)
        .min(MAX_PARTIAL_SUMS / width.max(1))
        .max(1);
    let len = items.len().div_ceil(chunks).max(1);
    let fold_chunk = |(chunk, items): (usize, &[T])| {
        let mut sum = start();
        for (offset, item) in items.iter().enumerate() {
            add(&mut sum, chunk * len + offset, item);
        }
        sum
    };
    let sums: Vec<S> = items.par_chunks(len).enumerate().map(fold_chunk).collect();
    let mut sums = sums.into_iter();
    let mut total = sums.next().unwrap_or_else(start);
    sums.for_each(|sum| merge(&mut total, sum));
    total
}
