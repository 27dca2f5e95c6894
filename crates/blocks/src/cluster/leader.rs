//! The oracle of rank 0: it solves its own share of the blocks and asks the other ranks for theirs.

use std::sync::MutexGuard;

use levelcut_core::{Answer, Assessment, Block, Coupling, Error, Mix, Oracle, Request, Stop};

use super::link::{self, LEADER, Order, Pass, Reply};
use super::{Cluster, Departures, model_digest};
use crate::pool::PoolOracle;

pub(crate) struct ClusterOracle<'c, 'p, B> {
    local: PoolOracle<'p, B>,
    departures: MutexGuard<'c, Departures>,
    ranks: usize,
    /// The ranks that take orders, and so await [`Order::End`].
    ready: Vec<usize>,
}

impl<'c, 'p, B: Block> ClusterOracle<'c, 'p, B> {
    /// Waits until every rank has built the same problem.
    pub(crate) fn meet(
        cluster: &'c Cluster,
        coupling: &Coupling,
        local: PoolOracle<'p, B>,
    ) -> Result<Self, Error> {
        let digest = model_digest(coupling, &local);
        let mut oracle = Self {
            local,
            departures: cluster.lock(),
            ranks: cluster.ranks,
            ready: Vec::new(),
        };
        for rank in 1..oracle.ranks {
            let Reply::Ready(theirs) = oracle.reply(rank, || {})? else {
                return Err(link::out_of_step(rank));
            };
            oracle.ready.push(rank);
            if theirs != digest {
                return Err(Error::Invalid(format!(
                    "rank {rank} has another model than rank 0; give every rank the same files and flags"
                )));
            }
        }
        Ok(oracle)
    }

    /// The next message of `rank`, with its failure or its departure as an error.
    fn reply(&mut self, rank: usize, meanwhile: impl FnMut()) -> Result<Reply, Error> {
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
            Reply::Failed {
                block: Some(index),
                cause,
            } => Err(Error::Block {
                index,
                name: self.name(index),
                source: cause.into(),
            }),
            Reply::Failed { block: None, cause } => {
                Err(Error::System(format!("rank {rank}: {cause}")))
            }
            reply => Ok(reply),
        }
    }

    /// Joins the leader's `own` results with those of the other ranks, in the order of `blocks`.
    fn gather<T>(
        &mut self,
        blocks: &[usize],
        own: Result<Vec<T>, Error>,
        stop: Stop<'_>,
        unpack: fn(Reply) -> Option<Vec<T>>,
    ) -> Result<Vec<T>, Error> {
        let (ranks, mut stops) = (self.ranks, Vec::new());
        let mut pass_on_stop = || {
            if stops.is_empty() && stop.is_due() {
                stops.extend((1..ranks).map(link::begin_stop));
            }
        };
        let (mut shares, mut errors) = (Vec::new(), Vec::new());
        // Every reply is read even after a failure, or its sender would wait for ever.
        let others = (1..ranks).map(|rank| {
            unpack(self.reply(rank, &mut pass_on_stop)?).ok_or_else(|| link::out_of_step(rank))
        });
        for share in [own].into_iter().chain(others) {
            match share {
                Ok(share) => shares.push(share.into_iter()),
                Err(error) => errors.push(error),
            }
        }
        stops
            .into_iter()
            .for_each(|stop| stop.wait_without_status());
        // One process would name the first block that failed.
        let block_of = |error: &Error| match error {
            Error::Block { index, .. } => Some(*index),
            _ => None,
        };
        if let Some(error) = errors.into_iter().min_by_key(block_of) {
            return Err(error);
        }
        let next = |&block: &usize| {
            shares[block % ranks]
                .next()
                .ok_or_else(|| link::out_of_step(block % ranks))
        };
        blocks.iter().map(next).collect()
    }

    fn share(&self, rank: usize, blocks: &[usize]) -> Vec<usize> {
        blocks
            .iter()
            .copied()
            .filter(|block| block % self.ranks == rank)
            .collect()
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
        for rank in 1..self.ranks {
            let pass = Pass {
                prices: request.prices.to_vec(),
                cost_weight: request.cost_weight,
                accuracy: request.accuracy,
                indicator: request.indicator,
                time_left: request.stop.time_left(),
                blocks: self.share(rank, chosen),
            };
            link::send(rank, &Order::Solve(pass));
        }
        let own = self.local.solve(request, &self.share(LEADER, chosen));
        self.gather(chosen, own, request.stop, |reply| match reply {
            Reply::Answers(answers) => Some(answers),
            _ => None,
        })
    }

    fn assess(&mut self, mixes: &[Mix]) -> Result<Vec<Option<Assessment>>, Error> {
        let blocks: Vec<_> = (0..mixes.len()).collect();
        let values = |rank| {
            let share = self.share(rank, &blocks).into_iter();
            share
                .map(|block| (block, mixes[block].values()))
                .collect::<Vec<_>>()
        };
        (1..self.ranks).for_each(|rank| link::send(rank, &Order::Assess(values(rank))));
        let own = self.local.assess_values(&values(LEADER));
        self.gather(&blocks, own, Stop::default(), |reply| match reply {
            Reply::Assessments(assessments) => Some(assessments),
            _ => None,
        })
    }
}

impl<B> Drop for ClusterOracle<'_, '_, B> {
    fn drop(&mut self) {
        drop(link::AbortOnPanic);
        for &rank in self
            .ready
            .iter()
            .filter(|&&rank| self.departures[rank].is_none())
        {
            link::send(rank, &Order::End);
        }
    }
}
