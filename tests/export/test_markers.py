"""TRC and C3D files, read by other people's readers."""

import io
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import c3d
import numpy as np
import pytest

from gravicap_app.export import markers
from simulator import throw

pytestmark = pytest.mark.filterwarnings("ignore:No analog data", "ignore:incomplete reading.* 512 bytes")  # padding

# OpenSim runs in a process of its own: it writes a log where it runs, and brings its own ezc3d and BLAS.
READ_WITH_OPENSIM = """
import sys, numpy, opensim
table = opensim.TimeSeriesTableVec3(sys.argv[1])
flat, legacy = table.flatten(), opensim.MarkerData(sys.argv[1])
numpy.savez(
    "read.npz", names=table.getColumnLabels(), time_s=table.getIndependentColumn(),
    points=flat.getMatrix().to_numpy(), units=table.getTableMetaDataAsString("Units"),
    rate=legacy.getDataRate(), frames=legacy.getNumFrames(),
)
"""


def assert_agrees(stored, time_s, points_m):
    """It spans the result's time evenly, and has the stored pose, or the stored gap, at the time of each picture."""
    assert time_s[[0, -1]] == pytest.approx(stored["time_s"][[0, -1]], abs=1e-4)
    assert np.ptp(np.diff(time_s)) < 1e-5
    nearest = np.abs(time_s - stored["time_s"][:, None]).argmin(axis=1)
    assert time_s[nearest] == pytest.approx(stored["time_s"], abs=1e-4)
    np.testing.assert_allclose(points_m[nearest], stored["people"][0]["joints_m"], atol=1e-4)


def read_c3d(path):
    reader = c3d.Reader(io.BytesIO(path.read_bytes()))
    points = np.array([points.copy() for _, points, _ in reader.read_frames()])
    return reader, np.where(points[..., 3:4] < 0, np.nan, points[..., :3])


@pytest.mark.skipif(not find_spec("opensim"), reason="the opensim package is not installed")
def test_opensim_reads_the_trc_as_the_reconstruction(exported, tmp_path):
    folder, stored = exported
    subprocess.run([sys.executable, "-c", READ_WITH_OPENSIM, folder / "person-1.trc"], cwd=tmp_path, check=True)
    read = np.load(tmp_path / "read.npz")
    assert (read["units"], list(read["names"]), read["frames"]) == ("m", stored["joint_names"], len(read["time_s"]))
    assert np.isfinite(read["points"]).all()
    first_s, last_s = stored["time_s"][[0, -1]]
    even_s = first_s + np.arange(round((last_s - first_s) * read["rate"]) + 1) / read["rate"]
    rows = np.round((read["time_s"] - first_s) * read["rate"]).astype(int)
    assert read["time_s"] == pytest.approx(even_s[rows], abs=1e-5)
    points_m = np.full((len(even_s), len(read["names"]), 3), np.nan)
    points_m[rows] = read["points"].reshape(len(rows), -1, 3)
    assert_agrees(stored, even_s, points_m)


@pytest.mark.skipif(not find_spec("opensim"), reason="the opensim package is not installed")
def test_opensim_is_scaled_to_a_player_who_is_hidden_for_a_while_and_finds_their_knee(changed, root, tmp_path):
    scene = throw(jump=True)
    result, bones_m = scene.as_reconstruction(), scene.bones_m()
    joints_m = result.people[0].joints_m.copy()
    joints_m[:3] = joints_m[10:35] = joints_m[-2:] = np.nan
    markers.write_trc(changed(result, people=[changed(result.people[0], joints_m=joints_m)]), 0, tmp_path / "a.trc")
    subprocess.run([sys.executable, Path(__file__).with_name("opensim_model.py")], cwd=tmp_path, check=True)
    example = root / "examples/opensim/scale_and_ik.py"
    subprocess.run([sys.executable, example, "legs.osim", "a.trc", "70"], cwd=tmp_path, check=True)

    motion = np.genfromtxt((tmp_path / "motion.mot").read_text().partition("endheader\n")[2].splitlines(), names=True)
    in_view = np.isfinite(joints_m[:, 0, 0])
    assert motion["time"] == pytest.approx(scene.time_s[in_view], abs=1e-4)
    ankle, knee, hip = joints_m[in_view, :3].transpose(1, 0, 2)
    cosines = ((knee - hip) * (ankle - knee)).sum(axis=1) / (bones_m["right_knee"] * bones_m["right_ankle"])
    assert np.abs(motion["knee_angle_r"]) == pytest.approx(np.degrees(np.arccos(cosines)), abs=3)


def test_another_reader_reads_the_c3d_as_the_reconstruction(exported):
    folder, stored = exported
    reader, points_m = read_c3d(folder / "person-1.c3d")
    assert [label.strip() for label in reader.point_labels] == stored["joint_names"]
    assert [reader.get(name).string_value.strip() for name in ("POINT:UNITS", "POINT:Y_SCREEN")] == ["m", "+Y"]
    start_s = float(reader.get("GRAVICAP:START_TIME_S").float_value)
    assert_agrees(stored, start_s + np.arange(len(points_m)) / float(reader.point_rate), points_m)
    minutes, seconds = reader.get("EVENT:TIMES").float_array.reshape(-1, 2)[0]
    assert start_s + 60 * minutes + seconds == pytest.approx(stored["flights"][0]["start"]["time_s"], abs=1e-3)


def test_a_dropped_picture_is_filled_halfway_but_a_long_hole_stays_a_gap(thrown, reclocked):
    result = thrown[1]
    kept = np.setdiff1d(np.arange(len(result.frames)), [2, *range(5, 12)])
    samples, truth_m = markers.even_samples(reclocked(result, kept), 0), result.people[0].joints_m
    assert samples.rate_hz == pytest.approx(15)
    assert samples.joints_m[2] == pytest.approx((truth_m[1] + truth_m[3]) / 2, abs=1e-4)
    assert np.flatnonzero(np.isnan(samples.joints_m).any(axis=(1, 2))).tolist() == list(range(5, 12))


def test_a_c3d_keeps_more_frames_than_its_header_can_count(thrown, tmp_path):
    count, result = 66_000, thrown[1]
    person = result.people[0].model_copy(update={"joints_m": np.ones((count, 1, 3)), "seen": np.ones((count, 1), bool)})
    clock = {"frames": np.arange(count), "time_s": np.arange(count) / 120}
    markers.write_c3d(
        result.model_copy(update={**clock, "people": [person], "joint_names": ["pelvis"]}), 0, tmp_path / "a.c3d"
    )
    assert c3d.Reader(io.BytesIO((tmp_path / "a.c3d").read_bytes())).frame_count == count


def test_times_rounded_to_milliseconds_keep_one_sample_a_frame(thrown, changed):
    result = changed(thrown[1], time_s=np.round(np.arange(len(thrown[1].frames)) / 120, 3))
    samples = markers.even_samples(result, 0)
    assert len(samples.time_s) == len(result.frames)
    assert samples.rate_hz == pytest.approx(120, rel=0.005)


def test_joint_names_of_another_detector_become_distinct_plain_markers(thrown, changed):
    result = changed(thrown[1], joint_names=(*thrown[1].joint_names[:16], "a b", "a\tb", "é", "", "x" * 99, "pelvis"))
    assert markers.marker_names(result)[16:] == ["a_b", "a_b_18", "_", "joint", "x" * 28, "pelvis_22"]
