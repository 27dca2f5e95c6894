//! UnitCommitment.jl's model row by row, with an angle for each bus in each contingency. It shares
//! no code with the dynamic program or the shift factors.

use levelcut_blocks::Program;
use levelcut_blocks::peer::{self, Peer};
use levelcut_core::Status;

use levelcut_models::power::{Store, System, Unit};

const FREE: f64 = f64::INFINITY;

/// The optimum, or `None` if there is no solution.
pub(super) fn optimum(program: Program) -> Option<f64> {
    let found = peer::solve(program, Peer::HighsSimplex).unwrap();
    assert!(matches!(found.status, Status::Optimal | Status::Infeasible));
    (found.status == Status::Optimal).then_some(found.objective)
}

/// Adds a unit that earns these `(energy, reserve)` prices. Returns its columns of each.
pub(super) fn add_unit(
    program: &mut Program,
    unit: &Unit,
    prices: &[(f64, f64)],
) -> Vec<(usize, usize)> {
    let periods = prices.len();
    let curve = |t: usize| unit.curves.get(t).unwrap_or(&unit.curve);
    let (low, high) = (
        |t: usize| curve(t)[0].0,
        |t: usize| curve(t).last().unwrap().0,
    );
    let mut binaries = |cost: &dyn Fn(usize) -> f64| {
        Vec::from_iter((0..periods).map(|t| program.add_integer_column(cost(t), 0.0, 1.0)))
    };
    let (on, start, stop) = (
        binaries(&|t| curve(t)[0].1),
        binaries(&|_| 0.0),
        binaries(&|_| 0.0),
    );
    let kinds = Vec::from_iter(unit.starts.iter().map(|kind| binaries(&|_| kind.1)));
    let (mut above, mut supply) = (Vec::new(), Vec::new());
    for (t, price) in prices.iter().enumerate() {
        let holds = unit.holds_reserve.get(t).is_none_or(|&holds| holds);
        above.push(program.add_column(0.0, 0.0, FREE));
        let power = program.add_column(-price.0, 0.0, FREE);
        supply.push((
            power,
            program.add_column(-price.1, 0.0, if holds { FREE } else { 0.0 }),
        ));
        let segment = |pair: &[(f64, f64)]| {
            let width = pair[1].0 - pair[0].0;
            (
                program.add_column((pair[1].1 - pair[0].1) / width, 0.0, width),
                1.0,
            )
        };
        let segments = Vec::from_iter(curve(t).windows(2).map(segment));
        program.add_row(0.0, 0.0, segments.into_iter().chain([(above[t], -1.0)]));
        program.add_row(0.0, 0.0, [(power, -1.0), (above[t], 1.0), (on[t], low(t))]);
    }
    let was_on = f64::from(u8::from(unit.was_on));
    let (up, down) = (unit.minimum_up.max(1), unit.minimum_down.max(1));
    let held = if unit.was_on {
        up.saturating_sub(unit.initial_up)
    } else {
        down.saturating_sub(unit.initial_down)
    };
    let mut row = |lower: f64, upper: f64, entries: &[(usize, f64)]| {
        _ = program.add_row(lower, upper, entries.to_vec())
    };
    if unit.was_on {
        row(
            -FREE,
            unit.initial_power + unit.ramp_up - low(0),
            &[(above[0], 1.0), (supply[0].1, 1.0)],
        );
        row(
            unit.initial_power - unit.ramp_down - low(0),
            FREE,
            &[(above[0], 1.0)],
        );
        row(
            0.0,
            f64::from(u8::from(unit.initial_power <= unit.stop_limit)),
            &[(stop[0], 1.0)],
        );
    }
    for t in 0..periods {
        let back = |columns: &[usize], lags: std::ops::Range<usize>, entry: f64| {
            Vec::from_iter(
                lags.filter(|&lag| lag <= t)
                    .map(|lag| (columns[t - lag], entry)),
            )
        };
        let fixed = [
            (t < held).then_some(unit.was_on),
            unit.must_run.then_some(true),
            unit.commitment.get(t).copied().flatten(),
        ];
        for is_on in fixed
            .into_iter()
            .flatten()
            .map(|is_on| f64::from(u8::from(is_on)))
        {
            row(is_on, is_on, &[(on[t], 1.0)]);
        }
        let before = if t == 0 { was_on } else { 0.0 };
        row(
            before,
            before,
            &[
                back(&on, 1..2, -1.0),
                vec![(on[t], 1.0), (start[t], -1.0), (stop[t], 1.0)],
            ]
            .concat(),
        );
        row(
            -FREE,
            0.0,
            &[back(&start, 0..up, 1.0), vec![(on[t], -1.0)]].concat(),
        );
        row(
            -FREE,
            1.0,
            &[back(&stop, 0..down, 1.0), vec![(on[t], 1.0)]].concat(),
        );
        row(
            0.0,
            0.0,
            &Vec::from_iter(
                kinds
                    .iter()
                    .map(|kind| (kind[t], 1.0))
                    .chain([(start[t], -1.0)]),
            ),
        );
        for (kind, pair) in kinds.iter().zip(unit.starts.windows(2)) {
            let lags = pair[0].0..pair[1].0;
            let is_open = !unit.was_on && lags.contains(&(t + unit.initial_down));
            row(
                -FREE,
                f64::from(u8::from(is_open)),
                &[back(&stop, lags, -1.0), vec![(kind[t], 1.0)]].concat(),
            );
        }
        let ((power, reserve), span) = (supply[t], (on[t], low(t) - high(t)));
        row(
            -FREE,
            0.0,
            &[
                (above[t], 1.0),
                (reserve, 1.0),
                span,
                (start[t], (high(t) - unit.start_limit).max(0.0)),
            ],
        );
        if t + 1 < periods {
            row(
                -FREE,
                0.0,
                &[
                    (above[t], 1.0),
                    span,
                    (stop[t + 1], (high(t) - unit.stop_limit).max(0.0)),
                ],
            );
        }
        let Some(last) = t.checked_sub(1) else {
            continue;
        };
        if low(t) == low(last) {
            row(
                -FREE,
                unit.ramp_up,
                &[(above[t], 1.0), (reserve, 1.0), (above[last], -1.0)],
            );
            row(
                -FREE,
                unit.ramp_down,
                &[(above[last], 1.0), (supply[last].1, 1.0), (above[t], -1.0)],
            );
        } else {
            let (earlier, held) = supply[last];
            row(
                -FREE,
                0.0,
                &[
                    (power, 1.0),
                    (reserve, 1.0),
                    (earlier, -1.0),
                    (on[last], -unit.ramp_up),
                    (start[t], -unit.start_limit),
                ],
            );
            row(
                -FREE,
                0.0,
                &[
                    (earlier, 1.0),
                    (held, 1.0),
                    (power, -1.0),
                    (on[t], -unit.ramp_down),
                    (stop[t], -unit.stop_limit),
                ],
            );
        }
    }
    supply
}

/// Returns its columns of charge and discharge.
fn add_store(program: &mut Program, store: &Store, hours: f64, periods: usize) -> Vec<[usize; 2]> {
    let mut level = program.add_column(0.0, store.initial_level, store.initial_level);
    let period = |t: usize| {
        let [(charge, x), (discharge, y)] = [&store.charge, &store.discharge].map(|way| {
            let (rate, runs) = (
                program.add_column(way.cost.at(t), 0.0, FREE),
                program.add_integer_column(0.0, 0.0, 1.0),
            );
            program.add_row(0.0, FREE, [(rate, 1.0), (runs, -way.minimum.at(t))]);
            program.add_row(-FREE, 0.0, [(rate, 1.0), (runs, -way.maximum.at(t))]);
            (rate, runs)
        });
        program.add_row(0.0, 1.0 + store.simultaneous.at(t), [(x, 1.0), (y, 1.0)]);
        let next = program.add_column(0.0, store.minimum_level.at(t), store.maximum_level.at(t));
        let moved = [
            (charge, hours * store.charge.efficiency.at(t)),
            (discharge, -hours / store.discharge.efficiency.at(t)),
        ];
        program.add_row(
            0.0,
            0.0,
            moved
                .into_iter()
                .chain([(level, 1.0 - store.loss.at(t)), (next, -1.0)]),
        );
        level = next;
        [charge, discharge]
    };
    let rates = (0..periods).map(period).collect();
    program.add_row(store.final_level.0, store.final_level.1, [(level, 1.0)]);
    rates
}

/// The whole model of a grid whose parts all name their buses.
pub(super) fn whole(system: &System) -> Program {
    let (periods, mut program) = (system.periods(), Program::new());
    let bus = |name: &str| {
        system
            .buses
            .iter()
            .position(|bus| bus.name == name)
            .unwrap()
    };
    let at = |name: &Option<String>| bus(name.as_ref().unwrap());
    let units = Vec::from_iter(
        system
            .units
            .iter()
            .map(|unit| add_unit(&mut program, unit, &vec![(0.0, 0.0); periods])),
    );
    let stores = Vec::from_iter(
        system
            .stores
            .iter()
            .map(|store| add_store(&mut program, store, system.hours, periods)),
    );
    for t in 0..periods {
        let penalty = system.shedding_penalty.as_ref().unwrap().at(t);
        let shed = system.buses.iter().map(|bus| {
            vec![(
                program.add_column(penalty, 0.0, bus.load.at(t).max(0.0)),
                1.0,
            )]
        });
        let mut supply = Vec::from_iter(shed);
        let mut held = vec![Vec::new(); system.products.len()];
        for (unit, columns) in system.units.iter().zip(&units) {
            supply[at(&unit.bus)].push((columns[t].0, 1.0));
            let mut parts = vec![(columns[t].1, -1.0)];
            for (product, held) in system.products.iter().zip(&mut held) {
                let most = if unit.products.contains(&product.name) {
                    FREE
                } else {
                    0.0
                };
                held.push((program.add_column(0.0, 0.0, most), 1.0));
                parts.extend(held.last());
            }
            program.add_row(0.0, 0.0, parts);
        }
        for (product, mut held) in system.products.iter().zip(held) {
            held.extend(
                product
                    .penalty
                    .map(|penalty| (program.add_column(penalty, 0.0, FREE), 1.0)),
            );
            program.add_row(product.amount.at(t), FREE, held);
        }
        for (store, rates) in system.stores.iter().zip(&stores) {
            supply[at(&store.bus)].extend([(rates[t][0], -1.0), (rates[t][1], 1.0)]);
        }
        for plant in &system.renewables {
            supply[at(&plant.bus)].push((
                program.add_column(plant.cost.at(t), plant.minimum[t], plant.maximum[t]),
                1.0,
            ));
        }
        for load in &system.loads {
            supply[at(&load.bus)].push((
                program.add_column(-load.revenue.at(t), 0.0, load.demand.at(t)),
                -1.0,
            ));
        }
        let overflows = Vec::from_iter(
            system
                .lines
                .iter()
                .map(|line| program.add_column(line.penalty.at(t), 0.0, FREE)),
        );
        let lost = (0..system.lines.len()).filter(|&line| system.lines[line].is_contingency);
        for outage in lost.map(Some).chain([None]) {
            let angles = Vec::from_iter(
                system
                    .buses
                    .iter()
                    .map(|_| program.add_column(0.0, -FREE, FREE)),
            );
            let mut balances = supply.clone();
            for (place, line) in system
                .lines
                .iter()
                .enumerate()
                .filter(|line| Some(line.0) != outage)
            {
                let (source, target, flow) = (
                    bus(&line.source),
                    bus(&line.target),
                    program.add_column(0.0, -FREE, FREE),
                );
                program.add_row(
                    0.0,
                    0.0,
                    [
                        (flow, -1.0),
                        (angles[source], line.susceptance),
                        (angles[target], -line.susceptance),
                    ],
                );
                let limit = outage
                    .map_or(&line.normal_limit, |_| &line.emergency_limit)
                    .at(t);
                for sign in [-1.0, 1.0] {
                    program.add_row(-FREE, limit, [(flow, sign), (overflows[place], -1.0)]);
                }
                balances[source].push((flow, -1.0));
                balances[target].push((flow, 1.0));
            }
            for (bus, balance) in system.buses.iter().zip(balances) {
                program.add_row(bus.load.at(t), bus.load.at(t), balance);
            }
        }
    }
    program
}
