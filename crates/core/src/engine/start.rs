//! The beginning of a solve: from what is known, from the caller's start, or from a checkpoint.

use std::sync::Arc;
use std::time::Instant;

use super::{Engine, Solve};
use crate::answer::Answer;
use crate::certify::Certifier;
use crate::checkpoint::{self, Identity, Saver};
use crate::controls::Controls;
use crate::error::Error;
use crate::oracle::Oracle;
use crate::phases;
use crate::rules;
use crate::search::{Query, Search};
use crate::settings::Settings;
use crate::solution::Seconds;
use crate::state::State;
use crate::stop::Stop;
use crate::terms::Terms;

/// The pass that proves an old checkpoint's bound again may take this many seconds beyond a limit.
const RECHECK_SECONDS: f64 = 1.0;

impl Engine {
    /// Begins a solve, which keeps the cuts and the prices of the earlier ones. It counts its own
    /// iterations and time.
    pub fn begin(
        &mut self,
        oracle: &mut dyn Oracle,
        settings: &Settings,
        controls: &Controls<'_>,
        stop: Stop<'_>,
    ) -> Result<(), Error> {
        let (coupling, blocks, since) = (&self.coupling, oracle.blocks(), Instant::now());
        settings.validate()?;
        coupling.validate()?;
        controls.validate(coupling.rows.len(), blocks)?;
        let is_stored = controls.resume.is_some() || controls.checkpoint.is_some();
        let identity = is_stored
            .then(|| Identity::new(coupling, oracle))
            .transpose()?;
        let saved = controls.resume.as_ref().zip(identity);
        let saved = saved
            .map(|(path, identity)| checkpoint::load(path, identity))
            .transpose()?;

        let fresh = || {
            let terms = Terms::new(coupling);
            let state = State::new(coupling, &terms, blocks, settings);
            (terms, state)
        };
        let (terms, state) = match saved {
            Some(_) => self.known.insert(fresh()),
            None => self.known.get_or_insert_with(fresh),
        };
        (state.iterations, state.domain_cuts, state.seconds) = (0, 0, Seconds::default());
        state.look_at(oracle);
        let mut rule = rules::choose(settings);
        // A rule's experience is of its own kind, and gives way to the caller's distance.
        if rule.pace().0 != state.rule.pace().0 || controls.distance.is_some() {
            state.rule = rule;
        }
        let needs_proof = match saved {
            Some(saved) => !saved.restore(state),
            None => {
                apply(controls, state);
                false
            }
        };
        let mut search = Search {
            settings,
            oracle,
            stop,
            terms,
            state,
            since,
        };
        if needs_proof {
            let left = stop
                .time_left()
                .map(|left| left.as_secs_f64().max(RECHECK_SECONDS));
            search.stop = Stop::within(left, controls.interrupt);
            let query = Query::at(search.state.centre.clone());
            search.state.value = search.evaluate(query)?.value();
        }
        search.clock();
        let saver = controls
            .checkpoint
            .as_ref()
            .zip(identity)
            .map(|(path, identity)| {
                Saver::new(path, controls.checkpoint_interval, identity, search.state)
            });
        self.solve = Some(Solve {
            phases: phases::for_optimum(settings),
            pass: None,
            seeks_point: false,
            saver: saver.transpose()?,
            reported: 0,
        });
        Ok(())
    }

    /// Takes up the solve that has just ended, with its counts and its clock.
    /// That serves after lazy rows were added, or for a tighter tolerance.
    pub fn go_on(&mut self, oracle: &dyn Oracle, settings: &Settings) {
        if let Some((terms, state)) = &mut self.known {
            state.look_at(oracle);
            let bound = state.certifier.bound();
            let bound = bound.map(|(bound, prices)| (bound, prices.to_vec()));
            state.certifier = Certifier::new(terms);
            bound
                .into_iter()
                .for_each(|(bound, at)| state.certifier.restore_bound(bound, at));
            self.solve = Some(Solve {
                phases: phases::for_optimum(settings),
                pass: None,
                seeks_point: false,
                saver: None,
                reported: state.iterations,
            });
        }
    }
}

/// Takes in the caller's prices, distance and points.
fn apply(controls: &Controls<'_>, state: &mut State) {
    if let Some(prices) = controls.prices {
        (state.centre, state.value) = (prices.to_vec(), f64::NEG_INFINITY);
    }
    state.distance = controls.distance.or(state.distance);
    let mut points = controls.points.clone();
    points.sort_by_key(|point| point.0);
    let answer = |points: &[(usize, _)]| {
        let plans = points.iter().map(|point| Arc::clone(&point.1));
        (
            points[0].0,
            plans.fold(Answer::unknown(), Answer::with_point),
        )
    };
    let (chosen, answers): (Vec<_>, Vec<_>) =
        points.chunk_by(|a, b| a.0 == b.0).map(answer).unzip();
    state.bundle.add(&chosen, &answers);
}
