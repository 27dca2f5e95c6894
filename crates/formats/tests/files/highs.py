"""Prints each model file as HiGHS reads it, with numbers as their bits and a blank line after each."""

import bz2
import gzip
import re
import struct
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import highspy


def bits(*values: float) -> str:
    return " ".join(str(struct.unpack("Q", struct.pack("d", value + 0.0))[0]) for value in values)


def first_bounds(content: bytes) -> bytes:
    """Drops every bound set but the first, as MPS prescribes. HiGHS blends them instead."""
    head, keyword, tail = content.partition(b"\nBOUNDS")
    lines = tail.splitlines(keepends=True)
    sets = [re.match(rb" [A-Z]{2} (\S+) +\S+ +[-+.\d]+\s*$", line) for line in lines]
    first = next((found[1] for found in sets if found), None)
    kept = (line for line, found in zip(lines, sets, strict=True) if not found or found[1] == first)
    return head + keyword + b"".join(kept)


def read(path: Path) -> Any:
    content = path.read_bytes()
    if path.suffix in (".gz", ".bz2"):
        content = gzip.decompress(content) if path.suffix == ".gz" else bz2.decompress(content)
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("small_matrix_value", 1e-12)
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "model.lp" if ".lp" in path.suffixes else "model.mps")
        plain.write_bytes(first_bounds(content))
        if solver.readModel(str(plain)) == highspy.HighsStatus.kError:
            sys.exit(f"HiGHS cannot read {path}")
    return solver.getModel()


def entries(kind: str, matrix: Any) -> Iterator[str]:
    starts, rows, values = matrix.start_, matrix.index_, matrix.value_
    for column in range(len(starts) - 1):
        span = slice(starts[column], starts[column + 1])
        for row, value in sorted(zip(rows[span], values[span], strict=True)):
            if value:
                yield f"{kind} {row} {column} {bits(value)}"


def lines(model: Any) -> Iterator[str]:
    lp = model.lp_
    yield f"objective {-1 if lp.sense_ == highspy.ObjSense.kMaximize else 1} {bits(lp.offset_)}"
    integer = [kind == highspy.HighsVarType.kInteger for kind in lp.integrality_]
    columns = (lp.col_names_, integer or [False] * lp.num_col_, lp.col_cost_, lp.col_lower_, lp.col_upper_)
    for name, is_integer, *numbers in zip(*columns, strict=True):
        yield f"column {name} {bits(*numbers)} {int(is_integer)}"
    for limits in zip(lp.row_lower_, lp.row_upper_, strict=True):
        yield f"row {bits(*limits)}"
    yield from entries("entry", lp.a_matrix_)
    yield from entries("hessian", model.hessian_)


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        print("\n".join(lines(read(Path(argument)))), end="\n\n")
