//! A safe handle on one HiGHS instance. Every call into the C library stands in this file.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::{self, NonNull};

use highs_sys as sys;
use levelcut_core::Stop;

use crate::matrix::Matrix;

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
        // Presolve reads the time limit but calls no callback.
        let seconds = stop
            .time_left()
            .map_or(f64::INFINITY, |left| left.as_secs_f64());
        self.set(c"time_limit", Setting::Number(seconds));
        let raw = self.raw();
        // SAFETY: the instance is live. The callback fires only within `Highs_run`, on this
        // thread, while `stop` is borrowed, and it is removed before the borrow ends.
        let status = unsafe {
            if seconds.is_finite() {
                sys::Highs_zeroAllClocks(raw);
            }
            sys::Highs_setCallback(raw, Some(interrupt), ptr::from_ref(stop).cast_mut().cast());
            sys::Highs_startCallback(raw, sys::kHighsCallbackSimplexInterrupt);
            sys::Highs_startCallback(raw, sys::kHighsCallbackIpmInterrupt);
            sys::Highs_startCallback(raw, sys::kHighsCallbackMipInterrupt);
            sys::Highs_run(raw);
            sys::Highs_stopCallback(raw, sys::kHighsCallbackSimplexInterrupt);
            sys::Highs_stopCallback(raw, sys::kHighsCallbackIpmInterrupt);
            sys::Highs_stopCallback(raw, sys::kHighsCallbackMipInterrupt);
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

    /// The lower bound that the last MIP run proved.
    pub(crate) fn dual_bound(&self) -> Option<f64> {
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
/// `stop` points to a live [`Stop`], and `reply` is null or writable.
unsafe extern "C" fn interrupt(
    _kind: c_int,
    _message: *const c_char,
    _state: *const sys::HighsCallbackDataOut,
    reply: *mut sys::HighsCallbackDataIn,
    stop: *mut c_void,
) {
    // SAFETY: by this function's contract, which `Highs::run` keeps.
    unsafe {
        if !reply.is_null() {
            (*reply).user_interrupt = (*stop.cast::<Stop<'_>>()).is_due().into();
        }
    }
}
