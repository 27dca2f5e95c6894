//! Each asset's weights as a few pieces, on each of which its cost is convex.

use std::ops::Range;

use super::lots::Layer;
use crate::portfolio::costs::Costs;

/// A range of weights between two kinks. There the cost is `constant + slope·x`, plus the risk and
/// the impact.
#[derive(Clone, Copy, Debug)]
pub(super) struct Segment {
    lower: f64,
    upper: f64,
    constant: f64,
    slope: f64,
    /// The slopes of `|x − holding|` and of `|x|`.
    kinked: [f64; 2],
}

impl Segment {
    pub(super) fn cost(&self, weight: f64) -> f64 {
        self.constant + self.slope * weight
    }
}

#[derive(Clone, Debug)]
pub(super) struct Piece {
    pub(super) lower: f64,
    pub(super) upper: f64,
    /// Whether it counts towards the number of assets.
    pub(super) is_held: bool,
    pub(super) fee: f64,
    segments: Range<usize>,
}

/// What the formula needs beside a piece. It minimises the segments' cost plus
/// `½·curvature·x² − gain·x + impact·|x − holding|^1.5` and the `charges` on `|x − holding|` and `|x|`.
#[derive(Clone, Copy)]
pub(super) struct Terms {
    pub(super) curvature: f64,
    pub(super) gain: f64,
    pub(super) impact: f64,
    pub(super) holding: f64,
    pub(super) charges: [f64; 2],
    /// How much the segments' cost counts.
    pub(super) cost_weight: f64,
}

impl Terms {
    /// The minimiser on a line with this slope; it may be infinite.
    #[inline]
    fn stationary(&self, slope: f64) -> f64 {
        let gain = self.gain - slope;
        if self.impact > 0.0 {
            let (rest, half) = (gain - self.curvature * self.holding, 0.75 * self.impact);
            let root = rest.abs() / (half + (half * half + self.curvature * rest.abs()).sqrt());
            self.holding + (root * root).copysign(rest)
        } else if gain == 0.0 {
            0.0
        } else {
            gain / self.curvature
        }
    }
}

/// The pieces of all assets. Those of one asset are in the order of their weights.
pub(super) struct Pieces {
    pub(super) all: Vec<Piece>,
    starts: Vec<usize>,
    segments: Vec<Segment>,
}

impl Pieces {
    pub(super) fn new(costs: &Costs<'_>) -> Self {
        let portfolio = costs.layout.portfolio;
        let (layers, reach) = (portfolio.layers(), portfolio.leverage_bound());
        let mut own = Self {
            all: Vec::new(),
            starts: vec![0],
            segments: Vec::new(),
        };
        let mut rest = &layers[..];
        for asset in 0..portfolio.assets() {
            let layers;
            (layers, rest) = rest.split_at(rest.partition_point(|layer| layer.asset == asset));
            let (rules, holding) = (&portfolio.rules, portfolio.holding(asset));
            // Twice what the limits imply keeps the pieces finite, and never binds.
            let mut ranges = vec![(
                portfolio.lower.at(asset).max(-2.0 * reach),
                portfolio.upper.at(asset).min(2.0 * reach),
            )];
            let (trade, size) = (rules.min_trades.at(asset), rules.min_holdings.at(asset));
            if trade + rules.fixed_costs.at(asset) > 0.0 {
                ranges = cut(&ranges, holding, trade, true);
            }
            if size > 0.0 || rules.max_assets.is_some() {
                ranges = cut(&ranges, 0.0, size, true);
            }
            // The tax is convex among the lots. It bends the other way where the first one realises
            // a loss, and where a short sale follows one with a gain.
            if let (Some(first), Some(last)) = (layers.first(), layers.last()) {
                if first.rate + 2.0 * portfolio.trade_costs.at(asset) < 0.0 {
                    ranges = cut(&ranges, holding, 0.0, false);
                }
                if last.rate > portfolio.borrow_costs.at(asset) {
                    ranges = cut(&ranges, 0.0, 0.0, false);
                }
            }
            ranges
                .into_iter()
                .for_each(|range| own.add(costs, asset, range, layers));
            own.starts.push(own.all.len());
        }
        own
    }

    fn add(
        &mut self,
        costs: &Costs<'_>,
        asset: usize,
        (lower, upper): (f64, f64),
        layers: &[Layer],
    ) {
        let portfolio = costs.layout.portfolio;
        let ([_, slope, trade], [_, borrow]) = (costs.of(asset), costs.further(asset));
        let holding = portfolio.holding(asset);
        let kinks = layers
            .iter()
            .map(|layer| layer.bottom)
            .chain([holding, 0.0]);
        let mut ends = Vec::from_iter(
            kinks
                .filter(|&kink| lower < kink && kink < upper)
                .chain([lower, upper]),
        );
        ends.sort_by(f64::total_cmp);
        let first = self.segments.len();
        for ends in ends
            .windows(2)
            .filter(|ends| ends[0] < ends[1] || lower == upper)
        {
            let (from, to) = (ends[0], ends[1]);
            let kinked = [holding, 0.0].map(|kink| if from >= kink { 1.0 } else { -1.0 });
            let layer = layers
                .iter()
                .find(|layer| layer.bottom <= from && from < layer.top);
            let (rate, at) = (
                layer.map_or(0.0, |layer| layer.rate),
                holding.clamp(from, to),
            );
            let tax: f64 = layers.iter().map(|layer| layer.rate * layer.sold(at)).sum();
            self.segments.push(Segment {
                lower: from,
                upper: to,
                constant: tax + rate * at - kinked[0] * trade * holding,
                slope: slope + kinked[0] * trade + kinked[1].min(0.0) * borrow - rate,
                kinked,
            });
        }
        let is_only = |weight: f64| lower == weight && upper == weight;
        self.all.push(Piece {
            lower,
            upper,
            is_held: !is_only(0.0),
            fee: if is_only(holding) {
                0.0
            } else {
                portfolio.rules.fixed_costs.at(asset)
            },
            segments: first..self.segments.len(),
        });
    }

    /// The places of an asset's pieces. There are none if its rules allow no weight at all.
    pub(super) fn of(&self, asset: usize) -> Range<usize> {
        self.starts[asset]..self.starts[asset + 1]
    }

    /// The best weight of a piece, which may be infinite, and its segment.
    #[inline]
    pub(super) fn best(&self, piece: &Piece, terms: &Terms) -> (f64, &Segment) {
        let (mut place, last) = (piece.segments.start, piece.segments.end - 1);
        if piece.lower == piece.upper {
            return (piece.lower, &self.segments[place]);
        }
        loop {
            let segment = &self.segments[place];
            let charge =
                segment.kinked[0] * terms.charges[0] + segment.kinked[1] * terms.charges[1];
            let weight = terms.stationary(terms.cost_weight * segment.slope + charge);
            if weight <= segment.upper || place == last {
                return (weight.max(segment.lower).min(segment.upper), segment);
            }
            place += 1;
        }
    }
}

/// Splits rising ranges at `point`, and takes out what is nearer to it than `gap`. The point itself
/// stays as a range of its own if it `is_apart`.
fn cut(ranges: &[(f64, f64)], point: f64, gap: f64, is_apart: bool) -> Vec<(f64, f64)> {
    // Rounding must not bring an end nearer than the gap.
    let (mut below, mut above) = (point - gap, point + gap);
    while point - below < gap {
        below = below.next_down();
    }
    while above - point < gap {
        above = above.next_up();
    }
    let mut parts = Vec::new();
    for &(lower, upper) in ranges {
        let is_alone = lower == point && upper == point;
        let sides = [(lower, upper.min(below)), (lower.max(above), upper)];
        let [down, up] =
            sides.map(|side| (side.0 <= side.1 && side != (point, point)).then_some(side));
        let stays = is_alone || is_apart && (lower..=upper).contains(&point);
        parts.extend(
            [down, stays.then_some((point, point)), up]
                .into_iter()
                .flatten(),
        );
    }
    parts.dedup();
    parts
}
