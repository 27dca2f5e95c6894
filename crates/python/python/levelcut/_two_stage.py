"""Two-stage stochastic programs, from SMPS files or from arrays."""

from __future__ import annotations

import operator
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import FilePath, Floats, readable, vector
from ._integer import search_goal, with_search
from ._model import Model, ModelResult
from ._native import NativeTwoStage
from ._solving import Options, complete


@dataclass(frozen=True, kw_only=True, eq=False)
class TwoStageResult(ModelResult):
    """The result of `TwoStage.solve`. `x` is the decision, and `duals` belong to the first stage's rows.

    Objective and bound include the expected cost of the second stage. The certificate of an infeasible
    program also has "scenario_farkas", a list of (scenario, row of the core, multiplier).
    """

    scenarios: int
    """The number of scenarios that were solved for."""
    interval: tuple[float, float] | None
    """With `confidence`: limits on both the true optimum and the true cost of the decision."""
    estimate: float | None
    """With `confidence`: the mean cost of the decision on fresh scenarios."""


class TwoStage:
    """Optimise the cost of a decision plus the expected cost of the recourse that each scenario needs.

    `core` holds both stages for one scenario. Its first `first_rows` rows and `first_columns` columns
    are the first stage. Each of the other arguments maps a row or column of the core, or for `matrix`
    a (row, column) pair, to its value in each scenario. Without `probabilities` all are equally likely.
    """

    def __init__(
        self,
        core: Model,
        first_rows: int,
        first_columns: int,
        *,
        probabilities: ArrayLike | None = None,
        row_lower: Mapping[int, ArrayLike] | None = None,
        row_upper: Mapping[int, ArrayLike] | None = None,
        cost: Mapping[int, ArrayLike] | None = None,
        lower: Mapping[int, ArrayLike] | None = None,
        upper: Mapping[int, ArrayLike] | None = None,
        matrix: Mapping[tuple[int, int], ArrayLike] | None = None,
    ) -> None:
        weights = None if probabilities is None else vector("probabilities", probabilities)
        random: list[tuple[str, int, int, Floats]] = []

        def add(kind: str, key: object, row: int, column: int, values: ArrayLike) -> None:
            name = f"{kind}[{key}]"
            count = len(weights) if weights is not None else len(random[0][3]) if random else None
            random.append((kind, _index(name, row), _index(name, column), vector(name, values, count)))

        by_index = {"row_lower": row_lower, "row_upper": row_upper, "cost": cost, "lower": lower, "upper": upper}
        for kind, given in by_index.items():
            for index, values in (given or {}).items():
                add(kind, index, index, index, values)
        for (row, column), values in (matrix or {}).items():
            add("matrix", f"{row}, {column}", row, column, values)
        if weights is None:
            count = len(random[0][3]) if random else 1
            weights = np.ones(count) / max(count, 1)
        first = (_index("first_rows", first_rows), _index("first_columns", first_columns))
        self._native = NativeTwoStage(core._native, first, weights.tolist(), random)

    @classmethod
    def read(cls, path: FilePath, *, maximise: bool | None = None) -> Self:
        """Reads the SMPS program that this .cor, .tim, .sto or .smps file belongs to."""
        program = cls.__new__(cls)
        program._native = NativeTwoStage.read(readable(path), None if maximise is None else bool(maximise))
        for warning in program._native.warnings():
            warnings.warn(warning, stacklevel=2)
        return program

    @cached_property
    def decision_names(self) -> list[str]:
        """The names of the first stage's columns."""
        return self._native.decision_names()

    def solve(
        self,
        *,
        scenarios: int | None = None,
        seed: int = 1,
        confidence: float | None = None,
        relax: bool = False,
        integer: bool = False,
        integer_gap: float | None = None,
        max_nodes: int | None = None,
        max_open_nodes: int | None = None,
        **options: Unpack[Options],
    ) -> TwoStageResult:
        """Solves by Benders' method: for all scenarios, or for `scenarios` equally likely draws.

        For a sample, a `confidence` level such as 0.95 adds an interval on the true cost.

        Integer columns give the bound of each scenario's convex hull, unless `relax` makes them
        continuous. `integer` and the options after it search for a solution, as in `Model.solve`.
        """
        goal = search_goal(integer, integer_gap, max_nodes, max_open_nodes, relax)
        if goal is not None and confidence is not None:
            raise ValueError("give only one of integer and confidence")
        if confidence is not None and (scenarios is None or not 0 < confidence < 1):
            raise ValueError("confidence needs a number of scenarios to draw, and a level between 0 and 1")
        sample = None if scenarios is None else (_index("scenarios", scenarios), _index("seed", seed))
        given_options = complete(options) | {"follows_search": goal is not None}
        figures, details = self._native.solve(sample, confidence, bool(relax), goal, given_options)
        return TwoStageResult(**figures, **with_search(details))


def _index(name: str, value: int) -> int:
    if not 0 <= operator.index(value) < 2**63:
        raise ValueError(f"{name} must be a whole number from 0, not {value}")
    return operator.index(value)
