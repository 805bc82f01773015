"""Which pictures the ball network compares a picture with."""

from collections.abc import Mapping, Sequence

NEAR_S = 1 / 30  # the time to the two near neighbours, whatever the frame rate
FAR_S = 5 * NEAR_S  # to the two far ones: at an eighth of life speed, a ball at its apex has moved a little by then


def neighbour_slots(slot: int, held: Sequence[int], time_s: Mapping[int, float]) -> list[int]:
    """The four slots for `Views.before`, `after`, `long_before` and `long_after`, from the `held` ones of its shot.

    At an end of the shot, both of a pair come from the side that is there.
    """
    offsets_s = {other: time_s[other] - time_s[slot] for other in held if other != slot}

    def nearest(wanted_s: float, unless: int | None = None) -> int:
        """The held slot, other than `unless`, whose offset is nearest to `wanted_s`. `slot` itself if there is none."""
        others = (other for other in offsets_s if other != unless)
        return min(others, key=lambda other: abs(offsets_s[other] - wanted_s), default=slot)

    def pair(lag_s: float) -> list[int]:
        """The two slots that serve as `lag_s` before and `lag_s` after."""
        if min(offsets_s.values(), default=0) > -lag_s / 2:
            after = nearest(lag_s)
            return [nearest(2 * lag_s, after), after]
        before = nearest(-lag_s)
        return [before, nearest(lag_s if max(offsets_s.values()) > lag_s / 2 else -2 * lag_s, before)]

    return pair(NEAR_S) + pair(FAR_S)
