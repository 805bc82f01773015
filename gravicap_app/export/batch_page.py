"""A batch's `index.html`: each player's throws over time, and a card for each clip."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from gravicap_app.analysis.units import Units
from gravicap_app.analysis.words import counted
from gravicap_app.export.clip_row import COMPARED, ClipRow
from gravicap_app.export.report import write_page
from gravicap_app.export.results import REPORT_FILE

NumberedRow = tuple[int, ClipRow]


@dataclass(frozen=True)
class PlayerClips:
    """One player's clips with their numbers in the batch: by date if all have one, else in the batch's order."""

    name: str
    clips: list[NumberedRow]
    by_date: bool


def write_batch_page(path: Path, rows: list[ClipRow], units: Units) -> None:
    """Write the page, with its figures in these units."""
    players, with_figures = clips_by_player(rows), sum(row.measured and not row.figures_withheld for row in rows)
    context = {
        "name": counted(len(rows), "clip"),
        "headline": f"{with_figures} of {counted(len(rows), 'clip')} measured",
        "throws": counted(sum(len(row.throws) for row in rows if not row.figures_withheld), "throw"),
        "without_figures": [(number, row) for number, row in enumerate(rows, 1) if row.why_no_figures],
        "doubted": [(number, row) for number, row in enumerate(rows, 1) if row.in_doubt and not row.why_no_figures],
        "any_named": any(row.cells["player"] for row in rows),
        "players": players,
        "rows": rows,
        "compared": COMPARED,
        "units": units,
        "day": _day,
    }
    data = {
        "units": {key: units.name(kind.unit) for key, kind in COMPARED.items()},
        "players": [_plotted(player, units) for player in players],
    }
    scripts = ("batch.js",) if players else ()
    write_page(path, "batch.html", context, styles=("batch.css",), scripts=scripts, data=data)


def clips_by_player(rows: list[ClipRow]) -> list[PlayerClips]:
    """The clips with sound figures under each name, in any letter case. Those with no name come last."""
    named: dict[str, list[NumberedRow]] = defaultdict(list)
    for number, row in enumerate(rows, 1):
        if row.figures and not row.in_doubt:
            named[str(row.cells["player"]).casefold()].append((number, row))
    players = []
    for key in sorted(named, key=lambda key: (not key, key)):
        clips, by_date = named[key], all(row.cells["recorded_at"] for _, row in named[key])
        in_order = sorted(clips, key=lambda clip: _recorded_at(clip[1])) if by_date else clips
        players.append(PlayerClips(str(clips[0][1].cells["player"]), in_order, by_date))
    return players


def _recorded_at(row: ClipRow) -> datetime:
    return datetime.fromisoformat(str(row.cells["recorded_at"]))


def _day(row: ClipRow) -> str:
    """Such as `3 May 2026`, or nothing."""
    return "{0.day} {0:%b %Y}".format(_recorded_at(row)) if row.cells["recorded_at"] else ""


def _plotted(player: PlayerClips, units: Units) -> dict[str, Any]:
    clips = [
        {
            "number": number,
            "name": row.cells["folder"],
            "report": row.link if row.link.endswith(REPORT_FILE) else "",
            "tick": _day(row) if player.by_date else str(number),
            "means": {key: found.mean.value * units.factor(COMPARED[key].unit) for key, found in row.figures.items()},
            "throws": {
                key: [
                    {"name": name, **units.converted(each, COMPARED[key].unit).model_dump()}
                    for name, each in found.each.items()
                ]
                for key, found in row.figures.items()
            },
        }
        for number, row in player.clips
    ]
    return {"named": bool(player.name), "by_date": player.by_date, "clips": clips}
