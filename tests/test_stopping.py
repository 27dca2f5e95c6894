"""A time limit and Ctrl-C end the solve of one large block, which would otherwise run for very long."""

import json
import os
import signal
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from conftest import Program

WORK = 3
"""The seconds for which a solve may work."""
GUARD = 60
"""The seconds after which a solve counts as hung. This is no measure of how soon it stops."""


@dataclass(frozen=True)
class Large:
    """A file to minimise, with limits on its optimum that follow from how it was made."""

    file: Path
    least: float
    most: float
    has_early_point: bool


def terms(coefficients: np.ndarray, columns: Any) -> str:
    return "\n  ".join(f"{value:+} x{column}" for value, column in zip(coefficients, columns, strict=True))


def write_qp(file: Path) -> Large:
    """A random graph has no small separators, so the factor of this sparse Hessian is nearly dense."""
    random, size = np.random.default_rng(0), 16_000
    pairs = np.unique(np.sort(random.integers(size, size=(4 * size, 2))), axis=0)
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    # The diagonal is dominant, which makes the objective convex.
    squares = [f"+ {degree + 1} x{j}^2" for j, degree in enumerate(np.bincount(pairs.ravel(), minlength=size))]
    products = "\n  ".join(squares + [f"- 2 x{i} * x{j}" for i, j in pairs])
    cost = -random.integers(1, 10, size)
    rows = "".join(
        f" r{i}: {terms(random.integers(1, 10, 6), random.choice(size, 6, replace=False))} <= 100\n"
        for i in range(size // 4)
    )
    file.write_text(f"Minimize\n cost: {terms(cost, range(size))}\n  + [ {products} ] / 2\nSubject To\n{rows}End\n")
    # Zero is feasible, and the Hessian is the identity plus a graph's Laplacian.
    return Large(file, least=-(cost @ cost) / 2, most=0, has_early_point=False)


def write_mip(file: Path) -> Large:
    """Knapsacks with many rows, whose values follow their weights, are hard for branch and bound."""
    random, size = np.random.default_rng(0), 2000
    weights = random.integers(1, 1000, (100, size))
    cost = -(weights.sum(axis=0) // 100 + random.integers(1, 500, size))
    rows = "".join(f" r{i}: {terms(row, range(size))} <= {row.sum() // 4}\n" for i, row in enumerate(weights))
    names = "".join(f" x{j}\n" for j in range(size))
    file.write_text(f"Minimize\n cost: {terms(cost, range(size))}\nSubject To\n{rows}Binary\n{names}End\n")
    return Large(file, least=cost.sum(), most=0, has_early_point=True)


@pytest.fixture(scope="module", params=[write_qp, write_mip], ids=["qp", "mip"])
def large(request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory) -> Large:
    return request.param(tmp_path_factory.mktemp("large") / "model.lp")


def check_figures(result: dict[str, Any], large: Large) -> None:
    """Whatever was found by then is valid."""
    assert result["blocks"] == 1
    assert result["bound"] is None or result["bound"] <= large.most
    assert result["objective"] is None or result["objective"] >= large.least


def processor_seconds(process: int) -> float:
    user, system = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def test_a_time_limit_ends_a_large_block(levelcut: Program, large: Large) -> None:
    command = levelcut.command("solve", large.file, "--one-block", "--json", "--quiet", "--time-limit", WORK)
    run = subprocess.run(command, capture_output=True, text=True, timeout=GUARD)
    assert run.returncode == 4, run.stderr
    result = json.loads(run.stdout)
    assert result["status"] == "time_limit"
    check_figures(result, large)


@pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="reads a process's time from /proc")
def test_ctrl_c_ends_a_large_block_with_the_best_result_so_far(levelcut: Program, large: Large) -> None:
    command = levelcut.command("solve", large.file, "--one-block", "--json", "--quiet")
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        try:
            # By processor time the signal falls inside the solve, however busy the machine is.
            deadline = time.monotonic() + 5 * GUARD
            while child.poll() is None and processor_seconds(child.pid) < WORK:
                assert time.monotonic() < deadline
                time.sleep(0.05)
            child.send_signal(signal.SIGINT)
            printed = child.communicate(timeout=GUARD)[0]
        finally:
            child.kill()
    assert child.returncode == 4
    result = json.loads(printed)
    assert result["status"] == "interrupted"
    check_figures(result, large)
    if large.has_early_point:
        assert result["objective"] <= large.most
        assert result["violation"] <= 1e-6
