"""Models from matrices and from files, against HiGHS (through SciPy) and closed forms."""

import gzip
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

import levelcut

BLOCKS, ROWS, COLUMNS, COUPLING = 6, 3, 5, 4

LP_FILE = """\
Maximize
 profit: 3 a + 2 b + 4 c + d + 10
Subject To
 first: a + b <= 4
 second: c + d <= 3
 shared: a + 2 c <= 5
End
"""
DEC_FILE = "NBLOCKS\n2\nBLOCK 1\nfirst\nBLOCK 2\nsecond\nMASTERCONSS\nshared\n"


def block_angular(seed: int) -> tuple[Any, Any, Any]:
    """Cost, matrix and upper limits of a bounded LP whose last rows couple."""
    random = np.random.default_rng(seed)
    own = sp.block_diag([random.uniform(0.5, 2, (ROWS, COLUMNS)) for _ in range(BLOCKS)])
    matrix = sp.vstack([own, sp.csr_array(random.uniform(0.1, 1, (COUPLING, BLOCKS * COLUMNS)))])
    upper = np.concatenate([random.uniform(5, 10, BLOCKS * ROWS), random.uniform(6, 9, COUPLING)])
    return -random.uniform(1, 3, BLOCKS * COLUMNS), matrix, upper


ROW_BLOCKS = [*np.repeat(range(BLOCKS), ROWS), *[-1] * COUPLING]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "split", [{"row_blocks": ROW_BLOCKS}, {"column_blocks": np.repeat(range(BLOCKS), COLUMNS)}, {"decompose": True}]
)
def test_a_block_angular_lp_matches_highs(seed: int, split: dict[str, Any]) -> None:
    cost, matrix, upper = block_angular(seed)
    peer = linprog(cost, matrix, upper)
    result = levelcut.Model(cost, matrix, row_upper=upper).solve(**split, all_duals=True, tolerance=1e-8)
    assert (result.status, result.blocks, result.coupling_rows) == ("optimal", BLOCKS, COUPLING)
    assert result.objective == pytest.approx(peer.fun, rel=1e-7)
    assert result.bound <= peer.fun + 1e-9
    assert result.x == pytest.approx(peer.x, abs=1e-4)
    assert result.duals == pytest.approx(peer.ineqlin.marginals, abs=1e-4)


def test_every_kind_of_matrix_and_any_number_of_threads_give_the_same_bits() -> None:
    cost, matrix, upper = block_angular(0)
    dense = matrix.toarray()
    kinds = [sp.csc_array(matrix), sp.lil_matrix(matrix), np.asfortranarray(dense), dense.astype(">f8"), dense.tolist()]
    results = [
        levelcut.Model(cost, kind, row_upper=upper).solve(row_blocks=ROW_BLOCKS, threads=threads).x.tolist()
        for threads, kind in enumerate(kinds, 1)
    ]
    assert all(result == results[0] for result in results)


def test_a_quadratic_model_projects_onto_the_simplex() -> None:
    target = np.array([0.9, 0.5, -1.0])
    model = levelcut.Model(-target, np.ones((1, 3)), 1, 1, hessian=sp.eye_array(3), constant=target @ target / 2)
    result = model.solve(column_blocks=[0, 1, 2], tolerance=1e-9)
    assert result.x == pytest.approx([0.7, 0.3, 0], abs=1e-4)
    assert result.objective == pytest.approx(0.54)
    assert result.duals == pytest.approx([-0.2], abs=1e-4)


def test_a_file_keeps_its_names_sense_and_constant(tmp_path: Path) -> None:
    (tmp_path / "model.lp.gz").write_bytes(gzip.compress(LP_FILE.encode()))
    (tmp_path / "model.dec").write_text(DEC_FILE)
    model = levelcut.Model.read(tmp_path / "model.lp.gz")
    steps: list[levelcut.Progress] = []
    result = model.solve(dec=tmp_path / "model.dec", callback=steps.append)
    assert (model.shape, model.row_names) == ((3, 4), ["first", "second", "shared"])
    assert result.objective == pytest.approx(28.5)
    assert dict(zip(model.column_names, result.x, strict=True)) == pytest.approx(
        {"a": 0, "b": 4, "c": 2.5, "d": 0.5}, abs=1e-4
    )
    assert result.duals == pytest.approx([np.nan, np.nan, 1.5], abs=1e-4, nan_ok=True)
    assert steps[-1].bound == pytest.approx(28.5, rel=1e-5)


def test_integer_blocks_give_the_hull_bound_unless_relaxed() -> None:
    model = levelcut.Model([1, 1], [[2, 0], [0, 2], [1, 1]], row_upper=[3, 3, 9], integer=True, maximise=True)
    hull, relaxed = (model.solve(row_blocks=[0, 1, -1], relax=relax) for relax in (False, True))
    assert (hull.relaxation, hull.bound) == ("convex_hull", pytest.approx(2))
    assert (relaxed.relaxation, relaxed.bound) == ("continuous", pytest.approx(3))


def test_a_model_without_an_optimum_comes_with_its_proof() -> None:
    matrix = [[1, 0], [0, 1], [1, -1]]
    crowded = levelcut.Model([1, 1], matrix, [0, 0, 5], [1, 1, 9]).solve(row_blocks=[0, 1, -1])
    assert crowded.status == "infeasible"
    assert crowded.certificate["row_weights"][2] > 0
    endless = levelcut.Model([-1, -1], matrix, [1, 1, 0], [np.inf, np.inf, 0]).solve(row_blocks=[0, 1, -1])
    assert endless.status == "unbounded"
    first, second = endless.certificate["direction"]
    assert first == pytest.approx(second)
    assert first > 0


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("row", [0, -1], ids=["in a block", "coupling"])
@pytest.mark.parametrize("maximise", [False, True])
@pytest.mark.parametrize("split", [{"row_blocks": ROW_BLOCKS}, {"one_block": True}])
def test_farkas_multipliers_prove_a_conflict(seed: int, row: int, maximise: bool, split: dict[str, Any]) -> None:
    cost, matrix, upper = block_angular(seed)
    lower = np.full(len(upper), -np.inf)
    # The columns' limits alone would allow this, so further rows must be part of the proof.
    lower[row], upper[row] = 100, np.inf
    result = levelcut.Model(cost, matrix, lower, upper, upper=50, maximise=maximise).solve(**split)
    assert (result.status, result.trouble) == ("infeasible", None)
    y = result.certificate["farkas"]
    demanded = y[y > 0] @ lower[y > 0] + y[y < 0] @ upper[y < 0]
    assert demanded > 50 * np.maximum(y @ matrix, 0).sum() + 1e-6 * abs(y).max()


@pytest.mark.filterwarnings("error")
def test_one_block_can_be_asked_for() -> None:
    cost, matrix, upper = block_angular(0)
    result = levelcut.Model(cost, matrix, row_upper=upper).solve(one_block=True)
    assert (result.blocks, result.objective) == (1, pytest.approx(linprog(cost, matrix, upper).fun))


@pytest.mark.parametrize("written", ["Maximize", "Minimize"])
@pytest.mark.parametrize(("maximise", "optimum"), [(True, 28.5), (False, 10)])
def test_the_sense_of_a_file_can_be_overridden(written: str, maximise: bool, optimum: float, tmp_path: Path) -> None:
    (tmp_path / "model.lp").write_text(LP_FILE.replace("Maximize", written))
    model = levelcut.Model.read(tmp_path / "model.lp", maximise=maximise)
    assert model.solve(one_block=True).objective == pytest.approx(optimum)


def test_a_model_solved_as_one_block_says_so() -> None:
    with pytest.warns(levelcut.OneBlockWarning):
        result = levelcut.Model([1, 2], [[1, 1]], 3).solve()
    assert (result.blocks, result.objective) == (1, pytest.approx(3))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cost": [1, np.nan]}, "column `x1` has the cost NaN"),
        ({"cost": [1j, 2]}, "cost must hold real numbers"),
        ({"cost": ["a", "b"]}, "cost must hold real numbers"),
        ({"matrix": [[1, 1, 1]]}, r"matrix must have the shape \(any, 2\), not \(1, 3\)"),
        ({"matrix": sp.csr_array([[1, np.inf]])}, "entry inf in row `r0`"),
        ({"upper": [1, 2, 3]}, "upper must have length 2"),
        ({"hessian": np.eye(3)}, "hessian must have the shape"),
        ({"hessian": -np.eye(2)}, "convex"),
    ],
)
def test_bad_data_is_a_value_error(arguments: dict[str, Any], message: str) -> None:
    with pytest.raises(ValueError, match=message):
        levelcut.Model(**{"cost": [1, 2], "matrix": [[1, 1]]} | arguments).solve()


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"tol": 1e-3}, TypeError, "unknown option 'tol'"),
        ({"tolerance": 0}, ValueError, "tolerance"),
        ({"threads": -1}, ValueError, "threads"),
        ({"method": "simplex"}, ValueError, "level"),
        ({"row_blocks": [0.5]}, ValueError, "block numbers"),
        ({"row_blocks": [0], "decompose": True}, ValueError, "only one of"),
        ({"row_blocks": [0], "one_block": True}, ValueError, "only one of row_blocks and one_block"),
        ({"dec": "no such file"}, FileNotFoundError, "no such file"),
    ],
)
def test_bad_options_are_refused(options: dict[str, Any], error: type[Exception], message: str) -> None:
    with pytest.raises(error, match=message):
        levelcut.Model([1, 2], [[1, 1]]).solve(**options)


def test_a_bad_file_is_refused_with_its_line(tmp_path: Path) -> None:
    (tmp_path / "model.lp").write_text(LP_FILE.replace("<= 3", "<= three"))
    with pytest.raises(ValueError, match=r"model\.lp, line 5"):
        levelcut.Model.read(tmp_path / "model.lp")
