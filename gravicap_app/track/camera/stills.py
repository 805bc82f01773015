"""A few frames of each view, kept to the end for their straight edges."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gravicap_app.data.frames import Image
from gravicap_app.data.geometry import transform
from gravicap_app.data.record import Floats
from gravicap_app.track.camera import focal
from gravicap_app.track.camera.line_segments import lengths, straight_edges
from gravicap_app.track.camera.vanishing_point import upright_edges

STILLS_A_VIEW = 2  # the second shows more of the scene after a pan
VIEWS_KEPT = 4  # the longest ones
SAME_EDGE = 0.004  # of the longer side: edges of two stills that lie this close are one, and count once


@dataclass(frozen=True)
class StillFrame:
    """A frame at the working size."""

    slot: int
    grey: Image
    people_boxes: Floats

    @cached_property
    def edges(self) -> Floats:
        """The frame's straight edges, of shape (edges, 2 ends, 2), in its own pixels."""
        return straight_edges(self.grey, self.people_boxes)


class StillSampler:
    """Keeps, for the longest views, frames at doubling counts, so that they spread over any length of clip."""

    def __init__(self) -> None:
        self._counts: dict[int, int] = {}
        self.by_view: dict[int, list[StillFrame]] = {}

    def wants(self, view: int) -> bool:
        """Count a frame of this view, and say whether to `keep` it."""
        count = self._counts[view] = self._counts.get(view, 0) + 1
        return count > 1 and count.bit_count() == 1  # never the first, in which nobody has been found yet

    def keep(self, view: int, still: StillFrame) -> None:
        """Keep this frame. Beyond the limits, drop its view's oldest still, and the stills of the shortest view."""
        self.by_view[view] = [*self.by_view.get(view, []), still][-STILLS_A_VIEW:]
        if len(self.by_view) > VIEWS_KEPT:
            del self.by_view[min(self.by_view, key=self._counts.__getitem__)]

    def longest_view(self) -> int:
        """The view with the most frames."""
        return max(self._counts, key=self._counts.__getitem__)


def read_edges(
    stills: list[StillFrame], to_reference: list[Floats], with_focal: bool
) -> tuple[Floats, focal.FocalEstimate | None]:
    """The vertical edges of one view, (edges, 2 ends, 2), and the focal length from its vanishing points.

    The focal length is None if it is unclear, or without `with_focal`. `to_reference` takes each still's pixels to the
    reference's, counted from the middle in lengths of the longer side, as the edges returned are.
    """
    edges = np.empty((0, 2, 2))
    for still, homography in zip(stills, to_reference, strict=True):
        edges = _merged(edges, transform(homography, still.edges))
    chosen = upright_edges(edges)
    if chosen is None:
        return edges[:0], None
    return edges[chosen[0]], focal.from_vanishing_points(edges, *chosen) if with_focal else None


def _merged(old: Floats, new: Floats) -> Floats:
    """The edges of both sets, less the shorter of any old and new edge that lie on each other."""
    along = (old[:, 1] - old[:, 0]) / lengths(old)[:, None]
    ends = new[None] - old[:, None, :1]
    beside = np.abs(np.einsum("onex,ox->one", ends, along[:, ::-1] * [-1, 1])).max(axis=2)
    reach = np.einsum("onex,ox->one", ends, along)
    same = (beside < SAME_EDGE) & (reach.max(axis=2) > 0) & (reach.min(axis=2) < lengths(old)[:, None])
    old_is_longer = lengths(old)[:, None] >= lengths(new)
    return np.concatenate([old[~(same & ~old_is_longer).any(axis=1)], new[~(same & old_is_longer).any(axis=0)]])
