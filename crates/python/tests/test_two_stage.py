"""Two-stage programs from arrays and from SMPS files."""

from pathlib import Path
from typing import Any

import numpy as np
import pytest
from scipy.optimize import linprog

from levelcut import Model, TwoStage

BAKERY = Path(__file__).resolve().parents[3] / "examples/data/bakery.cor"


def newsvendor(**random: Any) -> TwoStage:
    """Orders at 1 and sells at 3: no more than the order, and no more than the demand of row 1."""
    return TwoStage(Model([1, -3], [[-1, 1], [0, 1]], row_upper=0), 0, 1, **random)


def test_the_order_is_a_quantile_of_the_demand() -> None:
    demand = np.random.default_rng(1).gamma(3, 40, 1000)
    result = newsvendor(row_upper={1: demand}).solve()
    order = np.sort(demand)[666]
    assert (result.status, result.scenarios) == ("optimal", 1000)
    assert result.x == pytest.approx([order])
    assert result.objective == pytest.approx(order - 3 * np.minimum(demand, order).mean())


def test_random_costs_limits_and_entries_match_the_extensive_form() -> None:
    chance, price, demand, spoilt = np.array([[0.2, 0.5, 0.3], [4, 2, 3], [30, 90, 60], [0.9, 0.6, 1.0]])
    program = newsvendor(
        probabilities=chance, row_upper={1: 100}, cost={1: -price}, upper={1: demand}, matrix={(0, 0): -spoilt}
    )
    limits = [(0, None), *((0, most) for most in demand)]
    peer = linprog(np.r_[1, -chance * price], np.c_[-spoilt, np.eye(3)], np.zeros(3), bounds=limits)
    assert program.solve().objective == pytest.approx(peer.fun)


def test_a_file_is_enumerated_or_sampled() -> None:
    program = TwoStage.read(BAKERY)
    whole = program.solve()
    assert dict(zip(program.decision_names, whole.x, strict=True)) == pytest.approx(
        {"bake_bread": 100, "bake_cake": 30}
    )
    assert (whole.objective, whole.interval) == (pytest.approx(230), None)
    heard = []
    sample = program.solve(scenarios=200, seed=3, confidence=0.999, callback=heard.append)
    assert 210 < sample.interval[0] < 230 < sample.interval[1] < 250
    assert sample.interval[0] < sample.estimate < sample.interval[1]
    bounds = [progress.bound for progress in heard if progress.bound is not None]
    assert bounds
    assert min(bounds) >= sample.objective - 1e-9


def test_an_infeasible_scenario_is_named() -> None:
    core = Model([1, 1], [[1, 1]], row_lower=0, upper=4)
    result = TwoStage(core, 0, 1, row_lower={0: [5, 9, 7]}).solve()
    assert result.status == "infeasible"
    assert [(scenario, row) for scenario, row, _ in result.certificate["scenario_farkas"]] == [(1, 0)]


@pytest.mark.parametrize(
    ("random", "message"),
    [
        ({"row_upper": {1: [1, 2]}, "probabilities": [0.5, 0.9]}, "sum to 1.4"),
        ({"row_upper": {1: [1, 2]}, "cost": {1: [1, 2, 3]}}, r"cost\[1\] must have length 2"),
        ({"row_upper": {1: [1, np.nan]}}, "scenario 1"),
        ({"row_upper": {1: []}}, "sum to 0"),
        ({"row_upper": {7: [1]}}, "not in the second stage"),
        ({"cost": {0: [1]}}, "not in the second stage"),
        ({"cost": {-1: [1]}}, "from 0"),
    ],
)
def test_bad_arrays_are_refused(random: dict[str, Any], message: str) -> None:
    with pytest.raises(ValueError, match=message):
        newsvendor(**random)
