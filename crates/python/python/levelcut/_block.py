"""What a block written in Python is asked, and what it answers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

from numpy.typing import ArrayLike

from ._arrays import Floats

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
    is_linear: bool = False
    """Whether cost and usage are linear on a polyhedron or on its whole points.

    Such a block has finitely many answers. Where all blocks do, the solve ends at an exact vertex.
    """

    @abstractmethod
    def solve(self, request: Request) -> Point | Ray | Infeasible:
        """Answers a request. It is called on a worker thread, while other blocks work on theirs."""

    def fingerprint(self) -> str | None:
        """Text that changes with the block's data. Checkpoints need it, to tell models apart."""
        return None

    def add_usage(self, row: int, terms: Mapping[int, float]) -> None:
        """Lets the block's variables enter a coupling row that was added after the block was made.

        `terms` maps a position in `values` to its coefficient. From now on the block's answers
        include that usage. `Solver.add_row_with` and lazy rows need this method.
        """
        raise NotImplementedError("the block cannot enter further coupling rows; give it an `add_usage` method")

    def revise(self, plan: Point | Ray) -> Point | Ray | None:
        """After `Solver.edit_block`: an earlier point or ray with today's cost and usage.

        It is None if the plan is no longer feasible, which drops its cut; by default all are dropped.
        `plan` may be a mix of a convex block's answers. This may be called on another thread.
        """
        return None
