//! An axis, and the range and ticks that fit its data.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

/// An axis has at most about this many ticks.
const TICKS: f64 = 8.0;
/// Beyond this size the difference of two values could overflow.
const LARGEST: f64 = 1e300;
/// A range narrower than this, relative to its values, counts as one value.
const NARROWEST: f64 = 1e-10;
/// The share of the range left free at each end.
const MARGIN: f64 = 0.03;

/// The label and the kind of one of a chart's axes.
#[derive(Clone, Debug)]
pub struct Axis {
    pub(super) label: String,
    kind: Kind,
    reversed: bool,
}

#[derive(Clone, Debug, PartialEq)]
enum Kind {
    Linear,
    Whole,
    Log,
    Named(Vec<String>),
}

impl Axis {
    fn new(label: String, kind: Kind) -> Self {
        Self {
            label,
            kind,
            reversed: false,
        }
    }

    /// Evenly spaced values.
    pub fn linear(label: impl Into<String>) -> Self {
        Self::new(label.into(), Kind::Linear)
    }

    /// Evenly spaced values with ticks at whole numbers only.
    pub fn whole(label: impl Into<String>) -> Self {
        Self::new(label.into(), Kind::Whole)
    }

    /// Evenly spaced powers of ten.
    pub fn log(label: impl Into<String>) -> Self {
        Self::new(label.into(), Kind::Log)
    }

    /// Names at the values 0, 1, 2 and so on.
    pub fn named(names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self::new(
            String::new(),
            Kind::Named(names.into_iter().map(Into::into).collect()),
        )
    }

    /// Makes the values grow downwards, or to the left.
    #[must_use]
    pub fn reversed(mut self) -> Self {
        self.reversed = true;
        self
    }

    pub(super) fn shows(&self, value: f64) -> bool {
        value.abs() < LARGEST && (self.kind != Kind::Log || value > 1.0 / LARGEST)
    }

    pub(super) fn names(&self) -> Option<usize> {
        match &self.kind {
            Kind::Named(names) => Some(names.len()),
            _ => None,
        }
    }

    pub(super) fn fit(&self, values: impl Iterator<Item = f64>) -> Scale {
        let log = self.kind == Kind::Log;
        let places = values.map(|value| if log { value.log10() } else { value });
        let ends = places.map(|place| (place, place));
        let (low, high) = ends
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
            .unwrap_or((0.0, 1.0));
        let (low, high) = match &self.kind {
            Kind::Named(names) => (-0.5, names.len().max(1) as f64 - 0.5),
            Kind::Log => widen(low.floor(), high.ceil().max(low.floor() + 1.0), 1.0),
            Kind::Whole => widen(low, high, 1.0),
            Kind::Linear => widen(low, high, 1.0 / LARGEST),
        };
        let ticks = match &self.kind {
            Kind::Named(names) => (0u32..).map(f64::from).zip(names.iter().cloned()).collect(),
            Kind::Linear => even_ticks(low, high, 0.0),
            Kind::Whole => even_ticks(low, high, 1.0),
            Kind::Log => power_ticks(low, high),
        };
        let (start, end) = if self.reversed {
            (high, low)
        } else {
            (low, high)
        };
        Scale {
            start,
            end,
            log,
            ticks,
        }
    }
}

/// Adds the margins, and gives room to a range that is narrower than `least` or than rounding.
fn widen(low: f64, high: f64, least: f64) -> (f64, f64) {
    let size = low.abs().max(high.abs());
    let room = if high - low >= least.max(NARROWEST * size) {
        MARGIN * (high - low)
    } else if size > least {
        least.max(MARGIN * size)
    } else {
        1.0
    };
    (low - room, high + room)
}

/// The step of 1, 2 or 5 times a power of ten, and its multiples between `low` and `high`.
fn multiples(low: f64, high: f64, least_step: f64) -> (f64, impl Iterator<Item = f64>) {
    let rough = ((high - low) / TICKS).max(least_step);
    let power = 10f64.powf(rough.log10().floor());
    let factor = [1.0, 2.0, 5.0]
        .into_iter()
        .find(|factor| factor * power >= rough);
    let step = factor.unwrap_or(10.0) * power;
    let counts = (low / step).ceil() as i64..=(high / step).floor() as i64;
    (step, counts.map(move |count| count as f64 * step))
}

fn even_ticks(low: f64, high: f64, least_step: f64) -> Vec<(f64, String)> {
    let (step, values) = multiples(low, high, least_step);
    let exponent = |value: f64| (value.abs().log10() + NARROWEST).floor() as i32;
    let (last_digit, first_digit) = (exponent(step), exponent(low.abs().max(high.abs())));
    let text = |value: f64| match value {
        0.0 => "0".to_owned(),
        _ if (-4..9).contains(&first_digit) => format!("{value:.*}", (-last_digit).max(0) as usize),
        _ => format!("{value:.*e}", (first_digit - last_digit).max(0) as usize),
    };
    values.map(|value| (value, text(value))).collect()
}

fn power_ticks(low: f64, high: f64) -> Vec<(f64, String)> {
    let tick = |exponent: f64| {
        let value = 10f64.powf(exponent);
        match exponent as i32 {
            short @ -2..=4 => (value, format!("{value:.*}", (-short).max(0) as usize)),
            long => (value, format!("1e{long}")),
        }
    };
    multiples(low, high, 1.0).1.map(tick).collect()
}

/// An axis fitted to its data, as plotters takes it.
#[derive(Clone)]
pub(super) struct Scale {
    start: f64,
    end: f64,
    log: bool,
    pub(super) ticks: Vec<(f64, String)>,
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        let place = if self.log { value.log10() } else { *value };
        let share = ((place - self.start) / (self.end - self.start)).clamp(0.0, 1.0);
        first + (share * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        self.ticks.iter().map(|tick| tick.0).collect()
    }

    fn range(&self) -> Range<f64> {
        let value = |place| if self.log { 10f64.powf(place) } else { place };
        value(self.start)..value(self.end)
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, value: &f64) -> String {
        let tick = self.ticks.iter().find(|tick| tick.0 == *value);
        tick.map_or_else(String::new, |tick| super::label::shorten(&tick.1))
    }
}

#[cfg(test)]
mod tests {
    use super::Axis;

    fn labels(axis: Axis, values: [f64; 2]) -> String {
        let ticks = axis.fit(values.into_iter()).ticks;
        ticks
            .into_iter()
            .map(|tick| tick.1)
            .collect::<Vec<_>>()
            .join(" ")
    }

    #[test]
    fn ticks_are_round_and_distinct() {
        assert_eq!(labels(Axis::linear(""), [-0.1, 0.3]), "-0.1 0 0.1 0.2 0.3");
        assert_eq!(labels(Axis::whole(""), [1.0, 3.0]), "1 2 3");
        assert_eq!(labels(Axis::log(""), [2e-4, 0.5]), "1e-4 1e-3 0.01 0.1 1");
        assert_eq!(
            labels(Axis::linear(""), [1e12, 1.4e12]),
            "1.0e12 1.1e12 1.2e12 1.3e12 1.4e12"
        );
    }
}
