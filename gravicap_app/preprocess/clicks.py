"""The user's balls: the track that passes through their clicks, however doubtful, else the clicks themselves."""

from dataclasses import replace

import numpy as np

from gravicap_app.data.clicks import FLIGHT_CLICKS, ClickRun, click_runs, click_sigma_px
from gravicap_app.data.geometry import extent, quarter_turn, warp
from gravicap_app.data.observations import BallObservations, ClickedBall
from gravicap_app.data.record import Floats
from gravicap_app.data.tracks import BallTrack, Tracks

AGREE_SIGMAS = 3.5  # a track passes through a click if it is within this many of the click's sigmas,
AGREE_DIAMETERS = 0.25  # plus this much, at most doubling it: on a large ball the middle is harder to hit
NEAREST_SLOTS = 2  # a track that was not seen this near to a click says nothing of it
LEAST_SEEN = 0.6  # the share of the frames between the first click and the last in which a track must be seen
LEAST_POINTS = 6  # in fewer, no flight can be told from other motion
# How far perspective, drag and uneven frames take a click off a parabola, as a share of the flight's extent.
# A click further off is on another flight.
OFF_PARABOLA = 0.08
MOST_RISE = 0.05  # the share of its extent by which a fast, flat flight may seem to bend upward
SAME_BALL_SLOTS = 3  # two tracks that coincide in this many slots are of one ball
# Added noise, as a share of the flight's extent: a few clicks cannot show how spin, blur or the lens bend it.
CLICK_TRAVEL = 0.008
CONVERTED_STEPS = 0.3  # the standard deviation of a frame's time, in steps, once rounded to another frame rate
CONVERTED_SHARE = 0.02  # a clip in which more than this share of frames are repeats had its rate changed


def with_clicked_balls(tracks: Tracks) -> tuple[Tracks, tuple[ClickedBall, ...]]:
    """The tracks with the user's balls among their `balls`, and each flight of clicks or single click with its ball.

    A followed ball is laid over the found track that it coincides with, so that the flights around it stay whole.
    """
    balls = list(tracks.balls)
    clicked: list[ClickedBall] = []
    for run in click_runs(tracks):
        stored = run.followed(tracks)
        followed = stored.over_clip(len(tracks.time_s)) if stored else []
        for part in _flights_and_singles(tracks, run):
            if agreeing := [track for track in followed if _agrees(tracks, track, part)]:
                _lay_over(balls, max(agreeing, key=lambda track: np.isfinite(track.px).sum()), clicked)
            place = next((at for at, track in enumerate(balls) if _agrees(tracks, track, part)), None)
            clicks_only = place is None and len(part.slots) >= FLIGHT_CLICKS
            if clicks_only:
                place = len(balls)
                balls.append(_clicks_as_track(tracks, part))
            elif place is not None:
                balls[place] = _confirmed_by_clicks(balls[place], part)
            clicked.append(ClickedBall(part, place, clicks_only))
    return tracks.model_copy(update={"balls": tuple(balls)}) if clicked else tracks, tuple(clicked)


def with_click_noise(tracks: Tracks, ball: BallObservations, others: list[BallObservations]) -> BallObservations:
    """A ball made of clicks, with its noise set from a click's accuracy, and its jitter from the clip and `others`.

    A track of clicks is too short to show its own noise, or how uneven the frames' times are.
    """
    steps_s = np.diff(tracks.time_s) * tracks.speed
    repaired = any(notice.code == "clock-repaired" for notice in tracks.warnings)
    converted = (steps_s == 0).mean() > CONVERTED_SHARE and not repaired
    jitter_s = max(
        [CONVERTED_STEPS * np.median(steps_s[steps_s > 0]) * converted, *(other.jitter_s for other in others)]
    )
    seen_px = ball.px[np.isfinite(ball.px[:, 0])]
    noise_px = float(np.hypot(click_sigma_px(tracks), CLICK_TRAVEL * extent(seen_px) if len(seen_px) else 0))
    return replace(ball, noise_px=noise_px, jitter_s=float(jitter_s), clicks_only=True)


def _flights_and_singles(tracks: Tracks, run: ClickRun) -> list[ClickRun]:
    """The run cut into parts, in order: each the longest that is one flight, or else a single click."""
    parts, start = [], 0
    while start < len(run.slots):
        stops = range(len(run.slots), start + FLIGHT_CLICKS - 1, -1)
        stop = next((end for end in stops if _is_one_flight(tracks, run.part(start, end))), start + 1)
        parts.append(run.part(start, stop))
        start = stop
    return parts


def _is_one_flight(tracks: Tracks, run: ClickRun) -> bool:
    """Whether the clicks, as one camera would see them, move along a parabola that does not bend upward."""
    px, turns, sigma_px = run.px, tracks.camera.reference_to_frame, click_sigma_px(tracks)
    if turns is not None:
        px = warp(turns[run.slots[1]] @ np.linalg.inv(turns[run.slots]), px)
    px, time_s = px @ quarter_turn(tracks.camera.quarter_turns)[:2, :2].T, tracks.time_s[run.slots]
    if not np.isfinite(px).all():
        return False
    powers = np.vander(2 * (time_s - time_s[0]) / np.ptp(time_s) - 1, 3)
    curve, extent_px = np.linalg.lstsq(powers, px, rcond=None)[0], extent(px)
    fits = np.abs(powers @ curve - px).max() < 2 * sigma_px + OFF_PARABOLA * extent_px
    return bool(fits and extent_px > 2 * AGREE_SIGMAS * sigma_px and curve[0, 1] > -MOST_RISE * extent_px)


def _agrees(tracks: Tracks, ball: BallTrack, run: ClickRun) -> bool:
    """Whether a track passes through every click, and was seen in most frames between them."""
    seen = np.flatnonzero(np.isfinite(ball.px[:, 0]))
    if len(seen) < LEAST_POINTS or np.abs(seen[:, None] - run.slots).min(axis=0).max() > NEAREST_SLOTS:
        return False
    at_px = np.column_stack([np.interp(run.slots, seen, axis) for axis in ball.px[seen].T])
    slack_px = AGREE_SIGMAS * click_sigma_px(tracks)
    slack_px += min(AGREE_DIAMETERS * _size_px(ball), slack_px)
    between = np.isfinite(ball.px[run.slots[0] : run.slots[-1] + 1, 0])
    return bool(
        np.linalg.norm(at_px - run.px, axis=1).max() < slack_px and (len(between) == 1 or between.mean() > LEAST_SEEN)
    )


def _size_px(ball: BallTrack) -> float:
    """The track's median diameter, or 0 if none was measured."""
    sizes_px: Floats = ball.diameter_px[ball.diameter_px > 0]
    return float(np.median(sizes_px)) if len(sizes_px) else 0.0


def _lay_over(balls: list[BallTrack], ball: BallTrack, clicked: list[ClickedBall]) -> None:
    """Put a followed ball among `balls`: over the one that it coincides with, or else after them."""
    taken = {clicked_ball.ball for clicked_ball in clicked if clicked_ball.clicks_only}
    shared = [
        0 if at in taken else int((np.linalg.norm(other.px - ball.px, axis=1) <= _size_px(ball) / 2).sum())
        for at, other in enumerate(balls)
    ]
    if max(shared, default=0) < SAME_BALL_SLOTS:
        balls.append(ball)
        return
    place, seen = int(np.argmax(shared)), np.isfinite(ball.px[:, 0])
    balls[place] = BallTrack(
        px=np.where(seen[:, None], ball.px, balls[place].px),
        diameter_px=np.where(seen, ball.diameter_px, balls[place].diameter_px),
        confidence=np.where(seen, _confidence(ball), _confidence(balls[place])),
    )


def _confirmed_by_clicks(ball: BallTrack, run: ClickRun) -> BallTrack:
    """The track with a confidence of 1 in each unbroken stretch that reaches into the span of the clicks."""
    seen, confidence = np.flatnonzero(np.isfinite(ball.px[:, 0])), _confidence(ball).copy()
    for stretch in np.split(seen, np.flatnonzero(np.diff(seen) > 2 * NEAREST_SLOTS) + 1):
        if stretch[0] - NEAREST_SLOTS <= run.slots[-1] and run.slots[0] <= stretch[-1] + NEAREST_SLOTS:
            confidence[stretch] = 1
    return ball.model_copy(update={"confidence": confidence})


def _confidence(ball: BallTrack) -> Floats:
    """The track's confidence in each slot, or all ones if it has none."""
    return np.ones(len(ball.px)) if ball.confidence is None else ball.confidence


def _clicks_as_track(tracks: Tracks, run: ClickRun) -> BallTrack:
    """A track with no diameters that is seen only at the clicks, and in the frames that repeat their pictures."""
    px = np.full((len(tracks.time_s), 2), np.nan)
    px[run.slots] = run.px
    return BallTrack(px=px[np.searchsorted(tracks.time_s, tracks.time_s)], diameter_px=np.full(len(px), np.nan))
