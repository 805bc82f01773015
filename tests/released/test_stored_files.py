"""Results and batch folders that release 0.1.0 stored open whole, and keep their corrections."""

import json
import shutil

import pytest

from gravicap_app import load_result, load_tracks, solve_tracks
from gravicap_app.data.labels import read_labels

READERS = {"tracks.json": load_tracks, "reconstruction.json": load_result}


def assert_corrected(result):
    """As by `--drop-flight 70 --set-flight 31-60 --contact 31:right-hand:1`."""
    (flight,) = result.flights
    assert (flight.frames[0], flight.frames[-1]) == (31, 60)
    assert (flight.start.kind, flight.start.person) == ("hand", 0)
    assert flight.start.joint.startswith("right_")


@pytest.mark.parametrize("name", READERS)
@pytest.mark.parametrize("folder", [".", "corrected", "batch/throw"])
def test_every_stored_value_comes_back(samples, assert_holds, folder, name):
    path = samples / folder / name
    assert_holds(READERS[name](path), json.loads(path.read_text()))


def test_stored_corrections_hold_when_solved_again_and_new_ones_add_up(samples, tmp_path):
    folder = shutil.copytree(samples / "corrected", tmp_path / "result")
    assert_corrected(solve_tracks(folder, folder, outputs=["csv"], contact=["60:other"]))
    assert load_result(folder).flights[0].end.kind == "other"
    options = load_tracks(folder).options
    assert (options.drop_flights, options.set_flights) == ((70,), ((31, 60),))
    assert [contact.frame for contact in options.contacts] == [31, 60]
    assert not list(folder.glob("*.original*"))


def test_forget_undoes_stored_corrections(gravicap, samples, tmp_path):
    done = gravicap("solve", samples / "corrected/tracks.json", "--out", tmp_path, "--outputs", "none", "--forget")
    assert done.returncode == 0
    result = load_result(tmp_path)
    assert len(result.flights) == 2
    assert (result.options.drop_flights, result.options.set_flights, result.options.contacts) == ((), (), ())


def test_export_writes_a_stored_result_without_changing_it(gravicap, samples, assert_holds, table, tmp_path):
    folder = shutil.copytree(samples / "corrected", tmp_path / "result")
    assert gravicap("export", folder, "--outputs", "csv").returncode == 0
    assert [(row["first_frame"], row["last_frame"]) for row in table(folder / "flights.csv")] == [("31", "60")]
    for name, read in READERS.items():
        assert_holds(read(folder), json.loads((samples / "corrected" / name).read_text()))


def test_a_batch_is_picked_up_elsewhere_with_its_tracks_and_corrections(
    gravicap, root, samples, assert_holds, table, tmp_path
):
    """The sample's clip was corrected after the batch, by `--drop-flight 80 --contact 31:right-hand --height 1.75`."""
    out = shutil.copytree(samples / "batch", tmp_path / "results")
    clip = shutil.copy(root / "examples/throw.mp4", tmp_path)
    tracks = json.loads((out / "throw/tracks.json").read_text())
    widths_px = tracks["balls"][0]["diameter_px"]
    widths_px[next(slot for slot, width in enumerate(widths_px) if width)] = 12.34  # tracking again would undo this
    (out / "throw/tracks.json").write_text(json.dumps(tracks, separators=(",", ":")) + "\n")

    assert gravicap("batch", clip, "--out", out, "--outputs", "csv").returncode == 0

    assert [path.name for path in out.glob("[!.]*") if path.is_dir()] == ["throw"]
    assert_holds(load_tracks(out / "throw"), tracks)
    result = load_result(out / "throw")
    assert_holds(result.options, tracks["options"])
    assert len(result.flights) == 1
    assert result.flights[0].start.joint.startswith("right_")
    (row,) = table(out / "summary.csv")
    assert (row["clip"], row["folder"], row["status"], row["flights"]) == ("throw.mp4", "throw", "measured", "1")
    assert (out / "index.html").is_file()
    for name in ("summary.csv", "flights.csv"):
        assert table(out / name)[0].keys() >= table(samples / "batch" / name)[0].keys()


def test_a_named_players_result_keeps_its_labels_and_its_pooled_body(root, assert_holds):
    folder = root / "tests/formats/v2/pooled"
    assert_holds(load_result(folder), json.loads((folder / "reconstruction.json").read_text()))
    assert_holds(load_tracks(folder).bodies, json.loads((folder / "tracks.json").read_text())["bodies"])
    labels = read_labels(folder)
    assert (labels.players, labels.recorded_at) == (["Ana", "Zoë"], "2026-05-10")
    assert solve_tracks(folder).people[0].height_m == pytest.approx(1.72, abs=0.005)
