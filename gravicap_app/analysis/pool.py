"""One player's body from all their clips: a height that may grow with the date, and bones in proportion to it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gravicap_app.data.bodies import Body
from gravicap_app.data.record import Floats

SHARED_VARIANCE = 0.3  # of each clip's error in height, that comes from how this player is filmed and tracked in all
POSE_SIGMA = 0.015  # by which a pose model's joints add up to another height in each clip, with the clothes and view
GROWING_HEIGHTS_M, GROWTH_SIGMAS = (1.55, 1.8), (0.05, 0.015)  # a share a year: children grow, and some tall people do
DISAGREE_SIGMAS = 2.8


@dataclass(frozen=True)
class ClipBody:
    """What one clip alone shows of the player, if anything, and when it was filmed, in years from any start."""

    own: Body | None
    year: float | None


@dataclass(frozen=True)
class Pool:
    """For each clip, the body to solve it with, or None to leave it by itself; and the places of those at odds."""

    bodies: list[Body | None]
    used: list[int]
    disagreeing: list[int]


def pool(clips: Sequence[ClipBody]) -> Pool:
    """The pool of one player's clips. A clip that disagrees with the others is left out; of two that do, both are."""
    dated = [clip.year for clip in clips if clip.year is not None]
    years = np.array([(np.mean(dated) if dated else 0) if clip.year is None else clip.year for clip in clips])
    owns = {place: clip.own for place, clip in enumerate(clips) if clip.own}
    disagreeing: list[int] = []
    while len(owns) > 1:
        sigmas_off = {place: _sigmas_off(owns, years, place) for place in owns}
        worst = max(owns, key=lambda place: sigmas_off[place])
        if sigmas_off[worst] < DISAGREE_SIGMAS:
            break
        disagreeing += [worst] if len(owns) > 2 else list(owns)
        owns = {place: own for place, own in owns.items() if place not in disagreeing}
    shares = _bone_shares(list(owns.values()))

    def body_for(place: int) -> Body | None:
        if place in disagreeing or not owns.keys() - {place}:
            return None
        log_height, sigma = _height_at(owns, years, years[place])
        return Body(height_m=round(float(np.exp(log_height)), 4), height_sigma=round(sigma, 4), bone_shares=shares)

    return Pool(list(map(body_for, range(len(clips)))), list(owns), disagreeing)


def _sigmas_off(owns: dict[int, Body], years: Floats, place: int) -> float:
    """How far one clip's height lies from what the others say of its date, in standard deviations."""
    log_height, sigma = _height_at({at: own for at, own in owns.items() if at != place}, years, years[place])
    return float(abs(np.log(owns[place].height_m) - log_height) / np.hypot(sigma, owns[place].height_sigma))


def _height_at(owns: dict[int, Body], years: Floats, year: float) -> tuple[float, float]:
    """The logarithm of the height in this year, on a line through the clips' own; and its sigma for one clip."""
    logs, sigmas = (
        np.log([own.height_m for own in owns.values()]),
        np.array([own.height_sigma for own in owns.values()]),
    )
    weights = 1 / (sigmas**2 + POSE_SIGMA**2)
    level = weights / weights.sum()
    middle = level @ years[list(owns)]
    ages, age = years[list(owns)] - middle, year - middle
    growth_sigma = np.interp(np.exp(level @ logs), GROWING_HEIGHTS_M, GROWTH_SIGMAS)
    growth_variance = 1 / (weights @ ages**2 + growth_sigma**-2)
    growth = max(growth_variance * (weights * ages) @ logs, 0)  # nobody shrinks
    variance = SHARED_VARIANCE * (level @ sigmas) ** 2 + level**2 @ ((1 - SHARED_VARIANCE) * sigmas**2 + POSE_SIGMA**2)
    return float(level @ logs + growth * age), float(np.sqrt(variance + growth_variance * age**2 + POSE_SIGMA**2))


def _bone_shares(owns: list[Body]) -> dict[str, float]:
    """Each bone's median share of the height, over the clips that have it."""
    bones = dict.fromkeys(bone for own in owns for bone in own.bone_shares)
    return {
        bone: round(float(np.median([own.bone_shares[bone] for own in owns if bone in own.bone_shares])), 5)
        for bone in bones
    }
