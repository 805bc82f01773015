"""Terms that tie a body to the ball, and so pass gravity's scale on to it."""

import numpy as np

from gravicap_app.solve.bodies import BodyPoints
from gravicap_app.solve.dual import Dual
from gravicap_app.solve.scene import Scene

TOUCH_DEPTH_SIGMA = 0.06  # in heights: the lifted limb's depth, and the side of the ball on which it lies
SURFACE_RADII = 0.8  # seen from anywhere, a point on a sphere is on average this far from its centre
SURFACE_SIGMA = 0.05  # in heights
GUESSED_DEPTH_SIGMA = 0.13  # the same for a limb that was hidden
REACH_SIGMA = 0.06  # in heights
HELD_DEPTH_SIGMA = 0.05  # in heights
HELD_SIZE_SIGMA = 0.02  # fingers hide the rim of a held ball, so it measures a little off


def touch_depth(scene: Scene) -> Dual:
    """The paper's E_c, along the line of sight: the ball is as deep as the limb that touches it."""
    touches = scene.evidence.touches
    sigma = np.where(touches.seen, TOUCH_DEPTH_SIGMA, GUESSED_DEPTH_SIGMA) * np.sqrt(
        np.bincount(touches.end)[touches.end]
    )
    ball = (scene.ball_at(touches.flight, touches.end) / scene.stretch).part(2, 3)
    return (ball - _stored_depth(scene, touches.limb)) / scene.height_at(touches.limb.key) / sigma[:, None]


def true_reach(scene: Scene) -> Dual:
    """A pose model misjudges how far a limb reaches in depth, and does so again at every touch, but not by much."""
    return scene.unknown("reach", 0) / REACH_SIGMA


def depth_gaps(scene: Scene) -> Dual:
    """At each touch, how far the ball lies behind the limb, in heights."""
    touches = scene.evidence.touches
    gaps = scene.ball_at(touches.flight, touches.end).part(2, 3) - scene.depth(touches.limb)
    return gaps / scene.height_at(touches.limb.key)


def touch_surface(scene: Scene) -> Dual:
    """The paper's E_c, across the picture: the limb is on the ball's surface. This times the touch."""
    touches, bodies = scene.evidence.touches, scene.evidence.bodies
    limb_px = scene.unknown("delay")[touches.end] * touches.limb_px_s + touches.limb.px
    apart_px = (scene.pixels(scene.ball_at(touches.flight, touches.end)) - limb_px).norm()
    height_px = bodies.lens.focal_px / bodies.pelvis[touches.limb.key, 2:]
    return (apart_px - SURFACE_RADII * touches.size_px[:, None] / 2).at_least(0) / (SURFACE_SIGMA * height_px)


def held_size(scene: Scene) -> Dual:
    """A held ball looks as large as it should at the depth of the hand."""
    evidence, grips = scene.evidence, scene.evidence.grips
    expected = (
        scene.log_diameter_px(_stored_depth(scene, grips.hand) * scene.zoom) + scene.unknown("swell")[grips.flight]
    )
    lasting = np.hypot(HELD_DEPTH_SIGMA / evidence.bodies.pelvis[grips.hand.key, 2:], HELD_SIZE_SIGMA)
    holds = max(1, len(evidence.episodes.holds) / 2)
    variance = evidence.noise.diameter[grips.flight, None] ** 2 / grips.sightings + lasting**2 * grips.alike * holds
    return (expected - np.log(grips.diameter_px)) / np.sqrt(variance)


def _stored_depth(scene: Scene, limbs: BodyPoints) -> Dual:
    """Where these limbs put a ball.

    Only a body's mean reach goes with the focal length. Its scatter is mostly noise, which in metres a shorter lens
    would shrink: over fifty catches, that pull took the focal length to a third of the true one.
    """
    evidence, body = scene.evidence, scene.evidence.bodies.body[limbs.key]
    mean = (np.bincount(body, limbs.depth[:, 0]) / np.maximum(np.bincount(body), 1))[body, None]
    more_lean = scene.unknown("lean", len(evidence.leans)) - evidence.leans[:, None]
    lasting = more_lean[body] * limbs.rise + scene.unknown("reach", 0)[body] + mean
    behind = (lasting / scene.zoom + (limbs.depth - mean)) * scene.heights[body]
    return scene.unknown("root", 0)[limbs.key].part(2, 3) + behind
