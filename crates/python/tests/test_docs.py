"""The examples of docs/python.md run as they stand."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]
EXAMPLES = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text("utf-8"), re.DOTALL)


@pytest.mark.filterwarnings("error::levelcut.OneBlockWarning")
@pytest.mark.parametrize("number", range(max(len(EXAMPLES), 1)))
def test_an_example_ends_optimal(number: int, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(ROOT)
    names: dict[str, object] = {}
    exec(EXAMPLES[number], names)
    statuses = [value.status for value in names.values() if isinstance(getattr(value, "status", None), str)]
    assert set(statuses) == {"optimal"}
