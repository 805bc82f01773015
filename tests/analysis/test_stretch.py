"""Only a ball that is oval along the picture's axes, wherever it flies, shows a stretched picture."""

import numpy as np
import pytest

from gravicap_app import BallTrack, Tracks, solve_tracks
from gravicap_app.analysis.answer import answer
from gravicap_app.analysis.throws import find_throws
from simulator import Filming, bounces, observe

SCENE = bounces(2, drift_m_s=2, filming=Filming(image_size=(1280, 720)))


def oval(ratio, direction_rad):
    """The ovality and the slant of something `ratio` times as long, in this direction, as it is across."""
    return (np.log(ratio) * np.array([np.cos(2 * direction_rad), np.sin(2 * direction_rad)])).T


def solved(looks, size=(1280, 720), diameter_px=30):
    """The scene in a picture resized to `size`. `looks` gives the outlines from the steps of the ball in it."""
    seen = observe(SCENE)
    px = seen.balls[0].px * size / (1280, 720)
    ovals = looks(np.gradient(px, axis=0)) + np.random.default_rng(0).normal(0, 0.03, px.shape)
    outlines = np.column_stack([np.arange(len(px)), px, np.full(len(px), diameter_px), ovals])
    balls = (BallTrack(px=px, diameter_px=seen.balls[0].diameter_px),)
    return solve_tracks(Tracks(image_size=size, time_s=seen.time_s, balls=balls, outlines=outlines))


def heading_rad(steps):
    return np.arctan2(steps[:, 1], steps[:, 0])


def blurred(steps):
    speed = np.linalg.norm(steps, axis=1)
    return oval(1 + 0.8 * speed / speed.max(), heading_rad(steps))


def warnings(result):
    return {warning.code: warning.message for warning in result.warnings}


@pytest.mark.parametrize("size", [(960, 720), (1280, 540), (1080, 720)])
def test_a_stretch_is_named_and_the_error_bars_reach_the_truth(size):
    ovality = np.log(size[0] / size[1] * 9 / 16)
    result = solved(lambda steps: blurred(steps) + np.array([ovality, 0]), size, diameter_px=40)
    assert warnings(result)["stretched-picture"].endswith("--aspect 16:9")
    assert answer(result, find_throws(result)).alerts[0][1].code == "stretched-picture"
    assert 1.96 * result.scale.relative_sigma > 0.9 * abs(ovality)
    for name in ("release_angle_deg", "arrival_angle_deg", "release_speed_m_s", "distance_m"):
        found, true = (getattr(each.flights[1].figures, name) for each in (result, SCENE))
        assert abs(found.value - true.value) < found.plus_minus < 0.6 * abs(true.value), name


@pytest.mark.parametrize(
    "looks",
    [
        blurred,
        lambda steps: oval(1.6, heading_rad(steps)),
        lambda steps: oval(1.6, 0.3 * np.arange(len(steps))),
    ],
    ids=["blur", "a spiralling football", "a tumbling football"],
)
def test_a_ball_that_is_oval_for_another_reason_gives_no_warning(looks):
    assert "stretched-picture" not in warnings(solved(looks))


def test_a_slight_stretch_needs_a_ball_large_enough_to_show_it():
    def looks(steps):
        return np.tile([np.log(9 / 8), 0], (len(steps), 1))

    assert "stretched-picture" in warnings(solved(looks, diameter_px=60))
    assert "stretched-picture" not in warnings(solved(looks, diameter_px=12))
