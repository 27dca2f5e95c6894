"""Many accounts over the same assets, under firm-wide limits."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Unpack

import numpy as np

from ._arrays import snapshot
from ._labels import Axis
from ._native import solve_firm
from ._portfolio import Figures, PerAsset, Portfolio, with_labels
from ._solving import Options, Result, complete


class Account(NamedTuple):
    """A portfolio and its value, in the unit of the firm's limits."""

    portfolio: Portfolio
    size: float = 1.0


@dataclass(frozen=True, kw_only=True, eq=False)
class AccountAllocation(Figures):
    """One account's part of a `FirmAllocation`."""

    objective: float
    """Its own objective, before that is multiplied by its size."""


@dataclass(frozen=True, kw_only=True, eq=False)
class FirmAllocation(Result):
    """The result of `Firm.solve`. Where there is no point it has no accounts, positions or trading."""

    accounts: dict[Any, AccountAllocation] = field(repr=False)
    positions: Any = field(repr=False)
    """Σ size·w for each asset: a Series if the assets have labels, and otherwise an array."""
    trading: Any = field(repr=False)
    """Σ size·|w − holding| for each asset."""
    position_prices: Any = field(repr=False)
    """How the objective changes with each asset's position limit."""
    trading_prices: Any = field(repr=False)
    reason: str | None
    """Why the model is infeasible, if it is."""


@dataclass(frozen=True, eq=False, repr=False)
class Firm:
    """Minimise the sum of the accounts' objectives, each times its size.

    All accounts have the same assets in the same order. Trades of different accounts do not net.
    """

    accounts: Mapping[Any, Account]
    min_position: PerAsset = field(default=-math.inf, kw_only=True)
    max_position: PerAsset = field(default=math.inf, kw_only=True)
    max_trading: PerAsset = field(default=math.inf, kw_only=True)

    def solve(self, **options: Unpack[Options]) -> FirmAllocation:
        """Finds the optimal weights of all accounts."""
        if not self.accounts:
            raise ValueError("the firm has no accounts")
        models = {name: account.portfolio._data() for name, account in self.accounts.items()}
        assets = next(iter(models.values()))[0]
        for name, (own, _, _) in models.items():
            if not _are_same(own, assets):
                raise ValueError(f"account {name!r} does not have the assets of the first account, in their order")
        # A callback may change the user's arrays, so the solve then works on copies.
        keep = dict if options.get("callback") is None else snapshot
        accounts = [(str(name), float(self.accounts[name].size), keep(model[2])) for name, model in models.items()]
        defaults = {"min_position": -math.inf, "max_position": math.inf, "max_trading": math.inf}
        limits = keep({name: assets.numbers(name, getattr(self, name), end) for name, end in defaults.items()})
        try:
            (figures, details), notes = solve_firm(accounts, tuple(limits.values()), complete(options))
        except ValueError as error:
            error.args = (with_labels(str(error), assets),)
            raise
        for note in dict.fromkeys(notes):
            warnings.warn(with_labels(note, assets), stacklevel=2)
        parts = {}
        for (name, (_, factors, _)), own in zip(models.items(), details.pop("accounts"), strict=False):
            own["weights"] = assets.label(own["weights"])
            own["factor_exposures"] = factors.label(own["factor_exposures"])
            parts[name] = AccountAllocation(**own)
        reason = details.pop("reason")
        series: dict[str, Any] = {
            name: assets.label(values) if len(values) else None for name, values in details.items()
        }
        return FirmAllocation(**figures, **series, accounts=parts, reason=reason and with_labels(reason, assets))


def _are_same(one: Axis, other: Axis) -> bool:
    if one.labels is None or other.labels is None:
        return one.length == other.length
    return bool(np.array_equal(one.labels, other.labels))
