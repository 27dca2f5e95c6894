"""The program under test, and generated models for it. scripts/test-program builds what is needed."""

import json
import os
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

ROOT = Path(__file__).resolve().parents[1]
MARKUP = ["<script>", "<img src=x onerror=a()>", "</svg>&amp;"]

Word = str | int | float | Path


@dataclass(frozen=True)
class Program:
    """A command that starts levelcut."""

    start: Sequence[Word]

    def command(self, *words: Word) -> list[str]:
        return [str(word) for word in (*self.start, *words)]

    def run(self, *words: Word) -> subprocess.CompletedProcess[str]:
        return subprocess.run(self.command(*words), capture_output=True, text=True, timeout=240, input="")

    def result(self, *words: Word, code: int = 0) -> dict[str, Any]:
        """The JSON result, less its times."""
        run = self.run(*words, "--json", "--quiet")
        assert run.returncode == code, run.stderr
        return json.loads(run.stdout, object_pairs_hook=lambda pairs: {k: v for k, v in pairs if k != "seconds"})


@dataclass(frozen=True)
class Sample:
    """The words that solve a model, and its optimum by HiGHS."""

    words: tuple[Word, ...]
    optimum: float


@pytest.fixture(scope="session")
def levelcut() -> Program:
    return Program([os.environ.get("LEVELCUT", ROOT / "target/release/levelcut")])


@pytest.fixture(scope="session")
def fleet() -> Path:
    return ROOT / "examples/data/fleet.json"


@pytest.fixture(scope="session")
def small_lp(tmp_path_factory: pytest.TempPathFactory) -> Sample:
    return write_lp(tmp_path_factory.mktemp("small"), blocks=7, size=6, coupling=5)


@pytest.fixture(scope="session")
def long_lp(tmp_path_factory: pytest.TempPathFactory) -> Sample:
    """Takes enough iterations to be stopped on the way."""
    return write_lp(tmp_path_factory.mktemp("long"), blocks=3, size=100, coupling=100)


@pytest.fixture
def portfolio(tmp_path: Path) -> tuple[Word, ...]:
    """The words that solve a portfolio whose assets have markup for names."""
    names = [*MARKUP, "plain"]
    assets = "".join(f"{name},{0.05 + 0.01 * i},{0.03 + 0.02 * i}\n" for i, name in enumerate(names))
    exposures = "".join(f"{name},{0.5 + 0.2 * i}\n" for i, name in enumerate(names))
    files = {
        "assets": "asset,expected_return,specific_variance\n" + assets,
        "exposures": "asset,market\n" + exposures,
        "factor-covariance": "factor,market\nmarket,0.02\n",
    }
    words: list[Word] = ["portfolio", "--risk-aversion", 5]
    for flag, table in files.items():
        (tmp_path / f"{flag}.csv").write_text(table)
        words += [f"--{flag}", tmp_path / f"{flag}.csv"]
    return tuple(words)


def write_lp(folder: Path, blocks: int, size: int, coupling: int) -> Sample:
    """Every block is unbounded at zero prices: its rows are lower limits, and its columns earn."""
    random = np.random.default_rng(size)
    own = sp.block_diag([random.uniform(-1, 2, (size // 2, size)) for _ in range(blocks)]).toarray()
    shared = random.uniform(0, 1, (coupling, blocks * size))
    inside = random.uniform(0, 1, blocks * size)
    matrix = np.vstack([-own, shared])
    upper = matrix @ inside + random.uniform(0, 1, len(matrix))
    cost = -random.uniform(1, 2, blocks * size)

    def terms(row: np.ndarray) -> str:
        return "\n  ".join(f"{row[j]:+.17g} x{j}" for j in np.flatnonzero(row))

    rows = "".join(f" r{i}: {terms(row)} <= {upper[i]:.17g}\n" for i, row in enumerate(matrix))
    (folder / "model.lp").write_text(f"Minimize\n cost: {terms(cost)}\nSubject To\n{rows}End\n")
    names = np.reshape([f"r{i}\n" for i in range(len(own))], (blocks, -1))
    lists = "".join(f"BLOCK {number}\n{''.join(block)}" for number, block in enumerate(names, 1))
    (folder / "model.dec").write_text(f"NBLOCKS\n{blocks}\n{lists}")
    return Sample(("solve", folder / "model.lp", "--dec", folder / "model.dec"), linprog(cost, matrix, upper).fun)
