"""levelcut as a CVXPY solver for continuous programs: `problem.solve(solver=Levelcut())`."""

from __future__ import annotations

import sys
import time
import warnings
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import scipy.sparse as sp
from cvxpy import settings
from cvxpy.constraints import SOC, ExpCone, PowCone3D
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import defines, utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

from ._arrays import Floats, triplets, vector
from ._factor_model import Quadratic, solve_as_portfolio
from ._model import Model, ModelResult, OneBlockWarning
from ._native import solve_conic
from ._solving import Options, Progress, complete

__all__ = ["Levelcut", "register"]

_STATUS = {
    "optimal": settings.OPTIMAL,
    "infeasible": settings.INFEASIBLE,
    "unbounded": settings.UNBOUNDED,
    "time_limit": settings.USER_LIMIT,
    "iteration_limit": settings.USER_LIMIT,
    "interrupted": settings.USER_LIMIT,
}


class Levelcut(ConicSolver):  # type: ignore[misc]
    """Detects the blocks of the model that CVXPY makes, or a factor model of a portfolio in it.

    Further keywords of `problem.solve` are the options of every solve, and `decompose` as in
    `Model.solve`. `problem.solver_stats.extra_stats` holds levelcut's own result.
    """

    MIP_CAPABLE = False
    BOUNDED_VARIABLES = True
    SUPPORTED_CONSTRAINTS: ClassVar = [*ConicSolver.SUPPORTED_CONSTRAINTS, SOC, ExpCone, PowCone3D]
    EXP_CONE_ORDER: ClassVar = [0, 1, 2]

    def supports_quad_obj(self) -> bool:
        return True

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

        The duals of an infeasible problem are its Farkas multipliers. A problem with cones has none.
        """
        began = time.perf_counter()
        result, duals = self._solve(data, verbose, solver_opts)
        return replace(result, seconds=time.perf_counter() - began), duals

    def _solve(
        self, data: dict[str, Any], verbose: bool, solver_opts: dict[str, Any]
    ) -> tuple[ModelResult, Floats | None]:
        options: Any = {"callback": _print} | solver_opts if verbose else dict(solver_opts)
        options.pop("use_quad_obj", None)
        cost, row_upper, dims = data[settings.C], data[settings.B], data[self.DIMS]
        matrix, hessian = sp.csr_array(data[settings.A]), sp.csr_array(data.get(settings.P, (len(cost), len(cost))))
        matrix.eliminate_zeros()
        hessian.eliminate_zeros()
        if dims.zero + dims.nonneg < len(row_upper):
            return _solve_with_cones(data, matrix, hessian, options), None
        is_equation = np.arange(len(row_upper)) < dims.zero
        row_lower = np.where(is_equation, row_upper, -np.inf)

        # CVXPY writes `x >= 0` as rows. As limits they cost the blocks nothing.
        is_single = np.diff(matrix.indptr) == 1
        single, kept = np.flatnonzero(is_single), np.flatnonzero(~is_single)
        columns, entries = matrix.indices[matrix.indptr[single]], matrix.data[matrix.indptr[single]]
        ends = np.sort([row_lower[single] / entries, row_upper[single] / entries], axis=0)
        lower = _Side.tightest(1, data[settings.LOWER_BOUNDS], len(cost), columns, ends[0])
        upper = _Side.tightest(-1, data[settings.UPPER_BOUNDS], len(cost), columns, ends[1])
        # Rounding in the division must not make limits cross that meet, as with 3x >= 0.3 and x <= 0.1.
        meet = (lower.limits > upper.limits) & np.isclose(lower.limits, upper.limits, rtol=1e-14, atol=0)
        upper.limits[meet] = lower.limits[meet]

        constant, rows = float(data[settings.OFFSET]), matrix[kept]
        result = None
        # The other options choose the blocks themselves.
        if options.keys() <= Options.__annotations__.keys():
            whole = Quadratic(
                cost, hessian, constant, rows, row_upper[kept], is_equation[kept], lower.limits, upper.limits
            )
            result = solve_as_portfolio(whole, options)
        if result is None:
            model = Model(
                cost,
                rows,
                row_lower[kept],
                row_upper[kept],
                lower=lower.limits,
                upper=upper.limits,
                hessian=hessian,
                constant=constant,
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
            tight = side.setters[side.sign * reduced_costs[columns[side.setters]] > 0]
            duals[single[tight]] = reduced_costs[columns[tight]] / entries[tight]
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


def register() -> None:
    """Makes `solver="LEVELCUT"` known to CVXPY, for libraries that take only a name, as skfolio does."""
    solver = Levelcut()
    defines.SOLVER_MAP_CONIC[solver.name()] = solver
    lists = [defines.CONIC_SOLVERS, defines.INSTALLED_SOLVERS, defines.INSTALLED_CONIC_SOLVERS]
    # skfolio copies the list when it is imported.
    lists.append(getattr(sys.modules.get("skfolio.optimization.convex._base"), "INSTALLED_SOLVERS", []))
    for names in lists:
        if solver.name() not in names:
            names.append(solver.name())


def _solve_with_cones(data: dict[str, Any], matrix: Any, hessian: Any, options: Any) -> ModelResult:
    cost, dims = data[settings.C], data[ConicSolver.DIMS]
    is_asked = options.pop("decompose", None) is False
    if not (options.pop("one_block", False) or is_asked):
        warnings.warn("the model has cones; solved as one block", OneBlockWarning, stacklevel=2)
    lower, upper = data[settings.LOWER_BOUNDS], data[settings.UPPER_BOUNDS]
    conic = {
        "cost": vector("cost", cost),
        "lower": vector("lower", -np.inf if lower is None else lower, len(cost)),
        "upper": vector("upper", np.inf if upper is None else upper, len(cost)),
        "limits": vector("limits", data[settings.B]),
        "matrix": triplets("matrix", matrix, None, len(cost))[1],
        "hessian": triplets("hessian", hessian, len(cost), len(cost))[1],
        "constant": float(data[settings.OFFSET]),
        "equations": dims.zero,
        "inequalities": dims.nonneg,
        "second_order": list(dims.soc),
        "exponential": dims.exp,
        "power": list(dims.p3d),
    }
    figures, x = solve_conic(conic, complete(options))
    return ModelResult(**figures, x=x, duals=np.full(matrix.shape[0], np.nan), certificate=None)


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
