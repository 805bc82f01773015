"""From `Tracks` to a `Reconstruction`, with no model and no file."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from gravicap_app import solve
from gravicap_app.analysis.possible import impossible_flights, impossible_people
from gravicap_app.analysis.refuted import refuted_ruler
from gravicap_app.analysis.warnings import with_warnings
from gravicap_app.data.episodes import Episodes, Misfits
from gravicap_app.data.errors import NothingToMeasureError
from gravicap_app.data.findings import FitError
from gravicap_app.data.observations import Observations
from gravicap_app.data.reconstruction import Reconstruction
from gravicap_app.data.record import Floats, Notice
from gravicap_app.data.tracks import Tracks
from gravicap_app.episodes import find_episodes, misfit_warnings, revise, without_impossible
from gravicap_app.episodes.orientation import frames_aloft, is_plainly_upright
from gravicap_app.preprocess import preprocess, with_rims
from gravicap_app.solve.optimise import Fit

SPEED_ROUNDS = 2  # of --speed auto: the first finds the flights at the wrong speed
MOST_FITS = 4  # each after the episodes were revised by the one before
MOST_CHECKS = 4  # of a finished scene, each without what the one before found impossible
NOT_SETTLED = (
    "The fit did not converge, so no figure can be trusted. Look in the overlay for a wrong flight or contact, "
    "and correct it with --drop-flight or --contact."
)
NOT_POSSIBLE = (
    "No scene that can exist fits this clip, so no figure is given. Look in the overlay for a wrong flight or contact, "
    "and correct it with --drop-flight or --contact; or measure one throw alone, with --start and --end."
)


class _GravityFit(NamedTuple):
    """Revised episodes, their fit by gravity alone, and what it still contradicts. No fit where they hold a refusal."""

    episodes: Episodes
    fit: Fit | None
    misfits: Misfits


def measure(
    tracks: Tracks, new_corrections: int = 0, preset: solve.Preset | None = None
) -> tuple[Episodes, Reconstruction | None]:
    """The episodes and the result of a `Measurement`."""
    measurement = Measurement(tracks, new_corrections, preset)
    return measurement.episodes, measurement.result


class Measurement:
    """The `episodes` and the `result` of some tracks. Where there is no result, `episodes.refusal` says why.

    It keeps its fits by gravity alone, so that a hoop which is found afterwards does not need them made again.
    """

    def __init__(self, tracks: Tracks, new_corrections: int = 0, preset: solve.Preset | None = None) -> None:
        """`new_corrections` is as for `find_episodes`. `preset` replaces the one that the options name."""
        self._preset, self._refuted = preset or solve.PRESETS[tracks.options.preset], list[Notice]()
        self._found = self.episodes = Episodes(source=tracks.source)
        self.result: Reconstruction | None = None
        self._observations: Observations
        with self._solving():
            self._find_flights(tracks, new_corrections)
            self._find_possible_scene()

    def add_rims(self, rims: Floats) -> None:
        """Solve again with these rows of `Tracks.rims`, if a shot goes to one of them."""
        self._observations = with_rims(self._observations, rims)
        with self._solving():
            if any(each.fit and solve.sees_ring(self._renewed(each.fit)) for each in self._fits.values()):
                self._find_possible_scene()

    @contextmanager
    def _solving(self) -> Iterator[None]:
        """A block whose failure becomes a refusal. It has one thread, which gives the same digits on every run."""
        try:
            with threadpool_limits(1):
                yield
        except (NothingToMeasureError, FitError) as error:
            refusal = NOT_SETTLED if isinstance(error, FitError) else str(error)
            self.episodes, self.result = self._found.model_copy(update={"refusal": refusal}), None

    def _find_flights(self, tracks: Tracks, new_corrections: int) -> None:
        """Find the episodes in the picture's upright turn, and with `--speed auto` at the speed that they show."""
        self._fits: dict[str, _GravityFit] = {}
        self._observations, self._found = _episodes(tracks, new_corrections)
        upright = tracks.options.gravity_direction or is_plainly_upright(self._observations, self._found)
        if not upright and (turned := _turned(tracks, _falling_turns(tracks))) is not tracks:
            tracks, (self._observations, self._found) = turned, _episodes(turned, new_corrections)
        for _ in range(SPEED_ROUNDS if tracks.options.speed_source == "auto" else 0):
            if fit := _fit_by_gravity(self._observations, self._found, self._preset).fit:
                at_speed = _at_found_speed(tracks, solve.with_props(fit))
                self._observations, self._found = _episodes(at_speed, new_corrections)

    def _find_possible_scene(self) -> None:
        """Find the first scene that passes the last check, solving again each time without the part at fault."""
        observations, episodes, self.result = self._observations, self._found, None
        for _ in range(MOST_CHECKS):
            if (key := episodes.model_dump_json()) not in self._fits:
                self._fits[key] = _fit_by_gravity(observations, episodes, self._preset)
            self.episodes, fit, misfits = self._fits[key]
            if not fit:
                return
            scene, findings = solve.reconstruct(solve.with_props(self._renewed(fit)))
            if refuted := refuted_ruler(scene, findings):
                self._refuted.append(refuted.warning)
                self._find_flights(observations.tracks.with_options(refuted.options), 0)
                self._find_possible_scene()
                return
            misfit_notices = misfit_warnings(self.episodes, misfits)
            result = with_warnings(scene, findings, observations, self.episodes, misfit_notices)
            flights, people = impossible_flights(result), impossible_people(result)
            if not flights and not people:
                self.result = result.model_copy(update={"warnings": (*self._refuted, *result.warnings)})
                return
            episodes = without_impossible(observations, self.episodes, flights, people)
        self.episodes = episodes.model_copy(update={"refusal": episodes.refusal or NOT_POSSIBLE})

    def _renewed(self, fit: Fit) -> Fit:
        """The fit, knowing of any rims that were added since it was made."""
        return replace(fit, scene=fit.scene.given(observations=self._observations))


def _falling_turns(tracks: Tracks) -> int:
    """The quarter turns of the picture in which most frames are in flight: its own, unless another has more."""
    turns = [(tracks.camera.quarter_turns + more) % 4 for more in range(4)]
    return max(turns, key=lambda count: frames_aloft(*_episodes(_turned(tracks, count))))


def _turned(tracks: Tracks, turns: int) -> Tracks:
    if turns == tracks.camera.quarter_turns:
        return tracks
    camera = tracks.camera.model_copy(update={"quarter_turns": turns, "upright_lines": None})
    return tracks.model_copy(update={"camera": camera})


def _episodes(tracks: Tracks, new_corrections: int = 0) -> tuple[Observations, Episodes]:
    observations = preprocess(tracks)
    return observations, find_episodes(observations, new_corrections)


def _fit_by_gravity(observations: Observations, episodes: Episodes, preset: solve.Preset) -> _GravityFit:
    """The episodes, revised until their fit contradicts none of them, with that fit."""
    misfits = Misfits({}, {})
    if episodes.refusal:
        return _GravityFit(episodes, None, misfits)
    start = solve.initial_scene(observations, episodes, preset)
    revised = revise(observations, episodes, solve.high_bounces(start))
    for fits_left in reversed(range(MOST_FITS)):
        if revised.refusal:
            return _GravityFit(revised, None, misfits)
        if revised is not episodes:
            episodes, start = revised, solve.initial_scene(observations, revised, preset)
        fit = solve.fit_scene(start)
        if (revised := revise(observations, episodes, solve.misfits(fit))) is episodes or not fits_left:
            fit = solve.constrained(fit)
            misfits = Misfits(solve.misfits(fit).flights, {})
            if (revised := revise(observations, episodes, misfits)) is episodes:
                break
    return _GravityFit(episodes, fit, misfits)


def _at_found_speed(tracks: Tracks, fit: Fit) -> Tracks:
    speed = solve.speed_by_rulers(fit)
    if speed is None:
        raise NothingToMeasureError(
            "--speed auto has no known length to go by: no player touches the ball, or the ball's size was not seen. "
            "Give --ruler, or the speed itself."
        )
    return tracks.model_copy(update={"options": tracks.options.model_copy(update={"speed": round(speed, 5)})})
