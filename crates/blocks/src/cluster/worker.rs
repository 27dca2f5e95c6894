//! What every rank but the leader does during a solve.

use std::sync::atomic::{AtomicBool, Ordering};

use crossbeam::channel::{self, RecvTimeoutError};
use levelcut_core::{Answer, Block, Coupling, Error, Oracle, Request, Stop};
use rayon::ThreadPool;

use super::link::{self, LEADER, Order, Pass, Reply};
use super::{Cluster, model_digest};
use crate::pool::PoolOracle;

/// Solves blocks for the leader until its solve ends, and then returns [`Error::NotLeader`].
pub(crate) fn serve(
    cluster: &Cluster,
    coupling: &Coupling,
    mut local: PoolOracle<'_, impl Block>,
    pool: &ThreadPool,
) -> Error {
    let (_turn, _guard) = (cluster.lock(), link::AbortOnPanic);
    link::send(LEADER, &Reply::Ready(model_digest(coupling, &local)));
    loop {
        let result = match link::receive(LEADER, || {}) {
            Ok(Order::Solve(pass)) => solve(&mut local, &pass, pool).map(Reply::Answers),
            Ok(Order::Assess(values)) => pool
                .install(|| local.assess_values(&values))
                .map(Reply::Assessments),
            // The pass that it was meant for has ended by itself.
            Ok(Order::Stop) => continue,
            Ok(Order::End) => return Error::NotLeader,
            Err(error) => return error,
        };
        link::send(LEADER, &result.unwrap_or_else(failed));
    }
}

/// The pool solves the blocks while this thread listens for [`Order::Stop`].
fn solve(
    local: &mut PoolOracle<'_, impl Block>,
    pass: &Pass,
    pool: &ThreadPool,
) -> Result<Vec<Answer>, Error> {
    let stopped = AtomicBool::new(false);
    let mut request = Request::new(&pass.prices);
    request.cost_weight = pass.cost_weight;
    request.indicator = pass.indicator;
    request.accuracy = pass.accuracy;
    request.stop = Stop::after(pass.time_left, Some(&stopped));
    // A worker of this very pool must not block: it may be the only one.
    if pool.current_thread_index().is_some() {
        return local.solve(&request, &pass.blocks);
    }
    let (done, result) = channel::bounded(1);
    pool.in_place_scope(|scope| {
        scope.spawn(move |_| _ = done.send(local.solve(&request, &pass.blocks)));
        loop {
            match result.recv_timeout(link::LONGEST_NAP) {
                Ok(answers) => return answers,
                Err(RecvTimeoutError::Disconnected) => unreachable!("the pass panicked"),
                Err(RecvTimeoutError::Timeout) => {}
            }
            // Until it has its reply, the leader sends nothing but a stop.
            if link::try_receive::<Order>(LEADER)?.is_some() {
                stopped.store(true, Ordering::Relaxed);
            }
        }
    })
}

fn failed(error: Error) -> Reply {
    let (block, cause) = match error {
        Error::Block { index, source, .. } => (Some(index), source.to_string()),
        error => (None, error.to_string()),
    };
    Reply::Failed { block, cause }
}
