"""From a fit's curvature to the intervals that a user sees."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gravicap_app.data.reconstruction import SIGMAS_IN_95, Estimate
from gravicap_app.data.record import Floats, Ints
from gravicap_app.physics.dual import Dual
from gravicap_app.solve.optimise import Fit
from gravicap_app.solve.terms.rulers import pose_height_sigma

SOLVED_LENS_SIGMA = 0.04  # a focal length solved from the scene absorbs lens distortion and how people stand
GIVEN_LENS_SIGMA = 0.015  # one that was given shifts with focus and stabilisation
UNUSUAL_LENS = 1.0  # sigmas by which the lens's prior may be off, since zooms and crops are commoner than it allows
ANGLE_CAUTION = 1.25  # in the simulator, a direction errs by this much more than the curvature shows
UNFOLLOWED_SIGMA = 0.05  # a carried camera whose path is not known adds its own speed, and changes its distance
# The cross-checks' residuals usually have this mean square, since a sound fit absorbs half of their variance. No single
# one counts as more than so many standard deviations.
USUAL_MEAN_SQUARE, MOST_RESIDUAL_SIGMAS = 0.5, 4.0
JITTER_BIAS = 3.0  # the relative error of scale, over the frames' timing noise as a share of a flight's duration
# A track's noise is harmless up to so many diameters. Each further diameter biases the scale by this share.
CLEAR_NOISE_DIAMETERS, NOISY_BIAS = 0.2, 0.2


@dataclass(frozen=True)
class Uncertainty:
    """The standard deviations of a fit's quantities, with the errors that its curvature does not show."""

    fit: Fit
    unexplained: float = 0  # a further relative standard deviation of the scale, where rulers disagree
    disputed_lens_sigma: float = 0  # a further standard deviation of the log focal length, where the lens is disputed

    def sigma(self, quantity: Dual, *, scales: bool = True, more: Floats | float = 0) -> Floats:
        """The standard deviation of each row of a quantity, in its own units.

        `scales` says that it grows with the scene's scale, as metres do. Only then are relative errors added, with
        `more` as a further one.
        """
        preset = self.fit.scene.evidence.preset
        own = self.fit.sigma(quantity)[:, 0] * (
            self._inflation_factor if preset.measures_noise else np.sqrt(self.fit.reduced_chi2)
        )
        for column, extra_sigma in self._extra_sigmas:
            own = np.hypot(own, extra_sigma * self.fit.response(quantity, column)[:, 0])
        share = np.sqrt(
            self.unexplained**2
            + self._noisy_track_sigma**2
            + self._clock_jitter_sigma**2
            + preset.model_sigma**2
            + np.square(more)
        )
        share = np.hypot(share, UNFOLLOWED_SIGMA * self.fit.scene.evidence.observations.travel_in_doubt)
        return np.hypot(own, share * np.abs(quantity.value[:, 0]) * scales)

    @cached_property
    def _extra_sigmas(self) -> list[tuple[Ints, float]]:
        """Pairs of a column and a further standard deviation, for each unknown that is less sure than the fit assumes.

        Those are the focal length and the height of each pooled body.
        """
        columns, evidence = self.fit.scene.columns, self.fit.scene.evidence
        pooled = [
            (columns["height"][body], float(np.hypot(pooled_body.height_sigma, pose_height_sigma(evidence, body))))
            for body, pooled_body in evidence.pooled.items()
        ]
        return [(columns["focal"], self._lens_sigma), *pooled]

    @cached_property
    def _lens_sigma(self) -> float:
        """The standard deviation of the log focal length that the fit's curvature does not show."""
        evidence = self.fit.scene.evidence
        if not (prior := evidence.observations.lens.relative_sigma):
            return float(np.hypot(GIVEN_LENS_SIGMA, self.disputed_lens_sigma))
        own = self.fit.sigma(self.fit.scene.unknown("focal")).item()
        unusual = UNUSUAL_LENS * own * min(own / prior, 1)  # as far as the prior still decides
        return float(
            np.linalg.norm(
                [GIVEN_LENS_SIGMA if evidence.surveyed else SOLVED_LENS_SIGMA, unusual, self.disputed_lens_sigma]
            )
        )

    @cached_property
    def _inflation_factor(self) -> float:
        """The factor, at least 1, that widens the error bars where the cross-checks' residuals are too large."""
        scene = self.fit.scene
        rows = [term.residuals(scene).value.ravel() for term in scene.evidence.preset.terms if term.cross_check]
        squares = np.minimum(np.concatenate([np.zeros(1), *rows]) ** 2, MOST_RESIDUAL_SIGMAS**2)
        return float(np.sqrt(max(squares.mean() / USUAL_MEAN_SQUARE, 1)))

    @cached_property
    def _clock_jitter_sigma(self) -> float:
        """The relative standard deviation of the scale that comes from frames being off their times.

        They may be off over a whole flight, and 1% of time is 2% of size.
        """
        evidence = self.fit.scene.evidence
        jitter_s = np.median(
            [evidence.observations.balls[flight.ball].jitter_s for flight in evidence.episodes.flights]
        )
        longest_s = max(np.ptp(time_s) for time_s in evidence.per_flight(evidence.ball.time_s))
        return evidence.preset.measures_noise * JITTER_BIAS * float(jitter_s / longest_s)

    @cached_property
    def _noisy_track_sigma(self) -> float:
        """The relative standard deviation of the scale that comes from a very noisy track; 0 for a clear one.

        In such a track, held frames pass for free ones and flatten the fall. No residual shows that.
        """
        evidence = self.fit.scene.evidence
        sizes_px = [np.median(size_px) for size_px in evidence.per_flight(evidence.ball.size_px)]
        noises_px = [evidence.observations.balls[flight.ball].noise_px for flight in evidence.episodes.flights]
        return NOISY_BIAS * max(float(np.median(np.divide(noises_px, sizes_px))) - CLEAR_NOISE_DIAMETERS, 0)

    def relative(self, quantity: Dual) -> Floats:
        """The standard deviation of each row of a quantity, as a share of its value."""
        return self.sigma(quantity) / np.abs(quantity.value[:, 0])

    def angles(self, angles_deg: Dual) -> list[Estimate]:
        """An `Estimate` for each row of angles of flight, whose 95% interval allows for `ANGLE_CAUTION`."""
        caution = ANGLE_CAUTION if self.fit.scene.evidence.preset.measures_noise else 1
        return _estimates(angles_deg, caution * self.sigma(angles_deg, scales=False))

    def estimates(self, quantity: Dual, *, scales: bool = True, more: Floats | float = 0) -> list[Estimate]:
        """An `Estimate` for each row of a quantity: its value and its 95% interval. See `sigma` for the options."""
        return _estimates(quantity, self.sigma(quantity, scales=scales, more=more))


def _estimates(quantity: Dual, sigmas: Floats) -> list[Estimate]:
    """A rounded `Estimate` for each row of a quantity, from these standard deviations."""
    return [
        Estimate(value=round(value, 5), plus_minus=round(SIGMAS_IN_95 * sigma, 5))
        for value, sigma in zip(quantity.value[:, 0].tolist(), sigmas.tolist(), strict=True)
    ]
