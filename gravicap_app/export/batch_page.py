"""A batch's `index.html`: each player's throws over time, a class's values of g, and a card for each clip."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from gravicap_app.analysis.spread import mean_of_clips
from gravicap_app.analysis.units import Units
from gravicap_app.analysis.words import counted
from gravicap_app.export.clip_row import PLOTTED, ClipRow
from gravicap_app.export.player_pages import kinds_of, plot_data
from gravicap_app.export.players import NumberedRow, Player
from gravicap_app.export.report.html_page import render_page

GRAVITY_UNIT = "m/s²"


def write_batch_page(
    path: Path, rows: Sequence[ClipRow], players: Sequence[Player], pages: Mapping[str, str], units: Units
) -> None:
    """Write the page, with its figures in these units. `pages` has the file of each named player's own."""
    numbered, kinds = list(enumerate(rows, 1)), [kinds_of(player, units) for player in players]
    with_gravity = [(number, row) for number, row in numbered if row.gravity]
    sound = [row for _, row in with_gravity if not row.in_doubt]
    context = {
        "name": counted(len(rows), "clip"),
        "home": "",
        "headline": f"{sum(not row.why_no_figures for row in rows)} of {counted(len(rows), 'clip')} measured",
        "throws": counted(sum(len(row.throws) for row in rows if not row.figures_withheld), "throw"),
        "without_figures": [(number, row) for number, row in numbered if row.why_no_figures],
        "doubted": [(number, row) for number, row in numbered if row.in_doubt and not row.why_no_figures],
        "players": list(zip(players, kinds, strict=True)),
        "pages": pages,
        "with_gravity": with_gravity,
        "mean_gravity": mean_of_clips([row.gravity for row in sound if row.gravity]),
        "mean_parabola": mean_of_clips([row.parabola_gravity for row in sound if row.parabola_gravity]),
        "rows": rows,
        "plotted": PLOTTED,
        "units": units,
    }
    data = plot_data(kinds) | ({"gravity-plot": _gravity_plot(with_gravity, units)} if with_gravity else {})
    page = render_page("batch.html", context, styles=("batch.css",), scripts=("season.js",) * bool(data), data=data)
    path.write_bytes(page.content)


def _gravity_plot(clips: list[NumberedRow], units: Units) -> dict[str, Any]:
    columns = []
    for number, row in clips:
        found = {"measured": row.gravity, "a plain parabola": row.parabola_gravity}
        dots = [
            units.converted(each, GRAVITY_UNIT).model_dump()
            | {"text": f"{row.cells['folder']}, {how}: {units.text(each, GRAVITY_UNIT)}"}
            | {"link": row.report or f"#clip-{number}", "is_plain": each is row.parabola_gravity}
            for how, each in found.items()
            if each
        ]
        columns.append({"label": row.cells["player"] or row.cells["folder"], "dots": dots, "joined": None})
    return {"unit": units.name(GRAVITY_UNIT), "columns": columns}
