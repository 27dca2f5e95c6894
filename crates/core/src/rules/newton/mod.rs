//! A damped semismooth Newton method on the dual function, for blocks that offer curvature.
//!
//! It needs no cuts and no master problem: the blocks' points at the optimal prices are optimal.

mod quadratic;
mod system;

use crate::answer::Answer;
use crate::bundle::GROUPS_EACH;
use crate::coupling::Column;
use crate::terms::Value;
use crate::vector::{add_scaled, dot};
use crate::{chunks, parallel};

use quadratic::Quadratic;

/// The first damping, as a share of each row's largest curvature so far.
const FIRST_DAMPING: f64 = 1e-6;
/// The first damping where most rows in play are broken inequalities without a price yet. Which
/// of them will bind is open, and a full step overshoots far.
const WARY_DAMPING: f64 = 1.0;
const LEAST_DAMPING: f64 = 1e-14;
/// A step is taken if it gains this share of what its slope promises.
const SUFFICIENT: f64 = 1e-4;
/// So is one that ends on a slope no steeper downhill than this share of its first. That test needs
/// no values, which inexact blocks blur.
const LEVEL: f64 = 1e-3;
/// A damping that makes up this share of a step's curvature is felt.
const FELT: f64 = 0.1;
/// Changes of the dual function below this share of its terms are rounding.
const ROUNDING: f64 = 1e-13;
/// The most times that one step is shortened.
pub(crate) const MOST_SHORTENINGS: usize = 12;
/// So many steps in a row without a gain or a smaller residual end the method.
const MOST_IDLE_STEPS: usize = 4;
/// Rows that are slack and free of charge stay out of a step, but for the tightest of them.
const SPARE_ROWS: usize = 64;
/// Beyond this a dense factorisation costs more than it saves.
const MOST_ROWS: usize = 8192;
/// An entry of a step that is this small beside the largest is no part of a ray.
const NEGLIGIBLE: f64 = 1e-4;

/// The dual function at some prices.
pub(crate) struct Sample {
    prices: Vec<f64>,
    value: Value,
    usage: Vec<f64>,
    answers: Vec<Answer>,
}

impl Drop for Sample {
    fn drop(&mut self) {
        parallel::dispose(std::mem::take(&mut self.answers), GROUPS_EACH);
    }
}

impl Sample {
    /// `None` unless `bound` is finite and every block has given a point with its curvature.
    pub(crate) fn new(prices: &[f64], bound: Value, answers: &[Answer]) -> Option<Self> {
        let is_curved = |answer: &Answer| answer.curvature.is_some() && !answer.points.is_empty();
        answers.iter().all(is_curved).then_some(())?;
        let mut value = bound;
        (answers.iter()).for_each(|answer| value.size += answer.points[0].cost.abs());
        let usage = chunks::fold(
            answers,
            prices.len(),
            || vec![0.0; prices.len()],
            |usage, _, answer| answer.points[0].usage.add_to(1.0, usage),
            |total, usage| add_scaled(total, 1.0, &usage),
        );
        let (prices, answers) = (prices.to_vec(), answers.to_vec());
        (value.sum.is_finite() && !answers.is_empty()).then_some(Self {
            prices,
            value,
            usage,
            answers,
        })
    }

    /// By how much a row's usage misses the limit that its price stands for; negative if slack.
    fn residual(&self, rows: &[Column], row: usize) -> f64 {
        let (limits, usage) = (&rows[row], self.usage[row]);
        match limits.best(self.prices[row]) {
            Some(limit) => (limit - usage).abs(),
            None => (limits.lower - usage).max(usage - limits.upper),
        }
    }

    /// The largest excess over a limit, relative to 1 + the row's usage.
    pub(crate) fn violation(&self, rows: &[Column]) -> f64 {
        let excess = |(row, usage): (&Column, &f64)| {
            (row.lower - usage).max(usage - row.upper) / (1.0 + usage.abs())
        };
        rows.iter().zip(&self.usage).map(excess).fold(0.0, f64::max)
    }
}

/// What a row's limit is worth at a price.
fn worth(row: &Column, price: f64) -> f64 {
    match price {
        0.0 => 0.0,
        ..0.0 => price * row.upper,
        _ => price * row.lower,
    }
}

/// A Newton step, and the share of it that is on trial.
#[derive(Default)]
struct Line {
    step: Vec<f64>,
    /// The change in the worth of the rows' limits over the whole step.
    worth: f64,
    slope: f64,
    curvature: f64,
    /// The curvature that the damping adds.
    damping: f64,
    share: f64,
    shortenings: usize,
}

pub(crate) struct Newton {
    centre: Sample,
    line: Line,
    damping: f64,
    /// The largest curvature that each row has had.
    units: Vec<f64>,
    least_excess: f64,
    idle_steps: usize,
    is_on_line: bool,
}

impl Newton {
    pub(crate) fn new(rows: &[Column], centre: Sample) -> Self {
        let is_new = |&row: &usize| rows[row].lower < rows[row].upper && centre.prices[row] == 0.0;
        let in_play = (0..rows.len()).filter(|&row| centre.residual(rows, row) >= 0.0);
        let is_wary = 2 * in_play.clone().filter(is_new).count() > in_play.count();
        Self {
            units: vec![0.0; centre.prices.len()],
            centre,
            line: Line::default(),
            damping: if is_wary { WARY_DAMPING } else { FIRST_DAMPING },
            least_excess: f64::INFINITY,
            idle_steps: 0,
            is_on_line: false,
        }
    }

    pub(crate) fn centre(&self) -> &Sample {
        &self.centre
    }

    /// The next prices to try, or `None` if the method has run aground.
    pub(crate) fn propose(&mut self, rows: &[Column]) -> Option<Vec<f64>> {
        if self.idle_steps >= MOST_IDLE_STEPS || self.line.shortenings > MOST_SHORTENINGS {
            return None;
        }
        if !self.is_on_line {
            self.line = self.aim(rows)?;
            self.is_on_line = true;
        }
        let moves = self.centre.prices.iter().zip(&self.line.step);
        Some(
            moves
                .map(|(price, step)| price + self.line.share * step)
                .collect(),
        )
    }

    /// Takes in the outcome of the latest proposal. Returns whether it is the new centre.
    pub(crate) fn learn(&mut self, rows: &[Column], trial: Sample) -> bool {
        let line = &mut self.line;
        let gain = trial.value.sum - self.centre.value.sum;
        let end_slope = line.worth - dot(&trial.usage, &line.step);
        let noise = ROUNDING * self.centre.value.size;
        // Where values drown in rounding, the slopes still tell whether the step overshot.
        let is_gain = match line.share * line.slope > noise {
            true => gain >= SUFFICIENT * line.share * line.slope,
            false => gain >= -noise && end_slope >= -line.slope.abs(),
        };
        if !is_gain && end_slope < -LEVEL * line.slope.abs() {
            line.shorten(gain, end_slope);
            return false;
        }
        let is_damped = line.damping > FELT * line.slope;
        self.damping *= match (line.shortenings, is_damped) {
            (0, true) if end_slope > 0.3 * line.slope => 0.1,
            (0, _) if end_slope > -0.3 * line.slope => 0.3,
            (1.., true) => line.share.recip().min(100.0),
            (1.., false) => (FELT * (line.share.recip() - 1.0) * line.slope
                / line.damping.max(f64::MIN_POSITIVE))
            .clamp(1.0, FIRST_DAMPING.recip()),
            _ => 1.0,
        };
        self.damping = self.damping.max(LEAST_DAMPING);
        let excess = trial.violation(rows);
        let is_idle = gain <= noise && excess >= 0.5 * self.least_excess;
        self.idle_steps = if is_idle { self.idle_steps + 1 } else { 0 };
        self.least_excess = if gain > noise {
            excess
        } else {
            excess.min(self.least_excess)
        };
        (self.centre, self.is_on_line) = (trial, false);
        true
    }

    /// The latest step without its negligible entries. Where no point meets the rows, the steps
    /// grow towards a ray that proves it.
    pub(crate) fn ray(&self) -> Vec<f64> {
        let sizes = || {
            self.line
                .step
                .iter()
                .zip(&self.units)
                .map(|(step, unit)| step.abs() * unit.sqrt())
        };
        let least = NEGLIGIBLE * sizes().fold(0.0, f64::max);
        let kept = self.line.step.iter().zip(sizes()).zip(&self.units);
        kept.map(|((&step, size), &unit)| {
            if size >= least || unit == 0.0 {
                step
            } else {
                0.0
            }
        })
        .collect()
    }

    fn aim(&mut self, rows: &[Column]) -> Option<Line> {
        let centre = &self.centre;
        let chosen = self.rows_in_play(rows);
        if chosen.is_empty() || chosen.len() > MOST_ROWS {
            return None;
        }
        let matrix = system::assemble(&centre.answers, &chosen, rows.len());
        for (place, &row) in chosen.iter().enumerate() {
            self.units[row] = self.units[row].max(matrix[(place, place)]);
        }
        let known = self.units.iter().filter(|&&unit| unit > 0.0);
        let typical = match known.clone().count() {
            0 => 1.0,
            count => known.sum::<f64>() / count as f64,
        };
        let pick = |values: &[f64]| chosen.iter().map(|&row| values[row]).collect::<Vec<_>>();
        let mut units = pick(&self.units);
        units
            .iter_mut()
            .filter(|unit| **unit <= 0.0)
            .for_each(|unit| *unit = typical);
        let model = Quadratic {
            rows: chosen.iter().map(|&row| &rows[row]).collect(),
            prices: pick(&centre.prices),
            usage: pick(&centre.usage),
            matrix,
            units,
        };
        let step = loop {
            match model.maximise(self.damping) {
                Some(step) => break step,
                None if self.damping < 1.0 => self.damping *= 100.0,
                None => return None,
            }
        };
        let mut line = Line {
            step: vec![0.0; rows.len()],
            worth: model.worth(&step),
            curvature: dot(&model.response(&step, 0.0), &step),
            share: 1.0,
            ..Line::default()
        };
        for ((&row, &step), unit) in chosen.iter().zip(&step).zip(&model.units) {
            line.step[row] = step;
            line.damping += self.damping * unit * step * step;
        }
        line.slope = line.worth - dot(&model.usage, &step);
        (line.slope.is_finite() && step.iter().any(|&step| step != 0.0)).then_some(line)
    }

    /// The rows whose prices may move, in order.
    fn rows_in_play(&self, rows: &[Column]) -> Vec<usize> {
        let residual = |row: usize| self.centre.residual(rows, row);
        let (mut chosen, mut slack): (Vec<_>, Vec<_>) =
            (0..rows.len()).partition(|&row| residual(row) >= 0.0);
        slack.sort_by(|&a, &b| residual(b).total_cmp(&residual(a)));
        chosen.extend(slack.into_iter().take(SPARE_ROWS));
        chosen.sort_unstable();
        chosen
    }
}

impl Line {
    /// Moves to the top of a function of two quadratic pieces, which is
    /// fitted to the gain and the slope at the present share.
    fn shorten(&mut self, gain: f64, end_slope: f64) {
        let (share, slope) = (self.share, self.slope);
        let curvature = self.curvature.min((slope - end_slope) / share).max(0.0);
        let lost_slope = slope - curvature * share - end_slope;
        let lost_gain = (slope - 0.5 * curvature * share) * share - gain;
        let after_kink = 2.0 * lost_gain / lost_slope;
        let top = if lost_slope > 0.0 && after_kink > 0.0 && after_kink < share {
            let added = lost_slope / after_kink;
            (slope + added * (share - after_kink)) / (curvature + added)
        } else {
            // The slope fell early and then levelled off, at twice the distance where the tangents meet.
            let tangents = (gain - end_slope * share) / (slope - end_slope);
            2.0 * tangents * slope / (slope - end_slope)
        };
        // In this order a NaN becomes the lower limit.
        self.share = top.max(1e-3 * share).min(0.9 * share);
        self.shortenings += 1;
    }
}
