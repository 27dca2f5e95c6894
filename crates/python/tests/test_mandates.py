"""Benchmarks, caps, costs, trading rules and firms, as Python states them."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

from levelcut import Account, Firm, Portfolio, TaxLot

ASSETS = list("ABCDEFGHIJ")
RANDOM = np.random.default_rng(1)
PAST = pd.DataFrame(RANDOM.normal(0, 0.01, (200, 1)) + RANDOM.normal(6e-4, 0.012, (200, 10)), columns=ASSETS)
MEAN, COVARIANCE = 252 * PAST.mean().to_numpy(), 252 * PAST.cov().to_numpy()
HELD = pd.Series(RANDOM.dirichlet(np.full(10, 5)), ASSETS)
BASE = Portfolio(returns=PAST, risk_aversion=3, holdings=HELD[::-1])


def least(cost: cp.Expression, *rules: cp.Constraint) -> float:
    return float(cp.Problem(cp.Minimize(cost), list(rules)).solve(solver=cp.CLARABEL))


def test_benchmark_impact_borrowing_and_a_cap_match_clarabel() -> None:
    found = replace(
        BASE, benchmark=HELD[::-1], impact=0.05, borrow_costs=0.01, lower=-0.2, budget=0.9, max_volatility=0.1
    ).solve()
    w = cp.Variable(10)
    variance = cp.quad_form(w - HELD.to_numpy(), COVARIANCE)
    costs = 0.05 * cp.sum(cp.abs(w - HELD.to_numpy()) ** 1.5) + 0.01 * cp.sum(cp.neg(w))
    expected = least(1.5 * variance - MEAN @ w + costs, cp.sum(w) == 0.9, w >= -0.2, variance <= 0.01)
    assert found.objective == pytest.approx(expected, rel=2e-6)
    assert (found.limits[-1].name, found.limits[-1].value) == ("volatility", pytest.approx(0.1))
    assert found.impact_cost + found.borrow_cost == pytest.approx(costs.value, rel=1e-2)


def test_the_sharpe_ratio_the_cvar_and_the_least_risk_match_clarabel() -> None:
    w, start = cp.Variable(10, nonneg=True), cp.Variable()
    ratio = least(cp.quad_form(w, COVARIANCE), (MEAN - 0.02) @ w == 1) ** -0.5
    assert replace(BASE, max_sharpe=True, risk_free=0.02).solve().sharpe_ratio == pytest.approx(ratio, rel=2e-6)
    cvar = least(start + cp.sum(cp.pos(-PAST.to_numpy() @ w - start)) / 10, cp.sum(w) == 1)
    assert replace(BASE, cvar=0.95, min_risk=True).solve().cvar == pytest.approx(cvar, rel=2e-6)
    variance = least(cp.quad_form(w, COVARIANCE), cp.sum(w) == 1)
    assert Portfolio(covariance=COVARIANCE, min_risk=True).solve().variance == pytest.approx(variance, rel=2e-6)


def test_trading_rules_hold_and_lots_come_from_a_frame() -> None:
    lots = [TaxLot(asset, 100, basis, 50, 0.2) for asset in ASSETS for basis in (30, 55)]
    portfolio = replace(BASE, min_trade=0.02, min_holding=0.05, fixed_costs=1e-4, max_assets=3, integer_gap=1e-6)
    found, framed = (replace(portfolio, tax_lots=given).solve() for given in (lots, pd.DataFrame(lots)))
    assert (found.status, found.relaxation, found.integer) == ("optimal", "convex_hull", framed.integer)
    assert found.bound <= found.integer.bound <= found.integer.objective
    assert (found.weights != 0).sum() <= 3
    assert found.tax == pytest.approx(
        sum(sale.weight * 0.2 * (1 - lots[sale.lot].basis / 50) for sale in found.lot_sales)
    )
    assert sum(sale.weight for sale in found.lot_sales) == pytest.approx(found.turnover / 2)
    with pytest.raises(ValueError, match="unknown asset 'Z'"):
        replace(BASE, tax_lots=[TaxLot("Z", 1, 1, 1, 0.2)]).solve()


def test_a_firm_matches_clarabel() -> None:
    accounts = {"bold": Account(replace(BASE, risk_aversion=1), 2), "calm": Account(replace(BASE, benchmark=HELD))}
    found = Firm(accounts, max_position=0.7, max_trading={"A": 0.05}).solve()
    bold, calm, held = cp.Variable(10, nonneg=True), cp.Variable(10, nonneg=True), HELD.to_numpy()
    cost = cp.quad_form(bold, COVARIANCE) + 1.5 * cp.quad_form(calm - held, COVARIANCE) - MEAN @ (2 * bold + calm)
    trading = 2 * cp.abs(bold[0] - held[0]) + cp.abs(calm[0] - held[0])
    expected = least(cost, cp.sum(bold) == 1, cp.sum(calm) == 1, 2 * bold + calm <= 0.7, trading <= 0.05)
    assert (found.status, found.objective) == ("optimal", pytest.approx(expected, rel=2e-6))
    assert found.accounts["calm"].weights.to_numpy() == pytest.approx(calm.value, abs=2e-3)
    assert found.position_prices["A":"J"].min() < 0
    assert "position limit" in Firm(accounts, max_position=0.1).solve().reason
    with pytest.raises(ValueError, match="assets of the first account"):
        Firm({**accounts, "other": Account(replace(BASE, returns=PAST[ASSETS[::-1]]))}).solve()
