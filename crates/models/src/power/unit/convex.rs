//! Convex piecewise-linear functions of output, and the step from one period to the next.

use super::piece::Piece;
use super::rules::{ROUNDING, Rules};

/// What the prices of one period mean to one unit.
#[derive(Clone, Copy, Debug)]
pub(super) struct Period {
    /// The weight of the unit's own costs.
    pub(super) weight: f64,
    /// The value of being on at the minimum, without reserve.
    pub(super) base: f64,
    /// The energy price less the reserve price: a megawatt of output displaces one of reserve.
    pub(super) net: f64,
    /// The reserve price, or 0 if it is negative.
    pub(super) reserve: f64,
}

/// The limits of one period of a run.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    /// On output and reserve together.
    pub(super) span: f64,
    /// On output.
    pub(super) top: f64,
}

impl Limits {
    /// The limits of a period that follows a start, precedes a stop, or does both or neither.
    #[inline]
    pub(super) fn new(rules: &Rules, starts: bool, stops: bool) -> Self {
        let (mut span, mut top) = (rules.span, rules.top);
        if starts {
            span = rules.start_span.min(rules.ramp_up);
        }
        if stops {
            span = span.min(rules.stop_span);
            top = top.min(rules.ramp_down);
        }
        Self {
            span,
            top: top.min(span),
        }
    }
}

/// The least value of a run so far, as a function of its latest output.
#[derive(Clone, Debug, Default)]
pub(super) struct Convex {
    left: f64,
    /// The value at `left`; infinite if no output is feasible.
    pub(super) value: f64,
    pieces: Vec<Piece>,
}

impl Convex {
    /// The function that allows one output only. It owns no memory.
    pub(super) fn point(left: f64, value: f64) -> Self {
        Self {
            left,
            value,
            pieces: Vec::new(),
        }
    }

    /// Allows one output only, at no cost, and keeps the memory.
    pub(super) fn become_point(&mut self, left: f64) {
        (self.left, self.value) = (left, 0.0);
        self.pieces.clear();
    }

    /// Becomes a copy of `other`, and keeps the memory.
    pub(super) fn copy_from(&mut self, other: &Self) {
        (self.left, self.value) = (other.left, other.value);
        self.pieces.clone_from(&other.pieces);
    }

    /// The least value, and the lowest output that has it.
    pub(super) fn minimum(&self) -> (f64, f64) {
        let falling = self.pieces.iter().take_while(|piece| piece.slope < 0.0);
        falling.fold((self.value, self.left), |(value, from), piece| {
            (value + piece.slope * (piece.end - from), piece.end)
        })
    }

    /// Whether the two differ by a constant. Two runs that have forgotten their starts have built
    /// their pieces by the same operations from the same numbers, so no tolerance is needed.
    pub(super) fn has_shape_of(&self, other: &Self) -> bool {
        self.left == other.left && self.pieces == other.pieces
    }

    /// Whether `self + offset` is defined and no higher wherever `other` is defined.
    pub(super) fn undercuts(&self, offset: f64, other: &Self) -> bool {
        let at = |power| self.value + offset + Piece::rise(&self.pieces, self.left, power);
        let (mut from, mut value) = (other.left, other.value);
        // On one piece of `other` the difference is convex, so the ends decide.
        self.left <= from
            && self.right() >= other.right()
            && at(from) <= value
            && other.pieces.iter().all(|piece| {
                value += piece.slope * (piece.end - from);
                from = piece.end;
                at(from) <= value
            })
    }

    fn right(&self) -> f64 {
        self.pieces.last().map_or(self.left, |piece| piece.end)
    }

    /// Writes the next period's function into `next`:
    ///
    /// next(p) = base + weight·cost(p) − net·p + min over q in [p − up, p + down] of W(q),
    /// W(q) = self(q) − reserve·min(span, q + up).
    ///
    /// Returns the q that minimises W. The minimum over the window moves the falling pieces of W
    /// left by the ramp down and the others right by the ramp up, and is flat in between.
    pub(super) fn advance(
        &self,
        rules: &Rules,
        period: &Period,
        limits: Limits,
        next: &mut Self,
    ) -> f64 {
        let ramps = (rules.ramp_up, rules.ramp_down);
        self.advance_by(&rules.curve, ramps, period, limits, next)
    }

    /// The same with a curve and ramps of this period's own. One of the ramps may be negative.
    #[inline]
    pub(super) fn advance_by(
        &self,
        curve: &[Piece],
        (up, down): (f64, f64),
        period: &Period,
        limits: Limits,
        next: &mut Self,
    ) -> f64 {
        next.pieces.clear();
        next.left = (self.left - down).max(0.0);
        if next.left > limits.top + ROUNDING || limits.top < 0.0 || self.right() + up < -ROUNDING {
            next.value = f64::INFINITY;
            return self.left;
        }
        next.left = next.left.min(limits.top);
        next.value = self.value - period.reserve * limits.span.min(self.left + up)
            + (period.base + period.weight * Piece::rise(curve, 0.0, next.left)
                - period.net * next.left);
        let mut writer = Writer {
            at: self.left - down,
            top: limits.top,
            curve,
            up,
            down,
            best: self.left,
            is_falling: true,
            period,
            next,
        };
        let kink = if period.reserve > 0.0 {
            limits.span - up
        } else {
            f64::NEG_INFINITY
        };
        let mut from = self.left;
        for &Piece { end, slope } in &self.pieces {
            if from < kink {
                writer.shift(end.min(kink), slope - period.reserve);
            }
            if end > kink {
                writer.shift(end, slope);
            }
            from = end;
        }
        writer.level_off();
        writer.best
    }
}

/// Takes pieces from left to right, moves them by the ramps, clips them to `[0, top]` and adds
/// the period's own terms.
struct Writer<'a> {
    at: f64,
    up: f64,
    down: f64,
    /// The end of the falling pieces so far.
    best: f64,
    is_falling: bool,
    top: f64,
    curve: &'a [Piece],
    period: &'a Period,
    next: &'a mut Convex,
}

impl Writer<'_> {
    #[inline(always)]
    fn shift(&mut self, end: f64, slope: f64) {
        if self.is_falling && slope < 0.0 {
            self.best = end;
            self.extend(end - self.down, slope);
        } else {
            self.level_off();
            self.extend(end + self.up, slope);
        }
    }

    #[inline(always)]
    fn level_off(&mut self) {
        if std::mem::take(&mut self.is_falling) {
            self.extend(self.best + self.up, 0.0);
        }
    }

    #[inline(always)]
    fn extend(&mut self, end: f64, slope: f64) {
        if self.at < 0.0 {
            let to = end.min(0.0);
            self.next.value += slope * (to - self.at);
            self.at = to;
        }
        let end = end.min(self.top);
        while self.at < end {
            let own = self.curve[0];
            if own.end <= self.at {
                self.curve = &self.curve[1..];
                continue;
            }
            self.at = end.min(own.end);
            let slope = slope + (self.period.weight * own.slope - self.period.net);
            self.next.pieces.push(Piece {
                end: self.at,
                slope,
            });
        }
    }
}
