"""Cutting a path into arcs.

The paper cuts where the velocity turns by more than 10 px a frame. Here an arc grows for as long as it predicts the
next point, which is the same test in units of the track's own noise, and passes over the apex.
"""

import numpy as np

from gravicap_app.data.record import Ints
from gravicap_app.episodes.path import Path, Stretch

SEED_POINTS = 4  # the fewest that can fail to lie on an arc
GATE_SIGMAS = 3.7  # of 2D noise, one point in a thousand lies further off
MOST_STRAYS = 2  # in a row, before an arc is taken to have ended
STRAY_S = 0.06  # the same for a high frame rate
LONGEST_UNSEEN_S = 3.0  # a ball may leave the top of the picture for this long
LONGEST_ARC_S = 30.0  # a long flight in slow motion; it bounds the work on a ball at rest


def grow_arcs(path: Path) -> list[Stretch]:
    """Every stretch that one arc explains and that cannot be made longer. They may overlap."""
    found: dict[tuple[int, int], Stretch] = {}
    first = 0
    while first + SEED_POINTS <= len(path.time_s):
        seed = Stretch(path, np.arange(first, first + SEED_POINTS))
        steps = np.diff(seed.time_s)
        if steps.max() > 4.5 * path.step_s or seed.misses(seed.rows, predicted=False).max() > GATE_SIGMAS / 2:
            first += 1
            continue
        grown = _grow(seed)
        found[int(grown.rows[0]), int(grown.rows[-1])] = grown
        ahead = int(grown.rows[-1]) - first
        first += max(1, ahead - 2 if grown.surely_falls else ahead // 2)
    return _bridge(sorted(found.values(), key=lambda stretch: stretch.rows[0]))


def _grow(stretch: Stretch) -> Stretch:
    while stretch.arc.half_s < LONGEST_ARC_S / 2:
        before, after = _next_rows(stretch, -1), _next_rows(stretch, 1)
        if not len(before) + len(after):
            break
        stretch = Stretch(stretch.path, np.concatenate([before[::-1], stretch.rows, after]))
    good = stretch.rows[stretch.misses(stretch.rows, predicted=False) < GATE_SIGMAS]
    return Stretch(stretch.path, good) if 3 <= len(good) < len(stretch.rows) else stretch


def _next_rows(stretch: Stretch, way: int) -> Ints:
    """The next few rows that the arc predicts. Strays are passed over only where two good rows follow."""
    path, edge = stretch.path, stretch.rows[-1 if way > 0 else 0]
    stride, strays = 1 + len(stretch.rows) // 8, max(MOST_STRAYS, int(STRAY_S / path.step_s))
    rows = edge + way * np.arange(1, stride + strays + 2)
    rows = rows[(rows >= 0) & (rows < len(path.time_s))]
    reach_s = max(stretch.arc.half_s, (stride + 3.5) * path.step_s)
    rows = rows[np.abs(path.time_s[rows] - path.time_s[edge]) <= reach_s]
    if not len(rows):
        return rows
    good = stretch.misses(rows, predicted=True) < GATE_SIGMAS
    if good[0]:
        return rows[:stride][np.logical_and.accumulate(good[:stride])]
    close = stretch.misses(rows, predicted=False) < 2 * GATE_SIGMAS
    pairs = np.flatnonzero((good & close)[:-1] & (good & close)[1:])
    return rows[pairs[0] : pairs[0] + 2] if len(pairs) and pairs[0] <= strays else rows[:0]


def _bridge(stretches: list[Stretch]) -> list[Stretch]:
    """Add the joins of stretches that are one flight, hidden or out of the picture between them."""
    joined = []
    for index, stretch in enumerate(stretches):
        whole = stretch
        for later in stretches[index + 1 : index + 6]:
            skipped = later.rows[0] - whole.rows[-1] - 1
            if later.rows[-1] > whole.rows[-1] and skipped <= 2 * MOST_STRAYS + 2:
                whole = _joined(whole, later) or whole
        if whole is not stretch:
            joined.append(whole)
    return stretches + joined


def _joined(first: Stretch, second: Stretch) -> Stretch | None:
    if second.time_s[0] - first.time_s[-1] > LONGEST_UNSEEN_S:
        return None
    both = Stretch(first.path, np.union1d(first.rows, second.rows))
    misses = both.misses(both.rows, predicted=False)
    fits = np.mean(misses**2) < 3 and misses.max() < 1.5 * GATE_SIGMAS
    return both if fits and both.surely_falls else None
