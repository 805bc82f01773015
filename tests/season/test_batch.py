"""A batch that names its players, dates their clips, and gives a class its rulers."""

import csv

import numpy as np
import pytest

from gravicap_app import InputError, load_result, process_clip, solve_tracks
from gravicap_app.batch import WorkerOptions, run_batch
from gravicap_app.batch.job import Outcome
from gravicap_app.batch.sheet import read_sheet
from gravicap_app.batch.state import BatchState
from gravicap_app.data.labels import Labels, read_labels, write_labels
from gravicap_app.runtime.progress import reporting
from simulator import TYPICAL, Filming, bounces, kick, observe, throw

ONE_WORKER = WorkerOptions(1, None, 300)


def table(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def dates(tmp_path, *cells):
    clips = [tmp_path / f"{place}.mp4" for place in range(len(cells))]
    (tmp_path / "clips.csv").write_text("clip;Date\n" + "".join(f"{at};{cell}\n" for at, cell in enumerate(cells)))
    return [each.get("date") for each in read_sheet(tmp_path / "clips.csv", clips).values()]


@pytest.mark.parametrize(
    "cell",
    ["2026-05-03", "2026/5/3", "3 May 2026", "May 3rd, 2026", "Sun 3 MAY 2026", "03-May-26", "3.5.2026", "46145"],
)
def test_a_date_is_read_as_people_write_it(tmp_path, cell):
    assert dates(tmp_path, cell, "") == ["2026-05-03", None]


def test_the_other_dates_of_a_column_say_whether_the_day_comes_first(tmp_path):
    assert dates(tmp_path, "3/5/2026", "25/4/2026 17:30") == ["2026-05-03", "2026-04-25T17:30:00"]
    assert dates(tmp_path, "3/5/26", "4/25/26", "5/5/26") == ["2026-03-05", "2026-04-25", "2026-05-05"]


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("3/5/2026", r"row 2.*is 3/5/2026 3 May 2026, or 5 March 2026\?"),
        ("3 May", "a day, a month and a year"),
        ("31/31/2026", "a day, a month and a year"),
        ("week 3", "a day, a month and a year"),
    ],
)
def test_a_date_that_could_be_two_gets_a_question(tmp_path, cell, words):
    with pytest.raises(InputError, match=words):
        dates(tmp_path, cell)


@pytest.mark.parametrize("cell", ["12:310,80,310,420,1.5", "12: 310, 80, 310, 420, 150 cm", "12 310 80 310 420 1,5m"])
def test_a_ruler_is_read_with_any_marks_and_unit(tmp_path, cell):
    (tmp_path / "clips.csv").write_text(f'clip,ruler\na,"{cell}"\n')
    (given,) = read_sheet(tmp_path / "clips.csv", [tmp_path / "a.mp4"]).values()
    assert given == {"ruler": "12:310,80,310,420,1.5"}


@pytest.fixture
def tracked(tmp_path, ffmpeg):
    """Gives a batch these scenes as clips that it has already tracked, and returns a function that runs it."""

    def prepare(scenes):
        state, clips = BatchState(tmp_path / "out"), []
        for name, scene in scenes.items():
            clips.append(tmp_path / f"{name}.mp4")
            source = f"color=size=1280x720:rate={1 / np.diff(scene.time_s)[0]:.0f}"
            encoding = ["-frames:v", len(scene.time_s), "-preset", "ultrafast", "-metadata", f"title={name}"]
            ffmpeg("-f", "lavfi", "-i", source, *encoding, clips[-1])
        for job, scene in zip(state.plan({clip: {} for clip in clips}, []), scenes.values(), strict=True):
            tracks = observe(scene, TYPICAL).model_copy(update={"source": job.clip.name, "rims": np.empty((0, 6))})
            solve_tracks(tracks, job.folder, outputs=[])
            state.record(job, Outcome(status="measured"))

        def run(sheet, **given):
            (tmp_path / "clips.csv").write_text(sheet)
            told = []
            with reporting(on_message=told.append):
                run_batch(list(map(str, clips)), tmp_path / "out", given, tmp_path / "clips.csv", ["csv"], ONE_WORKER)
            return told

        return run

    return prepare


def test_a_named_players_clips_share_one_body_and_one_that_disagrees_is_named(tracked, tmp_path):
    lobs = {name: throw(height_m=1.6, seed=seed) for seed, name in enumerate(("a", "b"))}
    odd = throw(height_m=1.6, filming=Filming(speed=0.88))
    run, out = tracked(lobs | {"odd": odd, "kick": kick(height_m=1.6, filming=Filming(fps=60))}), tmp_path / "out"
    assert load_result(out / "kick").people[0].height_assumed
    sheet = "clip,player,date\na,Zoë,3 May 2026\nb,zoë,10 May 2026\nodd,Zoë,10 May 2026\nkick,Zoë,17 May 2026\n"
    run(sheet)
    first, *others = (load_result(out / name).people[0] for name in ("a", "b", "kick"))
    assert first.height_m == pytest.approx(1.6, rel=0.03)
    for other in others:
        assert (other.pooled, other.height_m) == (True, pytest.approx(first.height_m, abs=0.008))
        assert other.bones_m["right_knee"].value == pytest.approx(first.bones_m["right_knee"].value, abs=0.004)
    summary = {row["folder"]: row for row in table(out / "summary.csv")}
    assert [name for name, row in summary.items() if "body-disagrees" in row["warnings"]] == ["odd"]
    assert (summary["kick"]["recorded_at"], (out / "kick/throws.csv").exists()) == ("2026-05-17", True)
    assert "left out of the pool" in (out / "player-Zoë.html").read_text(encoding="utf-8")
    assert run(sheet) == ["4 of 4 clips are up to date."]

    run("clip,player\na,Ana\n")
    assert not any(load_result(out / name).people[0].pooled for name in ("a", "b", "kick"))
    assert [path.name for path in out.glob("player-*")] == ["player-Ana.html"]


def test_a_class_gets_its_values_of_g(tracked, tmp_path):
    scenes = {name: bounces(1, drift_m_s=1.5, seed=seed) for seed, name in enumerate("ab")}
    sheet = "clip;ruler\n"
    for name, scene in scenes.items():
        ends_m = scene.flights[0].position_m[[0, -1]]
        ends_px = ",".join(map(str, scene.camera.project(0, ends_m).ravel().round(1)))
        sheet += f"{name};0:{ends_px},{np.linalg.norm(ends_m[1] - ends_m[0]):.4f}\n"
    tracked(scenes)(sheet, gravity="measure")
    for row in table(tmp_path / "out/summary.csv"):
        assert float(row["gravity_m_s2"]) == pytest.approx(9.81, abs=0.4)
        assert float(row["parabola_gravity_m_s2"]) == pytest.approx(9.5, abs=0.4)  # the air holds a basketball up
        assert f"{float(row['gravity_m_s2']):.1f} ± " in (tmp_path / "out/index.html").read_text(encoding="utf-8")


def test_names_stay_with_their_clip_and_go_with_it(bouncing, tmp_path):
    solve_tracks(observe(throw()), tmp_path, outputs=[])
    write_labels(tmp_path, Labels(names={1: "Ana"}))
    solve_tracks(tmp_path, tmp_path, outputs=[], height=1.75)
    assert read_labels(tmp_path).players == ["Ana"]
    process_clip(bouncing[0], tmp_path, outputs=[])
    assert read_labels(tmp_path).players == []
