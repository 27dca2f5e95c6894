"""Portfolios against Clarabel, and the handling of labels."""

from dataclasses import replace
from typing import Any
from unittest.mock import patch

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

from levelcut import Group, Portfolio
from levelcut._native import solve_portfolio

ASSETS = [f"S{number:02}" for number in range(30)]
FACTORS = ["market", "size", "value"]
RANDOM = np.random.default_rng(0)
MEAN = pd.Series(RANDOM.uniform(0.02, 0.12, 30), ASSETS)
EXPOSURES = pd.DataFrame(RANDOM.normal([1, 0, 0], 0.5, (30, 3)), ASSETS, FACTORS)
FACTOR_COVARIANCE = pd.DataFrame([[0.04, 0.005, 0], [0.005, 0.01, 0], [0, 0, 0.02]], FACTORS, FACTORS)
SPECIFIC = pd.Series(RANDOM.uniform(0.01, 0.05, 30), ASSETS)
COVARIANCE = EXPOSURES @ FACTOR_COVARIANCE @ EXPOSURES.T + np.diag(SPECIFIC)
BASE = Portfolio(
    expected_returns=MEAN,
    exposures=EXPOSURES,
    factor_covariance=FACTOR_COVARIANCE,
    specific_variances=SPECIFIC,
    risk_aversion=4,
)


def by_clarabel(mean: Any, covariance: Any) -> Any:
    w = cp.Variable(len(mean))
    goal = 2 * cp.quad_form(w, np.asarray(covariance)) - np.asarray(mean) @ w
    cp.Problem(cp.Minimize(goal), [cp.sum(w) == 1, w >= 0]).solve(solver=cp.CLARABEL)
    return w.value


def test_every_kind_of_limit_matches_clarabel() -> None:
    held = pd.Series(0.1, ASSETS[5:15])
    result = replace(
        BASE,
        lower=-0.05,
        upper={"S07": 0.02},
        holdings=held[::-1],
        trade_costs=0.002,
        groups={"first": Group(ASSETS[:4], lower=0.25), "tilt": Group({"S20": 2, "S21": -1}, upper=-0.05)},
        factor_limits={"market": (0.9, 1.1)},
        max_turnover=1.1,
        max_leverage=1.2,
    ).solve(tolerance=1e-9)
    w = cp.Variable(30)
    turnover = cp.norm1(w - held.reindex(ASSETS, fill_value=0).to_numpy())
    market = EXPOSURES["market"].to_numpy() @ w
    limits = [cp.sum(w[:4]) >= 0.25, 2 * w[20] - w[21] <= -0.05, market >= 0.9, market <= 1.1, turnover <= 1.1]
    limits += [cp.norm1(w) <= 1.2, cp.sum(w) == 1, w >= -0.05, w[7] <= 0.02]
    peer = cp.Problem(
        cp.Minimize(2 * cp.quad_form(w, COVARIANCE.to_numpy()) - MEAN.to_numpy() @ w + 0.002 * turnover), limits
    )
    peer.solve(solver=cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11)
    assert (result.status, result.objective) == ("optimal", pytest.approx(peer.value, rel=1e-6))
    assert result.weights.to_dict() == pytest.approx(dict(zip(ASSETS, w.value, strict=True)), abs=1e-4)
    assert result.factor_exposures.to_dict() == pytest.approx((result.weights @ EXPOSURES).to_dict())
    assert result.variance == pytest.approx(result.weights @ COVARIANCE @ result.weights)
    prices = pd.DataFrame(result.limits).set_index("name")["price"]
    assert [prices["first"], -prices["tilt"]] == pytest.approx([limits[0].dual_value, limits[1].dual_value], abs=1e-4)


def test_labels_decide_and_order_does_not() -> None:
    extra = pd.concat([EXPOSURES, pd.DataFrame(9.0, ["unused"], FACTORS)])
    shuffled = replace(
        BASE,
        exposures=extra.sample(frac=1, random_state=1),
        factor_covariance=FACTOR_COVARIANCE.iloc[::-1, [1, 0, 2]],
        specific_variances=SPECIFIC[::-1],
    )
    pd.testing.assert_series_equal(shuffled.solve().weights, BASE.solve().weights, check_exact=True)
    full = Portfolio(expected_returns=MEAN[::-1], covariance=COVARIANCE, risk_aversion=4).solve(tolerance=1e-9)
    assert list(full.weights.index) == ASSETS[::-1]
    assert full.weights[ASSETS].to_numpy() == pytest.approx(by_clarabel(MEAN, COVARIANCE), abs=1e-3)


def test_arrays_give_arrays() -> None:
    result = Portfolio(expected_returns=[0, 0], covariance=np.diag([1, 3]), upper={1: 0.5}).solve()
    assert isinstance(result.weights, np.ndarray)
    assert result.weights == pytest.approx([0.75, 0.25], abs=1e-4)


def test_a_callback_that_overwrites_the_arrays_changes_nothing() -> None:
    arrays: dict[str, Any] = {
        "expected_returns": np.array(MEAN),
        "exposures": np.array(EXPOSURES, order="C"),
        "factor_covariance": np.array(FACTOR_COVARIANCE, order="C"),
        "specific_variances": np.array(SPECIFIC),
        "lower": np.zeros(30),
        "upper": np.full(30, 0.2),
        "holdings": np.full(30, 1 / 30),
        "trade_costs": np.full(30, 0.001),
    }
    portfolio = Portfolio(**arrays, risk_aversion=4)
    expected = portfolio.solve()

    def overwrite(_: object) -> None:
        for array in arrays.values():
            array.fill(np.nan)

    # The solve does not wait for its callback, so the test also looks at what the native code gets.
    with patch("levelcut._portfolio.solve_portfolio", wraps=solve_portfolio) as native:
        result = portfolio.solve(callback=overwrite)
    data = native.call_args.args[0]
    lent = data | data["market"]
    for name, array in arrays.items():
        assert np.isnan(array).all()
        assert np.isfinite(lent[name]).all(), name
    assert np.array_equal(result.weights, expected.weights)


def test_past_returns_give_their_mean_and_covariance() -> None:
    returns = pd.DataFrame(np.random.default_rng(1).normal(0.005, 0.04, (80, 6)), columns=ASSETS[:6])
    portfolio = Portfolio(returns=returns, periods_per_year=12, risk_aversion=4)
    expected = by_clarabel(12 * returns.mean(), 12 * returns.cov())
    assert portfolio.solve(tolerance=1e-9).weights.to_numpy() == pytest.approx(expected, abs=1e-3)
    with_views = replace(portfolio, expected_returns=MEAN[:6], risk_model="ledoit-wolf").solve()
    assert with_views.expected_return == pytest.approx(with_views.weights @ MEAN[:6])


def test_returns_with_gaps_give_the_estimates_of_pandas() -> None:
    returns = pd.DataFrame(np.random.default_rng(2).normal(0.005, 0.04, (80, 6)), columns=ASSETS[:6])
    returns.iloc[:50, 1] = np.nan
    with pytest.warns(UserWarning, match="asset `S01` has 30 of 80"):
        result = Portfolio(returns=returns, periods_per_year=12, risk_aversion=4).solve(tolerance=1e-9)
    assert result.weights.to_numpy() == pytest.approx(by_clarabel(12 * returns.mean(), 12 * returns.cov()), abs=1e-3)


def test_an_indefinite_covariance_is_repaired_on_request() -> None:
    covariance = np.full((3, 3), -0.9) + 1.9 * np.eye(3)
    portfolio = Portfolio(expected_returns=[0, 0, 0], covariance=covariance)
    with pytest.raises(ValueError, match="repair_covariance=True"):
        portfolio.solve()
    with pytest.warns(UserWarning, match="from -0.900 to -0.500"):
        replace(portfolio, repair_covariance=True).solve()


def test_the_frontier_rises_to_the_best_asset() -> None:
    points = BASE.frontier(5)
    assert np.all(np.diff([[point.expected_return, point.variance] for point in points], axis=0) > 0)
    assert points[-1].weights[MEAN.idxmax()] == pytest.approx(1, abs=1e-4)
    again = replace(BASE, target_return=points[2].expected_return).solve()
    assert again.variance == pytest.approx(points[2].variance, rel=1e-4)
    with pytest.raises(ValueError, match="no checkpoint"):
        BASE.frontier(5, checkpoint="frontier.checkpoint")


def test_a_conflict_names_the_asset() -> None:
    result = replace(BASE, lower={"S03": 0.5}, upper=0.4).solve()
    assert (result.status, result.weights) == ("infeasible", None)
    assert "asset `S03`" in result.reason


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"exposures": EXPOSURES.drop("S04")}, "exposures lacks the asset 'S04'"),
        ({"exposures": EXPOSURES.to_numpy()[:-1]}, "there are 30 assets"),
        ({"expected_returns": MEAN.rename({"S01": "S00"})}, "'S00' appears twice"),
        ({"expected_returns": MEAN.mask(MEAN.index == "S09")}, "asset `S09`"),
        ({"holdings": {"gold": 1}}, "holdings names the unknown asset 'gold'"),
        ({"groups": {"mask": Group(MEAN.to_numpy() > 0.1)}}, "must list the labels"),
        ({"factor_limits": {"growth": (0, 1)}}, "unknown factor 'growth'"),
        ({"covariance": COVARIANCE}, "give covariance, or returns"),
        ({"factor_covariance": -FACTOR_COVARIANCE}, "factor"),
    ],
)
def test_bad_data_is_named(change: dict[str, Any], message: str) -> None:
    with pytest.raises(ValueError, match=message):
        replace(BASE, **change).solve()
