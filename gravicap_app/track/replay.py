"""A tracked clip's pictures once more, upright and at the working size, with its stored clock and camera."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import replace

import numpy as np

from gravicap_app import video
from gravicap_app.data.frames import CameraStep, Frame
from gravicap_app.data.geometry import picture_turn
from gravicap_app.data.tracks import Tracks
from gravicap_app.runtime.progress import report_progress


class Replay:
    """The tracks' `slots`, read from the clip or from a smaller copy whose frame 0 is the tracks' `first_frame`."""

    def __init__(self, tracks: Tracks, clip: video.Clip, slots: range, first_frame: int = 0) -> None:
        self._tracks, self._slots, self._first_frame = tracks, slots, first_frame
        turns = tracks.camera.quarter_turns
        shown, stored = (sides[:: -1 if turns % 2 else 1] for sides in (tracks.image_size, clip.image_size))
        self._clip = replace(clip, image_size=(stored[0], stored[1]), quarter_turns=turns)
        self.size = video.working_size(self._clip)
        zoom = np.divide(self.size, shown)
        self.zoom = float(zoom.mean())
        self.to_working = np.diag([*zoom, 1]) @ picture_turn(turns, tracks.image_size, (shown[0], shown[1]))
        """The homography from the pixels of the clip as shown to upright working pixels."""

    def pictures(self, stage: str) -> Generator[Frame, None, None]:
        """The frames that are no repeats, with the slots and times of the tracks. Progress is reported as `stage`."""
        time_s, clip = self._tracks.time_s, self._clip
        numbers = self._tracks.frame_numbers[self._slots] - self._first_frame
        slots = dict(zip(numbers.tolist(), self._slots, strict=True))
        start_s = clip.packet_times_s[min(numbers[0], len(clip.packet_times_s) - 1)] if clip.seekable else 0
        latest_s = -np.inf
        with closing(video.read_frames(clip, self.size, float(start_s))) as frames:
            for frame in frames:
                if (slot := slots.get(frame.number)) is not None:
                    if time_s[slot] > latest_s:
                        latest_s = float(time_s[slot])
                        yield replace(frame, slot=slot, time_s=latest_s)
                    report_progress(stage, slot - self._slots.start + 1, len(slots))
                if frame.number >= numbers[-1]:
                    break

    def camera_step(self, slot: int) -> CameraStep:
        """How the background moved from the slot before to this one, in working pixels."""
        camera = self._tracks.camera
        turns, cut = camera.reference_to_frame, slot in camera.cuts
        if turns is None or cut or not slot:
            return CameraStep(np.eye(3), cut)
        return CameraStep(self.to_working @ turns[slot] @ np.linalg.inv(self.to_working @ turns[slot - 1]))
