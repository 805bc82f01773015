"""Options for single clips, from a CSV file as spreadsheets save it."""

import csv
import io
import json
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path

from gravicap_app import request
from gravicap_app.batch.cells import CLIP, DATE, column_of, option_of
from gravicap_app.batch.dates import is_day_first
from gravicap_app.data.errors import InputError
from gravicap_app.runtime.progress import report_message

LARGEST_BYTES = 2**24
SEPARATORS = (";", "\t", ",", "|")
CODE_PAGES = ("cp1252", "mac_roman", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1254", "cp850")
"""What Excel saves in. Such a file does not say which it is, but the clips' names do."""

COLUMNS = "player, date, speed, focal_px, focal_35mm, ball, height, ruler, start, end, aspect"


@dataclass(frozen=True)
class OptionSheet:
    """A header, and the rows under it with their numbers in the sheet."""

    separator: str
    header: list[str]
    rows: list[tuple[int, list[str]]]

    @cached_property
    def columns(self) -> list[str | None]:
        return [column_of(header) for header in self.header]

    @cached_property
    def day_first(self) -> bool | None:
        """Whether its dates put the day before the month. None where they do not show."""
        return is_day_first(self.cell_of(DATE, cells) for _, cells in self.rows)

    def cell_of(self, column: str, cells: list[str]) -> str:
        """A row's cell in this column. Empty where either is missing."""
        return dict(zip(self.columns, cells, strict=False)).get(column, "")


def read_sheet(path: Path, clips: list[Path]) -> dict[Path, dict[str, str]]:
    """The options of each clip that has a row, and under `PLAYER` and `DATE` who it shows and when."""
    named = _by_name(clips)
    tables = [table for text in _readings(path) if (table := _table(text))]
    if not tables:
        raise InputError(f"{path.name} has no header row. It needs a column named clip, and any of {COLUMNS}.")
    table = max(tables, key=lambda each: sum(bool(_matches(each.cell_of(CLIP, row), named)) for _, row in each.rows))
    _check_header(path, table)
    options: dict[Path, dict[str, str]] = {}
    for number, cells in table.rows:
        where, name = f"{path.name}, row {number}", table.cell_of(CLIP, cells)
        matches = _matches(name, named)
        if len(matches) > 1:
            example = f"{matches[0].parent.name}/{matches[0].name}"
            raise InputError(f"{where}: {len(matches)} clips are named {name!r}. Say which, as in {example}")
        if not matches:
            report_message(f"{where}: no clip of this batch is named {name!r}, so the row is not used.")
        elif (given := _options(where, table, cells)) != options.setdefault(matches[0], given):
            raise InputError(f"{where}: {name!r} has an earlier row with other options. Keep one of them.")
    if table.rows and not options:
        raise InputError(f"No row of {path.name} names a clip of this batch. Give each file's name, as {clips[0].name}")
    return options


def clip_named(name: str, clips: list[Path]) -> Path:
    """The clip that `--points-from` names: by its path, or as a sheet would."""
    matches = [clip for clip in clips if clip == Path(name).absolute()] or _matches(name, _by_name(clips))
    if len(matches) == 1:
        return matches[0]
    example = (matches or clips)[0]
    raise InputError(
        f"--points-from: {len(matches) or 'no'} clips of this batch are named {name!r}. "
        f"Name one, as in {example.parent.name}/{example.name}"
    )


def _readings(path: Path) -> Iterator[str]:
    """The file's text in each encoding that it may have."""
    try:
        if not path.is_file() or path.stat().st_size > LARGEST_BYTES:
            raise InputError(f"{path}: there is no such file, or it is far too large. Give --options a CSV file.")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check its permissions.") from None
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path.name} is a workbook. Save it as CSV.")
    for encoding in (json.detect_encoding(content), *CODE_PAGES):
        try:
            yield content.decode(encoding).lstrip("\ufeff")
        except UnicodeError:
            continue
        if encoding not in CODE_PAGES:
            return


def _table(text: str) -> OptionSheet | None:
    for separator in SEPARATORS:
        try:
            lines = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
            rows = [(number, [cell.strip() for cell in cells]) for number, cells in enumerate(lines, 1)]
        except csv.Error:
            continue
        for number, cells in rows:
            if CLIP in (columns := set(map(column_of, cells)) - {None}) and len(columns) > 1:
                below = [row for row in rows[number:] if any(row[1]) and row[1] != cells]
                return OptionSheet(separator, cells, below)
    return None


def _check_header(path: Path, table: OptionSheet) -> None:
    columns = [column and column.removesuffix("_cm") for column in table.columns]
    if twice := next((column for column in columns if column and columns.count(column) > 1), None):
        raise InputError(f"{path.name} has two columns for {twice}. Keep one of them.")
    if others := [header for header, column in zip(table.header, columns, strict=True) if header and not column]:
        report_message(
            f"{path.name}: passed over the columns {', '.join(map(repr, others))}. The options are {COLUMNS}."
        )


def _options(where: str, table: OptionSheet, cells: list[str]) -> dict[str, str]:
    width = len(table.header)
    nameless = any(cell for place, cell in enumerate(cells) if place >= width or not table.header[place])
    split = table.separator == "," and any(left.isdigit() and right.isdigit() for left, right in pairwise(cells))
    if (split and (nameless or len(cells) > width)) or any(cells[width:]):
        raise InputError(
            f"{where} has more cells than the header: a decimal comma or a name was taken for two cells. "
            "Put it in quotes, or write a decimal point."
        )
    given: dict[str, str] = {}
    for header, column, cell in zip(table.header, table.columns, cells, strict=False):
        try:
            given |= option_of(column, cell, table.day_first) if column and column != CLIP else {}
        except ValueError as error:
            raise InputError(f"{where}, column {header!r}: {error}") from None
    try:
        request.track_options(given)
        request.solve_options(given, None)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    return given


def _by_name(clips: list[Path]) -> dict[str, list[Path]]:
    """Each clip under its name, with any number of its folders, and with or without its suffix."""
    named: dict[str, list[Path]] = {}
    for clip in clips:
        tails = {
            "/".join(path.parts[first:]) for path in (clip, clip.with_suffix("")) for first in range(len(path.parts))
        }
        for tail in tails:
            named.setdefault(_folded(tail), []).append(clip)
    return named


def _matches(name: str, named: dict[str, list[Path]]) -> list[Path]:
    """Letter case counts only between clips that differ in nothing else."""
    found = named.get(_folded(name)) or named.get(_folded(name.removeprefix("'")), [])
    return [clip for clip in found if Path(name).name in (clip.name, clip.stem)] or found


def _folded(name: str) -> str:
    return (
        " ".join(unicodedata.normalize("NFKC", name).casefold().split())
        .replace("\\", "/")
        .removeprefix("./")
        .lstrip("/")
    )
