"""The search for integer solutions on the command line, against brute force."""

import itertools
import json
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from conftest import Program

DATA = Path(__file__).resolve().parents[1] / "examples/data"
DEPOTS = ("solve", DATA / "depots.lp", "--dec", DATA / "depots.dec")


def write_blocks(folder: Path, text: str, rows: list[str]) -> tuple[str | Path, ...]:
    """The words that solve a model in which each of these rows is a block."""
    (folder / "m.lp").write_text(text)
    blocks = "".join(f"BLOCK {number}\n{row}\n" for number, row in enumerate(rows, 1))
    (folder / "m.dec").write_text(f"NBLOCKS {len(rows)}\n{blocks}")
    return ("solve", folder / "m.lp", "--dec", folder / "m.dec")


def write_assignment(folder: Path, agents: int, jobs: int) -> tuple[str | Path, ...]:
    """Cheap jobs are heavy, which makes the gap hard to close."""
    random = np.random.default_rng(0)
    weight = random.integers(1, 100, (agents, jobs))
    cost = 111 - weight + random.integers(-10, 11, weight.shape)
    pairs = list(itertools.product(range(agents), range(jobs)))
    lines = ["min", *(f" + {cost[i, j]} x{i}_{j}" for i, j in pairs), "st"]
    for i in range(agents):
        load = " + ".join(f"{weight[i, j]} x{i}_{j}" for j in range(jobs))
        lines.append(f" load{i}: {load} <= {int(0.8 * weight[i].sum() / agents)}")
    lines += [f" job{j}: {' + '.join(f'x{i}_{j}' for i in range(agents))} = 1" for j in range(jobs)]
    lines += ["binary", *(f" x{i}_{j}" for i, j in pairs), "end\n"]
    return write_blocks(folder, "\n".join(lines), [f"load{i}" for i in range(agents)])


def test_the_depots_match_brute_force(levelcut: Program, tmp_path: Path) -> None:
    fixed, room, size = np.array([40, 35, 45]), np.array([14, 12, 16]), np.array([5, 4, 6, 3, 5])
    cost = np.array([[4, 6, 9, 12, 8], [9, 5, 4, 8, 11], [11, 10, 7, 3, 4]])
    best = min(
        fixed[list(set(depots))].sum() + cost[depots, range(5)].sum()
        for depots in itertools.product(range(3), repeat=5)
        if (np.bincount(depots, size, 3) <= room).all()
    )
    plain, result = levelcut.result(*DEPOTS), levelcut.result(*DEPOTS, "--integer", "--output", tmp_path)
    assert {key: result[key] for key in plain} == plain
    assert plain["bound"] < best - 1
    found = result["integer"]
    assert (found["objective"], found["bound"], found["gap"], result["search"]["status"]) == (best, best, 0, "optimal")
    assert set(found["primal"].values()) == {0, 1}
    assert len((tmp_path / "integer.csv").read_text().splitlines()) == 1 + 18


def test_a_hull_without_whole_points_is_never_solved(levelcut: Program, tmp_path: Path) -> None:
    text = "min\n a + b\nst\n left: 2 a <= 7\n right: 2 b <= 7\n odd: 2 a + 2 b = 7\ngeneral\n a b\nend\n"
    words = write_blocks(tmp_path, text, ["left", "right"])
    proven = levelcut.result(*words, "--integer", code=3)
    assert (proven["status"], proven["integer"], proven["search"]["status"]) == ("optimal", None, "infeasible")
    cut_short = levelcut.run(*words, "--max-nodes", 1)
    assert cut_short.returncode == 4
    assert "none found" in cut_short.stdout


@pytest.mark.parametrize("flags", [["--integer-gap", "nan"], ["--integer-gap", "-1"], ["--integer", "--relax"]])
def test_flags_that_make_no_sense_are_refused(levelcut: Program, flags: list[str]) -> None:
    run = levelcut.run(*DEPOTS, *flags)
    assert (run.returncode, run.stdout) == (2, "")
    assert flags[0] in run.stderr


def test_the_first_bound_is_at_least_that_of_the_lp(levelcut: Program, tmp_path: Path) -> None:
    words = write_assignment(tmp_path, 5, 40)
    first = levelcut.result(*words, "--max-iterations", 1, code=4)
    assert first["bound"] >= levelcut.result(*words, "--relax")["objective"] * (1 - 1e-6)


def test_threads_do_not_change_the_search(levelcut: Program, tmp_path: Path) -> None:
    words = (*write_assignment(tmp_path, 5, 40), "--max-nodes", 9, "--json", "--quiet", "--threads")
    one, three = (json.loads(levelcut.run(*words, threads).stdout) for threads in (1, 3))
    assert one["search"]["nodes"] > 1
    assert (one["integer"], one["search"]) == (three["integer"], three["search"])


def test_ctrl_c_keeps_the_best_solution(levelcut: Program, tmp_path: Path) -> None:
    command = levelcut.command(*write_assignment(tmp_path, 10, 100), "--integer", "--json", "--time-limit", 120)
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as child:
        assert child.stderr is not None
        line = next(line for line in child.stderr if line.startswith("nodes") and "best -" not in line)
        child.send_signal(signal.SIGINT)
        result = json.loads(child.communicate(timeout=60)[0])
    assert (child.returncode, result["search"]["status"]) == (4, "interrupted")
    assert result["integer"]["bound"] <= result["integer"]["objective"] <= float(line.split()[5])


def test_a_schedule_proves_the_gap_that_is_asked_for(levelcut: Program) -> None:
    words = ("power", DATA / "fleet.json", "--integer-gap")
    assert levelcut.result(*words, 0.05)["schedule"]["gap"] <= 0.05
    result = levelcut.result(*words, 0, "--time-limit", 3, code=4)
    schedule = result["schedule"]
    assert result["bound"] <= schedule["bound"] < schedule["cost"]
    assert schedule["gap"] == pytest.approx(1 - schedule["bound"] / schedule["cost"])
