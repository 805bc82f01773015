"""Following a click in a copy of the clip that is smaller, starts later and lies on its side."""

import numpy as np

import simulator
from gravicap_app import request, video
from gravicap_app.data.tracks import CameraTrack, Tracks
from gravicap_app.track.clicks import with_followed_clicks


def test_what_is_followed_is_in_the_pixels_and_frames_of_the_clip_itself(bouncing, ffmpeg, tmp_path):
    path, scene = bouncing
    seen, flight = simulator.observe(scene), scene.flights[1].frames
    ffmpeg("-i", path, "-vf", "transpose=clock", "-crf", "12", "-preset", "ultrafast", tmp_path / "copy.mp4")
    (x, y), (width, height) = seen.balls[0].px.T, seen.image_size
    true_px, middle = 2 * np.column_stack([height - 1 - y, x]), int(np.median(flight))
    tracks = Tracks(
        image_size=(2 * height, 2 * width),
        time_s=seen.time_s + 10,
        frames=seen.frame_numbers + 300,
        balls=(),
        camera=CameraTrack(quarter_turns=1),
        options=request.solve_options({"ball_at": [(300 + middle, *true_px[middle])]}, None),
    )
    (followed,) = with_followed_clicks(tracks, video.probe(tmp_path / "copy.mp4"), first_frame=300).followed
    (ball,) = followed.over_clip(len(tracks.time_s))
    assert np.median(np.linalg.norm(ball.px - true_px, axis=1)[flight]) < 3
    assert abs(np.nanmedian(ball.diameter_px[flight] / seen.balls[0].diameter_px[flight]) - 2) < 0.3
