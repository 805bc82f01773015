"""From `Tracks` to `Observations`: one steady camera, real time, no outliers, and smoothed people."""

from dataclasses import replace

import numpy as np

from gravicap_app.data.observations import BallObservations, ClickedBall, Observations
from gravicap_app.data.record import Floats, Notice
from gravicap_app.data.skeleton import JOINTS
from gravicap_app.data.tracks import Tracks
from gravicap_app.preprocess import known_points
from gravicap_app.preprocess.balls import clean_ball
from gravicap_app.preprocess.clicks import with_click_noise, with_clicked_balls
from gravicap_app.preprocess.joins import joined_people
from gravicap_app.preprocess.occlusion import Occluders
from gravicap_app.preprocess.people import clean_person
from gravicap_app.preprocess.stabilise import Stabiliser, choose_lens

SHORTEST_STEP_S = 2e-5  # under the step of any high-speed camera, and over the rounding of stored times
GLIMPSE_S = 0.2  # other views that last less, as a black first frame does, hide no flight
FLAT_POSES = Notice(
    code="flat-poses",
    message="The people's tracks are in 2D alone, so how far a limb reaches toward the camera or away is a guess. The "
    "± of heights and of joint angles allow for that.",
)


def preprocess(tracks: Tracks) -> Observations:
    """The observations to measure from: every tracked point, with `tracks.options` and `tracks.camera` applied."""
    tracks, clicked = with_clicked_balls(tracks)
    is_new = np.diff(tracks.time_s, prepend=-np.inf) > SHORTEST_STEP_S
    slots = np.flatnonzero(is_new)
    time_s = tracks.time_s[slots] * tracks.speed
    shot = np.searchsorted(np.unique(tracks.camera.cuts), slots, side="right")
    lens = choose_lens(tracks)
    camera = Stabiliser(tracks, slots, lens)
    names = tuple(name for name in JOINTS if name in tracks.joint_names or not tracks.people)
    others = Occluders(tracks)
    people = {
        at: clean_person(person, names, camera, others, time_s, shot) for at, person in joined_people(tracks).items()
    }
    glimpsed = np.diff(time_s, append=time_s[-1])[~camera.usable].sum() < GLIMPSE_S
    return Observations(
        tracks=tracks,
        lens=lens,
        time_s=time_s,
        shot=shot,
        picture_of_slot=np.cumsum(is_new) - 1,
        steady_to_frame=camera.steady_to_frame,
        zoom=camera.zoom,
        travel=camera.travel,
        parallax_floor=camera.floor,
        joint_names=names,
        balls=_balls(tracks, clicked, camera, time_s),
        clicked=clicked,
        people={index: person for index, person in people.items() if person},
        upright_lines=camera.upright_lines(),
        ruler=known_points.ruler(camera, time_s),
        court=known_points.court(camera, time_s),
        rims=known_points.rims(camera, time_s),
        hoop_click=known_points.hoop_click(camera, time_s),
        down=camera.down(),
        warnings=(
            *([] if glimpsed else [_other_views_warning(tracks.frame_numbers[slots[camera.usable]])]),
            *([FLAT_POSES] if any(person and person.depths == "none" for person in people.values()) else []),
            *([_turned_warning(tracks.camera.quarter_turns)] if tracks.camera.quarter_turns else []),
        ),
    )


def with_rims(observations: Observations, rims: Floats) -> Observations:
    """The observations as `preprocess` would give them, had the tracks held these `rims`."""
    tracks = observations.tracks.model_copy(update={"rims": rims})
    camera = Stabiliser(tracks, np.unique(observations.picture_of_slot, return_index=True)[1], observations.lens)
    return replace(observations, tracks=tracks, rims=known_points.rims(camera, observations.time_s))


def _balls(
    tracks: Tracks, clicked: tuple[ClickedBall, ...], camera: Stabiliser, time_s: Floats
) -> tuple[BallObservations, ...]:
    """The cleaned observations of each of the tracks' balls. None of the user's clicks is dropped as an outlier."""
    of_clicks = {clicked_ball.ball for clicked_ball in clicked if clicked_ball.clicks_only}
    balls = [
        clean_ball(ball, camera, time_s, max(tracks.image_size), sparse=at in of_clicks)
        for at, ball in enumerate(tracks.balls)
    ]
    tracked = [ball for at, ball in enumerate(balls) if at not in of_clicks]
    return tuple(with_click_noise(tracks, ball, tracked) if at in of_clicks else ball for at, ball in enumerate(balls))


def _turned_warning(quarter_turns: int) -> Notice:
    """The warning that the picture was turned upright."""
    how = "is upside down" if quarter_turns == 2 else "lies on its side"
    message = f"The picture {how}, and its file does not say so. It was measured upright; pixels are those as shown."
    return Notice(code="picture-turned", message=message)


def _other_views_warning(frames: np.ndarray) -> Notice:
    """The warning that the clip has other views than the one in these frames, which was measured."""
    return Notice(
        code="other-views",
        message=f"The clip shows more than one view. Only the one within frames {frames[0]} to {frames[-1]} was "
        "measured: pick another with --view, or a part with --start and --end.",
    )
