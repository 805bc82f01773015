"""Shots at a hoop, against the simulator's truth: the call, the figures in the ring, and the hoop's height."""

import csv

import numpy as np
import pytest

from benchmarks import places
from gravicap_app import InputError, solve_tracks
from gravicap_app.analysis import shots
from gravicap_app.measure import Measurement
from simulator import TYPICAL, Filming, observe, shot

FROM_BEHIND = Filming(heading_deg=70)
AIMS = {
    "swish": ({}, True),
    "in off the rim": ({"depth_m": -0.15}, True),
    "out off the back rim": ({"depth_m": 0.2}, False),
    "out off the front rim": ({"depth_m": -0.3}, False),
    "air ball": ({"depth_m": -0.7}, False),
}
FIVE_AIMS = [(0, 0), (0.2, 0), (-0.15, 0), (-0.3, 0), (0.04, 0.03)]


def shots_of(result):
    return [flight.shot for flight in result.flights if flight.shot]


def holds(found, truth, widest):
    return abs(found.value - truth.value) <= found.plus_minus < widest


@pytest.fixture(scope="module")
def five_shots(tmp_path_factory):
    scene, folder = shot(aims=FIVE_AIMS), tmp_path_factory.mktemp("five")
    return scene, solve_tracks(observe(scene, TYPICAL), folder, outputs=["csv", "report"]), folder


@pytest.mark.parametrize("name", AIMS)
def test_a_shot_is_called_and_its_figures_hold(name):
    aim, made = AIMS[name]
    scene = shot(**aim)
    (truth,), (found,) = shots_of(scene), shots_of(solve_tracks(observe(scene, TYPICAL)))
    assert found.made is truth.made is made
    assert holds(found.entry_angle_deg, truth.entry_angle_deg, widest=6)
    assert found.entry_angle_deg.plus_minus < 3.5
    assert holds(found.depth_m, truth.depth_m, widest=0.2)


def test_a_ball_that_passes_behind_the_ring_is_never_called_made():
    scene = shot(depth_m=-0.1, left_right_m=-0.45)
    (found,) = shots_of(solve_tracks(observe(scene, TYPICAL)))
    assert shots_of(scene)[0].made is False
    assert found.made is not True


def test_a_ball_that_drops_off_the_far_side_of_the_ring_is_not_called_made():
    found, truth = places.trial_shot(31)
    assert truth.shot.made is False
    assert found.shot.made is not True


def test_a_net_that_slows_the_ball_is_not_taken_for_slow_motion():
    found, _ = places.trial_shot(18)
    assert found.shot.made is True


def test_a_shot_whose_shooter_is_not_tracked_is_still_called():
    scene = shot()
    tracks = observe(scene, TYPICAL).model_copy(update={"people": ()})
    result = solve_tracks(tracks, contact=[f"{scene.flights[0].frames[0]}:other"])
    assert [each.made for each in shots_of(result)] == [True]


def test_from_the_side_left_or_right_is_not_claimed_and_from_behind_it_is_measured():
    (side,), (behind,) = (
        shots_of(solve_tracks(observe(shot(left_right_m=0.1, filming=filming), TYPICAL)))
        for filming in (Filming(), FROM_BEHIND)
    )
    assert side.left_right_m is None
    assert abs(behind.left_right_m.value - 0.1) < behind.left_right_m.plus_minus < 0.15


def test_a_regulation_hoop_is_measured_first_and_then_tightens_the_scale():
    tracks = observe(shot(), TYPICAL)
    result, without = solve_tracks(tracks), solve_tracks(tracks, hoop="none")
    measured = result.hoops[0].measured_height_m
    assert abs(measured.value - 3.05) < measured.plus_minus < 0.3
    assert result.scale.relative_sigma < 0.9 * without.scale.relative_sigma
    assert not without.hoops
    assert not shots_of(without)


def test_a_lower_hoop_is_reported_as_lower_and_does_not_stretch_the_player(tmp_path):
    result = solve_tracks(observe(shot(hoop_height_m=2.44, height_m=1.6), TYPICAL), tmp_path, outputs=["report"])
    (hoop,) = result.hoops
    assert abs(hoop.height_m.value - 2.44) < hoop.height_m.plus_minus < 0.3
    assert result.people[0].height_m == pytest.approx(1.6, rel=0.06)
    assert "lower than the rules" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_hoop_height_that_is_wrong_is_named():
    result = solve_tracks(observe(shot(hoop_height_m=2.44), TYPICAL), hoop_height="10ft")
    assert "rulers-disagree" in [warning.code for warning in result.warnings]
    assert result.people[0].height_m == pytest.approx(1.75, rel=0.06)


def test_one_click_places_a_hoop_that_was_not_found():
    scene = shot()
    tracks = observe(scene, TYPICAL).model_copy(update={"rims": np.empty((0, 6))})
    pixel = scene.camera.project(40, np.array(scene.hoops[0].centre_m))
    result = solve_tracks(tracks, hoop=(40, *pixel))
    assert not solve_tracks(tracks).hoops
    assert result.camera.project(40, np.array(result.hoops[0].centre_m)) == pytest.approx(pixel, abs=4)
    assert shots_of(result)[0].made is True


def test_the_users_call_stands_and_one_that_names_no_shot_is_reported():
    scene = shot()
    result = solve_tracks(observe(scene, TYPICAL), made=[f"{scene.flights[0].frames[5]}:no", "1:yes"])
    assert shots_of(result)[0].made is False
    assert "correction-unused" in [warning.code for warning in result.warnings]


@pytest.mark.parametrize("given", [{"made": ["40:maybe"]}, {"hoop": "40:5000,10"}, {"hoop_height": "30 m"}])
def test_bad_words_about_the_hoop_name_their_flag(given):
    with pytest.raises(InputError, match="--" + next(iter(given)).replace("_", "-")):
        solve_tracks(observe(shot()), **given)


def test_a_practice_leads_with_its_makes_and_its_entry_angle(five_shots):
    scene, result, folder = five_shots
    assert [each.made for each in shots_of(result)] == [each.made for each in shots_of(scene)]
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "3 of 5 made; entry 4" in page
    assert "hand → hoop" in page
    assert "Where it met the ring" in page
    assert "Where it was shot from" in page


def test_the_table_of_throws_has_each_call_and_entry(five_shots):
    scene, _, folder = five_shots
    with (folder / "throws.csv").open(encoding="utf-8") as table:
        rows = [row for row in csv.DictReader(table) if row["kind"] == "shot"]
    assert [row["made"] for row in rows] == ["true", "false", "true", "false", "true"]
    for row, truth in zip(rows, shots_of(scene), strict=True):
        assert float(row["entry_angle_deg"]) == pytest.approx(truth.entry_angle_deg.value, abs=2)
        assert float(row["depth_m"]) == pytest.approx(truth.depth_m.value, abs=0.08)


def test_a_shot_is_timed_from_the_catch_before_it(five_shots):
    _, result, _ = five_shots
    first, rebound, second = result.flights[0], result.flights[1], [each for each in result.flights if each.shot][1]
    catch = second.start.model_copy(update={"time_s": second.start.time_s - 0.8})
    caught = result.model_copy(update={"flights": (first, rebound.model_copy(update={"end": catch}), second)})
    assert shots.catch_to_release_s(caught, second).value == pytest.approx(0.8)
    assert shots.catch_to_release_s(caught, first) is None


def test_a_shot_is_timed_from_the_hands_lowest_place(five_shots):
    result = five_shots[1].model_copy(deep=True)
    flight, span = result.flights[0], result.people[0].span
    before_s = flight.start.time_s - result.time_s[span.slots]
    for wrist in ("left_wrist", "right_wrist"):
        span.joints_m[:, result.joint_names.index(wrist), 1] = 1 + 2 * np.abs(before_s - 0.5)
    found = shots.dip_to_release_s(result, flight)
    assert abs(found.value - 0.5) < found.plus_minus < 0.1


def test_a_ring_that_is_found_after_the_fit_gives_the_same_result_as_one_that_was_stored():
    tracks = observe(shot(), TYPICAL)
    later = Measurement(tracks.model_copy(update={"rims": None}))
    assert not later.result.hoops
    later.add_rims(tracks.rims)
    assert len(later.result.hoops) == 1
    assert later.result.model_dump_json() == Measurement(tracks).result.model_dump_json()
