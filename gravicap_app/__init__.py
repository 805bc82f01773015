"""People, a ball's flight and the floor in 3D, in metres, from one ordinary video.

    import gravicap_app as gravicap

    result = gravicap.process_clip("throw.mp4")
    result.people[0].height_m, result.flights[0].position_m

The names in `__all__` are the whole public API; docs/python.md describes them. Every module below is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gravicap_app.data.errors import GravicapError, InputError, NothingToMeasureError

if TYPE_CHECKING:
    from gravicap_app.api import (
        BallTrack,
        PersonTrack,
        Reconstruction,
        Tracks,
        load_result,
        load_tracks,
        process_clip,
        solve_tracks,
    )

__all__ = [
    "BallTrack", "GravicapError", "InputError", "NothingToMeasureError", "PersonTrack", "Reconstruction", "Tracks",
    "load_result", "load_tracks", "process_clip", "solve_tracks",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    """Loads the API at its first use, so that `gravicap --help` needs no numpy."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("gravicap_app.api"), name)


def __dir__() -> list[str]:
    return __all__
