"""Problems whose blocks are written in Python."""

from __future__ import annotations

import operator
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeAlias, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Floats, vector
from ._native import solve_problem
from ._solving import Options, Result, complete

Usage: TypeAlias = Mapping[int, float] | ArrayLike
"""A contribution to each coupling row: a full vector, or a mapping from row to number."""


@dataclass(frozen=True, eq=False)
class Request:
    """Asks a block to minimise `cost_weight * cost - prices @ usage` over its own feasible set."""

    prices: Floats
    """What one unit of each coupling row earns."""
    cost_weight: float
    """1, or 0 while the engine looks for a feasible point or for a proof that there is none."""
    accuracy: float
    """How far an iterative block may leave its point's value above its bound."""


@dataclass(frozen=True, eq=False)
class Point:
    """A feasible point of a block: optimal for the request, unless `bound` is given."""

    cost: float
    """Its own cost, without prices or weight."""
    usage: Usage
    values: ArrayLike = ()
    """The block's own variables, which the engine only ever mixes."""
    bound: float | None = None
    """For a point that may not be optimal: a proven lower bound on the request's minimum, or -inf."""


@dataclass(frozen=True, eq=False)
class Ray:
    """A direction along which the requested value falls without end; its figures are rates."""

    cost: float
    usage: Usage
    values: ArrayLike = ()


@dataclass(frozen=True)
class Infeasible:
    """The block has no feasible point, whatever the prices."""


class Block(ABC):
    """One part of a problem, which can be solved on its own once the coupling rows have prices."""

    is_convex: bool = True
    """Whether a weighted average of points is a point too; False with integer variables."""

    @abstractmethod
    def solve(self, request: Request) -> Point | Ray | Infeasible:
        """Answers a request. It is called on a worker thread, while other blocks work on theirs."""

    def fingerprint(self) -> str | None:
        """Text that changes with the block's data. Checkpoints need it, to tell models apart."""
        return None


@dataclass(frozen=True, kw_only=True, eq=False)
class ProblemResult(Result):
    """The result of `Problem.solve`."""

    prices: Floats = field(repr=False)
    """For each coupling row, how the optimum changes with its limit."""
    values: list[Floats] | None = field(default=None, repr=False)
    """For each block, the weighted mix of the values that it answered with."""
    columns: Floats | None = field(default=None, repr=False)
    """The value of each master column."""
    usage: Floats | None = field(default=None, repr=False)
    """The total usage of each coupling row."""
    certificate: dict[str, Any] | None = field(repr=False)
    """The proof behind an infeasible or unbounded status."""


class Problem:
    """Minimise the cost of all blocks and master columns, within the coupling rows."""

    def __init__(self) -> None:
        self._rows: list[tuple[float, float]] = []
        self._columns: list[tuple[float, float, float, list[tuple[int, float]]]] = []
        self._blocks: list[tuple[str, Block]] = []

    def add_row(self, lower: float = -np.inf, upper: float = np.inf) -> int:
        """Adds the coupling row `lower <= usage <= upper` and returns its index."""
        self._rows.append((float(lower), float(upper)))
        return len(self._rows) - 1

    def add_column(self, cost: float, entries: Mapping[int, float], lower: float = 0.0, upper: float = np.inf) -> int:
        """Adds a master column, a variable that appears in coupling rows alone, and returns its index."""
        pairs = [(_row(row, len(self._rows)), float(value)) for row, value in entries.items()]
        self._columns.append((float(cost), float(lower), float(upper), pairs))
        return len(self._columns) - 1

    def add_block(self, block: Block, name: str | None = None) -> int:
        """Adds a block and returns its index. Messages call it `name`, or by that index."""
        if not isinstance(block, Block):
            raise TypeError(f"a block must derive from levelcut.Block, unlike {type(block).__name__}")
        self._blocks.append((str(len(self._blocks) if name is None else name), block))
        return len(self._blocks) - 1

    def solve(self, *, prices: ArrayLike | None = None, **options: Unpack[Options]) -> ProblemResult:
        """Solves the problem from `prices`, by default zero. What a block raises is raised here."""
        start = None if prices is None else vector("prices", prices, len(self._rows)).tolist()
        blocks = [(name, partial(_ask, each), bool(each.is_convex), each.fingerprint()) for name, each in self._blocks]
        figures, details = solve_problem(self._rows, self._columns, blocks, start, complete(options))
        return ProblemResult(**figures, **details)


def _row(row: int, rows: int) -> int:
    if not 0 <= operator.index(row) < rows:
        raise ValueError(f"there is no coupling row {row}; the problem has {rows}")
    return row


def _ask(block: Block, prices: Floats, cost_weight: float, accuracy: float) -> dict[str, Any] | None:
    """The block's answer as the native code takes it."""
    answer = block.solve(Request(prices, cost_weight, accuracy))
    if isinstance(answer, Infeasible):
        return None
    if not isinstance(answer, Point | Ray):
        raise TypeError(f"solve must return a Point, a Ray or Infeasible(), not {type(answer).__name__}")
    if isinstance(answer.usage, Mapping):
        rows = np.array([_row(row, len(prices)) for row in answer.usage], np.uint64)
        usage = vector("usage", list(answer.usage.values()))
    else:
        rows = np.arange(len(prices), dtype=np.uint64)
        usage = vector("usage", np.atleast_1d(answer.usage), len(prices))
    return {
        "is_ray": isinstance(answer, Ray),
        "cost": float(answer.cost),
        "rows": rows,
        "usage": usage,
        "values": vector("values", np.ravel(answer.values)),
        "bound": None if isinstance(answer, Ray) or answer.bound is None else float(answer.bound),
    }
