"""How the makes differ from the misses; and the points as seen, with their plain parabola."""

import numpy as np
import pytest

from gravicap_app import solve_tracks
from gravicap_app.analysis.answer import answer
from gravicap_app.analysis.misses import misses_in_words
from gravicap_app.analysis.throws import Throw, find_throws
from gravicap_app.data.reconstruction import Estimate, Shot
from simulator import TYPICAL, Physics, bounces, observe, shot, throw

RESULT = shot().as_reconstruction()


def practice(rng, count=20, flatter_deg=0):
    """Shots of which every other is a miss. Each figure scatters as a steady shooter's does."""
    flight, throws = RESULT.flights[0], []
    for number in range(count):

        def near(value, sigma):
            return Estimate(value=rng.normal(value, sigma), plus_minus=sigma / 5)

        at_ring = {"depth_m": near(0, 0.1), "left_right_m": near(0, 0.1)}
        call = Shot(made=number % 2 == 0, entry_angle_deg=near(45 - flatter_deg * (number % 2), 2), **at_ring)
        release = {
            "release_speed_m_s": near(7, 0.1),
            "release_angle_deg": near(52, 2),
            "release_height_m": near(2, 0.05),
        }
        changes = {"shot": call, "figures": flight.figures.model_copy(update=release)}
        throws.append(Throw(number + 1, "shot", 0, flight.model_copy(update=changes), None, ()))
    return throws


def test_a_real_difference_is_said_with_its_size():
    said = misses_in_words(RESULT, practice(np.random.default_rng(0), flatter_deg=5))
    start, size = said.partition("enter ")[::2]
    assert (start, size.split("° ")[1]) == ("Against the 10 makes, the 10 misses on average ", "flatter.")
    assert float(size.split()[0]) == pytest.approx(5, abs=1.5)


def test_alike_shots_are_said_to_differ_in_one_practice_of_twenty():
    rng = np.random.default_rng(1)
    assert sum("Against" in misses_in_words(RESULT, practice(rng, 12)) for _ in range(200)) <= 15


def test_two_misses_say_nothing():
    assert misses_in_words(RESULT, practice(np.random.default_rng(0), 5, flatter_deg=20)) == ""


def test_the_points_are_as_seen_and_give_the_true_g_whatever_the_model_took_it_to_be():
    scene = bounces(1, drift_m_s=1.5, physics=Physics(air=False))
    tracks, ends_m = observe(scene), scene.flights[0].position_m[[0, -1]]
    tracks.balls[0].px[5, 1] += 2
    ruler = (0, *scene.camera.project(0, ends_m).ravel(), float(np.linalg.norm(ends_m[1] - ends_m[0])))
    result = solve_tracks(tracks, ruler=ruler, gravity="measure")
    points = result.table("points")
    assert list(points) == ["throw", "time_s", "x_m", "y_m", "vx_m_s", "vy_m_s"]
    curve = np.polyfit(points["time_s"], points["y_m"], 2)
    assert -2 * curve[0] == pytest.approx(9.81, abs=0.15)
    assert np.abs(points["y_m"] - np.polyval(curve, points["time_s"])).argmax() == 5 - result.flights[0].frames[0]
    assert f"a plain parabola gives {-2 * curve[0]:.1f} ± " in answer(result, find_throws(result)).lead


def test_where_the_scale_came_from_g_that_is_said():
    result = solve_tracks(observe(throw(), TYPICAL))
    assert "a fit to the ball's points only finds it again" in answer(result, find_throws(result)).gravity
