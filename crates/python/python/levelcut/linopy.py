"""levelcut for linopy models and PyPSA networks: `solve(model)` and `optimize(network)`."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, TypeAlias, Unpack

import numpy as np
import scipy.sparse as sp
from linopy import constants
from numpy.typing import NDArray

from ._arrays import Floats
from ._model import Model, ModelResult
from ._solving import Options

__all__ = ["LinopyResult", "optimize", "solve"]

_Ints: TypeAlias = NDArray[np.int64]

_TIME_DIMENSIONS = ("snapshot", "time", "timestep", "hour", "t")
_NAMES_SHOWN = 8
_CONDITIONS = {"interrupted": "user_interrupt", "numerical_trouble": "other"}


@dataclass(frozen=True, kw_only=True, eq=False)
class LinopyResult(ModelResult):
    """How a solve ended. `x`, `duals` and `certificate` follow the order and scaling of `model.matrices`."""

    conflict: dict[str, Any] = field(repr=False)
    """For an infeasible model, the constraints that no point keeps together.

    Each name has a pandas Series of Farkas multipliers, indexed by the constraint's coordinates.
    """


def solve(
    model: Any, *, dimension: str | None = None, length: int | None = None, **options: Unpack[Options]
) -> LinopyResult:
    """Solves a linopy model in memory, and writes back its status, its solution and the duals of all constraints.

    The model is cut into periods along `dimension`, which by default is the first of "snapshot", "time",
    "timestep", "hour" and "t" that it has. A period has `length` steps. Without a length levelcut chooses
    one, or solves the model whole and warns, if periods would not pay.

    Integer variables are relaxed, with a warning. The result is then a bound, and the model's termination
    condition is "other".
    """
    _refuse_unsupported(model)
    model.reset_solution()
    data = model.matrices
    matrix = sp.csr_array((0, len(data.vlabels)) if data.A is None else data.A)
    own = Model(
        data.c,
        matrix,
        np.where(data.sense == "<", -np.inf, data.b),
        np.where(data.sense == ">", np.inf, data.b),
        lower=data.lb,
        upper=data.ub,
        hessian=data.Q,
        integer=data.vtypes != "C",
        maximise=model.objective.sense == "max",
    )
    steps = _steps(model, data.vlabels, dimension)
    if length is None:
        found = own.solve(steps=steps, relax=True, all_duals=True, **options)
    elif steps is None or length < 1:
        raise ValueError("length must be at least 1, and needs a dimension of the model to cut along")
    else:
        options.setdefault("method", "barrier")
        found = own.solve(row_blocks=_row_periods(matrix, steps // length), relax=True, all_duals=True, **options)

    _write_back(model, data, found, options.get("tolerance", 1e-6))
    farkas = (found.certificate or {}).get("farkas", np.zeros(len(data.clabels)))
    if found.status == "infeasible":
        warnings.warn(f"the model is infeasible: {_describe_conflict(model, data, farkas)}", stacklevel=2)
    elif found.relaxation is not None:
        warnings.warn("the integer variables were relaxed: this is a bound, and no integer solution", stacklevel=2)
    figures = {part.name: getattr(found, part.name) for part in fields(found)}
    figures |= {key: figures[key] / model.objective.scaling for key in ("objective", "bound") if figures[key]}
    return LinopyResult(**figures, conflict=_conflict(model, data.clabels, farkas))


def optimize(
    network: Any,
    snapshots: Sequence[Any] | None = None,
    *,
    extra_functionality: Callable[[Any, Any], object] | None = None,
    assign_all_duals: bool = False,
    **arguments: Any,
) -> LinopyResult:
    """Does what a PyPSA network's `optimize()` does, with levelcut as the solver.

    The further keywords are those of `solve`, and those of `network.optimize.create_model`, such as
    `multi_investment_periods`.
    """
    own_names = {"dimension", "length", *Options.__annotations__}
    own = {name: arguments.pop(name) for name in own_names & arguments.keys()}
    known = inspect.signature(network.optimize.create_model).parameters.keys() - {"kwargs"}
    if unknown := sorted(arguments.keys() - known):
        raise TypeError(f"unknown option {unknown[0]!r}; the options are {', '.join(sorted(known | own_names))}")
    model = network.optimize.create_model(snapshots, **arguments)
    if extra_functionality is not None:
        extra_functionality(network, _coordinates(model, "snapshot"))
    result = solve(model, **own)
    if model.status == "ok":
        network.optimize.assign_solution()
        network.optimize.assign_duals(assign_all_duals)
        network.optimize.post_processing()
    return result


def _refuse_unsupported(model: Any) -> None:
    kinds = {
        "semi-continuous variables": model.semi_continuous,
        "special ordered sets": model.variables.sos,
        "indicator constraints": model.indicator_constraints,
    }
    for kind, members in kinds.items():
        if names := list(members):
            raise ValueError(f"levelcut takes no {kind}, and {names[0]!r} is one; write it with binary variables")


def _coordinates(model: Any, dimension: str) -> Any:
    """The longest index that a variable has along the dimension."""
    return max(
        (own.labels.get_index(dimension) for _, own in model.variables.items() if dimension in own.dims), key=len
    )


def _steps(model: Any, labels: _Ints, dimension: str | None) -> _Ints | None:
    """The position of each column along the dimension, or -1 for a column without it."""
    dimensions = {name for _, variable in model.variables.items() for name in variable.dims}
    if dimension is None:
        dimension = next((name for name in _TIME_DIMENSIONS if name in dimensions), None)
        if dimension is None:
            return None
    elif dimension not in dimensions:
        raise ValueError(f"no variable has the dimension {dimension!r}; they have {sorted(map(str, dimensions))}")
    # A variable may cover only some of the times, so its steps go by coordinate and not by position.
    times = _coordinates(model, dimension)
    steps = np.full(labels.max(initial=-1) + 1, -1)
    for own in (variable.labels for _, variable in model.variables.items() if dimension in variable.dims):
        by_time = own.transpose(..., dimension).values
        positions = np.broadcast_to(times.get_indexer(own.get_index(dimension)), by_time.shape)
        steps[by_time[by_time >= 0]] = positions[by_time >= 0]
    return steps[labels]


def _row_periods(matrix: sp.csr_array, periods: _Ints) -> _Ints:
    """A row belongs to the latest period of its columns. One over more than two periods couples them."""
    timed = np.flatnonzero(periods >= 0)
    membership = sp.csr_array((np.ones(len(timed)), (timed, periods[timed])), (len(periods), periods.max() + 1))
    touched = sp.coo_array(abs(matrix) @ membership)
    latest = np.zeros(matrix.shape[0], np.int64)
    np.maximum.at(latest, touched.row, touched.col)
    return np.where(np.bincount(touched.row, minlength=len(latest)) > 2, -1, latest)


def _by_label(labels: _Ints, values: Floats, members: Any) -> Floats:
    """The values at their labels, and NaN at the labels of masked members."""
    spread = np.full(max((member.range[1] for _, member in members.items()), default=0), np.nan)
    spread[labels] = values
    return spread


def _write_back(model: Any, data: Any, found: ModelResult, tolerance: float) -> None:
    """Only a feasible point is written, and only its status is "ok"."""
    is_feasible = found.violation is not None and found.violation <= tolerance
    is_relaxed = found.status == "optimal" and found.relaxation is not None
    condition = "other" if is_relaxed else _CONDITIONS.get(found.status, found.status)
    solution = None
    if found.x is not None and is_feasible and found.status not in ("infeasible", "unbounded"):
        duals = _by_label(data.clabels, found.duals, model.constraints)
        primal = _by_label(data.vlabels, found.x, model.variables)
        solution = constants.Solution(primal, duals if found.bound is not None else np.empty(0), found.objective)
    status = constants.Status.process("warning" if solution is None else "ok", condition)
    model.assign_result(constants.Result(status, solution, solver_name="levelcut"))


def _conflict(model: Any, labels: _Ints, farkas: Floats) -> dict[str, Any]:
    if not farkas.any():
        return {}
    # The label of a masked member is -1, which picks the zero at the end.
    multipliers = np.append(np.nan_to_num(_by_label(labels, farkas, model.constraints)), 0.0)
    conflict = {}
    for name, constraint in model.constraints.items():
        own = constraint.labels.copy(data=multipliers[constraint.labels.values]).rename(name)
        if own.values.any():
            series = (own if own.ndim else own.expand_dims("row")).to_series()
            conflict[name] = series[series != 0]
    return conflict


def _describe_conflict(model: Any, data: Any, farkas: Floats) -> str:
    """The heaviest constraints of the conflict, or else the variables whose bounds cross."""
    if farkas.any():
        heaviest = np.argsort(-abs(farkas), kind="stable")[: np.count_nonzero(farkas)]
        cause, members, labels = "no point keeps all of", model.constraints, data.clabels[heaviest]
    else:
        cause, members, labels = "the bounds cross in", model.variables, data.vlabels[data.lb > data.ub]
    places = (members.get_label_position(int(label)) for label in labels[:_NAMES_SHOWN])
    names = ", ".join(f"{name}[{', '.join(map(str, at.values()))}]" if at else name for name, at in places)
    more = f" and {len(labels) - _NAMES_SHOWN} more" if len(labels) > _NAMES_SHOWN else ""
    return f"{cause} {names}{more}"
