"""The base of every stored record, and numpy arrays as its fields.

In memory a gap is NaN; in JSON it is `null`. Arrays are rounded as they enter a record,
so a record that is saved and read again holds the very same numbers.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict
from pydantic_core import CoreSchema, core_schema

from gravicap_app.data import limits

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

LARGEST_NUMBER = 1e12  # beyond any pixel, time or frame count, and its square is still finite


class Record(BaseModel):
    """Immutable, checked when made, and tolerant of keys that a later version or another tool added."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class Notice(Record):
    """A warning: `code` is for scripts, `message` for people."""

    code: str
    message: str


class ListPart(list[Any]):
    """A slice of a stored list that knows where it starts, so that an error names the entry as the file has it."""

    def __init__(self, rows: list[Any], start: int, stop: int | None) -> None:
        super().__init__(rows[start:stop])
        self.start = start


@dataclass(frozen=True)
class Rows:
    """Annotates an array field: any number of rows of `shape`, where -1 stands for the number of joints."""

    shape: tuple[int, ...] = ()
    decimals: int = 6
    gaps: bool = False
    dtype: type = float

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> CoreSchema:
        to_json = core_schema.plain_serializer_function_ser_schema(to_lists, when_used="json")
        return core_schema.no_info_plain_validator_function(self._checked, serialization=to_json)

    def _checked(self, value: Any) -> np.ndarray:
        if (count := row_count(value)) > limits.MAX_FRAMES:
            raise ValueError(f"expected at most {limits.MAX_FRAMES} entries, got {count}")
        start = value.start if isinstance(value, ListPart) else 0
        if isinstance(value, np.ndarray):
            array = value.astype(float)
            if array.ndim != len(self.shape) + 1 or any(
                wanted not in (-1, size) for wanted, size in zip(self.shape, array.shape[1:], strict=True)
            ):
                raise ValueError(f"expected rows of shape {self.shape}, got an array of shape {array.shape}")
        elif isinstance(value, list | tuple):
            width = row_width(value)
            if width > limits.MAX_JOINTS:
                raise ValueError(f"expected rows of at most {limits.MAX_JOINTS}, got {width}")
            array = np.full((len(value), *(width if size == -1 else size for size in self.shape)), np.nan)
            _fill(array, value, "", start)
        else:
            raise ValueError(f"expected a list, got {_brief(value)}")
        if (np.abs(array) > LARGEST_NUMBER).any():
            raise ValueError(f"expected numbers under {LARGEST_NUMBER:g}, got {np.nanmax(np.abs(array)):g}")
        if not self.gaps and np.isnan(array).any():
            raise ValueError(
                f"entry [{start + np.argwhere(np.isnan(array))[0, 0]}] is missing, and this list has no gaps"
            )
        if self.dtype is not float and (array % 1).any():
            raise ValueError("expected whole numbers")
        return np.round(array, self.decimals).astype(self.dtype, copy=False)


def row_count(rows: Any) -> int:
    """The length of a list or an array, and 0 for anything else."""
    return len(rows) if isinstance(rows, list | tuple) or (isinstance(rows, np.ndarray) and rows.ndim) else 0


def row_width(rows: list[Any] | tuple[Any, ...]) -> int:
    """The length of the first row that is no gap."""
    return next((len(row) for row in rows if isinstance(row, list | tuple)), 0)


def _fill(array: np.ndarray, rows: Any, where: str, start: int = 0) -> None:
    if not isinstance(rows, list | tuple | np.ndarray) or len(rows) != len(array):
        raise ValueError(f"entry {where}: expected a list of {len(array)}, got {_brief(rows)}")
    for index, row in enumerate(rows):
        if row is None:
            continue
        if array.ndim > 1:
            _fill(array[index], row, f"{where}[{start + index}]")
        elif isinstance(row, float | np.number) or (isinstance(row, int) and abs(row) <= LARGEST_NUMBER):
            array[index] = row
        else:
            raise ValueError(f"entry {where}[{start + index}]: expected a number, got {_brief(row)}")


def _brief(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"a list of {len(value)}"
    return "an object" if isinstance(value, dict) else repr(value)[:40]


def to_lists(array: np.ndarray) -> list[Any]:
    """The array as JSON holds it: a row that is all NaN is one `None`."""
    if array.dtype.kind != "f" or not np.isnan(array).any():
        return list(array.tolist())
    gaps = np.isnan(array).reshape(len(array), -1).all(axis=1)
    if array.ndim == 1:
        return [None if gap else value for gap, value in zip(gaps, array.tolist(), strict=True)]
    return [None if gap else to_lists(row) for gap, row in zip(gaps, array, strict=True)]


def check_lengths(count: int, **fields: np.ndarray | None) -> None:
    """Raise, naming the field, unless each has one entry for each of `count` frames."""
    for name, rows in fields.items():
        if rows is not None and len(rows) != count:
            raise ValueError(f"{name}: expected {count} entries, one a frame, got {len(rows)}")


def check_never_falls(name: str, values: np.ndarray, *, strictly: bool = False) -> None:
    """Raise, naming the field and the entry, where `values` run backwards."""
    falls = np.flatnonzero(np.diff(values) <= 0 if strictly else np.diff(values) < 0)
    if len(falls):
        at = falls[0] + 1
        raise ValueError(f"{name}[{at}]: runs backwards, from {values[at - 1]:g} to {values[at]:g}")
