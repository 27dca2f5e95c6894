"""Times portfolio mandates against the plain model, and against Clarabel through CVXPY.

Each of levelcut's times is the median of several solves, and Clarabel's is its own count for one.
"""

import statistics
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np

from levelcut import Portfolio, TaxLot
from levelcut.cvxpy import Levelcut

SOLVES = 7
LOTS_EACH = 5


def market(assets: int, factors: int, random: np.random.Generator) -> Portfolio:
    """Long-only, with holdings and trade costs, in a market of one market factor and style factors."""
    exposures = np.c_[random.normal(1, 0.3, assets), random.normal(0, 1, (assets, factors - 1))]
    mixing = np.eye(factors) + random.normal(0, 0.3 / factors**0.5, (factors, factors))
    root = np.r_[0.16, random.uniform(0.01, 0.05, factors - 1)][:, None] * mixing
    return Portfolio(
        expected_returns=random.normal(0.05 * exposures[:, 0], 0.02),
        exposures=exposures,
        factor_covariance=root @ root.T,
        specific_variances=random.uniform(0.15, 0.5, assets) ** 2,
        upper=10 / assets,
        holdings=random.dirichlet(np.full(assets, 2)),
        trade_costs=random.uniform(5e-4, 5e-3, assets),
    )


def in_cvxpy(own: Any) -> cp.Problem:
    w = cp.Variable(len(own.expected_returns))
    active = w if own.benchmark is None else w - own.benchmark
    loadings = own.exposures @ np.linalg.cholesky(own.factor_covariance)
    risk = cp.sum_squares(loadings.T @ active) + cp.sum_squares(cp.multiply(own.specific_variances**0.5, active))
    cost = own.risk_aversion / 2 * risk - own.expected_returns @ w + own.trade_costs @ cp.abs(w - own.holdings)
    return cp.Problem(cp.Minimize(cost), [cp.sum(w) == 1, w >= 0, w <= own.upper])


def median(solve: Callable[[], Any]) -> tuple[float, Any]:
    seconds = []
    for _ in range(SOLVES):
        began = time.perf_counter()
        result = solve()
        seconds.append(time.perf_counter() - began)
        assert result.status == "optimal"
    return statistics.median(seconds), result


def by_clarabel(problem: cp.Problem, optimum: float) -> float:
    problem.solve(solver=cp.CLARABEL)
    assert abs(problem.value - optimum) <= 1e-5 * abs(optimum)
    return float(problem.solver_stats.solve_time)


def report(name: str, seconds: float, other: str, theirs: float, most: float) -> None:
    verdict = "holds" if seconds <= most * theirs else "missed"
    print(
        f"{name}: {seconds:.4f} s, {seconds / theirs:.3g} times {other} ({theirs:.4f} s); at most {most:g}: {verdict}"
    )


def tracking(random: np.random.Generator) -> None:
    plain = market(100_000, 50, random)
    index = np.asarray(plain.holdings) * np.exp(random.normal(0, 0.3, 100_000))
    free = replace(plain, benchmark=index / index.sum(), impact=random.uniform(0.02, 0.2, 100_000))
    capped = replace(free, max_volatility=0.5 * (free.solve().variance or 0) ** 0.5)
    seconds, found = median(capped.solve)
    assert found.limits[-1].price < 0
    report(
        f"100,000 assets, benchmark, impact and a cap, {found.iterations} passes",
        seconds,
        "the plain model",
        median(plain.solve)[0],
        10,
    )


def taxes(random: np.random.Generator) -> None:
    plain = market(1000, 100, random)
    plain = replace(plain, benchmark=plain.holdings, risk_aversion=200)
    lots = [
        TaxLot(asset, random.uniform(1, 500), 100 * random.lognormal(-0.1, 0.3), 100, random.choice([0.238, 0.408]))
        for asset in range(1000)
        for _ in range(LOTS_EACH)
    ]
    seconds, found = median(replace(plain, tax_lots=lots, min_trade=2e-4).solve)
    name = f"1,000 assets, 100 factors, tax lots and minimum trades, gap {found.integer.gap:.1e}"
    report(name, seconds, "Clarabel without them", by_clarabel(in_cvxpy(plain), plain.solve().objective or 0), 1)


def plain_cvxpy(random: np.random.Generator) -> None:
    problem, seconds = in_cvxpy(market(20_000, 50, random)), []
    for _ in range(SOLVES):
        problem.solve(solver=Levelcut())
        seconds.append(problem.solver_stats.solve_time)
    report(
        "20,000 assets in plain CVXPY", statistics.median(seconds), "Clarabel", by_clarabel(problem, problem.value), 0.1
    )


if __name__ == "__main__":
    for benchmark in (tracking, taxes, plain_cvxpy):
        benchmark(np.random.default_rng(1))
