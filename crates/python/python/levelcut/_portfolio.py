"""Portfolios from NumPy or pandas."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import snapshot, vector
from ._labels import Axis, aligned, axis_labels
from ._native import solve_portfolio
from ._solving import Options, Result, Status, complete

PerAsset: TypeAlias = ArrayLike | Mapping[Any, float]
"""One number for all assets, or one each. A Series or a mapping may leave assets at the default."""

_FACTOR_MODEL = ["exposures", "factor_covariance", "specific_variances"]


@dataclass(frozen=True)
class Group:
    """Limits the total weight of some assets, such as a sector."""

    members: Collection[Any] | Mapping[Any, float]
    """Labels, or positions where there are none. A mapping or a Series gives each a coefficient."""
    lower: float = -math.inf
    upper: float = math.inf


class TaxLot(NamedTuple):
    """Shares of one asset that were bought together. Its lots make up its holding, in proportion."""

    asset: Any
    """A label, or a position where there are none."""
    shares: float
    basis: float
    """What one share cost."""
    price: float
    """What one share is worth now."""
    tax_rate: float


class LotSale(NamedTuple):
    """What is sold of one tax lot."""

    lot: int
    """Its position in `tax_lots`."""
    shares: float
    weight: float
    tax: float
    """As a share of the portfolio's value; negative for a loss."""


class ProvenGap(NamedTuple):
    """The value of weights that keep the trading rules, and a bound on that of any others."""

    status: Status
    """It is "optimal" if the gap that was asked for is proven, or else the limit that ended the search."""
    objective: float
    bound: float | None
    gap: float | None
    nodes: int


class Limit(NamedTuple):
    """A limit on more than one asset, at the returned weights."""

    name: str
    lower: float
    upper: float
    value: float | None
    price: float
    """How the objective changes with the end that binds."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Figures:
    """Some weights, and what they earn, risk and cost."""

    weights: Any = field(default=None, repr=False)
    """A Series if the assets have labels, and otherwise an array."""
    factor_exposures: Any = field(default=None, repr=False)
    """Likewise, for the factors of a factor model."""
    expected_return: float | None = None
    variance: float | None = None
    """With a benchmark, that of the weights less the benchmark's."""
    cvar: float | None = None
    sharpe_ratio: float | None = None
    trade_cost: float | None = None
    impact_cost: float | None = None
    borrow_cost: float | None = None
    fixed_cost: float | None = None
    tax: float | None = None
    turnover: float | None = None
    leverage: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Allocation(Figures, Result):
    """The result of `Portfolio.solve`. Its figures are None where there is no point."""

    integer: ProvenGap | None = None
    """With trading rules or tax lots it judges the weights, and the common fields are the convex hull's."""
    lot_sales: list[LotSale] = field(default_factory=list, repr=False)
    limits: list[Limit] = field(repr=False)
    reason: str | None
    """Why the model is infeasible or unbounded, if it is."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Portfolio:
    """Minimise γ·risk − μᵀw + costs over weights that sum to the budget. The risk is ½·wᵀΣw, or the CVaR.

    Σ comes from `covariance`, from a factor model, or from past `returns`. pandas data is matched by
    label. A solve reads arrays in place, so no other thread may change them meanwhile. With a
    `callback` it works on copies, and the callback may change the originals.
    """

    expected_returns: ArrayLike | None = None
    """μ. With `returns` it defaults to their mean, and with `min_risk` to 0."""
    covariance: ArrayLike | None = None
    exposures: ArrayLike | None = None
    """B of Σ = B·F·Bᵀ + diag(specific_variances), with a row for each asset."""
    factor_covariance: ArrayLike | None = None
    specific_variances: ArrayLike | None = None
    repair_covariance: bool = False
    """Repairs a `covariance` or `factor_covariance` that is not positive semidefinite, with a warning."""
    returns: ArrayLike | None = None
    """A row for each period and a column for each asset. With NaN in it, estimates are pairwise."""
    risk_model: str = "sample"
    """For `returns`: "sample", "ledoit-wolf" or "pca:K"."""
    periods_per_year: float = 252
    """The mean and the covariance of `returns` are multiplied by it."""
    risk_aversion: float = 1.0
    """γ."""
    target_return: float | None = None
    """Minimises the risk plus the costs instead, with μᵀw at least this."""
    min_risk: bool = False
    """Minimises the risk plus the costs instead, whatever the return."""
    max_sharpe: bool = False
    """Maximises (μᵀw − costs − risk_free) / volatility instead. The objective is minus that ratio."""
    risk_free: float = 0.0
    cvar: float | None = None
    """A level such as 0.95. The risk is then the CVaR of one period's loss over the rows of `returns`."""
    benchmark: PerAsset | None = None
    """The risk is that of the weights less these."""
    budget: float = 1.0
    """Σw. A market-neutral book has 0."""
    lower: PerAsset = 0.0
    upper: PerAsset = 1.0
    holdings: PerAsset = 0.0
    trade_costs: PerAsset = 0.0
    """Adds Σ trade_cost·|w − holding|."""
    impact: PerAsset = 0.0
    """Adds Σ impact·|w − holding|^1.5."""
    borrow_costs: PerAsset = 0.0
    """The cost of a unit of each short position."""
    groups: Mapping[str, Group] = field(default_factory=dict)
    factor_limits: Mapping[Any, tuple[float, float]] = field(default_factory=dict)
    """The least and the most exposure to some factors."""
    max_turnover: float | None = None
    """Limits Σ|w − holding|."""
    max_leverage: float | None = None
    """Limits Σ|w|."""
    max_volatility: float | None = None
    """Limits the root of the variance, which with a benchmark is the tracking error."""
    min_trade: PerAsset = 0.0
    """A trade is 0 or at least this large."""
    min_holding: PerAsset = 0.0
    """A weight is 0 or at least this large, long or short."""
    fixed_costs: PerAsset = 0.0
    """The cost of trading an asset at all."""
    max_assets: int | None = None
    """Limits the number of weights that are not 0."""
    tax_lots: Sequence[TaxLot] = ()
    """Adds the tax on sales to the costs. A DataFrame with the columns of `TaxLot` will do too."""
    integer_gap: float | None = None
    """With trading rules or tax lots, searches until this gap is proven. Default: a fixed effort."""

    def solve(self, **options: Unpack[Options]) -> Allocation:
        """Finds the optimal weights. Bad data raises ValueError; limits that conflict give a status."""
        return self._solve(None, options)[0]

    def frontier(self, points: int, **options: Unpack[Options]) -> list[Allocation]:
        """Portfolios at evenly spaced returns, from the least risk to the highest return.

        The list ends early with the first one that is not optimal.
        """
        if options.get("checkpoint") or options.get("resume"):
            raise ValueError("a frontier is many solves, so it has no checkpoint")
        return self._solve(max(points, 0), options)

    def _data(self) -> tuple[Axis, Axis, dict[str, Any]]:
        """The assets, the factors, and the model as the native code takes it."""
        if self.min_risk and (self.max_sharpe or self.target_return is not None):
            raise ValueError("min_risk is a goal of its own, so it goes with neither max_sharpe nor target_return")
        if self.max_assets is not None and self.max_assets < 0:
            raise ValueError(f"max_assets must be at least 0, not {self.max_assets}")
        assets, factors, market = self._market()
        limited = factors.positions("factor_limits", self.factor_limits).tolist()
        data = {
            "market": market,
            "repair_covariance": bool(self.repair_covariance),
            "risk_aversion": float(self.risk_aversion),
            "target_return": -math.inf if self.min_risk else self.target_return,
            "lower": assets.numbers("lower", self.lower, 0.0),
            "upper": assets.numbers("upper", self.upper, 1.0),
            "holdings": assets.numbers("holdings", self.holdings, 0.0),
            "trade_costs": assets.numbers("trade_costs", self.trade_costs, 0.0),
            "groups": [_group(str(name), group, assets) for name, group in self.groups.items()],
            "factor_limits": [(k, *ends) for k, ends in zip(limited, self.factor_limits.values(), strict=True)],
            "factor_names": [] if factors.labels is None else [str(label) for label in factors.labels],
            "max_turnover": self.max_turnover,
            "max_leverage": self.max_leverage,
            "max_volatility": self.max_volatility,
            "budget": float(self.budget),
            "benchmark": None if self.benchmark is None else assets.numbers("benchmark", self.benchmark, 0.0),
            "impact": assets.numbers("impact", self.impact, 0.0),
            "borrow_costs": assets.numbers("borrow_costs", self.borrow_costs, 0.0),
            "risk_free": float(self.risk_free) if self.max_sharpe else None,
            "cvar": self.cvar,
            "min_trade": assets.numbers("min_trade", self.min_trade, 0.0),
            "min_holding": assets.numbers("min_holding", self.min_holding, 0.0),
            "fixed_costs": assets.numbers("fixed_costs", self.fixed_costs, 0.0),
            "max_assets": self.max_assets,
            "tax_lots": _lots(self.tax_lots, assets),
            "integer_gap": self.integer_gap,
        }
        return assets, factors, data

    def _solve(self, points: int | None, options: Options) -> list[Allocation]:
        assets, factors, data = self._data()
        if options.get("callback") is not None:
            data = snapshot(data)
        try:
            results, warning = solve_portfolio(data, points, complete(options))
        except ValueError as error:
            error.args = (with_labels(str(error), assets).replace("--repair-covariance", "repair_covariance=True"),)
            raise
        if warning is not None:
            warnings.warn(with_labels(warning, assets), stacklevel=3)
        for _, details in results:
            details["limits"] = [Limit(*limit) for limit in details["limits"]]
            details["integer"] = details["integer"] and ProvenGap(*details["integer"])
            details["lot_sales"] = [LotSale(*sale) for sale in details["lot_sales"]]
            details["reason"] = details["reason"] and with_labels(details["reason"], assets)
            if "weights" in details:
                details["weights"] = assets.label(details["weights"])
                details["factor_exposures"] = factors.label(details["factor_exposures"])
        return [Allocation(**figures, **details) for figures, details in results]

    def _market(self) -> tuple[Axis, Axis, dict[str, Any]]:
        """The assets, the factors, and the returns and risk in their order."""
        given = [name for name in ("covariance", "returns", *_FACTOR_MODEL) if getattr(self, name) is not None]
        if given not in (["covariance"], ["returns"], _FACTOR_MODEL):
            raise ValueError(f"give covariance, or returns, or all of {', '.join(_FACTOR_MODEL)}; found {given}")
        if self.expected_returns is not None:
            others = (self.covariance, 0), (self.returns, 1), (self.exposures, 0), (self.specific_variances, 0)
            assets = Axis.of("asset", "expected_returns", self.expected_returns, 0, *others)
            market: dict[str, Any] = {"expected_returns": aligned("expected_returns", self.expected_returns, assets)}
        elif self.returns is not None:
            assets, market = Axis.of("asset", "returns", self.returns, 1), {"expected_returns": None}
        elif self.min_risk or self.target_return == -math.inf:
            name = "exposures" if self.covariance is None else "covariance"
            assets = Axis.of("asset", name, getattr(self, name), 0, (self.specific_variances, 0))
            market = {"expected_returns": np.zeros(assets.length)}
        else:
            raise ValueError("expected_returns is missing; only min_risk=True does without")
        factors = Axis("factor", 0, None)
        if self.covariance is not None:
            market["covariance"] = aligned("covariance", self.covariance, assets, assets)
        elif self.returns is not None:
            market["returns"] = aligned("returns", self.returns, None, assets)
            market["assets"] = assets.length
            market["risk_model"] = str(self.risk_model)
            market["periods_per_year"] = float(self.periods_per_year)
        else:
            factors = Axis.of("factor", "exposures", self.exposures, 1, (self.factor_covariance, 0))
            market["exposures"] = aligned("exposures", self.exposures, assets, factors)
            market["factor_covariance"] = aligned("factor_covariance", self.factor_covariance, factors, factors)
            market["specific_variances"] = aligned("specific_variances", self.specific_variances, assets)
        return assets, factors, market


def _lots(lots: Any, assets: Axis) -> list[tuple[Any, ...]]:
    if (columns := axis_labels(lots, 1)) is not None:
        if missing := [name for name in TaxLot._fields if name not in columns]:
            raise ValueError(f"tax_lots lacks the column {missing[0]!r}")
        lots = list(lots[list(TaxLot._fields)].itertuples(index=False))
    places = assets.positions("tax_lots", [lot[0] for lot in lots]).tolist() if len(lots) else []
    return [(place, *lot[1:]) for place, lot in zip(places, lots, strict=True)]


def _group(name: str, group: Group, assets: Axis) -> tuple[Any, ...]:
    members: Any = group.members
    if axis_labels(members, 0) is not None:
        members = members.to_dict()
    elif not isinstance(members, Mapping):
        if isinstance(members, str) or any(isinstance(member, bool | np.bool_) for member in members):
            raise ValueError(f"group {name} must list the labels or the positions of its assets")
        members = dict.fromkeys(members, 1.0)
    places = assets.positions(f"group {name}", members).astype(np.uint64)
    return name, places, vector(f"group {name}", list(members.values())), float(group.lower), float(group.upper)


def with_labels(message: str, assets: Axis) -> str:
    """The native code counts assets, since handing it every label would slow each solve."""
    if assets.labels is None:
        return message

    def label(found: re.Match[str]) -> str:
        place = int(found[1])
        return f"asset `{assets.labels[place]}`" if place < assets.length else found[0]

    return re.sub(r"\basset (\d+)\b", label, message)
