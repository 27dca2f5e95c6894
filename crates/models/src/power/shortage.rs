//! The periods in which an infeasible system fails.

use std::fmt;

use super::market::Lot;
use super::system::System;
use super::unit::Rules;

/// A share of a period's demand, or of a proof's largest price, below which it is rounding error.
const NEGLIGIBLE: f64 = 1e-9;

/// Why a system has no schedule. Periods count from 0 in the fields, and from 1 in the message.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Shortage {
    /// The periods in which all plants together cannot give the demand.
    pub demand: Vec<usize>,
    /// Those in which they can give the demand, but not the reserve as well.
    pub reserve: Vec<usize>,
    /// Those in which the plants that have to run give more than the demand.
    pub surplus: Vec<usize>,
    /// If no period fails on its own, those that ramps and minimum times keep from holding together.
    pub conflict: Vec<usize>,
}

impl Shortage {
    /// Explains a system that `proof`, a price for each coupling row, has shown to be infeasible.
    pub(super) fn new(system: &System, lots: &[Lot], proof: &[f64]) -> Self {
        let mut shortage = Self::default();
        for (now, (&demand, &reserve)) in system.demand.iter().zip(&system.reserves).enumerate() {
            let (least, most) = lots.iter().fold((0.0, 0.0), |(least, most), lot| {
                let (count, (low, high)) = (lot.members.len() as f64, reach(&lot.rules, now));
                (least + count * low, most + count * high)
            });
            let (low, high) = system.renewable_range(now);
            let margin = NEGLIGIBLE * demand.abs();
            if demand > most + high + margin {
                shortage.demand.push(now);
            } else if demand < least + low - margin {
                shortage.surplus.push(now);
            } else if least.max(demand - high) + reserve > most + margin {
                shortage.reserve.push(now);
            }
        }
        if shortage == Self::default() {
            let largest = proof.iter().fold(0.0, |most, price| price.abs().max(most));
            let prices = |now: usize| proof.iter().skip(now).step_by(system.periods());
            let is_priced =
                |&now: &usize| prices(now).any(|price| price.abs() > NEGLIGIBLE * largest);
            shortage.conflict = (0..system.periods()).filter(is_priced).collect();
        }
        shortage
    }
}

/// Limits on a unit's output, and on its output and reserve, that follow from its initial state.
fn reach(rules: &Rules, now: usize) -> (f64, f64) {
    let Some(first) = rules.fixed[..=now].iter().position(|&on| on != Some(false)) else {
        return (0.0, 0.0);
    };
    let ramps = (now - first) as f64;
    let opening = rules
        .initial
        .map_or(rules.start_span.min(rules.ramp_up), |power| {
            power + rules.ramp_up
        });
    if opening < 0.0 {
        return (0.0, 0.0);
    }
    let high = rules.minimum + rules.span.min(opening + ramps * rules.ramp_up);
    let before = rules
        .initial
        .map_or(0.0, |power| power - ramps * rules.ramp_down);
    let low = rules.minimum + (before - rules.ramp_down).max(0.0);
    let cannot_stop = rules.initial.is_some() && before > rules.stop_span.min(rules.ramp_down);
    if cannot_stop || rules.fixed[now] == Some(true) {
        (low, high)
    } else {
        (low.min(0.0), high.max(0.0))
    }
}

impl fmt::Display for Shortage {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let causes = [
            ("demand is above what the plants can give", &self.demand),
            (
                "demand and reserve together are above what the plants can give",
                &self.reserve,
            ),
            ("demand is below what the plants must give", &self.surplus),
            (
                "the units' limits do not let them follow demand and reserve",
                &self.conflict,
            ),
        ];
        let causes = causes.iter().filter(|cause| !cause.1.is_empty());
        let causes: Vec<_> = causes
            .map(|(cause, periods)| format!("{cause} in {}", listed(periods)))
            .collect();
        formatter.write_str(&causes.join("; "))
    }
}

fn listed(periods: &[usize]) -> String {
    let stretch = |stretch: &[usize]| match stretch {
        [first, .., last] => format!("{}-{}", first + 1, last + 1),
        _ => (stretch[0] + 1).to_string(),
    };
    let stretches: Vec<_> = periods.chunk_by(|a, b| a + 1 == *b).map(stretch).collect();
    format!(
        "period{} {}",
        if periods.len() == 1 { "" } else { "s" },
        stretches.join(", ")
    )
}
