"""A factor model in the matrices that CVXPY makes, solved as a `Portfolio`.

The weights are the columns of the budget row. CVXPY adds three other kinds of column, and each
follows from the weights: a *copy* equals a multiple of one weight plus a constant, a *helper* is the
larger of two such lines, as for an absolute value, and a *factor* is set by the long equations.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from ._arrays import Floats
from ._model import ModelResult
from ._portfolio import Allocation, Group, Portfolio
from ._solving import Options

_LEAST_ASSETS = 100
_MOST_FACTORS = 1000
_DEFAULT_TOLERANCE = 1e-6
# The portfolio's objective lacks a constant, so its gap has to be smaller than the one asked for.
_ACCURACY = 1e-2
_WORST_CONDITION = 1e8


class _UnfitError(Exception):
    """The model is not of this form."""


def _require(condition: Any) -> None:
    if not np.all(condition):
        raise _UnfitError


@dataclass(frozen=True)
class Quadratic:
    """Minimise `constant + cost·x + ½ x·hessian·x` with `matrix @ x` at most, or equal to, `limits`."""

    cost: Floats
    hessian: Any
    constant: float
    matrix: Any
    limits: Floats
    is_equation: Any
    lower: Floats
    upper: Floats

    def value(self, x: Floats) -> float:
        return float(self.constant + self.cost @ x + 0.5 * x @ (self.hessian @ x))

    def violation(self, x: Floats) -> float:
        """It is absolute, and so at least the relative one that a result reports."""
        excess = self.matrix @ x - self.limits
        by_rows = np.where(self.is_equation, abs(excess), excess).max(initial=0)
        return float(max(by_rows, np.maximum(self.lower - x, x - self.upper).max(initial=0)))


def solve_as_portfolio(model: Quadratic, options: Options) -> ModelResult | None:
    """None unless the model has the form, and its result stands when it is measured on the model itself."""
    try:
        found = _FactorModel(model)
    except _UnfitError:
        return None
    tolerance = options.get("tolerance", _DEFAULT_TOLERANCE)
    own: Options = options | {"tolerance": _ACCURACY * tolerance}
    try:
        allocation = found.portfolio.solve(**own)
    except ValueError:
        # The general path names what is wrong in the model's own terms.
        return None
    has_stopped = allocation.status in ("time_limit", "iteration_limit", "interrupted")
    x = objective = violation = gap = None
    bound = None if allocation.bound is None else allocation.bound + found.constant
    duals = np.full(len(model.limits), np.nan)
    if allocation.weights is not None:
        x = found.columns(allocation.weights)
        objective, violation = model.value(x), model.violation(x)
        if bound is not None:
            gap = abs(objective - bound) / max(abs(objective), abs(bound), np.finfo(float).tiny)
            duals = found.duals(x, allocation)
    is_optimal = gap is not None and violation is not None and max(gap, violation) <= tolerance
    if not (is_optimal or has_stopped):
        return None
    work = ("relaxation", "iterations", "domain_cuts", "blocks", "coupling_rows", "seconds")
    return ModelResult(
        status="optimal" if is_optimal else allocation.status,
        objective=objective,
        bound=bound,
        gap=gap,
        violation=violation,
        x=x,
        duals=duals,
        certificate=None,
        **{name: getattr(allocation, name) for name in work},
    )


@dataclass(frozen=True)
class _Pairs:
    """Rows of one weight and one other column, as `other = slope·weight + offset` where they bind."""

    rows: Any
    weights: Any
    others: Any
    entries: Floats
    """Those of the other columns."""
    slopes: Floats
    offsets: Floats

    @classmethod
    def of(cls, matrix: Any, limits: Floats, is_weight: Any, is_wanted: Any) -> _Pairs:
        rows = np.flatnonzero(is_wanted & (np.diff(matrix.indptr) == 2))
        first = matrix.indptr[rows]
        begins_with_weight = is_weight[matrix.indices[first]]
        is_mixed = begins_with_weight != is_weight[matrix.indices[first + 1]]
        rows, weight, other = (
            rows[is_mixed],
            (first + ~begins_with_weight)[is_mixed],
            (first + begins_with_weight)[is_mixed],
        )
        entries = matrix.data[other]
        return cls(
            rows,
            matrix.indices[weight],
            matrix.indices[other],
            entries,
            -matrix.data[weight] / entries,
            limits[rows] / entries,
        )

    def take(self, places: Any) -> _Pairs:
        return _Pairs(*(values[places] for values in vars(self).values()))


class _FactorModel:
    """Limits of copies and upper limits of helpers are left out. That keeps the bound valid, and the
    point is checked against them afterwards."""

    def __init__(self, model: Quadratic) -> None:
        self.model = model
        self.is_open = np.ones(len(model.limits), bool)
        """The rows that have no meaning yet."""
        self._find_weights()
        self._substitute_copies()
        fields = self._find_helpers()
        self.rest = np.flatnonzero(self.is_open)
        rest = self.matrix[self.rest]
        fields |= self._find_factors(rest)
        self.portfolio = Portfolio(**fields, **self._find_limits(rest, fields["holdings"]))
        at_zero = model.value(self.columns(np.zeros(len(self.weights))))
        self.constant = at_zero - fields["trade_costs"] @ abs(fields["holdings"])

    def _find_weights(self) -> None:
        model, starts = self.model, self.model.matrix.indptr
        rows = np.flatnonzero(model.is_equation & (np.diff(starts) >= _LEAST_ASSETS))
        budgets = [row for row in rows if np.ptp(model.matrix.data[starts[row] : starts[row + 1]]) == 0]
        _require(len(budgets) > 0)
        self.budget = max(budgets, key=lambda row: starts[row + 1] - starts[row])
        self.budget_entry = model.matrix.data[starts[self.budget]]
        self.is_weight = np.zeros(len(model.cost), bool)
        self.is_weight[model.matrix.indices[starts[self.budget] : starts[self.budget + 1]]] = True
        self.weights = np.flatnonzero(self.is_weight)
        self.asset_of = np.cumsum(self.is_weight) - 1
        self.is_open[self.budget] = False

    def _substitute_copies(self) -> None:
        """Sets the cost, the Hessian, the matrix and the limits in which no copy appears."""
        model, count = self.model, len(self.model.cost)
        pairs = _Pairs.of(model.matrix, model.limits, self.is_weight, model.is_equation)
        is_alone = np.diff(model.hessian.indptr) == (model.hessian.diagonal() != 0)
        is_once = np.bincount(pairs.others, minlength=count) == 1
        self.copies = copies = pairs.take((is_alone & is_once)[pairs.others])
        self.is_open[copies.rows] = False
        self.cost, self.hessian, self.matrix, self.limits = model.cost, model.hessian, model.matrix, model.limits
        if len(copies.rows) > 0:
            targets, slopes, offsets = np.arange(count), np.ones(count), np.zeros(count)
            targets[copies.others], slopes[copies.others] = copies.weights, copies.slopes
            offsets[copies.others] = copies.offsets
            change = sp.csr_array((slopes, targets, np.arange(count + 1)), shape=(count, count))
            self.cost = change.T @ (model.cost + model.hessian @ offsets)
            self.hessian = sp.csr_array(change.T @ model.hessian @ change)
            self.matrix, self.limits = model.matrix @ change, model.limits - model.matrix @ offsets

    def _find_helpers(self) -> dict[str, Any]:
        """Each helper is `size·|weight − kink| + slope·weight + offset`. Returns the costs that they make."""
        model, assets = self.model, len(self.weights)
        pairs = _Pairs.of(self.matrix, self.limits, self.is_weight, self.is_open & ~model.is_equation)
        self.lines = lines = pairs.take(np.argsort(pairs.others, kind="stable"))
        self.helpers, first, counts = np.unique(lines.others, return_index=True, return_counts=True)
        self.helper_of = np.repeat(np.arange(len(counts)), counts)
        last, costs = first + counts - 1, self.cost[self.helpers]
        _require(lines.entries < 0)
        _require((counts <= 2) & (lines.weights[first] == lines.weights[last]) & (costs >= 0))
        _require(np.diff(self.hessian.indptr)[self.helpers] == 0)
        self.is_open[lines.rows] = False
        # With one row, the helper's lower limit is its other line.
        slopes = np.array([lines.slopes[first], np.where(counts == 2, lines.slopes[last], 0)])
        offsets = np.array(
            [lines.offsets[first], np.where(counts == 2, lines.offsets[last], model.lower[self.helpers])]
        )
        _require(np.isfinite(offsets) & (slopes[0] != slopes[1]))
        self.owners = owners = self.asset_of[lines.weights[first]]
        self.kinks = (offsets[0] - offsets[1]) / (slopes[1] - slopes[0])
        self.sizes, self.slopes, self.offsets = (
            abs(slopes[1] - slopes[0]) / 2,
            slopes.mean(axis=0),
            offsets.mean(axis=0),
        )

        holdings = np.zeros(assets)
        holdings[owners[self.kinks != 0]] = self.kinks[self.kinks != 0]
        is_trade = np.isclose(self.kinks, holdings[owners], rtol=1e-14, atol=0)
        _require(is_trade | (self.kinks == 0))
        self.kinks[is_trade] = holdings[owners[is_trade]]
        trade_costs, size_costs = (
            np.bincount(owners, costs * self.sizes * kind, assets) for kind in (is_trade, ~is_trade)
        )
        # |w| is w plus twice the short position.
        self.asset_costs = self.cost[self.weights] + np.bincount(owners, costs * self.slopes, assets) + size_costs
        return {"holdings": holdings, "trade_costs": trade_costs.astype(float), "borrow_costs": 2.0 * size_costs}

    def _find_factors(self, rest: Any) -> dict[str, Any]:
        """The factors are `weights @ exposures + shifts`. Returns the returns, the risk and the limits on factors."""
        model, is_factor = self.model, ~self.is_weight
        is_factor[self.helpers] = is_factor[self.copies.others] = False
        self.factors = factors = np.flatnonzero(is_factor)
        _require(len(factors) <= _MOST_FACTORS)
        self.on_weights, self.on_factors = rest[:, self.weights], rest[:, factors]
        self.is_definition = model.is_equation[self.rest] & (np.diff(self.on_factors.indptr) > 0)
        self.square = self.on_factors[self.is_definition].toarray()
        _require(len(self.square) == len(factors))
        _require(len(factors) == 0 or np.linalg.cond(self.square) <= _WORST_CONDITION)
        inverse = np.linalg.inv(self.square)
        self.exposures = self.on_weights[self.is_definition].toarray().T @ -inverse.T
        self.shifts = inverse @ self.limits[self.rest[self.is_definition]]
        covariance, specific = self.hessian[factors][:, factors].toarray(), self.hessian.diagonal()[self.weights]
        _require(self.hessian.count_nonzero() == np.count_nonzero(covariance) + np.count_nonzero(specific))
        ends = np.array([model.lower[factors], model.upper[factors]]) - self.shifts
        self.limited = np.flatnonzero(np.isfinite(ends).any(axis=0))
        return {
            "expected_returns": -self.asset_costs - self.exposures @ (self.cost[factors] + covariance @ self.shifts),
            "exposures": self.exposures,
            "factor_covariance": covariance,
            "specific_variances": specific,
            "factor_limits": {int(factor): tuple(ends[:, factor]) for factor in self.limited},
            "lower": model.lower[self.weights],
            "upper": model.upper[self.weights],
            "budget": self.limits[self.budget] / self.budget_entry,
        }

    def _find_limits(self, rest: Any, holdings: Floats) -> dict[str, Any]:
        """The other rows are turnover, leverage and groups."""
        on_helpers, groups, totals = rest[:, self.helpers], {}, {}
        _require(on_helpers[self.is_definition].nnz == 0)
        self.priced = {"budget": (self.budget, self.budget_entry)}
        """For the name of a limit, its row and what that is the limit times."""
        on_weights, on_factors = self.on_weights, self.on_factors
        for place in np.flatnonzero(~self.is_definition).tolist():
            row, limit = self.rest[place], self.limits[self.rest[place]]
            (helpers, entries), (assets, own), (factors, loads) = (
                _row(m, place) for m in (on_helpers, on_weights, on_factors)
            )
            if len(helpers) > 0:
                sizes = np.bincount(self.owners[helpers], entries * self.sizes[helpers], len(holdings))
                _require(not self.model.is_equation[row] and len(assets) + len(factors) == 0)
                _require((entries > 0) & (self.slopes[helpers] == 0))
                _require(sizes == sizes[0])
                is_leverage = not self.kinks[helpers].any() and "leverage" not in self.priced
                name = "leverage" if is_leverage else "turnover"
                _require(
                    name not in self.priced
                    and (is_leverage or np.array_equal(self.kinks[helpers], holdings[self.owners[helpers]]))
                )
                totals[f"max_{name}"] = (limit - entries @ self.offsets[helpers]) / sizes[0]
                self.priced[name] = (row, sizes[0])
                continue
            if len(factors) > 0:
                own = np.bincount(assets, own, len(holdings)) + self.exposures[:, factors] @ loads
                assets, limit = np.arange(len(holdings)), limit - loads @ self.shifts[factors]
            members = dict(zip(assets.tolist(), own.tolist(), strict=True))
            groups[f"row {row}"] = Group(members, limit if self.model.is_equation[row] else -np.inf, limit)
            self.priced[f"row {row}"] = (row, 1.0)
        return {"groups": groups, **totals}

    def columns(self, weights: Floats) -> Floats:
        """The model's own point."""
        x, owned = np.zeros(len(self.cost)), weights[self.owners]
        x[self.weights], x[self.factors] = weights, weights @ self.exposures + self.shifts
        x[self.helpers] = self.sizes * abs(owned - self.kinks) + self.slopes * owned + self.offsets
        x[self.copies.others] = self.copies.slopes * x[self.copies.weights] + self.copies.offsets
        return x

    def duals(self, x: Floats, allocation: Allocation) -> Floats:
        """The prices of the limits, and for the other rows the duals that make each column stationary."""
        duals, on_limits = np.zeros(len(self.limits)), np.zeros(len(self.factors))
        # The limits on factors come first.
        on_limits[self.limited] = [limit.price for limit in allocation.limits[: len(self.limited)]]
        for limit in allocation.limits[len(self.limited) :]:
            row, factor = self.priced[limit.name]
            duals[row] = limit.price / factor
        gradient = self.cost + self.hessian @ x
        left = (gradient - duals @ self.matrix)[self.factors] - on_limits
        duals[self.rest[self.is_definition]] = np.linalg.solve(self.square.T, left)

        # A helper's cost falls on the line that binds. At a kink the two share it, as far as that
        # makes the weight stationary.
        left, assets, lines = gradient - duals @ self.matrix, len(self.weights), self.lines
        costs, sides = left[self.helpers], np.sign(x[self.weights][self.owners] - self.kinks)
        slopes = left[self.weights] + np.bincount(self.owners, costs * (self.slopes + self.sizes * sides), assets)
        room = np.bincount(self.owners, costs * self.sizes * (sides == 0), assets)
        needed = np.clip(np.divide(-slopes, room, out=np.zeros(assets), where=room > 0), -1, 1)
        sides = np.where(sides == 0, needed[self.owners], sides)[self.helper_of]
        shares = (1 + sides * np.sign(lines.slopes - self.slopes[self.helper_of])) / 2
        duals[lines.rows] = shares * costs[self.helper_of] / lines.entries

        left = self.model.cost + self.model.hessian @ x - duals @ self.model.matrix
        duals[self.copies.rows] = left[self.copies.others] / self.copies.entries
        return duals


def _row(matrix: Any, row: int) -> tuple[Any, Floats]:
    span = slice(matrix.indptr[row], matrix.indptr[row + 1])
    return matrix.indices[span], matrix.data[span]
