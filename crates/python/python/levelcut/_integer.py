"""The search for integer solutions: its options and its result."""

from __future__ import annotations

import operator
from dataclasses import dataclass, field
from typing import Any

from ._arrays import Floats
from ._solving import Status


@dataclass(frozen=True, eq=False)
class IntegerSolution:
    """The best solution of a search. Its integer columns are exactly whole, and it keeps all limits."""

    objective: float
    bound: float | None
    """A value that no integer solution beats."""
    gap: float | None
    x: Floats = field(repr=False)


@dataclass(frozen=True)
class SearchEnding:
    """How a search ended, with or without a solution."""

    status: Status
    """It is "optimal" if the gap is proven, and "infeasible" if it is proven that there is no solution."""
    bound: float | None
    nodes: int
    seconds: float
    """The time of the relaxation and the search together."""


def search_goal(
    integer: bool, gap: float | None, max_nodes: int | None, max_open_nodes: int | None, relax: bool
) -> dict[str, Any] | None:
    """The options as the native code takes them, or None if no search is asked for."""
    limits = {"max_nodes": max_nodes, "max_open_nodes": max_open_nodes}
    for name, limit in limits.items():
        if limit is not None and operator.index(limit) < 0:
            raise ValueError(f"{name} must not be negative")
    if not integer and gap is None and max_nodes is None and max_open_nodes is None:
        return None
    if relax:
        raise ValueError("give only one of integer and relax")
    return {"gap": gap, **limits}


def with_search(details: dict[str, Any]) -> dict[str, Any]:
    """A native result, with the search's parts as their classes."""
    kinds = {"integer": IntegerSolution, "search": SearchEnding}
    return details | {name: kind(*details[name]) for name, kind in kinds.items() if name in details}
