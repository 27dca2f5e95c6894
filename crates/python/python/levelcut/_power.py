"""Unit commitment on one bus or in a grid."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Unpack

from . import _native
from ._arrays import FilePath, Floats, readable
from ._solving import Options, Result, complete


class FlowPrice(NamedTuple):
    """A flow limit that has a price. `pandas.DataFrame(result.flow_prices)` is their table."""

    line: str
    outage: str | None
    """The line after whose loss the limit holds; `None` for the normal limit."""
    period: int
    """A position in the arrays, counted from 0."""
    price: float
    """Negative where the flow from source to target is limited."""
    limit: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Dispatch:
    """What each plant does in each period, by name. `pandas.DataFrame(dispatch.power)` is its table."""

    on: dict[str, Floats] = field(repr=False)
    power: dict[str, Floats] = field(repr=False)
    """Total output in MW, the minimum included."""
    reserve: dict[str, Floats] = field(repr=False)
    renewables: dict[str, Floats] = field(repr=False)
    products: dict[str, dict[str, Floats]] = field(repr=False, default_factory=dict)
    """What each unit holds of each reserve product. This and all that follows is for grids."""
    charge: dict[str, Floats] = field(repr=False, default_factory=dict)
    discharge: dict[str, Floats] = field(repr=False, default_factory=dict)
    level: dict[str, Floats] = field(repr=False, default_factory=dict)
    """Each store's energy at the end of the period."""
    loads: dict[str, Floats] = field(repr=False, default_factory=dict)
    """What each price-sensitive load takes."""
    shed: dict[str, Floats] = field(repr=False, default_factory=dict)
    shortfall: dict[str, Floats] = field(repr=False, default_factory=dict)
    flows: dict[str, Floats] = field(repr=False, default_factory=dict)
    """Each line's flow while all lines work."""
    costs: dict[str, float] = field(repr=False, default_factory=dict)
    """The cost by kind."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Schedule(Dispatch):
    """A commitment and dispatch that can be run."""

    cost: float
    bound: float
    """No schedule costs less. It is the bound of the prices, or the higher one of the search."""
    gap: float
    """The relative distance from the cost to that bound."""
    uplift: dict[str, float] = field(repr=False)
    """The profit at the prices that each unit loses by following the schedule."""
    other_uplift: dict[str, Any] = field(repr=False, default_factory=dict)
    """The same for a grid's `renewables`, `storage`, `loads` and `shed`, by name, and its `reserves` and `network`."""
    total_uplift: float = 0.0


@dataclass(frozen=True, kw_only=True, eq=False)
class PowerResult(Result):
    """The result of `solve_power`."""

    energy_prices: Floats = field(repr=False)
    reserve_prices: Floats = field(repr=False)
    bus_prices: dict[str, Floats] = field(repr=False, default_factory=dict)
    """In a grid, the price at each bus; `energy_prices` are those of the first."""
    product_prices: dict[str, Floats] = field(repr=False, default_factory=dict)
    flow_prices: list[FlowPrice] = field(repr=False, default_factory=list)
    mix: Dispatch | None = field(repr=False)
    """The point behind the objective: the weighted mean of each unit's plans, so `on` may be fractional."""
    schedule: Schedule | None
    """Present if one was asked for and found."""
    reason: str | None
    """Why the system is infeasible, if it is."""


def solve_power(
    instance: FilePath | Mapping[str, Any],
    *,
    relax: bool = False,
    schedule: bool = False,
    integer_gap: float | None = None,
    **options: Unpack[Options],
) -> PowerResult:
    """Finds the convex-hull prices of an instance of pglib-uc or UnitCommitment.jl.

    The instance is a file, what `json.load` makes of one, or a `Grid`. `relax` solves the LP relaxation
    of a pglib-uc instance instead. `schedule` also searches for a schedule that can be run,
    with a fixed effort. With `integer_gap` that search goes on until this gap is proven or a limit comes.
    """
    if isinstance(instance, Mapping):
        source = {"text": json.dumps(instance, default=_plain, indent=0)}
    else:
        source = {"path": readable(instance)}
    given_options = complete(options) | {"follows_search": integer_gap is not None}
    figures, details = _native.solve_power(source, bool(relax), bool(schedule), integer_gap, given_options)
    for name, kind in (("mix", Dispatch), ("schedule", Schedule)):
        details[name] = kind(**details[name]) if name in details else None
    details["flow_prices"] = [FlowPrice(*flow) for flow in details["flow_prices"]]
    return PowerResult(**figures, **details)


def _plain(value: Any) -> Any:
    """NumPy's and pandas's values, and other mappings, as JSON takes them."""
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"an instance cannot hold a {type(value).__name__}")
