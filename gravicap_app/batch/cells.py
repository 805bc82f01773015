"""The headers and cells of a sheet of options, as people type them. What cannot be read is a `ValueError`."""

import re
import unicodedata

from gravicap_app.batch.dates import read_date
from gravicap_app.request import values

CLIP = "clip"
PLAYER, DATE = "player", "date"
HEADERS = {
    CLIP: ("clip", "clipname", "file", "filename", "video", "videofile", "path"),
    PLAYER: ("player", "playername"),
    DATE: ("date", "day", "recordedat", "recorded", "daterecorded"),
    "ruler": ("ruler",),
    "speed": ("speed", "playbackspeed"),
    "focal_px": ("focalpx", "focallengthpx", "focalpixels", "focallengthpixels"),
    "focal_35mm": ("focal35mm", "focallength35mm", "focal35mmequivalent", "focallength35mmequivalent"),
    "focal": ("focal", "focallength", "focalmm", "focallengthmm"),
    "ball": ("ball", "balltype"),
    "height": ("height", "heightm", "playerheight", "playerheightm"),
    "height_cm": ("heightcm", "playerheightcm"),
    "start": ("start", "starts", "starttime", "starttimes", "startseconds"),
    "end": ("end", "ends", "endtime", "endtimes", "endseconds"),
    "aspect": ("aspect", "aspectratio"),
}
UNITS: dict[str, dict[str, float]] = {
    "speed": {"": 1, "x": 1, "×": 1, "%": 0.01},
    "focal_px": {"": 1, "px": 1},
    "focal_35mm": {"": 1, "mm": 1},
    "start": {"": 1, "s": 1},
    "end": {"": 1, "s": 1},
}
LENGTH_UNITS_M = {"": 1, "m": 1, "cm": 0.01, "mm": 0.001, "in": values.INCH_M, "ft": 12 * values.INCH_M}
BLANKS = ("", "-", "–", "n/a", "na", "#n/a", "none", "null")
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # 1,200 and 1.200: thousands in one country, decimals in the next


def column_of(header: str) -> str | None:
    """What a header names, in any letter case and with any punctuation."""
    bare = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", header).casefold())
    return next((column for column, names in HEADERS.items() if bare in names), None)


def option_of(column: str, cell: str, day_first: bool | None = None) -> dict[str, str]:
    """The option that a cell gives, as it would be typed on the command line. Nothing for a blank.

    `day_first` is as for `read_date`.
    """
    text = " ".join(unicodedata.normalize("NFKC", cell).casefold().split()).removeprefix("'")
    if column == PLAYER and (text.isalpha() or text not in BLANKS):  # Na is a name
        return {column: " ".join(unicodedata.normalize("NFC", cell).split())}
    if text in BLANKS:
        return {}
    if column in ("height", "height_cm"):
        in_cm = column == "height_cm" and re.fullmatch(r"[\d.,]+", text)
        return {"height": f"{values.height(f'{text} cm' if in_cm else text):.10g}"}
    if column == DATE:
        return {column: read_date(text, day_first)}
    if column == "ruler":
        return {column: _ruler(text)}
    if column == "ball":
        return {column: text}
    if column == "aspect":
        return {column: _ratio(text)}
    if column == "focal":
        raise ValueError("the header does not say its unit: name the column focal_px or focal_35mm")
    value = _clock_s(text) if column in ("start", "end") and ":" in text else _number(column, text)
    return {column: f"{value:.10g}"}


def _number(column: str, text: str) -> float:
    found = re.fullmatch(r"([-+]?[\d.,' ]*\d\.?(?:e[-+]?\d+)?) ?(\D*)", text)
    if not found or found[2] not in UNITS[column]:
        raise ValueError(f"expected a number, got {text[:40]!r}")
    digits = re.sub(r"(?<=\d)[ '](?=\d{3}(?!\d))", "", found[1])
    if _GROUPED.fullmatch(digits) and (column == "focal_px" or (column in ("start", "end") and "," in digits)):
        whole, part = re.split("[.,]", digits)
        raise ValueError(
            f"{digits} is ambiguous, as its mark may be a decimal or a thousands one: is it {whole}{part}?"
        )
    if grouped := re.fullmatch(r"(\d{1,3})([.,])(\d{3})(?!\2)[.,](\d+)", digits):
        digits = f"{grouped[1]}{grouped[3]}.{grouped[4]}"
    try:
        return float(digits.replace(",", ".")) * UNITS[column][found[2]]
    except ValueError:
        raise ValueError(f"expected a number, got {text[:40]!r}") from None


def _ruler(text: str) -> str:
    """FRAME:X1,Y1,X2,Y2,METRES, also from numbers with spaces or semicolons between them, and a length in any unit."""
    found = re.fullmatch(r"(.*\d) ?([a-z]*)", text)
    if found and found[2] in LENGTH_UNITS_M:
        # Where other marks part the numbers, a comma within one is a decimal comma.
        for marks in (r"[:;, ]+", r"[:; ]+"):
            if len(parts := [part.replace(",", ".") for part in re.split(marks, found[1])]) == 6:
                length_m = values.number(parts[5]) * LENGTH_UNITS_M[found[2]]
                return f"{parts[0]}:{','.join(parts[1:5])},{length_m:.10g}"
    raise ValueError(f"expected FRAME:X1,Y1,X2,Y2,METRES, such as 12:310,80,310,420,1.0, got {text[:40]!r}")


def _ratio(text: str) -> str:
    """Such as 16:9, also where a spreadsheet took that for a time of day, and saved 16:09:00 or 4:09 PM."""
    if clock := re.fullmatch(r"(\d+):(\d\d)(?::00)?(?: ([ap])m)?", text):
        hours = int(clock[1]) % 12 + 12 * (clock[3] == "p") if clock[3] else int(clock[1])
        return f"{hours}:{int(clock[2])}"
    return text


def _clock_s(text: str) -> float:
    found = re.fullmatch(r"(?:(\d+):)?(\d+):(\d+(?:[.,]\d+)?)( [ap]m)?", text)
    if not found:
        raise ValueError(f"expected seconds or minutes:seconds, got {text[:40]!r}")
    hours, minutes, seconds = int(found[1] or 0), int(found[2]), float(found[3].replace(",", "."))
    if found[4] or (found[1] and not seconds and (hours or minutes)):
        raise ValueError(f"{text} is ambiguous, as a spreadsheet turns 1:30 into the time 01:30:00: give seconds")
    return 3600 * hours + 60 * minutes + seconds
