"""The search for integer solutions, against SciPy's MIP solver and brute force."""

import itertools
import signal

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from levelcut import Model, Progress, TwoStage


def assignment(agents: int, jobs: int) -> tuple[np.ndarray, LinearConstraint, list[int]]:
    """The costs, the rows and their blocks. Cheap jobs are heavy, which makes the gap hard to close."""
    random = np.random.default_rng(1)
    weight = random.integers(1, 100, (agents, jobs))
    cost = (111 - weight + random.integers(-10, 11, weight.shape)).ravel()
    matrix = np.vstack([np.kron(np.eye(agents), np.ones(jobs)) * weight.ravel(), np.tile(np.eye(jobs), agents)])
    upper = np.r_[np.floor(0.8 * weight.sum(axis=1) / agents), np.ones(jobs)]
    rows = LinearConstraint(matrix, np.r_[np.full(agents, -np.inf), np.ones(jobs)], upper)
    return cost, rows, [*range(agents), *[-1] * jobs]


def test_a_maximum_matches_scipy() -> None:
    cost, rows, blocks = assignment(3, 14)
    expected = -milp(cost, constraints=rows, integrality=1, bounds=Bounds(0, 1)).fun
    model = Model(-cost, rows.A, rows.lb, rows.ub, upper=1, integer=True, maximise=True)
    result = model.solve(row_blocks=blocks, integer=True)
    assert result.integer is not None and result.search is not None
    assert (result.search.status, result.relaxation) == ("optimal", "convex_hull")
    assert result.integer.objective == result.integer.bound == -cost @ result.integer.x == pytest.approx(expected)
    assert model.solve(row_blocks=blocks).integer is None
    with pytest.raises(ValueError, match="integer gap"):
        model.solve(row_blocks=blocks, integer_gap=-1)
    with pytest.raises(ValueError, match="relax"):
        model.solve(row_blocks=blocks, integer=True, relax=True)


def test_ctrl_c_returns_the_best_solution() -> None:
    def press(progress: Progress) -> None:
        if progress.nodes is not None and progress.objective is not None:
            signal.raise_signal(signal.SIGINT)

    cost, rows, blocks = assignment(10, 100)
    model = Model(cost, rows.A, rows.lb, rows.ub, upper=1, integer=True)
    # A job in the background inherits a SIGINT that is ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = model.solve(row_blocks=blocks, integer=True, callback=press, time_limit=120)
    finally:
        signal.signal(signal.SIGINT, inherited)
    assert result.integer is not None and result.search is not None
    assert result.search.status == "interrupted"
    assert result.integer.objective == cost @ result.integer.x


@pytest.mark.parametrize("seed", range(8))
def test_two_whole_stages_match_brute_force(seed: int) -> None:
    """Vans and lorries are bought early, and dear loads of a random size are hired for the rest."""
    random = np.random.default_rng(seed)
    chance = random.dirichlet(np.ones(4))
    need, size, price = random.integers(5, 25, 4), random.integers(2, 7, 4), random.integers(8, 20, 4)
    core = Model([5, 8, 1], [[1, 1, 0], [3, 5, 1]], [-np.inf, 0], [4, np.inf], integer=True)
    program = TwoStage(core, 1, 2, probabilities=chance, row_lower={1: need}, cost={2: price}, matrix={(1, 2): size})

    def cost(vans: float, lorries: float) -> float:
        hired = np.ceil(np.maximum(need - 3 * vans - 5 * lorries, 0) / size)
        return float(5 * vans + 8 * lorries + chance @ (price * hired))

    best = min(cost(*fleet) for fleet in itertools.product(range(5), repeat=2) if sum(fleet) <= 4)
    result = program.solve(integer_gap=1e-6)
    assert result.integer is not None and result.bound is not None
    assert result.integer.objective == pytest.approx(best) == cost(*result.integer.x)
    assert (program.solve(relax=True).objective or 0) - 1e-4 <= result.bound <= best + 1e-9
    assert program.solve().relaxation == "convex_hull"
