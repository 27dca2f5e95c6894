"""Power systems, on a case that can be solved by hand and on the bundled fleet."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest

import levelcut

FLEET = Path(__file__).resolve().parents[3] / "examples/data/fleet.json"


def unit(most: float, idle_cost: float, slope: float) -> dict[str, Any]:
    limits = ["power_output_maximum", "ramp_up_limit", "ramp_down_limit", "ramp_startup_limit", "ramp_shutdown_limit"]
    return {
        **dict.fromkeys(limits, most),
        **dict.fromkeys(["must_run", "power_output_minimum", "power_output_t0", "unit_on_t0", "time_up_t0"], 0),
        **dict.fromkeys(["time_up_minimum", "time_down_minimum", "time_down_t0"], 1),
        "startup": [{"lag": 1, "cost": 0}],
        "piecewise_production": [{"mw": 0, "cost": idle_cost}, {"mw": most, "cost": idle_cost + slope * most}],
    }


def system(demand: list[float]) -> dict[str, Any]:
    return {
        "time_periods": np.int64(len(demand)),
        "demand": pd.Series(demand),
        "reserves": np.zeros(len(demand)),
        "thermal_generators": {"base": unit(100, 0, 10), "peak": unit(50, 500, 20)},
        "renewable_generators": {},
    }


def test_the_price_covers_the_marginal_units_idle_cost_and_uplift_covers_the_rest() -> None:
    result = levelcut.solve_power(system([60, 120]), schedule=True)
    assert (result.status, result.relaxation) == ("optimal", "convex_hull")
    assert result.objective == pytest.approx(600 + 1000 + 20 * 30)
    assert result.energy_prices == pytest.approx([10, 30], abs=1e-3)
    assert result.mix.on["peak"] == pytest.approx([0, 0.4], abs=1e-4)
    assert result.schedule.cost == pytest.approx(600 + 1000 + 500 + 20 * 20)
    assert result.schedule.uplift == pytest.approx({"base": 0, "peak": 300}, abs=0.1)


@pytest.mark.parametrize("relax", [False, True])
def test_the_fleets_mix_meets_its_demand(relax: bool) -> None:
    result, instance = levelcut.solve_power(FLEET, relax=relax), json.loads(FLEET.read_text())
    table = pd.DataFrame(result.mix.power | result.mix.renewables)
    assert list(table) == [*instance["thermal_generators"], *instance["renewable_generators"]]
    assert table.sum(axis=1).tolist() == pytest.approx(instance["demand"], rel=1e-5)
    assert (result.status, result.schedule) == ("optimal", None)


def test_a_shortage_is_explained_and_bad_data_is_refused() -> None:
    short = levelcut.solve_power(system([60, 151]))
    assert (short.status, short.mix) == ("infeasible", None)
    assert "period 2" in short.reason
    with pytest.raises(ValueError, match="reserves"):
        levelcut.solve_power(system([60, 120]) | {"reserves": [0]})
