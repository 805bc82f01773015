"""Libraries that do not load, write nothing, or report home."""

import builtins
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from gravicap_app import doctor, export, video, weights
from gravicap_app.app import job_queue
from gravicap_app.batch.job import Outcome, run_in_worker
from gravicap_app.batch.state import BatchState
from gravicap_app.graphics import open3d_bridge
from gravicap_app.runtime.progress import report_notice, reporting
from gravicap_app.track import models
from gravicap_app.track.ball import detector, onnx_export

NO_LIBUSB = "dlopen(pybind.so, 0x0002): Library not loaded: /opt/homebrew/opt/libusb/lib/libusb-1.0.0.dylib\n  Reason:"
NO_DLL = "DLL load failed while importing pybind: The specified module could not be found."
RECORDS = {"tracks.json", "reconstruction.json"}


@pytest.fixture
def break_import(monkeypatch):
    def refuse(module, message):
        def importing(name, *more, **named):
            if name == module:
                raise ImportError(message)
            return real(name, *more, **named)

        real = builtins.__import__
        monkeypatch.setattr(builtins, "__import__", importing)

    return refuse


def written(folder, run, outputs, clip=None):
    notices = export.write_results(folder, *run, clip=clip, outputs=outputs)
    return {path.name for path in folder.iterdir()}, [notice.message for notice in notices]


def test_no_output_needs_open3d(break_import, runs, tmp_path):
    break_import("open3d", NO_LIBUSB)
    export.preload(export.OUTPUTS)
    names, notices = written(tmp_path, runs[0], export.OUTPUTS)
    assert (names > {*RECORDS, "scene.ply", "report.html"}, notices) == (True, [])


@pytest.mark.parametrize("fault", ["does not load", "writes nothing"])
def test_a_c3d_library_that_fails_costs_only_its_own_files(break_import, monkeypatch, runs, tmp_path, fault):
    if fault == "does not load":
        break_import("ezc3d", NO_DLL)
    else:
        monkeypatch.setattr("ezc3d.c3d.write", lambda *_: None)
    names, (notice,) = written(tmp_path, runs[0], ["c3d", "trc"])
    assert names == {*RECORDS, "person-1.trc"}
    assert notice.startswith("The output c3d could not be written")
    assert ("DLL load failed" if fault == "does not load" else "wrote nothing") in notice


@pytest.mark.parametrize(
    ("output", "writer", "name"),
    [
        ("glb", "glb.write_glb", "scene.glb"),
        ("report", "report.report_page", "report.html"),
        ("overlay", "overlay.write_overlay", "overlay.mp4"),
    ],
)
def test_a_writer_that_fails_halfway_leaves_no_file_and_spares_the_rest(
    monkeypatch, runs, tmp_path, output, writer, name
):
    def fail(*arguments, **_):
        for path in (each for each in arguments if isinstance(each, Path)):
            (path / name if path.is_dir() else path).write_text("half")
            break
        raise RuntimeError("it broke")

    monkeypatch.setattr(f"gravicap_app.export.{writer}", fail)
    monkeypatch.setattr("gravicap_app.export.overlay.check_clip", lambda *_: None)
    monkeypatch.setattr("gravicap_app.export.place.PlaceSampler", lambda *_, **__: None)
    clip = SimpleNamespace(path=tmp_path / "clip.mp4")
    names, (notice,) = written(tmp_path, runs[0], [output, "trc"], clip)
    assert names == {*RECORDS, "person-1.trc"}
    assert f"{output} could not be written (RuntimeError: it broke)" in notice


def test_an_output_that_cannot_be_imported_does_not_stop_the_tracking(monkeypatch):
    monkeypatch.setitem(sys.modules, "gravicap_app.export.overlay.painter", None)
    monkeypatch.delitem(sys.modules, "gravicap_app.export.report", raising=False)
    monkeypatch.setattr(export, "report", None, raising=False)
    export.preload(["overlay", "report"])
    assert "gravicap_app.export.report" in sys.modules


@pytest.fixture
def problems(monkeypatch):
    """The doctor's failed checks, by name."""
    monkeypatch.setattr(video, "ffmpeg_version", lambda: "7")
    monkeypatch.setattr(weights, "missing", list)
    return lambda: {check.name: check for check in doctor.run_checks() if not check.ok}


def test_the_doctor_tells_a_mac_to_install_libusb_for_the_viewer(break_import, run_on, problems):
    break_import("open3d", NO_LIBUSB)
    run_on("darwin", open3d_bridge)
    found = problems()
    assert "brew install libusb" in found["Open3D"].detail
    assert not any(check.needed for check in found.values())


def test_the_doctor_tells_windows_to_install_the_visual_cpp_runtime(break_import, run_on, problems):
    for module in ("onnxruntime", "ezc3d", "open3d"):
        break_import(module, NO_DLL)
    run_on("win32", doctor)
    found = problems()
    for name in ("Visual C++ runtime", "ONNX Runtime", "ezc3d", "Open3D"):
        assert "winget install Microsoft.VCRedist" in found[name].detail
    assert "msvcp140.dll" in found["Visual C++ runtime"].detail


def test_a_run_with_an_overwritten_opencv_goes_on_and_gives_the_mending(monkeypatch):
    monkeypatch.delattr("cv2.TrackerCSRT")
    monkeypatch.setattr(weights, "missing", list)
    told = []
    with reporting(on_message=told.append):
        models.fetch_models()
    assert "--force-reinstall --no-deps opencv-contrib-python" in told[0]


def test_ultralytics_is_told_to_stay_offline_in_the_one_word_that_all_its_releases_know(monkeypatch, tmp_path):
    def export_model(command, cwd, env, **_):
        (cwd / "detector.onnx").write_text(env["YOLO_OFFLINE"])
        return subprocess.CompletedProcess(command, 0)

    monkeypatch.setenv("GRAVICAP_MODELS", str(tmp_path))
    monkeypatch.setenv("YOLO_OFFLINE", "0")
    monkeypatch.setattr(subprocess, "run", export_model)
    (tmp_path / "own.pt").write_text(f"PK{tmp_path}")
    assert onnx_export.onnx_model(tmp_path / "own.pt") == b"true"


def test_onnx_runtimes_telemetry_is_off_before_its_first_use(monkeypatch, tmp_path):
    calls = []
    runtime = SimpleNamespace(
        disable_telemetry_events=lambda: calls.append("off"),
        get_available_providers=lambda: calls.append("used") or 1 / 0,
    )
    monkeypatch.setitem(sys.modules, "onnxruntime", runtime)
    with pytest.raises(ZeroDivisionError):
        detector.YoloModel(tmp_path / "own.onnx", "cpu")
    assert calls == ["off", "used"]


def test_a_callers_progress_can_still_stop_a_run_from_within_an_output(runs, tmp_path):
    def stop(stage, *_):
        if stage == "Writing the report":
            raise RuntimeError("cancelled")

    with pytest.raises(RuntimeError, match="cancelled"), reporting(stop):
        written(tmp_path, runs[0], ["report"])
    assert list(tmp_path.iterdir()) == []


def test_a_batch_and_the_app_tell_of_a_failed_output_and_a_batch_tries_it_again(
    break_import, runs, tmp_path, monkeypatch
):
    def write(folder):
        for notice in export.write_results(folder, *runs[0], clip=None, outputs=["c3d"]):
            report_notice(notice)
        return Outcome(status="measured")

    break_import("ezc3d", NO_DLL)
    clips, out = {tmp_path / "clip.mp4": {}}, tmp_path / "out"
    state = BatchState(out)
    (job,) = state.plan(clips, ["c3d"])
    worker = SimpleNamespace(call=lambda *_, **__: write(job.folder), close=lambda: None)
    outcome = run_in_worker(worker, job, 60)
    assert (outcome.status, "c3d could not be written" in outcome.message) == ("measured", True)
    state.record(job, outcome)
    assert [each.first_step for each in BatchState(out).plan(clips, ["c3d"])] == ["export"]

    monkeypatch.setattr(job_queue, "Worker", lambda _: worker)
    in_app = job_queue.FolderJob(job.folder)
    job_queue.JobQueue().call(in_app, write)
    assert "c3d could not be written" in in_app.error
