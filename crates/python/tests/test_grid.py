"""Grids, on a case that can be solved by hand and on the bundled one."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import levelcut

GRID = Path(__file__).resolve().parents[3] / "examples/data/grid.json"


def triangle() -> levelcut.Grid:
    grid = levelcut.Grid(2, minutes=30)
    for bus, load in [("a", 0), ("b", 0), ("c", np.array([90, 300]))]:
        grid.add_bus(bus, load)
    grid.add_line("ab", "a", "b", 1)
    grid.add_line("bc", "b", "c", 1)
    grid.add_line("ac", "a", "c", 1, normal_limit=150)
    grid.add_unit("cheap", "a", [(0, 0), (500, 5000)])
    grid.add_renewable("dear", "b", 500, cost=30)
    return grid


def test_a_congested_line_makes_the_load_dearer_than_any_plant() -> None:
    result = levelcut.solve_power(triangle(), schedule=True)
    assert pd.DataFrame(result.bus_prices).to_numpy() == pytest.approx(np.array([[10, 10, 10], [10, 30, 50]]), abs=1e-3)
    assert result.flow_prices == [levelcut.FlowPrice("ac", None, 1, pytest.approx(-60, abs=1e-3), 150)]
    assert result.schedule.flows["ac"] == pytest.approx([60, 150], abs=1e-3)
    assert result.schedule.cost == pytest.approx(900 + 6000)


def test_stores_loads_and_reserves_take_part() -> None:
    grid = triangle()
    grid.add_store("battery", "c", capacity=10, rate=50)
    grid.add_load("works", "a", 5, revenue=[20, 5])
    grid.add_product("spinning", 7, penalty=3)
    schedule = levelcut.solve_power(grid, schedule=True).schedule
    assert schedule.discharge["battery"] - schedule.charge["battery"] == pytest.approx([-20, 20], abs=1e-3)
    assert schedule.loads["works"] == pytest.approx([5, 0], abs=1e-3)
    assert schedule.cost == pytest.approx(6900 - 20 * (50 - 10) - 5 * (20 - 10) + 2 * 7 * 3)


def test_the_bundled_grids_uplift_adds_up() -> None:
    result = levelcut.solve_power(GRID, schedule=True)
    assert result.bound + result.schedule.total_uplift == pytest.approx(result.schedule.cost, rel=1e-9)
    assert sum(result.schedule.costs.values()) == pytest.approx(result.schedule.cost, rel=1e-9)
    assert set(result.product_prices) == set(result.schedule.products) == {"spinning", "north"}


def test_bad_data_is_refused() -> None:
    grid = triangle()
    with pytest.raises(ValueError, match="'a' already"):
        grid.add_bus("a")
    grid.add_load("works", "nowhere", 5, 20)
    with pytest.raises(ValueError, match="nowhere"):
        levelcut.solve_power(grid)
