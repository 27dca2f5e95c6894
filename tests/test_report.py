"""Every command's report, opened in headless Chromium. LEVELCUT_SCREENSHOTS names a folder for pictures."""

import json
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

import pytest
from conftest import MARKUP, Program, Sample, Word
from playwright.sync_api import Browser, sync_playwright

COMMON = ["Bound and objective", "Where the time went"]


@pytest.fixture(scope="module")
def browser() -> Iterator[Browser]:
    names = [os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, names)), None)
    assert path, "Chromium is missing: run scripts/setup browser"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-quic"])


def shown(browser: Browser, levelcut: Program, folder: Path, *words: Word) -> str:
    """The text that a reader of the report sees, after the checks that every report must pass."""
    report = folder / "report.html"
    levelcut.result(*words, "--report", report)
    # Without the page's own security policy, so that the markup alone must be harmless.
    page = browser.new_page(viewport={"width": 900, "height": 700}, offline=True, bypass_csp=True)
    complaints, requests = [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error.message))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report.as_uri())
    if pictures := os.environ.get("LEVELCUT_SCREENSHOTS"):
        page.screenshot(path=Path(pictures) / f"{words[0]}.png", full_page=True)
    assert (complaints, requests) == ([], [report.as_uri()])
    assert page.locator("script, img").count() == 0
    charts = page.locator("figure > svg").all()
    assert len(charts) == page.locator("figure").count() >= 4
    assert all(chart.bounding_box()["height"] > 50 for chart in charts)
    texts = [text.strip() for text in page.locator("svg text:visible").all_text_contents()]
    assert not {"NaN", "inf"} & set(texts)
    page.close()
    return "\n".join(texts)


def missing(text: str, *wanted: str) -> list[str]:
    return [each for each in wanted if each.lower() not in text.lower()]


def test_power_shows_a_unit_named_script_as_text(
    browser: Browser, levelcut: Program, fleet: Path, tmp_path: Path
) -> None:
    system = json.loads(fleet.read_text())
    mix = levelcut.result("power", fleet)["mix"]["units"]
    busiest = sorted(mix, key=lambda unit: -sum(plan["weight"] * sum(plan["power"]) for plan in mix[unit]))
    units = system["thermal_generators"]
    for old, new in zip(busiest, MARKUP, strict=False):
        units[new] = units.pop(old) | {"name": new}
    (tmp_path / "<b>fleet.json").write_text(json.dumps(system))
    text = shown(browser, levelcut, tmp_path, "power", tmp_path / "<b>fleet.json")
    assert missing(text, *COMMON, *MARKUP, "price", "dispatch") == []


def test_portfolio_shows_the_frontier_and_the_largest_weights(
    browser: Browser, levelcut: Program, portfolio: tuple[Word, ...], tmp_path: Path
) -> None:
    assert missing(shown(browser, levelcut, tmp_path, *portfolio), *COMMON, *MARKUP, "frontier") == []


def test_solve_shows_the_structure(browser: Browser, levelcut: Program, small_lp: Sample, tmp_path: Path) -> None:
    assert missing(shown(browser, levelcut, tmp_path, *small_lp.words), *COMMON, "coupling") == []


def test_a_grid_shows_prices_congestion_commitment_and_uplift(
    browser: Browser, levelcut: Program, tmp_path: Path
) -> None:
    text = (Path(__file__).resolve().parents[1] / "examples/data/grid.json").read_text()
    for old, new in zip(["bus_1", "battery_1"], MARKUP, strict=False):
        text = text.replace(json.dumps(old), json.dumps(new))
    (tmp_path / "grid.json").write_text(text)
    text = shown(browser, levelcut, tmp_path, "power", tmp_path / "grid.json", "--schedule")
    charts = ["prices by bus", "congestion", "commitment", "by kind", "uplift", "storage"]
    assert missing(text, *COMMON, *MARKUP[:2], *charts) == []
