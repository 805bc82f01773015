"""The video and the pictures that a page shows, put inside it so that one file can be sent."""

import base64
from dataclasses import dataclass
from pathlib import Path

from gravicap_app.graphics.picture import NO_PICTURES, PlacePictures

LARGEST_VIDEO_BYTES = 13_000_000  # in base 64 and with the page's scripts, this stays under an e-mail's 25 MB


@dataclass(frozen=True)
class Media:
    """The addresses of the overlay and of the strobe picture, each empty where there is none; and the place."""

    video: str = ""
    strobe: str = ""
    place: PlacePictures = NO_PICTURES

    @classmethod
    def of(cls, video: Path | None, strobe: Path | None, place: PlacePictures | None, scratch: Path) -> "Media":
        """With each file's bytes as its address. A large video is first made smaller, in the folder `scratch`."""
        return cls(
            data_address(_small_video(video, scratch), "video/mp4") if video else "",
            data_address(strobe.read_bytes(), "image/jpeg") if strobe else "",
            place or NO_PICTURES,
        )


def _small_video(path: Path, scratch: Path) -> bytes:
    if path.stat().st_size <= LARGEST_VIDEO_BYTES:
        return path.read_bytes()
    from gravicap_app.video import shrink

    copy = scratch / "small-overlay.mp4"
    try:
        shrink(path, copy, LARGEST_VIDEO_BYTES)
        return copy.read_bytes()
    finally:
        copy.unlink(missing_ok=True)


def data_address(content: bytes, kind: str) -> str:
    """An address that holds the file itself. `kind` is its media type."""
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
