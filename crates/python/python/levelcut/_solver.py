"""A problem that is solved again and again, and edited in between."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias, Unpack

from numpy.typing import ArrayLike

from ._adapter import Adapter, existing
from ._arrays import Floats, vector
from ._block import Block
from ._native import NativeSolver
from ._solving import Options, Progress, Result, complete


@dataclass(frozen=True, kw_only=True, eq=False)
class ProblemResult(Result):
    """The result of a `Problem` or a `Solver`."""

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


Step: TypeAlias = Progress | ProblemResult
"""What `Solver.step` came to: progress while the solve goes on, and a result once it has ended."""


@dataclass(frozen=True, eq=False)
class NewRow:
    """A coupling row with its entries, for a problem whose blocks exist already."""

    lower: float = -math.inf
    upper: float = math.inf
    terms: Mapping[tuple[int, int], float] = field(default_factory=dict)
    """The coefficient of each `(block, variable)`, where a variable is a position in the block's values."""
    columns: Mapping[int, float] = field(default_factory=dict)
    """The coefficient of each master column."""


class Solver:
    """A problem with all that its solves have found: the cuts and the prices.

    Between solves, coupling rows can be added, dropped or given new limits, and blocks can be changed.
    The next solve starts from what still holds. An edit during a solve raises `RuntimeError`.
    """

    def __init__(self) -> None:
        self._native = NativeSolver()
        self._adapters: list[Adapter] = []
        self._columns = 0

    @property
    def blocks(self) -> int:
        """The number of blocks."""
        return len(self._adapters)

    @property
    def coupling_rows(self) -> int:
        """The number of coupling rows, dropped ones included."""
        return self._native.coupling_rows()

    def add_row(self, lower: float = -math.inf, upper: float = math.inf) -> int:
        """Adds the coupling row `lower <= usage <= upper` and returns its index, which never changes.

        No block that has been solved uses it yet: see `add_row_with` and `edit_block`.
        """
        return self._native.add_row(float(lower), float(upper))

    def add_row_with(self, row: NewRow) -> int:
        """Adds a coupling row over variables of the blocks and master columns, and returns its index.

        All cuts are kept. If a block's `add_usage` raises, the row stays behind without limits.
        """
        return self._native.add_row_with(self._row_data(row))

    def set_row(self, index: int, lower: float = -math.inf, upper: float = math.inf) -> None:
        """Replaces both limits of a coupling row. All cuts are kept."""
        self._native.set_row(existing("coupling row", index, self.coupling_rows), float(lower), float(upper))

    def drop_row(self, index: int) -> None:
        """Lifts a coupling row's limits, so that its price is zero. `set_row` brings it back."""
        self.set_row(index)

    def add_column(self, cost: float, entries: Mapping[int, float], lower: float = 0.0, upper: float = math.inf) -> int:
        """Adds a master column and returns its index. All cuts are kept."""
        name = f"master column {self._columns}"
        # A column cannot be taken out again, so a fault must not wait for the solve.
        if not (math.isfinite(cost) and lower < math.inf and upper > -math.inf):
            raise ValueError(f"{name} has cost {cost} and limits [{lower}, {upper}]")
        pairs = [(existing("coupling row", row, self.coupling_rows), float(value)) for row, value in entries.items()]
        for row, value in pairs:
            if not math.isfinite(value):
                raise ValueError(f"{name} has the entry {value} in row {row}")
        index = self._native.add_column(float(cost), float(lower), float(upper), pairs)
        self._columns += 1
        return index

    def add_constant(self, constant: float) -> None:
        """Adds a constant to the objective."""
        if not math.isfinite(constant):
            raise ValueError(f"the objective's constant is {constant}")
        self._native.add_constant(float(constant))

    def add_block(self, block: Block, name: str | None = None) -> int:
        """Adds a block and returns its index. The next solve starts without cuts."""
        adapter = Adapter(block, str(self.blocks if name is None else name))
        index = self._native.add_block(adapter.name, adapter.entry())
        self._adapters.append(adapter)
        return index

    def edit_block(self, index: int, replacement: Block | None = None) -> None:
        """Says that a block's costs, limits or usage have changed, or puts another in its place.

        Of its cuts, those stay that `Block.revise` upholds. A change that the solver is not told of
        leaves it with cuts that no longer hold, and so gives wrong results.
        """
        old = self._adapters[existing("block", index, self.blocks)]
        adapter = old if replacement is None else Adapter(replacement, old.name)
        self._native.edit_block(index, adapter.entry())
        self._adapters[index] = adapter

    def solve(self, *, prices: ArrayLike | None = None, **options: Unpack[Options]) -> ProblemResult:
        """Solves the problem as it now stands, from `prices` or else from those of the last solve.

        The limits on time and iterations count from now. What a block raises is raised here.
        """
        return self._solve(None, prices, options)

    def solve_lazily(
        self,
        separate: Callable[[ProblemResult], Iterable[NewRow]],
        *,
        prices: ArrayLike | None = None,
        **options: Unpack[Options],
    ) -> ProblemResult:
        """Solves with lazy coupling rows: rows that are too many to list, of which few ever bind.

        `separate` is shown each result that is optimal or unbounded for the rows so far, on the caller's
        thread. It answers with rows that the point breaks or that the certificate's direction runs into,
        and the solve goes on with them. So those two statuses come only once it has none left. The rows stay.
        """

        def ask(fields: dict[str, Any]) -> list[Any]:
            rows = separate(self._result(fields))
            if not isinstance(rows, Iterable):
                raise TypeError(f"separate must return a list of NewRow, not {type(rows).__name__}")
            return [self._row_data(row) for row in rows]

        return self._solve(ask, prices, options)

    def step(self, **options: Unpack[Options]) -> Step:
        """Makes one pass over the blocks, so that the caller can run the loop.

        After a result or an edit, the next step begins a new solve. The time limit counts the time within
        the steps. A step takes no callback and no checkpoint, and hears Ctrl-C when its pass has ended.
        """
        given = complete(options)
        for name in ("callback", "checkpoint", "checkpoint_interval", "resume"):
            if given[name] is not None:
                raise TypeError(f"a step takes no {name}")
        fields = self._native.step(given)
        return Progress(*fields) if isinstance(fields, tuple) else self._result(fields)

    def _solve(
        self, separate: Callable[[dict[str, Any]], list[Any]] | None, prices: ArrayLike | None, options: Options
    ) -> ProblemResult:
        start = None if prices is None else vector("prices", prices, self.coupling_rows).tolist()
        fingerprints = [adapter.block.fingerprint() for adapter in self._adapters]
        return self._result(self._native.solve(fingerprints, start, separate, complete(options)))

    def _result(self, fields: dict[str, Any]) -> ProblemResult:
        certificate = fields["certificate"] or {}
        if "block" in certificate:
            certificate["block"] = self._adapters[certificate["block"]].name
        return ProblemResult(**fields)

    def _row_data(self, row: NewRow) -> tuple[float, float, list[tuple[int, int, float]], list[tuple[int, float]]]:
        if not isinstance(row, NewRow):
            raise TypeError(f"a row with entries must be a levelcut.NewRow, not {type(row).__name__}")
        terms = []
        for (block, variable), value in row.terms.items():
            if operator.index(variable) < 0:
                raise ValueError(f"block {block} has no variable {variable}")
            terms.append((existing("block", block, self.blocks), variable, float(value)))
        columns = [(existing("master column", at, self._columns), float(value)) for at, value in row.columns.items()]
        return float(row.lower), float(row.upper), terms, columns
