"""From a clip to `Tracks`: the stages that look at pictures, in order."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from gravicap_app import ball, camera, pose, video
from gravicap_app.data.frames import Frame, Progress
from gravicap_app.data.options import SolveOptions, TrackOptions
from gravicap_app.data.skeleton import JOINTS
from gravicap_app.data.tracks import BallTrack, PersonTrack, Tracks


def track_clip(clip: video.Clip, looking: TrackOptions, options: SolveOptions, progress: Progress) -> Tracks:
    """Survey the whole clip once, then follow the balls and the people that matter side by side."""
    size = video.working_size(clip)
    to_shown = np.divide(clip.image_size, size)
    clock, turning = video.Clock(clip), camera.CameraFollower(clip.image_size, size, clip.focal_35mm)
    scout = ball.Scout(looking, size, to_shown)

    expected = clip.expected_frames(looking.start_s, looking.end_s)
    for frame in video.read_frames(clip, size, looking.start_s, looking.end_s):
        clock.add(frame)
        if not frame.repeat:
            scout.add(frame, turning.add(frame, scout.people_now))
        progress("Looking for the ball", frame.slot + 1, expected)
    count = len(clock.numbers)
    camera_track, camera_warnings = turning.finish(count)
    survey = scout.finish(count)

    def pictures(stage: str) -> Iterator[Frame]:
        for frame in video.read_frames(clip, size, looking.start_s, looking.end_s):
            if not frame.repeat:
                yield frame
            progress(stage, frame.slot + 1, count)

    with ThreadPoolExecutor(1) as pool:
        posing = pool.submit(
            pose.follow_people,
            lambda: pictures("Following people"),
            np.array(clock.times_s),
            survey.person_boxes,
            survey.rough_balls,
            camera_track.cuts,
            looking.device,
        )
        balls = ball.follow_balls(lambda: pictures("Following the ball"), survey)
        people = posing.result()

    time_s, clock_warnings = clock.true_times(balls, camera_track.cuts)
    shown = clock.first_showings()
    return Tracks(
        source=clip.path.name,
        image_size=clip.image_size,
        time_s=time_s,
        frames=np.array(clock.numbers),
        clip_time_s=np.array(clock.times_s),
        joint_names=JOINTS,
        balls=tuple(
            BallTrack(px=each.px[shown] * to_shown, diameter_px=each.diameter_px[shown] * to_shown.mean())
            for each in balls
        ),
        people=tuple(
            PersonTrack(
                px=each.px[shown] * to_shown,
                lifted=each.lifted[shown],
                confidence=None if each.confidence is None else each.confidence[shown],
                lifted_along_ray=each.lifted_along_ray,
                ankle_heights=0.065,
                lean_sigma=0.15,
            )
            for each in people
        ),
        camera=camera_track,
        tagged_speed=clip.speed,
        options=options,
        warnings=(*clock_warnings, *camera_warnings),
    )
