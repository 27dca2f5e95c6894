//! The loop: evaluate, add cuts, recover, test, step.

mod checkpoint;
mod domain;
mod feasibility;
mod finish;
mod knobloch;
mod newton;
mod pass;
mod sleep;
mod step;
mod verdict;

use std::convert::Infallible;
use std::time::{Duration, Instant};

use crate::block::Answer;
use crate::bundle::Bundle;
use crate::checkpoint::Saver;
use crate::controls::Controls;
use crate::coupling::Coupling;
use crate::error::Error;
use crate::oracle::Oracle;
use crate::recovery::{Candidate, Quality};
use crate::rules::{self, Rule};
use crate::scales::Scales;
use crate::settings::{Method, Settings};
use crate::solution::{Certificate, Progress, Seconds, Solution, Status};
use crate::state::State;
use crate::stop::Stop;
use crate::terms::Terms;

use feasibility::Suspicion;
use pass::Pass;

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
    settings.validate()?;
    coupling.validate()?;
    controls.validate(coupling.rows.len(), oracle.blocks())?;
    let mut engine = Engine::new(coupling, oracle, settings, controls, observer);
    engine.open_checkpoints(coupling, controls)?;
    let Err(end) = match settings.method {
        Method::Knobloch => engine.run_knobloch(),
        _ => engine.run(),
    };
    if !matches!(end, End::Error(_)) {
        engine.save()?;
    }
    engine.finish(end)
}

/// Why the loop is left.
enum End {
    Status(Status),
    Proof(Status, Box<Certificate>),
    Error(Error),
}

impl From<Error> for End {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

struct Engine<'a> {
    settings: &'a Settings,
    oracle: &'a mut dyn Oracle,
    observer: &'a mut dyn FnMut(Progress),
    stop: Stop<'a>,
    terms: Terms,
    scales: Scales,
    is_convex: Vec<bool>,
    rule: Box<dyn Rule>,
    state: State,
    saver: Option<Saver>,
    /// The best point within the tolerance of all limits.
    incumbent: Option<Candidate>,
    /// The iteration at which the incumbent first closed the gap.
    closed_at: Option<usize>,
    /// The latest mix, by its cuts.
    estimate: Option<Quality>,
    /// The values of the terms in that mix.
    term_values: Vec<f64>,
    suspicion: Suspicion,
    /// Steps in a row that brought nothing new, or that could promise nothing.
    idle_steps: usize,
    /// The latest iteration that the observer has heard of.
    reported: usize,
    began: Instant,
    seconds: Seconds,
}

impl<'a> Engine<'a> {
    fn run(&mut self) -> Result<Infallible, End> {
        let first = self.start()?;
        self.follow_curvature(first)?;
        loop {
            // Solves the master problem, recovers a point from its weights, and ends if that is optimal.
            let proposal = self.propose()?;
            self.close_iteration()?;
            // Solves the blocks and adds their cuts.
            let pass = self.evaluate(&proposal.prices, 1.0, proposal.accuracy)?;
            // Moves the centre if the bound rose, and adapts the length of the steps.
            self.learn(&proposal, pass)?;
            self.rule_out_infeasibility()?;
        }
    }

    /// Gets a first finite bound, and returns its pass unless a checkpoint gave it.
    fn start(&mut self) -> Result<Option<Pass>, End> {
        if let Some(certificate) = self.terms.crossed() {
            return Err(End::Proof(Status::Infeasible, Box::new(certificate)));
        }
        if self.state.bound.is_finite() {
            return Ok(None);
        }
        self.close_iteration()?;
        self.terms.clamp(&mut self.state.prices, 1.0);
        let pass = self.evaluate(&self.state.prices.clone(), 1.0, 0.0)?;
        let pass = self.enter_domain(pass)?;
        self.recentre(&pass);
        Ok(Some(pass))
    }

    fn new(
        coupling: &Coupling,
        oracle: &'a mut dyn Oracle,
        settings: &'a Settings,
        controls: &Controls<'a>,
        observer: &'a mut dyn FnMut(Progress),
    ) -> Self {
        let mut bundle = Bundle::new(oracle.blocks(), settings.groups());
        let mut points = controls.points.clone();
        points.sort_by_key(|point| point.0);
        let answer = |points: &[(usize, _)]| {
            (
                points[0].0,
                points
                    .iter()
                    .map(|point| std::sync::Arc::clone(&point.1))
                    .fold(Answer::unknown(), Answer::with_point),
            )
        };
        let (chosen, answers): (Vec<_>, Vec<_>) =
            points.chunk_by(|a, b| a.0 == b.0).map(answer).unzip();
        bundle.add(&chosen, &answers);
        let prices = controls
            .prices
            .map_or_else(|| vec![0.0; coupling.rows.len()], <[f64]>::to_vec);
        let time_limit = settings
            .time_limit
            .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        Self {
            settings,
            stop: Stop::after(time_limit, controls.interrupt),
            terms: Terms::new(coupling),
            scales: Scales::new(coupling),
            is_convex: (0..oracle.blocks())
                .map(|block| oracle.is_convex(block))
                .collect(),
            rule: rules::choose(settings),
            state: State {
                bundle,
                prices,
                bound: f64::NEG_INFINITY,
                distance: controls.distance,
                iterations: 0,
                domain_cuts: 0,
                takes_newton_steps: false,
            },
            saver: None,
            incumbent: None,
            closed_at: None,
            estimate: None,
            term_values: Vec::new(),
            suspicion: Suspicion::default(),
            idle_steps: 0,
            reported: 0,
            began: Instant::now(),
            seconds: Seconds::default(),
            oracle,
            observer,
        }
    }

    /// Tells the observer, and ends the solve if a limit is reached.
    fn close_iteration(&mut self) -> Result<(), End> {
        self.save_if_due()?;
        self.report();
        let is_used_up = self.state.iterations >= self.settings.max_iterations;
        let status = self
            .stop
            .status()
            .or(is_used_up.then_some(Status::IterationLimit));
        status.map_or(Ok(()), |status| Err(End::Status(status)))
    }

    fn report(&mut self) {
        self.seconds.total = self.began.elapsed().as_secs_f64();
        if std::mem::replace(&mut self.reported, self.state.iterations) == self.state.iterations {
            return;
        }
        let bound = Some(self.state.bound).filter(|bound| bound.is_finite());
        let estimate = self
            .estimate
            .as_ref()
            .filter(|estimate| (estimate.violation + estimate.objective).is_finite());
        let objective = estimate.map(|estimate| estimate.objective);
        (self.observer)(Progress {
            iteration: self.state.iterations,
            bound,
            objective,
            gap: objective
                .zip(bound)
                .map(|(objective, bound)| self.settings.gap(objective, bound)),
            violation: estimate.map(|estimate| estimate.violation),
            cuts: self.state.bundle.len(),
            domain_cuts: self.state.domain_cuts,
            seconds: self.seconds,
        });
    }

    /// Runs `task` on the master's clock.
    fn timed<T>(&mut self, task: impl FnOnce(&mut Self) -> T) -> T {
        let began = Instant::now();
        let result = task(self);
        self.seconds.master += began.elapsed().as_secs_f64();
        result
    }

    /// The distance between objective and bound that the tolerance allows.
    fn allowed_gap(&self) -> f64 {
        self.settings.tolerance * self.state.bound.abs().max(self.settings.gap_floor)
    }
}
