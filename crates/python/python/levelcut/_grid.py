"""Grids built in code."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike


class Grid(Mapping[str, Any]):
    """A grid for `solve_power`, built part by part. It is a mapping in the format of UnitCommitment.jl.

    An `ArrayLike` is one number for all periods, or one for each. Money is per MW and period, and ramps are per
    period. The data is checked when it is solved.
    """

    def __init__(self, periods: int, *, minutes: int = 60, shedding_penalty: ArrayLike = 1000.0) -> None:
        self._hours = minutes / 60
        parameters = {
            "Version": "0.4",
            "Time horizon (min)": periods * minutes,
            "Time step (min)": minutes,
            "Power balance penalty ($/MW)": shedding_penalty,
        }
        self._sections: dict[str, dict[str, Any]] = {"Parameters": parameters, "Buses": {}, "Generators": {}}

    def __getitem__(self, section: str) -> dict[str, Any]:
        return self._sections[section]

    def __iter__(self) -> Iterator[str]:
        return iter(self._sections)

    def __len__(self) -> int:
        return len(self._sections)

    def _add(self, section: str, name: str, fields: Mapping[str, Any]) -> None:
        entries = self._sections.setdefault(section, {})
        if name in entries:
            raise ValueError(f"{section} has a {name!r} already")
        entries[name] = {key: value for key, value in fields.items() if value is not None}

    def add_bus(self, name: str, load: ArrayLike = 0.0) -> None:
        """Adds a bus with its load in MW. The first is the reference."""
        self._add("Buses", name, {"Load (MW)": load})

    def add_line(
        self,
        name: str,
        source: str,
        target: str,
        susceptance: float,
        *,
        normal_limit: ArrayLike | None = None,
        emergency_limit: ArrayLike | None = None,
        penalty: ArrayLike = 5000.0,
        is_contingency: bool = False,
    ) -> None:
        """Adds a line. The emergency limit holds after the loss of any line that `is_contingency`."""
        fields = {
            "Source bus": source,
            "Target bus": target,
            "Susceptance (S)": susceptance,
            "Normal flow limit (MW)": normal_limit,
            "Emergency flow limit (MW)": emergency_limit,
            "Flow limit penalty ($/MW)": penalty,
        }
        self._add("Transmission lines", name, fields)
        if is_contingency:
            self._add("Contingencies", name, {"Affected lines": [name]})

    def add_product(self, name: str, amount: ArrayLike, *, penalty: float | None = None) -> None:
        """Adds a spinning reserve. Without a penalty on its shortfall the amount must be met."""
        self._add("Reserves", name, {"Type": "spinning", "Amount (MW)": amount, "Shortfall penalty ($/MW)": penalty})

    def add_unit(
        self,
        name: str,
        bus: str,
        curve: Sequence[tuple[ArrayLike, ArrayLike]],
        *,
        starts: Sequence[tuple[int, float]] = ((1, 0.0),),
        ramp_up: float | None = None,
        ramp_down: float | None = None,
        start_limit: float | None = None,
        stop_limit: float | None = None,
        minimum_up: int = 1,
        minimum_down: int = 1,
        initial_periods: int = -1_000_000,
        initial_power: float = 0.0,
        must_run: bool = False,
        commitment: Iterable[bool | None] | None = None,
        products: Iterable[str] = (),
    ) -> None:
        """Adds a thermal unit. Times are in periods.

        `curve` holds (MW, cost of one period) from the minimum output to the maximum, and `starts` (periods off, cost).
        `initial_periods` says for how long it has been on or, with a minus sign, off.
        """
        fields = {
            "Type": "Thermal",
            "Bus": bus,
            "Production cost curve (MW)": [power for power, _ in curve],
            "Production cost curve ($)": [cost for _, cost in curve],
            "Startup delays (h)": [lag * self._hours for lag, _ in starts],
            "Startup costs ($)": [cost for _, cost in starts],
            "Ramp up limit (MW)": ramp_up,
            "Ramp down limit (MW)": ramp_down,
            "Startup limit (MW)": start_limit,
            "Shutdown limit (MW)": stop_limit,
            "Minimum uptime (h)": minimum_up * self._hours,
            "Minimum downtime (h)": minimum_down * self._hours,
            "Initial status (h)": initial_periods * self._hours,
            "Initial power (MW)": initial_power,
            "Must run?": must_run,
            "Commitment status": None if commitment is None else list(commitment),
            "Reserve eligibility": [products] if isinstance(products, str) else list(products),
        }
        self._add("Generators", name, fields)

    def add_renewable(
        self, name: str, bus: str, maximum: ArrayLike, *, minimum: ArrayLike = 0.0, cost: ArrayLike = 0.0
    ) -> None:
        """Adds a plant that needs no commitment and holds no reserve."""
        power = {"Minimum power (MW)": minimum, "Maximum power (MW)": maximum}
        self._add("Generators", name, {"Type": "Profiled", "Bus": bus, **power, "Cost ($/MW)": cost})

    def add_store(
        self,
        name: str,
        bus: str,
        capacity: ArrayLike,
        rate: ArrayLike,
        *,
        efficiencies: tuple[ArrayLike, ArrayLike] = (1.0, 1.0),
        costs: tuple[ArrayLike, ArrayLike] = (0.0, 0.0),
        minimum_rates: tuple[ArrayLike, ArrayLike] = (0.0, 0.0),
        loss: ArrayLike = 0.0,
        initial_level: float = 0.0,
        final_level: float | None = None,
        simultaneous: bool = True,
    ) -> None:
        """Adds a store of `capacity` MWh that ends with at least `final_level`. Pairs are (charge, discharge)."""
        fields: dict[str, Any] = {
            "Bus": bus,
            "Maximum level (MWh)": capacity,
            "Initial level (MWh)": initial_level,
            "Last period minimum level (MWh)": final_level,
            "Loss factor": loss,
            "Allow simultaneous charging and discharging": simultaneous,
        }
        for side, way in enumerate(["charge", "discharge"]):
            fields[f"Minimum {way} rate (MW)"], fields[f"Maximum {way} rate (MW)"] = minimum_rates[side], rate
            fields[f"{way.title()} efficiency"], fields[f"{way.title()} cost ($/MW)"] = efficiencies[side], costs[side]
        self._add("Storage units", name, fields)

    def add_load(self, name: str, bus: str, demand: ArrayLike, revenue: ArrayLike) -> None:
        """Adds a load that is served only as far as that pays."""
        self._add("Price-sensitive loads", name, {"Bus": bus, "Demand (MW)": demand, "Revenue ($/MW)": revenue})
