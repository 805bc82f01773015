"""Sizes that are measured and not assumed, rulers, and saying so when a clip cannot be trusted."""

import re
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.trials import ROUGH, mixed_trials
from gravicap_app import BallTrack, InputError, NothingToMeasureError, PersonTrack, Tracks, solve_tracks
from gravicap_app.analysis import figures
from gravicap_app.data.record import Notice
from gravicap_app.data.tracks import CameraTrack
from gravicap_app.physics.balls import BALLS
from simulator import TYPICAL, Filming, Physics, bounces, compare, juggle, kick, observe, passes, throw, toss_and_catch


def warnings(result):
    return {warning.code: warning.message for warning in result.warnings}


def test_a_child_comes_out_a_child():
    result = solve_tracks(observe(toss_and_catch(3, height_m=1.2), TYPICAL))
    assert result.people[0].height_m == pytest.approx(1.2, rel=0.03)
    assert list(warnings(result)) == ["small-player"]
    assert "--speed auto --height" in warnings(result)["small-player"]


def test_strays_and_gaps_do_no_harm():
    scene = passes(3)
    errors = compare(
        solve_tracks(observe(scene, replace(TYPICAL, strays=0.08, ball_gaps=0.15, person_gaps=0.1))), scene
    )
    assert abs(errors.scale_percent) < 2.5


def test_many_catches_do_not_drag_the_lens_or_the_height():
    scene = juggle(40, height_m=1.8, filming=Filming(image_size=(720, 1280)))
    result = solve_tracks(observe(scene, ROUGH))
    assert result.camera.focal_px == pytest.approx(scene.camera.focal_px, rel=0.2)
    assert result.people[0].height_m == pytest.approx(1.8, rel=0.05)


def test_a_light_balls_drag_is_read_from_its_flight_or_known_by_name():
    scene = bounces(3, physics=Physics(BALLS["table-tennis"]))
    for options in ({}, {"ball": "table tennis"}):
        assert abs(compare(solve_tracks(observe(scene), **options), scene).scale_percent) < 3


@pytest.mark.parametrize("ruler", [{"height": 1.75}, {"ball": "basketball"}])
def test_a_second_ruler_tightens_the_scale(ruler):
    tracks = observe(throw(height_m=1.75, flight_s=0.6), TYPICAL)
    alone, helped = solve_tracks(tracks), solve_tracks(tracks, **ruler)
    assert helped.scale.relative_sigma < 0.95 * alone.scale.relative_sigma
    assert helped.scale.source.startswith("gravity and ")
    assert not helped.warnings


def test_a_ruler_that_disagrees_is_reported_and_not_averaged_in():
    result = solve_tracks(observe(toss_and_catch(3, height_m=1.8), TYPICAL), height=1.5)
    assert "1.5 m" in warnings(result)["rulers-disagree"]
    assert result.people[0].height_m == pytest.approx(1.8, rel=0.03)
    assert result.people[0].height_plus_minus_m > 0.28


@pytest.mark.parametrize("speed", [0.125, 0.25, 0.5, 2])
def test_a_wrong_speed_is_named_with_the_command_that_mends_it(speed):
    tracks = observe(toss_and_catch(2, height_m=1.75, filming=Filming(speed=speed)), TYPICAL)
    wrong = solve_tracks(tracks)
    assert wrong.people[0].height_m == pytest.approx(1.75 / speed**2, rel=0.15)
    told = float(re.search(r"--speed ([\d.]+)$", warnings(wrong)["playback-speed"])[1])
    assert told == speed
    mended = solve_tracks(tracks, speed=told)
    assert mended.people[0].height_m == pytest.approx(1.75, rel=0.035)
    assert not mended.warnings


def test_a_doubtful_capture_rate_is_warned_of_until_a_player_or_the_user_settles_the_speed():
    doubt = {"warnings": (Notice(code="capture-rate", message="Slow motion?"),)}
    alone, thrown = (observe(scene, TYPICAL).model_copy(update=doubt) for scene in (bounces(2), toss_and_catch(2)))
    assert "capture-rate" in warnings(solve_tracks(alone))
    assert "capture-rate" not in warnings(solve_tracks(alone, speed=1))
    assert not solve_tracks(thrown).warnings


def test_a_speed_that_changes_inside_the_clip_is_reported():
    tracks = observe(toss_and_catch(4), TYPICAL)
    half_s = tracks.time_s[-1] / 2
    slowed = tracks.model_copy(update={"time_s": tracks.time_s + 2 * np.maximum(tracks.time_s - half_s, 0)})
    assert "seems to change" in warnings(solve_tracks(slowed))["playback-speed"]


def test_a_short_flight_warns_that_the_scale_is_weak():
    scene = throw(filming=Filming(heading_deg=80))
    tracks = observe(scene, replace(TYPICAL, ball_px=1.5, ball_gaps=0), seed=1)
    ball = tracks.balls[0]
    ball.px[scene.flights[0].frames[9] :] = np.nan
    result = solve_tracks(tracks.model_copy(update={"people": ()}))
    assert result.scale.relative_sigma > 0.1
    assert "Film" in warnings(result)["weak-scale"]
    assert warnings(result)["weak-scale"].endswith("or give --ball.")  # nobody is in view to have a --height


def test_a_kick_from_behind_through_a_long_lens_shows_only_what_the_lens_does_not_change():
    scene = kick(speed_m_s=25, flight_s=0.45, filming=Filming(heading_deg=86, focal_px=9000, look_down_deg=10))
    result = solve_tracks(observe(scene, TYPICAL))
    assert "lens-unknown" in warnings(result)
    shown = {kind for kind in figures.ALL_KINDS if figures.figure(result, result.flights[0], kind)}
    assert shown <= {figures.HEIGHT, figures.DURATION}


def test_something_that_does_not_fall_freely_is_refused():
    time_s = np.arange(60) / 30
    px = np.column_stack([100 + 500 * time_s, 200 + 60 * time_s])
    glider = Tracks(image_size=(1280, 720), time_s=time_s, balls=[BallTrack(px=px, diameter_px=np.full(60, 20.0))])
    with pytest.raises(NothingToMeasureError, match="never falling freely"):
        solve_tracks(glider)


def test_a_fit_that_does_not_converge_is_refused(monkeypatch):
    monkeypatch.setattr("gravicap_app.solve.optimise.MOST_ROUNDS", 0)
    with pytest.raises(NothingToMeasureError, match=r"did not converge|no flight under gravity"):
        solve_tracks(observe(throw(), TYPICAL))


def test_without_feet_or_a_bounce_no_height_is_given():
    result = solve_tracks(observe(bounces(1), TYPICAL))
    assert "no-floor" in warnings(result)
    assert result.flights[0].figures.apex_height_m is None
    assert result.flights[0].position_m[:, 1].min() == pytest.approx(0, abs=0.01)


def test_legs_outside_the_picture_are_marked_and_widen_the_height():
    tracks = observe(toss_and_catch(2, height_m=1.75), TYPICAL)
    legs = [at for at, name in enumerate(tracks.joint_names) if name.endswith(("knee", "ankle", "heel", "toe"))]
    px = tracks.people[0].px.copy()
    px[:, legs] = np.nan
    cut = solve_tracks(tracks.model_copy(update={"people": (PersonTrack(px=px, lifted=tracks.people[0].lifted),)}))
    person = cut.people[0]
    assert not person.seen[:, legs].any()
    assert np.isfinite(person.joints_m).all()
    assert person.height_plus_minus_m > 2 * solve_tracks(tracks).people[0].height_plus_minus_m
    assert abs(person.height_m - 1.75) < person.height_plus_minus_m < 0.4


def test_planted_feet_neither_slide_nor_sink():
    result = solve_tracks(observe(toss_and_catch(2), ROUGH))
    ankle_m = result.people[0].joints_m[:, result.joint_names.index("left_ankle")]
    assert np.median(np.linalg.norm(np.diff(ankle_m, axis=0), axis=1)) < 0.001
    assert result.people[0].joints_m[..., 1].min() > -0.005


def test_the_throwing_arm_does_not_lag():
    scene = throw(one_handed=True, filming=Filming(fps=60))
    results = [solve_tracks(observe(scene, TYPICAL, seed=seed)) for seed in range(3)]  # so that no drift passes for lag
    wrist = results[0].joint_names.index("right_wrist")
    found = np.mean([result.people[0].joints_m[:, wrist, 1] for result in results], axis=0)
    true = scene.joints_m[0, :, wrist, 1]
    lags = range(-3, 4)
    assert lags[np.argmin([np.std((np.roll(found, -lag) - true)[5:-5]) for lag in lags])] == 0


def test_the_user_chooses_who_is_reconstructed():
    tracks = observe(passes(2), TYPICAL)
    assert [person.track for person in solve_tracks(tracks, people=[2]).people] == [2]
    with pytest.raises(InputError, match="no person track 5"):
        solve_tracks(tracks, people=[5])


def test_tracks_with_no_diameters_are_solved_too():
    for trial in mixed_trials(8):
        for ball in trial.tracks.balls:
            ball.diameter_px[:] = np.nan
        result = trial.solve()
        assert result.flights[0].diameter_m is None
        assert abs(compare(result, trial.scene).scale_percent) < 6, trial.kind


@pytest.mark.parametrize(("frames", "warned"), [(1, False), (15, True)])
def test_another_view_is_reported_unless_it_is_only_glimpsed(frames, warned):
    tracks = observe(throw(), TYPICAL)
    camera = CameraTrack(cuts=(frames,), views=(np.arange(len(tracks.time_s)) >= frames).astype(int))
    assert ("other-views" in warnings(solve_tracks(tracks.model_copy(update={"camera": camera})))) == warned
