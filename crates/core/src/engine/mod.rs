//! The engine: the loop over the phases, with a state that outlives each solve.

mod edit;
mod report;
mod start;

use std::time::Instant;

use crate::checkpoint::Saver;
use crate::controls::Controls;
use crate::coupling::Coupling;
use crate::error::Error;
use crate::oracle::Oracle;
use crate::phases::{self, Next, Phase};
use crate::search::{Pass, Search};
use crate::settings::Settings;
use crate::solution::{Progress, Solution, Status};
use crate::state::State;
use crate::stop::Stop;
use crate::terms::Terms;

/// Minimises the cost of the oracle's blocks and the master columns within the coupling rows.
///
/// Parallel work runs on the rayon pool that this is called from.
pub fn solve(
    coupling: &Coupling,
    oracle: &mut dyn Oracle,
    settings: &Settings,
    controls: &Controls<'_>,
    observer: &mut dyn FnMut(Progress),
) -> Result<Solution, Error> {
    let mut engine = Engine::new(coupling.clone());
    let stop = Stop::within(settings.time_limit, controls.interrupt);
    engine.begin(oracle, settings, controls, stop)?;
    engine.run(oracle, settings, stop, &mut |progress, _| {
        observer(progress)
    })
}

/// The coupling rows of a problem, and all that is known of its dual function. It holds no blocks:
/// each call is given an oracle. Most users want `levelcut::Solver`, which holds both.
///
/// Parallel work runs on the rayon pool that a method is called from.
#[doc(hidden)]
pub struct Engine {
    coupling: Coupling,
    /// Made by the first solve.
    known: Option<(Terms, State)>,
    /// The solve under way.
    solve: Option<Solve>,
}

struct Solve {
    /// The phases that have yet to return, the present one last.
    phases: Vec<Box<dyn Phase>>,
    /// The pass that the present phase has asked for.
    pass: Option<Pass>,
    /// Whether the phases have been replaced by the search for a feasible point.
    seeks_point: bool,
    saver: Option<Saver>,
    /// The latest iteration that the observer has heard of.
    reported: usize,
}

impl Solve {
    /// Runs up to the next pass over the blocks. Returns why the solve ends, if it does: the status
    /// stands only if the certifier has no verdict.
    fn step(
        &mut self,
        search: &mut Search<'_>,
        observer: &mut dyn FnMut(Progress, &[f64]),
    ) -> Result<Option<Status>, Error> {
        let query = loop {
            let state = &*search.state;
            if state.certifier.has_no_optimum() || (self.pass.is_some() && !state.bundle.is_whole())
            {
                return Ok(Some(
                    search.stop.status().unwrap_or(Status::NumericalTrouble),
                ));
            }
            if state.certifier.has_direction() && !std::mem::replace(&mut self.seeks_point, true) {
                (self.phases, self.pass) = (phases::for_feasible_point(), None);
            }
            let Some(phase) = self.phases.last_mut() else {
                return Ok(Some(
                    search.stop.status().unwrap_or(Status::NumericalTrouble),
                ));
            };
            match phase.advance(search, self.pass.take())? {
                Next::Evaluate(_)
                    if search.state.certifier.has_direction() && !self.seeks_point => {}
                Next::Evaluate(query) => break query,
                Next::Call(inner) => self.phases.push(inner),
                Next::HandOver(next, pass) => (*phase, self.pass) = (next, pass),
                Next::Return => drop(self.phases.pop()),
            }
        };
        self.report(search, observer);
        if let Some(saver) = self
            .saver
            .as_mut()
            .filter(|saver| saver.is_due(search.state))
        {
            saver.save(search.state)?;
        }
        if let Some(status) = search.stop.status() {
            return Ok(Some(status));
        } else if search.state.iterations >= search.settings.max_iterations {
            return Ok(Some(Status::IterationLimit));
        }
        search.state.iterations += 1;
        self.pass = Some(search.evaluate(query)?);
        Ok(None)
    }
}

impl Engine {
    /// An engine that knows nothing yet.
    pub fn new(coupling: Coupling) -> Self {
        Self {
            coupling,
            known: None,
            solve: None,
        }
    }

    /// The coupling rows and master columns, as edited so far.
    pub fn coupling(&self) -> &Coupling {
        &self.coupling
    }

    /// Whether a solve has [begun](Self::begin), and has neither ended nor been cut short by an edit.
    pub fn is_under_way(&self) -> bool {
        self.solve.is_some()
    }

    /// The state of the solve under way.
    pub fn progress(&self, settings: &Settings) -> Option<Progress> {
        let (terms, state) = self.known.as_ref().filter(|_| self.is_under_way())?;
        Some(state.progress(&state.standard(settings, terms)))
    }

    /// The size of a change of the prices, in the units of [`Controls::distance`].
    pub fn distance(&self, change: &[f64]) -> Option<f64> {
        (self.known.as_ref()).map(|(_, state)| state.scales.length(change))
    }

    /// Takes steps until the solve ends.
    pub fn run(
        &mut self,
        oracle: &mut dyn Oracle,
        settings: &Settings,
        stop: Stop<'_>,
        observer: &mut dyn FnMut(Progress, &[f64]),
    ) -> Result<Solution, Error> {
        loop {
            if let Some(solution) = self.step(oracle, settings, stop, observer)? {
                return Ok(solution);
            }
        }
    }

    /// Makes one pass over the blocks, or returns the result if the solve has ended. An error ends
    /// it too.
    pub fn step(
        &mut self,
        oracle: &mut dyn Oracle,
        settings: &Settings,
        stop: Stop<'_>,
        observer: &mut dyn FnMut(Progress, &[f64]),
    ) -> Result<Option<Solution>, Error> {
        let (Some((terms, state)), Some(mut solve)) = (&mut self.known, self.solve.take()) else {
            return Err(Error::Invalid("no solve is under way".to_owned()));
        };
        let mut search = Search {
            settings,
            oracle,
            stop,
            terms,
            state,
            since: Instant::now(),
        };
        let Some(stopped) = solve.step(&mut search, observer)? else {
            search.clock();
            self.solve = Some(solve);
            return Ok(None);
        };
        solve.end(&mut search, stopped, observer).map(Some)
    }
}
