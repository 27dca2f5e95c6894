//! The oracle of rank 0: it solves its own share of the blocks and asks the other ranks for theirs.

use std::sync::MutexGuard;
use std::time::{Duration, Instant};

use levelcut_core::{Answer, Assessment, Block, Error, Mix, Oracle, Request, Stop};

use super::balance::{self, Balance};
use super::link::{self, AbortOnPanic, LEADER, Order, Pass, Reply};
use crate::pool::PoolOracle;

/// The other ranks, as the leader knows them.
pub(super) struct Peers {
    /// For each rank that has left, the failure that it left with, if any.
    departures: Vec<Option<Option<String>>>,
}

impl Peers {
    pub(super) fn new(ranks: usize) -> Self {
        let departures = vec![None; ranks];
        Self { departures }
    }

    pub(super) fn tell_all(&self, order: &Order) {
        let present = (1..self.departures.len()).filter(|&rank| self.departures[rank].is_none());
        present.for_each(|rank| link::send(rank, order));
    }

    /// The next message of `rank`. Its departure is an error, and so is a failure outside its blocks.
    pub(super) fn reply(&mut self, rank: usize, meanwhile: impl FnMut()) -> Result<Reply, Error> {
        let reply = match self.departures[rank].clone() {
            Some(failure) => Reply::Left(failure),
            None => link::receive(rank, meanwhile)?,
        };
        match reply {
            Reply::Left(failure) => {
                let cause = failure.as_deref().unwrap_or("it has left the cluster");
                let error = Error::Invalid(format!("rank {rank}: {cause}"));
                self.departures[rank] = Some(failure);
                Err(error)
            }
            Reply::Failed { block: None, cause } => {
                Err(Error::System(format!("rank {rank}: {cause}")))
            }
            reply => Ok(reply),
        }
    }
}

pub(crate) struct ClusterOracle<'t, 'p, B> {
    local: PoolOracle<'p, B>,
    peers: MutexGuard<'t, Peers>,
    ranks: usize,
    /// The leader may panic on a thread of the pool, from where the meeting cannot be ended.
    _guard: AbortOnPanic,
}

impl<'t, 'p, B: Block> ClusterOracle<'t, 'p, B> {
    pub(super) fn new(peers: MutexGuard<'t, Peers>, local: PoolOracle<'p, B>) -> Self {
        Self {
            local,
            ranks: peers.departures.len(),
            peers,
            _guard: AbortOnPanic,
        }
    }

    /// The leader's `own` result, followed by that of each other rank.
    fn gather<T>(
        &mut self,
        own: Result<T, Error>,
        stop: Stop<'_>,
        unpack: fn(Reply) -> Option<T>,
    ) -> Vec<Result<T, Error>> {
        let (ranks, mut stops) = (self.ranks, Vec::new());
        let mut pass_on_stop = || {
            if stops.is_empty() && stop.is_due() {
                stops.extend((1..ranks).map(link::begin_stop));
            }
        };
        // Every reply is read even after a failure, or its sender would wait for ever.
        let others = (1..ranks).map(|rank| match self.peers.reply(rank, &mut pass_on_stop)? {
            Reply::Failed {
                block: Some(index),
                cause,
            } => Err(Error::Block {
                index,
                name: self.local.name(index),
                source: cause.into(),
            }),
            reply => unpack(reply).ok_or_else(|| link::out_of_step(rank)),
        });
        let results = [own].into_iter().chain(others).collect();
        (stops.into_iter()).for_each(|stop| stop.wait_without_status());
        results
    }

    /// The blocks of each rank.
    fn shares(&self, blocks: impl IntoIterator<Item = usize>) -> Vec<Vec<usize>> {
        let mut shares = vec![Vec::new(); self.ranks];
        for block in blocks {
            shares[self.local.slots[block].home.unwrap_or(LEADER)].push(block);
        }
        shares
    }

    /// The answers of each rank for its share, and the time that they took it.
    fn solve_shares(
        &mut self,
        request: &Request<'_>,
        shares: &[Vec<usize>],
    ) -> Vec<Result<(Vec<Answer>, Duration), Error>> {
        for (rank, share) in shares.iter().enumerate().skip(1) {
            let pass = Pass {
                prices: request.prices.to_vec(),
                cost_weight: request.cost_weight,
                accuracy: request.accuracy,
                indicator: request.indicator,
                time_left: request.stop.time_left(),
                blocks: share.clone(),
            };
            link::send(rank, &Order::Solve(pass));
        }
        let began = Instant::now();
        let own = self.local.solve(request, &shares[LEADER]);
        let own = own.map(|answers| (answers, began.elapsed()));
        self.gather(own, request.stop, |reply| match reply {
            Reply::Answers(answers, time) => Some((answers, time)),
            _ => None,
        })
    }
}

/// The results of the ranks, on their way back into block order.
struct Collected<T> {
    by_block: Vec<Option<T>>,
    errors: Vec<Error>,
}

impl<T> Collected<T> {
    fn new(blocks: usize) -> Self {
        Self {
            by_block: (0..blocks).map(|_| None).collect(),
            errors: Vec::new(),
        }
    }

    fn add(&mut self, rank: usize, share: &[usize], results: Result<Vec<T>, Error>) {
        match results {
            Ok(results) if results.len() == share.len() => {
                (share.iter().zip(results)).for_each(|(&at, own)| self.by_block[at] = Some(own));
            }
            Ok(_) => self.errors.push(link::out_of_step(rank)),
            Err(error) => self.errors.push(error),
        }
    }

    fn in_order(self) -> Result<Vec<T>, Error> {
        // One process would name the first block that failed.
        let block_of = |error: &Error| match error {
            Error::Block { index, .. } => Some(*index),
            _ => None,
        };
        match self.errors.into_iter().min_by_key(block_of) {
            Some(error) => Err(error),
            None => Ok(self.by_block.into_iter().flatten().collect()),
        }
    }
}

impl<B: Block> Oracle for ClusterOracle<'_, '_, B> {
    fn blocks(&self) -> usize {
        self.local.blocks()
    }

    fn name(&self, block: usize) -> String {
        self.local.name(block)
    }

    fn is_convex(&self, block: usize) -> bool {
        self.local.is_convex(block)
    }

    fn is_linear(&self, block: usize) -> bool {
        self.local.is_linear(block)
    }

    fn fingerprint(&self, block: usize) -> u64 {
        self.local.fingerprint(block)
    }

    fn solve(&mut self, request: &Request<'_>, chosen: &[usize]) -> Result<Vec<Answer>, Error> {
        let is_new = |&block: &usize| self.local.slots[block].home.is_none();
        let (new, mut blocks): (Vec<_>, Vec<_>) = chosen.iter().copied().partition(is_new);
        let mut balance = Balance::new(self.ranks, new.len());
        let mut collected = Collected::new(self.blocks());
        for wave in balance::waves(new, self.ranks * rayon::current_num_threads()) {
            (wave.iter()).for_each(|&block| self.local.slots[block].home = Some(balance.deal()));
            blocks.extend(wave);
            blocks.sort_unstable();
            let shares = self.shares(blocks.drain(..));
            for (rank, result) in self.solve_shares(request, &shares).into_iter().enumerate() {
                (result.iter()).for_each(|(_, time)| balance.measure(rank, *time));
                collected.add(rank, &shares[rank], result.map(|own| own.0));
            }
        }
        collected.in_order()
    }

    fn assess(&mut self, mixes: &[Mix]) -> Result<Vec<Option<Assessment>>, Error> {
        let shares = self.shares(0..mixes.len());
        let of_block = |&block: &usize| (block, mixes[block].values());
        let values = |rank: usize| Vec::from_iter(shares[rank].iter().map(of_block));
        (1..self.ranks).for_each(|rank| link::send(rank, &Order::Assess(values(rank))));
        let own = self.local.assess_values(&values(LEADER));
        let results = self.gather(own, Stop::default(), |reply| match reply {
            Reply::Assessments(assessments) => Some(assessments),
            _ => None,
        });
        let mut collected = Collected::new(mixes.len());
        for (rank, result) in results.into_iter().enumerate() {
            collected.add(rank, &shares[rank], result);
        }
        collected.in_order()
    }
}
