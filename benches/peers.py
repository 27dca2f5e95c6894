"""Solves one whole model with one peer, as a child process of the benchmark harness.

    peers.py versions
    peers.py PEER MODEL VALUES THREADS TOLERANCE

It prints `ready` as the clock starts, writes the columns' values to the file VALUES, prints one
line of JSON, and waits for its input to close. The clock covers the peer's set-up and solve, but
not the arranging of the data in the form that the peer asks for.
"""

import json
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Vector = NDArray[np.float64]
# Far more than any peer takes before the harness stops it.
ITERATIONS = 1_000_000


@dataclass
class Model:
    """Minimise `cost·x + ½ xᵀ hessian x` within limits on `x` and on `matrix x`."""

    cost: Vector
    lower: Vector
    upper: Vector
    row_lower: Vector
    row_upper: Vector
    matrix: sp.csc_matrix
    # The upper triangle.
    hessian: sp.csc_matrix


@dataclass
class Answer:
    values: Vector
    iterations: int
    # The peer's own status, unless that says solved.
    fault: str | None


@dataclass
class Options:
    threads: int
    # The relative gap. Residuals are asked for a tenth of it, as each peer has its own norm.
    tolerance: float


Solve = Callable[[], Answer]


def read(path: Path) -> Model:
    """The file holds arrays of doubles, each after its length."""
    numbers, arrays = np.fromfile(path, "<f8"), []
    while len(numbers):
        end = 1 + int(numbers[0])
        arrays.append(numbers[1:end].copy())
        numbers = numbers[end:]
    cost, lower, upper, row_lower, row_upper = arrays[:5]

    def matrix(parts: list[Vector], height: int) -> sp.csc_matrix:
        counts, rows, values = parts
        starts = np.append(0, np.cumsum(counts)).astype(np.int32)
        return sp.csc_matrix((values, rows.astype(np.int32), starts), shape=(height, len(cost)))

    # Peers have absolute tolerances too, so tiny costs would make them stop early or late.
    scale = max(1.0, 1.0 / float(np.median(np.abs(cost[cost != 0])))) if cost.any() else 1.0
    hessian = sp.csc_matrix(sp.triu(scale * matrix(arrays[8:], len(cost))))
    return Model(scale * cost, lower, upper, row_lower, row_upper, matrix(arrays[5:8], len(row_lower)), hessian)


def with_column_limits(model: Model) -> tuple[sp.csr_matrix, Vector, Vector]:
    """The rows, and one more for each column that has a limit."""
    limited = np.isfinite(model.lower) | np.isfinite(model.upper)
    units = sp.csr_matrix(sp.identity(len(limited)))[limited]
    lower, upper = np.append(model.row_lower, model.lower[limited]), np.append(model.row_upper, model.upper[limited])
    return sp.csr_matrix(sp.vstack([model.matrix, units])), lower, upper


def with_highs(method: str, path: Path, options: Options) -> Solve:
    import highspy

    model, highs = read(path), highspy.Highs()
    settings: dict[str, bool | int | float | str] = {
        "output_flag": False,
        "solver": method,
        "threads": options.threads,
        "run_crossover": "off",
        "ipm_optimality_tolerance": options.tolerance,
    }
    for name, value in settings.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            sys.exit(f"HiGHS refuses {name} = {value}")
    matrix = model.matrix
    sizes = (matrix.shape[1], matrix.shape[0], matrix.nnz)
    kinds = (int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0)
    vectors = (model.cost, model.lower, model.upper, model.row_lower, model.row_upper)
    entries = (matrix.indptr, matrix.indices, matrix.data, np.zeros(len(model.cost), np.int32))
    arguments: tuple[Any, ...] = (*sizes, *kinds, *vectors, *entries)

    def solve() -> Answer:
        highs.passModel(*arguments)
        highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        iterations = info.simplex_iteration_count + info.ipm_iteration_count
        # Without crossover HiGHS often calls a good point unknown; the harness checks it anyway.
        is_solved = status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kUnknown)
        fault = None if is_solved else highs.modelStatusToString(status)
        return Answer(np.array(highs.getSolution().col_value), iterations, fault)

    return solve


def with_highs_reader(path: Path, _options: Options) -> Solve:
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)

    def solve() -> Answer:
        fault = "unreadable" if highs.readModel(str(path)) == highspy.HighsStatus.kError else None
        return Answer(np.array([highs.getNumRow(), highs.getNumCol(), highs.getNumNz()], float), 0, fault)

    return solve


def with_clarabel(path: Path, options: Options) -> Solve:
    import clarabel

    model = read(path)
    rows, lower, upper = with_column_limits(model)
    equal = lower == upper
    below, above = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
    matrix = sp.csc_matrix(sp.vstack([rows[equal], rows[below], -rows[above]]))
    limits = np.concatenate([upper[equal], upper[below], -lower[above]])
    cones = [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(below.sum() + above.sum()))]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.max_iter = False, options.threads, ITERATIONS
    settings.tol_gap_rel, settings.tol_feas = options.tolerance, options.tolerance / 10

    def solve() -> Answer:
        found = clarabel.DefaultSolver(model.hessian, model.cost, matrix, limits, cones, settings).solve()
        status = str(found.status)
        return Answer(np.array(found.x), found.iterations, None if status.endswith("Solved") else status)

    return solve


def with_piqp(path: Path, options: Options) -> Solve:
    import piqp

    model, solver = read(path), piqp.SparseSolver()
    rows, equal = sp.csr_matrix(model.matrix), model.row_lower == model.row_upper
    equations = (sp.csc_matrix(rows[equal]), model.row_upper[equal])
    inequalities = (sp.csc_matrix(rows[~equal]), model.row_lower[~equal], model.row_upper[~equal])
    solver.settings.eps_duality_gap_rel, solver.settings.eps_abs = options.tolerance, options.tolerance / 10
    solver.settings.max_iter = ITERATIONS

    def solve() -> Answer:
        solver.setup(model.hessian, model.cost, *equations, *inequalities, model.lower, model.upper)
        status = solver.solve()
        return Answer(solver.result.x, solver.result.info.iter, None if status == piqp.PIQP_SOLVED else status.name)

    return solve


def with_osqp(path: Path, options: Options) -> Solve:
    import osqp

    model, solver = read(path), osqp.OSQP()
    rows, lower, upper = with_column_limits(model)
    data = (model.hessian, model.cost, sp.csc_matrix(rows), lower, upper)
    accuracy = {"eps_abs": options.tolerance, "eps_rel": options.tolerance, "polishing": True}

    def solve() -> Answer:
        solver.setup(*data, verbose=False, max_iter=ITERATIONS, **accuracy)
        found = solver.solve(raise_error=False)
        return Answer(found.x, found.info.iter, None if found.info.status == "solved" else found.info.status)

    return solve


PEERS: dict[str, Callable[[Path, Options], Solve]] = {
    "highs-simplex": partial(with_highs, "simplex"),
    "highs-ipx": partial(with_highs, "ipx"),
    "highs-hipo": partial(with_highs, "hipo"),
    "highs-reader": with_highs_reader,
    "clarabel": with_clarabel,
    "piqp": with_piqp,
    "osqp": with_osqp,
}


def main() -> None:
    match sys.argv[1:]:
        case ["versions"]:
            packages = ("highspy", "highspy-extras", "clarabel", "piqp", "osqp")
            print(", ".join(f"{name} {version(name)}" for name in packages))
        case [peer, model, values, threads, tolerance] if peer in PEERS:
            solve = PEERS[peer](Path(model), Options(int(threads), float(tolerance)))
            print("ready", flush=True)
            began = time.perf_counter()
            answer = solve()
            seconds = time.perf_counter() - began
            np.asarray(answer.values, "<f8").tofile(values)
            print(json.dumps({"seconds": seconds, "iterations": answer.iterations, "fault": answer.fault}), flush=True)
            sys.stdin.read()
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    main()
