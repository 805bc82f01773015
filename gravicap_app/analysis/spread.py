"""The mean and the spread of a figure over one clip's throws, and whether the throws really differ."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot
from statistics import fmean, stdev

import numpy as np
from scipy.special import chdtrc, chdtri, stdtrit

from gravicap_app.analysis.figures import DURATION, FigureKind, figure
from gravicap_app.analysis.throws import Throw
from gravicap_app.data.reconstruction import SIGMAS_IN_95, Estimate, Flight, Reconstruction

BY_CHANCE = 0.05  # throws differ if the clip's noise would scatter equal ones so widely less often than this
LEAST_OWN_SHARE = 0.5  # of a ±, where the own part is not stored and is found by taking the shared part away


@dataclass(frozen=True)
class Spread:
    """One figure over one or more throws, in its metric unit.

    The mean's ± is how well it was measured; `deviation`, the standard deviation, is how much the throws vary.
    `real_gap` is how far apart two of them must be to really differ. With one throw, both are 0.
    """

    kind: FigureKind
    throws: tuple[Throw, ...]
    values: tuple[float, ...]
    mean: Estimate
    deviation: float
    real_gap: float
    really_differ: bool
    cut_short: bool


def spread(result: Reconstruction, throws: Sequence[Throw], kind: FigureKind) -> Spread | None:
    """Over those of the throws that have the figure, less those cut short unless all are. None if none has it."""
    found = [(throw, each) for throw in throws if (each := figure(result, throw.flight, kind))]
    whole = [(throw, each) for throw, each in found if not kind.is_cut_short(throw.flight)]
    if not (found := whole or found):
        return None
    values = np.array([each.value for _, each in found])
    own = np.array([max(own_plus_minus(result, throw.flight, kind, each), 1e-9) for throw, each in found])
    chi_squared = np.sum((SIGMAS_IN_95 * (values - np.average(values, weights=own**-2)) / own) ** 2)
    several = len(found) > 1
    return Spread(
        kind,
        tuple(throw for throw, _ in found),
        tuple(values.tolist()),
        mean_figure([each for _, each in found]),
        deviation=stdev(values.tolist()) if several else 0,
        real_gap=float(np.sqrt(2 * np.mean(own**2))) * several,
        really_differ=several and bool(chdtrc(len(found) - 1, chi_squared) < BY_CHANCE),
        cut_short=not whole,
    )


def mean_figure(figures: Sequence[Estimate]) -> Estimate:
    """The mean over flights of one clip. They share most of their error, so the ± does not shrink."""
    return Estimate(value=fmean(f.value for f in figures), plus_minus=fmean(f.plus_minus for f in figures))


def mean_of_clips(figures: Sequence[Estimate]) -> Estimate | None:
    """The mean over two or more clips that err each in its own way. Its ± is by their scatter, or their own if more."""
    if (count := len(figures)) < 2:
        return None
    values, own = [each.value for each in figures], np.sqrt(fmean(each.plus_minus**2 for each in figures))
    scatter = stdtrit(count - 1, 1 - BY_CHANCE / 2) * stdev(values)
    return Estimate(value=fmean(values), plus_minus=float(max(scatter, own) / np.sqrt(count)))


def share_interval(count: int, of: int) -> tuple[float, float, float]:
    """The lower end of Wilson's 95% interval for a share, the share itself, and the upper end."""
    squared = SIGMAS_IN_95**2
    middle = (count + squared / 2) / (of + squared)
    half = SIGMAS_IN_95 * float(np.sqrt(count * (of - count) / of + squared / 4)) / (of + squared)
    return middle - half, count / of, middle + half


def deviation_interval(deviation: float, count: int) -> tuple[float, float]:
    """The ends of the 95% interval of a standard deviation that was taken over so many values."""
    least, most = deviation * np.sqrt((count - 1) / chdtri(count - 1, [BY_CHANCE / 2, 1 - BY_CHANCE / 2]))
    return float(least), float(most)


def difference(result: Reconstruction, first: Throw, second: Throw, kind: FigureKind) -> Estimate | None:
    """The first's figure less the second's. What they share cancels in its ±; beyond that, they really differ."""
    one, other = (figure(result, throw.flight, kind) for throw in (first, second))
    if not (one and other):
        return None
    parts = own_plus_minus(result, first.flight, kind, one), own_plus_minus(result, second.flight, kind, other)
    return Estimate(value=one.value - other.value, plus_minus=hypot(*parts))


def own_plus_minus(result: Reconstruction, flight: Flight, kind: FigureKind, found: Estimate) -> float:
    """The part of a figure's ± that the clip's other throws do not share: without its scale, vertical and lens."""
    if kind.field in flight.own_plus_minus:
        return min(flight.own_plus_minus[kind.field], found.plus_minus)
    of_scale = SIGMAS_IN_95 * result.scale.relative_sigma * abs(found.value)
    shared = result.vertical_plus_minus_deg if kind.unit == "°" else 0 if kind == DURATION else of_scale
    return float(np.sqrt(max(found.plus_minus**2 - shared**2, (LEAST_OWN_SHARE * found.plus_minus) ** 2)))
