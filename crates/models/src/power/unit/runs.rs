//! The cheapest run of on-periods that ends in each period.

use super::convex::{Convex, Limits, Period};
use super::rules::Rules;

/// A run by its first period, with the value of the best plan up to its end. The run that is
/// under way before the horizon counts as beginning in period 0.
#[derive(Clone, Copy, Debug)]
pub(super) struct Best {
    pub(super) value: f64,
    pub(super) period: usize,
}

impl Best {
    pub(super) const NONE: Self = Self {
        value: f64::INFINITY,
        period: 0,
    };

    pub(super) fn offer(&mut self, value: f64, period: usize) {
        if value < self.value {
            *self = Self { value, period };
        }
    }
}

/// Follows all runs through the horizon, one period a call.
pub(super) trait Runs {
    /// Forgets everything but the run that is under way before the horizon.
    fn reset(&mut self, rules: &Rules);

    /// Ends all runs: the unit has to be off in this period.
    fn cut(&mut self, rules: &Rules, now: usize);

    /// Extends the runs by period `now`, in which a new one may begin from the value `entry`.
    /// Returns the best that may end with this period; at the horizon any run may.
    fn extend(&mut self, rules: &Rules, period: &Period, now: usize, entry: f64) -> Best;
}

/// The starts whose runs may end with period `now` for the first time.
fn maturing(rules: &Rules, now: usize) -> std::ops::Range<usize> {
    let first = (now + 1).saturating_sub(rules.up);
    if now + 1 == rules.periods() {
        first..now + 1
    } else {
        first..(now + 2).saturating_sub(rules.up)
    }
}

/// The least value of a period on its own, and the output that has it.
#[inline(always)]
pub(super) fn best_alone(rules: &Rules, period: &Period, limits: Limits) -> (f64, f64) {
    if limits.top < 0.0 {
        return (f64::INFINITY, 0.0);
    }
    let (mut value, mut power) = (period.base - period.reserve * limits.span, 0.0);
    for piece in &rules.curve {
        let slope = period.weight * piece.slope - period.net;
        if slope >= 0.0 || power >= limits.top {
            break;
        }
        let end = piece.end.min(limits.top);
        value += slope * (end - power);
        power = end;
    }
    (value, power)
}

/// Runs without ramps between their periods, whose values are differences of a running sum. For a
/// unit that does feel its ramps they are a relaxation.
#[derive(Default)]
pub(super) struct FreeRuns {
    /// The sum of the inner periods' values so far.
    sum: f64,
    /// For each start, the value after its first period less `sum` at that time.
    openings: Vec<f64>,
    /// The best opening among the runs that are long enough to end.
    mature: Option<Best>,
}

impl Runs for FreeRuns {
    fn reset(&mut self, rules: &Rules) {
        self.sum = 0.0;
        self.openings.clear();
        self.openings.resize(rules.periods(), f64::INFINITY);
        self.mature = rules.initial.map(|_| Best {
            value: 0.0,
            period: 0,
        });
    }

    fn cut(&mut self, rules: &Rules, now: usize) {
        self.openings[now.saturating_sub(rules.up)..now].fill(f64::INFINITY);
        self.mature = None;
    }

    #[inline]
    fn extend(&mut self, rules: &Rules, period: &Period, now: usize, entry: f64) -> Best {
        let inner = best_alone(rules, period, Limits::new(rules, false, false)).0;
        let value = |starts, stops| match Limits::new(rules, starts, stops) {
            limits if limits.span == rules.span && limits.top == rules.top => inner,
            limits => best_alone(rules, period, limits).0,
        };
        let stops = now + 1 < rules.periods();
        let starts = maturing(rules, now);
        let mut mature = self.mature.unwrap_or(Best::NONE);
        for start in starts.start..starts.end.min(now) {
            mature.offer(self.openings[start], start);
        }
        let mut best = Best {
            value: mature.value + self.sum + value(false, stops),
            ..mature
        };
        self.sum += inner;
        self.openings[now] = entry + value(true, false) - self.sum;
        if starts.contains(&now) {
            best.offer(entry + value(true, stops), now);
            mature.offer(self.openings[now], now);
        }
        self.mature = Some(mature);
        best
    }
}

/// Runs with ramps. Each begins as a track of its own, and joins an older track as soon as their
/// functions differ by a constant only, so few tracks are ever live.
#[derive(Default)]
pub(super) struct RampedRuns {
    /// The live tracks by rising `origin`.
    tracks: Vec<Track>,
    /// For each start, what became of its track.
    fates: Vec<Fate>,
    /// Functions that are kept for their memory.
    spare: Vec<Convex>,
    scratch: Convex,
}

struct Track {
    /// The start that opened the track.
    origin: usize,
    function: Convex,
    /// Among the track's runs that are long enough to end, the least offset from `function`.
    mature: Best,
}

#[derive(Clone, Copy)]
enum Fate {
    Dropped,
    Live,
    Joined { origin: usize, offset: f64 },
}

impl RampedRuns {
    fn drop_tracks(&mut self) {
        for track in self.tracks.drain(..) {
            self.fates[track.origin] = Fate::Dropped;
            self.spare.push(track.function);
        }
    }

    /// The live track that holds the run from `start`, and the run's offset from its function.
    fn locate(&self, start: usize) -> Option<(usize, f64)> {
        let (mut at, mut total) = (start, 0.0);
        while let Fate::Joined { origin, offset } = self.fates[at] {
            (at, total) = (origin, total + offset);
        }
        let Fate::Live = self.fates[at] else {
            return None;
        };
        let track = self.tracks.iter().position(|track| track.origin == at)?;
        Some((track, total))
    }

    /// Opens a track for a start, unless a run that is already free to end is never worse.
    fn open(&mut self, rules: &Rules, period: &Period, now: usize, entry: f64) {
        let limits = Limits::new(rules, true, false);
        Convex::point(0.0, entry).advance(rules, period, limits, &mut self.scratch);
        let beats = |track: &Track| track.function.undercuts(track.mature.value, &self.scratch);
        if self.scratch.value == f64::INFINITY || self.tracks.iter().any(beats) {
            return;
        }
        let function = std::mem::replace(&mut self.scratch, self.spare.pop().unwrap_or_default());
        let mut mature = Best::NONE;
        if rules.up == 1 {
            mature.offer(0.0, now);
        }
        self.tracks.push(Track {
            origin: now,
            function,
            mature,
        });
        self.fates[now] = Fate::Live;
    }

    fn join_equal_shapes(&mut self) {
        let Self {
            tracks,
            fates,
            spare,
            ..
        } = self;
        tracks.dedup_by(|newer, older| {
            let joins = newer.function.has_shape_of(&older.function);
            if joins {
                let offset = newer.function.value - older.function.value;
                fates[newer.origin] = Fate::Joined {
                    origin: older.origin,
                    offset,
                };
                older
                    .mature
                    .offer(newer.mature.value + offset, newer.mature.period);
                spare.push(std::mem::take(&mut newer.function));
            }
            joins
        });
    }

    /// The best run that ends with period `now`, from the tracks as they stood before it.
    fn close(&mut self, rules: &Rules, period: &Period, now: usize, entry: f64) -> Best {
        let stops = now + 1 < rules.periods();
        let mut best = Best::NONE;
        if stops && rules.fixed[now + 1] == Some(true) {
            return best;
        }
        let limits = Limits::new(rules, false, stops);
        for track in self
            .tracks
            .iter()
            .filter(|track| track.mature.value < f64::INFINITY)
        {
            track
                .function
                .advance(rules, period, limits, &mut self.scratch);
            best.offer(
                self.scratch.minimum().0 + track.mature.value,
                track.mature.period,
            );
        }
        if maturing(rules, now).contains(&now) {
            best.offer(
                entry + best_alone(rules, period, Limits::new(rules, true, stops)).0,
                now,
            );
        }
        best
    }
}

impl Runs for RampedRuns {
    fn reset(&mut self, rules: &Rules) {
        self.drop_tracks();
        self.fates.clear();
        self.fates.resize(rules.periods(), Fate::Dropped);
        if let Some(power) = rules.initial {
            let mut function = self.spare.pop().unwrap_or_default();
            function.become_point(power);
            let mature = Best {
                value: 0.0,
                period: 0,
            };
            self.tracks.push(Track {
                origin: 0,
                function,
                mature,
            });
            self.fates[0] = Fate::Live;
        }
    }

    fn cut(&mut self, _: &Rules, _: usize) {
        self.drop_tracks();
    }

    fn extend(&mut self, rules: &Rules, period: &Period, now: usize, entry: f64) -> Best {
        for start in maturing(rules, now).filter(|&start| start < now) {
            if let Some((track, offset)) = self.locate(start) {
                self.tracks[track].mature.offer(offset, start);
            }
        }
        let best = self.close(rules, period, now, entry);
        let limits = Limits::new(rules, false, false);
        for track in &mut self.tracks {
            track
                .function
                .advance(rules, period, limits, &mut self.scratch);
            std::mem::swap(&mut track.function, &mut self.scratch);
        }
        self.join_equal_shapes();
        if entry < f64::INFINITY {
            self.open(rules, period, now, entry);
        }
        best
    }
}
