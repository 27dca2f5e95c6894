//! Units as mixed-integer programs: as published, and in a compact form for the blocks.

use std::ops::Range;

use levelcut_blocks::Program;
use levelcut_core::Error;

use super::system::{System, Unit};
use super::unit::Rules;

const INFINITY: f64 = f64::INFINITY;

impl System {
    /// The whole model in the published formulation, for other solvers. Its last rows are each
    /// period's demand, then each period's reserve. `relax` drops integrality.
    pub fn whole_program(&self, relax: bool) -> Result<Program, Error> {
        self.validate()?;
        if self.is_grid() {
            let cause = "only a system in the model of pglib-uc has a whole program";
            return Err(Error::Invalid(cause.to_owned()));
        }
        let periods = self.periods();
        let mut program = Program::new();
        let mut supply = vec![Vec::new(); 2 * periods];
        for unit in &self.units {
            for (row, column, value) in add_published(&mut program, unit, periods, relax) {
                supply[row].push((column, value));
            }
        }
        for (now, &demand) in self.demand.iter().enumerate() {
            let (low, high) = self.renewable_range(now);
            supply[now].push((program.add_column(0.0, low, high), 1.0));
            program.add_row(demand, demand, supply[now].drain(..));
        }
        for (now, &reserve) in self.reserves.iter().enumerate() {
            program.add_row(reserve, INFINITY, supply[periods + now].drain(..));
        }
        Ok(program)
    }
}

/// Adds one column a period, each between 0 and `upper`, and returns the first.
fn series(program: &mut Program, periods: usize, cost: f64, upper: f64, whole: bool) -> usize {
    let first = program.columns();
    for _ in 0..periods {
        if whole {
            program.add_integer_column(cost, 0.0, upper);
        } else {
            program.add_column(cost, 0.0, upper);
        }
    }
    first
}

/// `value` times the columns of a series that lie `lags` periods before `column`.
fn lagged(column: usize, lags: Range<usize>, value: f64) -> impl Iterator<Item = (usize, f64)> {
    lags.map(move |lag| (column - lag, value))
}

/// Adds a valid unit row by row as pglib-uc's MODEL.tex states it, and returns its
/// `(coupling row, column, coefficient)` entries. It shares no code with the dynamic program.
pub(super) fn add_published(
    program: &mut Program,
    unit: &Unit,
    periods: usize,
    relax: bool,
) -> Vec<(usize, usize, f64)> {
    let span = unit.maximum - unit.minimum;
    let start_loss = (unit.maximum - unit.start_limit).max(0.0);
    let stop_loss = (unit.maximum - unit.stop_limit).max(0.0);
    let was_on = f64::from(u8::from(unit.was_on));
    let was_above = was_on * (unit.initial_power - unit.minimum);
    let [up, down] = [unit.minimum_up, unit.minimum_down].map(|time| time.clamp(1, periods));
    let (least, base) = unit.curve[0];

    let mut binary = |cost| series(program, periods, cost, 1.0, !relax);
    let [on, start, stop] = [base, 0.0, 0.0].map(&mut binary);
    let kinds: Vec<_> = unit.starts.iter().map(|kind| binary(kind.1)).collect();
    let [above, reserve] = [(); 2].map(|()| series(program, periods, 0.0, INFINITY, false));
    let share = |&(power, cost): &(f64, f64)| {
        (
            series(program, periods, cost - base, 1.0, false),
            power - least,
        )
    };
    let shares: Vec<_> = unit.curve.iter().map(share).collect();

    let mut row = |lower, upper, entries: &mut dyn Iterator<Item = (usize, f64)>| {
        program.add_row(lower, upper, entries);
    };
    macro_rules! row {
        ($lower:expr, $upper:expr, $($entries:expr),+) => {
            row($lower, $upper, &mut std::iter::empty()$(.chain($entries))+)
        };
    }
    if unit.begins_outside_range() && was_above > span {
        // The published row would leave such a unit no plan at all, though it is meant to limit
        // only a stop in the first period.
        if unit.initial_power > unit.stop_limit || was_above > unit.ramp_down {
            row!(-INFINITY, 0.0, [(stop, 1.0)]);
        }
    } else {
        row!(-INFINITY, span * was_on - was_above, [(stop, stop_loss)]);
    }
    let mut supply = Vec::with_capacity(3 * periods);
    for t in 0..periods {
        let [on, start, stop, above, reserve] =
            [on, start, stop, above, reserve].map(|first| first + t);
        let before = |column: usize, value| (t > 0).then(|| (column - 1, value));
        let (on_before, above_before) = if t == 0 {
            (was_on, was_above)
        } else {
            (0.0, 0.0)
        };
        if t < unit.held_periods() {
            row!(was_on, was_on, [(on, 1.0)]);
        }
        if unit.must_run {
            row!(1.0, INFINITY, [(on, 1.0)]);
        }
        row!(
            on_before,
            on_before,
            [(on, 1.0), (start, -1.0), (stop, 1.0)],
            before(on, -1.0)
        );
        if t + 1 >= up {
            row!(-INFINITY, 0.0, [(on, -1.0)], lagged(start, 0..up, 1.0));
        }
        if t + 1 >= down {
            row!(-INFINITY, 1.0, [(on, 1.0)], lagged(stop, 0..down, 1.0));
        }
        for (kind, pair) in kinds.iter().zip(unit.starts.windows(2)) {
            let lags = pair[0].0..pair[1].0;
            if t + 1 >= lags.end {
                row!(-INFINITY, 0.0, [(kind + t, 1.0)], lagged(stop, lags, -1.0));
            } else if t >= lags.end.saturating_sub(unit.initial_down) {
                row!(-INFINITY, 0.0, [(kind + t, 1.0)]);
            }
        }
        row!(
            0.0,
            0.0,
            [(start, -1.0)],
            kinds.iter().map(|kind| (kind + t, 1.0))
        );
        let headroom = [(above, 1.0), (reserve, 1.0)];
        row!(-INFINITY, 0.0, headroom, [(on, -span), (start, start_loss)]);
        if t + 1 < periods {
            row!(
                -INFINITY,
                0.0,
                headroom,
                [(on, -span), (stop + 1, stop_loss)]
            );
        }
        row!(
            -INFINITY,
            unit.ramp_up + above_before,
            headroom,
            before(above, -1.0)
        );
        row!(
            -INFINITY,
            unit.ramp_down - above_before,
            [(above, -1.0)],
            before(above, 1.0)
        );
        row!(
            0.0,
            0.0,
            [(above, -1.0)],
            shares.iter().map(|&(share, power)| (share + t, power))
        );
        row!(
            0.0,
            0.0,
            [(on, -1.0)],
            shares.iter().map(|&(share, _)| (share + t, 1.0))
        );
        supply.extend([
            (t, on, unit.minimum),
            (t, above, 1.0),
            (periods + t, reserve, 1.0),
        ]);
    }
    supply
}

/// One unit with the same LP relaxation as the published form, less the rows that others imply
/// and the columns that others determine. Its first columns say whether the unit is on.
pub(super) fn compact(rules: &Rules, has_reserve: bool, relax: bool) -> Program {
    let periods = rules.periods();
    let mut program = Program::new();
    for fixed in &rules.fixed {
        let [lower, upper] = [false, true].map(|free| f64::from(u8::from(fixed.unwrap_or(free))));
        if relax {
            program.add_column(rules.base_cost, lower, upper);
        } else {
            program.add_integer_column(rules.base_cost, lower, upper);
        }
    }
    let mut add = |cost, upper| series(&mut program, periods, cost, upper, false);
    let (start, stop) = (add(rules.cold_cost, 1.0), add(0.0, 1.0));
    let warm = rules
        .warm_starts
        .iter()
        .filter(|kind| kind.cost < rules.cold_cost);
    let warm: Vec<_> = warm
        .map(|kind| (add(kind.cost - rules.cold_cost, 1.0), kind))
        .collect();
    let corners = rules.curve.iter().map(|piece| piece.end);
    let shares: Vec<_> = corners
        .map(|power| (add(rules.cost_above(power), 1.0), power))
        .collect();
    let reserve = has_reserve.then(|| add(0.0, rules.span));

    let (start_loss, stop_loss) = (rules.span - rules.start_span, rules.span - rules.stop_span);
    let was_above = rules.initial.unwrap_or(0.0);
    if was_above > rules.span {
        program.add_row(-INFINITY, 0.0, [(stop, 1.0)]);
    } else if rules.initial.is_some() && stop_loss > 0.0 {
        program.add_row(-INFINITY, rules.span - was_above, [(stop, stop_loss)]);
    }
    macro_rules! at_most {
        ($upper:expr, $($entries:expr),+) => {
            program.add_row(-INFINITY, $upper, std::iter::empty()$(.chain($entries))+)
        };
    }
    for t in 0..periods {
        let (on, start, stop) = (t, start + t, stop + t);
        let above = |t: usize, sign: f64| {
            shares
                .iter()
                .map(move |&(share, power)| (share + t, sign * power))
        };
        let before = |sign| {
            t.checked_sub(1)
                .into_iter()
                .flat_map(move |t| above(t, sign))
        };
        let headroom = || above(t, 1.0).chain(reserve.map(|reserve| (reserve + t, 1.0)));
        let on_before = f64::from(u8::from(t == 0 && rules.initial.is_some()));
        let above_before = on_before * was_above;
        let change = [(on, 1.0), (start, -1.0), (stop, 1.0)].into_iter();
        program.add_row(
            on_before,
            on_before,
            change.chain((t > 0).then(|| (on - 1, -1.0))),
        );
        if t + 1 >= rules.up {
            at_most!(0.0, [(on, -1.0)], lagged(start, 0..rules.up, 1.0));
        }
        if t + 1 >= rules.down {
            at_most!(1.0, [(on, 1.0)], lagged(stop, 0..rules.down, 1.0));
        }
        for &(first, kind) in &warm {
            if kind.needs_stop(t) {
                at_most!(
                    0.0,
                    [(first + t, 1.0)],
                    lagged(stop, kind.lag..kind.next_lag, -1.0)
                );
            } else if t >= kind.open_until {
                at_most!(0.0, [(first + t, 1.0)]);
            }
        }
        if !warm.is_empty() {
            at_most!(
                0.0,
                [(start, -1.0)],
                warm.iter().map(|kind| (kind.0 + t, 1.0))
            );
        }
        let may_stop = t + 1 < periods && stop_loss > 0.0;
        if may_stop {
            at_most!(0.0, headroom(), [(on, -rules.span), (stop + 1, stop_loss)]);
        }
        if start_loss > 0.0 || !may_stop {
            at_most!(0.0, headroom(), [(on, -rules.span), (start, start_loss)]);
        }
        if rules.ramp_up < rules.span - above_before.min(0.0) {
            at_most!(rules.ramp_up + above_before, headroom(), before(-1.0));
        }
        if rules.ramp_down < rules.span.max(above_before) {
            at_most!(rules.ramp_down - above_before, above(t, -1.0), before(1.0));
        }
        if shares.len() > 1 || rules.top < rules.span {
            at_most!(
                0.0,
                [(on, -1.0)],
                shares.iter().map(|share| (share.0 + t, 1.0))
            );
        }
        for (column, value) in above(t, 1.0).chain([(on, rules.minimum)]) {
            program.add_usage(t, column, value);
        }
        if let Some(reserve) = reserve {
            program.add_usage(periods + t, reserve + t, 1.0);
        }
    }
    program
}
