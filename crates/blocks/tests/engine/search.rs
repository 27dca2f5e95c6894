//! The search for integer solutions on blocks of the caller's own.

use std::sync::atomic::{AtomicBool, Ordering};

use levelcut_blocks::{Candidate, Event, Guide, NewRow, Run, Search, Solver};
use levelcut_core::{
    Answer, Block, BlockError, Error, Limit, Plan, Point, Request, Row, Settings, Status,
};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// A machine that runs at one of a few speeds. A plan's values are that speed's index, and its output.
#[derive(Clone)]
struct Machine {
    /// The cost and the output of each speed.
    speeds: Vec<(f64, f64)>,
    /// The coupling rows that the output enters, with its coefficients.
    rows: Vec<(usize, f64)>,
    limits: Vec<Limit>,
}

impl Block for Machine {
    fn solve(&mut self, request: &Request<'_>) -> Result<Answer, BlockError> {
        let speeds = (0..).map(f64::from).zip(&self.speeds);
        let open = speeds.filter(|own| self.limits.iter().all(|limit| limit.allows(own.0)));
        let plans = open.map(|(speed, &(cost, output))| {
            let usage = self.rows.iter().map(|&(row, entry)| (row, entry * output));
            Plan::new(cost, usage, vec![speed, output])
        });
        let best = plans.min_by(|a, b| request.value(a).total_cmp(&request.value(b)));
        Ok(best.map_or_else(Answer::infeasible, Answer::point))
    }

    fn is_convex(&self) -> bool {
        false
    }

    fn add_usage(&mut self, row: usize, terms: &[(usize, f64)]) -> Result<(), BlockError> {
        self.rows.push((row, terms[0].1));
        Ok(())
    }

    fn integers(&self) -> Vec<usize> {
        vec![0]
    }

    fn restrict(&mut self, limits: &[Limit]) -> Result<(), BlockError> {
        self.limits = limits.to_vec();
        Ok(())
    }
}

/// Six machines in three pairs of twins, which have to make an exact amount.
struct Shop {
    machines: Vec<Machine>,
    demand: f64,
}

/// The lazy row: the first pair may make at most this much.
const CAP: f64 = 20.0;

impl Shop {
    fn new(seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut draw = |most: i32| f64::from(rng.random_range(1..=most));
        let kinds = Vec::from_iter((0..3).map(|_| Machine {
            speeds: (0..4).map(|_| (draw(50), draw(23))).collect(),
            rows: vec![(0, 1.0)],
            limits: Vec::new(),
        }));
        Self {
            machines: (0..6).map(|machine| kinds[machine / 2].clone()).collect(),
            demand: 45.0 + draw(40),
        }
    }

    fn solver(&self) -> Solver<Machine> {
        let mut solver = Solver::new();
        solver.add_row(Row::equal_to(self.demand));
        (self.machines.iter()).for_each(|own| _ = solver.add_block("machine", own.clone()));
        solver
    }

    fn brute_force(&self, cap: f64) -> Option<f64> {
        let cost = |code: usize| {
            let chosen =
                Vec::from_iter((0..6).map(|i| self.machines[i].speeds[code >> (2 * i) & 3]));
            let made: f64 = chosen.iter().map(|own| own.1).sum();
            (made == self.demand && chosen[0].1 + chosen[1].1 <= cap)
                .then(|| chosen.iter().map(|own| own.0).sum())
        };
        (0..4096).filter_map(cost).reduce(f64::min)
    }
}

struct Cap;

impl Guide for Cap {
    fn separate(&mut self, point: &Point) -> Result<Vec<NewRow>, Error> {
        let made = point.blocks[0].values()[1] + point.blocks[1].values()[1];
        let row = NewRow::new(Row::at_most(CAP))
            .with_term(0, 1, 1.0)
            .with_term(1, 1, 1.0);
        Ok(Vec::from_iter((made > CAP + 0.01).then_some(row)))
    }
}

fn settings() -> Settings {
    Settings::default().with_threads(1)
}

#[test]
fn own_blocks_match_brute_force_with_twins_and_lazy_rows() {
    let mut capped = 0;
    for seed in 0..16 {
        let (shop, mut cap) = (Shop::new(seed), Cap);
        let mut search = Search::new().with_guide(&mut cap);
        if seed % 4 > 0 {
            search = search.with_twins(vec![0, 0, 1, 1, 2, 2]);
        }
        let searched = shop
            .solver()
            .search(&settings(), search, Run::new())
            .unwrap();
        let expected = shop.brute_force(CAP);
        let status = expected.map_or(Status::Infeasible, |_| Status::Optimal);
        assert_eq!(searched.status, status, "seed {seed}");
        let found = searched.best.map(|best| best.objective.round());
        assert_eq!(found, expected, "seed {seed}");
        capped += usize::from(expected != shop.brute_force(f64::INFINITY));
    }
    assert!(capped >= 4, "the lazy row seldom matters");
}

#[test]
fn the_solver_is_as_it_was_after_a_search() {
    let mut solver = Shop::new(1).solver();
    let before = solver.solve(&settings()).unwrap().objective.unwrap();
    let search = Search::new().with_twins(vec![0, 0, 1, 1, 2, 2]);
    let best = solver.search(&settings(), search, Run::new()).unwrap().best;
    assert!(best.unwrap().objective > before + 0.1);
    let after = solver.solve(&settings()).unwrap().objective.unwrap();
    assert!((after - before).abs() <= 1e-5 * before);
}

#[test]
fn a_full_pool_keeps_few_nodes_open_and_loses_no_solution() {
    let shop = Shop::new(3);
    let [few, many] = [1, 1000].map(|room| {
        let mut most = 0;
        let run = Run::new().with_observer(|event| {
            if let Event::Search(progress) = event {
                most = most.max(progress.open_nodes);
            }
        });
        let search = Search::new().with_max_open_nodes(room);
        let best = shop.solver().search(&settings(), search, run).unwrap().best;
        assert_eq!(
            best.map(|best| best.objective.round()),
            shop.brute_force(f64::INFINITY)
        );
        most
    });
    // A path of the tree splits each machine at most three times.
    assert!(few <= 2 + 6 * 3 && few < many, "{few} against {many}");
}

#[test]
fn an_interrupt_keeps_the_best_solution_and_a_valid_bound() {
    let (shop, flag) = (Shop::new(3), AtomicBool::new(false));
    let run = Run::new().with_interrupt(&flag).with_observer(|event| {
        if matches!(event, Event::Search(progress) if progress.objective.is_some()) {
            flag.store(true, Ordering::Relaxed);
        }
    });
    let searched = shop
        .solver()
        .search(&settings(), Search::new(), run)
        .unwrap();
    let optimum = shop.brute_force(f64::INFINITY).unwrap();
    assert_eq!(searched.status, Status::Interrupted);
    assert!(searched.bound.unwrap() <= optimum);
    assert!(searched.best.unwrap().objective >= optimum - 1e-9);
}

#[test]
fn a_guide_that_refuses_every_point_proves_nothing() {
    struct Refusal;
    impl Guide for Refusal {
        fn accept(&mut self, _: Candidate) -> Result<Option<Candidate>, Error> {
            Ok(None)
        }
    }
    let (shop, mut refusal) = (Shop::new(3), Refusal);
    let search = Search::new().with_guide(&mut refusal).with_max_nodes(100);
    let searched = shop
        .solver()
        .search(&settings(), search, Run::new())
        .unwrap();
    assert!(searched.best.is_none() && searched.status != Status::Infeasible);
    assert!(searched.bound.unwrap() <= shop.brute_force(f64::INFINITY).unwrap());
}

#[test]
fn options_out_of_range_are_refused() {
    for search in [
        Search::new().with_gap(f64::NAN),
        Search::new().with_objective_step(0.0, 0.0),
        Search::new().with_twins(vec![1, 0, 1, 1, 2, 2]),
        Search::new().with_twins(vec![0]),
        Search::new().with_copies(vec![vec![(6, 0)]]),
    ] {
        let refused = Shop::new(0)
            .solver()
            .search(&settings(), search, Run::new());
        assert!(matches!(refused, Err(Error::Invalid(_))));
    }
}
