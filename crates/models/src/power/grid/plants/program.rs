//! A thermal unit as a mixed-integer program, for one whose earlier stops set the cost of a start.

use levelcut_blocks::Program;

use crate::power::unit::Stages;

/// Its first columns say whether the unit is on. Coupling row `t` takes its output in period `t`,
/// and the rows after those take its reserve.
pub(super) fn commitment_program(rules: &Stages, fixed: &[Option<bool>]) -> Program {
    let (periods, mut program) = (rules.periods(), Program::new());
    let number = |holds: bool| f64::from(u8::from(holds));
    for (stage, fixed) in rules.stages.iter().zip(fixed) {
        let [lower, upper] = [false, true].map(|free| number(fixed.unwrap_or(free)));
        program.add_integer_column(stage.base_cost, lower, upper);
    }
    let (warm, cold) = rules
        .starts
        .categories
        .split_at(rules.starts.categories.len() - 1);
    let start = Vec::from_iter((0..periods).map(|_| program.add_column(cold[0].1, 0.0, 1.0)));
    let may_stop = |now: usize| number(now > 0 || rules.can_stop_at_once);
    let stop = Vec::from_iter((0..periods).map(|now| program.add_column(0.0, 0.0, may_stop(now))));
    // The columns of the output above the minimum in the period before, and of its reserve.
    let (mut before, mut held) = (Vec::new(), None);
    for (now, stage) in rules.stages.iter().enumerate() {
        let mut from = 0.0;
        let above = Vec::from_iter(stage.curve.iter().map(|piece| {
            let width = piece.end - std::mem::replace(&mut from, piece.end);
            program.add_column(piece.slope, 0.0, width)
        }));
        let reserve = program.add_column(0.0, 0.0, number(stage.holds_reserve) * stage.span);
        let savings = warm.iter().map(|category| category.1 - cold[0].1);
        let kinds = Vec::from_iter(savings.map(|saving| program.add_column(saving, 0.0, 1.0)));
        program.add_usage(now, now, stage.minimum);
        (above.iter()).for_each(|&piece| program.add_usage(now, piece, 1.0));
        program.add_usage(periods + now, reserve, 1.0);

        let was_on = number(now == 0 && rules.initial.is_some());
        let change = [(now, 1.0), (start[now], -1.0), (stop[now], 1.0)].into_iter();
        let previous = now.checked_sub(1).map(|before| (before, -1.0));
        program.add_row(was_on, was_on, change.chain(previous));
        let times = |columns: &[usize], factor: f64| {
            Vec::from_iter(columns.iter().map(|&column| (column, factor)))
        };
        let mut at_most = |upper: f64, parts: &[&[(usize, f64)]]| {
            program.add_row(f64::NEG_INFINITY, upper, parts.concat());
        };
        let since = |lag: usize| (now + 1).saturating_sub(lag);
        at_most(
            0.0,
            &[&times(&start[since(rules.up)..=now], 1.0), &[(now, -1.0)]],
        );
        at_most(
            1.0,
            &[&times(&stop[since(rules.down)..=now], 1.0), &[(now, 1.0)]],
        );
        at_most(0.0, &[&times(&kinds, 1.0), &[(start[now], -1.0)]]);
        for (category, pair) in rules.starts.categories.windows(2).enumerate() {
            let (kind, stops) = ([(kinds[category], 1.0)], since(pair[1].0)..since(pair[0].0));
            match rules.starts.is_open_anyway(category, now) {
                Some(is_open) => at_most(number(is_open), &[&kind]),
                None => at_most(0.0, &[&kind, &times(&stop[stops], -1.0)]),
            }
        }

        let (output, on) = (times(&above, 1.0), [(now, -stage.span)]);
        let reach = [&output[..], &[(reserve, 1.0)]].concat();
        let starts = [(start[now], stage.span - stage.start_span)];
        at_most(0.0, &[&reach, &on, &starts]);
        if let Some(&next) = stop.get(now + 1) {
            at_most(0.0, &[&reach, &on, &[(next, stage.span - stage.stop_span)]]);
            at_most(0.0, &[&output, &on, &[(next, stage.span - stage.stop_top)]]);
        }
        // The ramps hold while the unit stays on. A start or a stop lifts them.
        let initial = rules.initial.filter(|_| now == 0).unwrap_or(0.0);
        let last_span = now
            .checked_sub(1)
            .map_or(initial.abs(), |last| rules.stages[last].span);
        let lift = stage.span + last_span + stage.rise.abs() + stage.fall.abs();
        let lifted = [(now, lift), (start[now], -lift)];
        let held_before = Vec::from_iter(held.map(|reserve| (reserve, 1.0)));
        at_most(
            stage.rise + initial + lift,
            &[&reach, &times(&before, -1.0), &lifted],
        );
        let fall = [
            &times(&before, 1.0)[..],
            &held_before,
            &times(&above, -1.0),
            &lifted,
        ];
        at_most(stage.fall - initial + lift, &fall);
        (before, held) = (above, rules.reserve_ramps_down.then_some(reserve));
    }
    program
}
