"""Portfolios in plain CVXPY: the path for factor models, cones, and the libraries that build on CVXPY."""

from typing import Any
from unittest.mock import patch

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

from levelcut import Model, OneBlockWarning
from levelcut.cvxpy import Levelcut, register

TIGHT = {"solver": cp.CLARABEL, "tol_gap_abs": 1e-12, "tol_gap_rel": 1e-12, "tol_feas": 1e-12}
ASSETS, FACTORS = 150, 4


def factor_model(seed: int) -> tuple[cp.Problem, cp.Variable]:
    """One of the ways in which people write the same kind of model."""
    random = np.random.default_rng(seed)
    exposures, root = random.normal([1, 0, 0, 0], 0.5, (ASSETS, FACTORS)), random.normal(0, 0.05, (FACTORS, FACTORS))
    specific, held = (
        random.uniform(0.02, 0.1, ASSETS),
        random.dirichlet(np.ones(ASSETS)) * (random.random(ASSETS) < 0.9),
    )
    w, f = cp.Variable(ASSETS), cp.Variable(FACTORS)
    active = w - random.dirichlet(np.ones(ASSETS)) if seed % 2 else w
    rules = [cp.sum(w) == 1, w >= -0.01, w <= 0.04, cp.sum(w[:30]) <= 0.15]
    if seed % 3 == 0:
        risk = cp.sum_squares((exposures @ root).T @ active) + cp.sum_squares(cp.multiply(specific**0.5, active))
    elif seed % 3 == 1:
        risk = cp.quad_form(f, root @ root.T) + cp.quad_form(active, np.diag(specific))
        rules += [f == exposures.T @ active, f[1] <= -0.05, f[2] + f[3] >= 0.1]
    else:
        risk = cp.sum_squares(root.T @ f) + specific @ cp.square(active)
        rules += [exposures.T @ active == f]
    gain = random.normal(0.05, 0.02, ASSETS) @ w - 5 * risk + 0.01
    if random.random() < 0.7:
        gain -= random.uniform(1e-3, 5e-3, ASSETS) @ cp.abs(w - held)
    if random.random() < 0.5:
        gain -= 0.004 * cp.sum(cp.neg(w))
    rules += [cp.norm1(w - held) / 2 <= 0.4] * (random.random() < 0.5)
    rules += [cp.norm1(w) <= 1.3] * (random.random() < 0.5)
    return cp.Problem(cp.Maximize(gain), rules), w


@pytest.mark.parametrize("seed", range(18))
def test_a_factor_model_takes_the_fast_path_and_matches_clarabel(seed: int) -> None:
    problem, w = factor_model(seed)
    value, weights = problem.solve(**TIGHT), w.value
    duals = [rule.dual_value for rule in problem.constraints]
    with patch.object(Model, "solve", side_effect=AssertionError("the general path was taken")):
        assert problem.solve(solver=Levelcut()) == pytest.approx(value, rel=1e-7)
    assert w.value == pytest.approx(weights, abs=1e-5)
    for rule, expected in zip(problem.constraints, duals, strict=True):
        assert rule.dual_value == pytest.approx(expected, abs=1e-5)


@pytest.mark.filterwarnings("ignore::levelcut.OneBlockWarning")
def test_what_is_no_factor_model_takes_the_general_path() -> None:
    plain, w = factor_model(0)
    for rule in (cp.norm1(w[:40] - 0.01) <= 0.3, cp.max(w[:50]) <= 0.02, cp.sum(w[:30]) >= 0.2):
        problem = cp.Problem(plain.objective, [*plain.constraints, rule])
        value, status = problem.solve(**TIGHT), problem.status
        assert problem.solve(solver=Levelcut()) == pytest.approx(value, rel=1e-5)
        assert problem.status == status


@pytest.mark.parametrize("cone", ["second order", "exponential", "power"])
def test_cones_go_through_as_one_block(cone: str) -> None:
    plain, w = factor_model(1)
    rule = {
        "second order": cp.norm2(w) <= 0.1,
        "exponential": cp.log_sum_exp(100 * w) <= 6,
        "power": cp.sum(cp.power(cp.abs(100 * w), 1.5, approx=False)) <= 150,
    }[cone]
    problem = cp.Problem(plain.objective, [*plain.constraints, rule])
    value = problem.solve(solver=cp.CLARABEL)
    assert rule.dual_value > 1e-6
    with pytest.warns(OneBlockWarning):
        assert problem.solve(solver=Levelcut()) == pytest.approx(value, rel=1e-5)
    assert rule.violation() <= 1e-4


def returns() -> Any:
    random = np.random.default_rng(0)
    market = random.normal(0, 0.01, (300, 1)) * random.uniform(0.5, 1.5, 12)
    return pd.DataFrame(market + random.normal(8e-4, 0.01, (300, 12)), columns=list("ABCDEFGHIJKL"))


@pytest.mark.filterwarnings("ignore::levelcut.OneBlockWarning")
@pytest.mark.parametrize("measure", ["VARIANCE", "STANDARD_DEVIATION", "CVAR", "EVAR"])
@pytest.mark.parametrize("goal", ["MINIMIZE_RISK", "MAXIMIZE_RATIO"])
def test_skfolio_accepts_the_solver_by_name(measure: str, goal: str) -> None:
    skfolio, optimization = pytest.importorskip("skfolio"), pytest.importorskip("skfolio.optimization")
    register()
    asked = {"risk_measure": skfolio.RiskMeasure[measure], "objective_function": optimization.ObjectiveFunction[goal]}
    ours, theirs = (optimization.MeanRisk(**asked, solver=name).fit(returns()) for name in ("LEVELCUT", "CLARABEL"))
    assert ours.weights_ == pytest.approx(theirs.weights_, abs=2e-3)


@pytest.mark.filterwarnings("ignore::levelcut.OneBlockWarning")
@pytest.mark.parametrize("goal", [("min_volatility",), ("max_sharpe",), ("efficient_risk", 0.18)])
def test_pyportfolioopt_accepts_the_solver(goal: tuple[Any, ...]) -> None:
    frontier, past = pytest.importorskip("pypfopt").EfficientFrontier, returns()
    ours, theirs = (
        getattr(frontier(252 * past.mean(), 252 * past.cov(), solver=solver), goal[0])(*goal[1:])
        for solver in (Levelcut(), "CLARABEL")
    )
    assert list(ours.values()) == pytest.approx(list(theirs.values()), abs=2e-3)
