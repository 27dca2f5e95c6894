//! A grid's result as JSON, with names for positions.

use levelcut::power::{Costs, Cycle, Dispatch, Operation, Prices, Schedule, Solved, System};
use serde::{Serialize, Serializer};

#[derive(Serialize)]
pub(super) struct Details<'a> {
    prices: Option<NamedPrices<'a>>,
    mix: Option<Mix<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    schedule: Option<Scheduled<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    uplift: Option<Uplift<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
}

#[derive(Serialize)]
struct NamedPrices<'a> {
    energy: &'a [f64],
    buses: ByPeriod<'a>,
    reserves: ByPeriod<'a>,
    flows: Vec<Limit<'a, Priced>>,
}

/// A flow limit in one period, and what there is to say of it.
#[derive(Serialize)]
struct Limit<'a, T> {
    line: &'a str,
    outage: Option<&'a str>,
    period: usize,
    #[serde(flatten)]
    rest: T,
}

#[derive(Serialize)]
struct Priced {
    price: f64,
    limit: f64,
}

#[derive(Serialize)]
struct Exceeded {
    flow: f64,
    amount: f64,
}

#[derive(Serialize)]
struct Plants<'a, U, S> {
    units: Named<'a, U>,
    renewables: ByPeriod<'a>,
    storage: Named<'a, S>,
    loads: ByPeriod<'a>,
    shed: ByPeriod<'a>,
    shortfall: ByPeriod<'a>,
    overflows: Vec<Limit<'a, Exceeded>>,
    costs: &'a Costs,
}

type Mix<'a> = Plants<'a, Vec<Weighted<UnitPlan<'a>>>, Vec<Weighted<&'a Cycle>>>;

#[derive(Serialize)]
struct UnitPlan<'a> {
    on: &'a [f64],
    power: &'a [f64],
    reserves: ByPeriod<'a>,
    cost: f64,
}

#[derive(Serialize)]
struct Weighted<T> {
    weight: f64,
    #[serde(flatten)]
    plan: T,
}

#[derive(Serialize)]
struct Scheduled<'a> {
    cost: f64,
    bound: f64,
    gap: f64,
    seconds: f64,
    #[serde(flatten)]
    plants: Plants<'a, UnitPlan<'a>, &'a Cycle>,
}

#[derive(Serialize)]
struct Uplift<'a> {
    total: f64,
    units: Named<'a, &'a f64>,
    renewables: Named<'a, &'a f64>,
    storage: Named<'a, &'a f64>,
    loads: Named<'a, &'a f64>,
    shed: Named<'a, &'a f64>,
    reserves: f64,
    network: f64,
}

/// Values by name, in the system's order.
struct Named<'a, T>(Vec<(&'a String, T)>);

type ByPeriod<'a> = Named<'a, &'a Vec<f64>>;

impl<T: Serialize> Serialize for Named<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, value)))
    }
}

/// Pairs the names of some parts of a system with these values.
macro_rules! named {
    ($parts:expr, $values:expr) => {
        Named($parts.iter().map(|part| &part.name).zip($values).collect())
    };
}

impl<'a> Details<'a> {
    pub(super) fn new(system: &'a System, solved: &'a Solved) -> Self {
        let weighted = |(weight, plan): &'a (f64, Operation)| Weighted {
            weight: *weight,
            plan: UnitPlan::new(system, plan),
        };
        let cycles = |cycles: &'a [(f64, Cycle)]| {
            Vec::from_iter(cycles.iter().map(|(weight, plan)| Weighted {
                weight: *weight,
                plan,
            }))
        };
        let (mix, schedule) = (solved.mix.as_ref(), solved.schedule.as_ref());
        Self {
            prices: (solved.engine.bound).map(|_| NamedPrices::new(system, &solved.prices)),
            mix: mix.map(|mix| {
                Plants::new(
                    system,
                    mix,
                    |plans| plans.iter().map(weighted).collect(),
                    cycles,
                )
            }),
            schedule: schedule.map(|schedule| Scheduled {
                cost: schedule.cost,
                bound: schedule.bound,
                gap: schedule.gap,
                seconds: schedule.seconds,
                plants: Plants::new(
                    system,
                    &schedule.dispatch,
                    |plan| UnitPlan::new(system, plan),
                    |cycles| &cycles[0].1,
                ),
            }),
            uplift: schedule.map(|schedule| Uplift::new(system, schedule)),
            reason: solved.shortage.as_ref().map(ToString::to_string),
        }
    }
}

impl<'a, T> Limit<'a, T> {
    fn new(
        system: &'a System,
        (line, outage, period): (usize, Option<usize>, usize),
        rest: T,
    ) -> Self {
        Self {
            line: &system.lines[line].name,
            outage: outage.map(|lost| &*system.lines[lost].name),
            period: period + 1,
            rest,
        }
    }
}

impl<'a> NamedPrices<'a> {
    fn new(system: &'a System, prices: &'a Prices) -> Self {
        let flows = prices.flows.iter().map(|own| {
            let (price, limit) = (own.price, own.limit);
            Limit::new(
                system,
                (own.line, own.outage, own.period),
                Priced { price, limit },
            )
        });
        Self {
            energy: &prices.energy,
            buses: named!(system.buses, &prices.buses),
            reserves: named!(system.products, &prices.products),
            flows: flows.collect(),
        }
    }
}

impl<'a> UnitPlan<'a> {
    fn new(system: &'a System, plan: &'a Operation) -> Self {
        let held = plan.products.iter();
        Self {
            on: &plan.on,
            power: &plan.power,
            reserves: Named(
                held.map(|(product, held)| (&system.products[*product].name, held))
                    .collect(),
            ),
            cost: plan.cost,
        }
    }
}

impl<'a, U, S> Plants<'a, U, S> {
    fn new<T>(
        system: &'a System,
        dispatch: &'a Dispatch<T>,
        unit: impl Fn(&'a T) -> U,
        store: impl Fn(&'a [(f64, Cycle)]) -> S,
    ) -> Self {
        let mut shed: ByPeriod<'a> = named!(system.buses, &dispatch.shed);
        shed.0
            .retain(|bus| bus.1.iter().any(|&amount| amount != 0.0));
        let overflows = dispatch.overflows.iter().map(|own| {
            let (flow, amount) = (own.flow, own.amount);
            Limit::new(
                system,
                (own.line, own.outage, own.period),
                Exceeded { flow, amount },
            )
        });
        Self {
            units: named!(system.units, dispatch.units.iter().map(unit)),
            renewables: named!(system.renewables, &dispatch.renewables),
            storage: named!(
                system.stores,
                dispatch.stores.iter().map(|cycles| store(cycles))
            ),
            loads: named!(system.loads, &dispatch.loads),
            shed,
            shortfall: named!(system.products, &dispatch.shortfall),
            overflows: overflows.collect(),
            costs: &dispatch.costs,
        }
    }
}

impl<'a> Uplift<'a> {
    fn new(system: &'a System, schedule: &'a Schedule) -> Self {
        let others = &schedule.other_uplift;
        let mut shed: Named<'a, &f64> = named!(system.buses, &others.shedding);
        shed.0.retain(|bus| *bus.1 != 0.0);
        Self {
            total: schedule.total_uplift(),
            units: named!(system.units, &schedule.uplift),
            renewables: named!(system.renewables, &others.renewables),
            storage: named!(system.stores, &others.stores),
            loads: named!(system.loads, &others.loads),
            shed,
            reserves: others.reserves,
            network: others.network,
        }
    }
}
