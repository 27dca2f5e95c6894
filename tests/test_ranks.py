"""A solve over MPI ranks gives the result of one process."""

import json
import os
import shutil
from pathlib import Path

import pytest
from conftest import Program, Sample, Word

PROGRAM = os.environ.get("LEVELCUT_MPI", "")

pytestmark = pytest.mark.skipif(not PROGRAM, reason="LEVELCUT_MPI must name a build with the mpi feature")


def launcher() -> list[Word]:
    if mpich := shutil.which("mpiexec.mpich") or shutil.which("mpiexec.hydra"):
        return [mpich, "-hosts", "127.0.0.1"]
    return ["mpiexec", "--oversubscribe"]


def ranks(count: int) -> Program:
    return Program([*launcher(), "-n", count, PROGRAM])


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("flag", ["--relax", "--schedule"])
def test_a_power_system(levelcut: Program, fleet: Path, flag: str, count: int) -> None:
    words = ("power", fleet, flag, "--threads", 1)
    assert ranks(count).result(*words) == levelcut.result(*words)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_unbounded_blocks(levelcut: Program, small_lp: Sample, count: int) -> None:
    result = ranks(count).result(*small_lp.words, "--threads", 2)
    assert result == levelcut.result(*small_lp.words)
    assert result["domain_cuts"] > 0
    assert result["objective"] == pytest.approx(small_lp.optimum, rel=2e-6)


def test_one_process_resumes_what_two_ranks_saved(levelcut: Program, small_lp: Sample, tmp_path: Path) -> None:
    saved = tmp_path / "run.checkpoint"
    ranks(2).result(*small_lp.words, "--max-iterations", 3, "--checkpoint", saved, code=4)
    assert ranks(2).result(*small_lp.words, "--resume", saved) == levelcut.result(*small_lp.words, "--resume", saved)


@pytest.mark.parametrize("odd_rank", [0, 1, 2])
@pytest.mark.parametrize("fault", ["missing.json", "other.json"])
def test_an_error_on_one_rank_ends_all_with_one_message(fleet: Path, tmp_path: Path, fault: str, odd_rank: int) -> None:
    other = json.loads(fleet.read_text())
    next(iter(other["thermal_generators"].values()))["piecewise_production"][-1]["cost"] += 1
    (tmp_path / "other.json").write_text(json.dumps(other))
    words: list[Word] = []
    for rank in range(3):
        words += [":", "-n", 1, PROGRAM, "power", tmp_path / fault if rank == odd_rank else fleet, "--quiet"]
    run = Program(launcher()).run(*words[1:])
    [message] = run.stderr.splitlines()
    assert (run.returncode, run.stdout) == (2, "")
    assert (fault if fault == "missing.json" else "another model") in message


def test_a_portfolio(levelcut: Program, portfolio: tuple[Word, ...]) -> None:
    assert ranks(2).result(*portfolio) == levelcut.result(*portfolio)
