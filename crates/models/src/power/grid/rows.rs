//! The coupling rows that are in the master problem for now, with their prices at the centre.
//!
//! Each period has its balance. A flow limit or a reserve comes in when a mix breaks it, and leaves
//! again after it has had no price for a while.

use rustc_hash::FxHashMap;

use super::market::Market;
use super::master::{Column, dot};
use super::network::Flow;
use super::outcome::{FlowPrice, Overflow};

/// The most flow limits that one period gains at a time.
const NEW_LIMITS: usize = 6;
/// A flow that exceeds its limit by less than this many megawatts calls for no row.
const LEAST_EXCESS: f64 = 1e-9;
/// A step's length is that of the change in the plants' prices, plus this share of that in the
/// prices of the flow limits, some of which no plant may feel.
const OWN_WEIGHT: f64 = 1e-6;

/// Every row but the balance says that some supply is at least some need.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Balance,
    /// One direction of the [`Rows::flows`] at this position.
    Limit {
        flow: usize,
        is_forward: bool,
    },
    /// That of a site.
    Reserve(usize),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Row {
    pub(super) kind: Kind,
    pub(super) price: f64,
    /// The master problems since it last had a price.
    idle: u32,
}

struct Monitored {
    flow: Flow,
    shifts: Vec<f64>,
    /// The share of the lost line's flow that is part of it.
    share: f64,
    /// The shift factors at the plants, each times the root of the plant's weight.
    felt: Vec<f64>,
}

pub(super) struct Rows {
    /// For each period, its rows by rising kind.
    pub(super) periods: Vec<Vec<Row>>,
    flows: Vec<Monitored>,
    places: FxHashMap<Flow, usize>,
    /// The products of the `felt` factors of two flows.
    products: FxHashMap<(usize, usize), f64>,
    /// The root of each plant's share of the capacity.
    roots: Vec<f64>,
}

/// What a megawatt of a flow supplies to the row of its limit.
fn sign(is_forward: bool) -> f64 {
    if is_forward { -1.0 } else { 1.0 }
}

impl Rows {
    /// The balances at these prices, for plants of these capacities.
    pub(super) fn new(market: &Market<'_>, energy: &[f64], capacities: &[f64]) -> Self {
        // Sets of products pass their reserve on through columns, so their rows all stay.
        let stay = market.products.start..market.products.end + market.sets.len();
        let stay = stay.filter(|_| !market.sets.is_empty());
        let period = |&price: &f64| {
            let reserves = stay.clone().map(|site| (Kind::Reserve(site), 0.0));
            let rows = [(Kind::Balance, price)].into_iter().chain(reserves);
            Vec::from_iter(rows.map(|(kind, price)| Row {
                kind,
                price,
                idle: 0,
            }))
        };
        let total = capacities.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        Self {
            periods: energy.iter().map(period).collect(),
            flows: Vec::new(),
            places: FxHashMap::default(),
            products: FxHashMap::default(),
            roots: capacities.iter().map(|own| (own / total).sqrt()).collect(),
        }
    }

    /// Each row with its period.
    pub(super) fn all(&self) -> impl Iterator<Item = (usize, &Row)> + Clone {
        (self.periods.iter().enumerate())
            .flat_map(|(now, rows)| rows.iter().map(move |row| (now, row)))
    }

    pub(super) fn prices(&self) -> Vec<f64> {
        self.all().map(|(_, row)| row.price).collect()
    }

    pub(super) fn set_prices(&mut self, prices: &[f64]) {
        (self.periods.iter_mut().flatten().zip(prices)).for_each(|(row, &price)| row.price = price);
    }

    /// Of these prices of the rows, those of the balances by period, and then each product's.
    pub(super) fn of_balances_and_reserves(&self, market: &Market<'_>, prices: &[f64]) -> Vec<f64> {
        let mut table = vec![0.0; (1 + market.products.len()) * market.periods];
        for ((now, row), &price) in self.all().zip(prices) {
            match row.kind {
                Kind::Balance => table[now] = price,
                Kind::Reserve(site) if market.products.contains(&site) => {
                    table[(1 + site - market.buses) * market.periods + now] = price;
                }
                _ => {}
            }
        }
        table
    }

    /// The first row of each period, and last the number of rows.
    pub(super) fn starts(&self) -> Vec<usize> {
        let ends = self.periods.iter().scan(0, |end, rows| {
            *end += rows.len();
            Some(*end)
        });
        [0].into_iter().chain(ends).collect()
    }

    /// The position of a row within its period.
    pub(super) fn find(&self, now: usize, kind: Kind) -> Option<usize> {
        self.periods[now]
            .binary_search_by_key(&kind, |row| row.kind)
            .ok()
    }

    /// Returns whether the row is new.
    pub(super) fn add(&mut self, now: usize, kind: Kind) -> bool {
        let rows = &mut self.periods[now];
        let place = rows.binary_search_by_key(&kind, |row| row.kind).err();
        let row = Row {
            kind,
            price: 0.0,
            idle: 0,
        };
        place.map(|place| rows.insert(place, row)).is_some()
    }

    /// Adds the limits that each period breaks most, and returns how many.
    pub(super) fn add_limits(
        &mut self,
        market: &Market<'_>,
        mut overflows: Vec<Overflow>,
    ) -> usize {
        overflows.retain(|overflow| overflow.amount > LEAST_EXCESS);
        overflows.sort_by(|a, b| b.amount.total_cmp(&a.amount));
        let mut counts = vec![0; market.periods];
        for Overflow {
            line,
            outage,
            period,
            flow,
            ..
        } in overflows
        {
            if counts[period] < NEW_LIMITS {
                let (is_forward, flow) = (flow > 0.0, self.monitor(market, Flow { line, outage }));
                counts[period] += usize::from(self.add(period, Kind::Limit { flow, is_forward }));
            }
        }
        counts.iter().sum()
    }

    fn monitor(&mut self, market: &Market<'_>, flow: Flow) -> usize {
        *self.places.entry(flow).or_insert_with(|| {
            let (shifts, share) = market.network.shift_factors(flow);
            let plants = market.sites.iter().zip(&self.roots);
            let felt = plants.map(|(site, root)| root * shifts[site.0]).collect();
            self.flows.push(Monitored {
                flow,
                shifts,
                share,
                felt,
            });
            self.flows.len() - 1
        })
    }

    /// Counts the rows without a price, here and at the centre, as idle once more.
    pub(super) fn age(&mut self, prices: &[f64]) {
        for (row, &price) in self.periods.iter_mut().flatten().zip(prices) {
            row.idle = if price == 0.0 && row.price == 0.0 {
                row.idle + 1
            } else {
                0
            };
        }
    }

    pub(super) fn drop_idle(&mut self, market: &Market<'_>, patience: u32) {
        let stays = |row: &Row| match row.kind {
            Kind::Balance => true,
            Kind::Reserve(_) if !market.sets.is_empty() => true,
            _ => row.idle <= patience || row.price != 0.0,
        };
        self.periods.iter_mut().for_each(|rows| rows.retain(stays));
    }

    /// Appends the coefficients of a megawatt at a site, and returns the position within the period
    /// of the first row that they are for. `None` if the site has no row.
    pub(super) fn entries(
        &self,
        market: &Market<'_>,
        (site, now): (usize, usize),
        entries: &mut Vec<f64>,
    ) -> Option<usize> {
        if site >= market.buses {
            return self
                .find(now, Kind::Reserve(site))
                .inspect(|_| entries.push(1.0));
        }
        entries.extend(self.periods[now].iter().map_while(|row| match row.kind {
            Kind::Balance => Some(1.0),
            Kind::Limit { flow, is_forward } => {
                Some(sign(is_forward) * self.flows[flow].shifts[site])
            }
            Kind::Reserve(_) => None,
        }));
        Some(0)
    }

    /// What each row still needs, given the table of supply less needs.
    pub(super) fn needs(&self, market: &Market<'_>, surplus: &[f64]) -> Vec<f64> {
        let (totals, periods) = (market.over_buses(surplus), market.periods);
        let flows = (!self.flows.is_empty()).then(|| market.network.flows(surplus));
        let flows = flows.unwrap_or_default();
        let need = |(now, row): (usize, &Row)| match row.kind {
            Kind::Balance => -totals[now],
            Kind::Reserve(site) => -surplus[site * periods + now],
            Kind::Limit { flow, is_forward } => {
                let Monitored { flow, share, .. } = self.flows[flow];
                let diverted = flow
                    .outage
                    .map_or(0.0, |lost| share * flows[lost * periods + now]);
                let value = flows[flow.line * periods + now] + diverted;
                -market.network.limit(flow, now) - sign(is_forward) * value
            }
        };
        self.all().map(need).collect()
    }

    /// For each period, the matrix of the mean square of the change in the plants' prices.
    pub(super) fn metric(&mut self) -> Vec<Vec<f64>> {
        let Self {
            periods,
            flows,
            products,
            roots,
            ..
        } = self;
        // The balance is like a flow with a shift factor of 1 at every bus.
        let felt = |flow: usize| flows.get(flow).map_or(&*roots, |flow| &flow.felt);
        let side = |kind| match kind {
            Kind::Balance => Some((usize::MAX, 1.0)),
            Kind::Limit { flow, is_forward } => Some((flow, sign(is_forward))),
            Kind::Reserve(_) => None,
        };
        let mut entry = |one: Kind, other: Kind| match (side(one), side(other)) {
            (Some((a, one_sign)), Some((b, other_sign))) => {
                let product = products.entry((a.min(b), a.max(b)));
                let product = *product.or_insert_with(|| dot(felt(a), felt(b)));
                one_sign * other_sign * product + if one == other { OWN_WEIGHT } else { 0.0 }
            }
            _ => f64::from(u8::from(one == other)),
        };
        let matrix = |rows: &Vec<Row>| {
            let pairs = rows
                .iter()
                .flat_map(|one| rows.iter().map(|other| (one.kind, other.kind)));
            pairs.map(|(one, other)| entry(one, other)).collect()
        };
        periods.iter().map(matrix).collect()
    }

    /// `(line, period, row)` of each flow limit, sorted.
    fn by_line(&self) -> Vec<(usize, usize, usize)> {
        let limits = self
            .all()
            .enumerate()
            .filter_map(|(place, (now, row))| match row.kind {
                Kind::Limit { flow, .. } => Some((self.flows[flow].flow.line, now, place)),
                _ => None,
            });
        let mut limits: Vec<_> = limits.collect();
        limits.sort_unstable();
        limits
    }

    /// The master's columns: the surplus of each row but the balances; then what each set passes to
    /// each of its products, by period; then the overflow of each line and period.
    pub(super) fn columns(&self, market: &Market<'_>) -> Vec<Column> {
        let (prices, starts) = (self.prices(), self.starts());
        let column = |cost: f64, entries: Vec<(usize, f64)>| {
            let earnings: f64 = entries
                .iter()
                .map(|&(row, entry)| entry * prices[row])
                .sum();
            let value = (cost - earnings).max(0.0);
            Column { value, entries }
        };
        let rows = self
            .all()
            .enumerate()
            .filter(|(_, (_, row))| row.kind != Kind::Balance);
        let mut columns = Vec::from_iter(rows.map(|(row, _)| column(0.0, vec![(row, -1.0)])));
        for (set, products) in (market.products.end..).zip(&market.sets) {
            for (&product, now) in products
                .iter()
                .flat_map(|site| (0..market.periods).map(move |now| (site, now)))
            {
                let row = |site| {
                    starts[now]
                        + self
                            .find(now, Kind::Reserve(site))
                            .expect("these rows stay")
                };
                columns.push(column(0.0, vec![(row(product), 1.0), (row(set), -1.0)]));
            }
        }
        for limits in self.by_line().chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let penalty = market.network.penalty(limits[0].0, limits[0].1);
            columns.push(column(
                penalty,
                limits.iter().map(|limit| (limit.2, 1.0)).collect(),
            ));
        }
        columns
    }

    /// Moves prices to where the dual function is finite, and no reserve is dearer than its penalty.
    pub(super) fn clamp(&self, market: &Market<'_>, prices: &mut [f64]) {
        for (place, (_, row)) in self.all().enumerate() {
            prices[place] = match row.kind {
                Kind::Balance => prices[place],
                Kind::Limit { .. } => prices[place].max(0.0),
                Kind::Reserve(site) => match site.checked_sub(market.products.end) {
                    None => prices[place].clamp(0.0, market.dearest(site)),
                    Some(set) => (market.sets[set].iter()).fold(0.0, |most, product| {
                        prices[place + product - site].max(most)
                    }),
                },
            };
        }
        for limits in self.by_line().chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let total: f64 = limits.iter().map(|limit| prices[limit.2]).sum();
            let penalty = market.network.penalty(limits[0].0, limits[0].1);
            if total > penalty {
                limits
                    .iter()
                    .for_each(|limit| prices[limit.2] *= penalty / total);
            }
        }
    }

    /// The table of the sites' prices, and the flow limits that have one.
    pub(super) fn spread(&self, market: &Market<'_>, prices: &[f64]) -> (Vec<f64>, Vec<FlowPrice>) {
        let (periods, rows) = (market.periods, self.all().zip(prices));
        let limits = rows
            .clone()
            .filter_map(|((now, row), &price)| match row.kind {
                Kind::Limit { flow, is_forward } if price != 0.0 => {
                    Some((&self.flows[flow], now, sign(is_forward) * price))
                }
                _ => None,
            });
        let weighted = limits
            .clone()
            .map(|(own, now, price)| (own.flow, own.share, now, price));
        let mut table = market.network.weigh(weighted);
        table.resize(market.needs.len(), 0.0);
        let mut energy = Vec::with_capacity(periods);
        for ((now, row), &price) in rows {
            match row.kind {
                Kind::Balance => energy.push(price),
                Kind::Reserve(site) => table[site * periods + now] = price,
                Kind::Limit { .. } => {}
            }
        }
        for bus in table.chunks_mut(periods).take(market.buses) {
            (bus.iter_mut().zip(&energy)).for_each(|(own, energy)| *own += energy);
        }
        let priced = |(own, period, price): (&Monitored, usize, f64)| FlowPrice {
            line: own.flow.line,
            outage: own.flow.outage,
            period,
            price,
            limit: market.network.limit(own.flow, period),
        };
        (table, limits.map(priced).collect())
    }
}
