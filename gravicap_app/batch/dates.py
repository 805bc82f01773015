"""The dates of a sheet, as people and spreadsheets write them. What cannot be read is a `ValueError`."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta

from dateutil import parser

SPREADSHEET_EPOCH, SPREADSHEET_DAYS = datetime(1899, 12, 30), range(30_000, 70_000)  # a date cell that lost its format
YEARS = range(1900, 2200)
_DAY_AND_MONTH = re.compile(r"(?:[a-z]+,? )?(\d{1,2}) ?([./-]) ?(\d{1,2}) ?\2 ?\d{2,4}\b")


def is_day_first(cells: Iterable[str]) -> bool | None:
    """Whether a column's dates such as 3/5/2026 put the day first, as those with a 13 or more show. Else None."""
    pairs = [(int(found[1]), int(found[3])) for cell in cells if (found := _DAY_AND_MONTH.match(cell.casefold()))]
    orders = {first > second for first, second in pairs if max(first, second) > 12 >= min(first, second)}
    return orders.pop() if len(orders) == 1 else None


def read_date(text: str, day_first: bool | None) -> str:
    """The date in ISO 8601, with its time if it has one. `day_first` is what the other dates of its column show."""
    if re.fullmatch(r"\d{5}([.,]\d+)?", text) and int(text[:5]) in SPREADSHEET_DAYS:
        return (SPREADSHEET_EPOCH + timedelta(int(text[:5]))).date().isoformat()
    found = _DAY_AND_MONTH.match(text.casefold())
    readings = {order: _parsed(text, order) for order in ((True, False) if found else (False,))}
    if found and readings[True] != readings[False]:
        if day_first is None and found[2] != ".":  # wherever dots are written, the day comes first
            one, other = (f"{each.day} {each:%B %Y}" for each in readings.values())
            raise ValueError(f"is {text} {one}, or {other}? Write the month's name, or the year first: 2026-05-03")
        moment = readings[found[2] == "." or bool(day_first)]
    else:
        moment = readings[False]
    return moment.isoformat(timespec="seconds").removesuffix("T00:00:00")


def _parsed(text: str, day_first: bool) -> datetime:
    """A date that lacks its day, month or year is refused: it comes out differently with two defaults."""
    with suppress(ValueError, OverflowError):
        one, other = (
            parser.parse(text.upper(), dayfirst=day_first, default=default, tzinfos=lambda _, offset: offset)
            for default in (datetime(2000, 1, 1), datetime(2004, 3, 2))
        )
        if one == other and one.year in YEARS:
            return one
    raise ValueError(f"expected a day, a month and a year, such as 3 May 2026 or 2026-05-03, got {text[:40]!r}")
