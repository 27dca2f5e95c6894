"""linopy models and PyPSA networks, against HiGHS."""

import runpy
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import linopy
import numpy as np
import pandas as pd
import pypsa
import pytest
import xarray as xr

from levelcut import OneBlockWarning
from levelcut.linopy import optimize, solve

pytestmark = pytest.mark.filterwarnings("ignore::levelcut.OneBlockWarning", "ignore::FutureWarning")


def network(hours: int = 48, periods: tuple[int, ...] = (), emissions: float | None = None) -> pypsa.Network:
    """Three towns on a ring of lines, with sun, wind, gas, batteries and a hydrogen cavern."""
    random, grid = np.random.default_rng(hours), pypsa.Network()
    grid.set_snapshots(range(hours))
    if periods:
        grid.investment_periods = list(periods)
    count = len(grid.snapshots)
    hour, sized = np.arange(count) % 24, {"p_nom_extendable": True}
    grid.add("Carrier", "gas", co2_emissions=0.2)
    grid.add("Carrier", ["AC", "hydrogen"])
    grid.add("Bus", list("abc"), carrier="AC")
    for town, other in zip("abc", "bca", strict=True):
        grid.add("Load", town, bus=town, p_set=random.uniform(60, 140, count))
        grid.add("Line", town, bus0=town, bus1=other, x=0.1, r=0.01, s_nom_extendable=True, capital_cost=hours)
        sun = np.maximum(0, np.sin((hour - 6) * np.pi / 12)).round(3) * random.uniform(0.5, 1, count)
        for year in periods or (0,):
            built = {"bus": town, "build_year": year, **sized}
            for kind, shape, cost in (("sun", sun, 7), ("wind", random.uniform(0, 0.8, count), 16)):
                cost *= hours * random.uniform(0.8, 1.2)
                grid.add("Generator", f"{kind} {town} {year}", p_max_pu=shape, capital_cost=cost, **built)
        fuel = {"carrier": "gas", "efficiency": 0.5, "marginal_cost": random.uniform(28, 32)}
        grid.add("Generator", f"gas {town}", bus=town, capital_cost=5 * hours, **fuel, **sized)
        battery = {"max_hours": 4, "efficiency_store": 0.9, "cyclic_state_of_charge": True}
        grid.add("StorageUnit", f"battery {town}", bus=town, capital_cost=4 * hours, **battery, **sized)
    grid.add("Bus", "hydrogen", carrier="hydrogen")
    grid.add("Store", "cavern", bus="hydrogen", e_nom_extendable=True, e_cyclic=True, capital_cost=hours / 100)
    grid.add("Link", "electrolyser", bus0="a", bus1="hydrogen", efficiency=0.7, capital_cost=2 * hours, **sized)
    grid.add("Link", "turbine", bus0="hydrogen", bus1="a", efficiency=0.5, capital_cost=hours, **sized)
    if emissions is not None:
        grid.add("GlobalConstraint", "cap", carrier_attribute="co2_emissions", sense="<=", constant=emissions * count)
    return grid


def with_scenarios() -> pypsa.Network:
    grid = network()
    grid.set_scenarios({"cheap gas": 0.4, "dear gas": 0.6})
    grid.generators.loc[("dear gas", "gas a"), "marginal_cost"] = 90.0
    grid.generators.loc[("dear gas", "gas b"), "marginal_cost"] = 95.0
    return grid


NETWORKS = {
    "storage": (network, {}),
    "emission cap": (lambda: network(emissions=5), {}),
    "investment periods": (lambda: network(24, (2030, 2040), 5), {"multi_investment_periods": True}),
    "scenarios": (with_scenarios, {}),
}


@pytest.mark.parametrize(("build", "arguments"), NETWORKS.values(), ids=NETWORKS)
def test_a_network_matches_highs(build: Callable[[], pypsa.Network], arguments: dict[str, Any]) -> None:
    ours, theirs = build(), build()
    theirs.optimize(solver_name="highs", log_to_console=False, **arguments)
    result = optimize(ours, length=6, tolerance=1e-8, **arguments)
    assert (result.status, result.blocks, ours.model.termination_condition) == ("optimal", 8, "optimal")
    assert result.iterations < 60
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-7)
    assert result.bound <= theirs.objective * (1 + 1e-12)
    for figure in ("capex", "opex"):
        own, expected = (getattr(grid.statistics, figure)().sum(axis=None) for grid in (ours, theirs))
        assert own == pytest.approx(expected, rel=1e-4)
    assert list(ours.statistics().columns) == list(theirs.statistics().columns)
    # Single prices need not be unique, but what the loads pay in all is.
    own, expected = ((grid.buses_t.marginal_price * grid.loads_t.p).sum().sum() for grid in (ours, theirs))
    assert own == pytest.approx(expected, rel=1e-4)
    assert list(ours.global_constraints.mu) == pytest.approx(list(theirs.global_constraints.mu), rel=1e-4)
    assert all(own.dual.where(own.labels >= 0, 0).notnull().all() for _, own in ours.model.constraints.items())


def test_a_long_network_is_cut_into_periods_unasked() -> None:
    ours, theirs = network(240, emissions=5), network(240, emissions=5)
    theirs.optimize(solver_name="highs", log_to_console=False, solver="ipm")
    result = optimize(ours)
    assert (result.status, result.blocks >= 8) == ("optimal", True)
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-6)


def test_a_short_network_is_solved_whole_with_its_extra_rows() -> None:
    def limit(grid: pypsa.Network, snapshots: pd.Index) -> None:
        assert list(snapshots) == list(range(12))
        grid.model.add_constraints(grid.model["Generator-p_nom"].sum() >= 2000, name="least")

    ours, theirs = network(), network()
    theirs.optimize(theirs.snapshots[:12], extra_functionality=limit, solver_name="highs", log_to_console=False)
    with pytest.warns(OneBlockWarning):
        result = optimize(ours, ours.snapshots[:12], extra_functionality=limit)
    assert (result.blocks, ours.objective) == (1, pytest.approx(theirs.objective))
    assert ours.generators.p_nom_opt.sum() == pytest.approx(2000)
    with pytest.raises(TypeError, match="unknown option 'solver_name'"):
        optimize(ours, solver_name="highs")


@pytest.mark.parametrize("length", [None, 6])
def test_an_infeasible_network_names_its_conflict(length: int | None) -> None:
    grid = network()
    grid.add("Bus", "island", carrier="AC")
    grid.add("Load", "island", bus="island", p_set=np.where(np.arange(48) == 17, 30.0, 10.0))
    grid.add("Generator", ["diesel", "spare"], bus="island", p_nom=10, marginal_cost=100)
    with pytest.warns(
        UserWarning, match=r"infeasible: no point keeps all of .*Bus-nodal_balance\[(island, 17|17, isl)"
    ):
        result = optimize(grid, length=length)
    assert (result.status, grid.model.status, grid.model.termination_condition) == (
        "infeasible",
        "warning",
        "infeasible",
    )
    assert set(result.conflict) == {"Bus-nodal_balance", "Generator-fix-p-upper"}
    assert {frozenset(at) for at in result.conflict["Generator-fix-p-upper"].index} == {
        frozenset((17, name)) for name in ("diesel", "spare")
    }
    assert grid.generators_t.p.empty


def shop(sense: str, **kind: bool) -> linopy.Model:
    """Sales from a stock that is bought once. The fourth day is a holiday."""
    model, days = linopy.Model(), pd.RangeIndex(8, name="day")
    is_open, prices = xr.DataArray(days != 3, [days]), xr.DataArray([3.0, 5, 4, 9, 2.5, 6, 7, 3.5], [days])
    stock = model.add_variables(0, 100, name="stock")
    sold = model.add_variables(0, coords=[days], name="sold", mask=is_open, **kind)
    model.add_constraints(2 * sold <= 5, name="counter", mask=is_open)
    model.add_constraints(sold.sum() - stock <= 0, name="supply")
    model.add_constraints(stock <= 11, name="room")
    profit = (prices * sold).sum() - 2 * stock
    model.add_objective(profit if sense == "max" else -profit, sense=sense)
    return model


@pytest.mark.parametrize("sense", ["min", "max"])
def test_values_and_duals_land_where_those_of_highs_do(sense: str) -> None:
    ours, theirs = shop(sense), shop(sense)
    theirs.solve("highs", log_to_console=False)
    result = solve(ours, dimension="day", length=2, tolerance=1e-9)
    assert (result.blocks, ours.objective.value) == (4, pytest.approx(theirs.objective.value))
    xr.testing.assert_allclose(ours.solution, theirs.solution, atol=1e-6)
    xr.testing.assert_allclose(ours.dual, theirs.dual, atol=1e-6)


def test_integer_variables_give_the_bound_and_say_so() -> None:
    model = shop("max", integer=True)
    with pytest.warns(UserWarning, match="integer variables were relaxed"):
        result = solve(model)
    assert (result.relaxation, model.termination_condition) == ("continuous", "other")
    assert result.bound == pytest.approx(2.5 * (5 + 4 + 3 + 2) + 1.5)


def test_a_quadratic_model_without_constraints() -> None:
    model = linopy.Model()
    x = model.add_variables(name="x")
    model.add_objective(x * x - 6 * x)
    assert solve(model).objective == pytest.approx(-9)
    assert x.solution == pytest.approx(3, abs=1e-4)


def test_bad_input_is_named() -> None:
    with pytest.raises(ValueError, match=r"no variable has the dimension 'week'; they have \['day'\]"):
        solve(shop("min"), dimension="week")
    with pytest.raises(ValueError, match="needs a dimension"):
        solve(shop("min"), length=2)
    model = shop("min")
    model.add_variables(5, 1, coords=[pd.Index(["x"], name="kind")], name="odd")
    with pytest.warns(UserWarning, match=r"the bounds cross in odd\[x\]"):
        assert solve(model).status == "infeasible"
    model.add_variables(1, 5, name="lot", semi_continuous=True)
    with pytest.raises(ValueError, match="no semi-continuous variables, and 'lot' is one"):
        solve(model)


def test_a_stop_before_a_feasible_point_writes_nothing() -> None:
    grid = network(emissions=5)
    assert optimize(grid, length=6, max_iterations=0).status == "iteration_limit"
    assert (grid.model.status, grid.model.termination_condition) == ("warning", "iteration_limit")
    assert grid.generators_t.p.empty


def test_the_worked_example_draws_its_picture(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch, capsys: pytest.CaptureFixture[str]
) -> None:
    monkeypatch.setattr(sys, "argv", ["planning.py", str(tmp_path / "plan.png")])
    runpy.run_path(str(Path(__file__).resolve().parents[3] / "examples/python/planning.py"), run_name="__main__")
    assert capsys.readouterr().out.startswith("optimal in")
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")
