//! A safe handle on one HiGHS instance. Every call into the C library stands in this file.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::{self, NonNull};
use std::sync::{Arc, Mutex, PoisonError};

use highs_sys as sys;
use levelcut_core::Stop;

use crate::detached;
use crate::matrix::Matrix;

/// A MIP with fewer entries looks up often enough to hear of a stop.
const DETACHED_ENTRIES: usize = 2_000;

const CALLBACKS: [c_int; 4] = [
    sys::kHighsCallbackSimplexInterrupt,
    sys::kHighsCallbackIpmInterrupt,
    sys::kHighsCallbackMipInterrupt,
    sys::kHighsCallbackMipImprovingSolution,
];

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Optimal,
    Infeasible,
    Unbounded,
    UnboundedOrInfeasible,
    Stopped,
    Trouble,
}

/// What branch and bound has found, unchecked.
#[derive(Clone, Debug)]
pub(crate) struct Found {
    pub(crate) ending: Ending,
    pub(crate) x: Option<Vec<f64>>,
    /// −∞ if there is none.
    pub(crate) bound: f64,
}

/// What the callback of a run works with.
struct Watch<'a> {
    stop: &'a Stop<'a>,
    /// Where a search leaves its best point and bound, in case it is left behind.
    so_far: Option<(&'a Mutex<Found>, usize)>,
    most_pivots: i64,
}

/// The value of an option.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Setting {
    Flag(bool),
    Integer(i32),
    Number(f64),
    Text(&'static CStr),
}

/// Minimise `cost · x` within limits on `x` and on `rows · x`.
pub(crate) struct Model<'a> {
    pub(crate) cost: &'a [f64],
    pub(crate) lower: &'a [f64],
    pub(crate) upper: &'a [f64],
    /// The integer columns.
    pub(crate) integers: &'a [usize],
    pub(crate) rows: &'a Matrix,
    pub(crate) row_lower: &'a [f64],
    pub(crate) row_upper: &'a [f64],
}

/// A silent, single-threaded instance that holds one model, whose size never changes.
pub(crate) struct Highs {
    instance: NonNull<c_void>,
    columns: usize,
    rows: usize,
    entries: usize,
    /// Branch and bound stops once it has made so many simplex iterations.
    pub(crate) most_pivots: i64,
}

// SAFETY: an instance owns all its data. Its only tie to a thread is HiGHS's thread-local task
// scheduler, which each run looks up anew and which has no workers at `threads = 1`.
unsafe impl Send for Highs {}

impl Highs {
    /// `None` if HiGHS refuses the model.
    pub(crate) fn new(model: &Model<'_>) -> Option<Self> {
        let (columns, rows) = (model.cost.len(), model.rows.rows());
        assert!(model.lower.len() == columns && model.upper.len() == columns);
        assert!(model.row_lower.len() == rows && model.row_upper.len() == rows);
        assert!(
            model
                .rows
                .index
                .iter()
                .all(|&column| (column as usize) < columns)
        );
        // SAFETY: no preconditions.
        let instance = NonNull::new(unsafe { sys::Highs_create() })?;
        let mut highs = Self {
            instance,
            columns,
            rows,
            entries: model.rows.value.len(),
            most_pivots: i64::MAX,
        };
        highs.set(c"output_flag", Setting::Flag(false));
        highs.set(c"threads", Setting::Integer(1));
        highs.set(c"small_matrix_value", Setting::Number(1e-12));
        highs.set(c"large_matrix_value", Setting::Number(f64::INFINITY));
        let mut kinds = vec![sys::VAR_TYPE_CONTINUOUS; columns];
        for &column in model.integers {
            kinds[column] = sys::VAR_TYPE_INTEGER;
        }
        let count = |count: usize| c_int::try_from(count).ok();
        // SAFETY: the lengths are checked above, and HiGHS copies the arrays. No start or index
        // exceeds a count that fits `c_int`, so their `u32`s read as the same numbers.
        let status = unsafe {
            sys::Highs_passMip(
                highs.raw(),
                count(columns)?,
                count(rows)?,
                count(model.rows.value.len())?,
                sys::MATRIX_FORMAT_ROW_WISE,
                sys::OBJECTIVE_SENSE_MINIMIZE,
                0.0,
                model.cost.as_ptr(),
                model.lower.as_ptr(),
                model.upper.as_ptr(),
                model.row_lower.as_ptr(),
                model.row_upper.as_ptr(),
                model.rows.start.as_ptr().cast(),
                model.rows.index.as_ptr().cast(),
                model.rows.value.as_ptr(),
                if model.integers.is_empty() {
                    ptr::null()
                } else {
                    kinds.as_ptr()
                },
            )
        };
        (status != sys::STATUS_ERROR).then_some(highs)
    }

    fn raw(&self) -> *mut c_void {
        self.instance.as_ptr()
    }

    /// Sets an option. Names and values are the program's own, so a refusal is a bug.
    pub(crate) fn set(&mut self, option: &CStr, setting: Setting) {
        let (raw, name) = (self.raw(), option.as_ptr());
        // SAFETY: the instance is live and the strings end in a zero.
        let status = unsafe {
            match setting {
                Setting::Flag(value) => sys::Highs_setBoolOptionValue(raw, name, value.into()),
                Setting::Integer(value) => sys::Highs_setIntOptionValue(raw, name, value),
                Setting::Number(value) => sys::Highs_setDoubleOptionValue(raw, name, value),
                Setting::Text(value) => sys::Highs_setStringOptionValue(raw, name, value.as_ptr()),
            }
        };
        assert_ne!(
            status,
            sys::STATUS_ERROR,
            "HiGHS refused {option:?} = {setting:?}"
        );
    }

    /// Gives the listed columns new costs, and keeps the basis.
    pub(crate) fn change_costs(&mut self, columns: &[c_int], costs: &[f64]) -> bool {
        assert!(columns.len() == costs.len() && columns.len() <= self.columns);
        // SAFETY: both arrays have the stated length; HiGHS checks the indices.
        columns.is_empty()
            || unsafe {
                sys::Highs_changeColsCostBySet(
                    self.raw(),
                    columns.len() as c_int,
                    columns.as_ptr(),
                    costs.as_ptr(),
                )
            } != sys::STATUS_ERROR
    }

    /// Offers a feasible point as the next MIP solve's first incumbent.
    pub(crate) fn suggest(&mut self, values: &[f64]) {
        assert_eq!(values.len(), self.columns);
        // SAFETY: there is one value for each column, and the other arrays are optional.
        unsafe {
            sys::Highs_setSolution(
                self.raw(),
                values.as_ptr(),
                ptr::null(),
                ptr::null(),
                ptr::null(),
            )
        };
    }

    /// Solves from the present basis, until the end or until `stop` is due.
    pub(crate) fn run(&mut self, stop: &Stop<'_>) -> Ending {
        self.run_watched(&Watch {
            stop,
            so_far: None,
            most_pivots: self.most_pivots,
        })
    }

    /// Branch and bound. The instance comes back unless it had to be left behind.
    pub(crate) fn search(mut self, stop: &Stop<'_>) -> (Option<Self>, Found) {
        if self.entries < DETACHED_ENTRIES {
            let ending = self.run(stop);
            let found = self.found(ending);
            return (Some(self), found);
        }
        let so_far = Arc::new(Mutex::new(Found {
            ending: Ending::Stopped,
            x: None,
            bound: f64::NEG_INFINITY,
        }));
        let (shared, time_left) = (Arc::clone(&so_far), stop.time_left());
        let ended = detached::run(stop, move |is_due| {
            let ending = self.run_watched(&Watch {
                stop: &Stop::after(time_left, Some(&is_due)),
                so_far: Some((&shared, self.columns)),
                most_pivots: self.most_pivots,
            });
            let found = self.found(ending);
            (Some(self), found)
        });
        ended.unwrap_or_else(|| {
            (
                None,
                so_far
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner)
                    .clone(),
            )
        })
    }

    fn found(&self, ending: Ending) -> Found {
        Found {
            ending,
            x: self.solution().map(|solution| solution.0),
            bound: self.dual_bound().unwrap_or(f64::NEG_INFINITY),
        }
    }

    fn run_watched(&mut self, watch: &Watch<'_>) -> Ending {
        // Presolve reads the time limit but calls no callback.
        let seconds = (watch.stop)
            .time_left()
            .map_or(f64::INFINITY, |left| left.as_secs_f64());
        self.set(c"time_limit", Setting::Number(seconds));
        let raw = self.raw();
        // SAFETY: the instance is live. The callback fires only within `Highs_run`, on this
        // thread, while `watch` is borrowed, and it is removed before the borrow ends.
        let status = unsafe {
            if seconds.is_finite() {
                sys::Highs_zeroAllClocks(raw);
            }
            sys::Highs_setCallback(raw, Some(interrupt), ptr::from_ref(watch).cast_mut().cast());
            (CALLBACKS.iter()).for_each(|&kind| _ = sys::Highs_startCallback(raw, kind));
            let code = sys::Highs_run(raw);
            (CALLBACKS.iter()).for_each(|&kind| _ = sys::Highs_stopCallback(raw, kind));
            if code == sys::STATUS_ERROR {
                return Ending::Trouble;
            }
            sys::Highs_getModelStatus(raw)
        };
        match status {
            sys::MODEL_STATUS_OPTIMAL => Ending::Optimal,
            sys::MODEL_STATUS_INFEASIBLE => Ending::Infeasible,
            sys::MODEL_STATUS_UNBOUNDED => Ending::Unbounded,
            sys::MODEL_STATUS_UNBOUNDED_OR_INFEASIBLE => Ending::UnboundedOrInfeasible,
            sys::MODEL_STATUS_REACHED_TIME_LIMIT | sys::MODEL_STATUS_REACHED_INTERRUPT => {
                Ending::Stopped
            }
            _ => Ending::Trouble,
        }
    }

    /// The columns' values and the rows' duals, if the last run left a point, feasible or not.
    pub(crate) fn solution(&self) -> Option<(Vec<f64>, Vec<f64>)> {
        let mut status = sys::SOLUTION_STATUS_NONE;
        let mut values = vec![0.0; self.columns];
        let mut duals = vec![0.0; self.rows];
        // SAFETY: HiGHS writes at most one value for each column and one dual for each row.
        unsafe {
            sys::Highs_getIntInfoValue(
                self.raw(),
                c"primal_solution_status".as_ptr(),
                &raw mut status,
            );
            if status == sys::SOLUTION_STATUS_NONE {
                return None;
            }
            sys::Highs_getSolution(
                self.raw(),
                values.as_mut_ptr(),
                ptr::null_mut(),
                ptr::null_mut(),
                duals.as_mut_ptr(),
            );
        }
        values
            .iter()
            .chain(&duals)
            .all(|value| value.is_finite())
            .then_some((values, duals))
    }

    /// The basic columns, and then rows; none if the last run left no basis.
    pub(crate) fn basis(&self) -> Vec<usize> {
        let mut validity = 0;
        let mut statuses = vec![0; self.columns + self.rows];
        let (of_columns, of_rows) = statuses.split_at_mut(self.columns);
        // SAFETY: HiGHS writes one number, and then one status for each column and for each row.
        unsafe {
            sys::Highs_getIntInfoValue(self.raw(), c"basis_validity".as_ptr(), &raw mut validity);
            if validity != sys::kHighsBasisValidityValid {
                return Vec::new();
            }
            sys::Highs_getBasis(self.raw(), of_columns.as_mut_ptr(), of_rows.as_mut_ptr());
        }
        let variables = 0..statuses.len();
        (variables.filter(|&variable| statuses[variable] == sys::kHighsBasisStatusBasic)).collect()
    }

    /// The simplex iterations and the nodes of the last run.
    pub(crate) fn effort(&self) -> (usize, usize) {
        let (mut pivots, mut nodes) = (0, 0);
        // SAFETY: each call writes one number.
        unsafe {
            sys::Highs_getIntInfoValue(
                self.raw(),
                c"simplex_iteration_count".as_ptr(),
                &raw mut pivots,
            );
            sys::Highs_getInt64InfoValue(self.raw(), c"mip_node_count".as_ptr(), &raw mut nodes);
        }
        (
            pivots.try_into().unwrap_or(0),
            nodes.try_into().unwrap_or(0),
        )
    }

    /// The lower bound that the last MIP run proved.
    fn dual_bound(&self) -> Option<f64> {
        let mut bound = f64::NAN;
        // SAFETY: HiGHS writes one number.
        let status = unsafe {
            sys::Highs_getDoubleInfoValue(self.raw(), c"mip_dual_bound".as_ptr(), &raw mut bound)
        };
        (status == sys::STATUS_OK && bound.is_finite()).then_some(bound)
    }

    /// The direction in which the last run found an LP unbounded; unchecked.
    pub(crate) fn ray(&mut self) -> Option<Vec<f64>> {
        // Without rows HiGHS leaves its answer uninitialised.
        if self.rows == 0 {
            return None;
        }
        let mut found = 0;
        let mut ray = vec![0.0; self.columns];
        // SAFETY: HiGHS writes one flag, and one value for each column if given room for them.
        let status = unsafe {
            // Asked for the values of a ray that it lacks, HiGHS would start a run of its own.
            sys::Highs_getPrimalRay(self.raw(), &raw mut found, ptr::null_mut());
            if found == 0 {
                return None;
            }
            sys::Highs_getPrimalRay(self.raw(), &raw mut found, ray.as_mut_ptr())
        };
        (status != sys::STATUS_ERROR && found != 0).then_some(ray)
    }
}

impl Drop for Highs {
    fn drop(&mut self) {
        // SAFETY: the instance is live, and nothing uses it afterwards.
        unsafe { sys::Highs_destroy(self.raw()) }
    }
}

/// # Safety
///
/// `watch` points to a live [`Watch`], `state` is null or HiGHS's report for this `kind` of call, and
/// `reply` is null or writable.
unsafe extern "C" fn interrupt(
    kind: c_int,
    _message: *const c_char,
    state: *const sys::HighsCallbackDataOut,
    reply: *mut sys::HighsCallbackDataIn,
    watch: *mut c_void,
) {
    // SAFETY: by this function's contract, which `Highs::run_watched` keeps. The report of a better
    // solution holds as many values as it says.
    unsafe {
        let watch = &*watch.cast::<Watch<'_>>();
        let has_point = kind == sys::kHighsCallbackMipImprovingSolution;
        if let (Some((so_far, columns)), Some(state)) = (watch.so_far, state.as_ref())
            && (has_point || kind == sys::kHighsCallbackMipInterrupt)
        {
            let mut so_far = so_far.lock().unwrap_or_else(PoisonError::into_inner);
            if state.mip_dual_bound.is_finite() {
                so_far.bound = state.mip_dual_bound;
            }
            if has_point
                && !state.mip_solution.is_null()
                && state.mip_solution_size as usize == columns
            {
                so_far.x = Some(std::slice::from_raw_parts(state.mip_solution, columns).to_vec());
            }
        }
        if !reply.is_null() && !has_point {
            let is_spent = kind == sys::kHighsCallbackMipInterrupt
                && (state.as_ref())
                    .is_some_and(|own| own.mip_total_lp_iterations > watch.most_pivots);
            (*reply).user_interrupt = (is_spent || watch.stop.is_due()).into();
        }
    }
}
