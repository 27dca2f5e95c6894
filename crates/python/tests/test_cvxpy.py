"""CVXPY models give the same values and duals with levelcut as with Clarabel."""

from collections.abc import Callable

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


def test_a_parameter_can_change_between_solves() -> None:
    x, total = cp.Variable(2), cp.Parameter()
    row = cp.sum(x) == total
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [row])
    for total.value in (2.0, 6.0):
        with pytest.warns(levelcut.OneBlockWarning):
            problem.solve(solver=Levelcut())
        assert (problem.value, row.dual_value) == pytest.approx((total.value**2 / 2, -total.value), rel=1e-5)


def test_cones_and_integers_are_refused() -> None:
    for x, measure in [(cp.Variable(2), cp.norm2), (cp.Variable(2, integer=True), cp.sum)]:
        with pytest.raises(cp.SolverError):
            cp.Problem(cp.Minimize(measure(x)), [x >= 1]).solve(solver=Levelcut())
