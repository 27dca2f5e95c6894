//! Without the `mpi` feature there is no cluster. A type without values takes the place of its team,
//! so that the code that asks for one is the same in every build.

use levelcut_core::Error;
use rayon::ThreadPool;

use crate::pool::{PoolOracle, Slot};

#[derive(Clone)]
pub(crate) enum Team {}

impl Team {
    pub(crate) fn is_leader(&self) -> bool {
        match *self {}
    }

    pub(crate) fn is_home(&self, _: Option<usize>) -> bool {
        match *self {}
    }

    pub(crate) fn meet(&self, _: Result<u64, Error>) -> Result<Option<Self>, Error> {
        match *self {}
    }

    pub(crate) fn compare(&self, _: Result<u64, Error>) -> Result<(), Error> {
        match *self {}
    }

    pub(crate) fn announce<T>(&self, _: &T) {
        match *self {}
    }

    pub(crate) fn follow<B, T>(
        &self,
        _: &mut [Slot<B>],
        _: &ThreadPool,
    ) -> Result<Option<T>, Error> {
        match *self {}
    }

    pub(crate) fn oracle<'p, B>(&self, _: PoolOracle<'p, B>) -> PoolOracle<'p, B> {
        match *self {}
    }

    pub(crate) fn agree<T>(&self, _: T) -> Result<T, Error> {
        match *self {}
    }

    pub(crate) fn complete<T>(&self, _: Vec<Option<T>>) -> Result<Vec<T>, Error> {
        match *self {}
    }
}
