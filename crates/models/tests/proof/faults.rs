//! One small model for each way in which doubles can lead to a wrong answer or a stall.

use levelcut_core::Status;
use levelcut_formats::{Decomposition, Model};
use levelcut_models::program::Solver;

use crate::case::{Case, INF, Truth};
use crate::hazards::add_ballast;
use crate::judge::{Verdict, Way, judge, settings};

fn optimum(value: f64) -> Truth {
    Truth::Optimum {
        value,
        terms: value.abs(),
    }
}

/// Solves each variant of the model by its blocks and whole. Block 0 makes a coupling row.
#[track_caller]
fn assert_answers(text: &str, blocks: &[usize], by_blocks: Truth, whole: Truth) {
    let mut case = Case::parse(text, blocks);
    let text = case.lp_text() + &case.dec_text();
    for variant in ["as written", "as a maximum", "as a maximum with ballast"] {
        case.is_turned = variant.contains("maximum");
        if variant.contains("ballast") {
            add_ballast(&mut case);
        }
        for (way, truth) in [(Way::ByBlocks, by_blocks), (Way::Whole, whole)] {
            let verdict = judge(&case, way, truth);
            assert!(
                verdict == Verdict::Solved,
                "{way:?}, {variant}: {verdict:?}, not {truth:?}\n{text}"
            );
        }
    }
}

#[track_caller]
fn assert_answer(text: &str, blocks: &[usize], truth: Truth) {
    assert_answers(text, blocks, truth, truth);
}

/// With the switch on, `a` may exceed `b` by 1, but the blocks keep them 4 apart.
#[test]
fn a_big_m_does_not_make_an_infeasible_model_optimal() {
    let text = "min a + b\nst\n on >= 1\n a >= 7\n b <= 3\n a - b + 1e9 on <= 1000000001\n\
                bounds\n on <= 1\nend";
    assert_answer(text, &[1, 1, 2, 0], Truth::Infeasible);
}

#[test]
fn a_big_m_does_not_make_an_infeasible_model_unbounded() {
    let text = "min a - c\nst\n on >= 1\n a >= 7\n b <= 3\n c - b >= 0\n\
                a - b + 1e9 on <= 1000000001\nbounds\n on <= 1\nend";
    assert_answer(text, &[1, 1, 2, 2, 0], Truth::Infeasible);
}

/// The row holds `a` to 4, which is 6 short of what its block allows.
#[test]
fn a_row_with_a_big_m_still_binds() {
    let text = "min -5 a + b\nst\n on >= 1\n a <= 10\n b <= 3\n a - b + 1e9 on <= 1000000001\n\
                bounds\n on <= 1\nend";
    assert_answer(text, &[1, 1, 2, 0], optimum(-17.0));
}

/// The three differences sum to zero, but their limits to 2.
const CYCLE: &str =
    "min - a - b - c - d\nst\n a - b >= 3\n c - d >= 0\n b - c >= 0\n d - a >= -1\n";

#[test]
fn a_far_point_does_not_make_an_infeasible_model_optimal() {
    let text = format!("{CYCLE}bounds\n a <= 1e9\n b <= 1e9\n c <= 1e9\n d <= 1e9\nend");
    assert_answer(&text, &[1, 2, 0, 0], Truth::Infeasible);
}

#[test]
fn a_far_point_does_not_make_an_infeasible_model_unbounded() {
    assert_answer(&format!("{CYCLE}end"), &[1, 2, 0, 0], Truth::Infeasible);
}

/// Two sites with a dear and a cheap source each must deliver 50, and never need the shortfall.
const SITES: &str = "st\n dear1 + cheap1 + short1 >= 20\n dear2 + cheap2 + short2 >= 30\n\
                     2 cheap1 + 2 cheap2 <= 70\n";
const SITE_COSTS: &str =
    "3e-4 dear1 + 1e-4 cheap1 + 1e9 short1 + 5e-4 dear2 + 2e-4 cheap2 + 1e9 short2";

/// The second site saves more by the cheap source, so it takes 30 and leaves 5 to the first.
#[test]
fn a_penalty_does_not_hide_a_small_cost_in_a_linear_program() {
    assert_answer(
        &format!("min {SITE_COSTS}\n{SITES}end"),
        &[1, 2, 0],
        optimum(110e-4),
    );
}

#[test]
fn a_penalty_does_not_hide_a_small_cost_in_an_integer_program() {
    let text = format!("min {SITE_COSTS}\n{SITES}general\n dear1 cheap1 dear2 cheap2\nend");
    assert_answer(&text, &[1, 2, 0], optimum(110e-4));
}

/// Without limits `x` would be 4 and `y` 6. Each gives way by 1, and `z` rises to its limit.
#[test]
fn a_penalty_does_not_hide_a_small_cost_in_a_quadratic_program() {
    let text = "min -8e-4 x - 12e-4 y - 1e-4 z + 1e9 s + 1e9 t + [ 1e-4 x^2 + 1e-4 y^2 ]\nst\n\
                x + s >= 1\n y + z - t <= 40\n x + y <= 8\nbounds\n z <= 20\nend";
    assert_answer(text, &[1, 2, 0], optimum(-70e-4));
}

#[test]
fn a_penalty_does_not_hide_a_ray() {
    let text = "min 1e9 short + 2e-4 make - 3e-4 sell + 1e-4 other\nst\n make - sell + short >= 6\n\
                other <= 9\n make + other >= 8\nend";
    assert_answer(text, &[1, 2, 0], Truth::Unbounded);
}

/// A trade gains 2⁻¹⁰ on a price of 2²³. The other block takes 8 of the room, and leaves it 2²⁰.
#[test]
fn a_nearly_flat_ray_goes_as_far_as_the_coupling_rows_let_it() {
    let rows =
        "min 8388608 buy - 8388608.0009765625 sell - 2 other\nst\n sell - buy <= 0\n other <= 8\n";
    let stopped = format!("{rows} sell + other <= 1048584\nend");
    assert_answer(&stopped, &[1, 2, 0], optimum(-1040.0));
    assert_answer(
        &format!("{rows} sell + other >= 1\nend"),
        &[1, 2, 0],
        Truth::Unbounded,
    );
}

#[test]
fn a_tiny_objective_is_solved_to_its_own_scale() {
    let linear = "min 4e-9 a + 5e-9 b + 3e-9 c\nst\n a + b <= 6\n c <= 9\n a + 2 b + c >= 16\nend";
    assert_answer(linear, &[1, 2, 0], optimum(42e-9));
    // The nearest point of the coupling row is (1, 2, 1).
    let squares =
        "min [ 1e-9 a^2 + 1e-9 b^2 + 1e-9 c^2 ]\nst\n a + b <= 6\n c <= 9\n a + 2 b + c >= 6\nend";
    assert_answer(squares, &[1, 2, 0], optimum(6e-9));
}

/// This is (x − 10⁴)² + (y − 10⁴)² written out, and each column stays 1 short of its target.
#[test]
fn a_large_constant_does_not_widen_the_gap() {
    let text =
        "min -2e4 x - 2e4 y + [ x^2 + y^2 ] + 2e8\nst\n x <= 3e4\n y <= 3e4\n x + y <= 19998\nend";
    assert_answer(text, &[1, 2, 0], optimum(2.0));
    let linear = "min 1e8 - x - 2 y\nst\n x <= 99999990\n y <= 4\n x + y <= 99999993\nend";
    assert_answer(linear, &[1, 2, 0], optimum(3.0));
}

/// At prices of zero the bound is 1e-14 in the first model, and 1e-12 in the second.
#[test]
fn a_first_bound_that_is_tiny_does_not_stall() {
    let squares = "min [ x^2 + 3 y^2 ]\nst\n x >= 1e-7\n y <= 50\n x + y >= 8\nend";
    assert_answer(squares, &[1, 2, 0], optimum(48.0));
    let linear = "min x + 3 y\nst\n 1e-12 <= x <= 5\n y <= 50\n x + y >= 8\nend";
    assert_answer(linear, &[1, 2, 0], optimum(14.0));
}

/// A switch at 6e-9 would open the cheap source for nothing. The hull opens it by 6 in 50.
#[test]
fn a_binary_that_is_whole_only_within_tolerance_opens_nothing() {
    let text = "min x + 100 open + 30 y\nst\n x - 1e9 open <= 0\n x + spare <= 50\n y <= 9\n x + y >= 6\n\
                binary\n open\nend";
    assert_answers(text, &[1, 1, 2, 0], optimum(18.0), optimum(106.0));
    // No single row limits `x` here. With the switch off the point is (0, 9, 15) and costs 159, and
    // with it on the point is (5, 4, 0) and costs 29 more than the switch.
    let loose = "min x + 6 y + 7 z + 100 open\nst\n x - 1e8 open <= 0\n 2 x - y + z = 6\n x + y >= 9\n\
                 binary\n open\nend";
    assert_answer(loose, &[1, 1, 1], optimum(129.0));
}

/// It takes 3e12 grains to make 3 tonnes, which then cost less than from the other block.
#[test]
fn a_matrix_entry_of_1e_minus_12_counts() {
    let rows = "min 2e-12 grains + 5 bought\nst\n tonnes - 1e-12 grains <= 0\n bought <= 2\n\
                tonnes + bought >= 3\n";
    assert_answer(&format!("{rows}end"), &[1, 2, 0], optimum(6.0));
    assert_answer(
        &format!("{rows}general\n bought\nend"),
        &[1, 2, 0],
        optimum(6.0),
    );
}

/// Each of twelve bins takes up to three items, but the common row has room for 20½ of them.
#[test]
fn a_small_integer_model_without_a_decomposition_gets_its_integer_optimum() {
    let mut case = Case::default();
    for bin in 1..=12 {
        let items = [-3.0, -2.0].map(|cost| (case.integer(cost, 0.0, 5.0), 2.0));
        case.row(Some(bin), (-INF, 7.0), items.to_vec());
    }
    case.row(
        None,
        (-INF, 41.0),
        (0..24).map(|item| (item, 2.0)).collect(),
    );
    let model = case.model();
    let (solver, structure) = Solver::detect(&model).unwrap();
    let solved = solver.solve(&settings()).unwrap();
    assert!(structure.is_none());
    assert_eq!((solved.status, solved.blocks), (Status::Optimal, 1));
    assert!(
        (solved.objective.unwrap() + 60.0).abs() <= 1e-9,
        "{solved:?}"
    );
    let point = solved.primal.unwrap();
    assert!(
        point
            .iter()
            .all(|value| (value - value.round()).abs() <= 1e-9),
        "{point:?}"
    );
}

#[test]
fn the_workshops_earn_exactly_3400_at_a_timber_price_of_10() {
    let stem = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/data/workshops");
    let model = Model::read(format!("{stem}.lp")).unwrap();
    let blocks = Decomposition::read(format!("{stem}.dec"), &model).unwrap();
    let solved = Solver::new(&model, &blocks)
        .unwrap()
        .solve(&settings())
        .unwrap();
    let timber = (0..model.rows().len()).find(|&row| model.row_name(row) == "timber");
    assert_eq!((solved.status, solved.blocks), (Status::Optimal, 2));
    // The bound allows for the rounding of its own sum.
    assert!((3400.0..3400.0 + 1e-11).contains(&solved.bound.unwrap()));
    for (name, found, expected) in [
        ("objective", solved.objective, 3400.0),
        ("price", solved.duals[timber.unwrap()], 10.0),
    ] {
        assert!(
            (found.unwrap() - expected).abs() <= 1e-12,
            "the {name} is {found:?}, not {expected}"
        );
    }
}
