from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, final

__version__: str

_Fields: TypeAlias = dict[str, Any]

@final
class NativeModel:
    def __new__(cls, arrays: _Fields) -> NativeModel: ...
    @staticmethod
    def read(path: str) -> NativeModel: ...
    def shape(self) -> tuple[int, int]: ...
    def warnings(self) -> list[str]: ...
    def row_names(self) -> list[str]: ...
    def column_names(self) -> list[str]: ...
    def solve(
        self, split: _Fields, relax: bool, all_duals: bool, options: _Fields
    ) -> tuple[_Fields, _Fields, list[str]]: ...

def solve_problem(
    rows: Sequence[tuple[float, float]],
    columns: Sequence[tuple[float, float, float, list[tuple[int, float]]]],
    blocks: Sequence[tuple[str, Callable[..., _Fields | None], bool, str]],
    prices: Sequence[float] | None,
    options: _Fields,
) -> tuple[_Fields, _Fields]: ...
