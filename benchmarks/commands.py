"""Whole commands, timed from outside with their start-up: speed, growth, and a batch."""

import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from statistics import median
from typing import NamedTuple, Self

import imageio_ffmpeg
import psutil

import simulator
from benchmarks import table
from gravicap_app import load_result, video, weights

BASELINE = Path(__file__).with_name("baseline.py")
GRAVICAP = Path(sys.executable).with_name("gravicap")
SAMPLE_S = 0.5
SPEED_ROUNDS = 2  # the best of each counts, since other work on the machine only ever slows a run
BATCH_CLIPS = 6


class Run(NamedTuple):
    seconds: float
    megabytes: float  # the most that it and its children held at once


def run(*command: object, weighed: bool = False) -> Run:
    """Exit codes 3 and 4 are results too. Watching the memory takes some time from the command."""
    started_s, peak = time.perf_counter(), 0
    process = psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while True:
        try:
            code = process.wait(SAMPLE_S if weighed else None)
            break
        except psutil.TimeoutExpired:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
    if code not in (0, 3, 4):
        sys.exit(f"exit {code} from: {' '.join(map(str, command))}")
    return Run(time.perf_counter() - started_s, peak / 2**20)


class Bench:
    """The clips to time, and a scratch folder."""

    def __init__(self, clips: list[Path], baseline: Path) -> None:
        self._given, self.baseline = clips, baseline

    def __enter__(self) -> Self:
        self.folder = Path(tempfile.mkdtemp(prefix="gravicap-bench-"))
        return self

    def __exit__(self, *_: object) -> None:
        shutil.rmtree(self.folder)

    @cached_property
    def clips(self) -> list[Path]:
        """Those given, or else three drawn by the simulator."""
        if self._given:
            return self._given
        scenes = {
            "passes": simulator.passes(3),
            "keep-ups": simulator.keep_ups(8),
            "tosses": simulator.toss_and_catch(4),
        }
        for name, scene in scenes.items():
            simulator.write_video(scene, self.folder / f"{name}.mp4", shutter=0.1)
        return [self.folder / f"{name}.mp4" for name in scenes]

    def process(self, clip: Path, *, weighed: bool = False) -> tuple[Run, int]:
        """With every output. Also gives the number of flights found."""
        out = self.folder / "out"
        shutil.rmtree(out, ignore_errors=True)
        took = run(GRAVICAP, "process", clip, "--out", out, weighed=weighed)
        return took, len(load_result(out).flights) if (out / "reconstruction.json").exists() else 0

    def remade(self, clip: Path, times: int = 1, width: int | None = None) -> Path:
        """A clip played several times over, perhaps at another size."""
        once, whole = (self.folder / f"{clip.stem}-{width}-{count}.mp4" for count in (0, times))
        ffmpeg = (imageio_ffmpeg.get_ffmpeg_exe(), "-y")
        run(*ffmpeg, "-i", clip, "-an", "-vf", f"scale={width or 'iw'}:-2", "-preset", "veryfast", "-crf", 18, once)
        run(*ffmpeg, "-stream_loop", times - 1, "-i", once, "-c", "copy", whole)
        return whole


def speed(bench: Bench) -> None:
    """Each clip through the baseline and through gravicap, one straight after the other."""
    table.header("clip", "length s", "baseline s", "gravicap s", "times as fast", "times its length")
    ratios = []
    for clip in bench.clips:
        baseline = (sys.executable, bench.baseline, clip, weights.models_folder())
        rounds = [(run(*baseline).seconds, bench.process(clip)[0].seconds) for _ in range(SPEED_ROUNDS)]
        (theirs_s, ours_s), length_s = map(min, zip(*rounds, strict=True)), video.probe(clip).duration_s
        ratios.append(theirs_s / ours_s)
        table.row(clip.stem, length_s, theirs_s, ours_s, ratios[-1], ours_s / length_s)
    table.row("median", "", "", "", median(ratios), "")


def growth(bench: Bench) -> None:
    """The first clip, and the same played ten times over."""
    (short, few), (long, many) = (bench.process(bench.remade(bench.clips[0], times), weighed=True) for times in (1, 10))
    table.header("", "seconds", "MB", "flights")
    table.row("once", *short, few)
    table.row("ten times", *long, many)
    table.row("ratio", long.seconds / short.seconds, long.megabytes / short.megabytes, many / max(few, 1))


def large(bench: Bench) -> None:
    """Memory at the sizes that phones record."""
    clip = bench.clips[0]
    times = round(600 / video.probe(clip).duration_s)
    table.header("", "seconds", "MB", "flights", "times over")
    for name, count, width in (("4K", 1, 3840), ("ten minutes of 1080p", times, 1920)):
        took, flights = bench.process(bench.remade(clip, count, width), weighed=True)
        table.row(name, *took, flights, count)


def batch(bench: Bench) -> None:
    """Copies of the clips, with one worker and with two."""
    season = bench.folder / "season"
    season.mkdir()
    for number in range(BATCH_CLIPS):
        clip = bench.clips[number % len(bench.clips)]
        shutil.copyfile(clip, season / f"{number}{clip.suffix}")
    table.header("workers", "seconds", "clips an hour", "MB", "seconds to run again")
    for workers in (1, 2):
        command = (GRAVICAP, "batch", season, "--out", bench.folder / f"batch-{workers}", "--workers", workers)
        first = run(*command, weighed=True)
        table.row(workers, first.seconds, BATCH_CLIPS * 3600 / first.seconds, first.megabytes, run(*command).seconds)
