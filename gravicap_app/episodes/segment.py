"""One ball's observations within one shot, and the segments of them that one arc explains."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from statistics import median

import numpy as np

from gravicap_app.data.evidence import ball_log_odds
from gravicap_app.data.observations import Lens, Observations
from gravicap_app.data.record import Floats, Ints
from gravicap_app.episodes.arc import Arc, fit_arc
from gravicap_app.episodes.likelihood import Motion, diameter_prior, log_likelihoods

BLUR_STEPS = 0.03  # blur and the clock's jitter move a centre along its path by this share of a step
MODEL_DIAMETERS = 0.03  # spin, air and lens take a true flight this far off an arc
SURE_POINTS = 6  # fewer points lie on some arc too easily
SIZE_SLOPE_SIGMA = 0.04  # the least standard deviation of `Segment.depth_slope`
# Added to that in quadrature: these pixels over the ball's diameter, and this share of the slope itself.
SIZE_PX, SIZE_SLOPE_SHARE = 0.5, 0.3


@dataclass(frozen=True, eq=False)
class BallPath:
    """One ball's track within one shot. Its rows are the pictures in which the ball was seen."""

    ball: int
    pictures: Ints
    time_s: Floats
    px: Floats
    sigma_px: Floats  # for each coordinate
    size_px: Floats
    log_odds: Floats  # the detector's, that the point is a ball
    step_s: float  # between pictures
    down: Floats  # the direction in the picture in which things fall
    lens: Lens
    gravity_m_s2: float
    diameter_prior: Floats
    segments: dict[tuple[bytes, float], "Segment"] = field(default_factory=dict, init=False, repr=False)


def paths_of(observations: Observations) -> list[BallPath]:
    """Every ball's path, cut at the clip's cuts."""
    down = np.array([0.0, 1.0])
    if observations.down is not None and np.hypot(*observations.down[:2]) > 0.1:
        down = observations.down[:2] / np.hypot(*observations.down[:2])
    paths, options = [], observations.tracks.options
    prior = diameter_prior(options)
    for index, ball in enumerate(observations.balls):
        seen = np.flatnonzero(np.isfinite(ball.px[:, 0]))
        for pictures in np.split(seen, np.flatnonzero(np.diff(observations.shot[seen])) + 1):
            if len(pictures) < 3:
                continue
            time_s, px, size = observations.time_s[pictures], ball.px[pictures], ball.size_px[pictures]
            step_s = float(np.median(np.diff(observations.time_s)))
            moves = np.abs(np.diff(px, axis=0)) / np.diff(time_s)[:, None] * step_s
            move = np.minimum(np.vstack([moves[:1], moves]), np.vstack([moves, moves[-1:]]))
            sigma = np.sqrt(
                ball.noise_px**2
                + np.hypot(MODEL_DIAMETERS * size, ball.doubt_px[pictures])[:, None] ** 2
                + (np.hypot(BLUR_STEPS, ball.jitter_s / step_s) * move) ** 2
            )
            paths.append(
                BallPath(
                    index,
                    pictures,
                    time_s,
                    px,
                    sigma,
                    size,
                    ball.log_odds[pictures],
                    step_s,
                    down,
                    observations.lens,
                    options.gravity_m_s2,
                    prior,
                )
            )
    return paths


@dataclass(frozen=True, eq=False)
class Segment:
    """Three or more rows of a path, in order."""

    path: BallPath
    rows: Ints
    slack: float = 1.0  # how much noisier than the path's usual these rows are taken to be

    def over(self, rows: Ints) -> "Segment":
        """The segment of these rows of the same path, with the same slack. It is cached, so none is fitted twice."""
        return self.path.segments.setdefault((rows.tobytes(), self.slack), Segment(self.path, rows, self.slack))

    def sigma_px(self, rows: Ints) -> Floats:
        """The standard deviations of x and y in these rows of the path, with the slack, shape (n, 2)."""
        return self.slack * self.path.sigma_px[rows]

    @cached_property
    def arc(self) -> Arc:
        """The arc through these rows."""
        return fit_arc(self.time_s, self.px, self.sigma_px(self.rows), self.depth_freedom)

    @property
    def time_s(self) -> Floats:
        """The time of each row."""
        return self.path.time_s[self.rows]

    @property
    def px(self) -> Floats:
        """The ball's centre in each row, shape (n, 2)."""
        return self.path.px[self.rows]

    @cached_property
    def size_px(self) -> float:
        """The ball's median diameter over these rows."""
        return float(median(self.path.size_px[self.rows].tolist()))

    @property
    def depth_slope(self) -> float:
        """The share by which the depth grows over half the arc, as the ball's size shows it."""
        first_px, last_px = self.path.size_px.item(self.rows[0]), self.path.size_px.item(self.rows[-1])
        return float((first_px - last_px) / (first_px + last_px))

    @property
    def depth_freedom(self) -> float:
        """How large `depth_slope` may well be, which widens the arc's prior on depth.

        It combines what the size shows with what going as fast in depth as across the picture would give.
        """
        across_px = math.dist(self.path.px[self.rows[0]], self.path.px[self.rows[-1]])
        return math.hypot(self.depth_slope, across_px / 2 / self.path.lens.focal_px)

    @cached_property
    def motion(self) -> Motion:
        """The velocity and acceleration at the arc's middle, in the ball's diameters and seconds."""
        path, slope_sigma = (
            self.path,
            math.hypot(SIZE_SLOPE_SIGMA, SIZE_PX / self.size_px, SIZE_SLOPE_SHARE * self.depth_slope),
        )
        values, covariance = self.arc.midway(self.depth_slope, slope_sigma)
        axes = np.array([path.down[::-1] * [1, -1], path.down]) / self.size_px
        distance = path.lens.focal_px / self.size_px / self.arc.half_s
        return Motion(
            velocity=np.append(axes @ values[:2], distance * self.depth_slope),
            depth_sigma=distance * slope_sigma,
            acceleration=axes @ values[2:],
            covariance=axes @ covariance[2:, 2:] @ axes.T,
            half_s=self.arc.half_s,
            off_axis=abs(float(path.lens.rays(self.arc.origin_px)[:2] @ axes[0])) * self.size_px,
        )

    @property
    def acceleration_px_s2(self) -> float:
        """The magnitude of the acceleration at the arc's middle."""
        return float(np.linalg.norm(self.motion.acceleration)) * self.size_px

    @cached_property
    def likelihoods(self) -> Floats:
        """The log likelihoods at each of `LOG_DIAMETERS`: row 0 as a free flight, and row 1 as anything else."""
        return log_likelihoods(self.motion, self.path.gravity_m_s2)

    def log_odds(self, diameters: Floats | None = None) -> float:
        """The log odds that the ball flies freely, by its motion alone.

        `diameters` is the log probability of each of `LOG_DIAMETERS` as the clip shows it. None uses the prior.
        """
        prior = self.path.diameter_prior if diameters is None else diameters
        joint = prior + self.likelihoods
        top = joint.max(axis=1)
        free, other = top + np.log(np.exp(joint - top[:, None]).sum(axis=1))
        return float(free - other)

    @cached_property
    def ball_log_odds(self) -> float:
        """The log odds that the thing is a ball at all, by the detector's scores."""
        return ball_log_odds(self.path.log_odds[self.rows])

    @cached_property
    def looks_free(self) -> bool:
        """Whether these points alone are more likely a flight than not."""
        return len(self.rows) >= SURE_POINTS and self.log_odds() > 0

    @cached_property
    def residual_sigmas(self) -> Floats:
        """How many standard deviations each row lies off the arc."""
        residuals = (self.px - self.arc.at(self.time_s)) / self.sigma_px(self.rows)
        return np.hypot(residuals[:, 0], residuals[:, 1])

    def residual_sigmas_of(self, rows: Ints) -> tuple[Floats, Floats]:
        """How many standard deviations other rows of the path lie off the arc, measured in two ways.

        The first counts their own noise alone. The second adds the variance of the arc's prediction there.
        """
        px, variance = self.arc.predict(self.path.time_s[rows])
        squares, noise = (self.path.px[rows] - px) ** 2, self.sigma_px(rows) ** 2
        own, both = squares / noise, squares / (noise + variance)
        return np.sqrt(own[:, 0] + own[:, 1]), np.sqrt(both[:, 0] + both[:, 1])

    def between(self, first_s: float, last_s: float) -> "Segment | None":
        """The part within these times, or None if fewer than three rows remain."""
        rows = self.rows[(self.time_s >= first_s) & (self.time_s <= last_s)]
        return self.over(rows) if len(rows) >= 3 else None
