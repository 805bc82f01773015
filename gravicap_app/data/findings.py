"""What a fit found out besides the scene. `analysis` puts it into words."""

import math
from dataclasses import dataclass

FLIGHT_RULERS = frozenset({"known_length", "known_ball"})
"""The rulers that give a flight its size directly, and not through a person."""


class FitError(Exception):
    """The fit did not settle."""


@dataclass(frozen=True)
class RulerCheck:
    """A stated length, or focal length, beside what a fit without it makes of it."""

    term: str
    given: float
    found: float
    found_sigma: float  # of logarithms, as is the next
    given_sigma: float

    @property
    def gap(self) -> float:
        """The logarithm of the length found over the one given."""
        return math.log(self.found / self.given)

    @property
    def sigmas_off(self) -> float:
        """The gap, in what the errors of both allow."""
        return self.gap / math.hypot(self.found_sigma, self.given_sigma)


@dataclass(frozen=True)
class PointsCheck:
    """What the points of `--point` say of each other."""

    suspects: tuple[int, ...]  # the places of those without which the rest would agree
    used: bool  # whether they, less a single suspect, are in the fit
    focal_sigma: float  # of the logarithm of the focal length that they give by themselves


@dataclass(frozen=True)
class Findings:
    """Rulers are named by their terms, such as `known_height`."""

    rulers: frozenset[str]  # those that bear on the scale, besides gravity
    disagreeing: tuple[RulerCheck, ...]  # those that were left out
    doubted_lens: RulerCheck | None  # a focal length that was given, where the scene speaks against it
    unplaced: tuple[int, ...]  # the tracks, from 1, of chosen people whom nothing ties to the scale
    points: PointsCheck | None
