"""The answer in words, as the terminal and the report both give it: what to know first, and the main figures."""

from dataclasses import dataclass

from gravicap_app.analysis import figures, shots, words
from gravicap_app.analysis.jumps import jump_heights_m
from gravicap_app.analysis.misses import misses_in_words
from gravicap_app.analysis.parabola import parabola_gravity
from gravicap_app.analysis.size_warnings import DISAGREE
from gravicap_app.analysis.spread import Spread, difference, mean_figure, spread
from gravicap_app.analysis.throws import Throw, series_of
from gravicap_app.analysis.units import Units
from gravicap_app.data.reconstruction import Estimate, Flight, Reconstruction
from gravicap_app.data.record import Notice

MOST_CARDS = 3  # more would push the video off the first screens; the table has every throw
STRAY_SHARE = 0.1  # a series this much shorter than the main one is left to the table
DROP_KINDS = (figures.SPEED, figures.HEIGHT, figures.ARRIVAL_SPEED, figures.DURATION)
GRAVE_WARNINGS = {
    "playback-speed": "No figures yet: the clip does not seem to play at life speed",
    "stretched-picture": "The picture seems stretched, so these figures are not right",
    "main-flight-missed": "The main throw, kick or serve was not measured",
    "points-would-help": "Known points would make these figures far more exact",
    "point-wrong": "A known point seems wrong",
    "lens-unknown": "Speed, angle and distance cannot be measured from this view",
    "speed-unmeasured": "Speed and distance cannot be measured from this view",
    "weak-scale": "These figures are rough: the clip barely shows how large things are",
}
"""The warnings that are said before any figure, in this order, each with its heading."""
GIVEN_DISAGREES = "No figures yet: a length that you gave is far from what gravity shows"


@dataclass(frozen=True)
class Tile:
    """One figure as text. `plus_minus` ends in the unit; `spread` is empty for a single throw."""

    label: str
    value: str
    plus_minus: str
    spread: str = ""
    remark: str = ""


@dataclass(frozen=True)
class Card:
    """The figures of one throw, or the means of a series. `flight` is the place of its first."""

    title: str
    detail: str
    flight: int
    tiles: tuple[Tile, ...]
    verdict: str


@dataclass(frozen=True)
class Answer:
    """`alerts` pair each grave warning with its heading, and `cautions` are the other warnings.

    Where no figure is right, there are no cards, heights or gravity.
    """

    alerts: tuple[tuple[str, Notice], ...]
    headline: str
    lead: str = ""
    cards: tuple[Card, ...] = ()
    heights: tuple[str, ...] = ()
    gravity: str = ""
    playback: str = ""
    cautions: tuple[Notice, ...] = ()
    hoops: tuple[str, ...] = ()


def answer(result: Reconstruction, throws: list[Throw], units: Units | None = None) -> Answer:
    """The answer in these units, or else in those of the result's `--units`."""
    if units:
        result = result.model_copy(update={"options": result.options.model_copy(update={"units": units.system})})
    units = Units.of(result)
    notes = [Notice(code=note.code, message=units.sentence(note.message)) for note in result.warnings]
    alerts = tuple((heading, note) for code, heading in GRAVE_WARNINGS.items() for note in notes if note.code == code)
    if figures.no_figure_is_right(result):
        return _without_figures(notes)
    main, *others = series_of(result, throws)
    series = [main, *(group for group in others if len(group) > STRAY_SHARE * len(main))][:MOST_CARDS]
    return Answer(
        alerts,
        words.headline(throws),
        _lead(result, series[0]),
        tuple(_card(result, group, alone=len(throws) == 1) for group in series),
        tuple(
            f"{words.person_name(result, place).capitalize()}: {units.height(person)} tall"
            for place, person in enumerate(result.people)
        ),
        _gravity(result),
        f"The clip plays at {result.playback_speed.text()} times life speed." if result.playback_speed else "",
        tuple(note for note in notes if note.code not in GRAVE_WARNINGS),
        tuple(shots.hoop_lines(result)),
    )


def _without_figures(notes: list[Notice]) -> Answer:
    """The answer where no figure is right. A length that was given is doubted before the clip's speed is."""
    wrong = [note for note in notes if note.code == "playback-speed"]
    is_given = any(note.code == "rulers-disagree" and note.message.startswith(DISAGREE) for note in notes)
    causes = [note for note in notes if note.code in ("stretched-picture", *["rulers-disagree"] * (not is_given))]
    heading = GIVEN_DISAGREES if is_given else GRAVE_WARNINGS["playback-speed"]
    return Answer(tuple((heading, note) for note in wrong), "", cautions=tuple(causes))


def _lead(result: Reconstruction, series: list[Throw]) -> str:
    """The one or two figures that the clip was most likely filmed for."""
    units = Units.of(result)
    if result.gravity_m_s2:
        plain = parabola_gravity(result)
        beside = f"; a plain parabola gives {units.text(plain, 'm/s²')}" if plain else ""
        return f"g = {units.text(result.gravity_m_s2, 'm/s²')}{beside}"
    if series[0].noun == "drop":
        return ""
    if made := shots.tally(throw.flight.shot for throw in series):
        entry = spread(result, series, figures.ENTRY)
        return f"{made}; entry {units.text(entry.mean, '°')}" if entry else made
    found = (spread(result, series, kind) for kind in (figures.SPEED, figures.ANGLE))
    text = " at ".join(units.text(each.mean, each.kind.unit) for each in found if each)
    return text and text + " on average" * (len(series) > 1)


def _gravity(result: Reconstruction) -> str:
    """Whether g was measured, and so what a fit to the ball's points can show."""
    units = Units.of(result)
    if not result.gravity_m_s2:
        return (
            f"Gravity was not measured: g was taken to be {units.plain(result.options.gravity_m_s2, 'm/s²', 2)}, and "
            "the scale rests on that, so a fit to the ball's points only finds it again. To measure it, give a "
            "--ruler with --gravity measure."
        )
    measured = f"Gravity was measured against {result.scale.source}: g = {units.text(result.gravity_m_s2, 'm/s²')}."
    if not (plain := parabola_gravity(result)):
        return measured
    return f"{measured} A plain parabola through the points, which ignores the air, gives {units.text(plain, 'm/s²')}."


def _card(result: Reconstruction, series: list[Throw], alone: bool) -> Card:
    first, units = series[0], Units.of(result)
    flights = [throw.flight for throw in series]
    spreads = [each for kind in figures.kinds_for(result, *flights) if (each := spread(result, series, kind))]
    spreads = [each for each in spreads if not (each.cut_short and each.kind == figures.ARRIVAL_ANGLE)]
    if first.noun == "drop":
        spreads = [each for each in spreads if each.kind in DROP_KINDS]
    tiles = [_tile(units, each, len(series)) for each in spreads]
    if jumps := [each for each in jump_heights_m(result, flights) if each]:
        value, _, plus_minus = units.short_length(mean_figure(jumps)).partition(" ")
        tiles.append(Tile("Jump", value, plus_minus, remark=_share(len(jumps), len(series))))
    tiles += _shot_tiles(result, flights, spreads) if first.noun == "shot" else []
    if len(series) == 1:
        title = f"The {first.noun}" if alone else first.name.capitalize()
        return Card(title, words.course(result, first.flight), first.place, tuple(tiles), "")
    whose = first.person is not None and len(result.people) > 1 and f"by {words.person_name(result, first.person)}"
    title = f"Mean of {words.counted(len(series), first.noun)}"
    verdict = f"{misses_in_words(result, series)} {_verdict(result, spreads, first.noun)}".strip()
    return Card(title, whose or "", first.place, tuple(tiles), verdict)


def _shot_tiles(result: Reconstruction, flights: list[Flight], spreads: list[Spread]) -> list[Tile]:
    """How quick the release was, and which places in the ring this view cannot measure."""
    tiles = []
    for label, measure in (("Catch to release", shots.catch_to_release_s), ("Dip to release", shots.dip_to_release_s)):
        if times := [each for flight in flights if (each := measure(result, flight))]:
            value, _, plus_minus = mean_figure(times).text("s").partition(" ")
            tiles.append(Tile(label, value, plus_minus, remark=_share(len(times), len(flights))))
    measured = {each.kind for each in spreads}
    unmeasured = [
        kind for kind in (figures.DEPTH, figures.LEFT_RIGHT) if figures.ENTRY in measured and kind not in measured
    ]
    return tiles + [Tile(kind.label, "–", "", remark="not measurable from this view") for kind in unmeasured]


def _label(found: Spread) -> str:
    return found.kind.label_for(*(throw.flight for throw in found.throws))


def _share(count: int, of: int) -> str:
    return f"in {count} of {of}" if count < of else ""


def _tile(units: Units, found: Spread, throws: int) -> Tile:
    unit = found.kind.unit
    value, _, plus_minus = units.text(found.mean, unit).partition(" ")
    remark = "as far as seen" if found.cut_short and "seen" not in _label(found) else _share(len(found.throws), throws)
    if len(found.values) == 1:
        return Tile(_label(found), value, plus_minus, remark=remark)
    digits = min(units.converted(Estimate(value=0, plus_minus=found.real_gap), unit).digits, 2)
    least, most = (f"{each * units.factor(unit):.{digits}f}" for each in (min(found.values), max(found.values)))
    deviation = f"{found.deviation * units.factor(unit):.{max(digits, 1)}f}"
    return Tile(_label(found), value, plus_minus, f"{least} to {most}, SD {deviation}", remark)


def _verdict(result: Reconstruction, spreads: list[Spread], noun: str) -> str:
    """Whether the throws differ by more than the clip's noise, and in what."""
    compared = [each for each in spreads if len(each.values) > 1 and not each.cut_short]
    differing = [each for each in compared if each.really_differ]
    if not differing:
        return f"The {words.plural(noun)} repeat as closely as this clip can show." if compared else ""
    labels = words.listed([_label(each).lower() for each in differing])
    clearest = max(differing, key=lambda each: each.deviation / each.real_gap)
    least, most = (clearest.throws[clearest.values.index(end(clearest.values))] for end in (min, max))
    gap = difference(result, most, least, clearest.kind)
    assert gap is not None
    return (
        f"The {words.plural(noun)} really differ in {labels}. Most clearly, the {_label(clearest).lower()} of "
        f"{most.name} exceeds that of {least.name} by {Units.of(result).text(gap, clearest.kind.unit)}."
    )
