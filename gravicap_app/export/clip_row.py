"""What a batch's tables and pages keep of one clip, so that its results are never all in memory."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import get_args
from urllib.parse import quote

from gravicap_app.analysis.answer import GRAVE_WARNINGS, answer
from gravicap_app.analysis.figures import ANGLE, ENTRY, HEIGHT, SPEED, figure, no_figure_is_right
from gravicap_app.analysis.parabola import parabola_gravity
from gravicap_app.analysis.shots import tally
from gravicap_app.analysis.spread import mean_figure, share_interval
from gravicap_app.analysis.throws import Throw, find_throws, main_throw
from gravicap_app.analysis.units import Units
from gravicap_app.data.bodies import Body, PooledBody
from gravicap_app.data.labels import Labels
from gravicap_app.data.options import UnitSystem
from gravicap_app.data.reconstruction import SIGMAS_IN_95, Estimate, Person, Reconstruction, Shot
from gravicap_app.data.record import Notice
from gravicap_app.export.results import REPORT_FILE
from gravicap_app.export.tables import FIGURE_COLUMNS, Cell, flight_rows, throw_rows

PLOTTED = {"speed": SPEED, "angle": ANGLE, "height": HEIGHT, "entry": ENTRY}
NO_FIGURES = "No figures, because the clip does not seem to play at life speed."
WRONG_SIZES = ("playback-speed", "stretched-picture")  # with these warnings, a clip has no say in a player's body


@dataclass(frozen=True)
class PlottedThrow:
    """A throw on a player's page. `figures` are under the keys of `PLOTTED`."""

    player: str
    noun: str
    number: int
    figures: dict[str, Estimate]
    shot: Shot | None
    is_released: bool

    @property
    def name(self) -> str:
        """Such as `shot 3`."""
        return f"{self.noun} {self.number}"


@dataclass(frozen=True)
class NamedPerson:
    """Someone in a clip who has a name. `own` is their body by this clip alone, where it can show that."""

    name: str
    track: int
    own: Body | None


@dataclass(frozen=True)
class ClipShots:
    """Some shots at a hoop. Those that are neither made nor missed could not be called."""

    count: int
    made: int
    missed: int
    entry_angle_deg: Estimate | None
    """The mean."""
    score: str
    """Such as `3 of 5 made`."""

    @classmethod
    def of(cls, shots: list[Shot]) -> "ClipShots":
        calls, angles = [shot.made for shot in shots], [shot.entry_angle_deg for shot in shots if shot.entry_angle_deg]
        return cls(
            len(shots), calls.count(True), calls.count(False), mean_figure(angles) if angles else None, tally(shots)
        )

    @property
    def cells(self) -> dict[str, Cell]:
        """Its columns of `summary.csv`."""
        cells: dict[str, Cell] = {"shots": self.count, "shots_made": self.made, "shots_missed": self.missed}
        if angle := self.entry_angle_deg:
            cells["mean_entry_angle_deg"] = round(angle.value, 1)
            cells["mean_entry_angle_plus_minus_deg"] = round(angle.plus_minus, 1)
        return cells

    @property
    def share(self) -> tuple[float, float, float] | None:
        """The share of the called shots that were made, between the ends of its interval. None if none was called."""
        return share_interval(self.made, self.made + self.missed) if self.made + self.missed else None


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
    plotted: tuple[PlottedThrow, ...] = ()
    people: tuple[NamedPerson, ...] = ()
    bodies: tuple[PooledBody, ...] = ()
    """Those that it was solved with."""
    headline: str = ""
    lead: dict[str, str] = field(default_factory=dict)
    """Its main figures, as text in each system of units."""
    height: dict[str, str] = field(default_factory=dict)
    """The main player's, likewise."""
    gravity: Estimate | None = None
    parabola_gravity: Estimate | None = None

    @classmethod
    def of(
        cls,
        name: str,
        folder: Path,
        status: str,
        message: str,
        thumbnail: str,
        result: Reconstruction | None,
        labels: Labels | None = None,
    ) -> "ClipRow":
        """The row of the clip of this file name, whose result is in `folder`."""
        labels = labels or Labels()
        names = {"clip": name.encode(errors="replace").decode(), "folder": folder.name}
        cells: dict[str, Cell] = {**names, "player": labels.sheet_player, "recorded_at": labels.recorded_at}
        page = REPORT_FILE if (folder / REPORT_FILE).is_file() else ""
        link = "" if status == "failed" else f"./{quote(folder.name)}/{page}"
        row = cls(cells | {"status": status, "message": message}, thumbnail, link)
        return row._with_result(result, labels, cells) if result else row

    def _with_result(self, result: Reconstruction, labels: Labels, shared: dict[str, Cell]) -> "ClipRow":
        """The row with all that the result adds. The `shared` cells go into each of its rows in every table."""
        throws, flights, withheld = find_throws(result), flight_rows(result), no_figure_is_right(result)
        main, name_of = main_throw(result, throws), namer(result, labels)
        shared = shared | {"player": name_of(main.person)}
        cells = self.cells | shared
        cells |= {
            "flights": len(flights),
            "throws": len(throws),
            "people": len(result.people),
            "main_flight": main.place + 1,
            "warnings": flights[main.place]["warnings"],
            "message": " ".join([NO_FIGURES] * withheld + [warning.message for warning in result.warnings]),
        }
        is_sized = not any(warning.code in WRONG_SIZES for warning in result.warnings)
        named = ((name_of(place), person) for place, person in enumerate(result.people) if is_sized)
        plotted = [each for each in throws if each.noun != "drop" and (name_of(each.person) or not labels.players)]
        answers = {system: answer(result, throws, Units(system)) for system in get_args(UnitSystem)}
        return replace(
            self,
            cells=cells if withheld else cells | _figure_cells(result, flights[main.place]),
            flights=[row | shared for row in flights],
            throws=[
                row | shared | {"player": name_of(throw.person)}
                for throw, row in zip(throws, throw_rows(result), strict=True)
            ],
            warnings=result.warnings,
            figures_withheld=withheld,
            plotted=tuple(_plotted(result, throw, name_of(throw.person)) for throw in plotted if not withheld),
            people=tuple(NamedPerson(name, person.track, _own_body(person)) for name, person in named if name),
            bodies=result.bodies,
            headline=answers["metric"].headline,
            lead={system: each.lead for system, each in answers.items()},
            height={system: Units(system).height(each) for system in answers for each in result.people[:1]},
            gravity=None if withheld else result.gravity_m_s2,
            parabola_gravity=None if withheld else parabola_gravity(result),
        )

    def warned(self, warning: Notice) -> "ClipRow":
        """The row with a warning that only the other clips give rise to, before its own."""
        codes, words = (self.cells.get(name) for name in ("warnings", "message"))
        cells = {"warnings": f"{warning.code} {codes or ''}".strip(), "message": f"{warning.message} {words}".strip()}
        return replace(self, cells=self.cells | cells, warnings=(warning, *self.warnings))

    @property
    def measured(self) -> bool:
        """Whether the clip gave a result."""
        return bool(self.flights)

    @property
    def report(self) -> str:
        """The address of a page that shows its throws. Empty where it has none."""
        return "" if self.link.endswith("/") else self.link

    @property
    def names(self) -> list[str]:
        """Those of its players. An empty one stands for throws by nobody who is named."""
        return [*(person.name for person in self.people), *(throw.player for throw in self.plotted)]

    @property
    def recorded_at(self) -> datetime | None:
        """When it was filmed, by the clock of that place."""
        text = str(self.cells["recorded_at"])
        return datetime.fromisoformat(text).replace(tzinfo=None) if text else None

    @property
    def day(self) -> str:
        """Such as `3 May 2026`, or nothing."""
        return f"{self.recorded_at.day} {self.recorded_at:%b %Y}" if self.recorded_at else ""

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


def namer(result: Reconstruction, labels: Labels) -> Callable[[int | None], str]:
    """A function from a place in the result's `people`, or None for nobody, to their name. That is empty for none."""
    main = main_throw(result, find_throws(result)).person

    def name_of(place: int | None) -> str:
        own = "" if place is None else labels.names.get(result.people[place].track, "")
        return (labels.sheet_player if place == main else "") or own

    return name_of


def _plotted(result: Reconstruction, throw: Throw, player: str) -> PlottedThrow:
    found = {key: each for key, kind in PLOTTED.items() if (each := figure(result, throw.flight, kind))}
    return PlottedThrow(player, throw.noun, throw.number, found, throw.flight.shot, throw.person is not None)


def _own_body(person: Person) -> Body | None:
    """The person's body by their clip alone. A result from before that was stored has it in its height and bones."""
    if person.own_body or person.pooled or person.height_assumed:
        return person.own_body
    return Body(
        height_m=person.height_m,
        height_sigma=math.hypot(person.height_plus_minus_m / SIGMAS_IN_95 / person.height_m, 1e-3),
        bone_shares={bone: length.value / person.height_m for bone, length in person.bones_m.items()},
    )


def _figure_cells(result: Reconstruction, main_flight: dict[str, Cell]) -> dict[str, Cell]:
    cells = {column: main_flight[column] for column in FIGURE_COLUMNS}
    cells["scale_plus_minus_percent"] = round(100 * SIGMAS_IN_95 * result.scale.relative_sigma, 1)
    if result.people and not (person := result.people[0]).height_assumed:
        cells |= {"height_m": round(person.height_m, 3), "height_plus_minus_m": round(person.height_plus_minus_m, 3)}
    if shots := [flight.shot for flight in result.flights if flight.shot]:
        cells |= ClipShots.of(shots).cells
    for name, found in (("gravity", result.gravity_m_s2), ("parabola_gravity", parabola_gravity(result))):
        if found:
            cells |= {f"{name}_m_s2": round(found.value, 3), f"{name}_plus_minus_m_s2": round(found.plus_minus, 3)}
    return cells
