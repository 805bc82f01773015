"""`process` into a folder that holds a result, and onto a disk that fills."""

import resource
import shlex
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest

import simulator
from gravicap_app import InputError, load_result, load_tracks, pipeline, process_clip, solve_tracks
from gravicap_app.batch.job import run_in_worker
from gravicap_app.batch.state import BatchState
from gravicap_app.runtime.progress import reporting


@pytest.fixture
def process(bouncing, monkeypatch, tmp_path):
    """Processes a clip into `tmp_path`/out, and gives the lines told. The simulator's tracks save the tracking."""

    def run(clip=bouncing[0], seen=None, outputs=(), forget=False, **given):
        def track_clip(clip, _, options, __):
            found = seen or simulator.observe(bouncing[1])
            return found.model_copy(update={"source": clip.path.name, "options": options})

        monkeypatch.setattr("gravicap_app.track.passes.track_clip", track_clip)
        told, more = [], {"forget": True} if forget else {}
        with reporting(on_message=told.append):
            pipeline.process_clip(clip, tmp_path / "out", given, outputs, use_worker=False, **more)
        return told

    return run


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def last_frame(bouncing):
    """A frame in the middle of the clip's last flight."""
    return int(np.median(bouncing[1].flights[-1].frames))


@pytest.fixture
def corrected(process, out, last_frame):
    process(focal_px=600)
    solve_tracks(out, out, outputs=[], drop_flight=[last_frame], ball="basketball")


def test_the_same_clip_keeps_its_corrections_and_loses_a_flag_that_is_not_repeated(
    gravicap, corrected, bouncing, out, last_frame, tmp_path
):
    renamed = shutil.copyfile(bouncing[0], tmp_path / "renamed.mp4")
    done = gravicap("process", renamed, "--out", out, "--outputs", "none")
    result = load_result(out)
    assert len(result.flights) == len(bouncing[1].flights) - 1
    assert (result.options.ball.diameter_m, result.options.focal_px) == (pytest.approx(0.24, abs=0.005), None)
    assert f"Kept from the earlier result: --ball basketball --drop-flight {last_frame}." in done.stderr
    assert "Dropped from the earlier result: --focal-px 600." in done.stderr


def test_a_flag_replaces_a_stored_option_and_is_then_no_longer_the_users_correction(process, corrected, out):
    process(ball="football")
    assert load_result(out).options.ball.mass_kg == 0.43
    assert "--ball football" in process()[-1]
    assert load_result(out).options.ball is None


def test_forget_starts_afresh(gravicap, process, corrected, bouncing, out, tmp_path):
    other = shutil.copytree(out, tmp_path / "other")
    assert gravicap("process", bouncing[0], "--out", other, "--outputs", "none", "--forget").returncode == 0
    for result in (load_result(other), process_clip(bouncing[0], out, outputs=[], forget=True)):
        assert (len(result.flights), result.options.ball) == (len(bouncing[1].flights), None)


def test_another_clip_of_the_same_name_inherits_nothing_and_names_it_all(
    process, corrected, bouncing, ffmpeg, out, last_frame, tmp_path
):
    ffmpeg("-i", bouncing[0], "-vf", "hflip", "-preset", "ultrafast", tmp_path / bouncing[0].name)
    assert process(tmp_path / bouncing[0].name) == [
        f"Dropped with the result of another clip: --focal-px 600 --ball basketball --drop-flight {last_frame}."
    ]
    assert (load_result(out).options.corrections, load_result(out).options.ball) == ((), None)


def test_clicks_move_with_the_picture_when_its_shape_is_corrected(process, bouncing, out):
    process()
    solve_tracks(out, out, outputs=[], ruler="5:100,90,100,180,0.5")
    taller = simulator.observe(simulator.bounces(2, filming=simulator.Filming(image_size=(768, 576))))
    process(seen=taller, aspect="4:3")
    assert load_tracks(out).options.ruler.ends_px == pytest.approx((100, 120, 100, 240))


def test_an_error_that_a_stored_option_causes_names_it_and_forget(process, out):
    process(ball="basketball")
    solve_tracks(out, out, outputs=[], gravity="measure")
    with pytest.raises(InputError, match=r"needs a known length.*holds --gravity measure; --forget"):
        process()


@pytest.mark.parametrize("same", [True, False])
def test_a_result_with_no_digest_is_known_by_its_name_and_what_was_seen(process, root, out, same):
    """It was corrected by `--drop-flight 72 --height 1.75`. The other clip shows the same scene 20 pixels aside."""
    shutil.copytree(root / "tests/formats/v2/batch/throw", out)
    seen = load_tracks(out)
    aside = tuple(ball.model_copy(update={"px": ball.px + np.array([0 if same else 20, 0])}) for ball in seen.balls)
    *_, dropped = process(root / "examples/throw.mp4", seen.model_copy(update={"balls": aside}))
    result = load_result(out)
    assert (len(result.flights), result.options.height_m) == (1 if same else 2, None)
    assert ("--height 1.75" in dropped, "--drop-flight 72" in dropped) == (True, not same)


@pytest.fixture
def files_up_to():
    """`files_up_to(size)` lets no larger file be written from then on, as on a disk that fills. None lifts that."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    yield lambda size: resource.setrlimit(resource.RLIMIT_FSIZE, (size or limits[0], limits[1]))
    resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("earlier", [False, True])
def test_a_disk_that_fills_keeps_the_tracks_and_the_command_given_goes_on(
    gravicap, process, bouncing, out, files_up_to, earlier
):
    if earlier:
        process()
    before = {path: path.read_bytes() for path in out.glob("*")}
    files_up_to(10**6)  # the report is larger
    with pytest.raises(InputError, match=r"cannot be written.*tracks are kept") as raised:
        process(outputs=["report"], ball="basketball")
    files_up_to(None)
    assert {path: path.read_bytes() for path in before} == before
    assert gravicap(*shlex.split(str(raised.value).partition(": gravicap ")[2])).returncode == 0
    result = load_result(out)
    assert (len(result.flights), result.options.ball.mass_kg) == (
        len(bouncing[1].flights),
        pytest.approx(0.6, abs=0.03),
    )
    assert (out / "report.html").is_file()


def test_tracks_that_their_folder_cannot_take_are_kept_among_the_temporary_files(
    process, bouncing, out, tmp_path, monkeypatch
):
    def block_the_folder(stage, *_):
        if stage == "Solving" and out.is_dir():
            out.rmdir()
            out.touch()

    process()  # from here on, the simulator's tracks serve
    shutil.rmtree(out)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(InputError, match="tracks are kept") as raised, reporting(block_the_folder):
        pipeline.process_clip(bouncing[0], out, {}, (), use_worker=False)
    kept = Path(shlex.split(str(raised.value).partition(": gravicap solve ")[2])[0])
    assert kept.parent.parent == tmp_path
    assert len(solve_tracks(kept).flights) == len(bouncing[1].flights)


def test_a_batch_goes_on_from_the_tracks_that_a_full_disk_left(process, bouncing, tmp_path, files_up_to):
    class SameProcess:
        def call(self, function, *arguments, timeout_s):
            return function(*arguments)

    process()  # from here on, the simulator's tracks serve
    state, clips = BatchState(tmp_path / "batch"), {bouncing[0]: {}}
    (job,) = state.plan(clips, ["report"])
    state.begin(job)
    files_up_to(10**6)
    outcome = run_in_worker(SameProcess(), job, 60)
    files_up_to(None)
    state.record(job, outcome)
    assert [job.first_step for job in BatchState(tmp_path / "batch").plan(clips, ["report"])] == ["solve"]
    assert (outcome.status, "tracks are kept" in outcome.message) == ("failed", True)
