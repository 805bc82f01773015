"""Fitting the scene in passes. Each renews what depends on the answer: postures and noise."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from gravicap_app.data.episodes import Episodes
from gravicap_app.data.findings import FitError
from gravicap_app.data.observations import Lens, Observations
from gravicap_app.data.record import Floats
from gravicap_app.solve.evidence import Evidence, gather
from gravicap_app.solve.hoops import with_rings
from gravicap_app.solve.initialise import first_scene, first_up
from gravicap_app.solve.misfits import misses_px
from gravicap_app.solve.noise import BallNoise, first_noise, measured_noise, with_click_floor
from gravicap_app.solve.optimise import Fit, optimise
from gravicap_app.solve.people import solved_lens
from gravicap_app.solve.posture import expected_posture, lifted_posture
from gravicap_app.solve.props import with_prop, with_ruler
from gravicap_app.solve.scene import Scene
from gravicap_app.solve.survey import LENS_POINTS, Survey, checked_survey
from gravicap_app.solve.term import Preset

MOST_BYSTANDERS = 5  # only the largest are used, since smaller ones are more often in the stands
COURT_SIZES = (0.02, 50)  # no playback speed scales a court beyond these, so the floor's first guess must be wrong
FIRST_FOCAL_SIGMA = 0.03  # of the log focal length, in the rough fit that starts the others
# The postures are made once more if the fit moves the log focal length, or the vertical in radians, by more than this.
STALE_LOG_ZOOM, STALE_TILT = 0.15, 0.1
# The fields of `Evidence` that `_renewed` carries over unchanged.
KEPT_ON_RENEWAL = (
    "known_group", "rulers", "pooled", "focal_sigma", "props", "points_check", "gravity_doubt", "hoop_sigma",
)  # fmt: skip


def initial_scene(observations: Observations, episodes: Episodes, preset: Preset) -> Scene:
    """The scene from linear equations, from which `fit_scene` starts."""
    up, lens, noise = first_up(observations, episodes), observations.lens, first_noise(observations, episodes)
    court, surveyed, check = observations.court, None, None
    if court and len(court.px) >= LENS_POINTS:
        surveyed, check = checked_survey(court, lens, up)
    if surveyed:
        up, lens = surveyed.up, surveyed.lens if lens.relative_sigma else lens
    evidence = replace(_evidence(observations, episodes, preset, lens, up, noise), points_check=check)
    scene = first_scene(evidence, up, surveyed.camera_height_m if surveyed else None)
    return _with_court(scene, surveyed) if surveyed else scene


def with_props(fit: Fit) -> Fit:
    """The fit made again with the props that need a solved scene to start from, or the same fit if there are none.

    Those are a ruler, a court of only a few known points, and rings.
    """
    scene, court = with_rings(with_ruler(fit.scene)), fit.scene.evidence.observations.court
    if court and len(court.px) < LENS_POINTS:
        surveyed, check = checked_survey(court, solved_lens(scene), scene.up.value[0])
        scene = (_with_court(scene, surveyed) if surveyed else scene).given(points_check=check)
    return fit if scene is fit.scene else optimise(scene)


def sees_ring(fit: Fit) -> bool:
    """Whether `with_props` would add a ring to this fit."""
    return with_rings(fit.scene) is not fit.scene


def _with_court(scene: Scene, surveyed: Survey) -> Scene:
    """The scene with this court added, at the size that puts it on the floor.

    Where nothing else shows the floor, or that size is absurd, the floor moves to the court instead.
    """
    above_m, vector = surveyed.camera_height_m, scene.vector.copy()
    size = scene.camera_height.value.item() / above_m
    if not scene.evidence.floor_seen or not COURT_SIZES[0] < size < COURT_SIZES[1]:
        size, vector[scene.columns["floor"]] = 1, above_m / scene.diameters.value[0]
    origin_m = size * surveyed.origin_m + scene.camera_at(surveyed.court.time_s[:1]).value[0]
    return with_prop(scene.moved_to(vector), surveyed.court, origin_m, surveyed.along, size)


def fit_scene(scene: Scene) -> Fit:
    """The fit of this scene with its scale from gravity alone, and no other ruler."""
    if not scene.evidence.preset.measures_noise:
        return optimise(scene)
    # Until the camera's pitch is found, a longer lens would stand in for it, and never come back.
    first_sigma = min(scene.evidence.observations.lens.relative_sigma, FIRST_FOCAL_SIGMA)
    rough = optimise(scene if scene.evidence.props else scene.given(focal_sigma=first_sigma), roughly=True)
    fit = optimise(_renewed(rough.scene.given(focal_sigma=None)))
    zoom, tilt = (np.linalg.norm(fit.scene.unknown(name).value) for name in ("focal", "up"))
    return optimise(_renewed(fit.scene)) if zoom > STALE_LOG_ZOOM or tilt > STALE_TILT else fit


def refit_with_rulers(fit: Fit, rulers: Iterable[str], factor: float) -> Fit:
    """The fit made again with these ruler terms bearing on the scale too. Raises `FitError` if it does not converge.

    `factor` is the expected change of scale, from which the new fit starts.
    """
    scene, vector = fit.scene, fit.scene.vector.copy()
    for name in ("diameter", "height", "stature", "travel", "prop_size", "true_g", "clock"):
        vector[scene.columns[name]] += np.log(factor) / (2 if name == "clock" else 1)
    rough = optimise(scene.given(rulers=frozenset(rulers)).moved_to(vector), roughly=True)
    return converged(optimise(_renewed(rough.scene)))


def converged(fit: Fit) -> Fit:
    """The same fit if it has converged. Raises `FitError` if not."""
    if not fit.converged:
        raise FitError
    return fit


def constrained(fit: Fit) -> Fit:
    """The fit made again with the physical laws enforced, which earlier fits were free to break. See `Term.law`."""
    scene, preset = fit.scene, fit.scene.evidence.preset
    if not any(term.law for term in preset.terms):
        return fit
    terms = tuple(replace(term, weight=term.law, robust=False) if term.law else term for term in preset.terms)
    return optimise(scene.given(preset=replace(preset, terms=terms)))


def _bystanders(observations: Observations, episodes: Episodes, players: list[int]) -> list[int]:
    """Up to `MOST_BYSTANDERS` people besides the players who are seen to stand, the largest in the picture first.

    Empty where there is no touch or bounce, since nothing then ties them to the ball.
    """
    if not any(end.person is not None or end.kind == "floor" for end in episodes.ends.values()):
        return []
    standing = {
        who: np.median(person.height_px[planted])
        for who, person in observations.people.items()
        if who not in players and (planted := (person.stance >= 0).any(axis=1)).any()
    }
    return sorted(standing, key=lambda who: -standing[who])[:MOST_BYSTANDERS]


def _people(observations: Observations, episodes: Episodes) -> list[int]:
    """The people who touch a ball, the main flight's player first, then any others that the user chose."""
    score: Counter[int] = Counter()
    for flight in episodes.flights:
        for end, weight in ((flight.start, 3), (flight.end, 1)):
            if end.person is not None:
                main = flight.id == episodes.main and end is flight.start
                score[end.person] += weight * len(flight.frames) * (100 if main else 1)
    options = observations.tracks.options
    chosen = [who for who in observations.people if who + 1 in map(options.joined_track, options.people or ())]
    return list(dict.fromkeys([*(who for who, _ in score.most_common()), *chosen]))


def _evidence(
    observations: Observations, episodes: Episodes, preset: Preset, lens: Lens, up: Floats, noise: BallNoise
) -> Evidence:
    """The `Evidence` for these episodes, with each person's posture made for this lens and this vertical."""
    names, players = observations.joint_names, _people(observations, episodes)
    others = _bystanders(observations, episodes, players) if preset.frees("stature") else []
    postures = {
        who: expected_posture(observations.people[who], names, lens, up)
        if preset.frees("depth")
        else lifted_posture(observations.people[who], names, lens)
        for who in (*players, *others)
    }
    return gather(observations, episodes, preset, lens, noise, postures, len(players))


def _renewed(scene: Scene) -> Scene:
    """The same scene with new evidence: postures made for its solved lens and vertical, and its noise and speeds."""
    old, ball, up = scene.evidence, scene.evidence.ball, scene.up.value[0]
    lens = solved_lens(scene)
    size_errors = old.per_flight(scene.log_diameters_seen_px.value[:, 0] - np.log(ball.diameter_px))
    sizes = np.array([np.median(sizes_px) for sizes_px in old.per_flight(ball.size_px)])
    noise = measured_noise(misses_px(scene), old.per_flight(ball.velocity_px_s), size_errors, sizes)
    noise = with_click_floor(noise, old.observations, old.episodes)
    vector, columns = scene.vector.copy(), scene.columns
    for name in ("start", "velocity", "wind", "prop_origin"):
        vector[columns[name]] *= scene.stretch.value
    vector[columns["distance"]] *= scene.zoom.value
    vector[columns["travel"]] += np.log(scene.zoom.value)
    for name in ("up", "focal", "lean", "sway", "depth"):
        vector[columns[name]] = 0
    evidence = _evidence(old.observations, old.episodes, old.preset, lens, up, noise)
    evidence = evidence.with_launches(
        vector[columns["velocity"]] * scene.diameters.value, up, np.exp(vector[columns["diameter"][:, 0]])
    )
    return Scene(replace(evidence, **{name: getattr(old, name) for name in KEPT_ON_RENEWAL}), up, columns, vector)
