//! The periods in which an infeasible system fails.

use std::fmt;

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
    /// If no period fails on its own, a stretch that ramps and minimum times keep from holding.
    pub conflict: Vec<usize>,
    /// In a grid, the name of a unit or a store whose own rules leave it no plan.
    pub plant: Option<String>,
}

impl fmt::Display for Shortage {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(name) = &self.plant {
            let name = levelcut_formats::quote(name);
            return write!(formatter, "the limits of {name} leave it no plan");
        }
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
