"""A smaller copy of a video, with the same frames at the same times."""

from pathlib import Path

import ffmpeg

from gravicap_app.data.errors import CannotWriteError
from gravicap_app.video.clip import probe
from gravicap_app.video.ffmpeg_process import Ffmpeg, local_input
from gravicap_app.video.reader import working_size
from gravicap_app.video.writer import ENCODING

LEAST_BITS_S = 120_000  # with less, a ball and its figures can no longer be made out
SOUND_BITS_S = 24_000
SIDES_PX = {1_500_000: 960, 400_000: 640, 0: 480}  # the longer side that stays sharp with so many bits a second
BUFFER_S = 2  # for which the picture may take more than its share, as when a ball flies
PICTURE_SHARE = 0.9  # of the file: the rest is the container's


def shrink(source: Path, target: Path, most_bytes: int) -> None:
    """Write a copy of about `most_bytes` at most. One too long to be watchable in so few is larger."""
    clip = probe(source)
    room_bits_s = 8 * PICTURE_SHARE * most_bytes / (clip.duration_s + BUFFER_S) - SOUND_BITS_S * clip.has_audio
    bits_s = round(max(room_bits_s, LEAST_BITS_S))
    size = working_size(clip, next(side_px for least, side_px in SIDES_PX.items() if bits_s >= least))
    stream = local_input(source)
    pictures = stream.video.filter("scale", *(side + side % 2 for side in size), flags="area")
    encoding = {name: value for name, value in ENCODING.items() if name not in ("qp", "threads")}
    encoding |= {"preset": "superfast", "crf": 26, "maxrate": bits_s, "bufsize": BUFFER_S * bits_s}
    sound = {"acodec": "aac", "aac_coder": "fast", "ac": 1, "ar": 24_000, "b:a": SOUND_BITS_S} if clip.has_audio else {}
    output = ffmpeg.output(pictures, *[stream.audio] * clip.has_audio, f"file:{target.absolute()}", **encoding, **sound)
    with Ffmpeg(["-loglevel", "error", *ffmpeg.get_args(output, overwrite_output=True)]) as process:
        if process.wait():
            raise CannotWriteError(f"The report's copy of {source.name} cannot be written. Free some space.")
