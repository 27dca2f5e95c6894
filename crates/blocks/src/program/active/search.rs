//! One solve of the active-set method: its rounds, its reduced costs and its choice of variable.

use levelcut_core::Request;

use super::basis::{Basis, Role};
use super::frame::Work;
use crate::matrix::{larger, largest, narrow};
use crate::program::data::Data;
use crate::program::priced::Priced;

/// The search takes a reduced cost for zero below this share of its own terms, plus a share of the
/// terms behind the rows' duals: as a rule, and in a strict search. The result is checked anyway.
const STATIONARY: f64 = 1e-12;
const SHARE_OF_DUALS: f64 = 0.1;
const STRICT_SHARE_OF_DUALS: f64 = 1e-10;
/// On hard programs that share grows tenfold at a time, up to this.
const LEAST_STRICT: f64 = 1e-10;
/// Basic variables whose reduced costs exceed this share of their terms betray a poor factor.
const POOR_FACTOR: f64 = 1e-10;
/// A round that moves nothing ends the solve; one of the first few nearly always does.
const MOST_ROUNDS: usize = 12;
/// Once so many rays have fallen, the search for more and for a good point ends.
const MOST_RAYS: usize = 8;
/// Beyond so many free variables their dense factor costs more than an interior-point solve.
const MOST_FREE: usize = 400;
/// The most variables and entries of the factor, summed over the steps of a solve: about a second.
const MOST_WORK: usize = 300_000_000;

/// Why a search ended without a proven result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::program) enum Failure {
    /// It found no feasible point, which proves nothing.
    NoPoint,
    /// The program suits the general solvers better.
    TooLarge,
    Trouble,
    Stopped,
}

/// The variables that may be worth releasing, so that a choice need not look at all of them.
pub(super) struct Shortlist {
    variables: Vec<u32>,
    is_listed: Vec<bool>,
    /// Whether all variables count as listed.
    has_all: bool,
}

impl Shortlist {
    #[inline]
    pub(super) fn add(&mut self, variable: usize) {
        if !self.has_all && !std::mem::replace(&mut self.is_listed[variable], true) {
            self.variables.push(narrow(variable));
        }
    }
}

/// Vectors that every step fills anew.
#[derive(Default)]
pub(super) struct Scratch {
    /// The rates of the free variables.
    pub(super) free: Vec<f64>,
    /// `(variable, rate)` of those that drive a direction.
    pub(super) driving: Vec<(usize, f64)>,
    /// `(variable, rate)` of all that move.
    pub(super) moving: Vec<(usize, f64)>,
    /// The change of the gradient along the direction, for the columns.
    pub(super) bend: Vec<f64>,
    pub(super) duals: Vec<f64>,
    /// `(variable, rate)` of those that may end the step.
    pub(super) near: Vec<(usize, f64)>,
    pub(super) work: Work,
}

pub(super) struct Search<'a> {
    pub(super) basis: &'a mut Basis,
    pub(super) data: &'a Data,
    pub(super) priced: &'a Priced,
    pub(super) request: &'a Request<'a>,
    /// Whether the objective is the sum of the infeasibilities for now.
    pub(super) is_repairing: bool,
    /// The factor of the Hessian in the present objective.
    pub(super) weight: f64,
    pub(super) gradient: Vec<f64>,
    /// The sizes of the terms of `gradient`.
    pub(super) terms: Vec<f64>,
    /// The size of the terms behind the rows' duals.
    pub(super) dual_size: f64,
    pub(super) reduced: Vec<f64>,
    /// Harris's devex estimates of the squared edge lengths; infinite for a ray's variable.
    pub(super) lengths: Vec<f64>,
    pub(super) shortlist: Shortlist,
    strictness: f64,
    pub(super) share_of_duals: f64,
    /// Grows with the rounds, where rounding error keeps undoing feasibility.
    lenience: f64,
    /// Whether the last free variable may lack curvature of its own.
    pub(super) is_last_doubtful: bool,
    /// Whether the free variables are at their best.
    pub(super) is_stationary: bool,
    /// Whether a direction was passed over that was neither flat nor a sound ray.
    pub(super) has_doubt: bool,
    pub(super) has_moved: bool,
    /// Steps in a row that gained nothing.
    pub(super) stalls: usize,
    steps_left: usize,
    work: usize,
    pub(super) rays: Vec<Vec<f64>>,
    /// Nearly flat rays of a quadratic program in the latest round, each with its variable.
    pub(super) overlooked: Vec<(usize, Vec<f64>)>,
    pub(super) noise: Option<Vec<f64>>,
    pub(super) scratch: Scratch,
}

impl<'a> Search<'a> {
    pub(super) fn new(
        basis: &'a mut Basis,
        data: &'a Data,
        priced: &'a Priced,
        request: &'a Request<'a>,
        is_strict: bool,
    ) -> Self {
        let size = basis.x.len();
        Self {
            basis,
            data,
            priced,
            request,
            is_repairing: false,
            weight: 0.0,
            gradient: vec![0.0; size],
            terms: vec![0.0; size],
            dual_size: 0.0,
            reduced: vec![0.0; size],
            lengths: vec![1.0; size],
            shortlist: Shortlist {
                variables: Vec::new(),
                is_listed: vec![false; size],
                has_all: true,
            },
            strictness: STATIONARY,
            share_of_duals: if is_strict {
                STRICT_SHARE_OF_DUALS
            } else {
                SHARE_OF_DUALS
            },
            lenience: 1.0,
            is_last_doubtful: false,
            is_stationary: false,
            has_doubt: false,
            has_moved: false,
            stalls: 0,
            steps_left: 1000 + 20 * size,
            work: 0,
            rays: Vec::new(),
            overlooked: Vec::new(),
            noise: None,
            scratch: Scratch::default(),
        }
    }

    /// Ends at a feasible point, which is optimal unless there are `rays`. Optimality is only
    /// ever read off values and reduced costs that were computed afresh.
    pub(super) fn run(&mut self) -> Result<(), Failure> {
        for round in 0..MOST_ROUNDS {
            if round >= 4 {
                self.relax();
                self.lenience *= 2.0;
            }
            self.make_feasible()?;
            if !self.rays.is_empty() {
                return Ok(());
            }
            self.overlooked.clear();
            self.load_objective();
            self.descend()?;
            if self.basis.is_widened {
                self.basis.load_limits(self.data);
            }
            if !self.basis.is_settled {
                continue;
            }
            if !self.rays.is_empty() || (!self.has_doubt && self.are_duals_accurate()) {
                return Ok(());
            }
            if self.basis.frame.factor.is_fresh() && self.basis.free.is_empty() {
                break;
            }
            self.basis.park_free();
            self.basis.refactor();
            self.basis.is_settled = false;
        }
        Err(Failure::Trouble)
    }

    fn make_feasible(&mut self) -> Result<(), Failure> {
        for attempt in 0..MOST_ROUNDS {
            if self.basis.is_settled {
                return Ok(());
            }
            self.has_moved = true;
            if attempt > 0 {
                self.basis.refactor();
            }
            self.basis.settle(self.lenience);
            if !self.basis.is_settled {
                self.basis.park_free();
                self.load_infeasibility();
                let steps = self.steps_left;
                self.descend()?;
                if self.basis.is_widened {
                    self.basis.load_limits(self.data);
                } else if steps == self.steps_left && attempt > 0 {
                    break;
                }
            }
        }
        // What is left may be rounding error, which the program's own measure tells.
        self.basis.settle(self.lenience);
        let values = self.basis.values(self.data.columns());
        self.basis.is_settled = self.data.tidy(values).is_some();
        (self.basis.is_settled.then_some(())).ok_or(Failure::NoPoint)
    }

    fn relax(&mut self) {
        self.strictness = (10.0 * self.strictness).min(LEAST_STRICT);
    }

    /// Steps until no variable promises a gain.
    fn descend(&mut self) -> Result<(), Failure> {
        let patience = 30 + self.basis.frame.basic.len() / 8;
        (self.has_doubt, self.is_last_doubtful, self.stalls) = (false, false, 0);
        while self.is_repairing || self.rays.len() < MOST_RAYS {
            if self.is_stationary && !self.is_last_doubtful {
                match self.most_promising() {
                    Some(variable) => self.release(variable),
                    None => break,
                }
            }
            self.work += self.basis.x.len() + self.basis.frame.factor.work();
            if self.basis.free.len() > MOST_FREE || self.work > MOST_WORK {
                return Err(Failure::TooLarge);
            }
            self.steps_left = self.steps_left.checked_sub(1).ok_or(Failure::Trouble)?;
            if self.steps_left.is_multiple_of(256) && self.request.stop.is_due() {
                return Err(Failure::Stopped);
            }
            self.step();
            if self.basis.frame.is_worn() {
                self.refactor();
            }
            if self.stalls > 0 && self.stalls.is_multiple_of(patience) {
                self.basis.widen();
                if self.stalls > 2 * patience {
                    self.relax();
                }
            }
        }
        Ok(())
    }

    pub(super) fn refactor(&mut self) {
        self.basis.refactor();
        self.is_last_doubtful &= !self.basis.free.is_empty();
        self.is_stationary |= self.basis.free.is_empty();
        self.reprice();
    }

    fn load_infeasibility(&mut self) {
        (self.is_repairing, self.weight, self.is_stationary) = (true, 0.0, true);
        self.terms.fill(1.0);
        self.gradient.fill(0.0);
        self.update_infeasibility();
        self.reprice();
    }

    /// Whether the gradient of the sum of infeasibilities has changed.
    pub(super) fn update_infeasibility(&mut self) -> bool {
        let mut has_changed = false;
        for &variable in &self.basis.frame.basic {
            let side = self.basis.side(variable as usize);
            has_changed |= std::mem::replace(&mut self.gradient[variable as usize], side) != side;
        }
        has_changed
    }

    fn load_objective(&mut self) {
        let (basis, hessian) = (&mut *self.basis, &self.data.hessian);
        let n = self.data.columns();
        if std::mem::take(&mut self.is_repairing) {
            self.lengths.fill(1.0);
        }
        self.weight = if hessian.is_zero() {
            0.0
        } else {
            self.priced.weight
        };
        if basis.weight != self.weight {
            basis.park_free();
            basis.weight = self.weight;
        }
        self.gradient[..n].copy_from_slice(&self.priced.cost);
        self.terms[..n].copy_from_slice(&self.priced.terms);
        self.gradient[n..].fill(0.0);
        self.terms[n..].fill(0.0);
        for j in (0..hessian.rows()).filter(|&j| self.weight * basis.x[j] != 0.0) {
            let multiple = self.weight * basis.x[j] * basis.units[j];
            for (other, value) in hessian.row(j) {
                self.gradient[other] += multiple * value;
                self.terms[other] += (multiple * value).abs();
            }
        }
        for (j, unit) in basis.units[..n].iter().enumerate() {
            self.gradient[j] *= unit;
            self.terms[j] *= unit;
        }
        self.reprice();
        let mut free = self.basis.free.iter();
        self.is_stationary = free.all(|&j| self.reduced[j].abs() <= self.tolerance(j));
    }

    /// Computes the reduced costs from the gradient.
    pub(super) fn reprice(&mut self) {
        let (basis, n) = (&*self.basis, self.data.columns());
        let (reduced, duals) = self.reduced.split_at_mut(n);
        (basis.frame).duals(&self.gradient, &mut self.scratch.work, duals);
        let moving = (basis.roles.iter().zip(&self.terms[..n]))
            .filter(|e| matches!(e.0, Role::Basic | Role::Free));
        let size = if self.is_repairing { 1.0 } else { 0.0 };
        self.dual_size = moving.fold(larger(size, largest(duals)), |most, e| larger(most, *e.1));
        reduced.copy_from_slice(&self.gradient[..n]);
        basis.frame.subtract_rows(duals, reduced);
        for (dual, gradient) in duals.iter_mut().zip(&self.gradient[n..]) {
            *dual = gradient - *dual;
        }
        self.shortlist.has_all = true;
    }

    fn tolerance(&self, j: usize) -> f64 {
        self.strictness * (self.terms[j] + self.share_of_duals * self.dual_size)
    }

    fn are_duals_accurate(&self) -> bool {
        let mut basic = self.basis.frame.basic.iter();
        basic.all(|&j| self.reduced[j as usize].abs() <= POOR_FACTOR * self.dual_size)
            && self.reduced.iter().all(|value| value.is_finite())
    }

    /// The held variable whose edge falls most steeply.
    fn most_promising(&mut self) -> Option<usize> {
        // Whether each role may rise and fall, in the order of `Role`: a table spares a branch.
        const MOVES: [(f64, f64); 6] = [(0., 0.), (0., 0.), (1., 0.), (0., 1.), (1., 1.), (0., 0.)];
        const _: () = assert!(Role::AtLower as usize == 2 && Role::Fixed as usize == 5);
        let floor = self.share_of_duals * self.strictness * self.dual_size;
        let gain = |role: Role, slope: f64| {
            let (rises, falls) = MOVES[role as usize];
            larger(-slope * rises, slope * falls)
        };
        let (roles, list) = (&self.basis.roles, &mut self.shortlist);
        let mut kept = 0;
        if std::mem::take(&mut list.has_all) {
            list.variables.resize(roles.len(), 0);
            let all = roles.iter().zip(&self.reduced).zip(&mut list.is_listed);
            for (j, ((&role, &slope), is_listed)) in (0..).zip(all) {
                (list.variables[kept], *is_listed) = (j, gain(role, slope) > floor);
                kept += usize::from(*is_listed);
            }
        } else {
            for at in 0..list.variables.len() {
                let j = list.variables[at] as usize;
                list.is_listed[j] = gain(roles[j], self.reduced[j]) > floor;
                list.variables[kept] = list.variables[at];
                kept += usize::from(list.is_listed[j]);
            }
        }
        list.variables.truncate(kept);
        let (mut best, mut steepest) = (None, 0.0);
        for j in self.shortlist.variables.iter().map(|&j| j as usize) {
            let gain = self.reduced[j].abs();
            if gain * gain > steepest * self.lengths[j] && gain > self.tolerance(j) {
                (best, steepest) = (Some(j), gain * gain / self.lengths[j]);
            }
        }
        best
    }
}
