"""What every solve takes and gives."""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypedDict

from ._arrays import FilePath, readable

Status: TypeAlias = Literal[
    "optimal", "infeasible", "unbounded", "time_limit", "iteration_limit", "interrupted", "numerical_trouble"
]


@dataclass(frozen=True)
class Progress:
    """The state of a solve after one iteration."""

    iteration: int
    bound: float | None
    objective: float | None
    gap: float | None
    violation: float | None
    seconds: float
    nodes: int | None = None
    """During a search for integer solutions, its nodes so far. `objective` is then its best solution."""


class Options(TypedDict, total=False):
    """The keyword arguments of every solve."""

    method: str
    """How the prices move: one of the command line's `--method` names. Default "auto"."""
    tolerance: float
    """The gap and the violation at which a point is optimal. Default 1e-6."""
    time_limit: float | None
    """Seconds after which the solve ends with its best result."""
    max_iterations: int
    """Passes over the blocks after which the solve ends with its best result. Default 10,000."""
    threads: int | None
    """Worker threads; the result does not depend on them. Default: all cores."""
    checkpoint: FilePath | None
    """Saves the solve's state to this file now and then, and when it ends or is interrupted."""
    checkpoint_interval: float | None
    """Seconds between saves. Default: 1, or more where saving would take over 2% of the time."""
    resume: FilePath | None
    """Goes on from this checkpoint."""
    callback: Callable[[Progress], object] | None
    """Hears of every iteration, on the caller's thread. A true return value interrupts the solve."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """How a solve ended. "optimal" means that `gap` and `violation` are both within the tolerance."""

    status: Status
    relaxation: Literal["continuous", "convex_hull"] | None
    """What stood in for a model with integer variables."""
    objective: float | None
    """The value of the returned point."""
    bound: float | None
    """A value that no feasible point beats, whatever the status."""
    gap: float | None
    violation: float | None
    """The point's worst excess over a limit, relative to 1 + the largest term of that row."""
    iterations: int
    domain_cuts: int
    blocks: int
    coupling_rows: int
    seconds: float


def complete(options: Options) -> dict[str, Any]:
    """The options as the native code takes them."""
    given: dict[str, Any] = dict(options)
    known = Options.__annotations__
    if unknown := sorted(given.keys() - known):
        raise TypeError(f"unknown option {unknown[0]!r}; the options are {', '.join(known)}")
    for name in ("max_iterations", "threads"):
        if given.get(name) is not None and operator.index(given[name]) < 0:
            raise ValueError(f"{name} must not be negative")
    if (resume := options.get("resume")) is not None:
        given["resume"] = readable(resume)
    if (callback := options.get("callback")) is not None:
        given["callback"] = lambda *fields: callback(Progress(*fields))
    return dict.fromkeys(known) | given
