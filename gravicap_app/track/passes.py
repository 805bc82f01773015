"""From a clip to `Tracks`: the stages that look at pictures, in order, in two passes."""

from collections.abc import Callable, Iterator
from contextlib import closing
from importlib import import_module
from typing import Any

import numpy as np

from gravicap_app import video
from gravicap_app.data.frames import Frame
from gravicap_app.data.options import SolveOptions, TrackOptions
from gravicap_app.data.record import Notice
from gravicap_app.data.skeleton import JOINTS
from gravicap_app.data.tracks import PersonTrack, Tracks
from gravicap_app.runtime.progress import report_progress
from gravicap_app.runtime.streams import feed
from gravicap_app.runtime.worker import Worker
from gravicap_app.track import ball, camera, orientation, people
from gravicap_app.track.models import fetch_models
from gravicap_app.track.outline import with_outlines

PIXELS_AHEAD = 50e6  # the most queued between two threads: about two seconds of 720p, which evens out their bursts
MOST_AHEAD = 90  # the most frames in that queue
SECOND_PASS_MODULES = ("scipy.optimize", "scipy.spatial.transform", "gravicap_app.track.camera.travel")


def track_clip(
    clip: video.Clip,
    options: TrackOptions,
    solve_options: SolveOptions,
    worker: Worker | None,
    turns: int | None = None,
) -> Tracks:
    """The clip's `Tracks`: its camera, people and balls in 2D, in its pixels as shown.

    It is tracked with these quarter `turns`, or else with those that set its people upright.
    The ball is tracked in `worker`, if there is one: its many small numpy calls would hold up the other threads.
    """
    found = _two_passes(orientation.upright(clip, turns or 0), options, solve_options, worker, turns is None)
    if isinstance(found, int):
        return track_clip(clip, options, solve_options, worker, found)
    return with_outlines(orientation.as_shown(found, turns, clip.image_size) if turns else found, clip)


def _two_passes(
    clip: video.Clip, options: TrackOptions, solve_options: SolveOptions, worker: Worker | None, seek_turn: bool
) -> Tracks | int:
    """The tracks; or, where the people are found not to be upright, the quarter turns that would mend that.

    It surveys the whole clip once, then follows the balls and the people that matter side by side.
    """
    fetch_models()
    size = video.working_size(clip)
    to_shown = np.divide(clip.image_size, size)
    clock, camera_tracker = video.FrameClock(clip), camera.CameraTracker(clip.image_size, size, clip.focal_35mm)
    ahead = min(round(PIXELS_AHEAD / np.prod(size)), MOST_AHEAD)
    detector = ball.FrameDetector(options, size, to_shown)

    def searched(frames: Iterator[Frame]) -> Iterator[ball.SearchedPicture]:
        """Yield each frame that is no repeat, with its detections. It also feeds the clock and the camera tracker."""
        expected = clip.expected_frames(options.start_s, options.end_s)
        for frame in video.mark_repeats(frames):
            clock.add(frame)
            if not frame.repeat:
                yield detector.detect(frame, camera_tracker.add(frame, detector.people_now))
            report_progress("Looking for the ball", frame.slot + 1, expected)

    with closing(video.read_frames(clip, size, options.start_s, options.end_s)) as frames:
        (arcs, timeline), turns = feed(
            searched(frames),
            lambda pictures: _consume(worker, ball.find_arcs, pictures),
            ahead=ahead,
            beside=lambda: _load_and_find_turn(clip, options, seek_turn),
        )
    if turns:
        return turns
    shown, times_s = clock.first_showings(), np.array(clock.times_s)
    proposals = ball.Proposals(arcs, timeline, len(shown))

    def pictures(frames: Iterator[Frame]) -> Iterator[Frame]:
        """Yield the frames that are no repeats, and report progress."""
        for frame, first_showing in zip(frames, shown, strict=False):
            if first_showing == frame.slot:
                yield frame
            report_progress("Following the ball and the people", frame.slot + 1, len(shown))

    def people_in(pictures: Iterator[Frame]) -> tuple[list[PersonTrack], list[Notice]]:
        """The people's tracks in these pictures, in working pixels, and the warnings about them."""
        boxes, cuts = detector.person_boxes, camera_tracker.cuts()
        return people.track_people(pictures, times_s, boxes, proposals.rough_balls, cuts, options.device)

    with closing(video.read_frames(clip, size, options.start_s, options.end_s)) as frames:
        balls, (persons, people_warnings), (camera_track, camera_warnings) = feed(
            pictures(frames),
            lambda pictures: _consume(worker, ball.track_balls, pictures, proposals, options),
            people_in,
            lambda pictures: camera_tracker.finish(len(shown), pictures),
            ahead=ahead,
            then_idle=True,
        )

    time_s, clock_warnings = clock.true_times([track.likely() for track in balls], camera_track.cuts)
    return Tracks(
        source=clip.path.name.encode(errors="replace").decode(),
        image_size=clip.image_size,
        aspect=clip.aspect,
        time_s=time_s,
        frames=np.array(clock.numbers),
        clip_time_s=times_s,
        joint_names=JOINTS,
        balls=tuple(track.rearranged(lambda rows: rows[shown]).moved(np.diag([*to_shown, 1])) for track in balls),
        people=tuple(person.resampled(shown, to_shown) for person in persons),
        camera=camera_track,
        tagged_speed=clip.speed,
        options=solve_options,
        warnings=(*clock_warnings, *camera_warnings, *people_warnings),
    )


def _load_and_find_turn(clip: video.Clip, options: TrackOptions, seek_turn: bool) -> int:
    """The quarter turns that set the people upright, or 0 without `seek_turn`.

    It first loads what only the second pass needs, on one thread, while the first pass runs.
    """
    people.load_landmarker(options.device).warm_up()
    for module in SECOND_PASS_MODULES:
        import_module(module)
    return orientation.find_turn(clip, options) if seek_turn else 0


def _consume(worker: Worker | None, function: Callable[..., Any], items: Iterator[object], *arguments: object) -> Any:
    """The result of `function(items, *arguments)`, run in the worker process if there is one."""
    return worker.call(function, *arguments, stream=items) if worker else function(items, *arguments)
