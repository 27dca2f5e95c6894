"""CVXPY models give the same values and duals with levelcut as with Clarabel."""

import dataclasses
from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
import pytest
from numpy.random import Generator

import levelcut
from levelcut.cvxpy import Levelcut


def production(random: Generator) -> cp.Problem:
    """An LP to maximise, with limits given as rows."""
    x = cp.Variable((8, 5))
    own = [random.uniform(0.5, 2, (3, 5)) @ x[plant] <= random.uniform(5, 10, 3) for plant in range(8)]
    shared = [cp.sum(cp.multiply(random.uniform(0.1, 1, x.shape), x)) <= random.uniform(9, 12) for _ in range(3)]
    profit = cp.sum(cp.multiply(random.uniform(1, 3, x.shape), x)) + 7
    return cp.Problem(cp.Maximize(profit), [x >= 0, 2 * x <= 5, *own, *shared])


def storage(random: Generator) -> cp.Problem:
    """A QP with equations in and between its blocks, and limits given as attributes."""
    flow = cp.Variable((10, 4), bounds=[-1, 1])
    demand = random.uniform(-2, 2, 4)
    cost = cp.sum(cp.multiply(random.uniform(1, 3, flow.shape), cp.square(flow)))
    cost += cp.sum(cp.multiply(random.normal(size=flow.shape), flow))
    own = [cp.sum(flow, axis=1) <= random.uniform(0.3, 1, 10), flow[:, 0] + flow[:, 1] == 2 * flow[:, 2] + flow[:, 3]]
    return cp.Problem(cp.Minimize(cost), [*own, cp.sum(flow[:, :2], axis=0) == demand[:2], flow[0, 0] == 0.25])


def funds(random: Generator) -> cp.Problem:
    """Dense quadratic blocks with an absolute value, which CVXPY rewrites."""
    weights = [cp.Variable(5) for _ in range(6)]
    roots = random.normal(size=(6, 8, 5))
    risk = sum(cp.quad_form(w, root.T @ root) for w, root in zip(weights, roots, strict=True))
    gain = sum(random.uniform(0, 3, 5) @ w - 0.1 * cp.norm1(w - 0.2) for w in weights)
    own = [cp.sum(w) == 1 for w in weights] + [w >= 0 for w in weights]
    return cp.Problem(cp.Minimize(risk - gain), [*own, sum(w[0] + w[1] for w in weights) <= 1.5])


def answers(problem: cp.Problem) -> np.ndarray:
    values = [variable.value for variable in problem.variables()]
    duals = [constraint.dual_value for constraint in problem.constraints]
    return np.concatenate([np.ravel(each) for each in values + duals])


@pytest.mark.parametrize("decompose", [True, False])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("make", [production, storage, funds])
def test_values_and_duals_match_clarabel(make: Callable[[Generator], cp.Problem], seed: int, decompose: bool) -> None:
    peer, problem = (make(np.random.default_rng(seed)) for _ in range(2))
    peer.solve(solver=cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11)
    problem.solve(solver=Levelcut(), decompose=decompose, tolerance=1e-8)
    assert problem.status == peer.status == cp.OPTIMAL
    assert (problem.solver_stats.extra_stats.blocks > 1) == decompose
    assert problem.value == pytest.approx(peer.value, rel=1e-7, abs=1e-7)
    assert answers(problem) == pytest.approx(answers(peer), abs=2e-3)


@pytest.mark.filterwarnings("ignore::levelcut.OneBlockWarning")
def test_statuses_are_cvxpys() -> None:
    x = cp.Variable(2)
    cases = [
        ([x >= 0, cp.sum(x) <= -1], cp.INFEASIBLE),
        ([x >= 1, x <= 0], cp.INFEASIBLE),
        ([x[0] == x[1]], cp.UNBOUNDED),
        ([0.1 * x >= 0.07, x <= 0.7], cp.OPTIMAL),
    ]
    for constraints, status in cases:
        problem = cp.Problem(cp.Minimize(cp.sum(x)), constraints)
        problem.solve(solver=Levelcut())
        assert problem.status == status


TIGHT = {"solver": cp.CLARABEL, "tol_gap_abs": 1e-12, "tol_gap_rel": 1e-12, "tol_feas": 1e-12}


@pytest.mark.parametrize("seed", range(3))
def test_a_tiny_tracking_variance_matches_clarabel(seed: int) -> None:
    random = np.random.default_rng(seed)
    assets = 200
    benchmark, exposures = random.dirichlet(np.full(assets, 5)), random.normal(size=(assets, 3))
    specific, weights = random.uniform(1e-4, 4e-4, assets), cp.Variable(assets)
    active = weights - benchmark
    variance = 1e-4 * cp.sum_squares(exposures.T @ active) + specific @ cp.square(active)
    rules = [cp.sum(weights) == 1, weights >= 0, weights[:20] == 0]
    # Clarabel's tolerances are partly absolute, so it gets the variance in units of 1e-7.
    least = 1e-7 * cp.Problem(cp.Minimize(1e7 * variance), rules).solve(**TIGHT)
    assert 3e-8 < least < 3e-7
    problem = cp.Problem(cp.Minimize(variance), rules)
    problem.solve(solver=Levelcut(), decompose=True)
    assert (problem.status, problem.value) == (cp.OPTIMAL, pytest.approx(least, rel=1e-5, abs=0))
    assert problem.solver_stats.extra_stats.blocks > 1


@pytest.mark.parametrize("seed", range(3))
def test_a_sum_of_squares_with_a_large_constant_matches_clarabel(seed: int) -> None:
    random = np.random.default_rng(seed)
    target = random.uniform(1, 2, (20, 3))
    target *= 1e4 / np.linalg.norm(target)
    x = cp.Variable(target.shape)
    rules = [
        cp.sum(x, axis=1) == target.sum(axis=1) + random.normal(size=20),
        cp.sum(x[:, :2], axis=0) <= target[:, :2].sum(axis=0) - 5,
    ]
    # Clarabel gets the squares as they are, so that nothing cancels in the expected value.
    least = cp.Problem(cp.Minimize(cp.sum_squares(x - target)), rules).solve(**TIGHT)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x) - 2 * cp.sum(cp.multiply(target, x)) + 1e8), rules)
    problem.solve(solver=Levelcut(), decompose=True)
    result = problem.solver_stats.extra_stats
    assert (problem.status, result.blocks > 1) == (cp.OPTIMAL, True)
    assert [problem.value, problem.solution.opt_val, result.bound] == pytest.approx([least] * 3, rel=1e-5)


CONFLICTS: dict[str, Callable[[cp.Variable], list[cp.Constraint]]] = {
    "coupling row": lambda x: [cp.sum(x, axis=1) <= 1, cp.sum(x[:, 0]) >= 9, x >= 0],
    "rows of a block": lambda x: [cp.sum(x, axis=1) == 1, x[0, 0] + x[0, 1] >= 3, x >= -1, cp.sum(x[:, 0]) <= 9],
    "limits and a row": lambda x: [-2 * x >= -1, x <= 4, cp.sum(x, axis=1) >= 0, cp.sum(x[:, 0]) == 5],
    "fixed column": lambda x: [3 * x[0, 0] == 6, x >= 0, cp.sum(x, axis=1) <= 1, cp.sum(x[:, 0]) <= 9],
    "crossed limits": lambda x: [2 * x >= 2, 4 * x[1:3] <= 3, cp.sum(x, axis=1) <= 9, cp.sum(x[:, 0]) <= 9],
    "crossed equations": lambda x: [x[0, 0] == 1, -2 * x[0, 0] == 4, cp.sum(x, axis=1) <= 9, cp.sum(x[:, 0]) <= 9],
    "empty row": lambda x: [0 * x[0, 0] >= 1, x >= 0, cp.sum(x, axis=1) <= 1, cp.sum(x[:, 0]) <= 9],
}


@pytest.mark.filterwarnings("ignore::levelcut.OneBlockWarning")
@pytest.mark.parametrize("decompose", [True, False])
@pytest.mark.parametrize("goal", [lambda x: cp.Maximize(cp.sum(x)), lambda x: cp.Minimize(cp.sum_squares(x))])
@pytest.mark.parametrize("conflict", CONFLICTS)
def test_the_duals_of_an_infeasible_problem_prove_it(conflict: str, goal: Any, decompose: bool) -> None:
    x = cp.Variable((8, 3))
    problem = cp.Problem(goal(x), CONFLICTS[conflict](x))
    problem.solve(solver=Levelcut(), decompose=decompose)
    assert problem.status == cp.INFEASIBLE
    assert all(np.all(row.dual_value >= 0) for row in problem.constraints if isinstance(row, cp.constraints.Inequality))
    # This sum is at most 0 at any feasible point, so it is a proof if it is a positive constant.
    sums = []
    for point in [np.zeros(x.shape), *np.eye(x.size).reshape(-1, *x.shape)]:
        x.value = point
        sums.append(sum(np.sum(row.dual_value * row.expr.value) for row in problem.constraints))
    assert sums[0] > 0
    assert sums == pytest.approx([sums[0]] * len(sums), rel=1e-7, abs=0)


def test_a_limit_that_crosses_an_attribute_is_the_only_constraint_in_conflict() -> None:
    x = cp.Variable(2, nonneg=True)
    limit, row = x <= [1, -1], cp.sum(x) <= 5
    cp.Problem(cp.Minimize(cp.sum(x)), [limit, row]).solve(solver=Levelcut(), one_block=True)
    assert np.sign([*limit.dual_value, row.dual_value]).tolist() == [0, 1, 0]


def test_numerical_trouble_raises_with_its_cause(monkeypatch: pytest.MonkeyPatch) -> None:
    solve = levelcut.Model.solve

    def troubled(model: levelcut.Model, **options: Any) -> levelcut.ModelResult:
        return dataclasses.replace(solve(model, **options), status="numerical_trouble", trouble="row `r0` is broken")

    monkeypatch.setattr(levelcut.Model, "solve", troubled)
    x = cp.Variable(2)
    with pytest.raises(cp.SolverError, match="numerical trouble: row `r0` is broken"):
        cp.Problem(cp.Minimize(cp.sum(x)), [cp.sum(x) >= 1]).solve(solver=Levelcut(), one_block=True)


def test_a_parameter_can_change_between_solves() -> None:
    x, total = cp.Variable(2), cp.Parameter()
    row = cp.sum(x) == total
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [row])
    for total.value in (2.0, 6.0):
        with pytest.warns(levelcut.OneBlockWarning):
            problem.solve(solver=Levelcut())
        assert (problem.value, row.dual_value) == pytest.approx((total.value**2 / 2, -total.value), rel=1e-5)


def test_integers_are_refused() -> None:
    x = cp.Variable(2, integer=True)
    with pytest.raises(cp.SolverError):
        cp.Problem(cp.Minimize(cp.sum(x)), [x >= 1]).solve(solver=Levelcut())
