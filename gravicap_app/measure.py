"""From `Tracks` to a `Reconstruction`, with no model and no file."""

from threadpoolctl import threadpool_limits

from gravicap_app import solve
from gravicap_app.analysis.possible import impossible_flights, impossible_people
from gravicap_app.analysis.refuted import Refuted, refuted_ruler
from gravicap_app.analysis.warnings import with_warnings
from gravicap_app.data.episodes import Episodes, Misfits
from gravicap_app.data.errors import NothingToMeasureError
from gravicap_app.data.findings import FitError
from gravicap_app.data.observations import Observations
from gravicap_app.data.reconstruction import Reconstruction
from gravicap_app.data.tracks import Tracks
from gravicap_app.episodes import find_episodes, misfit_warnings, revise, without_impossible
from gravicap_app.episodes.orientation import frames_aloft, is_plainly_upright
from gravicap_app.preprocess import preprocess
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


@threadpool_limits.wrap(1)  # the matrices are small, and one thread gives the same digits on every run
def measure(
    tracks: Tracks, new_corrections: int = 0, preset: solve.Preset | None = None
) -> tuple[Episodes, Reconstruction | None]:
    """The episodes, and the result. Where there is none, `episodes.refusal` says why.

    `new_corrections` is as for `find_episodes`. `preset` replaces the one that the options name.
    """
    preset = preset or solve.PRESETS[tracks.options.preset]
    episodes = Episodes(source=tracks.source)
    try:
        observations, episodes = _episodes(tracks, new_corrections)
        upright = tracks.options.gravity_direction or is_plainly_upright(observations, episodes)
        if not upright and (turned := _turned(tracks, _falling_turns(tracks))) is not tracks:
            tracks, (observations, episodes) = turned, _episodes(turned, new_corrections)
        for _ in range(SPEED_ROUNDS if tracks.options.speed_source == "auto" else 0):
            if fit := _fit(observations, episodes, preset)[1]:
                observations, episodes = _episodes(_at_found_speed(tracks, fit), new_corrections)
        return _possible_scene(observations, episodes, preset)
    except NothingToMeasureError as refusal:
        return episodes.model_copy(update={"refusal": str(refusal)}), None
    except FitError:
        return episodes.model_copy(update={"refusal": NOT_SETTLED}), None


def _possible_scene(
    observations: Observations, episodes: Episodes, preset: solve.Preset
) -> tuple[Episodes, Reconstruction | None]:
    """The first scene that passes the last check, solving again each time without the part at fault."""
    for _ in range(MOST_CHECKS):
        episodes, fit, misfits = _fit(observations, episodes, preset)
        if not fit:
            return episodes, None
        scene, findings = solve.reconstruct(fit)
        if refuted := refuted_ruler(scene, findings):
            return _without_ruler(observations.tracks, refuted, preset)
        result = with_warnings(scene, findings, observations, episodes, misfit_warnings(episodes, misfits))
        flights, people = impossible_flights(result), impossible_people(result)
        if not flights and not people:
            return episodes, result
        episodes = without_impossible(observations, episodes, flights, people)
    return episodes.model_copy(update={"refusal": episodes.refusal or NOT_POSSIBLE}), None


def _without_ruler(tracks: Tracks, refuted: Refuted, preset: solve.Preset) -> tuple[Episodes, Reconstruction | None]:
    """The episodes and the result as if the refuted length had not been given, with its warning first."""
    episodes, result = measure(tracks.with_options(refuted.options), preset=preset)
    return episodes, result and result.model_copy(update={"warnings": (refuted.warning, *result.warnings)})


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


def _fit(observations: Observations, episodes: Episodes, preset: solve.Preset) -> tuple[Episodes, Fit | None, Misfits]:
    """The episodes, revised until their fit by gravity alone contradicts none, and that fit. No fit with a refusal."""
    misfits = Misfits({}, {})
    if episodes.refusal:
        return episodes, None, misfits
    start = solve.initial_scene(observations, episodes, preset)
    revised = revise(observations, episodes, solve.high_bounces(start))
    for fits_left in reversed(range(MOST_FITS)):
        if revised.refusal:
            return revised, None, misfits
        if revised is not episodes:
            episodes, start = revised, solve.initial_scene(observations, revised, preset)
        fit = solve.fit_scene(start)
        if (revised := revise(observations, episodes, solve.misfits(fit))) is episodes or not fits_left:
            fit = solve.constrained(fit)
            misfits = Misfits(solve.misfits(fit).flights, {})
            if (revised := revise(observations, episodes, misfits)) is episodes:
                break
    return episodes, solve.with_props(fit), misfits


def _at_found_speed(tracks: Tracks, fit: Fit) -> Tracks:
    speed = solve.speed_by_rulers(fit)
    if speed is None:
        raise NothingToMeasureError(
            "--speed auto has no known length to go by: no player touches the ball, or the ball's size was not seen. "
            "Give --ruler, or the speed itself."
        )
    return tracks.model_copy(update={"options": tracks.options.model_copy(update={"speed": round(speed, 5)})})
