//! One stretch of one plant in the master problem: a flow of 1 through a small layered graph.
//!
//! Its flow-conservation rows form a banded Laplacian, and eliminate. What is left is how the
//! window's supply in each period responds to the price in each other.

use std::ops::Range;

/// A link of the graph. Node 0 is the source, and the last node the sink.
#[derive(Clone, Copy, Debug)]
pub(in crate::power) struct Edge {
    pub(in crate::power) from: u32,
    pub(in crate::power) to: u32,
    /// Its cost less its earnings at the centre's prices.
    pub(in crate::power) value: f64,
    /// Its power and its reserve, less those of the best path at the centre.
    pub(in crate::power) amounts: [f64; 2],
    /// The channel of each amount. It does not matter for an amount of 0.
    pub(in crate::power) channels: [u32; 2],
    /// The number of channels up to and with its period.
    pub(in crate::power) reach: u32,
}

/// How a megawatt of power or reserve in one period enters some neighbouring coupling rows.
#[derive(Clone, Debug)]
pub(in crate::power) struct Channel {
    pub(in crate::power) period: usize,
    pub(in crate::power) first_row: usize,
    /// Where the window holds the coefficients.
    pub(in crate::power) entries: Range<usize>,
}

/// The state of an edge in the interior-point method, or of a column.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pair {
    pub(super) flow: f64,
    /// The reduced cost.
    pub(super) slack: f64,
    pub(super) flow_change: f64,
    pub(super) slack_change: f64,
    /// `flow / slack`.
    pub(super) scaling: f64,
}

impl Pair {
    /// Begins a direction towards `flow · slack = product`, corrected by `bend` times the second-order
    /// term of the latest one.
    #[inline]
    pub(super) fn aim(&mut self, product: f64, bend: f64) {
        let target = product - bend * self.flow_change * self.slack_change;
        (self.flow_change, self.slack_change) = (target / self.slack - self.flow, 0.0);
    }

    /// Takes in that the reduced cost falls by `fall`.
    #[inline]
    pub(super) fn lower(&mut self, fall: f64) {
        self.slack_change -= fall;
        self.flow_change += self.scaling * fall;
    }

    #[inline]
    pub(super) fn advance(&mut self, primal: f64, dual: f64) {
        self.flow += primal * self.flow_change;
        self.slack += dual * self.slack_change;
        self.scaling = self.flow / self.slack;
    }

    pub(super) fn centred(slack: f64, product: f64) -> Self {
        Self {
            flow: product / slack,
            slack,
            scaling: product / (slack * slack),
            ..Self::default()
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(in crate::power) struct Window {
    /// By period.
    pub(in crate::power) edges: Vec<Edge>,
    pub(in crate::power) channels: Vec<Channel>,
    pub(in crate::power) entries: Vec<f64>,
    pub(super) pairs: Vec<Pair>,
    /// For each channel, a price or a supply, as the latest call has left it.
    by_channel: Vec<f64>,
    by_node: Vec<f64>,
    /// The most by which the ends of an edge differ.
    band: usize,
    /// For each node, its pivot and then its shares in the next `band` nodes.
    factor: Vec<f64>,
    /// How each channel's supply (a row) responds to the price of each channel up to its period.
    pub(super) response: Vec<f64>,
}

impl Window {
    /// The flow on each edge, after a solve.
    pub(in crate::power) fn flows(&self) -> impl Iterator<Item = f64> {
        self.pairs.iter().map(|pair| pair.flow)
    }

    /// The row after the last that it enters.
    pub(super) fn end_row(&self) -> usize {
        (self.channels.last()).map_or(0, |last| last.first_row + last.entries.len())
    }

    /// Starts from the reduced costs of the shortest paths from the source and to the sink.
    pub(super) fn start(&mut self, product: f64) {
        let nodes = self.edges[self.edges.len() - 1].to as usize + 1;
        self.by_channel = vec![0.0; self.channels.len().max(1)];
        self.by_node = vec![0.0; nodes];
        self.band =
            (self.edges.iter()).fold(0, |most, edge| most.max((edge.to - edge.from) as usize));
        self.shortest_path();
        let mut to_sink = vec![f64::INFINITY; nodes];
        to_sink[nodes - 1] = 0.0;
        for edge in self.edges.iter().rev() {
            let (from, to) = (edge.from as usize, edge.to as usize);
            to_sink[from] = to_sink[from].min(edge.value + to_sink[to]);
        }
        let potential = |node: u32| 0.5 * (self.by_node[node as usize] - to_sink[node as usize]);
        let pair = |edge: &Edge| {
            let reduced = edge.value + potential(edge.from) - potential(edge.to);
            Pair::centred(reduced.max(0.0) + product, product)
        };
        self.pairs = self.edges.iter().map(pair).collect();
    }

    fn read_prices(&mut self, rows: &[f64]) {
        for (price, channel) in self.by_channel.iter_mut().zip(&self.channels) {
            let entries = self.entries[channel.entries.clone()].iter();
            *price = (entries.zip(&rows[channel.first_row..]))
                .map(|(a, b)| a * b)
                .sum();
        }
    }

    #[inline]
    fn earnings(prices: &[f64], edge: &Edge) -> f64 {
        edge.amounts[0] * prices[edge.channels[0] as usize]
            + edge.amounts[1] * prices[edge.channels[1] as usize]
    }

    fn shortest_path(&mut self) -> f64 {
        self.by_node[0] = 0.0;
        self.by_node[1..].fill(f64::INFINITY);
        for edge in &self.edges {
            let value = edge.value - Self::earnings(&self.by_channel, edge);
            let (from, to) = (edge.from as usize, edge.to as usize);
            self.by_node[to] = self.by_node[to].min(self.by_node[from] + value);
        }
        self.by_node[self.by_node.len() - 1]
    }

    /// The value of its best path after the prices have moved by `step`.
    pub(super) fn value(&mut self, step: &[f64]) -> f64 {
        self.read_prices(step);
        self.shortest_path()
    }

    /// Sums by channel what the edges supply with these weights, for [`take_from`](Self::take_from).
    pub(super) fn sum_supply(&mut self, weight: impl Fn(&Pair) -> f64) {
        self.by_channel.fill(0.0);
        for (edge, pair) in self.edges.iter().zip(&self.pairs) {
            for (amount, channel) in edge.amounts.into_iter().zip(edge.channels) {
                self.by_channel[channel as usize] += amount * weight(pair);
            }
        }
    }

    pub(super) fn take_from(&self, rows: &mut [f64]) {
        for (supply, channel) in self.by_channel.iter().zip(&self.channels) {
            let entries = &self.entries[channel.entries.clone()];
            let rows = rows[channel.first_row..].iter_mut().zip(entries);
            rows.for_each(|(row, entry)| *row -= supply * entry);
        }
    }

    /// Factorises the Laplacian, and finds the response. Each pivot is a sum of positive numbers
    /// (Grassmann, Taksar and Heyman), so scalings of any size lose no digits in it.
    pub(super) fn factorise(&mut self, scratch: &mut Vec<f64>) {
        let (nodes, stride) = (self.by_node.len(), self.band + 1);
        let factor = &mut self.factor;
        factor.clear();
        factor.resize(nodes * stride, 0.0);
        // Until a node's turn, its first entry is its conductance to the source.
        for (edge, pair) in self.edges.iter().zip(&self.pairs) {
            let (from, to) = (edge.from as usize, edge.to as usize);
            factor[if from == 0 {
                to * stride
            } else {
                from * stride + to - from
            }] += pair.scaling;
        }
        for node in 1..nodes {
            let (own, later) = factor[node * stride..].split_at_mut(stride);
            let pivot: f64 = own.iter().sum();
            for (offset, theirs) in (1..stride).zip(later.chunks_exact_mut(stride)) {
                if own[offset] != 0.0 {
                    let share = own[offset] / pivot;
                    theirs[0] += share * own[0];
                    let shared = theirs[1..].iter_mut().zip(&own[offset + 1..]);
                    shared.for_each(|(sum, conductance)| *sum += share * conductance);
                    own[offset] = share;
                }
            }
            own[0] = pivot;
        }
        self.find_response(scratch);
    }

    /// Solves the Laplacian for the prices of all channels at once. A node needs only the channels
    /// up to the period after it, since the response is symmetric.
    fn find_response(&mut self, potentials: &mut Vec<f64>) {
        let (nodes, count, stride) = (self.by_node.len(), self.channels.len(), self.band + 1);
        self.response.clear();
        self.response.resize(count * count, 0.0);
        if count == 0 {
            return;
        }
        potentials.clear();
        potentials.resize(nodes * count, 0.0);
        let mut widths = vec![count; nodes];
        for (edge, pair) in self.edges.iter().zip(&self.pairs) {
            let (from, to) = (edge.from as usize, edge.to as usize);
            widths[from] = edge.reach as usize;
            for (amount, channel) in edge.amounts.into_iter().zip(edge.channels) {
                potentials[to * count + channel as usize] += pair.scaling * amount;
                potentials[from * count + channel as usize] -= pair.scaling * amount;
            }
        }
        potentials[..count].fill(0.0);
        let shares = |node: usize| self.factor[node * stride..][1..stride].iter();
        for (node, &width) in widths.iter().enumerate().skip(1) {
            let (own, later) = potentials[node * count..].split_at_mut(count);
            for (&share, theirs) in shares(node).zip(later.chunks_exact_mut(count)) {
                add_scaled(theirs, share, &own[..width]);
            }
        }
        for (node, &width) in widths.iter().enumerate().skip(1).rev() {
            let (own, later) = potentials[node * count..].split_at_mut(count);
            let scale = self.factor[node * stride].recip();
            own[..width].iter_mut().for_each(|value| *value *= scale);
            for (&share, theirs) in shares(node).zip(later.chunks_exact(count)) {
                add_scaled(&mut own[..width], share, theirs);
            }
        }
        for (edge, pair) in self.edges.iter().zip(&self.pairs) {
            let [from, to] = [edge.from, edge.to]
                .map(|node| &potentials[node as usize * count..][..edge.reach as usize]);
            let amounts = edge.amounts.into_iter().zip(edge.channels);
            for (amount, channel) in amounts.clone().filter(|entry| entry.0 != 0.0) {
                let weight = pair.scaling * amount;
                let row = &mut self.response[channel as usize * count..][..count];
                for ((sum, from), to) in row.iter_mut().zip(from).zip(to) {
                    *sum += weight * (from - to);
                }
                (amounts.clone())
                    .for_each(|(amount, other)| row[other as usize] += weight * amount);
            }
        }
    }

    /// Changes the potentials so that the direction leads to a flow of 1 that all nodes conserve.
    pub(super) fn conserve(&mut self) {
        let (potentials, stride) = (&mut self.by_node, self.band + 1);
        let nodes = potentials.len();
        potentials.fill(0.0);
        potentials[nodes - 1] = 1.0;
        for (edge, pair) in self.edges.iter().zip(&self.pairs) {
            potentials[edge.to as usize] -= pair.flow + pair.flow_change;
            potentials[edge.from as usize] += pair.flow + pair.flow_change;
        }
        potentials[0] = 0.0;
        let rows = self.factor.chunks_exact(stride).enumerate().skip(1);
        for (node, row) in rows.clone() {
            let own = potentials[node];
            let later = potentials[node + 1..].iter_mut().zip(&row[1..]);
            later.for_each(|(theirs, share)| *theirs += share * own);
        }
        for (node, row) in rows.rev() {
            let later = potentials[node + 1..].iter().zip(&row[1..]);
            let later: f64 = later.map(|(theirs, share)| share * theirs).sum();
            potentials[node] = potentials[node] / row[0] + later;
        }
        for (edge, pair) in self.edges.iter().zip(&mut self.pairs) {
            pair.lower(potentials[edge.to as usize] - potentials[edge.from as usize]);
        }
    }

    /// Completes the direction for this change of the prices.
    pub(super) fn respond(&mut self, change: &[f64]) {
        self.read_prices(change);
        for (edge, pair) in self.edges.iter().zip(&mut self.pairs) {
            pair.lower(Self::earnings(&self.by_channel, edge));
        }
        self.conserve();
    }
}

#[inline]
fn add_scaled(sums: &mut [f64], factor: f64, values: &[f64]) {
    if factor != 0.0 {
        (sums.iter_mut().zip(values)).for_each(|(sum, value)| *sum += factor * value);
    }
}
