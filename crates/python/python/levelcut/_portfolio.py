"""Mean-variance portfolios from NumPy or pandas."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import snapshot, vector
from ._labels import Axis, aligned, axis_labels
from ._native import solve_portfolio
from ._solving import Options, Result, complete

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


class Limit(NamedTuple):
    """A limit on more than one asset, at the returned weights."""

    name: str
    lower: float
    upper: float
    value: float | None
    price: float
    """How the objective changes with the end that binds."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Allocation(Result):
    """The result of `Portfolio.solve`. Its figures are None where there is no point."""

    weights: Any = field(default=None, repr=False)
    """A Series if the assets have labels, and otherwise an array."""
    factor_exposures: Any = field(default=None, repr=False)
    """Likewise, for the factors of a factor model."""
    expected_return: float | None = None
    variance: float | None = None
    trade_cost: float | None = None
    turnover: float | None = None
    leverage: float | None = None
    limits: list[Limit] = field(repr=False)
    reason: str | None
    """Why the model is infeasible or unbounded, if it is."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Portfolio:
    """Minimise (γ/2)·wᵀΣw − μᵀw + Σ trade_cost·|w − holding| over weights that sum to 1.

    Σ comes from `covariance`, from a factor model, or from past `returns`. pandas data is matched by
    label. A solve reads arrays in place, so no other thread may change them meanwhile. With a
    `callback` it works on copies, and the callback may change the originals.
    """

    expected_returns: ArrayLike | None = None
    """μ. With `returns` it defaults to their mean."""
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
    """Minimises ½·wᵀΣw plus the trade costs instead, with μᵀw at least this."""
    lower: PerAsset = 0.0
    upper: PerAsset = 1.0
    holdings: PerAsset = 0.0
    trade_costs: PerAsset = 0.0
    groups: Mapping[str, Group] = field(default_factory=dict)
    factor_limits: Mapping[Any, tuple[float, float]] = field(default_factory=dict)
    """The least and the most exposure to some factors."""
    max_turnover: float | None = None
    """Limits Σ|w − holding|."""
    max_leverage: float | None = None
    """Limits Σ|w|."""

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

    def _solve(self, points: int | None, options: Options) -> list[Allocation]:
        assets, factors, market = self._market()
        limited = factors.positions("factor_limits", self.factor_limits).tolist()
        data = {
            "market": market,
            "repair_covariance": bool(self.repair_covariance),
            "risk_aversion": float(self.risk_aversion),
            "target_return": self.target_return,
            "lower": assets.numbers("lower", self.lower, 0.0),
            "upper": assets.numbers("upper", self.upper, 1.0),
            "holdings": assets.numbers("holdings", self.holdings, 0.0),
            "trade_costs": assets.numbers("trade_costs", self.trade_costs, 0.0),
            "groups": [_group(str(name), group, assets) for name, group in self.groups.items()],
            "factor_limits": [(k, *ends) for k, ends in zip(limited, self.factor_limits.values(), strict=True)],
            "factor_names": [] if factors.labels is None else [str(label) for label in factors.labels],
            "max_turnover": self.max_turnover,
            "max_leverage": self.max_leverage,
        }
        if options.get("callback") is not None:
            data = snapshot(data)
        try:
            results, warning = solve_portfolio(data, points, complete(options))
        except ValueError as error:
            error.args = (_with_labels(str(error), assets).replace("--repair-covariance", "repair_covariance=True"),)
            raise
        if warning is not None:
            warnings.warn(_with_labels(warning, assets), stacklevel=3)
        for _, details in results:
            details["limits"] = [Limit(*limit) for limit in details["limits"]]
            details["reason"] = details["reason"] and _with_labels(details["reason"], assets)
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
        else:
            raise ValueError("expected_returns is missing")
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


def _with_labels(message: str, assets: Axis) -> str:
    """The native code counts assets, since handing it every label would slow each solve."""
    if assets.labels is None:
        return message

    def label(found: re.Match[str]) -> str:
        place = int(found[1])
        return f"asset `{assets.labels[place]}`" if place < assets.length else found[0]

    return re.sub(r"\basset (\d+)\b", label, message)
