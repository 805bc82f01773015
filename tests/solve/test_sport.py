"""Fast flights with spin, and bodies as a real pose model gives them."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.trials import matched_flights, realistic_trials
from gravicap_app import solve_tracks
from gravicap_app.analysis.angles import ANGLES, angle_deg
from gravicap_app.data.reconstruction import SIGMAS_IN_95
from gravicap_app.data.tracks import PersonTrack
from gravicap_app.physics.balls import BALLS
from simulator import REALISTIC, TYPICAL, Filming, Physics, kick, observe, passes, serve, throw, two_balls


@pytest.mark.parametrize("scene", [kick(speed_m_s=22, angle_deg=8), throw(speed_m_s=25, angle_deg=5, flight_s=0.5)])
def test_a_fast_flat_flight_is_a_flight(scene):
    speed = solve_tracks(observe(scene, TYPICAL)).flights[0].figures.release_speed_m_s
    true_m_s = scene.flights[0].figures.release_speed_m_s.value
    assert speed.value == pytest.approx(true_m_s, rel=0.08)
    assert abs(speed.value - true_m_s) < speed.plus_minus < 0.2 * true_m_s


def test_a_serve_is_a_toss_and_a_blow_by_its_players_racket():
    physics = Physics(BALLS["tennis"], spin_rad_s=(0, 0, -150))
    result = solve_tracks(observe(serve(racket=True, speed_m_s=30, physics=physics, flight_s=0.35), TYPICAL))
    toss, hit = result.flights
    assert (toss.start.kind, hit.start.racket, hit.start.person) == ("hand", True, 0)
    assert hit.figures.release_speed_m_s.value == pytest.approx(30, rel=0.06)


def test_each_ball_has_its_own_diameter():
    result = solve_tracks(observe(two_balls(), TYPICAL))
    assert sorted(flight.diameter_m.value for flight in result.flights) == pytest.approx(
        [0.067] * 2 + [0.22] * 2, rel=0.05
    )


@pytest.mark.parametrize("look_down_deg", [-10, 25, 45])
def test_heights_are_right_from_above_and_below(look_down_deg):
    filming = Filming(look_down_deg=look_down_deg, heading_deg=-30) if look_down_deg > 0 else Filming(height_m=0.2)
    scene = passes(2, heights_m=(1.8, 1.62), filming=filming)
    result = solve_tracks(observe(scene, replace(TYPICAL, flattened=True), upright_lines=6))
    for person in result.people:
        assert person.height_m == pytest.approx(scene.heights_m[person.track - 1], rel=0.05)


def test_a_knee_that_is_bent_does_not_lock():
    scene = throw()
    result = solve_tracks(observe(scene, REALISTIC))
    found, true = (each.people[0].span for each in (result, scene.as_reconstruction()))
    found, true = (angle_deg(each, result.time_s, result.joint_names, ANGLES[0], "right") for each in (found, true))
    assert np.mean(found[true < 170] > 178) < 0.05


def test_an_arm_that_blurs_at_the_release_keeps_its_angles():
    scene = throw(one_handed=True)
    tracks, release = observe(scene, TYPICAL), scene.flights[0].frames[0]
    confidence = np.ones(tracks.people[0].px.shape[:2])
    confidence[release - 3 : release + 4, tracks.joint_names.index("right_wrist")] = 0.3
    person = PersonTrack(px=tracks.people[0].px, lifted=tracks.people[0].lifted, confidence=confidence)
    result = solve_tracks(tracks.model_copy(update={"people": (person,)}))
    found, true = (each.people[0].span for each in (result, scene.as_reconstruction()))
    found, true = (angle_deg(each, result.time_s, result.joint_names, ANGLES[3], "right") for each in (found, true))
    assert found[release] == pytest.approx(true[release], abs=20)


def test_the_error_bars_grow_with_the_misfit():
    scene = throw()
    tracks, frames = observe(scene, TYPICAL), scene.flights[0].frames
    clean = solve_tracks(tracks).flights[0].figures.release_speed_m_s
    tracks.balls[0].px[frames, 1] += 7 * np.sin(np.linspace(0, 4 * np.pi, len(frames)))
    rough = solve_tracks(tracks, set_flight=[(frames[0], frames[-1])]).flights[0].figures.release_speed_m_s
    assert rough.plus_minus > 1.25 * clean.plus_minus
    assert abs(rough.value - 6.5) < rough.plus_minus < 1


def test_the_error_bars_are_neither_too_tight_nor_too_wide():
    sigmas_off = []
    for trial in realistic_trials(25, seed=7):
        if result := trial.solve():
            pairs = [(person.height, trial.scene.heights_m[person.track - 1]) for person in result.people]
            for found, true in matched_flights(result, trial.scene):
                names = ("release_speed_m_s", "release_angle_deg") if found.start.kind != "unseen" else ()
                pairs += [(getattr(found.figures, name), getattr(true.figures, name).value) for name in names]
            sigmas_off += [SIGMAS_IN_95 * abs(found.value - true) / found.plus_minus for found, true in pairs]
    assert len(sigmas_off) > 70
    assert 0.58 < np.mean(np.less(sigmas_off, 1)) < 0.85
    assert np.mean(np.less(sigmas_off, SIGMAS_IN_95)) > 0.9
