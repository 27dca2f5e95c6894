//! The messages between the leader and the other ranks, and their passage over MPI.

use std::sync::LazyLock;
use std::thread;
use std::time::{Duration, Instant};

use levelcut_core::{Answer, Assessment, Error};
use mpi::Tag;
use mpi::request::{Request, StaticScope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, MatchedReceiveVec, Source};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub(super) const LEADER: usize = 0;
/// A waiting rank looks for a message at least this often.
pub(super) const LONGEST_NAP: Duration = Duration::from_millis(2);
/// Naps are this many times shorter than the wait so far, which bounds the time they waste.
const NAP_DIVISOR: u32 = 20;
/// MPI counts in 32 bits, so a message travels in pieces of so many bytes. Each piece's tag says
/// whether it is the last.
const PIECE: usize = 1 << 18;
const LAST: Tag = 0;
const MORE: Tag = 1;
/// The exit code of an aborted job, which is the program's for an internal fault.
const ABORTED: i32 = 1;

/// From the leader to another rank.
#[derive(Serialize, Deserialize)]
pub(super) enum Order {
    Solve(Pass),
    /// The values of a mix for each of these blocks.
    Assess(Vec<(usize, Vec<f64>)>),
    /// Cut the current pass short.
    Stop,
    /// Something that the caller of [`Team::follow`](super::Team::follow) is to know.
    News(Vec<u8>),
    /// The meeting is over.
    End,
}

/// A [`Request`](levelcut_core::Request), and the blocks that it is for.
#[derive(Serialize, Deserialize)]
pub(super) struct Pass {
    pub(super) prices: Vec<f64>,
    pub(super) cost_weight: f64,
    pub(super) accuracy: f64,
    pub(super) indicator: Option<levelcut_core::Indicator>,
    pub(super) time_left: Option<Duration>,
    pub(super) blocks: Vec<usize>,
}

/// From another rank to the leader.
#[derive(Serialize, Deserialize)]
pub(super) enum Reply {
    /// The rank has built a problem with this digest, and takes orders until [`Order::End`].
    Ready(u64),
    /// The answers of a pass, and the time that they took.
    Answers(Vec<Answer>, Duration),
    /// The rank's part of a list that all ranks fill in together.
    Part(Vec<u8>),
    Assessments(Vec<Option<Assessment>>),
    Failed {
        block: Option<usize>,
        cause: String,
    },
    /// The rank's last message, with its failure if it had one.
    Left(Option<String>),
}

impl From<Error> for Reply {
    fn from(error: Error) -> Self {
        let (block, cause) = match error {
            Error::Block { index, source, .. } => (Some(index), source.to_string()),
            error => (None, error.to_string()),
        };
        Self::Failed { block, cause }
    }
}

pub(super) fn encode(message: &impl Serialize) -> Vec<u8> {
    postcard::to_extend(message, Vec::new()).expect("messages are plain data")
}

pub(super) fn decode<T: DeserializeOwned>(bytes: &[u8], sender: usize) -> Result<T, Error> {
    postcard::from_bytes(bytes).map_err(|_| out_of_step(sender))
}

/// May wait until `rank` receives, so that rank must not be sending at the same time.
pub(super) fn send(rank: usize, message: &impl Serialize) {
    let (bytes, world) = (encode(message), SimpleCommunicator::world());
    let mut pieces = bytes.chunks(PIECE).peekable();
    while let Some(piece) = pieces.next() {
        let tag = if pieces.peek().is_some() { MORE } else { LAST };
        world.process_at_rank(rank as i32).send_with_tag(piece, tag);
    }
}

/// Begins to send [`Order::Stop`], which may cross a reply on its way. Wait for the request once that
/// reply has been read.
pub(super) fn begin_stop(rank: usize) -> Request<'static, [u8]> {
    static STOP: LazyLock<Vec<u8>> = LazyLock::new(|| encode(&Order::Stop));
    let world = SimpleCommunicator::world();
    (world.process_at_rank(rank as i32)).immediate_send_with_tag(StaticScope, &STOP[..], LAST)
}

/// Ends the whole job if it is dropped by a panic, since the other ranks could wait for this one for ever.
pub(super) struct AbortOnPanic;

impl Drop for AbortOnPanic {
    fn drop(&mut self) {
        if thread::panicking() {
            SimpleCommunicator::world().abort(ABORTED);
        }
    }
}

pub(super) fn try_receive<T: DeserializeOwned>(rank: usize) -> Result<Option<T>, Error> {
    let world = SimpleCommunicator::world();
    let sender = world.process_at_rank(rank as i32);
    let Some(message) = sender.immediate_matched_probe() else {
        return Ok(None);
    };
    let (mut bytes, mut status) = message.matched_receive_vec::<u8>();
    while status.tag() == MORE {
        let piece;
        (piece, status) = sender.receive_vec::<u8>();
        bytes.extend(piece);
    }
    decode(&bytes, rank).map(Some)
}

/// Waits in naps, with a call of `meanwhile` before each. MPI's own wait would spin, and take a
/// core from the blocks or the master problem.
pub(super) fn receive<T: DeserializeOwned>(
    rank: usize,
    mut meanwhile: impl FnMut(),
) -> Result<T, Error> {
    let began = Instant::now();
    loop {
        if let Some(message) = try_receive(rank)? {
            return Ok(message);
        }
        meanwhile();
        thread::sleep(LONGEST_NAP.min(began.elapsed() / NAP_DIVISOR));
    }
}

pub(super) fn out_of_step(rank: usize) -> Error {
    Error::System(format!(
        "rank {rank} sent a message out of step; every rank must run the same program"
    ))
}
