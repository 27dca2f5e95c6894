"""Blocks written in Python, and how a solve gets along with the interpreter."""

import signal
import subprocess
import sys
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import levelcut
from levelcut import Infeasible, Point, Ray, Request


@dataclass
class Plant(levelcut.Block):
    """Makes x in [0, 100] at the cost slope * x² / 2."""

    slope: float

    def solve(self, request: Request) -> Point:
        price, curvature = request.prices[0], request.cost_weight * self.slope
        x = np.clip(price / curvature, 0, 100) if curvature else 100.0 * (price > 0)
        return Point(self.slope * x * x / 2, usage={0: x}, values=[x])

    def fingerprint(self) -> str:
        return repr(self)


class Market(levelcut.Block):
    """Sells any amount at 3 a unit."""

    def solve(self, request: Request) -> Point | Ray:
        if request.prices[0] > 3 * request.cost_weight:
            return Ray(3, usage=[1], values=[1])
        return Point(0, usage=[0], values=[0])


@dataclass
class Scripted(levelcut.Block):
    answer: Any

    def solve(self, request: Request) -> Any:
        if isinstance(self.answer, BaseException):
            raise self.answer
        return self.answer


def plants(demand: float = 7, slopes: tuple[float, ...] = (1, 2, 4)) -> levelcut.Problem:
    problem = levelcut.Problem()
    problem.add_row(demand, demand)
    for slope in slopes:
        problem.add_block(Plant(slope))
    return problem


@pytest.mark.parametrize("method", ["auto", "level", "proximal"])
def test_plants_share_a_demand_at_equal_marginal_cost(method: str) -> None:
    result = plants().solve(method=method, tolerance=1e-9)
    assert (result.status, result.objective) == ("optimal", pytest.approx(14))
    assert result.prices == pytest.approx([4], abs=1e-3)
    assert np.concatenate(result.values) == pytest.approx([4, 2, 1], abs=1e-3)


def test_an_unbounded_block_caps_the_price_as_a_master_column_does() -> None:
    with_block, with_column = plants(), plants()
    with_block.add_block(Market())
    with_column.add_column(3, {0: 1})
    first, second = with_block.solve(prices=[10], tolerance=1e-9), with_column.solve(tolerance=1e-9)
    assert first.domain_cuts > 0
    assert [first.objective, second.objective] == pytest.approx([13.125, 13.125])
    assert [first.values[3][0], second.columns[0]] == pytest.approx([1.75, 1.75], abs=1e-3)


def test_infeasibility_is_proven() -> None:
    assert plants(demand=301).solve().certificate["row_weights"][0] > 0
    problem = plants()
    problem.add_block(Scripted(Infeasible()), "broken")
    result = problem.solve()
    assert (result.status, result.certificate) == ("infeasible", {"block": "broken"})


def test_an_inexact_point_counts_with_its_bound() -> None:
    problem = plants()
    problem.add_block(Scripted(Point(5, {}, bound=4)))
    result = problem.solve(max_iterations=40)
    assert result.status != "optimal"
    assert result.bound <= 18 + 1e-9


@pytest.mark.parametrize(
    ("answer", "error", "message"),
    [
        (ZeroDivisionError("the user's own"), ZeroDivisionError, "the user's own\nin block odd"),
        (None, TypeError, "not NoneType\nin block odd"),
        (Point(0, {1: 1.0}), ValueError, "no coupling row 1"),
        (Point(0, [1, 2]), ValueError, "usage must have length 1"),
        (Point(np.nan, {}), RuntimeError, "block odd: .*NaN"),
    ],
)
def test_a_faulty_block_is_named(answer: Any, error: type[Exception], message: str) -> None:
    problem = plants()
    problem.add_block(Scripted(answer), "odd")
    with pytest.raises(error, match=message):
        problem.solve()


def test_the_callback_runs_on_the_callers_thread_and_its_exception_comes_through() -> None:
    def callback(progress: levelcut.Progress) -> None:
        raise LookupError(progress.iteration, threading.current_thread())

    with pytest.raises(LookupError) as raised:
        plants().solve(callback=callback)
    assert raised.value.args == (1, threading.current_thread())


def test_a_callback_can_stop_the_solve() -> None:
    heard = threading.Event()

    class Waiting(Plant):
        def solve(self, request: Request) -> Point:
            if request.prices[0] != 0:
                assert heard.wait(30)
                threading.Event().wait(0.05)
            return super().solve(request)

    problem = plants()
    problem.add_block(Waiting(8))
    result = problem.solve(callback=lambda _: heard.set() or True, tolerance=1e-12)
    assert result.status == "interrupted"
    assert result.bound <= 49 / 3.75


def test_a_checkpoint_resumes_its_own_problem_alone(tmp_path: Path) -> None:
    saved = tmp_path / "plants.checkpoint"
    early = plants().solve(max_iterations=2, checkpoint=saved)
    steps: list[levelcut.Progress] = []
    last = plants().solve(resume=saved, callback=steps.append)
    assert (early.status, last.status, last.objective) == ("iteration_limit", "optimal", pytest.approx(14))
    assert (steps[0].iteration, steps[0].bound) == (2, early.bound)
    with pytest.raises(ValueError, match="another model"):
        plants(slopes=(1, 2, 5)).solve(resume=saved)
    problem = plants()
    problem.add_block(Market(), "market")
    with pytest.raises(ValueError, match="block market has no fingerprint"):
        problem.solve(checkpoint=saved)


# Market-split problems (Cornuéjols and Dawande) keep branch and bound busy for hours.
ENDLESS_SOLVE = """
import threading, numpy as np, levelcut
weights = np.random.default_rng(0).integers(0, 100, (7, 60))
half = weights.sum(axis=1) // 2
model = levelcut.Model(np.ones(60), weights, half, half, upper=1, integer=True)
threading.Timer(0.5, print, ["another thread runs"], {"flush": True}).start()
try:
    model.solve(decompose=False, time_limit=60)
except KeyboardInterrupt:
    print("interrupted")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_a_native_solve_lets_other_threads_run_and_answers_ctrl_c() -> None:
    def hear_sigint() -> None:
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    command = [sys.executable, "-c", ENDLESS_SOLVE]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, preexec_fn=hear_sigint) as child:
        assert child.stdout.readline() == "another thread runs\n"
        child.send_signal(signal.SIGINT)
        assert child.communicate(timeout=30)[0] == "interrupted\n"
