"""Progress, signals and completions, as a user at a terminal meets them."""

import contextlib
import json
import os
import pty
import signal
import subprocess
from pathlib import Path

import pytest
from conftest import Program, Sample

ERASE = "\r\x1b[K"


def test_a_pipe_gets_plain_progress_lines_and_quiet_gets_none(levelcut: Program, small_lp: Sample) -> None:
    run = levelcut.run(*small_lp.words, "--json")
    numbers = [int(line.split()[1]) for line in run.stderr.splitlines() if line.startswith("iteration ")]
    assert numbers[:3] == [1, 2, 4] or numbers[:3] == [1, 2, 3]
    assert "\x1b" not in run.stderr
    assert json.loads(run.stdout)["objective"] == pytest.approx(small_lp.optimum, rel=2e-6)
    assert levelcut.run(*small_lp.words, "--quiet").stderr == ""


def test_a_terminal_gets_one_live_line_that_the_summary_replaces(levelcut: Program, long_lp: Sample) -> None:
    ours, theirs = pty.openpty()
    command = levelcut.command(*long_lp.words, "--time-limit", 1)
    shown = b""
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, env=os.environ | {"TERM": "xterm"}):
        os.close(theirs)
        # Linux ends a terminal's text with an error.
        with contextlib.suppress(OSError):
            while text := os.read(ours, 65536):
                shown += text
    os.close(ours)
    _, *live, summary = shown.decode().split(ERASE)
    assert any("iteration" in line for line in live)
    assert not any("\n" in line for line in live)
    assert summary.startswith("status")


@pytest.mark.parametrize("request_to_stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_with_the_best_result_and_a_checkpoint(
    levelcut: Program, long_lp: Sample, request_to_stop: signal.Signals, tmp_path: Path
) -> None:
    saved = tmp_path / "run.checkpoint"
    command = levelcut.command(*long_lp.words, "--json", "--output", tmp_path, "--checkpoint", saved)
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as child:
        next(line for line in child.stderr if line.startswith("iteration ") and line.split()[3] != "-")
        child.send_signal(request_to_stop)
        result = json.loads(child.communicate(timeout=30)[0])
    assert (child.returncode, result["status"]) == (4, "interrupted")
    assert result["bound"] <= long_lp.optimum
    assert json.loads((tmp_path / "result.json").read_text()) == result
    resumed = levelcut.result(*long_lp.words, "--resume", saved, "--time-limit", 0, code=4)
    assert (resumed["bound"], resumed["iterations"]) == (result["bound"], result["iterations"])


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish", "powershell", "elvish"])
def test_completions_know_the_commands_and_flags(levelcut: Program, shell: str) -> None:
    script = levelcut.run("completions", shell).stdout
    assert all(word in script for word in ("portfolio", "time-limit", "write-dec"))


def test_bash_completes_a_method(levelcut: Program) -> None:
    press_tab = (
        'COMP_WORDS=(levelcut power --method pro); COMP_CWORD=3; _levelcut levelcut pro --method; echo "$COMPREPLY"'
    )
    script = levelcut.run("completions", "bash").stdout + press_tab
    assert subprocess.run(["bash"], input=script, capture_output=True, text=True).stdout == "proximal\n"
