"""`player-NAME.html`: one player's season, a section for each kind of throw. A batch's page shows the same sections."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gravicap_app.analysis.spread import deviation_interval
from gravicap_app.analysis.units import Units
from gravicap_app.analysis.words import counted, listed, plural
from gravicap_app.data.atomic import write_atomically
from gravicap_app.export.clip_row import PLOTTED
from gravicap_app.export.players import Player, Session
from gravicap_app.export.report.html_page import Page, render_page

SIGNATURE = b'<meta name="gravicap" content="player">'
SIGNED_WITHIN_BYTES = 1024
LONGEST_NAME_BYTES = 100
SPREADS = ("speed", "angle")

Json = dict[str, Any]


@dataclass(frozen=True)
class Plot:
    """A plot's title, and what `season.js` draws: a column for each session, with its dots and its one joined value."""

    key: str
    title: str
    data: Json


@dataclass(frozen=True)
class Kind:
    """One kind of throw of one player. `columns` has the heading of each figure that its table gives."""

    title: str
    sessions: list[Session]
    columns: dict[str, str]
    plots: list[Plot]


def kinds_of(player: Player, units: Units) -> list[Kind]:
    """The sections of a player's page."""
    kinds = []
    for noun, sessions in player.sessions.items():
        columns = {key: _label(key, sessions) for key in PLOTTED if any(each.figures(key) for each in sessions)}
        plots = [Plot(key, label, _each_throw(key, sessions, units, player)) for key, label in columns.items()]
        if any(each.shots and each.shots.share for each in sessions):
            plots.append(Plot("made", "Share made", _share_made(sessions)))
        plots += [
            Plot(f"{key}-spread", f"Spread of the {columns[key].lower()}", _spread(key, sessions, units))
            for key in SPREADS
            if sum(each.deviation(key) is not None for each in sessions) > 1
        ]
        kinds.append(Kind(plural(noun).capitalize(), sessions, columns, plots))
    return kinds


def player_page(player: Player, units: Units, home: str) -> Page:
    """The player's own page. `home` is the address of all the clips, if there is one."""
    kinds = kinds_of(player, units)
    counts = [counted(sum(len(each.throws) for each in sessions), noun) for noun, sessions in player.sessions.items()]
    context = {"name": player.name, "home": home, "player": player, "kinds": kinds, "units": units, "plotted": PLOTTED}
    context |= {"throws": listed(counts), "marker": SIGNATURE.decode()}
    data = plot_data([kinds])
    return render_page("season.html", context, styles=("batch.css",), scripts=("season.js",) * bool(data), data=data)


def plot_data(players: Sequence[list[Kind]]) -> Json:
    """Each plot's data, by the id that `seasons.html` gives its element."""
    return {
        f"{plot.key}-{player}-{kind}": plot.data
        for player, kinds in enumerate(players, 1)
        for kind, each in enumerate(kinds, 1)
        for plot in each.plots
    }


def write_player_pages(folder: Path, players: Sequence[Player], units: Units, home: str = "") -> dict[str, str]:
    """The file's name for each named player, once their pages have taken the place of all earlier ones."""
    ours = [path for path in folder.glob("player-*.html") if _is_signed(path)]
    taken, files = {path.name.casefold() for path in folder.iterdir() if path not in ours}, {}
    for player in (each for each in players if each.name):
        stem = re.sub(r"[\W_]+", "-", player.name).encode()[:LONGEST_NAME_BYTES].decode(errors="ignore").strip("-")
        names = (f"player-{stem}{f'-{number}' * (number > 1)}.html" for number in itertools.count(1))
        files[player.name] = next(name for name in names if name.casefold() not in taken)
        taken.add(files[player.name].casefold())
    for path in (path for path in ours if path.name not in files.values()):
        path.unlink()
    for player in (each for each in players if each.name):
        write_atomically(folder / files[player.name], player_page(player, units, home).content)
    return files


def _is_signed(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return SIGNATURE in file.read(SIGNED_WITHIN_BYTES)
    except OSError:
        return False


def _label(key: str, sessions: list[Session]) -> str:
    by_player = all(throw.is_released for session in sessions for _, throw in session.throws)
    return PLOTTED[key].label.format(start="Release" if by_player else "Start")


def _each_throw(key: str, sessions: list[Session], units: Units, player: Player) -> Json:
    unit = PLOTTED[key].unit

    def column(session: Session) -> Json:
        dots = [
            units.converted(throw.figures[key], unit).model_dump()
            | {"text": f"{row.cells['folder']}, {throw.name}: {units.text(throw.figures[key], unit)}"}
            | {"link": f"{row.report}#throw-{throw.number}" if row.report else f"#clip-{number}"}
            | {"made": throw.shot and throw.shot.made}
            for (number, row), throw in session.throws
            if key in throw.figures
        ]
        mean = session.mean(key) if player.name else None  # unnamed clips may each show another player
        return {"label": session.label, "dots": dots, "joined": mean and mean.value * units.factor(unit)}

    return {"unit": _axis(key, units), "columns": list(map(column, sessions))}


def _share_made(sessions: list[Session]) -> Json:
    def column(session: Session) -> Json:
        if not session.shots or not session.shots.share:
            return {"label": session.label, "dots": [], "joined": None}
        least, share, most = (100 * each for each in session.shots.share)
        dot = {"value": share, "plus_minus": most - share, "minus": share - least, "text": session.shots.score}
        return {"label": session.label, "dots": [dot], "joined": share}

    return {"unit": "%", "range": [-4, 104], "columns": list(map(column, sessions))}


def _spread(key: str, sessions: list[Session], units: Units) -> Json:
    unit = PLOTTED[key].unit

    def column(session: Session) -> Json:
        if (deviation := session.deviation(key)) is None:
            return {"label": session.label, "dots": [], "joined": None}
        shown, count = deviation * units.factor(unit), len(session.figures(key))
        least, most = deviation_interval(shown, count)
        text = f"{units.plain(deviation, unit, 2)} over {count}"
        dot = {"value": shown, "plus_minus": most - shown, "minus": shown - least, "text": text}
        return {"label": session.label, "dots": [dot], "joined": shown}

    return {"unit": _axis(key, units), "from_zero": True, "columns": list(map(column, sessions))}


def _axis(key: str, units: Units) -> str:
    return "degrees" if PLOTTED[key].unit == "°" else units.name(PLOTTED[key].unit)
