//! Our interior-point method against Clarabel, on random master problems.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::stop::Stop;
use crate::vector::{add_scaled, max_norm, norm};

fn random_master(rng: &mut ChaCha8Rng, rows: usize, cut_sets: usize, widest: usize) -> Master {
    let mut cut_set = |_| {
        let mut own: Vec<u32> = (0..rng.random_range(1..=widest))
            .map(|_| rng.random_range(0..rows as u32))
            .collect();
        own.sort_unstable();
        own.dedup();
        let (kind, cuts) = match rng.random_bool(0.8) {
            true => (Kind::Choice, rng.random_range(1..5)),
            false => (Kind::Domain { tolerance: 1e-11 }, 1),
        };
        let usage = (0..cuts * own.len())
            .map(|_| rng.random_range(-1.0..1.0))
            .collect();
        let errors = (0..cuts).map(|_| rng.random_range(0.1..1.0)).collect();
        CutSet {
            kind,
            rows: own,
            usage,
            errors,
        }
    };
    let cut_sets = (0..cut_sets).map(&mut cut_set).collect();
    Master {
        base: (0..rows).map(|_| rng.random_range(-2.0..2.0)).collect(),
        cut_sets,
    }
}

fn goal(penalty: f64) -> Goal<'static> {
    let accuracy = Accuracy {
        relative: 1e-10,
        absolute: 1e-11,
        tolerable: 1e-9,
    };
    Goal {
        penalty,
        level: None,
        distance: 1.0,
        accuracy,
        stop: Stop::default(),
    }
}

fn assert_same_step(master: &Master, goal: &Goal<'_>) -> MasterStep {
    let (ours, is_accurate) = interior::solve(master, goal);
    assert!(is_accurate);
    let mut difference = peer::solve(master, goal).expect("Clarabel solves it").step;
    add_scaled(&mut difference, -1.0, &ours.step);
    assert!(
        max_norm(&difference) <= 1e-4 * (1.0 + max_norm(&ours.step)),
        "{difference:?}"
    );
    ours
}

#[test]
fn proximal_steps_match_clarabel_and_the_weights_balance_them() {
    for seed in 0..30 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let master = random_master(rng, 12, 40, 12);
        let penalty = 10f64.powf(rng.random_range(-1.0..2.0));
        let step = assert_same_step(&master, &goal(penalty));
        let mut balance = master.base.clone();
        let mut weights = step.weights.as_slice();
        for cut_set in &master.cut_sets {
            cut_set.add_usage(
                weights.split_off(..cut_set.len()).unwrap(),
                &mut balance,
                &mut Vec::new(),
            );
        }
        add_scaled(&mut balance, penalty, &step.step);
        assert!(max_norm(&balance) < 1e-8);
    }
}

#[test]
fn level_steps_match_clarabel_and_reach_the_level() {
    for seed in 0..30 {
        let mut master = random_master(&mut ChaCha8Rng::seed_from_u64(seed), 10, 25, 6);
        let top = master.within_box(3.0, |boxed| boxed.solve(&goal(0.0)));
        let peer = master
            .within_box(3.0, |boxed| peer::solve(boxed, &goal(0.0)))
            .unwrap();
        let most = master.gain(&top.step);
        assert!((most - master.gain(&peer.step)).abs() < 1e-7 * most);
        let step = assert_same_step(
            &master,
            &Goal {
                level: Some(0.6 * most),
                ..goal(1.0)
            },
        );
        assert!((master.gain(&step.step) - 0.6 * most).abs() < 1e-7 * most);
        assert!(norm(&step.step) < norm(&top.step));
    }
}

#[test]
fn large_masters_match_clarabel_with_either_factorisation() {
    for (rows, cut_sets, widest, is_sparse) in [(1500, 600, 3, true), (420, 300, 300, false)] {
        let master = random_master(&mut ChaCha8Rng::seed_from_u64(7), rows, cut_sets, widest);
        let sparse = sparse::SparseNormal::if_cheaper(&master, dense::DenseNormal::work(&master));
        assert_eq!(sparse.is_some(), is_sparse);
        assert_same_step(&master, &goal(2.0));
    }
}

#[test]
fn opposite_domain_cuts_act_as_an_equality() {
    let side = |sign: f64| {
        CutSet::single(
            Kind::Domain { tolerance: 1e-12 },
            0.0,
            [(0, sign), (1, sign)].into_iter(),
        )
    };
    let master = Master {
        base: vec![-3.0, -1.0],
        cut_sets: vec![side(1.0), side(-1.0)],
    };
    let step = assert_same_step(&master, &goal(1.0)).step;
    assert!((step[0] - 1.0).abs() < 1e-8 && (step[0] + step[1]).abs() < 1e-11);
}

#[test]
fn conjugate_gradients_solve_the_system_that_the_dense_factor_does() {
    use normal::Normal;

    let (master, goal) = (
        random_master(&mut ChaCha8Rng::seed_from_u64(3), 300, 500, 8),
        goal(0.5),
    );
    let new_part = |run| part::Part::new(run, 300, 1.0, 1.0);
    let mut parts: Vec<_> = part::runs(&master).into_iter().map(new_part).collect();
    parts
        .iter_mut()
        .for_each(|part| _ = part.measure(&[0.0; 300], 0.0));
    let solve = |normal: &mut dyn Normal| {
        let mut solved = master.base.clone();
        assert!(normal.factor(&parts, &goal));
        normal.solve(&mut solved);
        solved
    };
    let exact = solve(&mut dense::DenseNormal::new(&master));
    let mut difference = solve(&mut iterative::IterativeNormal::new(300, Stop::default()));
    add_scaled(&mut difference, -1.0, &exact);
    assert!(norm(&difference) < 1e-4 * norm(&exact));
}
