"""A batch's players, its table of throws, and the clips whose figures it withholds."""

import csv
import re

import pytest

from gravicap_app import InputError, solve_tracks
from gravicap_app.batch import WorkerOptions, run_batch
from gravicap_app.batch.state import BatchState
from gravicap_app.data.labels import Labels
from gravicap_app.data.reconstruction import Estimate, Hoop, Shot
from gravicap_app.export.batch_summary import write_batch_summary
from gravicap_app.export.clip_row import ClipRow
from gravicap_app.export.folder import BATCH_FOLDER
from gravicap_app.export.players import find_players
from gravicap_app.runtime.progress import reporting
from gravicap_app.video.tags import recorded_at
from simulator import TYPICAL, Filming, observe, passes, throw


def table(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def page_text(out):
    page = (out / "index.html").read_text(encoding="utf-8")
    return re.sub(r"<[^>]+>", "", page[page.index("<main>") : page.index("</main>")])


def row(folder, result, player="", date=""):
    return ClipRow.of(f"{folder.name}.mp4", folder, "measured", "", "", result, Labels(sheet_player=player, date=date))


def test_another_name_for_a_player_measures_nothing_again(bouncing, ffmpeg, tmp_path):
    clip, sheet, out = tmp_path / "a.mp4", tmp_path / "clips.csv", tmp_path / "out"
    ffmpeg("-i", bouncing[0], "-c", "copy", "-metadata", "creation_time=2024-05-03T10:00:00Z", clip)
    for name in ("Ana", "=1+1"):
        sheet.write_text(f"clip,player\na,{name}\n")
        told = []
        with reporting(on_message=told.append):
            run_batch([str(clip)], out, {}, sheet, ["csv"], WorkerOptions(1, None, 300))
    assert told == ["1 of 1 clip are up to date."]
    for name in ("summary.csv", "throws.csv"):
        assert [(each["player"], each["recorded_at"]) for each in table(out / name)] == [
            ("'=1+1", "2024-05-03T10:00:00+00:00")
        ]
    assert "3 May 2024" in page_text(out)


def test_the_local_date_is_preferred_and_an_unset_clock_is_no_date():
    tags = {
        "creation_time": "2024-05-04T03:00:00.000000Z",
        "com.apple.quicktime.creationdate": "2024-05-03T20:00:00-0700",
    }
    assert recorded_at(tags).isoformat() == "2024-05-03T20:00:00-07:00"
    assert [recorded_at({"creation_time": text}) for text in ("1970-01-01T00:00:00Z", "soon")] == [None, None]


def test_a_players_throws_go_by_day_and_a_clip_with_no_date_comes_last(tmp_path):
    result = throw().as_reconstruction()
    labels = [
        ("", ""), ("Ben", ""), ("Ana", "2024-05-03T11:00:00+00:00"), ("Ben", "2024-06-01"),
        ("ANA", "2024-05-03T10:00:00+02:00"), ("Ana", "2023-12-31"),
    ]  # fmt: skip
    players = find_players([row(tmp_path / f"c{at}", result, *each) for at, each in enumerate(labels, 1)])
    days = {each.name: [(day.label, [n for n, _ in day.clips]) for day in each.sessions["shot"]] for each in players}
    assert list(days.items()) == [
        ("Ana", [("31 Dec 2023", [6]), ("3 May 2024", [5, 3])]),
        ("Ben", [("1 Jun 2024", [4]), ("c2", [2])]),
        ("", [("c1", [1])]),
    ]


def test_the_page_is_in_the_users_units_and_the_throws_stay_metric(tmp_path):
    shot, rally = throw(speed_m_s=6.7056), passes(3)  # 15 mph
    rows = [row(tmp_path / "a", shot.as_reconstruction()), row(tmp_path / "b", rally.as_reconstruction(), player="Ben")]
    write_batch_summary(tmp_path, rows, "imperial")
    assert re.search(r"15\.0+ ± \S+ mph", page_text(tmp_path))
    assert "m/s" not in page_text(tmp_path)
    assert "Height 5 ft 9 in" in page_text(tmp_path)
    throws = table(tmp_path / "throws.csv")
    true_m_s = [flight.figures.release_speed_m_s.value for flight in (shot.flights[0], *rally.flights)]
    assert [float(each["release_speed_m_s"]) for each in throws] == pytest.approx(true_m_s, abs=1e-3)
    assert [each["folder"] for each in throws] == ["a", "b", "b", "b"]
    assert [each["player"] for each in throws[1:]] in (["Ben", "", "Ben"], ["", "Ben", ""])


def test_a_clip_at_the_wrong_speed_shows_no_figure_and_says_why(tmp_path):
    tracks = observe(throw(), TYPICAL)
    write_batch_summary(tmp_path, [row(tmp_path / "fast", solve_tracks(tracks, speed=0.5), player="Ana")])
    (cells,) = table(tmp_path / "summary.csv")
    assert "playback-speed" in cells["warnings"]
    assert cells["message"].startswith("No figures, because")
    assert {cell for name, cell in cells.items() if name.endswith(("_m", "_s", "_deg", "_percent"))} == {""}
    assert "0 of 1 clip measured" in page_text(tmp_path)
    assert "m/s" not in page_text(tmp_path)


def test_an_assumed_height_is_not_shown_as_measured(tmp_path):
    result = throw(height_m=1.7, filming=Filming(fps=15)).as_reconstruction()
    assumed = result.model_copy(update={"people": (result.people[0].model_copy(update={"height_assumed": True}),)})
    write_batch_summary(tmp_path, [row(tmp_path / "a", result), row(tmp_path / "b", assumed)])
    assert [each["height_m"] for each in table(tmp_path / "summary.csv")] == ["1.7", ""]
    assert page_text(tmp_path).count("about 1.7 m (assumed)") == 1


def test_a_users_own_throws_csv_in_an_older_batch_is_never_replaced(tmp_path):
    (tmp_path / BATCH_FOLDER).mkdir()
    (tmp_path / "throws.csv").write_text("player,made\nAna,7\n")
    with pytest.raises(InputError, match="not from a batch"):
        BatchState(tmp_path)


def test_a_clips_makes_and_mean_entry_angle_are_in_the_summary_and_on_the_page(tmp_path):
    plain = passes(4).as_reconstruction()
    shots = [
        Shot(made=made, entry_angle_deg=deg and Estimate(value=deg, plus_minus=2), depth_m=None, left_right_m=None)
        for made, deg in ((True, 44), (False, 41), (True, 50), (None, None))
    ]
    flights = [flight.model_copy(update={"shot": shot}) for flight, shot in zip(plain.flights, shots, strict=True)]
    hoop = Hoop(centre_m=(4, 3.05, 0), height_m=None)
    shooting = plain.model_copy(update={"flights": tuple(flights), "hoops": (hoop,)})
    write_batch_summary(tmp_path, [row(tmp_path / "a", shooting), row(tmp_path / "b", plain)])
    with_shots, without = (list(each.values())[-9:-4] for each in table(tmp_path / "summary.csv"))
    assert (list(map(float, with_shots)), without) == ([4, 2, 1, 45, 2], [""] * 5)
    assert re.search(r"2 of 3 made, and 1 unknown.*45\.0 ± 2\.0°", page_text(tmp_path), re.DOTALL)
