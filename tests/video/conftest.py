"""Small clips whose every picture and time is known."""

import subprocess
from collections.abc import Callable, Iterable
from pathlib import Path

import cv2
import imageio_ffmpeg
import numpy as np
import pytest


class Studio:
    """Makes and inspects files in one folder, with ffmpeg alone and none of the code under test."""

    size = (192, 128)

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def ffmpeg(self, *arguments: object, data: bytes | None = None) -> subprocess.CompletedProcess[bytes]:
        command = [imageio_ffmpeg.get_ffmpeg_exe(), "-hide_banner", "-y", *map(str, arguments)]
        done = subprocess.run(command, input=data or b"", capture_output=True, cwd=self.folder, check=False)
        assert done.returncode == 0, done.stderr.decode(errors="replace")[-2000:]
        return done

    def encode(self, name: str, pictures: Iterable[np.ndarray], options: str = "", fps: float | str = 30) -> Path:
        stack = np.array(list(pictures))
        raw = f"-f rawvideo -pix_fmt bgr24 -s {stack.shape[2]}x{stack.shape[1]} -r {fps} -i -".split()
        quick = [] if "-c:v" in options else ["-c:v", "libx264", "-preset", "veryfast", "-pix_fmt", "yuv420p"]
        self.ffmpeg(*raw, *options.split(), *quick, "-threads", 1, name, data=stack.tobytes())
        return self.folder / name

    def marker_clip(self, name: str = "clip.mp4", options: str = "", count: int = 12, fps: float | str = 30) -> Path:
        return self.encode(name, (self.picture(self.marker_at(number)) for number in range(count)), options, fps)

    @staticmethod
    def marker_at(number: int) -> np.ndarray:
        return np.array([20 + 11 * (number % 12), 24 + 5 * (number % 12) + 3 * (number // 12)], float)

    def picture(self, marker_px: np.ndarray, radius_px: float = 7, background: np.ndarray | None = None) -> np.ndarray:
        image = np.full((*self.size[::-1], 3), 60, np.uint8) if background is None else background.copy()
        centre = np.round(marker_px * 16).astype(int).tolist()
        return cv2.circle(image, centre, round(radius_px * 16), (40, 140, 250), -1, cv2.LINE_AA, shift=4)

    def find_marker(self, image: np.ndarray) -> np.ndarray:
        """Its centre, in the pixels of a picture of the studio's own size."""
        red = image[..., 2].astype(float)
        rows, columns = np.nonzero(red > (np.median(red) + red.max()) / 2)
        return (np.array([columns.mean(), rows.mean()]) + 0.5) * self.size / image.shape[1::-1] - 0.5


@pytest.fixture
def studio(tmp_path: Path) -> Studio:
    return Studio(tmp_path)


@pytest.fixture
def texture() -> Callable[[int, int], np.ndarray]:
    """A busy background of a given width and height."""

    def make(width: int, height: int) -> np.ndarray:
        coarse = np.random.default_rng(1).integers(30, 130, (height // 6, width // 6, 3), dtype=np.uint8)
        return cv2.resize(coarse, (width, height), interpolation=cv2.INTER_CUBIC)

    return make
