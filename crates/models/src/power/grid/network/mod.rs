//! DC flows before and after the loss of a line, with exact shift factors.
//!
//! Tables have a row for each bus or line, with a number for each period.

mod laplacian;
mod topology;

use std::sync::OnceLock;

use levelcut_core::Error;
use levelcut_core::parallel::prelude::*;
use levelcut_formats::quote;

use super::outcome::Overflow;
use crate::power::system::System;
use laplacian::Laplacian;
pub(super) use topology::bridges;

/// Outage factors below this are not stored unless their line comes near enough to its limit for
/// them to matter. None is ever taken for zero.
const SMALL_FACTOR: f64 = 0.01;
/// The lines whose outage factors are found in one solve.
const BATCH: usize = 16;
/// If less than this share of a transfer between a line's ends takes other ways, the network
/// cannot do without the line.
const NO_DETOUR: f64 = 1e-9;

/// A flow that has a limit: that of a line, in the whole network or after the loss of another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Flow {
    pub(super) line: usize,
    pub(super) outage: Option<usize>,
}

pub(super) struct Network<'a> {
    system: &'a System,
    buses: usize,
    /// `(source, target, susceptance)`.
    lines: Vec<(usize, usize, f64)>,
    laplacian: Laplacian,
    /// The lines that may be lost, each with the share of a transfer between its ends that takes
    /// other ways.
    outages: Vec<(usize, f64)>,
    /// The lines that have a limit.
    watched: Vec<Watched>,
}

#[derive(Default)]
struct Watched {
    line: usize,
    /// For lost lines, the share of their flow that this one takes over, unless that is small.
    large: Vec<(u32, f64)>,
    /// The size of the largest share that is left out; `None` if outages do not concern the line.
    rest: Option<f64>,
    all: OnceLock<Vec<(u32, f64)>>,
}

/// The flows of one set of injections on lines whose susceptances are positive.
pub(super) fn base_flows(
    buses: usize,
    lines: &[(usize, usize, f64)],
    mut injections: Vec<f64>,
) -> Vec<f64> {
    let laplacian = Laplacian::new(buses, lines).expect("positive susceptances cannot cancel");
    laplacian.solve(&mut injections, 1);
    let flow = |&(source, target, susceptance): &(usize, usize, f64)| {
        susceptance * (injections[source] - injections[target])
    };
    lines.iter().map(flow).collect()
}

impl<'a> Network<'a> {
    pub(super) fn new(system: &'a System, lines: Vec<(usize, usize, f64)>) -> Result<Self, Error> {
        let buses = system.buses.len().max(1);
        let laplacian = Laplacian::new(buses, &lines).map_err(|bus| {
            let name = quote(&system.buses[bus].name);
            Error::Invalid(format!(
                "the susceptances around bus {name} cancel, so its flows are not determined"
            ))
        })?;
        let lost = || (0..lines.len()).filter(|&line| system.lines[line].is_contingency);
        let reactances = laplacian.reactances(lost().map(|line| (lines[line].0, lines[line].1)));
        let detour = |(line, reactance): (usize, f64)| (line, 1.0 - lines[line].2 * reactance);
        let outages: Vec<_> = lost().zip(reactances).map(detour).collect();
        if let Some(&(line, _)) = outages.iter().find(|outage| outage.1.abs() < NO_DETOUR) {
            let name = quote(&system.lines[line].name);
            return Err(Error::Invalid(format!(
                "the loss of line {name} leaves the flows undetermined, so it cannot be a contingency"
            )));
        }
        let mut network = Self {
            system,
            buses,
            lines,
            laplacian,
            outages,
            watched: Vec::new(),
        };
        network.watched = network.watch();
        Ok(network)
    }

    fn watch(&self) -> Vec<Watched> {
        let binds = |limits: &[f64]| limits.iter().any(|limit| limit.is_finite());
        let (mut after_loss, mut watched) = (Vec::new(), Vec::new());
        for (line, data) in self.system.lines.iter().enumerate() {
            if binds(data.emergency_limit.stored()) && !self.outages.is_empty() {
                after_loss.push(line);
            } else if binds(data.normal_limit.stored()) {
                watched.push(Watched {
                    line,
                    ..Watched::default()
                });
            }
        }
        let batches = after_loss.par_chunks(BATCH);
        watched.par_extend(batches.flat_map_iter(|lines| self.outage_factors(lines, SMALL_FACTOR)));
        watched
    }

    /// The lines with their outage factors of at least this size.
    fn outage_factors(&self, lines: &[usize], least: f64) -> Vec<Watched> {
        let width = lines.len();
        let mut shifts = vec![0.0; self.buses * width];
        for (lane, &line) in lines.iter().enumerate() {
            self.add_line(line, 1.0, &mut shifts[lane..], width);
        }
        self.laplacian.solve(&mut shifts, width);
        let (mut large, mut rests) = (vec![Vec::new(); width], vec![0.0_f64; width]);
        for &(lost, detour) in &self.outages {
            let (source, target, _) = self.lines[lost];
            let [source, target] = [source, target].map(|bus| &shifts[bus * width..][..width]);
            let scale = detour.recip();
            for lane in 0..width {
                let share = scale * (source[lane] - target[lane]);
                if share.abs() < least {
                    rests[lane] = rests[lane].max(share.abs());
                } else if lost != lines[lane] {
                    large[lane].push((lost as u32, share));
                }
            }
        }
        let watched = |((&line, large), rest)| Watched {
            line,
            large,
            rest: Some(rest),
            all: OnceLock::new(),
        };
        lines.iter().zip(large).zip(rests).map(watched).collect()
    }

    /// Adds what a solve turns into `weight` times a line's shift factors, to a table's first lane.
    fn add_line(&self, line: usize, weight: f64, table: &mut [f64], width: usize) {
        let (source, target, susceptance) = self.lines[line];
        table[source * width] += weight * susceptance;
        table[target * width] -= weight * susceptance;
    }

    fn line_factors(&self, line: usize) -> Vec<f64> {
        let mut shifts = vec![0.0; self.buses];
        self.add_line(line, 1.0, &mut shifts, 1);
        self.laplacian.solve(&mut shifts, 1);
        shifts
    }

    /// For each bus, the flow when one megawatt goes from there to the first bus. With it comes the
    /// share of the lost line's flow that is part of it.
    pub(super) fn shift_factors(&self, flow: Flow) -> (Vec<f64>, f64) {
        let mut shifts = self.line_factors(flow.line);
        let Some(lost) = flow.outage else {
            return (shifts, 0.0);
        };
        let (source, target, _) = self.lines[lost];
        let detour = self.outages[self.outages.partition_point(|outage| outage.0 < lost)].1;
        let share = (shifts[source] - shifts[target]) / detour;
        (shifts.iter_mut().zip(self.line_factors(lost))).for_each(|(own, its)| *own += share * its);
        (shifts, share)
    }

    /// The table of the sums of shift factors, from `(flow, its share, period, weight)`.
    pub(super) fn weigh(&self, flows: impl Iterator<Item = (Flow, f64, usize, f64)>) -> Vec<f64> {
        let periods = self.system.periods();
        let (mut table, mut is_zero) = (vec![0.0; self.buses * periods], true);
        for (flow, share, now, weight) in flows {
            self.add_line(flow.line, weight, &mut table[now..], periods);
            if let Some(lost) = flow.outage {
                self.add_line(lost, share * weight, &mut table[now..], periods);
            }
            is_zero = false;
        }
        if !is_zero {
            self.laplacian.solve(&mut table, periods);
        }
        table
    }

    /// The table of flows. The first bus takes what the injections leave over.
    pub(super) fn flows(&self, injections: &[f64]) -> Vec<f64> {
        let periods = self.system.periods();
        let mut angles = injections[..self.buses * periods].to_vec();
        self.laplacian.solve(&mut angles, periods);
        let mut flows = Vec::with_capacity(self.lines.len() * periods);
        for &(source, target, susceptance) in &self.lines {
            let [source, target] = [source, target].map(|bus| &angles[bus * periods..][..periods]);
            flows.extend((source.iter().zip(target)).map(|(from, to)| susceptance * (from - to)));
        }
        flows
    }

    pub(super) fn limit(&self, flow: Flow, now: usize) -> f64 {
        let line = &self.system.lines[flow.line];
        match flow.outage {
            None => line.normal_limit.at(now),
            Some(_) => line.emergency_limit.at(now),
        }
    }

    pub(super) fn penalty(&self, line: usize, now: usize) -> f64 {
        self.system.lines[line].penalty.at(now)
    }

    /// For each line and period, the largest excess over any of its limits, if there is one.
    pub(super) fn overflows(&self, flows: &[f64]) -> Vec<Overflow> {
        let periods = self.system.periods();
        let peak = |flows: &[f64]| flows.iter().fold(0.0, |most, flow| flow.abs().max(most));
        let peaks: Vec<f64> = flows.chunks(periods).map(peak).collect();
        let highest = (self.outages.iter()).fold(0.0, |most, outage| peaks[outage.0].max(most));
        let check = |watched: &Watched| {
            let (line, data) = (watched.line, &self.system.lines[watched.line]);
            let own = &flows[line * periods..][..periods];
            let mut found = Vec::new();
            let mut note = |outage, period, flow: f64, limit: f64| {
                if flow.abs() > limit {
                    found.push(Overflow {
                        line,
                        outage,
                        period,
                        flow,
                        amount: flow.abs() - limit,
                    });
                }
            };
            // How much a lost line has to add before that makes the largest excess of some period.
            let mut room = f64::INFINITY;
            for (now, &flow) in own.iter().enumerate() {
                let normal = data.normal_limit.at(now);
                note(None, now, flow, normal);
                room = room.min(data.emergency_limit.at(now) - flow.abs().min(normal));
            }
            let factors = match watched.rest {
                Some(rest) if rest * highest > room => (watched.all)
                    .get_or_init(|| self.outage_factors(&[line], 0.0).swap_remove(0).large),
                _ => &watched.large,
            };
            for &(lost, share) in factors {
                let lost = lost as usize;
                if share.abs() * peaks[lost] > room {
                    for (now, (flow, its)) in own.iter().zip(&flows[lost * periods..]).enumerate() {
                        let limit = data.emergency_limit.at(now);
                        note(Some(lost), now, flow + share * its, limit);
                    }
                }
            }
            found.sort_by(|a, b| a.period.cmp(&b.period).then(b.amount.total_cmp(&a.amount)));
            found.dedup_by_key(|overflow| overflow.period);
            found
        };
        let lines = self.watched.par_iter().with_min_len(128);
        lines.flat_map_iter(check).collect()
    }
}
