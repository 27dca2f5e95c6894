//! A recorded run, replayed on simulated workers.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap, VecDeque};

use levelcut::trace::{Region, Strand};
use serde::{Deserialize, Serialize};

/// The simulated numbers of workers.
pub(crate) const WORKERS: [usize; 8] = [1, 2, 4, 8, 16, 32, 64, 128];
/// The profile is that of so many workers,
pub(crate) const SERVER: usize = 64;
/// and names so many places.
const PLACES: usize = 12;
/// The seconds that it is taken to cost to wake workers and hand them a region's pieces. A region
/// with less than twice this work is left to one worker.
const WAKING: f64 = 20e-6;

/// What one recorded run comes to, in seconds.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Replay {
    /// What it took outside all parallel regions.
    pub(crate) alone: f64,
    /// What it would take on any number of workers: its longest chain.
    pub(crate) span: f64,
    /// What it would take on each number of [`WORKERS`].
    simulated: [f64; WORKERS.len()],
    /// Where the time of [`SERVER`] workers would go, the most first.
    pub(crate) profile: Vec<(String, f64)>,
}

impl Replay {
    pub(crate) fn new(run: &Strand) -> Self {
        let alone = run.tail + run.regions.iter().map(|own| own.lead).sum::<f64>();
        let (mut simulated, mut span) = ([alone; WORKERS.len()], alone);
        let mut places = HashMap::new();
        for region in &run.regions {
            let (graph, spent) = (Graph::of(region), places.entry(region.place));
            let spent: &mut [f64; 2] = spent.or_default();
            spent[0] += region.lead;
            span += graph.makespan(usize::MAX);
            for (total, workers) in simulated.iter_mut().zip(WORKERS) {
                let seconds = match workers {
                    1 => work(region),
                    _ => graph.makespan(workers),
                };
                *total += seconds;
                spent[1] += if workers == SERVER { seconds } else { 0.0 };
            }
        }
        let named = places.into_iter().flat_map(|(place, [before, within])| {
            let place = format!("{}:{}", place.file(), place.line());
            [(format!("before {place}"), before), (place, within)]
        });
        let mut profile = Vec::from_iter(named.chain([("at the end".to_owned(), run.tail)]));
        profile.sort_by(|a, b| b.1.total_cmp(&a.1));
        profile.truncate(PLACES);
        Self {
            alone,
            span,
            simulated,
            profile,
        }
    }

    pub(crate) fn on(&self, workers: usize) -> f64 {
        let place = WORKERS.iter().position(|&known| known == workers);
        self.simulated[place.expect("a simulated number of workers")]
    }

    pub(crate) fn speed_up(&self, workers: usize) -> f64 {
        self.on(1) / self.on(workers)
    }
}

fn work(region: &Region) -> f64 {
    let within = |piece: &Strand| -> f64 {
        let regions = piece.regions.iter();
        regions.map(|own| own.lead + work(own)).sum()
    };
    let pieces = region.pieces.iter();
    pieces.map(|piece| piece.tail + within(piece)).sum()
}

/// Serial work, which can begin once all tasks that name it as `next` have ended.
#[derive(Default)]
struct Task {
    seconds: f64,
    next: Vec<usize>,
    awaited: usize,
}

/// The tasks of a region and of all regions inside it. It begins with the first.
struct Graph(Vec<Task>);

impl Graph {
    fn of(region: &Region) -> Self {
        let mut graph = Self(vec![Task::default()]);
        graph.add_region(region, 0);
        graph
    }

    fn add_task(&mut self, after: &[usize]) -> usize {
        let (task, awaited) = (self.0.len(), after.len());
        after.iter().for_each(|&own| self.0[own].next.push(task));
        self.0.push(Task {
            awaited,
            ..Task::default()
        });
        task
    }

    /// Adds a region that the task `fork` starts, and returns the task that goes on after it.
    fn add_region(&mut self, region: &Region, fork: usize) -> usize {
        let work = work(region);
        if work < 2.0 * WAKING {
            self.0[fork].seconds += work;
            return fork;
        } else if region.pieces.len() > 1 {
            self.0[fork].seconds += WAKING;
        }
        let add_piece = |piece: &Strand| {
            let mut task = self.add_task(&[fork]);
            for region in &piece.regions {
                self.0[task].seconds += region.lead;
                task = self.add_region(region, task);
            }
            self.0[task].seconds += piece.tail;
            task
        };
        let ends = Vec::from_iter(region.pieces.iter().map(add_piece));
        self.add_task(&ends)
    }

    /// When the last task ends, if each goes to a free worker in the order in which they get ready.
    fn makespan(&self, workers: usize) -> f64 {
        let mut awaited = Vec::from_iter(self.0.iter().map(|task| task.awaited));
        let (mut ready, mut running) = (VecDeque::from([0]), BinaryHeap::new());
        let mut nanoseconds = 0;
        loop {
            while running.len() < workers {
                let Some(task) = ready.pop_front() else { break };
                let end = nanoseconds + (1e9 * self.0[task].seconds).round() as u64;
                running.push(Reverse((end, task)));
            }
            let Some(Reverse((end, task))) = running.pop() else {
                return nanoseconds as f64 / 1e9;
            };
            nanoseconds = end;
            for &next in &self.0[task].next {
                awaited[next] -= 1;
                ready.extend((awaited[next] == 0).then_some(next));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::panic::Location;

    use super::*;

    fn plain(tail: f64) -> Strand {
        let regions = Vec::new();
        Strand { regions, tail }
    }

    fn forking(lead: f64, pieces: Vec<Strand>, tail: f64) -> Strand {
        let place = Location::caller();
        let regions = vec![Region {
            place,
            lead,
            pieces,
        }];
        Strand { regions, tail }
    }

    fn milliseconds(run: &Strand) -> [i64; 5] {
        let replay = Replay::new(run);
        let [one, two, four] = [1, 2, 4].map(|workers| replay.on(workers));
        [one, two, four, replay.span, replay.alone].map(|own| (1e3 * own).round() as i64)
    }

    #[test]
    fn the_longest_piece_and_the_serial_work_bound_a_run() {
        let run = forking(1.0, [5.0, 3.0, 3.0, 2.0, 1.0].map(plain).into(), 2.0);
        assert_eq!(milliseconds(&run), [17_000, 10_000, 8000, 8000, 3000]);
    }

    #[test]
    fn a_region_inside_a_piece_shares_the_workers() {
        let inner = forking(1.0, vec![plain(2.0); 3], 1.0);
        let run = forking(0.0, vec![inner, plain(3.0)], 0.0);
        assert_eq!(milliseconds(&run), [11_000, 6000, 4000, 4000, 0]);
    }

    #[test]
    fn a_tiny_region_gains_nothing() {
        let replay = Replay::new(&forking(0.0, vec![plain(1e-6); 30], 0.0));
        assert!((replay.speed_up(64) - 1.0).abs() < 1e-6);
    }
}
