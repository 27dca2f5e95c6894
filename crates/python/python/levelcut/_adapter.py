"""A user's block as the native code calls it, with a check of every answer."""

from __future__ import annotations

import operator
import weakref
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._arrays import Floats, vector
from ._block import Block, Infeasible, Point, Ray, Request


class Adapter:
    """A block with its name."""

    def __init__(self, block: Block, name: str) -> None:
        if not isinstance(block, Block):
            raise TypeError(f"a block must derive from levelcut.Block, unlike {type(block).__name__}")
        self.block, self.name = block, name

    def entry(self) -> tuple[Adapter, bool, bool]:
        """What the native solver keeps of the block.

        The garbage collector cannot see into that solver. The reference is weak, so that a block which
        refers to its own solver is freed all the same.
        """
        return weakref.proxy(self), bool(self.block.is_convex), bool(self.block.is_linear)

    def solve(self, prices: Floats, cost_weight: float, accuracy: float) -> dict[str, Any] | None:
        answer = self.block.solve(Request(prices, cost_weight, accuracy))
        if isinstance(answer, Infeasible):
            return None
        if not isinstance(answer, Point | Ray):
            raise TypeError(f"solve must return a Point, a Ray or Infeasible(), not {type(answer).__name__}")
        return _reply(answer, len(prices))

    def add_usage(self, row: int, terms: list[tuple[int, float]]) -> None:
        self.block.add_usage(row, dict(terms))

    def revise(
        self, is_ray: bool, cost: float, usage: list[tuple[int, float]], values: Floats, rows: int
    ) -> dict[str, Any] | None:
        kind: type[Point | Ray] = Ray if is_ray else Point
        plan = self.block.revise(kind(cost, dict(usage), values))
        if plan is None:
            return None
        if not isinstance(plan, kind):
            raise TypeError(f"revise must return a {kind.__name__} for one, or None, not {type(plan).__name__}")
        return _reply(plan, rows)


def existing(kind: str, index: int, count: int) -> int:
    """The index, if it is that of one of `count` rows, columns or blocks."""
    if not 0 <= operator.index(index) < count:
        raise ValueError(f"there is no {kind} {index}; the problem has {count}")
    return operator.index(index)


def _reply(plan: Point | Ray, coupling_rows: int) -> dict[str, Any]:
    if isinstance(plan.usage, Mapping):
        rows = np.array([existing("coupling row", row, coupling_rows) for row in plan.usage], np.uint64)
        usage = vector("usage", list(plan.usage.values()))
    else:
        rows = np.arange(coupling_rows, dtype=np.uint64)
        usage = vector("usage", np.atleast_1d(plan.usage), coupling_rows)
    return {
        "is_ray": isinstance(plan, Ray),
        "cost": float(plan.cost),
        "rows": rows,
        "usage": usage,
        "values": vector("values", np.ravel(plan.values)),
        "bound": None if isinstance(plan, Ray) or plan.bound is None else float(plan.bound),
    }
