"""Matching of labelled data by name. It works without pandas, and never imports it first."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Floats, floats, vector


def axis_labels(data: object, axis: int) -> Any:
    """The index (axis 0) or the columns (axis 1) of a pandas object, and otherwise None."""
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(data, pandas.Series | pandas.DataFrame) and axis < data.ndim:
        return data.axes[axis]
    return None


@dataclass(frozen=True)
class Axis:
    """The assets or the factors: their number and, if any input has them, their pandas index."""

    kind: str
    length: int
    labels: Any

    @classmethod
    def of(cls, kind: str, name: str, data: Any, axis: int, *others: tuple[object, int]) -> Axis:
        """Follows one axis of `data`. If that has no labels it borrows the first that `others` have."""
        shape = np.shape(data)
        if axis >= len(shape):
            raise ValueError(f"{name} needs an axis of {kind}s, but its shape is {shape}")
        found = (axis_labels(*each) for each in ((data, axis), *others))
        labels = next((labels for labels in found if labels is not None), None)
        if labels is not None and len(labels) != shape[axis]:
            raise ValueError(f"{name} has {shape[axis]} {kind}s without labels, but other data has {len(labels)}")
        if labels is not None and not labels.is_unique:
            raise ValueError(f"the {kind} {labels[labels.duplicated()][0]!r} appears twice")
        return cls(kind, shape[axis], labels)

    def label(self, values: Floats) -> Any:
        """A Series, if there are labels."""
        return values if self.labels is None else sys.modules["pandas"].Series(values, self.labels, copy=False)

    def positions(self, name: str, keys: Iterable[Any]) -> NDArray[np.intp]:
        """The places of these labels. Without labels, places name themselves."""
        wanted = list(keys)
        if self.labels is None:
            places = np.array([key if key in range(self.length) else -1 for key in wanted], np.intp)
        else:
            places = self.labels.get_indexer(wanted)
        if (places < 0).any():
            raise ValueError(f"{name} names the unknown {self.kind} {wanted[places.argmin()]!r}")
        return places

    def numbers(self, name: str, data: Any, default: float) -> float | Floats:
        """One number for all, or one each. Those that labelled data leaves out get `default`."""
        own = axis_labels(data, 0)
        if own is not None and not own.equals(self.labels):
            if not own.is_unique:
                raise ValueError(f"{name} has the {self.kind} {own[own.duplicated()][0]!r} twice")
            data = data.to_dict()
        if isinstance(data, Mapping):
            numbers = np.full(self.length, default)
            numbers[self.positions(name, data)] = vector(name, list(data.values()))
            return numbers
        return float(floats(name, data)) if np.ndim(data) == 0 else vector(name, data, self.length)


def aligned(name: str, data: object, *axes: Axis | None) -> Floats:
    """The data in the order of its axes, row by row; None takes an axis as it is. It may hold further labels."""
    array = floats(name, data)
    if array.ndim != len(axes):
        raise ValueError(f"{name} must be {len(axes)}-dimensional, but its shape is {array.shape}")
    for number, axis in enumerate(axes):
        if axis is None:
            continue
        own = axis_labels(data, number)
        if own is not None and not own.equals(axis.labels):
            if not own.is_unique:
                raise ValueError(f"{name} has the {axis.kind} {own[own.duplicated()][0]!r} twice")
            places = own.get_indexer(axis.labels)
            if (places < 0).any():
                raise ValueError(f"{name} lacks the {axis.kind} {axis.labels[places.argmin()]!r}")
            array = array.take(places, number)
        if array.shape[number] != axis.length:
            raise ValueError(f"{name} has the shape {array.shape}, but there are {axis.length} {axis.kind}s")
    return np.ascontiguousarray(array)
