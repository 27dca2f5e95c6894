//! Progress on stderr: one live line on a terminal, plain lines anywhere else.

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use levelcut::{Event, Progress, SearchProgress};

use super::outcome::{figure, or_dash, ratio};
use super::{Sense, streams};

/// The live line is redrawn no faster than it can be read.
const LIVE_INTERVAL: Duration = Duration::from_millis(50);
/// A log gets a line this often, and at iterations 1, 2, 4, 8 and so on.
const PLAIN_INTERVAL: Duration = Duration::from_secs(1);

pub(super) struct Meter {
    sense: Sense,
    live: bool,
    latest: String,
    shown: Instant,
    /// The best integer solution that has been shown.
    best: Option<f64>,
}

impl Meter {
    pub(super) fn new(sense: Sense) -> Self {
        let dumb = std::env::var_os("TERM").is_some_and(|kind| kind == "dumb");
        Self {
            sense,
            live: io::stderr().is_terminal() && !dumb,
            latest: "starting".to_owned(),
            shown: Instant::now(),
            best: None,
        }
    }

    pub(super) fn show(&mut self, event: &Event) {
        let waited = self.shown.elapsed();
        match event {
            Event::Iteration(progress) => {
                self.latest = describe(progress, self.sense);
                if self.live && waited >= LIVE_INTERVAL {
                    streams::live_line(&self.latest);
                } else if !self.live
                    && (waited >= PLAIN_INTERVAL || progress.iteration.is_power_of_two())
                {
                    streams::line(&self.latest);
                } else {
                    return;
                }
            }
            Event::Search(progress) => {
                self.latest = describe_search(progress, self.sense);
                let is_news = std::mem::replace(&mut self.best, progress.objective) != self.best;
                match self.live {
                    true if is_news || waited >= LIVE_INTERVAL => streams::live_line(&self.latest),
                    false if is_news || waited >= PLAIN_INTERVAL => streams::line(&self.latest),
                    _ => return,
                }
            }
            Event::Blocks { done, total } if self.live => {
                streams::live_line(format_args!("{}  block {done}/{total}", self.latest));
            }
            _ => return,
        }
        self.shown = Instant::now();
    }
}

fn describe_search(progress: &SearchProgress, sense: Sense) -> String {
    let value = |value: Option<f64>| or_dash(value.map(|value| figure(sense.apply(value))));
    format!(
        "nodes {:<8} bound {:<12} best {:<12} gap {:<7} open {:<6} {:.1} s",
        progress.nodes,
        value(progress.bound),
        value(progress.objective),
        or_dash(progress.gap.map(ratio)),
        progress.open_nodes,
        progress.seconds,
    )
}

fn describe(progress: &Progress, sense: Sense) -> String {
    let value = |value: Option<f64>| or_dash(value.map(|value| figure(sense.apply(value))));
    format!(
        "iteration {:<4} bound {:<12} objective {:<12} gap {:<7} violation {:<7} {:.1} s",
        progress.iteration,
        value(progress.bound),
        value(progress.objective),
        or_dash(progress.gap.map(ratio)),
        or_dash(progress.violation.map(ratio)),
        progress.seconds.total,
    )
}
