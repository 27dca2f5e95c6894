//! The quick and the full suite, and cases of the user's choice.

use clap::ValueEnum;

use crate::case::{Case, Suite};
use crate::peer::Peer;
use crate::session::Session;
use crate::{Result, files, goals};

/// A peer gets this multiple of our time, within the plan's cap.
const PEER_MULTIPLE: f64 = 1000.0;

/// Every generated suite at a size that the peers solve in seconds, and at a tenth of it.
pub fn quick(session: &mut Session) -> Result<()> {
    session.need_peers()?;
    let cases = [
        Case::sized(Suite::Hull, &[100]),
        Case::sized(Suite::Relax, &[100]),
        Case::sized(Suite::Portfolio, &[10_000]),
        Case::sized(Suite::Accounts, &[20]),
        Case::sized(Suite::Flow, &[100]),
        Case::sized(Suite::Stochastic, &[100]),
        Case::sized(Suite::Production, &[100]),
    ];
    sweep(session, &cases)?;
    compare(session, &cases, Peer::value_variants())?;
    public_files(session)
}

/// All goals, and the large cases on every number of threads.
pub fn full(session: &mut Session) -> Result<()> {
    goals::measure(session, &[], 1)?;
    sweep(session, &goals::large())
}

/// Every model of the data folder as it comes: without its decomposition, or as SMPS.
pub fn folder(session: &mut Session) -> Result<()> {
    goals::measure(session, &[goals::Goal::Files], 1)
}

/// The given cases against the given peers, with the sweeps if they are wanted.
pub fn chosen(session: &mut Session, cases: &[Case], peers: &[Peer], sweeps: bool) -> Result<()> {
    if !peers.is_empty() {
        session.need_peers()?;
    }
    if sweeps {
        sweep(session, cases)?;
    }
    compare(session, cases, peers)
}

/// Each case on 1, 2, 4 and so on up to all threads, and at a tenth of its size.
fn sweep(session: &mut Session, cases: &[Case]) -> Result<()> {
    let most = session.threads;
    let doubling = std::iter::successors(Some(1), |threads| Some(2 * threads));
    let counts = Vec::from_iter(doubling.take_while(|&threads| threads < most).chain([most]));
    for case in cases {
        session.ours(&case.shrunk(10), most)?;
        session.ours_in_turn(case, &counts)?;
        session.forecast(case)?;
    }
    Ok(())
}

fn compare(session: &mut Session, cases: &[Case], peers: &[Peer]) -> Result<()> {
    for case in cases {
        let ours = session.ours(case, session.threads)?;
        let is_shared = *case != case.for_peers() && cases.contains(&case.for_peers());
        if !peers.is_empty() && !is_shared {
            let cap = ours.map_or(f64::INFINITY, |ours| {
                (PEER_MULTIPLE * ours.seconds).max(1.0)
            });
            session.peers(case, peers, cap)?;
        }
    }
    Ok(())
}

fn public_files(session: &mut Session) -> Result<()> {
    match session.data() {
        Some(data) => compare(session, &files::cases(&data)?, Peer::value_variants()),
        None => Ok(()),
    }
}
