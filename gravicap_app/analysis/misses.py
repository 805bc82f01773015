"""How one shooter's makes differ from their misses, said only where chance would seldom give that difference."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr, stdtrit

from gravicap_app.analysis import figures, words
from gravicap_app.analysis.figures import FigureKind
from gravicap_app.analysis.spread import BY_CHANCE, Spread, spread
from gravicap_app.analysis.throws import Throw
from gravicap_app.analysis.units import Units
from gravicap_app.data.reconstruction import SIGMAS_IN_95, Estimate, Reconstruction

FEWEST = 3  # of makes, and of misses: fewer do not show how much each varies
MORE_AND_LESS = {
    figures.ENTRY: ("enter {} steeper", "enter {} flatter"),
    figures.DEPTH: ("come down {} longer", "come down {} shorter"),
    figures.LEFT_RIGHT: ("come down {} further right", "come down {} further left"),
    figures.SPEED: ("leave {} faster", "leave {} slower"),
    figures.ANGLE: ("leave {} steeper", "leave {} flatter"),
    figures.HEIGHT: ("are released {} higher", "are released {} lower"),
}


@dataclass(frozen=True)
class Gap:
    """The misses' mean less the makes', and the chance of so large a gap between shots that are alike."""

    kind: FigureKind
    size: Estimate
    chance: float


def misses_in_words(result: Reconstruction, series: list[Throw]) -> str:
    """A sentence on how the misses differ from the makes, or that they do not. Empty with too few of either."""
    makes, misses = (
        [each for each in series if each.flight.shot and each.flight.shot.made is made] for made in (True, False)
    )
    if min(len(makes), len(misses)) < FEWEST:
        return ""
    pairs = ((spread(result, misses, kind), spread(result, makes, kind)) for kind in MORE_AND_LESS)
    gaps = [
        _gap(one, other) for one, other in pairs if one and other and min(len(one.values), len(other.values)) >= FEWEST
    ]
    if not (real := real_gaps(gaps)):
        return f"The {len(misses)} misses do not differ from the {len(makes)} makes by more than chance, on average."
    said = (
        MORE_AND_LESS[gap.kind][gap.size.value < 0].format(
            Units.of(result).text(gap.size.model_copy(update={"value": abs(gap.size.value)}), gap.kind.unit)
        )
        for gap in real
    )
    return f"Against the {len(makes)} makes, the {len(misses)} misses on average {words.listed(list(said))}."


def real_gaps(gaps: list[Gap]) -> list[Gap]:
    """Those that stand by Holm's rule, clearest first. So alike shots show any gap in only one clip of twenty."""
    real = []
    for rank, gap in enumerate(sorted(gaps, key=lambda each: each.chance)):
        if gap.chance * (len(gaps) - rank) > BY_CHANCE:
            break
        real.append(gap)
    return real


def _gap(misses: Spread, makes: Spread) -> Gap:
    """By Welch's test. Neither group is taken to vary less than the noise of measuring it."""
    counts = np.array([len(misses.values), len(makes.values)])
    variances = np.array(
        [max(each.deviation, each.real_gap / np.sqrt(2) / SIGMAS_IN_95) ** 2 for each in (misses, makes)]
    )
    variances /= counts
    sigma, freedom = np.sqrt(variances.sum()), variances.sum() ** 2 / (variances**2 / (counts - 1)).sum()
    gap = misses.mean.value - makes.mean.value
    size = Estimate(value=gap, plus_minus=float(stdtrit(freedom, 1 - BY_CHANCE / 2) * sigma))
    return Gap(misses.kind, size, float(2 * stdtr(freedom, -abs(gap) / sigma)))
