"""Runs that are killed, and checkpoints that must be refused."""

import json
import random
import signal
import subprocess
import time
from pathlib import Path

import pytest
from conftest import Program, Sample, Word

KILLS = 20


def test_a_run_killed_at_twenty_random_moments_reaches_the_same_optimum(
    levelcut: Program, long_lp: Sample, tmp_path: Path
) -> None:
    straight = levelcut.result(*long_lp.words)
    saved = tmp_path / "run.checkpoint"
    saving = (*long_lp.words, "--checkpoint", saved, "--checkpoint-interval", 0)
    start = levelcut.result(*saving, "--max-iterations", 1, code=4)
    while start["bound"] is None:
        start = levelcut.result(*saving, "--resume", saved, "--max-iterations", start["iterations"] + 4, code=4)
    moments = random.Random(0)
    bound, kills, pace = start["bound"], 0, 0.0
    for attempt in range(10 * KILLS):
        before, began = saved.read_bytes(), time.monotonic()
        # The moments follow the run's own pace, so that they fall inside the solve on any machine:
        # in turn soon after its first save, and on the way there.
        with subprocess.Popen(levelcut.command(*saving, "--resume", saved, "--quiet")) as child:
            if attempt % 2 == 0:
                while saved.read_bytes() == before and child.poll() is None:
                    time.sleep(0.001)
                pace = time.monotonic() - began
            time.sleep(pace * moments.uniform(0, 1 if attempt % 2 else 0.3))
            child.kill()
        if child.returncode == 0:
            saved.write_bytes(before)
            continue
        assert child.returncode == -signal.SIGKILL
        kept = json.loads(levelcut.run(*long_lp.words, "--resume", saved, "--time-limit", 0, "--json").stdout)
        assert bound <= kept["bound"] <= long_lp.optimum
        bound, kills = kept["bound"], kills + 1
        if kills == KILLS:
            break
    assert kills == KILLS
    assert kept["iterations"] >= start["iterations"] + KILLS // 4
    last = levelcut.result(*saving, "--resume", saved)
    assert last["status"] == straight["status"] == "optimal"
    assert last["bound"] >= bound
    assert [last["objective"], straight["objective"]] == pytest.approx([long_lp.optimum] * 2, rel=2e-6)
    assert last["iterations"] <= 1.5 * straight["iterations"]


@pytest.mark.parametrize("flags", [(), ("--relax",)])
def test_a_power_system_resumes(levelcut: Program, fleet: Path, tmp_path: Path, flags: tuple[str, ...]) -> None:
    words, saved = ("power", fleet, *flags), tmp_path / "run.checkpoint"
    straight = levelcut.result(*words)
    early = levelcut.result(*words, "--max-iterations", straight["iterations"] // 2, "--checkpoint", saved, code=4)
    last = levelcut.result(*words, "--resume", saved)
    assert last["bound"] >= early["bound"]
    assert last["objective"] == pytest.approx(straight["objective"], rel=2e-6)
    assert early["iterations"] < last["iterations"] <= 1.4 * straight["iterations"]


def test_a_bad_checkpoint_is_refused_and_left_untouched(levelcut: Program, small_lp: Sample, tmp_path: Path) -> None:
    saved = tmp_path / "run.checkpoint"
    levelcut.result(*small_lp.words, "--max-iterations", 3, "--checkpoint", saved, code=4)
    good = saved.read_bytes()
    solve, model, *dec = small_lp.words
    # One block's row gets another limit; sizes, costs and coupling rows stay.
    head, tail = Path(model).read_text().split("<= ", 1)
    (tmp_path / "other.lp").write_text(f"{head}<= 99\n{tail.split(maxsplit=1)[1]}")
    flipped = bytearray(good)
    flipped[len(good) // 2] ^= 1
    cases = [
        (good[:-9], model, "damaged"),
        (flipped, model, "damaged"),
        (b"the user's notes\n", model, "not a levelcut checkpoint"),
        (good, tmp_path / "other.lp", "another model"),
    ]
    for content, file, cause in cases:
        saved.write_bytes(content)
        run = levelcut.run(solve, file, *dec, "--resume", saved, "--checkpoint", saved, "--quiet")
        assert (run.returncode, run.stdout, saved.read_bytes()) == (2, "", content)
        assert cause in run.stderr
        assert saved.name in run.stderr


def test_a_bad_place_for_a_checkpoint_fails_before_the_solve(
    levelcut: Program, small_lp: Sample, tmp_path: Path
) -> None:
    notes = tmp_path / "notes.txt"
    notes.write_text("the user's notes\n")
    for path in (tmp_path / "no folder/run.checkpoint", tmp_path, notes):
        run = levelcut.run(*small_lp.words, "--checkpoint", path)
        assert run.returncode == 2
        assert "iteration" not in run.stderr
    assert notes.read_text() == "the user's notes\n"


def test_a_portfolio_resumes(levelcut: Program, portfolio: tuple[Word, ...], tmp_path: Path) -> None:
    saved = tmp_path / "run.checkpoint"
    straight = levelcut.result(*portfolio)
    levelcut.result(*portfolio, "--max-iterations", 1, "--checkpoint", saved, code=4)
    assert levelcut.result(*portfolio, "--resume", saved)["weights"] == pytest.approx(straight["weights"], abs=1e-3)
    assert "another model" in levelcut.run(*portfolio, "--resume", saved, "--max-weight", 0.5).stderr
