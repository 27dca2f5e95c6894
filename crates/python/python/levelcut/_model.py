"""Linear and quadratic models, from files or from matrices."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import FilePath, Floats, Sparse, readable, triplets, vector
from ._integer import IntegerSolution, SearchEnding, search_goal, with_search
from ._native import NativeModel
from ._solving import Options, Result, complete


class OneBlockWarning(UserWarning):
    """No useful structure was found, so the model was solved as one block."""


@dataclass(frozen=True, kw_only=True, eq=False)
class ModelResult(Result):
    """The result of `Model.solve`, in the model's own sense and order."""

    x: Floats | None = field(repr=False)
    """A value for each column. With integer columns it is a mix of the blocks' integer solutions."""
    duals: Floats = field(repr=False)
    """How the objective changes with each row's limit. Rows inside blocks hold NaN unless `all_duals`."""
    certificate: dict[str, Any] | None = field(repr=False)
    """The proof behind an infeasible or unbounded status.

    For an infeasible continuous model, "farkas" holds a multiplier for each row: positive on a lower
    limit and negative on an upper one. No point within the columns' limits meets that sum of the rows.
    """
    trouble: str | None = None
    """After numerical trouble, the row or the cost that is most to blame."""
    integer: IntegerSolution | None = None
    """With `integer=True`: the best integer solution, if one was found."""
    search: SearchEnding | None = None
    """With `integer=True`: how the search ended. The other fields still describe the relaxation."""


class Model:
    """Minimise `constant + cost·x + ½ x·hessian·x` within limits on `x` and on `matrix @ x`.

    Matrices are SciPy's sparse ones or dense. A single number stands for a whole vector of limits.
    """

    def __init__(
        self,
        cost: ArrayLike,
        matrix: ArrayLike | Sparse,
        row_lower: ArrayLike = -np.inf,
        row_upper: ArrayLike = np.inf,
        *,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        hessian: ArrayLike | Sparse | None = None,
        integer: ArrayLike = False,
        constant: float = 0.0,
        maximise: bool = False,
    ) -> None:
        costs = vector("cost", cost)
        columns = len(costs)
        rows, entries = triplets("matrix", matrix, None, columns)
        if hessian is None:
            _, curvature = triplets("hessian", np.empty((0, 0)), 0, 0)
        else:
            _, curvature = triplets("hessian", hessian, columns, columns)
        self._native = NativeModel(
            {
                "cost": costs,
                "lower": vector("lower", lower, columns),
                "upper": vector("upper", upper, columns),
                "integer": (vector("integer", integer, columns) != 0).astype(np.uint8),
                "row_lower": vector("row_lower", row_lower, rows),
                "row_upper": vector("row_upper", row_upper, rows),
                "matrix": entries,
                "hessian": curvature,
                "constant": float(constant),
                "maximise": bool(maximise),
            }
        )

    @classmethod
    def read(cls, path: FilePath, *, maximise: bool | None = None) -> Self:
        """Reads an MPS, QPS or CPLEX LP file: plain, gzip or bzip2.

        `maximise` overrides the file's sense, which several tools lose when they write MPS.
        """
        model = cls.__new__(cls)
        model._native = NativeModel.read(readable(path), None if maximise is None else bool(maximise))
        for warning in model._native.warnings():
            warnings.warn(warning, stacklevel=2)
        return model

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return self._native.shape()

    @cached_property
    def row_names(self) -> list[str]:
        """The file's names, or r0, r1 and so on."""
        return self._native.row_names()

    @cached_property
    def column_names(self) -> list[str]:
        """The file's names, or x0, x1 and so on."""
        return self._native.column_names()

    def solve(
        self,
        *,
        dec: FilePath | None = None,
        row_blocks: ArrayLike | None = None,
        column_blocks: ArrayLike | None = None,
        decompose: bool | None = None,
        one_block: bool = False,
        steps: ArrayLike | None = None,
        relax: bool = False,
        all_duals: bool = False,
        integer: bool = False,
        integer_gap: float | None = None,
        max_nodes: int | None = None,
        max_open_nodes: int | None = None,
        **options: Unpack[Options],
    ) -> ModelResult:
        """Solves the model by its blocks.

        The blocks come from one of: a .dec or .block file; a block number for each row, with -1 for
        a coupling row; a block number for each column, with -1 for a column in no block. Otherwise
        they are detected, and used if that is predicted to save time. `decompose=True` uses them in
        any case, and `one_block=True` or `decompose=False` solves the model as one block. `steps`
        helps detection with the time step of each column, from 0, and -1 for a column without one.

        Integer columns stay integer inside their blocks, which gives the convex-hull bound; `relax`
        makes them continuous. `all_duals` adds the duals of the rows inside continuous blocks.

        `integer` also searches for an integer solution, until `integer_gap` (default 1e-4) is proven or
        a limit comes. Beyond `max_open_nodes` it goes depth first, which bounds the memory. Each of
        these options, and `max_nodes`, implies `integer`. Once there is a solution, Ctrl-C returns it.
        """
        goal = search_goal(integer, integer_gap, max_nodes, max_open_nodes, relax)
        split = {
            "dec": None if dec is None else readable(dec),
            "row_blocks": _labels("row_blocks", row_blocks, self.shape[0]),
            "column_blocks": _labels("column_blocks", column_blocks, self.shape[1]),
            "decompose": decompose,
        }
        given = [name for name, value in split.items() if value is not None]
        if one_block:
            given.append("one_block")
            split["decompose"] = False
        split["steps"] = _labels("steps", steps, self.shape[1])
        if given and steps is not None:
            given.append("steps")
        if len(given) > 1:
            raise ValueError(f"give only one of {' and '.join(given)}")
        given_options = complete(options) | {"follows_search": goal is not None}
        figures, details, doubts = self._native.solve(split, bool(relax), bool(all_duals), goal, given_options)
        for warning in doubts:
            warnings.warn(warning, stacklevel=2)
        result = ModelResult(**figures, **with_search(details))
        if result.blocks == 1 and (decompose or not given):
            warnings.warn("no useful structure found; solved as one block", OneBlockWarning, stacklevel=2)
        return result


def _labels(name: str, labels: ArrayLike | None, length: int) -> list[int] | None:
    if labels is None:
        return None
    numbers = vector(name, labels, length)
    if not np.all((numbers >= -1) & (numbers < 2**53) & (numbers == np.floor(numbers))):
        raise ValueError(f"{name} must hold block numbers from 0, or -1 for no block")
    return [int(number) for number in numbers.tolist()]
