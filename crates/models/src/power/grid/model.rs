//! The known plans and the open bids as a master problem around the centre, and the way back from
//! its flows to what everybody does.

use std::ops::Range;

use levelcut_core::parallel::prelude::*;

use super::fleet::{Member, PLANTS_EACH};
use super::market::Market;
use super::master::{Channel, Edge, Master, Solved, Window};
use super::plants::{Graph, Link};
use super::rows::{Kind, Rows};

/// A link or a bid with less flow than this was of no use to the master.
const USED: f64 = 1e-4;
/// A bid within this many megawatts of a limit is at it.
const AT_LIMIT: f64 = 1e-9;

/// For each bid and period, the master problems for which it stays free to leave the limit that is
/// best at the centre. Nearly all shedding never is.
pub(super) struct OpenBids(Vec<u32>);

impl OpenBids {
    pub(super) fn new(market: &Market<'_>) -> Self {
        Self(vec![0; market.bids.len() * market.periods])
    }

    /// Opens the bids whose best limit differs between two tables of prices. Returns whether any
    /// of them was closed.
    pub(super) fn open(&mut self, market: &Market<'_>, tables: [&[f64]; 2], patience: u32) -> bool {
        let mut has_news = false;
        for (bid, open) in market.bids.iter().zip(self.0.chunks_mut(market.periods)) {
            let [one, other] = tables.map(|prices| market.row(prices, bid.site));
            for (now, open) in open.iter_mut().enumerate() {
                let [one, other] = [one, other].map(|prices| bid.margin(now, prices[now], 1.0));
                if (one < 0.0) != (other < 0.0) && bid.least.at(now) < bid.most.at(now) {
                    has_news |= std::mem::replace(open, patience) == 0;
                }
            }
        }
        has_news
    }
}

/// What the edges of a window stand for.
enum Owner {
    /// Some links of a plant's graph.
    Plant(usize, Range<usize>),
    /// A bid in one period stays at its best limit, or moves by this much to the other.
    Bid(usize, f64),
}

pub(super) struct Model {
    pub(super) master: Master,
    owners: Vec<Owner>,
    /// Each bid's best amount at the centre, by period.
    bids: Vec<f64>,
}

/// What a mix holds beside the plants' plans.
#[derive(Clone, Debug, Default)]
pub(super) struct Trades {
    /// Each bid's amount by period.
    pub(super) bids: Vec<f64>,
    /// For each set of products, each of them and each period, its share of the set's reserve.
    pub(super) shares: Vec<f64>,
}

/// Where a model is built.
#[derive(Clone, Copy)]
struct Centre<'a> {
    market: &'a Market<'a>,
    rows: &'a Rows,
    starts: &'a [usize],
    prices: &'a [f64],
}

impl Centre<'_> {
    /// Gives the edges of one period their channels.
    fn add_channels(
        &self,
        window: &mut Window,
        first: usize,
        sites: [Option<usize>; 2],
        now: usize,
    ) {
        for (kind, site) in sites.into_iter().enumerate() {
            let (edges, begin) = (&mut window.edges[first..], window.entries.len());
            let site = site.filter(|_| edges.iter().any(|edge| edge.amounts[kind] != 0.0));
            match site.and_then(|site| {
                self.rows
                    .entries(self.market, (site, now), &mut window.entries)
            }) {
                Some(row) => {
                    (edges.iter_mut())
                        .for_each(|edge| edge.channels[kind] = window.channels.len() as u32);
                    window.channels.push(Channel {
                        period: now,
                        first_row: self.starts[now] + row,
                        entries: begin..window.entries.len(),
                    });
                }
                None => edges.iter_mut().for_each(|edge| edge.amounts[kind] = 0.0),
            }
        }
        let reach = window.channels.len() as u32;
        window.edges[first..]
            .iter_mut()
            .for_each(|edge| edge.reach = reach);
    }

    /// The window of a stretch of a plant's graph. The stretch's links are left with a flow of 1 on
    /// its best path at the centre, and of 0 elsewhere.
    fn window(&self, plant: usize, graph: &mut Graph, periods: Range<usize>) -> (Owner, Window) {
        let (bus, site) = self.market.sites[plant];
        let price = |site: usize, now: usize| self.prices[site * self.market.periods + now];
        let links = graph.layers[periods.start].0.start..graph.layers[periods.end - 1].0.end;
        let mut window = Window::default();
        window.edges.reserve(links.len());
        // For each node, the value of the best path to it and that path's last edge.
        let (mut best, mut earlier) = (vec![(0.0, 0)], 0);
        for now in periods.clone() {
            let (energy, reserve) = (price(bus, now), site.map_or(0.0, |site| price(site, now)));
            let later = best.len() as u32;
            best.resize(best.len() + graph.layers[now].1, (f64::INFINITY, 0));
            for Link { from, to, step, .. } in graph.layer(now) {
                let (from, to) = (earlier + from, later + to);
                let value = step.cost - energy * step.power - reserve * step.reserve;
                let total = best[from as usize].0 + value;
                if total < best[to as usize].0 {
                    best[to as usize] = (total, window.edges.len());
                }
                window.edges.push(Edge {
                    from,
                    to,
                    value,
                    amounts: [step.power, step.reserve],
                    channels: [0; 2],
                    reach: 0,
                });
            }
            earlier = later;
        }
        let (mut path, mut node) = (Vec::with_capacity(periods.len()), best.len() - 1);
        while node != 0 {
            path.push(best[node].1);
            node = window.edges[best[node].1].from as usize;
        }
        let edges = std::mem::take(&mut window.edges);
        for (now, &chosen) in periods.zip(path.iter().rev()) {
            let (first, reference) = (window.edges.len(), edges[chosen]);
            for link in graph.layers[now].0.clone() {
                let (edge, is_chosen) = (edges[link - links.start], link - links.start == chosen);
                graph.links[link].flow = f64::from(u8::from(is_chosen));
                window.edges.push(Edge {
                    value: edge.value - reference.value,
                    amounts: [0, 1].map(|kind| edge.amounts[kind] - reference.amounts[kind]),
                    ..edge
                });
            }
            self.add_channels(&mut window, first, [Some(bus), site], now);
        }
        (Owner::Plant(plant, links), window)
    }

    /// The choice between a bid's best limit and the other, which supplies `amount` more.
    fn choice(&self, site: usize, now: usize, value: f64, amount: f64) -> Window {
        let edge = |value, amount| Edge {
            from: 0,
            to: 1,
            value,
            amounts: [amount, 0.0],
            channels: [0; 2],
            reach: 0,
        };
        let mut window = Window::default();
        window.edges = vec![edge(0.0, 0.0), edge(value, amount)];
        self.add_channels(&mut window, 0, [Some(site), None], now);
        window
    }
}

/// The table of supply less needs, and the cost, of the flows in the graphs with these bids.
pub(super) fn surplus(market: &Market<'_>, members: &[Member], bids: &[f64]) -> (Vec<f64>, f64) {
    let (periods, mut cost) = (market.periods, 0.0);
    let mut surplus: Vec<f64> = market.needs.iter().map(|need| -need).collect();
    for (member, &(bus, site)) in members.iter().zip(&market.sites) {
        for now in 0..periods {
            for Link { step, flow, .. } in member.graph.layer(now) {
                cost += flow * step.cost;
                surplus[bus * periods + now] += flow * step.power;
                site.iter()
                    .for_each(|site| surplus[site * periods + now] += flow * step.reserve);
            }
        }
    }
    for (bid, amounts) in market.bids.iter().zip(bids.chunks(periods)) {
        for (now, &amount) in amounts.iter().enumerate().filter(|amount| *amount.1 != 0.0) {
            cost += amount * bid.cost.at(now);
            surplus[bid.site * periods + now] += bid.sign * amount;
        }
    }
    (surplus, cost)
}

impl Model {
    /// `prices` is the table of the sites' prices at the centre. Every plant must have a known plan.
    pub(super) fn new(
        market: &Market<'_>,
        members: &mut [Member],
        open: &OpenBids,
        rows: &mut Rows,
        prices: &[f64],
    ) -> Self {
        let (metric, starts) = (rows.metric(), rows.starts());
        let centre = Centre {
            market,
            rows,
            starts: &starts,
            prices,
        };
        let windows = |(plant, member): (usize, &mut Member)| {
            let site = market.sites[plant].1;
            let is_priced =
                |now| site.is_some_and(|site| centre.rows.find(now, Kind::Reserve(site)).is_some());
            member.pool.connect(&is_priced, &mut member.graph);
            let stretches = Vec::from_iter(member.graph.stretches()).into_iter();
            Vec::from_iter(
                stretches.map(|periods| centre.window(plant, &mut member.graph, periods)),
            )
        };
        let plants = members.par_iter_mut().enumerate().with_min_len(PLANTS_EACH);
        let (mut owners, mut windows): (Vec<_>, Vec<_>) = plants.flat_map_iter(windows).unzip();
        let mut bids = Vec::with_capacity(open.0.len());
        for bid in &market.bids {
            for (now, &price) in market.row(prices, bid.site).iter().enumerate() {
                let margin = bid.margin(now, price, 1.0);
                let (place, best) = (bids.len(), bid.best(now, margin));
                bids.push(best);
                // No price of a reserve ever passes its penalty, so nothing would open a shortfall.
                let is_shortfall = bid.site >= market.buses && bid.most.at(now) > 0.0;
                if open.0[place] > 0 || is_shortfall {
                    let change = bid.least.at(now) + bid.most.at(now) - 2.0 * best;
                    owners.push(Owner::Bid(place, change));
                    windows.push(centre.choice(bid.site, now, margin * change, bid.sign * change));
                }
            }
        }
        let master = Master {
            needs: rows.needs(market, &surplus(market, members, &bids).0),
            columns: rows.columns(market),
            starts,
            metric,
            windows,
        };
        Self {
            master,
            owners,
            bids,
        }
    }

    /// Writes the master's flows into the graphs, and notes which links and bids it has used. The
    /// best plans at the centre count as used, since they keep the model exact there.
    pub(super) fn take_flows(
        &self,
        market: &Market<'_>,
        members: &mut [Member],
        (open, patience): (&mut OpenBids, u32),
        solved: &Solved,
    ) -> Trades {
        let mut bids = self.bids.clone();
        for (owner, window) in self.owners.iter().zip(&self.master.windows) {
            match *owner {
                Owner::Plant(plant, ref links) => {
                    let links = &mut members[plant].graph.links[links.clone()];
                    for (link, flow) in links.iter_mut().zip(window.flows()) {
                        (link.is_used, link.flow) = (link.flow == 1.0 || flow > USED, flow);
                    }
                }
                Owner::Bid(place, change) => {
                    let share = window.flows().last().unwrap_or(0.0) / window.flows().sum::<f64>();
                    let is_near = |share: f64| (share * change).abs() <= AT_LIMIT;
                    let at_limit = Some(share.round()).filter(|limit| is_near(share - limit));
                    bids[place] += change * at_limit.unwrap_or(share);
                    open.0[place] = if share > USED {
                        patience
                    } else {
                        open.0[place].saturating_sub(1)
                    };
                }
            }
        }
        let surpluses = self.master.needs.len() - market.periods;
        let mut passed = &solved.columns[surpluses..];
        let mut shares = Vec::new();
        for products in &market.sets {
            let own;
            (own, passed) = passed.split_at(products.len() * market.periods);
            let total = |now: usize| {
                own[now..]
                    .iter()
                    .step_by(market.periods)
                    .map(|column| column.0)
                    .sum::<f64>()
            };
            shares.extend((0..own.len()).map(|place| own[place].0 / total(place % market.periods)));
        }
        Trades { bids, shares }
    }
}
