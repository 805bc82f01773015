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

DISAGREE_SIGMAS = 2.8
ASSUME_BEYOND = 0.15  # a scale whose ± is wider than this falls back on a usual adult,
RARE_HEIGHT_M = 2.05  # as does one that makes the player taller than one man in ten thousand,
ODD_SIGMAS = 2.2  # unless the player is this much smaller and plays gently, as a child does,
WRONG_SPEED = 1.6  # or is off by this factor, which no spin explains
LOWER_HOOPS_M, LOWER_ODDS = (2.0, 2.9), 0.2  # of children's and of driveways' hoops, against one of 3.05 m
ODD_HOOP = 0.5  # the density, over its logarithm, of a height that is neither, or that was badly measured
LIKELY_REGULATION = 0.8


@dataclass(frozen=True)
class Sized:
    """A fit with the rulers that bear on it, and what was found on the way."""

    uncertainty: Uncertainty
    disagreeing: tuple[RulerCheck, ...] = ()  # the given rulers that were left out, and widen the ±
    hoop_m: Estimate | None = None  # a hoop's height as measured, where it was then taken to be the regulation one
    own_bodies: Mapping[int, Body] = field(default_factory=dict)  # by this clip alone, where it can show them


def weigh_rulers(uncertainty: Uncertainty) -> Sized:
    """A fit by gravity alone, made again with the rulers that agree, and then with a pooled body or a usual adult."""
    fit, options = uncertainty.fit, uncertainty.fit.scene.evidence.options
    given = _given_rulers(uncertainty)
    in_doubt = options.measure_gravity or options.speed_source == "auto"
    if odd := tuple(check for check in given if abs(check.sigmas_off) > DISAGREE_SIGMAS and not in_doubt):
        return Sized(*_despite(uncertainty, odd))
    if not fit.scene.evidence.preset.frees("gravity"):
        return Sized(uncertainty)
    if given:
        fit = refit_with_rulers(fit, [check.term for check in given], _factor(given, in_doubt))
        uncertainty = replace(uncertainty, fit=fit)
    uncertainty, hoop_m = (uncertainty, None) if in_doubt else _with_hoop(uncertainty)
    evidence = uncertainty.fit.scene.evidence
    adult = next((check for check in ruler_checks(uncertainty) if check.term == "usual_adult"), None)
    is_sized = options.height_m or evidence.surveyed or (in_doubt and not evidence.rulers & FLIGHT_RULERS)
    assumed = adult if adult and not is_sized and _needs_adult(uncertainty, adult) else None
    own_bodies = {body: own_body(uncertainty, body) for body in range(evidence.bodies.shown) if not assumed}
    if not in_doubt and (pooled := pooled_bodies(uncertainty)):  # which rest on gravity, and cannot measure it
        uncertainty = with_pooled_bodies(uncertainty, pooled)
    elif assumed:
        fit = refit_with_rulers(uncertainty.fit, [*evidence.rulers, assumed.term], _factor([assumed]))
        uncertainty = replace(uncertainty, fit=fit)
    return Sized(uncertainty, (), hoop_m, own_bodies)


def _despite(uncertainty: Uncertainty, odd: tuple[RulerCheck, ...]) -> tuple[Uncertainty, tuple[RulerCheck, ...]]:
    """The fit to go by where these rulers disagree with gravity, with a ± that covers both; and those to warn of.

    That is gravity's, since a ruler may be mistyped. But a whole court bears itself out, and spin can pass for gravity.
    If the clock is to blame instead, speeds are off by half as much as lengths were.
    """
    scene, court = uncertainty.fit.scene, next((check for check in odd if check.term == "known_court"), None)
    if court and scene.evidence.surveyed and abs(court.gap) < np.log(WRONG_SPEED):
        loose = replace(uncertainty.fit, scene=scene.given(gravity_doubt=abs(court.gap)))
        fit = refit_with_rulers(loose, [court.term], _factor([court], wholly=True))
        return replace(uncertainty, fit=fit, unexplained=abs(court.gap) / 2 / SIGMAS_IN_95), (court,)
    return replace(uncertainty, unexplained=max(abs(np.expm1(-check.gap)) for check in odd) / SIGMAS_IN_95), odd


def _given_rulers(uncertainty: Uncertainty) -> list[RulerCheck]:
    assumed = [
        "usual_adult",
        "known_ring",
        *["known_hoop"] * (not uncertainty.fit.scene.evidence.options.hoop_height_m),
    ]
    return [check for check in ruler_checks(uncertainty) if check.term not in assumed]


def _with_hoop(uncertainty: Uncertainty) -> tuple[Uncertainty, Estimate | None]:
    """With a ring's width as a ruler if it agrees, and its height if that is likely 3.05 m; and that as measured."""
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
        uncertainty, fit=refit_with_rulers(replace(uncertainty.fit, scene=scene), terms, _factor(used))
    ), measured_m


def _chance_of_regulation(hoop: RulerCheck) -> float:
    """That a hoop which measures so is at the height of the rules, and not at any of the lower ones."""
    sigma = np.hypot(hoop.found_sigma, hoop.given_sigma)
    if_regulation = np.exp(-(hoop.sigmas_off**2) / 2) / (sigma * np.sqrt(2 * np.pi))
    lowest, highest = np.log(np.array(LOWER_HOOPS_M) / hoop.given)
    if_lower = (ndtr((highest - hoop.gap) / sigma) - ndtr((lowest - hoop.gap) / sigma)) / (highest - lowest)
    return float(1 / (1 + LOWER_ODDS * (if_lower + ODD_HOOP) / max(if_regulation, 1e-12)))


def _needs_adult(uncertainty: Uncertainty, adult: RulerCheck) -> bool:
    """Whether the scale is weak and a usual adult fits it. On a hard shot, an odd size is likely spin."""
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
    """Each stated length that the scene shows."""
    return [
        RulerCheck(term, given_m, float(np.exp(log.value.item())), uncertainty.relative(log.exp()).item(), sigma)
        for term, (log, given_m, sigma) in lengths(uncertainty.fit.scene).items()
    ]


def speed_by_rulers(fit: Fit) -> float | None:
    """The playback speed at which gravity agrees with the user's rulers. None where the scene shows none of them."""
    given = _given_rulers(Uncertainty(fit))
    return fit.scene.evidence.observations.tracks.speed * float(np.sqrt(_factor(given, True))) if given else None


def scale_sigma(uncertainty: Uncertainty, depth: Dual) -> float:
    """The standard deviation of the metres in a pixel at this depth, as a share."""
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


def _factor(checks: list[RulerCheck], wholly: bool = False) -> float:
    """By which these rulers would change the scale: as far as they outweigh the fit, or `wholly`."""
    weights = np.array([check.given_sigma**-2 for check in checks])
    resisting = 0 if wholly else min(check.found_sigma for check in checks) ** -2
    return float(np.exp(-(weights @ [check.gap for check in checks]) / (weights.sum() + resisting)))
