"""levelcut as a CVXPY solver for linear and quadratic programs: `problem.solve(solver=Levelcut())`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from cvxpy import settings
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver

from ._arrays import Floats
from ._model import Model, ModelResult
from ._solving import Progress

__all__ = ["Levelcut"]

_STATUS = {
    "optimal": settings.OPTIMAL,
    "infeasible": settings.INFEASIBLE,
    "unbounded": settings.UNBOUNDED,
    "time_limit": settings.USER_LIMIT,
    "iteration_limit": settings.USER_LIMIT,
    "interrupted": settings.USER_LIMIT,
}


class Levelcut(QpSolver):  # type: ignore[misc]
    """Detects the blocks of the model that CVXPY makes.

    Further keywords of `problem.solve` are the options of every solve, and `decompose` as in
    `Model.solve`. `problem.solver_stats.extra_stats` holds levelcut's own result.
    """

    MIP_CAPABLE = False
    BOUNDED_VARIABLES = True

    def name(self) -> str:
        return "LEVELCUT"

    def import_solver(self) -> None:
        """Importing this module has done it."""

    def cite(self, data: dict[str, Any]) -> str:
        return "@misc{levelcut, title = {levelcut: parallel decomposition for convex programs}}"

    def apply(self, problem: Any) -> tuple[dict[str, Any], Any]:
        """CVXPY's data with the objective's constant, so that the gap is relative to the true value."""
        data, inverse_data = super().apply(problem)
        data[settings.OFFSET] = inverse_data[settings.OFFSET]
        return data, inverse_data

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> tuple[ModelResult, Floats | None]:
        """levelcut's result, and CVXPY's duals of the equations and then the inequalities.

        The duals of an infeasible problem are its Farkas multipliers.
        """
        options = {"callback": _print} | solver_opts if verbose else dict(solver_opts)
        options.pop("use_quad_obj", None)
        matrix = sp.csr_array(sp.vstack([data[settings.A], data[settings.F]]))
        matrix.eliminate_zeros()
        row_upper = np.concatenate([data[settings.B], data[settings.G]])
        row_lower = np.concatenate([data[settings.B], np.full(data["n_ineq"], -np.inf)])

        # CVXPY writes `x >= 0` as rows. As limits they cost the blocks nothing.
        is_single = np.diff(matrix.indptr) == 1
        single, kept = np.flatnonzero(is_single), np.flatnonzero(~is_single)
        columns, entries = matrix.indices[matrix.indptr[single]], matrix.data[matrix.indptr[single]]
        ends = np.sort([row_lower[single] / entries, row_upper[single] / entries], axis=0)
        lower = _Side.tightest(1, data[settings.LOWER_BOUNDS], data["n_var"], columns, ends[0])
        upper = _Side.tightest(-1, data[settings.UPPER_BOUNDS], data["n_var"], columns, ends[1])
        # Rounding in the division must not make limits cross that meet, as with 3x >= 0.3 and x <= 0.1.
        meet = (lower.limits > upper.limits) & np.isclose(lower.limits, upper.limits, rtol=1e-14, atol=0)
        upper.limits[meet] = lower.limits[meet]

        cost, hessian = data[settings.Q], data[settings.P]
        model = Model(
            cost,
            matrix[kept],
            row_lower[kept],
            row_upper[kept],
            lower=lower.limits,
            upper=upper.limits,
            hessian=hessian,
            constant=data.get(settings.OFFSET, 0.0),
        )
        result = model.solve(all_duals=True, **options)
        duals = np.zeros(len(row_upper))
        crossed = np.flatnonzero(lower.limits > upper.limits)
        if result.status == "infeasible" and len(crossed) > 0:
            # The two limits of one column are the whole conflict: their sum says 0 >= lower - upper.
            on_lower = np.zeros(len(cost))
            on_lower[crossed[0]] = 1.0
            on_upper = -on_lower
        elif result.certificate is not None and "farkas" in result.certificate:
            # Farkas multipliers are duals of the same rows under a zero objective.
            duals[kept] = result.certificate["farkas"]
            on_lower = on_upper = -(matrix.T @ duals)
        elif result.status != "infeasible" and result.x is not None and not np.isnan(result.duals).any():
            duals[kept] = result.duals
            on_lower = on_upper = cost + hessian @ result.x - matrix.T @ duals
        else:
            return result, None
        for side, reduced_costs in ((lower, on_lower), (upper, on_upper)):
            rows = side.setters[side.sign * reduced_costs[columns[side.setters]] > 0]
            duals[single[rows]] = reduced_costs[columns[rows]] / entries[rows]
        return result, -duals

    def invert(self, solution: tuple[ModelResult, Floats | None], inverse_data: Any) -> Solution:
        result, duals = solution
        stats = {
            settings.SOLVE_TIME: result.seconds,
            settings.NUM_ITERS: result.iterations,
            settings.EXTRA_STATS: result,
        }
        if result.status == "numerical_trouble":
            cause = result.trouble or "rounding error blocks further progress"
            raise SolverError(f"Solver '{self.name()}' met numerical trouble: {cause}")
        status = _STATUS.get(result.status, settings.SOLVER_ERROR)
        by_constraint = {}
        if duals is not None:
            constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
            by_constraint = utilities.get_dual_values(duals, utilities.extract_dual_value, constraints)
        if status == settings.INFEASIBLE:
            return failure_solution(status, stats, by_constraint)
        if status not in settings.SOLUTION_PRESENT:
            return failure_solution(status, stats)
        if result.x is None:
            return failure_solution(settings.SOLVER_ERROR, stats)
        return Solution(status, result.objective, {inverse_data[self.VAR_ID]: result.x}, by_constraint, stats)


@dataclass(frozen=True)
class _Side:
    """The lower (sign 1) or upper (sign -1) limits of all columns."""

    sign: int
    limits: Floats
    setters: np.ndarray[Any, np.dtype[np.intp]]
    """The one-entry rows that set a limit, and so take its dual: at most one for each column."""

    @classmethod
    def tightest(cls, sign: int, own: Floats | None, count: int, columns: Any, ends: Floats) -> _Side:
        limits = np.full(count, -np.inf) if own is None else sign * np.array(own, float)
        np.maximum.at(limits, columns, sign * ends)
        tight = np.flatnonzero(np.isfinite(ends) & (sign * ends == limits[columns]))
        _, first = np.unique(columns[tight], return_index=True)
        return cls(sign, sign * limits, tight[first])


def _print(progress: Progress) -> None:
    print(f"iteration {progress.iteration}: gap {progress.gap}, violation {progress.violation}")
