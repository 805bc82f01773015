"""Uploads, corrections and downloads, through the real command."""

import json
import resource
import shutil
import signal

import psutil
import pytest

from gravicap_app import export, load_result, load_tracks


@pytest.fixture
def stored(root, tmp_path):
    """A result that the first release wrote, in the app's folder. It holds a height of 1.75 m and two corrections."""
    return shutil.copytree(root / "tests/formats/v1/batch/throw", tmp_path / "results/throw")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_an_upload_becomes_an_ordinary_result_whose_downloads_follow_its_corrections(app, bouncing, soon):
    cancelled = app.upload("bounce.mp4", bouncing[0].read_bytes())
    assert app.http.post(f"api/clips/{cancelled}/cancel").json()["state"] == "cancelled"
    clip = app.http.post(f"api/clips/{cancelled}/retry").json()["id"]
    folder, files = app.folder / "bounce", f"api/clips/{clip}/files"
    first = app.settled(clip)
    assert (first["name"], first["state"], first["can_undo"]) == ("bounce.mp4", "answered", False)
    flights = load_result(folder).flights
    assert len(flights) == len(bouncing[1].flights)

    corrected = app.correct(clip, drop_flight=[int(flights[-1].frames[3])]).json()
    assert corrected["revision"] != first["revision"]
    offered = app.http.get(f"api/clips/{clip}").json()["files"]
    assert len(app.http.get(f"{files}/flights.csv").text.splitlines()) == 1 + len(flights) - 1
    soon(lambda: not app.row(clip)["stage"])
    assert app.row(clip)["revision"] == corrected["revision"]
    assert offered == sorted({"throws.zip", *(name for name in contents(folder) if not name.startswith("."))})
    part = app.http.get(f"{files}/overlay.mp4", headers={"Range": "bytes=4-7"})
    assert (part.status_code, part.content) == (206, b"ftyp")
    assert part.headers["Content-Disposition"] == 'attachment; filename="bounce-overlay.mp4"'

    assert app.http.post(f"api/clips/{clip}/undo").json()["revision"] == first["revision"]
    click = [int(flights[0].frames[5]), *flights[0].seen_px[5].tolist()]
    assert app.correct(clip, ball_at=[click]).json()["state"] == "answered"
    assert load_tracks(folder).followed[0].balls
    assert app.http.post(f"api/clips/{clip}/undo").json()["can_undo"] is False
    assert export.load_kept_clip(folder) is not None

    children = psutil.Process(app.process.pid).children(recursive=True)
    app.process.send_signal(signal.SIGINT)
    assert app.process.wait() == 130
    assert children
    soon(lambda: not any(child.is_running() and child.status() != psutil.STATUS_ZOMBIE for child in children))


def test_corrections_are_undone_and_redone_and_a_rejected_one_changes_nothing(stored, start_app):
    app = start_app(stored)
    (row,) = app.rows()
    clip, frame = row["id"], int(load_result(stored).flights[0].frames[5])
    before = contents(stored)
    for options, words in (({"height": "tall"}, "expected a height"), ({"drop_flight": [9999]}, "no frame 9999")):
        rejected = app.correct(clip, **options)
        assert (rejected.status_code, words in rejected.json()["message"]) == (400, True)
    for body in ("{", "[]", '{"options": 1}', '{"options": {"people": {"a": []}, "ruler": [[]], "speed": NaN}}'):
        assert app.http.post(f"api/clips/{clip}/corrections", content=body).status_code == 400
    assert app.row(clip) == row | {"message": rejected.json()["message"]}
    assert contents(stored) == before

    assert app.correct(clip, height="6ft").json()["message"] == ""
    assert load_result(stored).options.height_m == pytest.approx(1.8288)
    refused = app.correct(clip, drop_flight=[frame]).json()
    assert (refused["state"], refused["has_result"]) == ("refused", True)
    assert refused["message"] == json.loads((stored / "episodes.json").read_text())["refusal"]

    def step(name):
        row, options = app.http.post(f"api/clips/{clip}/{name}").json(), load_tracks(stored).options
        return row["state"], options.height_m, row["can_redo"]

    assert app.http.post(f"api/clips/{clip}/redo").json() == {"message": "There is nothing to redo."}
    assert step("undo") == ("answered", 1.8288, True)
    assert step("undo") == ("answered", 1.75, True)
    assert step("redo") == ("answered", 1.8288, True)
    assert app.correct(clip, height=1.7).json()["can_redo"] is False


def test_a_killed_server_loses_nothing_and_the_next_says_what_was_interrupted(stored, start_app, bouncing, soon):
    app = start_app()
    clip = app.rows()[0]["id"]
    revision = app.correct(clip, height=1.9).json()["revision"]
    with app.begin_upload("half.mp4", 10**6):
        soon(lambda: list(app.folder.glob("half/*/*.part")))
        queued = app.upload("whole.mp4", bouncing[0].read_bytes())
        app.process.kill()
        app.process.wait()

    app = start_app()
    half, throw, whole = app.rows()
    assert (half["state"], "upload stopped" in half["message"]) == ("failed", True)
    assert not list(app.folder.glob("half/*/*.part"))
    assert "Drop it" in app.http.post(f"api/clips/{half['id']}/retry").json()["message"]
    assert (whole["id"], whole["state"] in ("queued", "working")) == (queued, True)
    assert (throw["id"], throw["state"], throw["revision"]) == (clip, "answered", revision)
    assert app.http.get(f"api/clips/{clip}/files/joints.csv").status_code == 200
    for left in (["drop-flight"], []):
        assert app.http.post(f"api/clips/{clip}/undo").json()["can_undo"] == bool(left)
        assert [each.action for each in load_result(stored).options.corrections] == left


def test_bad_uploads_say_what_happened_and_leave_earlier_results_whole(stored, start_app, soon):
    before = contents(stored)
    app = start_app(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6)))
    names = ("throw.mp4", "throw.mp4", "../<b>é</b>\n.mov", "x" * 255, "index.html.mp4")
    clips = [app.upload(name, b"no video") for name in names]
    assert len(set(clips)) == len(names)
    for name, row in zip(names, map(app.settled, clips), strict=True):
        assert (row["name"], row["state"], "is not a video" in row["message"]) == (name, "failed", True)
    assert [path.name for path in app.folder.parent.iterdir()] == ["results"]
    assert not (app.folder / "index.html").exists()

    full = app.http.put("api/clips?name=full.mp4", content=bytes(10**6 + 1))
    assert (full.status_code, "Free some space" in full.json()["message"]) == (507, True)
    with app.begin_upload("dropped.mp4", 1000):
        dropped = soon(lambda: next((row for row in app.rows() if row["stage"] == "Uploading"), None))
    soon(lambda: not (app.folder / dropped["folder"]).exists())
    assert not (app.folder / "full").exists()
    assert app.correct(clips[0], height=1.8).status_code == 409
    assert contents(stored) == before


def test_the_results_of_commands_are_listed_and_a_damaged_one_is_named(root, start_app, tmp_path):
    folder = shutil.copytree(root / "tests/formats/v1", tmp_path / "results")
    (folder / "corrected/tracks.json").write_text('{"format"')
    app = start_app()
    itself, batched, damaged = app.rows()
    assert (itself["state"], batched["state"], damaged["state"]) == ("answered", "answered", "failed")
    assert "cut short" in damaged["message"]
    assert app.http.get(f"api/clips/{itself['id']}/frames/20.jpg").status_code == 404


def test_the_button_of_a_stretched_picture_measures_it_again_in_its_true_shape(app, bouncing, ffmpeg, tmp_path):
    (path, scene), squeezed = bouncing, tmp_path / "squeezed.mp4"
    ffmpeg("-i", path, "-vf", "scale=576:432,setsar=1", "-crf", 12, "-preset", "ultrafast", squeezed)
    clip = app.settled(app.upload("squeezed.mp4", squeezed.read_bytes()))["id"]
    (button,) = app.http.get(f"api/clips/{clip}").json()["remedies"]["stretched-picture"]
    assert app.correct(clip, **button["options"]).json()["state"] == "answered"
    found, true = (each.flights[-1].figures.release_angle_deg for each in (load_result(app.folder / "squeezed"), scene))
    assert (button["options"], found.value) == ({"aspect": "16:9"}, pytest.approx(true.value, abs=1.5))
