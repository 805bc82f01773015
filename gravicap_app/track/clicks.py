"""Following the ball from the user's clicks, in the seconds around them. A click is a sure candidate, and no more."""

from contextlib import closing

import numpy as np

from gravicap_app import video
from gravicap_app.data import limits
from gravicap_app.data.clicks import ClickRun, click_runs
from gravicap_app.data.frames import Frame
from gravicap_app.data.geometry import transform
from gravicap_app.data.tracks import FollowedClicks, Tracks
from gravicap_app.track import ball
from gravicap_app.track.replay import Replay

MARGIN_S = 1.5  # real seconds searched before the first click and after the last: half a high flight, and its release
MOST_MARGIN_FRAMES = 180  # the most frames in that margin, which bounds the work on slow motion


def with_followed_clicks(tracks: Tracks, clip: video.Clip, first_frame: int = 0) -> Tracks:
    """The tracks with `followed` filled in: the balls through each run of clicks. Stored runs are not followed again.

    The clip may be a smaller copy, whose frame 0 is the tracks' frame `first_frame`.
    """
    runs = click_runs(tracks)
    used = [run.followed(tracks) or _follow(run, tracks, clip, first_frame) for run in runs]
    earlier = [stored for stored in tracks.followed if all(stored.clicks != run.clicks for run in runs)]
    return tracks.model_copy(update={"followed": (*earlier, *used)[-limits.MAX_FOLLOWED :]})


def _follow(run: ClickRun, tracks: Tracks, clip: video.Clip, first_frame: int) -> FollowedClicks:
    """The balls that pass through the clicks, in the pixels of the clip as shown. YOLO does not run."""
    slots = _window(run, tracks)
    replay = Replay(tracks, clip, slots, first_frame)
    clicks = np.column_stack([transform(replay.to_working, run.px), [(np.nan, ball.CLICK_LOG_ODDS)] * len(run.px)])

    def searched(frame: Frame) -> ball.SearchedPicture:
        """The frame as `find_arcs` takes it, with its clicks as candidates."""
        step, clicked = replay.camera_step(frame.slot), clicks[run.slots == frame.slot]
        return ball.SearchedPicture(frame.slot, frame.time_s, frame.small, frame.shrink, step, clicked)

    with closing(replay.pictures("Looking for the ball")) as pictures:
        arcs, timeline = ball.find_arcs(map(searched, pictures))
    proposals = ball.Proposals([arc for arc in arcs if arc.clicked], timeline, slots.stop)
    with closing(replay.pictures("Following the ball")) as pictures:
        found = ball.track_balls(pictures, proposals, None)
    shown, to_shown = np.searchsorted(tracks.time_s, tracks.time_s[slots]), np.linalg.inv(replay.to_working)
    balls = tuple(track.rearranged(lambda rows: rows[shown]).moved(to_shown) for track in found)
    return FollowedClicks(clicks=run.clicks, first_slot=slots.start, balls=balls)


def _window(run: ClickRun, tracks: Tracks) -> range:
    """The slots to search: from `MARGIN_S` before the first click to as long after the last, within their shot."""
    first, last = run.slots[[0, -1]]
    around_s = tracks.time_s[[first, last]] + np.array([-1, 1]) * MARGIN_S / tracks.speed
    start, stop = np.searchsorted(tracks.time_s, around_s)
    return range(
        max(start, first - MOST_MARGIN_FRAMES, *(cut for cut in tracks.camera.cuts if cut <= first)),
        min(stop, last + MOST_MARGIN_FRAMES, *(cut for cut in tracks.camera.cuts if cut > last)),
    )
