"""Tracks as other tools give them, and a result in a notebook."""

import json

import numpy as np
import pytest

from benchmarks.coco_tracks import as_coco
from gravicap_app import load_result, solve_tracks
from simulator import REALISTIC, TYPICAL, Filming, observe, throw


@pytest.mark.parametrize(("heading_deg", "face"), [(0, True), (40, False), (-40, True)])
def test_cocos_joints_in_2d_give_the_player_with_a_wider_plus_minus(heading_deg, face):
    scene = throw(height_m=1.65, filming=Filming(heading_deg=heading_deg), seed=heading_deg % 7)
    whole = observe(scene, REALISTIC)
    flat, lifted = solve_tracks(as_coco(whole, face=face)), solve_tracks(whole)
    assert [warning.code for warning in flat.warnings] == ["flat-poses"]
    assert abs(flat.people[0].height_m - 1.65) < flat.people[0].height_plus_minus_m
    assert flat.people[0].height_m == pytest.approx(lifted.people[0].height_m, rel=0.04)
    assert lifted.people[0].height_plus_minus_m < flat.people[0].height_plus_minus_m < 0.3
    doubts_deg = [np.nanmean(each.table("angles")["person1_right_elbow_plus_minus_deg"]) for each in (lifted, flat)]
    assert doubts_deg[0] < doubts_deg[1]


def test_a_file_with_only_the_needed_keys_and_zeros_for_missed_joints_is_solved(tmp_path):
    tracks = as_coco(observe(throw(), TYPICAL))
    px, confidence = tracks.people[0].px.copy(), np.ones(tracks.people[0].px.shape[:2])
    px[::3, -1], confidence[::3, -1] = 0, 0
    stored = json.loads(tracks.model_dump_json(include={"format", "version", "image_size", "time_s", "joint_names"}))
    stored["balls"] = [{"px": json.loads(tracks.balls[0].model_dump_json())["px"]}]
    stored["people"] = [{"px": px.tolist(), "confidence": confidence.tolist()}]
    (tmp_path / "mine.json").write_text(json.dumps(stored))
    result = solve_tracks(tmp_path / "mine.json", tmp_path / "out")
    assert result.people[0].height_m == pytest.approx(1.75, rel=0.06)
    assert solve_tracks(tmp_path / "out").people[0].height_m == pytest.approx(result.people[0].height_m, abs=0.005)


def test_a_result_prints_in_a_few_lines_and_gives_its_tables_and_its_geometry(tmp_path):
    result = solve_tracks(observe(throw(bounces=1), TYPICAL), tmp_path, outputs="csv")
    assert str(result) == repr(load_result(tmp_path))
    assert (len(str(result).splitlines()), result.people[0].height.text("m") in str(result)) == (3, True)
    for name in ("throws", "flights", "points", "ball", "joints", "angles"):
        header, *rows = (tmp_path / f"{name}.csv").read_text().splitlines()
        columns = result.table(name)
        assert (list(columns), {len(each) for each in columns.values()}) == (header.split(","), {len(rows)})
    speed_m_s = result.flights[0].figures.release_speed_m_s.value
    assert result.table()["release_speed_m_s"] == pytest.approx([speed_m_s], abs=1e-4)
    with pytest.raises(ValueError, match="choose from throws"):
        result.table("shots")
    highest_m = result.to_open3d().get_max_bound()[1]
    assert highest_m == pytest.approx(result.flights[0].figures.apex_height_m.value, abs=0.15)
