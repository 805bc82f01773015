"""Weighing the rulers: gravity, what the user gave, and failing those a usual adult."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtr

from gravicap_app.data.bodies import Body
from gravicap_app.data.findings import FLIGHT_RULERS, RulerCheck
from gravicap_app.data.reconstruction import SIGMAS_IN_95, Estimate
from gravicap_app.physics.dual import Dual
from gravicap_app.physics.flight import HARD_M_S, is_hard_for_an_adult
from gravicap_app.solve.fitting import refit_with_rulers
from gravicap_app.solve.optimise import Fit
from gravicap_app.solve.pooled import own_body, pooled_bodies, with_pooled_bodies
from gravicap_app.solve.scene import Scene
from gravicap_app.solve.terms.rulers import lengths
from gravicap_app.solve.uncertainty import Uncertainty

DISAGREE_SIGMAS = 2.8  # a ruler that is more standard deviations than this from the fit disagrees with it
ASSUME_BEYOND = 0.15  # a scale whose ± is wider than this falls back on a usual adult,
RARE_HEIGHT_M = 2.05  # as does one that makes the player taller than one man in ten thousand,
ODD_SIGMAS = 2.2  # unless the player is this much smaller and plays gently, as a child does,
WRONG_SPEED = 1.6  # or is off by this factor, which no spin explains
# The range of heights of children's and driveways' hoops, and their prior odds against one of 3.05 m.
LOWER_HOOPS_M, LOWER_ODDS = (2.0, 2.9), 0.2
ODD_HOOP = 0.5  # the probability density, per unit of log height, of a hoop that is neither, or was badly measured
LIKELY_REGULATION = 0.8  # above this chance, a hoop is taken to be 3.05 m high


@dataclass(frozen=True)
class Sized:
    """A fit with the rulers that bear on it, and what was found on the way."""

    uncertainty: Uncertainty
    disagreeing: tuple[RulerCheck, ...] = ()  # the given rulers that were left out, and widen the ±
    hoop_m: Estimate | None = None  # a hoop's height as measured, where it was then taken to be the regulation one
    own_bodies: Mapping[int, Body] = field(default_factory=dict)  # by body, as this clip alone shows them, if it can


def weigh_rulers(uncertainty: Uncertainty) -> Sized:
    """The fit with its final scale, from a fit by gravity alone.

    It is made again with the rulers that agree, and then with a pooled body or a usual adult.
    """
    fit, options = uncertainty.fit, uncertainty.fit.scene.evidence.options
    given = _given_rulers(uncertainty)
    rulers_only = options.measure_gravity or options.speed_source == "auto"
    if disagreeing := tuple(check for check in given if abs(check.sigmas_off) > DISAGREE_SIGMAS and not rulers_only):
        return Sized(*_resolve_disagreement(uncertainty, disagreeing))
    if not fit.scene.evidence.preset.frees("gravity"):
        return Sized(uncertainty)
    if given:
        fit = refit_with_rulers(fit, [check.term for check in given], _scale_factor(given, rulers_only))
        uncertainty = replace(uncertainty, fit=fit)
    uncertainty, hoop_m = (uncertainty, None) if rulers_only else _with_hoop(uncertainty)
    evidence = uncertainty.fit.scene.evidence
    adult = next((check for check in ruler_checks(uncertainty) if check.term == "usual_adult"), None)
    is_sized = options.height_m or evidence.surveyed or (rulers_only and not evidence.rulers & FLIGHT_RULERS)
    assumed = adult if adult and not is_sized and _needs_adult(uncertainty, adult) else None
    own_bodies = {body: own_body(uncertainty, body) for body in range(evidence.bodies.shown) if not assumed}
    if not rulers_only and (pooled := pooled_bodies(uncertainty)):  # they rest on gravity, so cannot measure it
        uncertainty = with_pooled_bodies(uncertainty, pooled)
    elif assumed:
        fit = refit_with_rulers(uncertainty.fit, [*evidence.rulers, assumed.term], _scale_factor([assumed]))
        uncertainty = replace(uncertainty, fit=fit)
    return Sized(uncertainty, (), hoop_m, own_bodies)


def _resolve_disagreement(
    uncertainty: Uncertainty, odd: tuple[RulerCheck, ...]
) -> tuple[Uncertainty, tuple[RulerCheck, ...]]:
    """The fit to use where these rulers disagree with gravity, with a ± that covers both, and the rulers to warn of.

    That is gravity's fit, since a ruler may be mistyped. But a whole court wins, since its points confirm each other
    and spin can pass for gravity. If the clock is to blame instead, speeds are off by half as much as lengths were.
    """
    scene, court = uncertainty.fit.scene, next((check for check in odd if check.term == "known_court"), None)
    if court and scene.evidence.surveyed and abs(court.gap) < np.log(WRONG_SPEED):
        loose = replace(uncertainty.fit, scene=scene.given(gravity_doubt=abs(court.gap)))
        fit = refit_with_rulers(loose, [court.term], _scale_factor([court], wholly=True))
        return replace(uncertainty, fit=fit, unexplained=abs(court.gap) / 2 / SIGMAS_IN_95), (court,)
    return replace(uncertainty, unexplained=max(abs(np.expm1(-check.gap)) for check in odd) / SIGMAS_IN_95), odd


def _given_rulers(uncertainty: Uncertainty) -> list[RulerCheck]:
    """The checks of the lengths that the user gave, without those that are only assumed."""
    assumed = [
        "usual_adult",
        "known_ring",
        *["known_hoop"] * (not uncertainty.fit.scene.evidence.options.hoop_height_m),
    ]
    return [check for check in ruler_checks(uncertainty) if check.term not in assumed]


def _with_hoop(uncertainty: Uncertainty) -> tuple[Uncertainty, Estimate | None]:
    """The fit with a hoop as a ruler, and the hoop's height as measured before that, or None if the height is unused.

    The ring's width is used if it agrees with the fit, and its height too if that is likely 3.05 m.
    """
    scene = uncertainty.fit.scene
    checks = {check.term: check for check in ruler_checks(uncertainty) if check.term not in scene.evidence.rulers}
    ring, hoop, measured_m = checks.get("known_ring"), checks.get("known_hoop"), None
    if not ring or abs(ring.sigmas_off) > DISAGREE_SIGMAS:
        return uncertainty, None
    if hoop and (chance := _chance_of_regulation(hoop)) > LIKELY_REGULATION:
        measured_m = Estimate(
            value=round(hoop.found, 5),
            plus_minus=round(SIGMAS_IN_95 * float(np.hypot(hoop.found_sigma, hoop.given_sigma)) * hoop.found, 5),
        )
        scene = scene.given(hoop_sigma=float(np.sqrt(1 - chance) * (hoop.found_sigma + abs(hoop.gap))))
    used = [ring, *([hoop] if hoop and measured_m else [])]
    terms = [*scene.evidence.rulers, *(check.term for check in used)]
    return replace(
        uncertainty, fit=refit_with_rulers(replace(uncertainty.fit, scene=scene), terms, _scale_factor(used))
    ), measured_m


def _chance_of_regulation(hoop: RulerCheck) -> float:
    """The probability that a hoop which measures so is at the regulation height, and not at a lower or odd one."""
    sigma = np.hypot(hoop.found_sigma, hoop.given_sigma)
    if_regulation = np.exp(-(hoop.sigmas_off**2) / 2) / (sigma * np.sqrt(2 * np.pi))
    lowest, highest = np.log(np.array(LOWER_HOOPS_M) / hoop.given)
    if_lower = (ndtr((highest - hoop.gap) / sigma) - ndtr((lowest - hoop.gap) / sigma)) / (highest - lowest)
    return float(1 / (1 + LOWER_ODDS * (if_lower + ODD_HOOP) / max(if_regulation, 1e-12)))


def _needs_adult(uncertainty: Uncertainty, adult: RulerCheck) -> bool:
    """Whether to assume that the main player is a usual adult: the scale is weak, and an adult fits it.

    On a hard shot, an odd size is likely due to spin, and counts too.
    """
    evidence = uncertainty.fit.scene.evidence
    main = [flight.id for flight in evidence.episodes.flights].index(evidence.episodes.main)
    hard, odd = evidence.launch_m_s[main] > HARD_M_S, abs(adult.sigmas_off) > ODD_SIGMAS
    weak = scale_sigma(uncertainty, _player_depth(uncertainty.fit.scene)) > max(
        ASSUME_BEYOND / SIGMAS_IN_95, adult.given_sigma
    )
    if adult.gap > 0 and is_hard_for_an_adult(evidence.launch_m_s[main], adult.found):
        return odd or weak
    if abs(adult.gap) > np.log(WRONG_SPEED) + adult.found_sigma or (odd and adult.gap < 0 and not hard):
        return False
    return (hard and odd) or (adult.found > RARE_HEIGHT_M and not odd) or weak


def ruler_checks(uncertainty: Uncertainty) -> list[RulerCheck]:
    """For each stated or assumed length that the scene shows, a check of it against its solved length."""
    return [
        RulerCheck(term, given_m, float(np.exp(log.value.item())), uncertainty.relative(log.exp()).item(), sigma)
        for term, (log, given_m, sigma) in lengths(uncertainty.fit.scene).items()
    ]


def speed_by_rulers(fit: Fit) -> float | None:
    """The playback speed at which gravity agrees with the user's rulers. None where the scene shows none of them."""
    given = _given_rulers(Uncertainty(fit))
    return fit.scene.evidence.observations.tracks.speed * float(np.sqrt(_scale_factor(given, True))) if given else None


def scale_sigma(uncertainty: Uncertainty, depth: Dual) -> float:
    """The relative standard deviation of the scale, as metres in a pixel, at this depth."""
    return float(uncertainty.relative(depth / uncertainty.fit.scene.zoom).item())


def subject_depth(scene: Scene) -> Dual:
    """The depth at which the scale is stated: the ball's where a ruler sizes its flight, else the main player's."""
    return _ball_depth(scene) if scene.evidence.rulers & FLIGHT_RULERS else _player_depth(scene)


def _player_depth(scene: Scene) -> Dual:
    """The main player's depth at their middle touch. With no player, the ball's."""
    evidence = scene.evidence
    keys = evidence.touches.limb.key[evidence.bodies.body[evidence.touches.limb.key] == 0]
    return scene.roots[keys[[len(keys) // 2]]].part(2, 3) if len(keys) else _ball_depth(scene)


def _ball_depth(scene: Scene) -> Dual:
    """The ball's depth midway through its longest flight."""
    flight = scene.evidence.ball.flight
    rows = np.flatnonzero(flight == np.bincount(flight).argmax())
    return scene.ball_from_camera[rows[[len(rows) // 2]]].part(2, 3)


def _scale_factor(checks: list[RulerCheck], wholly: bool = False) -> float:
    """The factor by which these rulers would change the scale: as far as they outweigh the fit, or `wholly`."""
    weights = np.array([check.given_sigma**-2 for check in checks])
    fit_weight = 0 if wholly else min(check.found_sigma for check in checks) ** -2
    return float(np.exp(-(weights @ [check.gap for check in checks]) / (weights.sum() + fit_weight)))
