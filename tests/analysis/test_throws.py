"""Throws, their spread and their words, against the simulator's truth."""

import csv

import numpy as np
import pytest

from gravicap_app import InputError, load_result, solve_tracks
from gravicap_app.analysis import figures, words
from gravicap_app.analysis.answer import answer
from gravicap_app.analysis.spread import difference, spread
from gravicap_app.analysis.throws import find_throws
from gravicap_app.analysis.units import Units
from gravicap_app.cli import summary
from gravicap_app.data.reconstruction import Estimate
from gravicap_app.data.record import Notice
from gravicap_app.export.tables import throw_rows
from simulator import (
    TYPICAL,
    Filming,
    bounces,
    juggle,
    kick,
    observe,
    passes,
    serve,
    throw,
    toss_and_catch,
    wall_rebound,
)


@pytest.fixture(scope="module")
def tossed():
    scene = toss_and_catch(4)
    return scene, solve_tracks(observe(scene, TYPICAL))


@pytest.mark.parametrize(
    ("make", "headline", "names"),
    [
        (lambda: throw(bounces=2), "A throw", ["throw 1", "throw 1, bounce 1", "throw 1, bounce 2"]),
        (lambda: wall_rebound(speed_m_s=8, angle_deg=50), "A shot", ["shot 1", "shot 1, bounce 1"]),
        (serve, "A serve", ["serve 1, toss", "serve 1"]),
        (kick, "A kick", ["kick 1"]),
        (lambda: passes(3), "3 throws by two players", ["throw 1", "throw 2", "throw 3"]),
    ],
)
def test_a_result_with_no_stored_roles_is_read_as_a_coach_would(make, headline, names):
    result = make().as_reconstruction()
    throws = find_throws(result)
    assert (words.headline(throws), words.flight_names(result, throws)) == (headline, names)


def test_a_ball_alone_is_one_throw_with_no_release():
    result = bounces(3).as_reconstruction()
    (only,) = find_throws(result)
    assert only.places == [0, 1, 2]
    assert not [tile for tile in answer(result, [only]).cards[0].tiles if "Release" in tile.label]


def test_a_jugglers_throws_are_all_one_players():
    result = juggle(6).as_reconstruction()
    assert words.headline(find_throws(result)) == "5 throws by one player"


@pytest.mark.parametrize("stored", [True, False])
def test_the_arrival_is_the_true_velocity_at_the_flights_end(stored):
    scene = throw(bounces=1)
    arc, result = scene.action.flights[0].arc, solve_tracks(observe(scene, TYPICAL))
    x, y, z = arc.at(np.array([arc.end_s]))[1][0]
    flight = result.flights[0]
    if not stored:
        older = flight.figures.model_copy(update={"arrival_speed_m_s": None, "arrival_angle_deg": None})
        flight = flight.model_copy(update={"figures": older})
    speed, angle = figures.arrival(result, flight)
    assert abs(speed.value - np.linalg.norm([x, y, z])) < speed.plus_minus < 1
    assert abs(angle.value - np.degrees(np.arctan2(-y, np.hypot(x, z)))) < angle.plus_minus < 5


def test_the_mean_and_the_spread_are_those_of_the_true_throws(tossed):
    scene, result = tossed
    true_m = [flight.figures.apex_height_m.value for flight in scene.flights]
    found = spread(result, find_throws(result), figures.APEX)
    assert abs(found.mean.value - np.mean(true_m)) < found.mean.plus_minus < 0.2
    assert found.deviation == pytest.approx(np.std(true_m, ddof=1), abs=0.01)
    assert found.really_differ


def test_the_gap_between_two_throws_is_surer_than_either_and_holds_the_truth(tossed):
    scene, result = tossed
    throws = find_throws(result)
    for first, second in ((0, 1), (1, 2), (0, 3)):
        gap = difference(result, throws[first], throws[second], figures.APEX)
        true_m = scene.flights[first].figures.apex_height_m.value - scene.flights[second].figures.apex_height_m.value
        assert abs(gap.value - true_m) < gap.plus_minus < 0.7 * throws[first].flight.figures.apex_height_m.plus_minus


def test_throws_that_differ_by_less_than_their_noise_do_not_really_differ(tossed):
    result = tossed[1]
    first = result.flights[0]
    apex, own_m = first.figures.apex_height_m, first.own_plus_minus["apex_height_m"]

    def differ(step_m):
        apexes = (Estimate(value=apex.value + step_m * at, plus_minus=apex.plus_minus) for at in range(2))
        flights = [
            first.model_copy(update={"figures": first.figures.model_copy(update={"apex_height_m": each})})
            for each in apexes
        ]
        pair = result.model_copy(update={"flights": flights, "main_flight": 0})
        return spread(pair, find_throws(pair), figures.APEX).really_differ

    assert [differ(1.3 * own_m), differ(1.5 * own_m)] == [False, True]  # the gap's own ± is √2 times each one's


def test_an_angle_that_says_nothing_is_not_shown(tossed):
    flight = tossed[1].flights[0]
    vague = flight.figures.model_copy(update={"release_angle_deg": Estimate(value=1, plus_minus=155)})
    assert figures.figure(tossed[1], flight.model_copy(update={"figures": vague}), figures.ANGLE) is None


def test_at_a_wrong_speed_the_warning_is_first_and_no_figure_follows(tmp_path, capsys):
    result = solve_tracks(observe(throw(filming=Filming(speed=2, fps=60)), TYPICAL))
    summary.show(result, tmp_path)
    said = capsys.readouterr().out
    assert said.startswith("No figures yet")
    assert "±" not in said
    assert throw_rows(result)[0]["release_speed_m_s"] is None


def test_a_missed_main_flight_is_said_before_the_figures(tossed, tmp_path, capsys):
    missed = (Notice(code="no-floor", message="Later."), Notice(code="main-flight-missed", message="Sooner."))
    summary.show(tossed[1].model_copy(update={"warnings": missed}), tmp_path)
    said = capsys.readouterr().out
    assert said.index("Sooner.") < said.index("4 throws by one player") < said.index("spread") < said.index("Later.")


def test_a_side_is_named_only_where_the_user_gave_it():
    scene = throw(one_handed=True)
    tracks, release = observe(scene), scene.flights[0].frames[0]
    for contact, expected in (([], "hand"), ([f"{release}:right-hand"], "right hand")):
        result = solve_tracks(tracks, contact=contact)
        assert words.contact_words(result, result.flights[0].start) == expected


def test_imperial_units_are_feet_inches_and_miles_an_hour():
    units, person = Units("imperial"), throw(height_m=1.8288).as_reconstruction().people[0]
    assert units.text(Estimate(value=44.704, plus_minus=4.4704), "m/s") == "100 ± 10 mph"
    assert units.text(Estimate(value=3.048, plus_minus=0.1524), "m") == "10.0 ± 0.5 ft"
    assert units.short_length(Estimate(value=0.508, plus_minus=0.0762)) == "20 ± 3 in"
    assert units.height(person) == "6 ft 0 in ± 1 in"
    assert units.height(person.model_copy(update={"height_assumed": True})) == "about 6 ft 0 in (assumed)"
    assert units.sentence("He is 1.83 m tall, at 2 m/s.") == "He is 1.83 m (6 ft 0 in) tall, at 2 m/s."
    with pytest.raises(InputError, match="--units"):
        solve_tracks(observe(throw()), units="cubits")


def test_exporting_in_other_units_changes_the_report_and_keeps_the_metric_files(gravicap, tmp_path):
    solve_tracks(observe(throw()), tmp_path, outputs=["report", "csv"])
    kept = {name: (tmp_path / name).read_text() for name in ("throws.csv", "episodes.json")}
    assert gravicap("export", tmp_path, "--units", "imperial", "--outputs", "report").returncode == 0
    assert "14.5" in (tmp_path / "report.html").read_text().partition("<h1>")[2].partition("mph")[0]
    assert load_result(tmp_path).options.units == "imperial"
    assert {name: (tmp_path / name).read_text() for name in kept} == kept
    (row,) = csv.DictReader(kept["throws.csv"].splitlines())
    assert (row["throw"], row["flight"], row["person"]) == ("1", "1", "1")
    assert float(row["release_speed_m_s"]) == pytest.approx(6.5, rel=0.01)
