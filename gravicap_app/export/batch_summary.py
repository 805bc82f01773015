"""A batch's `summary.csv`, `flights.csv`, `throws.csv` and `index.html`."""

import shutil
import uuid
from collections.abc import Iterable, Sequence
from pathlib import Path

from gravicap_app.analysis.units import Units
from gravicap_app.data.atomic import move
from gravicap_app.data.bodies import Body
from gravicap_app.data.options import UnitSystem
from gravicap_app.data.record import Notice
from gravicap_app.export.batch_page import write_batch_page
from gravicap_app.export.clip_row import ClipRow
from gravicap_app.export.folder import cannot_write, check_not_open
from gravicap_app.export.player_pages import write_player_pages
from gravicap_app.export.players import find_players
from gravicap_app.export.tables import FIGURE_COLUMNS, FLIGHT_COLUMNS, THROW_COLUMNS, Cell, write_rows

INDEX_FILE = "index.html"
SUMMARY_FILES = ("summary.csv", "flights.csv", "throws.csv", INDEX_FILE)
THROW_LABELS = ("folder", "player", "recorded_at")
SUMMARY_COLUMNS = (
    "clip", "folder", "status", "flights", "people", "height_m", "height_plus_minus_m", "main_flight",
    *FIGURE_COLUMNS, "scale_plus_minus_percent", "warnings", "message", "player", "recorded_at", "throws",
    "shots", "shots_made", "shots_missed", "mean_entry_angle_deg", "mean_entry_angle_plus_minus_deg",
    "gravity_m_s2", "gravity_plus_minus_m_s2", "parabola_gravity_m_s2", "parabola_gravity_plus_minus_m_s2",
)  # fmt: skip


def write_batch_summary(out: Path, clips: Iterable[ClipRow], units: UnitSystem = "metric") -> list[ClipRow]:
    """The rows, once the four files and the players' pages are written. The pages are in `units`.

    Each of the four takes its name only once all are whole, and none is open.
    """
    rows = list(clips)
    players = find_players(rows)
    for player in players:
        for (number, _), own in player.disagreeing:
            rows[number - 1] = rows[number - 1].warned(_body_disagrees(player.name, own))
    scratch = out / f".gravicap-{uuid.uuid4().hex}"  # on Windows, files from a folder of `tempfile`'s stay private
    try:
        scratch.mkdir()
        summary, flights, throws, index = (scratch / name for name in SUMMARY_FILES)
        _write_table(summary, SUMMARY_COLUMNS, (row.cells for row in rows))
        _write_table(flights, ("folder", *FLIGHT_COLUMNS), (each for row in rows for each in row.flights))
        _write_table(throws, (*THROW_LABELS, *THROW_COLUMNS), (each for row in rows for each in row.throws))
        check_not_open(out / name for name in SUMMARY_FILES)
        pages = write_player_pages(out, players, Units(units), home=INDEX_FILE)
        write_batch_page(index, rows, players, pages, Units(units))
        for name in SUMMARY_FILES:
            move(scratch / name, out / name)
    except OSError as error:
        raise cannot_write(out, error) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    return rows


def _body_disagrees(name: str, own: Body) -> Notice:
    message = (
        f"This clip makes {name} {own.height_m:.2f} m tall, which disagrees with their other clips, so it is left out "
        "of their pooled body. Check who it shows, and that it plays at life speed."
    )
    return Notice(code="body-disagrees", message=message)


def users_files(out: Path, *, holds_batch: bool) -> list[str]:
    """Those of `SUMMARY_FILES` in `out` that no batch wrote. A batch of release 0.1.0 wrote no `throws.csv`."""
    present = [name for name in SUMMARY_FILES if (out / name).exists()]
    if not holds_batch:
        return present
    return [name for name in present if name == "throws.csv" and not _has_throw_labels(out / name)]


def _has_throw_labels(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            header = file.readline(1024)
    except OSError:
        return False
    return all(label.encode() in header for label in THROW_LABELS)


def _write_table(path: Path, columns: Sequence[str], rows: Iterable[dict[str, Cell]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        write_rows(file, columns, ([row.get(name) for name in columns] for row in rows))
