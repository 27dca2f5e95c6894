"""The user's data as plain arrays, with a message that names whatever does not fit."""

from __future__ import annotations

import os
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
FilePath: TypeAlias = str | os.PathLike[str]
Triplets: TypeAlias = tuple[NDArray[np.uint64], NDArray[np.uint64], Floats]


@runtime_checkable
class Sparse(Protocol):
    """A sparse matrix or array of SciPy's, in any format."""

    def tocoo(self) -> Any: ...


def floats(name: str, data: object) -> Floats:
    """Any array of real numbers, as aligned native doubles."""
    try:
        array = np.asarray(data)
        if array.dtype.kind in "cmM":
            raise TypeError(f"its type is {array.dtype}")
        return np.require(array, np.float64, "A")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers: {error}") from None


def vector(name: str, data: object, length: int | None = None) -> Floats:
    """One number for each of `length` places; a single number stands for all."""
    array = floats(name, data)
    if array.ndim == 0 and length is not None:
        return np.full(length, array)
    if array.ndim != 1 or length not in (None, len(array)):
        wanted = "be one-dimensional" if length is None else f"have length {length}"
        raise ValueError(f"{name} must {wanted}, but its shape is {array.shape}")
    return np.ascontiguousarray(array)


def snapshot(data: dict[str, Any]) -> dict[str, Any]:
    """The data with a copy of each array in it or in a nested dict, out of reach of the user's code."""

    def copy(value: Any) -> Any:
        if isinstance(value, dict):
            return snapshot(value)
        return value.copy() if isinstance(value, np.ndarray) else value

    return {name: copy(value) for name, value in data.items()}


def triplets(name: str, matrix: ArrayLike | Sparse, rows: int | None, columns: int) -> tuple[int, Triplets]:
    """The number of rows and the entries of a dense or sparse matrix."""
    entries = matrix.tocoo() if isinstance(matrix, Sparse) else floats(name, matrix)
    shape = entries.shape
    if len(shape) != 2 or shape[1] != columns or rows not in (None, shape[0]):
        raise ValueError(f"{name} must have the shape ({'any' if rows is None else rows}, {columns}), not {shape}")
    if isinstance(entries, np.ndarray):
        row, column = np.nonzero(entries)
        values = entries[row, column]
    else:
        row, column, values = entries.row, entries.col, entries.data
    return shape[0], (row.astype(np.uint64), column.astype(np.uint64), vector(name, values))


def readable(path: FilePath) -> str:
    """Raises the OSError that `open` would. It opens no pipe, whose text can be read only once."""
    name = os.fspath(path)
    if not os.path.exists(name) or os.path.isfile(name) or os.path.isdir(name):
        open(name, "rb").close()
    return name
