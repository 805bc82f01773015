"""The players of the app's folder: their pages, and keeping each one's clips solved with their one pooled body."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from threading import Event
from urllib.parse import quote

from gravicap_app.analysis.units import Units
from gravicap_app.app.job_queue import FolderJob
from gravicap_app.app.library import Library, stored_summary
from gravicap_app.data import storage
from gravicap_app.data.bodies import PooledBody
from gravicap_app.data.errors import InputError
from gravicap_app.data.labels import read_labels
from gravicap_app.export.batch_summary import INDEX_FILE
from gravicap_app.export.clip_row import ClipRow
from gravicap_app.export.player_pages import player_page, write_player_pages
from gravicap_app.export.players import bodies_to_change, find_players
from gravicap_app.export.report.html_page import Page
from gravicap_app.export.results import REPORT_FILE

SolveWith = Callable[[Path, tuple[PooledBody, ...]], FolderJob]


class Season:
    """Clips are solved again one at a time, so that a user's correction waits for one at most."""

    def __init__(self, library: Library, solve_with: SolveWith) -> None:
        self._library, self._solve_with, self._thread = library, solve_with, ThreadPoolExecutor(1)

    def close(self) -> None:
        """Start on no further refresh."""
        self._thread.shutdown(wait=False, cancel_futures=True)

    def refresh(self, first: Path | None = None) -> Event:
        """Bring every named clip up to date, and write the players' pages. The event is set once `first` is."""
        first_done = Event()
        with suppress(RuntimeError):  # the app is stopping
            self._thread.submit(self._refresh, first, first_done).add_done_callback(lambda _: first_done.set())
        return first_done

    def page(self, name: str) -> Page | None:
        """The page of the player of this name, whose links lead into the app. None if no clip has them."""
        rows = self._rows()
        linked = [replace(row, link=f"./?clip={self._library.id_of(folder)}") for folder, row in rows.items()]
        player = next((each for each in find_players(linked) if each.name.casefold() == name.casefold()), None)
        return player_page(player, _units(rows), home="./") if player else None

    def _refresh(self, first: Path | None, first_done: Event) -> None:
        rows = self._rows(first)
        changes = {list(rows)[place]: bodies for place, bodies in bodies_to_change(list(rows.values())).items()}
        if first and first in changes:
            self._solve_with(first, changes.pop(first)).done.wait()
        first_done.set()
        for folder, bodies in changes.items():
            self._solve_with(folder, bodies).done.wait()
        self._write_pages()

    def _write_pages(self) -> None:
        root, rows = self._library.root, self._rows()
        reports = {
            folder: quote((folder.relative_to(root) / REPORT_FILE).as_posix(), errors="replace") for folder in rows
        }
        players = find_players([replace(row, link=f"./{reports[folder]}") for folder, row in rows.items()])
        with suppress(OSError):  # the app shows them all the same
            write_player_pages(root, players, _units(rows), INDEX_FILE * (root / INDEX_FILE).is_file())

    def _rows(self, also: Path | None = None) -> dict[Path, ClipRow]:
        """The row of each measured clip that names someone, and that of the folder `also`."""
        rows = {}
        for folder in self._library.folders():
            stored = stored_summary(folder)
            if stored and stored.state == "answered" and (stored.players or folder == also):
                with suppress(InputError):
                    rows[folder] = _row(folder, stored.revision)
        return rows


@lru_cache(maxsize=1024)
def _row(folder: Path, revision: str) -> ClipRow:
    result = storage.load_result(folder)
    return ClipRow.of(result.source, folder, "measured", "", "", result, read_labels(folder))


def _units(rows: dict[Path, ClipRow]) -> Units:
    """Feet and mph if any of these clips is shown in them."""
    is_imperial = any(stored.options.units == "imperial" for stored in filter(None, map(stored_summary, rows)))
    return Units("imperial" if is_imperial else "metric")
