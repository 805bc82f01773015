"""Joint angles and jumps, against the simulator's bodies."""

import csv

import numpy as np
import pytest

from gravicap_app import solve_tracks
from gravicap_app.analysis import angles, jumps
from gravicap_app.data.skeleton import JOINTS, MPII_JOINTS
from gravicap_app.export.csv_files import write_tables
from simulator import REALISTIC, Filming, bounces, keep_ups, kick, observe, passes, serve, throw
from simulator.moves import JUMP_RISE

CORNERS = {"elbow": ("shoulder", "wrist"), "knee": ("hip", "ankle"), "wrist": ("elbow", "hand")}


def true_deg(scene, joint, time_s, person=0):
    """A right joint's angle at any time, by the law of cosines."""
    pose = scene.action.actors[person].joints_m(np.atleast_1d(time_s))
    corner, one, other = (pose[:, JOINTS.index(f"right_{name}")] for name in (joint, *CORNERS[joint]))
    a, b, c = (np.linalg.norm(side, axis=1) for side in (one - corner, other - corner, one - other))
    return np.degrees(np.arccos((a**2 + b**2 - c**2) / (2 * a * b)))


def columns(result, folder):
    write_tables(result, folder)
    rows = list(csv.DictReader((folder / "angles.csv").read_text().splitlines()))
    return {name: np.array([float(row[name] or "nan") for row in rows]) for name in rows[0]}


def with_person(result, **arrays):
    person = result.people[0]
    return result.model_copy(update={"people": (type(person)(**dict(person) | arrays),)})


def test_the_table_holds_the_true_angles_and_angular_velocities(tmp_path):
    scene = throw(jump=True, filming=Filming(fps=120))
    table, time_s, actor = columns(scene.as_reconstruction(), tmp_path), scene.time_s, scene.action.actors[0]
    for joint in CORNERS:
        assert table[f"person1_right_{joint}_deg"] == pytest.approx(true_deg(scene, joint, time_s), abs=1)
    true_deg_s = (true_deg(scene, "elbow", time_s + 1e-4) - true_deg(scene, "elbow", time_s - 1e-4)) / 2e-4
    misses_deg_s = np.abs(table["person1_right_elbow_velocity_deg_s"] - true_deg_s)
    assert np.quantile(misses_deg_s, 0.95) < 10 < np.quantile(np.abs(true_deg_s), 0.95) / 10
    assert table["person1_trunk_deg"] == pytest.approx(np.degrees(actor.lean_rad.at(time_s)[:, 0]), abs=1)
    knee, ankle = (scene.joints_m[0, 0, JOINTS.index(f"left_{name}")] for name in ("knee", "ankle"))
    shin_deg = np.degrees(np.arctan2((knee - ankle)[1], (knee - ankle) @ actor.forward))  # the sole is flat
    assert table["person1_left_ankle_deg"][0] == pytest.approx(shin_deg, abs=1)


def test_cells_are_empty_out_of_view_and_where_a_joint_is_long_hidden(tmp_path):
    result = throw().as_reconstruction()
    joints_m, seen = result.people[0].joints_m.copy(), result.people[0].seen.copy()
    joints_m[:4], seen[:4], seen[10:40, JOINTS.index("left_wrist")] = np.nan, False, False
    table = columns(with_person(result, joints_m=joints_m, seen=seen), tmp_path)
    assert np.flatnonzero(np.isnan(table["person1_right_elbow_deg"])).tolist() == [0, 1, 2, 3]
    assert np.flatnonzero(np.isnan(table["person1_left_elbow_deg"])).tolist() == [0, 1, 2, 3, *range(10, 40)]
    assert np.isnan(table["person1_left_elbow_velocity_deg_s"][10:40]).all()


def test_a_body_with_no_hands_or_feet_has_no_wrist_or_ankle_angle():
    result, count = throw().as_reconstruction(), len(MPII_JOINTS)
    person = result.people[0]
    result = with_person(result, joints_m=person.joints_m[:, :count], seen=person.seen[:, :count])
    (found,) = angles.angles_at_release(result.model_copy(update={"joint_names": MPII_JOINTS}), result.flights)
    assert set(angles.ANGLE_NAMES) - set(found) == {"right_ankle", "left_ankle", "right_wrist", "left_wrist"}


def test_curves_are_each_throwers_own_and_aligned_at_release():
    scene = passes(2, filming=Filming(fps=120))
    for flight, curves in zip(
        scene.flights, angles.curves_around_release(scene.as_reconstruction(), scene.flights), strict=True
    ):
        true = true_deg(scene, "elbow", flight.start.time_s + angles.AROUND_RELEASE_S[25:], flight.start.person)
        assert curves.angles_deg["right_elbow"][25:] == pytest.approx(true, abs=4)
    alone = bounces(1).as_reconstruction()
    assert angles.angles_at_release(alone, alone.flights[:1]) == [{}]


@pytest.mark.parametrize("seed", range(3))
def test_a_measured_jump_shot_holds_the_truth_within_its_intervals(seed):
    scene = throw(jump=True, seed=seed)
    result = solve_tracks(observe(scene, REALISTIC, seed=seed))
    (height,), (found,) = jumps.jump_heights_m(result, result.flights), angles.angles_at_release(result, result.flights)
    assert height.value == pytest.approx(JUMP_RISE * scene.heights_m[0], abs=height.plus_minus)
    assert height.plus_minus < 0.1
    knee = found["right_knee"]
    assert knee.value == pytest.approx(true_deg(scene, "knee", scene.flights[0].start.time_s)[0], abs=knee.plus_minus)
    assert knee.plus_minus < 25


@pytest.mark.parametrize("fps", [15, 30, 240])
def test_a_jump_is_found_once_at_any_frame_rate(fps):
    scene = throw(jump=True, filming=Filming(fps=fps))
    (jump,) = jumps.find_jumps(scene.as_reconstruction(), 0)
    assert jump.take_off_s < scene.flights[0].start.time_s < jump.landing_s
    assert jump.height_m.value == pytest.approx(JUMP_RISE * scene.heights_m[0], abs=0.06)


@pytest.mark.parametrize("make", [throw, kick, serve, keep_ups])
def test_a_player_who_stays_on_the_ground_has_no_jump(make):
    assert jumps.find_jumps(make().as_reconstruction(), 0) == []


def test_a_body_that_drifts_up_and_down_is_not_jumping():
    result = throw().as_reconstruction()
    drift_m = 0.2 * np.exp(-(((result.time_s - result.time_s.mean()) / 0.5) ** 2))
    joints_m = result.people[0].joints_m + drift_m[:, None, None] * [0, 1, 0]
    assert jumps.find_jumps(with_person(result, joints_m=joints_m), 0) == []


def test_a_users_own_angles_csv_beside_an_older_result_is_kept(tmp_path):
    solve_tracks(observe(bounces(1)), tmp_path, outputs=[])
    (tmp_path / "angles.csv").write_text("my,angles\n")
    solve_tracks(tmp_path, tmp_path, outputs=["csv"])
    assert (tmp_path / "angles.original.csv").read_text() == "my,angles\n"
