"""Values that change smoothly in time: keyframes joined by cubic Hermite curves."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from gravicap_app.data.record import Floats

UP = np.array([0.0, 1.0, 0.0])


def unit(vectors: Floats) -> Floats:
    """Vectors of length one, along the last axis."""
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


class Keys:
    """A vector in time. Two keys at one time make a knock, where the rate jumps; scipy's splines allow none."""

    def __init__(self) -> None:
        self._keys: list[tuple[float, Floats, Floats]] = []

    def __iter__(self) -> Iterator[tuple[float, Floats, Floats]]:
        """Each key's time, value and rate, in order of time."""
        return iter(sorted(self._keys, key=lambda key: key[0]))

    def add(self, time_s: float, value: ArrayLike, rate: ArrayLike = 0.0) -> None:
        """Pass through `value` at this time, changing by `rate` a second."""
        vector = np.atleast_1d(np.asarray(value, dtype=float))
        self._keys.append((time_s, vector, np.zeros_like(vector) + np.asarray(rate)))

    def at(self, time_s: Floats) -> Floats:
        """One row for each time. The first value holds before the first key, and the last after the last."""
        times, values, rates = map(np.array, zip(*self, strict=True))
        before = np.clip(np.searchsorted(times, time_s, side="right") - 1, 0, len(times) - 1)
        after = np.minimum(before + 1, len(times) - 1)
        span_s = (times[after] - times[before])[:, None]
        part = np.clip((time_s - times[before])[:, None] / np.maximum(span_s, 1e-12), 0, 1)
        eased = values[before] + (values[after] - values[before]) * part**2 * (3 - 2 * part)
        return eased + span_s * part * (1 - part) * (rates[before] * (1 - part) - rates[after] * part)
