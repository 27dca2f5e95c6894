//! A solve in rounds: after each run of the engine a model reviews the result, and may ask for more.
//!
//! On a cluster rank 0 runs the engine. Every rank reviews each result, and so makes the same edits.

use levelcut_core::parallel::prelude::*;
use levelcut_core::{Block, Error, Oracle, Progress, Settings, Solution, Stop};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::Team;
use crate::pool::Slot;
use crate::review::Review;
use crate::run::Run;
use crate::solver::Solver;

/// If a model refutes the engine's optimum, the engine goes on with this share of its tolerance,
const TIGHTENING: f64 = 1e-2;
/// at most so many times.
const MOST_TIGHTENINGS: usize = 2;

type Reviewer<'a, B> = &'a mut dyn FnMut(&mut Solver<B>, &Solution) -> Result<Review, Error>;

/// What rank 0 tells the other ranks between their passes. `S` is a solution, or a reference to one.
#[derive(Serialize, Deserialize)]
enum News<S> {
    /// The engine has ended with this.
    Result(S),
    /// Another round begins.
    Again,
    /// The last result stands.
    Done,
}

impl<B: Block> Solver<B> {
    /// Solves until `review` calls a result final, within one limit on time and iterations. It runs
    /// on the calling thread, and may edit the problem.
    #[doc(hidden)]
    pub fn solve_reviewed(
        &mut self,
        settings: &Settings,
        run: &mut Run<'_>,
        mut review: impl FnMut(&mut Self, &Solution) -> Result<Review, Error>,
    ) -> Result<Solution, Error> {
        self.solve_in_rounds(settings, run, Some(&mut review))
    }

    /// For a review: what `ask` makes of each block, where the block has its warm start. On a cluster
    /// every rank must call it. Runs on the rayon pool that it is called from.
    #[doc(hidden)]
    pub fn ask_blocks<T: Serialize + DeserializeOwned + Send>(
        &mut self,
        ask: impl Fn(usize, &mut B) -> T + Sync,
    ) -> Result<Vec<T>, Error> {
        let team = self.team.as_ref();
        let of_slot = |(index, slot): (usize, &mut Slot<B>)| {
            let is_here = team.is_none_or(|team| team.is_home(slot.home));
            is_here.then(|| ask(index, slot.block()))
        };
        let own: Vec<_> = self.slots.par_iter_mut().enumerate().map(of_slot).collect();
        match team {
            Some(team) => team.complete(own),
            None => Ok(own.into_iter().flatten().collect()),
        }
    }

    pub(crate) fn solve_in_rounds(
        &mut self,
        settings: &Settings,
        run: &mut Run<'_>,
        review: Option<Reviewer<'_, B>>,
    ) -> Result<Solution, Error> {
        let team = run.take_team();
        let meet = |team: &Team| team.meet(self.digest(settings, run));
        let _meeting = team.as_ref().map(meet).transpose()?;
        self.team.clone_from(&team);
        let solution = match team.as_ref().filter(|team| !team.is_leader()) {
            Some(team) => self.follow(settings, run, team, review),
            None => self.lead(settings, run, team.as_ref(), review),
        };
        self.team = None;
        solution
    }

    /// What the ranks compare before they trust each other's answers.
    pub(crate) fn digest(&mut self, settings: &Settings, run: &mut Run<'_>) -> Result<u64, Error> {
        let (slots, pool) = (&mut self.slots, run.pool(settings)?);
        let of_slot = |slot: &mut Slot<B>| slot.block().fingerprint();
        let blocks: Vec<_> = pool.install(|| slots.par_iter_mut().map(of_slot).collect());
        let all = (env!("CARGO_PKG_VERSION"), self.engine.coupling(), blocks);
        Ok(levelcut_core::fingerprint(&all))
    }

    fn lead(
        &mut self,
        settings: &Settings,
        run: &mut Run<'_>,
        team: Option<&Team>,
        mut review: Option<Reviewer<'_, B>>,
    ) -> Result<Solution, Error> {
        let (start, mut controls) = (self.start.take(), run.controls());
        controls.prices = controls.prices.or(start.as_deref());
        let stop = Stop::within(settings.time_limit, controls.interrupt);
        let listeners = team.filter(|_| review.is_some() || run.is_shared());
        let tell = |news: News<&Solution>| listeners.iter().for_each(|team| team.announce(&news));
        let (mut settings, mut tightenings, mut is_first) = (settings.clone(), 0, true);
        loop {
            self.revise_cuts();
            let engine = &mut self.engine;
            let solve = |oracle: &mut dyn Oracle, report: &mut dyn FnMut(Progress, &[f64])| {
                match std::mem::take(&mut is_first) {
                    true => engine.begin(oracle, &settings, &controls, stop)?,
                    false => engine.go_on(oracle, &settings),
                }
                engine.run(oracle, &settings, stop, report)
            };
            let solution = run.on_pool(&settings, team, &mut self.slots, solve)?;
            tell(News::Result(&solution));
            let verdict = review.as_mut().map(|review| review(self, &solution));
            match verdict.unwrap_or(Ok(Review::Final))? {
                Review::Edited => {}
                Review::Inaccurate if tightenings < MOST_TIGHTENINGS => {
                    settings.tolerance *= TIGHTENING;
                    tightenings += 1;
                }
                Review::Inaccurate | Review::Final => {
                    tell(News::Done);
                    return Ok(solution);
                }
            }
            tell(News::Again);
            if let Some(team) = team {
                team.compare(self.digest(&settings, run))?;
            }
        }
    }

    /// The part of every rank but rank 0, whose verdicts alone count.
    fn follow(
        &mut self,
        settings: &Settings,
        run: &mut Run<'_>,
        team: &Team,
        mut review: Option<Reviewer<'_, B>>,
    ) -> Result<Solution, Error> {
        let pool = run.pool(settings)?;
        let (mut latest, mut reviewed, mut result) = (None, Ok(()), None);
        while let Some(news) = team.follow(&mut self.slots, &pool)? {
            match news {
                News::Result(solution) => {
                    if let Some(review) = &mut review {
                        reviewed = review(self, &solution).map(drop);
                    }
                    // The meeting has ended during the review.
                    if matches!(reviewed, Err(Error::NotLeader)) {
                        break;
                    }
                    latest = Some(solution);
                }
                News::Again => {
                    let reviewed = std::mem::replace(&mut reviewed, Ok(()));
                    team.compare(reviewed.and_then(|()| self.digest(settings, run)))?;
                }
                News::Done => result = latest.take().filter(|_| run.is_shared()),
            }
        }
        result.ok_or(Error::NotLeader)
    }
}
