"""Problems whose blocks are written in Python."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from ._adapter import Adapter, existing
from ._block import Block
from ._solver import ProblemResult, Solver
from ._solving import Options


class Problem:
    """Minimise the cost of all blocks and master columns, within the coupling rows.

    Each solve starts afresh. To keep the cuts and prices, use `into_solver`.
    """

    def __init__(self) -> None:
        self._rows: list[tuple[float, float]] = []
        self._columns: list[tuple[float, float, float, dict[int, float]]] = []
        self._blocks: list[Adapter] = []

    def add_row(self, lower: float = -np.inf, upper: float = np.inf) -> int:
        """Adds the coupling row `lower <= usage <= upper` and returns its index."""
        self._rows.append((float(lower), float(upper)))
        return len(self._rows) - 1

    def add_column(self, cost: float, entries: Mapping[int, float], lower: float = 0.0, upper: float = np.inf) -> int:
        """Adds a master column, a variable that appears in coupling rows alone, and returns its index."""
        pairs = {existing("coupling row", row, len(self._rows)): float(value) for row, value in entries.items()}
        self._columns.append((float(cost), float(lower), float(upper), pairs))
        return len(self._columns) - 1

    def add_block(self, block: Block, name: str | None = None) -> int:
        """Adds a block and returns its index. Messages call it `name`, or by that index."""
        self._blocks.append(Adapter(block, str(len(self._blocks) if name is None else name)))
        return len(self._blocks) - 1

    def solve(self, *, prices: ArrayLike | None = None, **options: Unpack[Options]) -> ProblemResult:
        """Solves the problem from `prices`, by default zero. What a block raises is raised here."""
        return self.into_solver().solve(prices=prices, **options)

    def into_solver(self) -> Solver:
        """A new solver with these rows, columns and blocks. The blocks are shared, not copied."""
        solver = Solver()
        for lower, upper in self._rows:
            solver.add_row(lower, upper)
        for cost, lower, upper, entries in self._columns:
            solver.add_column(cost, entries, lower, upper)
        for adapter in self._blocks:
            solver.add_block(adapter.block, adapter.name)
        return solver
