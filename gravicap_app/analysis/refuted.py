"""A length that the user gave and that cannot be right, as when centimetres were typed for metres."""

import math
from dataclasses import dataclass

from gravicap_app.analysis.size_warnings import BALLS_M, RULER_FIELDS, RULER_NAMES, ball_size, has_player
from gravicap_app.data.findings import Findings
from gravicap_app.data.options import SolveOptions
from gravicap_app.data.reconstruction import Reconstruction
from gravicap_app.data.record import Notice
from gravicap_app.physics.body import PEOPLE_M

MISJUDGED = 1.3  # by this factor, a pose model may misjudge a person's size, or a tracker a ball's


@dataclass(frozen=True)
class Refuted:
    """The `options` less the length that cannot be right, and the warning that says so."""

    options: SolveOptions
    warning: Notice


def refuted_ruler(result: Reconstruction, findings: Findings) -> Refuted | None:
    """The given length by which the player, or with no player the ball, would be of an impossible size. Else None."""
    if has_player(result):
        size_m, (least_m, most_m), own_term = result.people[0].height_m, PEOPLE_M, "known_height"
        words = "the player would be {:.3g} m tall"
    elif ball := ball_size(result):
        size_m, (least_m, most_m), own_term = ball.value, BALLS_M, "known_ball"
        words = "the ball would be {:.3g} m across"
    else:
        return None
    sizes_m = {check.term: size_m / math.exp(check.gap) for check in findings.disagreeing if not findings.rulers}
    if (result.options.measure_gravity or result.options.speed_source == "auto") and own_term not in findings.rulers:
        sizes_m = {term: size_m for term in RULER_FIELDS if term in findings.rulers}  # they alone set the sizes
    for term, by_ruler_m in sizes_m.items():
        if term != own_term and not least_m / MISJUDGED < by_ruler_m < most_m * MISJUDGED:
            message = (
                f"{RULER_NAMES[term].capitalize()} cannot be right, since {words.format(by_ruler_m)}. "
                "The figures leave that out. Check the value, and its unit."
            )
            return Refuted(result.options.without(RULER_FIELDS[term]), Notice(code="rulers-disagree", message=message))
    return None
