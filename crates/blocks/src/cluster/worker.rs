//! What every rank but the leader does during a solve.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use crossbeam::channel::{self, RecvTimeoutError};
use levelcut_core::{Answer, Block, Error, Oracle, Request, Stop};
use rayon::ThreadPool;

use super::link::{self, LEADER, Order, Pass, Reply};
use crate::pool::{PoolOracle, Slot};

/// Solves blocks for the leader until it has news, or until `None` ends the meeting.
pub(super) fn serve(
    rank: usize,
    slots: &mut [Slot<impl Block>],
    pool: &ThreadPool,
) -> Result<Option<Vec<u8>>, Error> {
    let (events, _) = channel::unbounded();
    let mut local = PoolOracle { slots, events };
    loop {
        let result = match link::receive(LEADER, || {})? {
            Order::Solve(pass) => {
                (pass.blocks.iter()).for_each(|&block| local.slots[block].home = Some(rank));
                let began = Instant::now();
                let answers = solve(&mut local, &pass, pool);
                answers.map(|answers| Reply::Answers(answers, began.elapsed()))
            }
            Order::Assess(values) => pool
                .install(|| local.assess_values(&values))
                .map(Reply::Assessments),
            // The pass that it was meant for has ended by itself.
            Order::Stop => continue,
            Order::News(news) => return Ok(Some(news)),
            Order::End => return Ok(None),
        };
        link::send(LEADER, &result.unwrap_or_else(Reply::from));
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
