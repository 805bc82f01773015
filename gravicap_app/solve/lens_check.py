"""Checking the focal length: one that was given against the scene, and one that was solved against what is usual."""

from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from gravicap_app.data.findings import RulerCheck
from gravicap_app.solve.optimise import Fit, optimise
from gravicap_app.solve.uncertainty import GIVEN_LENS_SIGMA, SOLVED_LENS_SIGMA, Uncertainty

# The prior chance that a given focal length is wrong, by option: the first is often guessed, the second calibrated.
WRONG_SHARES = {"focal_35mm": 0.15, "focal_px": 0.02}
WRONG_SIGMA = 0.4  # of the logarithm of a wrong focal length: a zoom, a crop, or the phone's other camera
UNLIKELY_SIGMAS = 2.5  # a solved lens this far from the expected one may be making up for some other fault
CAUTION = 1.5  # widens the scene's own sigma of the lens, much of which rests on how people stand
WARNING_CHANCE = 0.2  # the user is warned above this chance that the given focal length is wrong


def weigh_lens(fit: Fit) -> tuple[Uncertainty, RulerCheck | None]:
    """The fit with the likelier lens, given or solved, with a ± that allows for the other; and a check to warn of.

    The check is None unless the scene speaks against a focal length that was given.
    """
    evidence, lens = fit.scene.evidence, fit.scene.evidence.observations.lens
    option = next((name for name in WRONG_SHARES if getattr(evidence.options, name)), None)
    if not evidence.preset.frees("focal"):
        return Uncertainty(fit), None
    if not option:
        gap = abs(fit.scene.log_focal_over_expected.value.item())
        return Uncertainty(fit, disputed_lens_sigma=gap / 2 * (gap > UNLIKELY_SIGMAS * lens.relative_sigma)), None
    free = optimise(fit.scene.given(focal_sigma=WRONG_SIGMA), roughly=True)
    sigma = free.sigma(free.scene.unknown("focal")).item()
    scene_share = 1 - (sigma / WRONG_SIGMA) ** 2  # the share of what is known of the lens that comes from the scene
    if not free.converged or scene_share < 0.1:
        return Uncertainty(fit), None
    gap = free.scene.log_focal_over_expected.value.item()
    found_sigma = float(np.hypot(CAUTION * sigma / np.sqrt(scene_share), SOLVED_LENS_SIGMA))
    check = RulerCheck(
        "lens",
        lens.focal_px,
        lens.focal_px * np.exp(gap / scene_share),
        found_sigma,
        lens.relative_sigma or GIVEN_LENS_SIGMA,
    )
    chance_wrong = float(expit(logit(WRONG_SHARES[option]) + _log_odds_against(check)))
    extra_sigma = float(
        np.sqrt(min(chance_wrong, 1 - chance_wrong) if chance_wrong < WARNING_CHANCE else 1 / 4) * abs(gap)
    )
    chosen = optimise(free.scene) if chance_wrong > 1 / 2 else fit
    shown = replace(check, found=lens.focal_px * float(np.exp(gap)))
    return Uncertainty(chosen, disputed_lens_sigma=extra_sigma), shown if chance_wrong > WARNING_CHANCE else None


def _log_odds_against(check: RulerCheck) -> float:
    """The log likelihood ratio of this gap: if the focal length given is wrong, against if it is right."""
    if_wrong, if_right = np.hypot(check.found_sigma, [WRONG_SIGMA, check.given_sigma])
    return float(np.log(if_right / if_wrong) + (check.sigmas_off**2 - (check.gap / if_wrong) ** 2) / 2)
