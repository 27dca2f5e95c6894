//! The work and span of a run: its parallel regions, their pieces, and what runs alone.
//!
//! A trace is recorded on a pool of one thread, where the pieces run one after the other and
//! nothing waits. Loops are then cut as finely as a large pool would cut them.

use std::cell::RefCell;
use std::panic::Location;
use std::time::Instant;

/// Work that one worker does in order: regions, and serial work before and after them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Strand {
    /// The parallel regions that it starts, and waits for.
    pub regions: Vec<Region>,
    /// The seconds after the last of them.
    pub tail: f64,
}

/// One parallel loop or join.
#[derive(Clone, Debug, PartialEq)]
pub struct Region {
    /// Where it stands in the source.
    pub place: &'static Location<'static>,
    /// The seconds of serial work since the region before it.
    pub lead: f64,
    /// What may run side by side, in the order in which it is handed out.
    pub pieces: Vec<Strand>,
}

/// Runs `task` and records it. Call it on a rayon pool of one thread, which `task` must work on.
pub fn record<T>(task: impl FnOnce() -> T) -> (T, Strand) {
    assert_eq!(rayon::current_num_threads(), 1, "a trace needs one thread");
    RECORDER.set(Some(Recorder {
        mark: Instant::now(),
        strands: vec![Strand::default()],
        regions: Vec::new(),
    }));
    let result = task();
    let strand = RECORDER.take().and_then(|mut own| own.end_strand());
    (result, strand.unwrap_or_default())
}

thread_local! {
    static RECORDER: RefCell<Option<Recorder>> = const { RefCell::new(None) };
}

/// What is under way. Strands and regions enclose each other in turn, with a strand outermost.
struct Recorder {
    /// All time up to here has been given to some strand.
    mark: Instant,
    strands: Vec<Strand>,
    regions: Vec<Region>,
}

impl Recorder {
    fn with<T>(task: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        RECORDER.with_borrow_mut(|own| task(own.as_mut()?))
    }

    fn lap(&mut self) -> f64 {
        let before = std::mem::replace(&mut self.mark, Instant::now());
        (self.mark - before).as_secs_f64()
    }

    fn end_strand(&mut self) -> Option<Strand> {
        let mut strand = self.strands.pop()?;
        strand.tail = self.lap();
        Some(strand)
    }
}

/// A region is open until this is dropped.
pub(super) struct Fork(bool);

impl Fork {
    pub(super) fn open(place: &'static Location<'static>) -> Self {
        let opened = Recorder::with(|own| {
            // Loops that are zipped open one inside the other, and are one region.
            (own.strands.len() > own.regions.len()).then(|| {
                let (lead, pieces) = (own.lap(), Vec::new());
                own.regions.push(Region {
                    place,
                    lead,
                    pieces,
                });
            })
        });
        Self(opened.is_some())
    }

    pub(super) fn is_traced(&self) -> bool {
        self.0
    }
}

impl Drop for Fork {
    fn drop(&mut self) {
        if self.0 {
            Recorder::with(|own| {
                let region = own.regions.pop()?;
                own.strands.last_mut().map(|own| own.regions.push(region))
            });
        }
    }
}

/// A piece of the innermost region runs until this is dropped. It takes over the time since the
/// piece before it, which went into splitting the loop and merging results.
pub(super) struct Piece(bool);

impl Piece {
    pub(super) fn begin(is_traced: bool) -> Self {
        if is_traced {
            Recorder::with(|own| {
                own.strands.push(Strand::default());
                Some(())
            });
        }
        Self(is_traced)
    }
}

impl Drop for Piece {
    fn drop(&mut self) {
        if self.0 {
            Recorder::with(|own| {
                let piece = own.end_strand()?;
                own.regions.last_mut().map(|own| own.pieces.push(piece))
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parallel::prelude::*;
    use crate::parallel::{in_turn, join};

    /// Each region as its pieces in brackets, with a dot for a piece that has no regions.
    fn shape(strand: &Strand) -> String {
        let piece = |piece: &Strand| match shape(piece) {
            empty if empty.is_empty() => ".".to_owned(),
            regions => regions,
        };
        let region =
            |own: &Region| format!("[{}]", String::from_iter(own.pieces.iter().map(piece)));
        strand.regions.iter().map(region).collect()
    }

    #[test]
    fn a_trace_has_the_shape_of_the_program() {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build();
        let program = || {
            let (mut sums, terms) = ([0; 4], [1, 2, 3, 4]);
            let zipped = sums.par_iter_mut().zip(terms.par_iter());
            zipped.for_each(|(sum, term)| *sum += term);
            let halves = || sums.par_iter().with_min_len(2).sum::<i32>();
            let (total, ()) = join(halves, || {});
            in_turn(vec![(); 3], drop);
            total
        };
        let (total, strand) = pool.unwrap().install(|| record(program));
        assert_eq!((total, shape(&strand).as_str()), (10, "[....][[..].][...]"));
        assert!(strand.regions[0].place.file().ends_with("trace.rs"));
    }
}
