"""Public clips, where `GRAVICAP_REAL_CASES` names a folder of them. They are not part of the project."""

import os
from pathlib import Path

import numpy as np
import pytest

from gravicap_app import NothingToMeasureError, process_clip

CASES = Path(os.environ.get("GRAVICAP_REAL_CASES", ""))
pytestmark = pytest.mark.skipif(not CASES.name, reason="needs GRAVICAP_REAL_CASES")
RIM_M = 3.05


def clip(name):
    return next(path for path in CASES.glob(f"{name}.*") if path.suffix != ".json")


def flight_through(result, frame):
    return next(flight for flight in result.flights if frame in flight.frames)


@pytest.mark.parametrize(
    ("name", "first", "rim_frame"),
    [("bball-outdoor-side-single", 36, 63), ("bball-gym-freethrow-60fps", 8, 61), ("bball-gym-side-caption", 50, 77)],
)
def test_a_shot_meets_the_rim_at_its_height(name, first, rim_frame):
    result = process_clip(clip(name))
    shot = flight_through(result, first)
    assert shot.start.kind == "hand"
    assert abs(shot.frames[-1] - rim_frame) <= 3
    assert shot.position_m[np.abs(shot.frames - rim_frame).argmin(), 1] == pytest.approx(RIM_M, abs=0.3)
    assert 1.4 < result.people[0].height_m < 2.1


def test_a_clip_cut_from_30_to_24_frames_a_second_gets_its_clock_back():
    result = process_clip(clip("keepup-park"), end=4)
    steps = np.round(np.diff(result.time_s) * 30).astype(int)
    assert np.flatnonzero(steps == 2)[1:6].tolist() == [5, 9, 13, 17, 21]
    assert flight_through(result, 82).diameter_m.value == pytest.approx(0.22, rel=0.08)


def test_half_speed_is_named():
    result = process_clip(clip("volley-serve-outdoor-halfspeed"))
    assert result.warnings[0].message.endswith("--speed 0.5")


def test_a_walk_is_no_flight():
    with pytest.raises(NothingToMeasureError):
        process_clip(clip("neg-walking"), end=6)
