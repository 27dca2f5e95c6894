//! What the ranks do together. They meet for each solve, and the leader ends the meeting. In between
//! the others follow: they solve blocks for it, and hear its news.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use levelcut_core::{Block, Error};
use rayon::ThreadPool;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::leader::{ClusterOracle, Peers};
use super::link::{self, AbortOnPanic, LEADER, Order, Reply};
use super::worker;
use crate::pool::{PoolOracle, Slot};

/// This rank's handle on all ranks.
#[derive(Clone)]
pub(crate) struct Team {
    pub(super) rank: usize,
    pub(super) ranks: usize,
    /// Held during every exchange, since only one thread at a time may call MPI.
    peers: Arc<Mutex<Peers>>,
}

/// When the leader drops it, the other ranks stop following.
pub(crate) struct Meeting(Team);

impl Team {
    pub(super) fn new(rank: usize, ranks: usize) -> Self {
        let peers = Arc::new(Mutex::new(Peers::new(ranks)));
        Self { rank, ranks, peers }
    }

    pub(crate) fn is_leader(&self) -> bool {
        self.rank == LEADER
    }

    /// Whether a block with this [`Slot::home`] is this rank's. The leader has those without a home.
    pub(crate) fn is_home(&self, home: Option<usize>) -> bool {
        home.unwrap_or(LEADER) == self.rank
    }

    /// Begins a solve of the problem with this digest. The leader waits until every rank has.
    pub(crate) fn meet(&self, digest: Result<u64, Error>) -> Result<Meeting, Error> {
        let digest = digest?;
        let meeting = Meeting(self.clone());
        self.compare(Ok(digest)).map(|()| meeting)
    }

    /// Fails on the leader unless all ranks have the same digest.
    pub(crate) fn compare(&self, digest: Result<u64, Error>) -> Result<(), Error> {
        let mut peers = self.lock();
        if !self.is_leader() {
            link::send(LEADER, &digest.map_or_else(Reply::from, Reply::Ready));
            return Ok(());
        }
        // Every rank is heard even after a failure, or its message would be taken for a later one.
        let replies = Vec::from_iter(self.others().map(|rank| peers.reply(rank, || {})));
        let own = digest?;
        for (rank, reply) in self.others().zip(replies) {
            match reply? {
                Reply::Ready(theirs) if theirs == own => {}
                Reply::Ready(_) => {
                    return Err(Error::Invalid(format!(
                        "rank {rank} has another model than rank 0; give every rank the same files and flags"
                    )));
                }
                _ => return Err(link::out_of_step(rank)),
            }
        }
        Ok(())
    }

    /// For the leader: every other rank gets `news` from its call of [`follow`](Self::follow).
    pub(crate) fn announce(&self, news: &impl Serialize) {
        self.lock().tell_all(&Order::News(link::encode(news)));
    }

    /// For the other ranks: solves blocks until the leader has news, or `None` ends the meeting.
    pub(crate) fn follow<B: Block, T: DeserializeOwned>(
        &self,
        slots: &mut [Slot<B>],
        pool: &ThreadPool,
    ) -> Result<Option<T>, Error> {
        let _turn = self.lock();
        let news = worker::serve(self.rank, slots, pool)?;
        news.map(|news| link::decode(&news, LEADER)).transpose()
    }

    /// For the leader: the oracle that shares the blocks with the ranks that follow.
    pub(crate) fn oracle<'p, B: Block>(
        &self,
        local: PoolOracle<'p, B>,
    ) -> ClusterOracle<'_, 'p, B> {
        ClusterOracle::new(self.lock(), local)
    }

    /// The leader's value, in a meeting of its own.
    pub(crate) fn agree<T: Serialize + DeserializeOwned>(&self, own: T) -> Result<T, Error> {
        let _meeting = self.meet(Ok(0))?;
        if self.is_leader() {
            self.announce(&own);
            return Ok(own);
        }
        let value = self.listen()?.ok_or(Error::NotLeader)?;
        match self.listen::<()>()? {
            None => Ok(value),
            Some(()) => Err(link::out_of_step(LEADER)),
        }
    }

    /// Within a meeting: every rank gives a part of a list, and gets the whole of it.
    pub(crate) fn complete<T: Serialize + DeserializeOwned>(
        &self,
        mut list: Vec<Option<T>>,
    ) -> Result<Vec<T>, Error> {
        if !self.is_leader() {
            let turn = self.lock();
            link::send(LEADER, &Reply::Part(link::encode(&list)));
            drop(turn);
            return self
                .listen::<Option<_>>()?
                .flatten()
                .ok_or(Error::NotLeader);
        }
        let mut hear = |rank| {
            let Reply::Part(bytes) = self.lock().reply(rank, || {})? else {
                return Err(link::out_of_step(rank));
            };
            let part: Vec<Option<T>> = link::decode(&bytes, rank)?;
            for (place, theirs) in list.iter_mut().zip(part) {
                *place = place.take().or(theirs);
            }
            Ok(())
        };
        let heard = Vec::from_iter(self.others().map(&mut hear));
        let whole: Option<Vec<T>> = list.into_iter().collect();
        self.announce(&whole);
        heard.into_iter().collect::<Result<(), _>>()?;
        whole.ok_or_else(|| link::out_of_step(LEADER))
    }

    /// A rank's last act. The leader waits for all others.
    pub(super) fn leave(&self, failure: Option<String>) {
        let mut peers = self.lock();
        if !self.is_leader() {
            return link::send(LEADER, &Reply::Left(failure));
        }
        for rank in self.others() {
            // A rank may be waiting for a solve that the leader never began.
            while let Ok(reply) = peers.reply(rank, || {}) {
                if let Reply::Ready(_) = reply {
                    link::send(rank, &Order::End);
                }
            }
        }
    }

    /// The leader's next news, where no pass can come before it. `None` ends the meeting.
    fn listen<T: DeserializeOwned>(&self) -> Result<Option<T>, Error> {
        let _turn = self.lock();
        match link::receive(LEADER, || {})? {
            Order::News(news) => link::decode(&news, LEADER).map(Some),
            Order::End => Ok(None),
            _ => Err(link::out_of_step(LEADER)),
        }
    }

    fn others(&self) -> std::ops::Range<usize> {
        1..self.ranks
    }

    fn lock(&self) -> MutexGuard<'_, Peers> {
        self.peers.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Meeting {
    fn drop(&mut self) {
        drop(AbortOnPanic);
        if self.0.is_leader() {
            self.0.lock().tell_all(&Order::End);
        }
    }
}
