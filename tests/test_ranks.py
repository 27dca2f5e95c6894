"""A solve over MPI ranks gives the result of one process."""

import json
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT, Program, Sample, Word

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


def test_a_two_stage_program_and_its_samples(levelcut: Program) -> None:
    words = ("solve", ROOT / "examples/data/bakery.cor", "--scenarios", 2000, "--threads", 1)
    assert ranks(3).result(*words) == levelcut.result(*words)


def write_assignment(folder: Path, agents: int, jobs: int, room: float) -> tuple[Word, ...]:
    """Each job goes to one agent, and each agent has a knapsack: the generalised assignment problem."""
    random = np.random.default_rng(jobs)
    sizes = random.integers(5, 26, (agents, jobs))
    costs = 40 - sizes + random.integers(-4, 5, sizes.shape)

    def terms(weights: np.ndarray, agent: int) -> str:
        return " ".join(f"+ {weight} x{agent}_{job}" for job, weight in enumerate(weights))

    lines = ["Minimize", *(terms(costs[agent], agent) for agent in range(agents)), "Subject To"]
    lines += [f"a{agent}: {terms(own, agent)} <= {room * own.sum() // agents}" for agent, own in enumerate(sizes)]
    lines += [f"j{job}: {' + '.join(f'x{agent}_{job}' for agent in range(agents))} = 1" for job in range(jobs)]
    lines += ["Binaries", *(f"x{agent}_{job}" for agent, job in np.ndindex(agents, jobs)), "End"]
    (folder / "jobs.lp").write_text("\n".join(lines) + "\n")
    (folder / "jobs.dec").write_text(f"NBLOCKS\n{agents}\n" + "".join(f"BLOCK {a + 1}\na{a}\n" for a in range(agents)))
    return ("solve", folder / "jobs.lp", "--dec", folder / "jobs.dec", "--integer", "--threads", 1)


def test_a_search(levelcut: Program, tmp_path: Path) -> None:
    words = write_assignment(tmp_path, agents=5, jobs=25, room=0.8)
    result = ranks(3).result(*words)
    assert result == levelcut.result(*words)
    assert result["search"]["nodes"] > 1


def test_a_search_that_its_root_makes_needless(levelcut: Program, tmp_path: Path) -> None:
    words = write_assignment(tmp_path, agents=5, jobs=25, room=0.3)
    assert ranks(3).result(*words, code=3) == levelcut.result(*words, code=3)


@pytest.mark.parametrize("seconds", [0.001, 0.02, 0.3])
def test_a_time_limit_ends_a_search_on_all_ranks(tmp_path: Path, seconds: float) -> None:
    words = write_assignment(tmp_path, agents=12, jobs=150, room=0.8)
    assert ranks(3).result(*words, "--integer-gap", 0, "--time-limit", seconds, code=4)["status"] == "time_limit"


def test_a_portfolio(levelcut: Program, portfolio: tuple[Word, ...]) -> None:
    assert ranks(2).result(*portfolio) == levelcut.result(*portfolio)


def test_replies_of_many_pieces(levelcut: Program, fleet: Path, tmp_path: Path) -> None:
    system = json.loads(fleet.read_text())
    copies = 4000 // len(system["thermal_generators"])
    system["thermal_generators"] = {
        f"{name} {copy}": unit | {"ramp_up_limit": unit["ramp_up_limit"] + copy / 100}
        for name, unit in system["thermal_generators"].items()
        for copy in range(copies)
    }
    for key in ("demand", "reserves"):
        system[key] = [copies * value / 2 for value in system[key]]
    (tmp_path / "large.json").write_text(json.dumps(system))
    words = ("power", tmp_path / "large.json", "--threads", 1, "--max-iterations", 4)
    assert ranks(2).result(*words, code=4) == levelcut.result(*words, code=4)


def test_the_barrier_method(levelcut: Program, small_lp: Sample) -> None:
    words = (*small_lp.words, "--method", "barrier")
    assert ranks(3).result(*words) == levelcut.result(*words)


def process_of_rank(rank: int, marker: Path) -> int:
    """The process of this rank whose command names `marker`."""
    for process in Path("/proc").glob("[0-9]*"):
        try:
            command, variables = ((process / name).read_bytes().split(b"\0") for name in ("cmdline", "environ"))
        except OSError:
            continue
        has_rank = {f"PMI_RANK={rank}".encode(), f"PMIX_RANK={rank}".encode()} & set(variables)
        if has_rank and os.fsencode(marker) in command:
            return int(process.name)
    raise ProcessLookupError(rank)


@pytest.mark.skipif(not Path("/proc/self").exists(), reason="the rank's process is found through /proc")
@pytest.mark.parametrize("victim", [0, 1])
def test_a_killed_rank_ends_the_job_and_its_checkpoint_resumes(
    levelcut: Program, long_lp: Sample, tmp_path: Path, victim: int
) -> None:
    saved = tmp_path / "run.checkpoint"
    command = ranks(2).command(*long_lp.words, "--threads", 1, "--checkpoint", saved, "--quiet")
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as job:
        while not saved.exists() and job.poll() is None:
            time.sleep(0.001)
        os.kill(process_of_rank(victim, saved), signal.SIGKILL)
        said, _ = job.communicate(timeout=60)
    assert job.returncode != 0
    assert b"signal" in said.lower()
    assert levelcut.result(*long_lp.words, "--resume", saved)["objective"] == pytest.approx(long_lp.optimum, rel=2e-6)
