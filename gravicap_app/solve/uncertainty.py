"""From a fit's curvature to the intervals that a user sees."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gravicap_app.data.reconstruction import SIGMAS_IN_95, Estimate
from gravicap_app.data.record import Floats, Ints
from gravicap_app.physics.dual import Dual
from gravicap_app.solve.optimise import Fit
from gravicap_app.solve.terms.rulers import pose_doubt

SOLVED_LENS_SIGMA = 0.04  # a focal length read from the scene takes up lens distortion and how people stand
GIVEN_LENS_SIGMA = 0.015  # one that was given shifts with focus and stabilisation
UNUSUAL_LENS = 1.0  # sigmas by which the lens's prior may be off, since zooms and crops are commoner than it allows
ANGLE_CAUTION = 1.25  # in the simulator, a direction errs by this much more than the curvature shows
UNFOLLOWED_SIGMA = 0.05  # a carried camera whose path is not known adds its own speed, and changes its distance
USUAL_STRAIN, MOST_STRAIN = 0.5, 4.0  # a sound fit absorbs half of each cross-check's variance; sigmas that one can add
JITTER_BIAS = 3.0  # of scale, for each share of a flight by which its frames' times scatter
CLEAR_NOISE_DIAMETERS, NOISY_BIAS = 0.2, 0.2  # each further diameter of noise biases the scale by this share


@dataclass(frozen=True)
class Uncertainty:
    """Gives standard deviations. The fit knows nothing of `unexplained`, an error of scale, or of `lens_doubt`."""

    fit: Fit
    unexplained: float = 0
    lens_doubt: float = 0

    def sigma(self, quantity: Dual, *, scales: bool = True, more: Floats | float = 0) -> Floats:
        """For each row. `scales` for a quantity in metres; `more` is a further error as a share of it."""
        preset = self.fit.scene.evidence.preset
        own = self.fit.sigma(quantity)[:, 0] * (self._strain if preset.measures_noise else np.sqrt(self.fit.misfit))
        for column, doubt in self._held_doubts:
            own = np.hypot(own, doubt * self.fit.response(quantity, column)[:, 0])
        share = np.sqrt(
            self.unexplained**2
            + self._blurred_ends**2
            + self._uneven_clock**2
            + preset.model_sigma**2
            + np.square(more)
        )
        share = np.hypot(share, UNFOLLOWED_SIGMA * self.fit.scene.evidence.observations.travel_in_doubt)
        return np.hypot(own, share * np.abs(quantity.value[:, 0]) * scales)

    @cached_property
    def _held_doubts(self) -> list[tuple[Ints, float]]:
        """The column of each unknown that is less sure than the fit takes it to be, and by what sigma."""
        columns, evidence = self.fit.scene.columns, self.fit.scene.evidence
        pooled = [
            (columns["height"][body], float(np.hypot(each.height_sigma, pose_doubt(evidence, body))))
            for body, each in evidence.pooled.items()
        ]
        return [(columns["focal"], self._lens_sigma), *pooled]

    @cached_property
    def _lens_sigma(self) -> float:
        """The doubt about the focal length that the fit's curvature does not show."""
        evidence = self.fit.scene.evidence
        if not (prior := evidence.observations.lens.relative_sigma):
            return float(np.hypot(GIVEN_LENS_SIGMA, self.lens_doubt))
        own = self.fit.sigma(self.fit.scene.unknown("focal")).item()
        unusual = UNUSUAL_LENS * own * min(own / prior, 1)  # as far as the prior still decides
        return float(
            np.linalg.norm([GIVEN_LENS_SIGMA if evidence.surveyed else SOLVED_LENS_SIGMA, unusual, self.lens_doubt])
        )

    @cached_property
    def _strain(self) -> float:
        """By how much the parts of the scene disagree more than their doubts allow, and at least 1."""
        scene = self.fit.scene
        rows = [term.residuals(scene).value.ravel() for term in scene.evidence.preset.terms if term.cross_check]
        squares = np.minimum(np.concatenate([np.zeros(1), *rows]) ** 2, MOST_STRAIN**2)
        return float(np.sqrt(max(squares.mean() / USUAL_STRAIN, 1)))

    @cached_property
    def _uneven_clock(self) -> float:
        """Frames that are off their times may be so over a whole flight, and 1% of time is 2% of size."""
        evidence = self.fit.scene.evidence
        jitter_s = np.median(
            [evidence.observations.balls[flight.ball].jitter_s for flight in evidence.episodes.flights]
        )
        longest_s = max(np.ptp(each) for each in evidence.per_flight(evidence.ball.time_s))
        return evidence.preset.measures_noise * JITTER_BIAS * float(jitter_s / longest_s)

    @cached_property
    def _blurred_ends(self) -> float:
        """In a very noisy track, held frames pass for free ones and flatten the fall. No residual shows that."""
        evidence = self.fit.scene.evidence
        sizes_px = [np.median(each) for each in evidence.per_flight(evidence.ball.size_px)]
        noises_px = [evidence.observations.balls[flight.ball].noise_px for flight in evidence.episodes.flights]
        return NOISY_BIAS * max(float(np.median(np.divide(noises_px, sizes_px))) - CLEAR_NOISE_DIAMETERS, 0)

    def relative(self, quantity: Dual) -> Floats:
        """The same as a share of each row."""
        return self.sigma(quantity) / np.abs(quantity.value[:, 0])

    def angles(self, angles_deg: Dual) -> list[Estimate]:
        """Each row with its 95% interval, for a direction of flight."""
        caution = ANGLE_CAUTION if self.fit.scene.evidence.preset.measures_noise else 1
        return _estimates(angles_deg, caution * self.sigma(angles_deg, scales=False))

    def estimates(self, quantity: Dual, *, scales: bool = True, more: Floats | float = 0) -> list[Estimate]:
        """Each row with its 95% interval."""
        return _estimates(quantity, self.sigma(quantity, scales=scales, more=more))


def _estimates(quantity: Dual, sigmas: Floats) -> list[Estimate]:
    return [
        Estimate(value=round(value, 5), plus_minus=round(SIGMAS_IN_95 * sigma, 5))
        for value, sigma in zip(quantity.value[:, 0].tolist(), sigmas.tolist(), strict=True)
    ]
