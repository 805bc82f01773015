"""The CSV files."""

import csv

import numpy as np
import pytest

from gravicap_app.export import csv_files, tables
from simulator import juggle


def read(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def numbers(rows, *columns):
    return np.array([[float(row[column] or "nan") for column in columns] for row in rows])


def test_joints_have_one_row_a_frame_with_empty_cells_for_gaps(exported):
    folder, stored = exported
    rows = read(folder / "joints.csv")
    assert numbers(rows, "frame", "time_s").T.tolist() == [stored["frames"], stored["time_s"].tolist()]
    for number, person in enumerate(stored["people"], 1):
        columns = [f"person{number}_{joint}_{axis}_m" for joint in stored["joint_names"] for axis in "xyz"]
        np.testing.assert_array_equal(numbers(rows, *columns), person["joints_m"].reshape(len(rows), -1))
    assert "nan" not in (folder / "joints.csv").read_text()


def test_the_ball_has_one_row_a_frame_filled_in_flight(exported):
    folder, stored = exported
    rows = read(folder / "ball.csv")
    assert [int(row["frame"]) for row in rows] == stored["frames"]
    for number, flight in enumerate(stored["flights"], 1):
        flying = [row for row in rows if row["flight"] == str(number)]
        assert [int(row["frame"]) for row in flying] == flight["frames"]
        assert numbers(flying, "x_m", "y_m", "z_m").tolist() == flight["position_m"]
    assert rows[0]["x_m"] == ""


def test_a_juggler_has_a_row_for_each_ball_in_the_air(tmp_path):
    result = juggle(4).as_reconstruction()
    csv_files.write_tables(result, tmp_path)
    listed = [(int(row["frame"]), int(row["flight"])) for row in read(tmp_path / "ball.csv") if row["flight"]]
    assert listed == sorted((frame, k) for k, flight in enumerate(result.flights, 1) for frame in flight.frames)
    assert len({frame for frame, _ in listed}) < len(listed)


def test_a_flight_has_the_figures_that_it_was_thrown_with(thrown, tmp_path):
    csv_files.write_tables(thrown[1], tmp_path)
    (row,) = read(tmp_path / "flights.csv")
    assert numbers([row], "release_speed_m_s", "release_angle_deg")[0] == pytest.approx([6.5, 50])
    assert (row["start_kind"], row["start_person"], row["end_person"]) == ("hand", "1", "")
    assert float(row["apex_height_m"]) > float(row["release_height_m"]) > 1.5


def test_heights_are_empty_where_no_floor_was_seen(thrown, changed):
    (row,) = tables.flight_rows(changed(thrown[1], floor_seen=False))
    assert [value for name, value in row.items() if "height" in name] == [None] * 4
    assert row["rise_m"] > 1


@pytest.mark.parametrize(
    ("cell", "safe"),
    [
        ("=1+1.mp4", "'=1+1.mp4"), ("+a", "'+a"), ("-a.mp4", "'-a.mp4"), ("@a", "'@a"), ("\t=1", "' =1"),
        ("a;=1", "a;'=1"), ("a\r\n=1", "a  =1"), ("é, 投.mp4", "é, 投.mp4"), (-1.5, -1.5), (float("nan"), None),
    ],
)  # fmt: skip
def test_text_cannot_become_a_formula(cell, safe):
    assert tables.safe_cell(cell) == safe


def test_a_clip_named_like_a_formula_stays_text(thrown, tmp_path, changed):
    csv_files.write_tables(changed(thrown[1], source='=SUM(1,"2").mp4'), tmp_path)
    assert read(tmp_path / "flights.csv")[0]["clip"] == '\'=SUM(1,"2").mp4'
