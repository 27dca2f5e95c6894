"""Every command and code sample of the manual runs as it is written.

A page's samples run in order, in a scratch folder that holds the examples. A command must exit with 0,
unless it ends in `# exits with N`. A sample after `<!-- not run: reason -->` is left out.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
BUILT = Path(os.environ.get("LEVELCUT", ROOT / "target/release/levelcut")).parent
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
SAMPLE = re.compile(r"^(<!-- not run: [^\n]+ -->\n)?```(\S*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
NOT_CODE = {"text", "math", "json", "csv", "{eval-rst}"}
# These are steps of CI in their own right, and would run this test again.
CI_STEPS = {".ci/run", *re.findall(r"^ *step (scripts/[\w-]+)", (ROOT / ".ci/run").read_text(), re.MULTILINE)}


def run(command: list[str | Path], folder: Path, environment: dict[str, str]) -> None:
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=900, input="")
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]


def checked(script: str) -> str:
    """The commands, each followed by a test of its exit code."""
    lines = []
    for command in script.replace("\\\n", "").splitlines():
        if command.partition("#")[0].strip() not in {"", *CI_STEPS}:
            expected = re.search(r"# exits with (\d+)", command)
            lines += [
                command,
                f"[ $? = {expected[1] if expected else 0} ] || exit 1",
            ]
    return "\n".join(lines)


def program(sample: str) -> str:
    """A Rust sample as a whole program."""
    if "fn main(" in sample:
        return sample
    return f"fn main() -> Result<(), Box<dyn std::error::Error>> {{\n{sample}\nOk(())\n}}\n"


@pytest.fixture
def environment(tmp_path: Path) -> dict[str, str]:
    """The program and this Python on the path, and a home folder to write to."""
    tools = tmp_path / "bin"
    tools.mkdir()
    (tools / "levelcut").symlink_to(os.environ.get("LEVELCUT_MPI", BUILT / "levelcut"))
    if shutil.which("mpiexec.mpich"):
        # MPICH otherwise needs the machine's own name to resolve.
        (tools / "mpiexec").write_text('#!/bin/sh\nexec mpiexec.mpich -hosts 127.0.0.1 "$@"\n')
        (tools / "mpiexec").chmod(0o755)
    homes = {
        name: os.environ.get(name, str(Path.home() / own))
        for name, own in (("CARGO_HOME", ".cargo"), ("RUSTUP_HOME", ".rustup"))
    }
    path = os.pathsep.join([str(tools), str(Path(sys.executable).parent), os.environ["PATH"]])
    return (
        os.environ
        | homes
        | {"PATH": path, "HOME": str(tmp_path), "MPLBACKEND": "agg", "LEVELCUT_PYTHON": sys.executable}
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_samples_of_a_page_run(page: Path, tmp_path: Path, environment: dict[str, str]) -> None:
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    samples = [(language, text) for skip, language, text in SAMPLE.findall(page.read_text("utf-8")) if not skip]
    assert {language for language, _ in samples} <= {"sh", "python", "rust", *NOT_CODE}
    for language, text in samples:
        if language == "sh" and re.search(r"\b(scripts/|cargo )", text):
            run(["bash", "-xc", checked(text)], ROOT, environment | {"HOME": str(Path.home())})
        elif language == "sh":
            run(["bash", "-xc", checked(text)], tmp_path, environment)
        elif language == "rust":
            (tmp_path / "sample.rs").write_text(program(text))
            libraries = ["--extern", f"levelcut={BUILT / 'liblevelcut.rlib'}", "-L", f"dependency={BUILT / 'deps'}"]
            run(["rustc", "--edition", "2024", *libraries, "sample.rs"], tmp_path, environment)
            run([tmp_path / "sample"], tmp_path, environment)
    if python := [text for language, text in samples if language == "python"]:
        run([sys.executable, "-c", "\n".join(python)], tmp_path, environment)
    # A tutorial shows the picture that its own code draws.
    for picture in page.parent.glob(f"{page.stem}.*g") if page.parent.name == "tutorials" else []:
        assert (tmp_path / picture.name).stat().st_size > 0


def test_a_wrong_exit_code_fails_a_sample() -> None:
    scripts = {"true\n(exit 3) # exits with 3": 0, "false\ntrue": 1, "true # exits with 3": 1}
    assert {script: subprocess.run(["bash", "-c", checked(script)]).returncode for script in scripts} == scripts
