"""Copying a part of a video into a file of its own, without decoding it."""

from pathlib import Path

import ffmpeg

from gravicap_app.video.ffmpeg_process import Ffmpeg, local_input


def cut(source: Path, target: Path, start_s: float, end_s: float, comment: str) -> None:
    """Write the part between these times, tagged with `comment`. Raises `OSError` if that fails.

    It holds the pictures back to the key frame before `start_s`, and an edit list by which players skip those.
    """
    part = local_input(source, ss=f"{start_s:.6f}", t=f"{end_s - start_s:.6f}")
    tags = {"metadata": f"comment={comment}", "movflags": "+faststart"}
    output = ffmpeg.output(part, f"file:{target.absolute()}", format="mp4", c="copy", **tags)
    with Ffmpeg(["-loglevel", "error", *ffmpeg.get_args(output, overwrite_output=True)]) as process:
        if process.wait():
            raise OSError(process.log.strip().rpartition(": ")[2] or "ffmpeg failed")
