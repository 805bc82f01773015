"""The real command with the real models, on the example clip."""

import json
import os
import pty
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from gravicap_app import load_result, video
from simulator import Filming, carry, write_video

FILES = {
    "reconstruction.json", "episodes.json", "tracks.json", "overlay.mp4", "scene.ply", "scene.glb", "report.html",
    "joints.csv", "ball.csv", "throws.csv", "flights.csv", "person-1.trc", "person-1.c3d",
    "angles.csv", "strobe.jpg", ".gravicap-clip.mp4", "points.csv", "throws",
}  # fmt: skip


@pytest.fixture(scope="module")
def example(gravicap, root, tmp_path_factory):
    out = tmp_path_factory.mktemp("example") / "result"
    return out, gravicap("process", root / "examples/throw.mp4", "--out", out)


def test_the_example_gives_its_true_figures_within_their_intervals(example, root):
    out, done = example
    assert done.returncode == 0
    assert {path.name for path in out.iterdir()} == FILES
    truth, result = json.loads((root / "examples/throw.truth.json").read_text()), load_result(out)
    assert not result.warnings
    assert result.people[0].height_m == pytest.approx(truth["height_m"], rel=0.035)
    assert [(each.start.kind, each.end.kind) for each in result.flights] == [("hand", "floor"), ("floor", "unseen")]
    for name, figure in result.flights[0].figures:
        assert abs(figure.value - truth["flights"][0][name]) <= figure.plus_minus < 0.15 * figure.value, name
    assert result.scale.relative_sigma < 0.04

    assert f"Person 1: {result.people[0].height.text('m')} tall" in done.stdout
    assert result.flights[0].figures.release_speed_m_s.text("m/s") in done.stdout
    assert all(line.endswith("...") and line.isprintable() for line in done.stderr.splitlines())
    assert len(video.probe(out / "overlay.mp4").packet_times_s) == len(result.frames)
    for path in filter(Path.is_file, out.rglob("*")):
        assert os.fsencode(root) not in path.read_bytes()
        assert os.fsencode(out.parent) not in path.read_bytes()


def test_solving_the_stored_tracks_gives_the_very_same_result(example, gravicap, tmp_path):
    out, _ = example
    assert gravicap("solve", out / "tracks.json", "--out", tmp_path, "--outputs", "none").returncode == 0
    assert (tmp_path / "reconstruction.json").read_bytes() == (out / "reconstruction.json").read_bytes()


def test_a_second_run_gives_the_same_numbers_and_opens_no_connection(example, root, program, tmp_path):
    """Every process of the run is traced, native code and ffmpeg too."""
    if not shutil.which("strace"):
        pytest.skip("needs strace")
    trace = ["strace", "--follow-forks", "--seccomp-bpf", "--trace=network,execve", f"--output={tmp_path / 'calls'}"]
    command = [*trace, program, "process", root / "examples/throw.mp4", "--out", tmp_path / "again"]
    subprocess.run(command, capture_output=True, check=True)
    calls = (tmp_path / "calls").read_text()
    assert "ffmpeg" in calls
    assert "AF_INET" not in calls
    for name in ("tracks.json", "reconstruction.json"):
        assert (tmp_path / "again" / name).read_bytes() == (example[0] / name).read_bytes()


def test_a_clip_with_no_flight_exits_3_and_shows_why(gravicap, example, tmp_path):
    shutil.copytree(example[0], tmp_path / "out")
    write_video(carry(steps=1, filming=Filming(image_size=(768, 432), fps=24)), tmp_path / "carry.mp4")
    done = gravicap("process", tmp_path / "carry.mp4", "--out", tmp_path / "out")
    assert done.returncode == 3
    assert "never released" in done.stderr
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        "tracks.json",
        "episodes.json",
        "overlay.mp4",
        ".gravicap-clip.mp4",
        "report.html",
    }


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_run_that_is_stopped_leaves_the_old_result_and_no_ffmpeg(example, program, bouncing, soon, tmp_path, stop):
    out = shutil.copytree(example[0], tmp_path / "out")
    command = [program, "process", bouncing[0], "--out", out]
    with psutil.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert "Looking" in process.stderr.readline()
        soon(lambda: any("ffmpeg" in each.name() for each in process.children()))
        children = process.children()
        process.send_signal(stop)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == (130 if stop == signal.SIGINT else -stop)
    soon(lambda: not any(each.is_running() and each.status() != psutil.STATUS_ZOMBIE for each in children))
    assert all(
        (out / name).read_bytes() == (example[0] / name).read_bytes() for name in FILES - {"throws"} | {"throws/01.mp4"}
    )


def test_a_terminal_gets_progress_bars(program, bouncing, tmp_path):
    ours, theirs = pty.openpty()
    command = [program, "process", bouncing[0], "--out", tmp_path, "--outputs", "none"]
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, env={**os.environ, "TERM": "xterm"}):
        os.close(theirs)
        shown = b""
        while b"Written to" not in shown:
            shown += os.read(ours, 65536)
    os.close(ours)
    assert "━".encode() in shown
    assert b"100%" in shown


@pytest.mark.parametrize(
    ("script", "wanted"), [("measure_throw.py", "Release: 5.0 ±"), ("solve_own_tracks.py", "Ball: 0.24 ±")]
)
def test_the_example_scripts_run(root, script, wanted):
    done = subprocess.run([sys.executable, root / "examples" / script], capture_output=True, text=True, check=True)
    assert wanted in done.stdout
    assert not done.stderr
