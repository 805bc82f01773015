"""What a batch's tables and page keep of one clip, so that its results are never all in memory."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import get_args
from urllib.parse import quote

from gravicap_app.analysis.answer import GRAVE_WARNINGS
from gravicap_app.analysis.figures import ANGLE, SPEED, FigureKind, figure, no_figure_is_right
from gravicap_app.analysis.spread import mean_figure, spread
from gravicap_app.analysis.throws import Throw, find_throws, main_throw, series_of
from gravicap_app.analysis.units import Units
from gravicap_app.analysis.words import counted, headline
from gravicap_app.data.options import UnitSystem
from gravicap_app.data.reconstruction import SIGMAS_IN_95, Estimate, Reconstruction, Shot
from gravicap_app.data.record import Notice
from gravicap_app.export.results import REPORT_FILE
from gravicap_app.export.tables import FIGURE_COLUMNS, Cell, flight_rows, throw_rows

COMPARED = {"speed": SPEED, "angle": ANGLE}
NO_FIGURES = "No figures, because the clip does not seem to play at life speed."


@dataclass(frozen=True)
class ClipFigure:
    """One figure of a clip: its value in each throw by name, and the mean and the spread of the main series."""

    each: dict[str, Estimate]
    mean: Estimate
    deviation: float | None


@dataclass(frozen=True)
class ClipShots:
    """A clip's shots at a hoop. Those that are neither made nor missed could not be called."""

    count: int
    made: int
    missed: int
    entry_angle_deg: Estimate | None
    """The mean."""

    @classmethod
    def of(cls, shots: list[Shot]) -> "ClipShots":
        calls, angles = [shot.made for shot in shots], [shot.entry_angle_deg for shot in shots if shot.entry_angle_deg]
        return cls(len(shots), calls.count(True), calls.count(False), mean_figure(angles) if angles else None)

    @property
    def cells(self) -> dict[str, Cell]:
        """Its columns of `summary.csv`."""
        cells: dict[str, Cell] = {"shots": self.count, "shots_made": self.made, "shots_missed": self.missed}
        if angle := self.entry_angle_deg:
            cells["mean_entry_angle_deg"] = round(angle.value, 1)
            cells["mean_entry_angle_plus_minus_deg"] = round(angle.plus_minus, 1)
        return cells

    @property
    def score(self) -> str:
        """Such as `3 of 5 made, 1 not called`."""
        called = self.made + self.missed
        parts = {f"{self.made} of {called} made": called, f"{self.count - called} not called": self.count - called}
        return ", ".join(words for words, count in parts.items() if count)


@dataclass(frozen=True)
class ClipRow:
    """`cells` is its row of `summary.csv`, and `flights` and `throws` are its rows of those tables, all metric."""

    cells: dict[str, Cell]
    thumbnail: str
    link: str
    flights: list[dict[str, Cell]] = field(default_factory=list)
    throws: list[dict[str, Cell]] = field(default_factory=list)
    warnings: tuple[Notice, ...] = ()
    figures_withheld: bool = False
    figures: dict[str, ClipFigure] = field(default_factory=dict)
    """Under the keys of `COMPARED`."""
    headline: str = ""
    series: str = ""
    """What the means are of, such as `5 shots`."""
    height: dict[str, str] = field(default_factory=dict)
    """The main player's, as text in each system of units."""
    shots: ClipShots | None = None

    @classmethod
    def of(
        cls,
        name: str,
        folder: Path,
        status: str,
        message: str,
        thumbnail: str,
        result: Reconstruction | None,
        *,
        player: str = "",
        recorded_at: str = "",
    ) -> "ClipRow":
        """`player` is whoever makes the clip's main throw. `recorded_at` is in ISO 8601."""
        name = name.encode(errors="replace").decode()
        labels: dict[str, Cell] = {"clip": name, "folder": folder.name, "player": player, "recorded_at": recorded_at}
        cells = labels | {"status": status, "message": message}
        page = REPORT_FILE if (folder / REPORT_FILE).is_file() else ""
        link = "" if status == "failed" else f"./{quote(folder.name)}/{page}"
        if result is None:
            return cls(cells, thumbnail, link)
        throws, flights, withheld = find_throws(result), flight_rows(result), no_figure_is_right(result)
        main, series = main_throw(result, throws), series_of(result, throws)[0]
        cells |= {
            "flights": len(flights),
            "throws": len(throws),
            "people": len(result.people),
            "main_flight": main.place + 1,
            "warnings": flights[main.place]["warnings"],
            "message": " ".join([NO_FIGURES] * withheld + [warning.message for warning in result.warnings]),
        }
        at_hoop = [flight.shot for flight in result.flights if flight.shot]
        shots = ClipShots.of(at_hoop) if at_hoop and not withheld else None
        cells |= shots.cells if shots else {}
        plotted = [throw for throw in throws if (throw.person == main.person or not player) and throw.noun != "drop"]
        return cls(
            cells if withheld else cells | _figure_cells(result, flights[main.place]),
            thumbnail,
            link,
            flights=[row | labels for row in flights],
            throws=[
                row | labels | {"player": player if throw.person == main.person else ""}
                for throw, row in zip(throws, throw_rows(result), strict=True)
            ],
            warnings=result.warnings,
            figures_withheld=withheld,
            figures={key: found for key, kind in COMPARED.items() if (found := _figure(result, plotted, series, kind))},
            headline=headline(throws),
            series=counted(len(series), main.noun),
            height={
                system: Units(system).height(each) for system in get_args(UnitSystem) for each in result.people[:1]
            },
            shots=shots,
        )

    @property
    def measured(self) -> bool:
        """Whether the clip gave a result."""
        return bool(self.flights)

    @property
    def why_no_figures(self) -> str:
        """In a few words. Empty for a clip that has figures."""
        if self.measured:
            return "Check the playback speed" * self.figures_withheld
        return "Failed" if self.cells["status"] == "failed" else "Nothing to measure"

    @property
    def in_doubt(self) -> bool:
        """Whether a warning puts all its figures in doubt."""
        return bool(self.doubts)

    @property
    def doubts(self) -> list[str]:
        """The heading of each such warning."""
        return [heading for code, heading in GRAVE_WARNINGS.items() if any(each.code == code for each in self.warnings)]


def _figure_cells(result: Reconstruction, main_flight: dict[str, Cell]) -> dict[str, Cell]:
    cells = {column: main_flight[column] for column in FIGURE_COLUMNS}
    cells["scale_plus_minus_percent"] = round(100 * SIGMAS_IN_95 * result.scale.relative_sigma, 1)
    if result.people and not (person := result.people[0]).height_assumed:
        cells |= {"height_m": round(person.height_m, 3), "height_plus_minus_m": round(person.height_plus_minus_m, 3)}
    return cells


def _figure(result: Reconstruction, throws: list[Throw], series: list[Throw], kind: FigureKind) -> ClipFigure | None:
    if series[0].noun == "drop" or (over := spread(result, series, kind)) is None:
        return None
    each = {throw.name: found for throw in throws if (found := figure(result, throw.flight, kind))}
    return ClipFigure(each, over.mean, over.deviation if len(over.values) > 1 else None)
