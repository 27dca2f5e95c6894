//! The progress of a solve, and its result however it ended.

use super::Solve;
use crate::candidate::Candidate;
use crate::error::Error;
use crate::search::Search;
use crate::solution::{Progress, Solution, Status};

impl Solve {
    /// Tells the observer of the latest iteration, once: its progress, and by how much its mix
    /// exceeds the limits of each row.
    pub(super) fn report(
        &mut self,
        search: &mut Search<'_>,
        observer: &mut dyn FnMut(Progress, &[f64]),
    ) {
        search.clock();
        let state = &*search.state;
        if std::mem::replace(&mut self.reported, state.iterations) != state.iterations {
            let usage = state.estimate.iter().flat_map(|mix| &mix.usage);
            let rows = usage.zip(search.terms.slacks());
            let misses = rows.map(|(usage, row)| usage - usage.max(row.lower).min(row.upper));
            observer(state.progress(&search.standard()), &Vec::from_iter(misses));
        }
    }

    /// The result: the certifier's verdict if it has one, and else why the solve has `stopped`.
    pub(super) fn end(
        mut self,
        search: &mut Search<'_>,
        stopped: Status,
        observer: &mut dyn FnMut(Progress, &[f64]),
    ) -> Result<Solution, Error> {
        if let Some(saver) = &mut self.saver {
            saver.save(search.state)?;
        }
        let (standard, state) = (search.standard(), &*search.state);
        let is_open = state.certifier.verdict(&standard).is_none();
        let has_model =
            state.bundle.is_whole() && (state.value.is_finite() || state.iterations > 0);
        let rejected = (is_open && has_model).then(|| search.recover_last());
        let rejected = rejected.transpose()?.flatten();

        let certifier = &search.state.certifier;
        let verdict = certifier.verdict(&standard);
        let (status, certificate) = verdict.map_or((stopped, None), |verdict| verdict.into_parts());
        let is_usable = |best: &Candidate| {
            let measure = &best.quality.measure;
            status != Status::Infeasible
                && (measure.violation.relative + measure.objective).is_finite()
        };
        let best = certifier
            .incumbent()
            .map(Candidate::copy)
            .or(rejected)
            .filter(is_usable);
        let proven = certifier.bound().filter(|_| certificate.is_none());
        let bound = proven.map(|proven| proven.0);
        let prices = proven
            .map_or(&search.state.centre[..], |proven| proven.1)
            .to_vec();
        let measure = best.as_ref().map(|best| best.quality.measure);
        search.state.estimate = best.as_ref().map(|best| best.quality.clone());
        self.report(search, observer);
        Ok(Solution {
            status,
            objective: measure.map(|point| point.objective),
            bound,
            gap: (measure.zip(bound)).map(|(point, bound)| standard.gap(&point, bound)),
            violation: measure.map(|point| point.violation.relative),
            prices,
            point: best.map(|best| best.point),
            certificate,
            iterations: search.state.iterations,
            domain_cuts: search.state.domain_cuts,
            seconds: search.state.seconds,
        })
    }
}
