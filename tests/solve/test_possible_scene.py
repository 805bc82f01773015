"""The scene can exist: by the laws of the last fit, and by the check of what comes out."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from benchmarks.trials import ROUGH
from gravicap_app import BallTrack, NothingToMeasureError, PersonTrack, solve_tracks
from gravicap_app.analysis.possible import impossible_flights, impossible_people
from gravicap_app.data.tracks import CameraTrack
from simulator import (
    REALISTIC,
    TYPICAL,
    Filming,
    compare,
    keep_ups,
    observe,
    passes,
    serve,
    throw,
    toss_and_catch,
    wall_rebound,
)  # fmt: skip
from simulator.observation import first_to_frame


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.fixture(scope="module")
def bounced():
    return solve_tracks(observe(throw(bounces=1), TYPICAL))


@pytest.mark.parametrize("scene", [keep_ups(3), wall_rebound(bounces=1, filming=Filming(heading_deg=50))])
def test_a_contact_is_one_point_that_both_flights_reach(scene):
    result = solve_tracks(observe(scene, replace(ROUGH, diameter_share=0.15)))
    assert len(result.flights) == 3
    for before, after in pairwise(result.flights):
        assert before.end.position_m == after.start.position_m
        for flight, row in ((before, -1), (after, 0)):
            left_s = after.start.time_s - result.time_s[result.slots(flight.frames)[row]]
            reached_m = flight.position_m[row] + left_s * flight.velocity_m_s[row]
            assert reached_m == pytest.approx(after.start.position_m, abs=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_a_serve_from_behind_bounces_on_the_floor_and_gains_nothing_by_it(seed):
    filming = Filming(fps=60, heading_deg=84, focal_px=1400)
    scene = serve(racket=True, speed_m_s=30, angle_deg=-6, bounces=1, flight_s=0.95, filming=filming, seed=seed)
    _, served, rebound = solve_tracks(observe(scene, REALISTIC, seed=seed)).flights
    assert served.end.kind == "floor"
    assert served.end.position_m[1] == pytest.approx(0.033, abs=0.1)
    assert rebound.figures.release_speed_m_s.value < 1.05 * served.figures.arrival_speed_m_s.value
    assert min(served.position_m[:, 1].min(), rebound.position_m[:, 1].min()) > -0.1


def test_a_throw_from_a_stage_is_measured_above_the_floor_that_it_falls_to():
    """The player and the first of the flight are a metre and a half higher than where the ball bounces."""
    scene = throw(speed_m_s=5, filming=Filming(fill=0.4))
    tracks, frames = observe(scene, TYPICAL), scene.flights[0].frames
    elapsed_s = np.arange(1, 12) / 30
    start_m, velocity = scene.balls_m[0, frames[-1]], scene.flights[0].velocity_m_s[-1]
    on_m = start_m + np.outer(elapsed_s, velocity) - np.outer(elapsed_s**2 / 2, [0, 9.3, 0])
    on_m = on_m[on_m[:, 1] > -1.5]
    stop, (ball,), (person,) = frames[-1] + 1, tracks.balls, tracks.people
    longer = {
        "time_s": np.arange(stop + len(on_m)) / 30,
        "balls": (
            BallTrack(
                px=np.vstack([ball.px[:stop], scene.camera.project(0, on_m)]),
                diameter_px=np.pad(ball.diameter_px[:stop], (0, len(on_m)), "edge"),
            ),
        ),
        "people": (
            PersonTrack(
                px=np.pad(person.px[:stop], ((0, len(on_m)), (0, 0), (0, 0)), "edge"),
                lifted=np.pad(person.lifted[:stop], ((0, len(on_m)), (0, 0), (0, 0)), "edge"),
            ),
        ),
    }
    result = solve_tracks(tracks.model_copy(update=longer))
    assert on_m[-1, 1] < -1
    assert result.flights[0].position_m[:, 1].min() > -0.05
    assert result.flights[0].figures.release_speed_m_s.value == pytest.approx(5, rel=0.05)
    assert result.people[0].height_m == pytest.approx(1.75, rel=0.05)


def test_someone_who_only_stands_by_shows_the_floor_under_a_player_whose_legs_are_hidden():
    scene = passes(1, heights_m=(1.8, 1.75), filming=Filming(heading_deg=20))
    tracks = observe(scene, TYPICAL)
    legs = [at for at, name in enumerate(tracks.joint_names) if name.endswith(("ankle", "heel", "toe"))]
    px = tracks.people[0].px.copy()
    px[:, legs] = np.nan
    tracks.balls[0].px[scene.flights[0].frames[-14] :] = np.nan  # so that nobody is seen to catch it
    thrower = PersonTrack(px=px, lifted=tracks.people[0].lifted)
    alone, watched = (
        solve_tracks(tracks.model_copy(update={"people": (thrower, *tracks.people[1:stop])})) for stop in (1, 2)
    )
    assert (alone.floor_seen, watched.floor_seen, len(watched.people)) == (False, True, 1)
    found, true = (each.flights[0].figures.release_height_m for each in (watched, scene))
    assert abs(found.value - true.value) < found.plus_minus < 0.5


def test_a_wide_pan_shows_the_lens_so_the_flight_is_drawn_on_its_points():
    scene = throw(filming=Filming(focal_px=2600, pan_deg=24, fill=1.2))
    tracks = observe(scene, TYPICAL).model_copy(
        update={"camera": CameraTrack(reference_to_frame=first_to_frame(scene))}
    )
    result = solve_tracks(tracks)
    assert result.camera.focal_px == pytest.approx(2600, rel=0.2)
    assert result.camera.focal_source == "the camera's turning"


@pytest.mark.parametrize(("factor", "doubted"), [(1, False), (0.5, True)])
def test_a_focal_length_that_was_given_is_checked_against_the_scene(factor, doubted):
    scene = passes(3, filming=Filming(focal_px=1500, heading_deg=40, height_m=4.5))
    result = solve_tracks(observe(scene, TYPICAL, upright_lines=8), focal_35mm=factor * 1500 / 1280 * 32)
    assert ("lens-disagrees" in codes(result)) == doubted
    found, true = (each.flights[0].figures.release_speed_m_s for each in (result, scene))
    assert abs(found.value - true.value) < found.plus_minus < 0.3 * true.value


def test_a_player_close_by_who_keeps_a_ball_up_is_of_their_own_height():
    scene = keep_ups(6, height_m=1.8, filming=Filming(focal_px=800, heading_deg=-40, height_m=1.0))
    errors = [
        compare(solve_tracks(observe(scene, REALISTIC, seed=seed), focal_px=800), scene).height_percent
        for seed in range(3)
    ]
    assert abs(np.mean(errors)) < 5


def test_frames_that_are_off_their_times_get_their_own_and_the_ball_is_drawn_where_it_was_seen():
    scene = throw(filming=Filming(fps=240))
    tracks, rng = observe(scene, replace(TYPICAL, ball_gaps=0, strays=0)), np.random.default_rng(0)
    taken = np.arange(4, len(tracks.time_s) - 4, 8) + rng.integers(-3, 4, len(np.arange(4, len(tracks.time_s) - 4, 8)))
    (ball,), (person,) = tracks.balls, tracks.people
    uneven = {
        "time_s": np.arange(len(taken)) / 30,
        "balls": (BallTrack(px=ball.px[taken], diameter_px=ball.diameter_px[taken]),),
        "people": (PersonTrack(px=person.px[taken], lifted=person.lifted[taken]),),
    }
    result = solve_tracks(tracks.model_copy(update=uneven))
    (flight,) = result.flights
    slots = result.slots(flight.frames)
    drawn_px = [result.camera.project(slot, point_m) for slot, point_m in zip(slots, flight.position_m, strict=True)]
    assert np.nanmedian(np.linalg.norm(drawn_px - flight.seen_px, axis=1)) < flight.error_px / 2
    assert np.corrcoef((result.time_s - uneven["time_s"])[slots], (taken / 240 - uneven["time_s"])[slots])[0, 1] > 0.6


def test_a_held_ball_that_is_marked_as_a_flight_gets_no_figures():
    scene = toss_and_catch(1)
    release = int(scene.flights[0].frames[0])
    result = solve_tracks(observe(scene, TYPICAL), set_flight=[(2, 9)])
    assert [flight.frames[0] for flight in result.flights] == [pytest.approx(release, abs=1)]
    assert "flight-withheld" in codes(result)
    with pytest.raises(NothingToMeasureError, match="Frames 2 to 9 cannot be measured"):
        solve_tracks(observe(scene, TYPICAL), set_flight=[(2, 9)], drop_flight=[release + 8])


def with_rebound(result, **changes):
    return result.model_copy(update={"flights": (result.flights[0], result.flights[1].model_copy(update=changes))})


def test_the_last_check_names_each_thing_that_cannot_be(bounced):
    rebound = bounced.flights[1]
    faster = rebound.figures.release_speed_m_s.model_copy(update={"value": 12})
    x, y, z = rebound.start.position_m
    changes = {
        "too-fast": {"velocity_m_s": 20 * rebound.velocity_m_s},
        "off-its-points": {"seen_px": rebound.seen_px + 80},
        "under-floor": {"position_m": rebound.position_m - [0, 0.6, 0], "seen_px": np.nan * rebound.seen_px},
        "off-floor": {"start": rebound.start.model_copy(update={"position_m": (x, y + 1.2, z)})},
        "jumps": {"start": rebound.start.model_copy(update={"position_m": (x, y, z + 1.6)})},
        "gains-energy": {"figures": rebound.figures.model_copy(update={"release_speed_m_s": faster})},
        "no-fall": {"end": rebound.end.model_copy(update={"time_s": rebound.start.time_s + 0.01})},
    }
    assert (impossible_flights(bounced), impossible_people(bounced)) == ({}, [])
    for fault, change in changes.items():
        assert impossible_flights(with_rebound(bounced, **change)) == {rebound.id: fault}
    giant = bounced.people[0].model_copy(update={"height_m": 2.9})
    assert impossible_people(bounced.model_copy(update={"people": (giant,)})) == [0]


def test_repeats_of_one_throw_compare_far_more_sharply_than_each_is_known():
    scene = toss_and_catch(5)
    result = solve_tracks(observe(scene, REALISTIC))
    found, true = (
        np.array([flight.figures.release_speed_m_s.value for flight in each.flights]) for each in (result, scene)
    )
    own = np.array([flight.own_plus_minus["release_speed_m_s"] for flight in result.flights])
    assert np.median(own) < np.median([flight.figures.release_speed_m_s.plus_minus for flight in result.flights]) / 2
    assert (np.abs(found - true - np.mean(found - true)) < own).all()
