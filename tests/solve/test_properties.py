"""What must not change the metres."""

import numpy as np
import pytest

from benchmarks.trials import matched_flights, mixed_trials
from gravicap_app import BallTrack, PersonTrack, Tracks, solve_tracks
from gravicap_app.data.reconstruction import SIGMAS_IN_95
from simulator import TYPICAL, Filming, compare, observe, passes, throw

SEEDS = range(3)


def scene_for(seed, **filming):
    rng = np.random.default_rng(seed)
    filmed = Filming(heading_deg=rng.uniform(-40, 40), height_m=rng.uniform(0.8, 1.8), **filming)
    return throw(height_m=rng.uniform(1.4, 1.9), bounces=1, filming=filmed, seed=seed)


def metres(tracks, **options):
    result = solve_tracks(tracks, **options)
    figures = result.flights[0].figures
    return [result.people[0].height_m, figures.apex_height_m.value, figures.distance_m.value]


def rebuilt(tracks, image_size, px, lifted=lambda rows: rows, rows=slice(None), zoom=1, names=None):
    return Tracks(
        image_size=image_size,
        time_s=tracks.time_s[rows],
        joint_names=names or tracks.joint_names,
        balls=[BallTrack(px=px(each.px[rows]), diameter_px=zoom * each.diameter_px[rows]) for each in tracks.balls],
        people=[PersonTrack(px=px(each.px[rows]), lifted=lifted(each.lifted[rows])) for each in tracks.people],
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_a_mirrored_scene_gives_the_same_metres(seed):
    tracks = observe(scene_for(seed), TYPICAL, seed=seed)
    other = {"left": "right", "right": "left"}
    names = tuple("_".join(other.get(word, word) for word in name.split("_")) for name in tracks.joint_names)
    mirrored = rebuilt(
        tracks, (1280, 720), lambda px: px * [-1, 1] + [1280, 0], lambda lifted: lifted * [-1, 1, 1], names=names
    )
    assert metres(mirrored) == pytest.approx(metres(tracks), rel=0.002)


@pytest.mark.parametrize(("seed", "zoom"), [(0, 0.5), (1, 1.5), (2, 3)])
def test_a_resized_picture_gives_the_same_metres(seed, zoom):
    tracks = observe(scene_for(seed), TYPICAL, seed=seed)
    resized = rebuilt(tracks, (round(1280 * zoom), round(720 * zoom)), lambda px: px * zoom, zoom=zoom)
    assert metres(resized) == pytest.approx(metres(tracks), rel=0.003)


@pytest.mark.parametrize("seed", SEEDS)
def test_half_the_frame_rate_gives_the_same_metres(seed):
    scene = scene_for(seed, fps=60)
    tracks, focal_px = observe(scene, TYPICAL, seed=seed), scene.camera.focal_px
    halved = rebuilt(tracks, (1280, 720), lambda px: px, rows=slice(None, None, 2))
    assert metres(halved, focal_px=focal_px) == pytest.approx(metres(tracks, focal_px=focal_px), rel=0.03)


def test_repeated_pictures_change_nothing_and_are_listed():
    tracks = observe(scene_for(0), TYPICAL)
    doubled = rebuilt(tracks, (1280, 720), lambda px: px, rows=np.repeat(np.arange(len(tracks.time_s)), 2))
    once, twice = solve_tracks(tracks), solve_tracks(doubled)
    assert twice.people[0].height_m == once.people[0].height_m
    assert np.array_equal(twice.flights[0].position_m, np.repeat(once.flights[0].position_m, 2, axis=0))


def test_a_panning_handheld_camera_is_solved_in_a_fixed_world():
    scene = passes(2, filming=Filming(pan_deg=14, shake_deg=0.6, fill=0.7))
    results = (solve_tracks(observe(scene, TYPICAL, seed=seed), focal_px=scene.camera.focal_px) for seed in SEEDS)
    errors = [compare(result, scene) for result in results]
    assert max(abs(each.scale_percent) for each in errors) < 2.5
    assert np.mean([each.gravity_deg for each in errors]) < 1.5


def test_the_truth_lies_within_nine_intervals_in_ten():
    within = []
    for trial in mixed_trials(16, seed=500):
        result = trial.solve()
        assert result.scale.relative_sigma < 0.08
        assert abs(compare(result, trial.scene).scale_percent) < 150 * SIGMAS_IN_95 * result.scale.relative_sigma
        for found, true in matched_flights(result, trial.scene):
            if "unseen" not in (found.start.kind, found.end.kind):
                pairs = zip(dict(found.figures).values(), dict(true.figures).values(), strict=True)
                within += [abs(ours.value - truth.value) <= ours.plus_minus for ours, truth in pairs if ours]
    assert len(within) > 150
    assert np.mean(within) > 0.9
