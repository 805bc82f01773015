"""Rulers besides gravity, and a clock or a gravity that they measure."""

import shlex

import numpy as np
import pytest

from gravicap_app import InputError, load_result, solve_tracks
from gravicap_app.physics.balls import BALLS
from simulator import TYPICAL, Filming, Physics, bounces, kick, observe, throw, toss_and_catch

BACKSPIN = Physics(BALLS["football"], spin_rad_s=(0, 0, 35), drag_crisis_m_s=13)


def codes(result):
    return [warning.code for warning in result.warnings]


def ruler(scene, frame=10):
    """A metre that stands upright under the ball."""
    ends_m = scene.balls_m[0, frame] * [1, 0, 1] + np.array([[0, 0, 0], [0, 1, 0]])
    return (frame, *scene.camera.project(frame, ends_m).ravel(), 1.0)


@pytest.mark.parametrize("given", [{"height": 1.85}, {"ball": "football"}])
def test_what_the_user_gives_leads_where_lift_could_pass_for_gravity(given):
    scene = kick(height_m=1.85, speed_m_s=18, physics=BACKSPIN)
    result = solve_tracks(observe(scene, TYPICAL), **given)
    assert result.people[0].height_m == pytest.approx(1.85, rel=0.06)
    assert result.flights[0].figures.release_speed_m_s.value == pytest.approx(18, rel=0.06)
    assert not codes(result)


def test_with_no_ruler_a_kick_rests_on_an_adult_and_no_output_calls_that_measured(gravicap, tmp_path):
    result = solve_tracks(observe(kick(height_m=1.85, physics=BACKSPIN), TYPICAL), tmp_path, outputs=[])
    assert codes(result) == ["assumed-size"]
    assert "assumed" in result.scale.source
    assert abs(result.people[0].height_m - 1.85) < result.people[0].height_plus_minus_m < 0.25
    assert "m (assumed) tall" in gravicap("solve", tmp_path, "--out", tmp_path, "--outputs", "report").stdout
    assert result.people[0].height.text("m") not in (tmp_path / "report.html").read_text()


def test_a_ruler_in_the_picture_tightens_the_scale():
    scene = bounces(2)
    tracks = observe(scene, TYPICAL)
    tracks.balls[0].px[scene.flights[0].frames[-1] :] = np.nan  # one drop, which gravity alone fixes less well
    helped = solve_tracks(tracks, ruler=ruler(scene))
    assert helped.scale.relative_sigma < 0.95 * solve_tracks(tracks).scale.relative_sigma
    assert helped.flights[0].diameter_m.value == pytest.approx(0.24, rel=0.03)


@pytest.mark.parametrize("true_m_s2", [9.81, 7.0])
def test_gravity_is_measured_with_a_ruler(true_m_s2):
    scene = bounces(2, physics=Physics(gravity_m_s2=true_m_s2))
    gravity = solve_tracks(observe(scene, TYPICAL), ruler=ruler(scene), gravity="measure").gravity_m_s2
    assert abs(gravity.value - true_m_s2) < gravity.plus_minus < 0.1 * true_m_s2


@pytest.mark.parametrize("speed", [0.25, 0.9, 1.25])
def test_the_playback_speed_is_found_from_a_height(speed):
    scene = throw(height_m=1.85, bounces=1, filming=Filming(speed=speed))
    result = solve_tracks(observe(scene, TYPICAL), speed="auto", height=1.85)
    assert result.playback_speed.value == pytest.approx(speed, rel=0.025)
    assert result.playback_speed.plus_minus > 0.02 * speed
    assert result.flights[0].figures.release_speed_m_s.value == pytest.approx(6.5, rel=0.04)


@pytest.mark.parametrize("asked", [{"speed": "auto"}, {"gravity": "measure"}])
def test_neither_is_found_without_a_known_length(asked):
    with pytest.raises(InputError, match="known length"):
        solve_tracks(observe(throw()), **asked)


def test_a_suggested_speed_stays_a_guess_until_the_user_says_it_is_known(gravicap, tmp_path):
    tracks = observe(toss_and_catch(2, height_m=1.9, filming=Filming(speed=0.85)), TYPICAL)
    advice = solve_tracks(tracks, tmp_path, outputs=[]).warnings[0].message
    command = shlex.split(advice.partition(": gravicap ")[2])
    retyped = solve_tracks(tmp_path, speed=float(command[-1]))
    gravicap(*command, "--outputs", "none", cwd=tmp_path)
    for result in (load_result(tmp_path), retyped):
        assert {"assumed-size", "speed-guessed"} <= set(codes(result))
        assert abs(result.people[0].height_m - 1.9) < result.people[0].height_plus_minus_m < 0.3
    assert not codes(solve_tracks(tmp_path, speed=0.85, guessed=False))
