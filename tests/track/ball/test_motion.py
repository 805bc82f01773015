"""The parts of a picture that the ball network is run on."""

import cv2
import numpy as np
import pytest

from gravicap_app.data.frames import halve
from gravicap_app.track.ball.motion import moving_boxes
from gravicap_app.track.ball.network import Views

LAGS = (0, -1, 1, -5, 5)


def boxes_of(*balls):
    """Each ball is its place, its step a frame, and its radius, on a noisy 650 × 370 picture."""
    rng, pictures = np.random.default_rng(0), []
    for lag in LAGS:
        pictures.append(rng.normal(100, 3, (370, 650, 3)).astype(np.uint8))
        for (x, y), step_px, radius_px in balls:
            cv2.circle(pictures[-1], (round(x + lag * step_px), y), radius_px, (100, 100, 150), -1)
    return moving_boxes(Views(*map(halve, pictures)))


def test_noise_and_a_ball_at_rest_are_not_searched():
    assert boxes_of(((300, 200), 0, 10)) == []


@pytest.mark.parametrize(("step_px", "radius_px"), [(40, 2), (0.4, 10)], ids=["small and fast", "in slow motion"])
def test_balls_far_apart_get_a_small_box_each_with_room_around_them(step_px, radius_px):
    places = [(90, 70), (500, 300)]
    boxes = sorted(boxes_of(*((place, step_px, radius_px) for place in places)))
    for (x, y), box in zip(places, boxes, strict=True):
        assert min(x - box.left, box.right - x, y - box.top, box.bottom - y) >= 32
        assert (box.right - box.left) * (box.bottom - box.top) <= 112**2


def test_a_ball_in_the_last_corner_is_searched():
    (box,) = boxes_of(((646, 366), 30, 3))
    assert (box.right >= 650, box.bottom >= 370) == (True, True)
