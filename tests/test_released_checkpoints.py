"""Checkpoints that version 0.1.0 wrote still resume. All expected figures are that version's own."""

from dataclasses import dataclass

import pytest
from conftest import ROOT, Program, Word

SAVED, DATA = ROOT / "tests/checkpoints", ROOT / "examples/data"
PORTFOLIO = (
    *("portfolio", "--risk-aversion", 3, "--max-turnover", 0.5),
    *("--assets", DATA / "portfolio/assets.csv", "--exposures", DATA / "portfolio/exposures.csv"),
    *("--factor-covariance", DATA / "portfolio/factor_covariance.csv"),
)


@dataclass(frozen=True)
class Case:
    """The words of a run, the iterations and the bound that it saved, and how it ends."""

    words: tuple[Word, ...]
    iterations: int
    bound: float | None
    blocks: int
    optimum: float


CASES = {
    "solve": Case(("solve", DATA / "workshops.lp", "--dec", DATA / "workshops.dec"), 2, 3500, 2, 3400),
    "two-stage": Case(("solve", SAVED / "two-stage.lp", "--dec", SAVED / "two-stage.dec"), 2, None, 6, 249.5),
    # Version 0.1.0 split this model by detection, so it resumes to the bound of the convex hull.
    "knapsacks": Case(("solve", SAVED / "knapsacks.lp"), 1, 335, 3, 234.76569),
    "power": Case(("power", DATA / "fleet.json"), 4, 2590659.47, 40, 2625166),
    "power-relax": Case(("power", DATA / "fleet.json", "--relax"), 4, 2590736.82, 40, 2620945.73),
    "portfolio": Case(PORTFOLIO, 2, -0.148475426, 2, -0.0304444963),
}


@pytest.mark.parametrize("name", CASES)
def test_a_released_checkpoint_keeps_its_iterations_and_its_bound(levelcut: Program, name: str) -> None:
    case = CASES[name]
    resume = ("--resume", SAVED / f"{name}.checkpoint")
    result = levelcut.result(*case.words, *resume, "--max-iterations", case.iterations, code=4)
    assert (result["status"], result["iterations"]) == ("iteration_limit", case.iterations)
    if case.bound is None:
        # Version 0.1.0 had no bound while Benders' method ran. Its cuts give one today.
        assert result["bound"] <= case.optimum
    else:
        assert result["bound"] == pytest.approx(case.bound, rel=1e-6)


@pytest.mark.parametrize("name", CASES)
def test_a_released_checkpoint_resumes_to_the_optimum(levelcut: Program, name: str) -> None:
    case = CASES[name]
    result = levelcut.result(*case.words, "--resume", SAVED / f"{name}.checkpoint")
    assert (result["status"], result["blocks"]) == ("optimal", case.blocks)
    assert result["iterations"] >= case.iterations
    assert [result["objective"], result["bound"]] == pytest.approx([case.optimum] * 2, rel=2e-6)
