"""Known points of a court, against the simulator's truth: what they fix, and how wrong ones are caught."""

import numpy as np
import pytest

from benchmarks import places
from gravicap_app import InputError, solve_tracks
from simulator import TYPICAL, Filming, OnCourt, court_points, kick, observe, serve

FROM_BEHIND = Filming(heading_deg=90, height_m=2, fps=60)
SPEED_M_S = 40


@pytest.fixture(scope="module")
def scene():
    return serve(court="tennis", racket=True, speed_m_s=SPEED_M_S, filming=FROM_BEHIND)


@pytest.fixture(scope="module")
def tracks(scene):
    return observe(scene, TYPICAL)


@pytest.fixture(scope="module")
def solved(scene, tracks):
    return solve_tracks(tracks, point=court_points(scene), court="tennis", ball="tennis")


def codes(result):
    return [warning.code for warning in result.warnings]


def main_speed(result):
    return result.flights[result.main_flight].figures.release_speed_m_s


def as_numbers(point):
    """Frame, x, y, along, across and up."""
    return np.array([*point.replace(":", ",").replace("=", ",").split(","), 0][:6], float)


def as_text(frame, x, y, *place):
    return f"{frame:.0f}:{x},{y}=" + ",".join(map(str, place))


def test_the_points_fix_the_lens_and_a_serves_speed_from_behind(scene, solved):
    speed = main_speed(solved)
    assert abs(speed.value - SPEED_M_S) < speed.plus_minus < 0.1 * SPEED_M_S
    assert solved.camera.focal_px == pytest.approx(scene.camera.focal_px, rel=0.05)
    assert solved.people[0].height_m == pytest.approx(1.75, rel=0.04)
    assert not codes(solved)


def test_without_them_the_first_word_is_that_they_would_help(tracks):
    assert codes(solve_tracks(tracks))[0] == "points-would-help"


@pytest.mark.parametrize(("name", "widest_m"), [("along_m", 1.0), ("across_m", 0.2), ("net_clearance_m", 0.2)])
def test_the_landing_and_the_gap_over_the_net_hold(scene, solved, name, widest_m):
    found, truth = (getattr(flight.landing, name) for flight in (solved.flights[solved.main_flight], scene.flights[1]))
    assert abs(found.value - truth.value) < found.plus_minus < widest_m


def test_axes_the_other_way_round_give_the_same_speed_and_a_mirrored_landing(scene, tracks, solved):
    mirrored = [as_text(*as_numbers(point) * [1, 1, 1, 1, -1, 1]) for point in court_points(scene)]
    other = solve_tracks(tracks, point=mirrored, court="tennis", ball="tennis")
    one_m, other_m = (result.flights[result.main_flight].landing.across_m.value for result in (solved, other))
    assert main_speed(other).value == pytest.approx(main_speed(solved).value, rel=0.005)
    assert other_m == pytest.approx(-one_m, abs=0.02)


def test_one_wrong_click_is_named_and_left_out(scene, tracks):
    points = court_points(scene, 7)
    points[1] = as_text(*as_numbers(points[1]) + np.array([0, -30, 15, 0, 0, 0]))
    result = solve_tracks(tracks, point=points)
    (warning,) = result.warnings
    assert warning.code == "point-wrong"
    assert warning.message.startswith(f"--point {result.options.points[1]} disagrees")
    assert abs(main_speed(result).value - SPEED_M_S) < main_speed(result).plus_minus < 0.12 * SPEED_M_S


def test_points_that_no_camera_could_see_are_not_used(scene, tracks):
    rows = np.array([as_numbers(point) for point in court_points(scene)])
    rows[:, 1:3] = rows[[2, 0, 4, 1, 5, 3], 1:3]
    result = solve_tracks(tracks, point=[as_text(*row) for row in rows])
    assert "point-wrong" in codes(result)
    assert result.court is None


def test_two_points_give_a_distance_and_say_that_they_cannot_fix_the_lens(scene, tracks):
    result = solve_tracks(tracks, point=court_points(scene, 2))
    assert "points-weak" in codes(result)
    assert "known points" in result.scale.source
    assert abs(main_speed(result).value - SPEED_M_S) < main_speed(result).plus_minus < 0.5 * SPEED_M_S


def test_a_penalty_is_measured_by_the_goal():
    scene = kick(court=OnCourt("football", along_m=11, across_m=0, aim_deg=180), filming=FROM_BEHIND)
    speed = main_speed(solve_tracks(observe(scene, TYPICAL), point=court_points(scene), court="football"))
    assert abs(speed.value - 20) < speed.plus_minus < 3


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"point": ["0:10,10=0,0"]}, "One --point says nothing"),
        ({"point": ["0:10,10=0,0", "0:90,10=0,0", "0:90,90=1,0"]}, "the same place"),
        ({"point": ["0:10,10=0,0", "0:9000,10=1,0"]}, "--point 0:9000,10=1,0"),
        ({"point": ["0:10,10"]}, "FRAME:X,Y=A,B"),
        ({"court": "tennis"}, "--court needs four or more"),
        ({"court": "quidditch"}, "pickleball"),
    ],
)
def test_bad_points_are_refused_with_the_way_out(tracks, given, said):
    with pytest.raises(InputError, match=said):
        solve_tracks(tracks, **given)


def test_the_floor_is_the_courts_own_even_through_a_long_lens():
    """A floor that may rise a little puts the player, and with them the whole serve, much too near."""
    found, truth = places.trial_serve(5)
    assert found.figures.release_speed_m_s.value == pytest.approx(truth.figures.release_speed_m_s.value, rel=0.05)
