//! A parallel iterator that reports itself and its pieces to the trace, and the ways to start one.

use std::panic::Location;

use rayon::iter::plumbing::{
    Consumer, Folder, Producer, ProducerCallback, UnindexedConsumer, bridge,
};
use rayon::iter::{
    IndexedParallelIterator, IntoParallelIterator, IntoParallelRefIterator,
    IntoParallelRefMutIterator, ParallelIterator,
};
use rayon::slice::{self, ParallelSlice, ParallelSliceMut};

use super::trace::{Fork, Piece};

/// A traced loop is cut into so many pieces, if it allows that. Rayon begins with about two for each
/// worker, and cuts them further as workers run out.
const PIECES: usize = 256;

/// Rayon's `into_par_iter`.
pub trait IntoIter: IntoParallelIterator + Sized {
    /// The items, side by side.
    #[track_caller]
    fn into_par_iter(self) -> Traced<Self::Iter> {
        Traced::new(IntoParallelIterator::into_par_iter(self))
    }
}

impl<T: IntoParallelIterator> IntoIter for T {}

/// Rayon's `par_iter`.
pub trait Iter<'a>: IntoParallelRefIterator<'a> {
    /// References to the items, side by side.
    #[track_caller]
    fn par_iter(&'a self) -> Traced<Self::Iter> {
        Traced::new(IntoParallelRefIterator::par_iter(self))
    }
}

impl<'a, T: IntoParallelRefIterator<'a> + ?Sized> Iter<'a> for T {}

/// Rayon's `par_iter_mut`.
pub trait IterMut<'a>: IntoParallelRefMutIterator<'a> {
    /// Mutable references to the items, side by side.
    #[track_caller]
    fn par_iter_mut(&'a mut self) -> Traced<Self::Iter> {
        Traced::new(IntoParallelRefMutIterator::par_iter_mut(self))
    }
}

impl<'a, T: IntoParallelRefMutIterator<'a> + ?Sized> IterMut<'a> for T {}

/// Rayon's `par_chunks`.
pub trait Chunks<T: Sync> {
    /// Runs of `len` items, side by side.
    fn par_chunks(&self, len: usize) -> Traced<slice::Chunks<'_, T>>;
}

impl<T: Sync> Chunks<T> for [T] {
    #[track_caller]
    fn par_chunks(&self, len: usize) -> Traced<slice::Chunks<'_, T>> {
        Traced::new(ParallelSlice::par_chunks(self, len))
    }
}

/// Rayon's `par_chunks_mut`.
pub trait ChunksMut<T: Send> {
    /// Mutable runs of `len` items, side by side.
    fn par_chunks_mut(&mut self, len: usize) -> Traced<slice::ChunksMut<'_, T>>;
}

impl<T: Send> ChunksMut<T> for [T] {
    #[track_caller]
    fn par_chunks_mut(&mut self, len: usize) -> Traced<slice::ChunksMut<'_, T>> {
        Traced::new(ParallelSliceMut::par_chunks_mut(self, len))
    }
}

/// One of rayon's iterators, with the place where it was started.
#[derive(Clone)]
pub struct Traced<I> {
    base: I,
    place: &'static Location<'static>,
}

impl<I> Traced<I> {
    #[track_caller]
    fn new(base: I) -> Self {
        let place = Location::caller();
        Self { base, place }
    }
}

impl<I: IndexedParallelIterator> ParallelIterator for Traced<I> {
    type Item = I::Item;

    fn drive_unindexed<C: UnindexedConsumer<I::Item>>(self, consumer: C) -> C::Result {
        bridge(self, consumer)
    }

    fn opt_len(&self) -> Option<usize> {
        Some(self.base.len())
    }
}

impl<I: IndexedParallelIterator> IndexedParallelIterator for Traced<I> {
    fn len(&self) -> usize {
        self.base.len()
    }

    fn drive<C: Consumer<I::Item>>(self, consumer: C) -> C::Result {
        bridge(self, consumer)
    }

    fn with_producer<C: ProducerCallback<I::Item>>(self, callback: C) -> C::Output {
        let fork = Fork::open(self.place);
        let longest = fork.is_traced().then(|| self.len().div_ceil(PIECES).max(1));
        self.base.with_producer(Wrapped {
            base: callback,
            longest,
        })
    }
}

/// A producer of rayon's, or the callback that is to get one.
struct Wrapped<T> {
    base: T,
    /// The most items in a piece, if the loop is traced.
    longest: Option<usize>,
}

impl<T, C: ProducerCallback<T>> ProducerCallback<T> for Wrapped<C> {
    type Output = C::Output;

    fn callback<P: Producer<Item = T>>(self, base: P) -> C::Output {
        let longest = self.longest;
        self.base.callback(Wrapped { base, longest })
    }
}

impl<P: Producer> Producer for Wrapped<P> {
    type Item = P::Item;
    type IntoIter = Items<P::IntoIter>;

    fn into_iter(self) -> Self::IntoIter {
        Items {
            base: self.base.into_iter(),
            _piece: Piece::begin(self.longest.is_some()),
        }
    }

    fn fold_with<F: Folder<P::Item>>(self, folder: F) -> F {
        let _piece = Piece::begin(self.longest.is_some());
        self.base.fold_with(folder)
    }

    fn min_len(&self) -> usize {
        self.base.min_len()
    }

    fn max_len(&self) -> usize {
        self.base.max_len().min(self.longest.unwrap_or(usize::MAX))
    }

    fn split_at(self, index: usize) -> (Self, Self) {
        let ((left, right), longest) = (self.base.split_at(index), self.longest);
        let wrap = |base| Self { base, longest };
        (wrap(left), wrap(right))
    }
}

/// The items of one piece, which ends when they are dropped.
struct Items<I> {
    base: I,
    _piece: Piece,
}

impl<I: Iterator> Iterator for Items<I> {
    type Item = I::Item;

    fn next(&mut self) -> Option<I::Item> {
        self.base.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.base.size_hint()
    }
}

impl<I: DoubleEndedIterator> DoubleEndedIterator for Items<I> {
    fn next_back(&mut self) -> Option<I::Item> {
        self.base.next_back()
    }
}

impl<I: ExactSizeIterator> ExactSizeIterator for Items<I> {}
