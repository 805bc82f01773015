"""Terms that tie a body to the ball, and so pass the scale from the one to the other.

A term returns residuals in sigmas: each difference that it names is divided by its standard deviation.
"""

import numpy as np

from gravicap_app.data.geometry import unit
from gravicap_app.data.observations import SIDES
from gravicap_app.data.record import Bools, Floats, Ints
from gravicap_app.physics.body import RACKET_HEIGHTS, body_axes
from gravicap_app.physics.dual import Dual
from gravicap_app.physics.flight import GENTLE_M_S, HARD_M_S
from gravicap_app.solve.bodies import BodyPoints
from gravicap_app.solve.scene import NEAREST_M, Scene

TOUCH_DEPTH_SIGMA = 0.045  # in heights, of the ball's depth against the limb's: the limb may be on any side of it
GUESSED_DEPTH_SIGMA = 0.2  # the same for a limb that was hidden
REACH_SIGMA = 0.035  # in heights, of the lasting part of that: a player touches the ball on the same side every time
KICK_REACH_SIGMA = 0.1  # the same for a foot: a raised one looks much like one that stands further back
# How far ahead of the pelvis a ball is kicked, when it is kept up and when it is driven; and the standard deviation.
KICK_HEIGHTS, KICK_SIGMA = (0.27, 0.15), 0.07
# How far ahead of the chest a ball is thrown or caught. Its standard deviation covers an overhead shot and a chest
# pass, with one hand or two.
AHEAD_HEIGHTS, AHEAD_SIGMA = 0.26, 0.13
RELEASE_SIGMA = 0.025  # in heights, of the release's height from one throw to its repeat
PASS_M_S = 1.5  # a flight that is slower than this along the floor has no direction to speak of
BEYOND_RADII = 0.6  # from the knuckles to the ball's centre, away from the chest, in radii of the ball
SURFACE_RADII = 0.8  # seen from anywhere, a point on a sphere is on average this far from its centre
SURFACE_SIGMA = 0.05  # in heights
HELD_DEPTH_SIGMA = 0.05  # in heights
HELD_SIZE_SIGMA = 0.02  # fingers hide the rim of a held ball, so it measures a little off


def touch_depth(scene: Scene) -> Dual:
    """One row for each touch, in sigmas: how far the ball lies behind the limb, as `depth_gaps` measures it.

    The ball is as deep as the limb that touches it. This is the paper's E_c, along the line of sight.
    Where two flights share an end, its two rows together weigh as much as one.
    """
    touches = scene.evidence.touches
    return depth_gaps(scene) / (touch_sigmas(scene) * np.sqrt(np.bincount(touches.end)[touches.end]))[:, None]


def depth_gaps(scene: Scene) -> Dual:
    """How far the ball lies behind the limb at each touch, touches × 1 in heights."""
    touches = scene.evidence.touches
    ball = scene.end_from_camera(touches.flight, touches.end).part(2, 3) / scene.zoom
    return (
        ball.at_least(NEAREST_M) / _expected_ball_depth(scene, touches.limb, touches.size_px[:, None])
    ).log().merged() * heights_away(scene, touches.limb)


def touch_sigmas(scene: Scene) -> Floats:
    """The standard deviation of each touch's gap in depth, in heights.

    It is wider for an unsure touch, and for a racket, which may point toward the camera or away.
    """
    touches = scene.evidence.touches
    return np.hypot(
        np.where(touches.seen & ~touches.at_edge, TOUCH_DEPTH_SIGMA, GUESSED_DEPTH_SIGMA), _racket_heights(scene) / 2
    )


def usual_reach(scene: Scene) -> Dual:
    """One row for each body, in sigmas: its `reach`, the offset in depth from limb to ball that all its touches share.

    The ball may lie a little before a player's limbs or behind them, at every touch alike.
    """
    bodies, touches = scene.evidence.bodies, scene.evidence.touches
    body, count = bodies.body[touches.limb.key], len(bodies.people)
    kicks = np.bincount(body, _are_kicks(scene), count) / np.maximum(np.bincount(body, minlength=count), 1)
    return scene.unknown("reach", 0) / np.interp(kicks, (0, 1), (REACH_SIGMA, KICK_REACH_SIGMA))[:, None]


def ahead_of_kicker(scene: Scene) -> Dual:
    """One row for each kick, in sigmas: the ball's level distance beyond the pelvis, less the expected one.

    It is measured away from the camera. The expected one follows from how the player faces and how hard the kick is.
    A ball is kicked in front of the hips. A pose model misses most of that reach, which close by sets a player's size.
    """
    bodies, touches = scene.evidence.bodies, scene.evidence.touches
    rows = np.flatnonzero(_are_kicks(scene))
    key, body = touches.limb.key[rows], bodies.body[touches.limb.key[rows]]
    ball = scene.end_from_camera(touches.flight[rows], touches.end[rows]) / scene.height_at(key)
    behind = (ball - scene.locate(bodies.mean_of(key, "pelvis"))).dot(unit(bodies.pelvis[key] * [1, 0, 1])).merged()
    facing = (body_axes(bodies.joints[key], bodies.names)[1] * unit(bodies.pelvis[key] * [1, 0, 1])).sum(axis=1)
    sigma = KICK_SIGMA * np.sqrt(np.maximum(np.bincount(body)[body] / 2, 1))
    ahead = np.interp(scene.evidence.launch_m_s[touches.flight[rows]], (GENTLE_M_S, HARD_M_S), KICK_HEIGHTS)
    return (behind - (ahead * facing)[:, None]) / sigma[:, None]


def _are_kicks(scene: Scene) -> Bools:
    """For each touch, whether it is a foot's or a knee's."""
    return np.array([scene.evidence.ends[end].kind == "foot" for end in scene.evidence.touches.end], bool)


def ahead_of_player(scene: Scene) -> Dual:
    """One row of three for each throw or catch, in sigmas: the ball's level offset from the chest, less the usual one.

    A ball is thrown from, and caught at, a spot between the player's chest and where it flies to or from.
    A touch at a shot's edge has no row, nor has one whose flight is no faster than `PASS_M_S` along the floor.
    """
    evidence, touches = scene.evidence, scene.evidence.touches
    by_hand = np.array([evidence.ends[end].kind == "hand" for end in touches.end], bool)
    rows = np.flatnonzero(by_hand & ~touches.at_edge & (evidence.level_m_s[touches.flight] > PASS_M_S))
    flight, end, key = touches.flight[rows], touches.end[rows], touches.limb.key[rows]
    ball = scene.ball_at(flight, end)
    travel = scene.ball_at(flight, evidence.starts[flight] + evidence.stops[flight] - end) - ball
    onward = (travel - scene.up * travel.dot(scene.up)).merged().unit()
    offset = scene.end_from_camera(flight, end) / scene.height_at(key) - scene.locate(
        evidence.bodies.mean_of(key, "thorax")
    )
    sigma = AHEAD_SIGMA * np.sqrt(np.maximum(np.bincount(evidence.bodies.body[key])[evidence.bodies.body[key]] / 2, 1))
    return (offset - scene.up * offset.dot(scene.up) - onward * AHEAD_HEIGHTS).merged() / sigma[:, None]


def repeated_release(scene: Scene) -> Dual:
    """One row for each repeated throw, in sigmas: its release's height above the hips, less the earlier throw's.

    Repeats of one throw leave the hand about equally high. That times a release better than frames do.
    """
    evidence, touches = scene.evidence, scene.evidence.touches
    is_start = evidence.starts[touches.flight] == touches.end
    key = np.zeros(len(evidence.starts), int)
    key[touches.flight[is_start]] = touches.limb.key[is_start]

    def above_hips(flight: Ints) -> Dual:
        """The ball's height above the pelvis at the start of these flights, in heights."""
        ball = scene.end_from_camera(flight, evidence.starts[flight]) / scene.height_at(key[flight])
        return (ball - scene.locate(evidence.bodies.mean_of(key[flight], "pelvis"))).dot(scene.up)

    later, earlier = evidence.repeats
    return (above_hips(later) - above_hips(earlier)).merged() / RELEASE_SIGMA


def touch_surface(scene: Scene) -> Dual:
    """One row for each touch, in sigmas: how far the limb or its racket falls short of the ball in the picture, or 0.

    This is the paper's E_c, across the picture. It times the touch.
    """
    touches, bodies = scene.evidence.touches, scene.evidence.bodies
    limb_px = scene.unknown("delay", len(scene.evidence.ends))[touches.end] * touches.limb_px_s + touches.limb.px
    apart_px = (scene.pixels(scene.end_from_camera(touches.flight, touches.end)) - limb_px).norm()
    height_px = bodies.lens.focal_px / bodies.pelvis[touches.limb.key, 2:]
    reach_px = SURFACE_RADII * touches.size_px[:, None] / 2 + 1.5 * _racket_heights(scene)[:, None] * height_px
    return (apart_px - reach_px).at_least(0) / (SURFACE_SIGMA * height_px)


def held_size(scene: Scene) -> Dual:
    """One row for each keyframe of a hold, in sigmas: the logarithm of the ball's predicted diameter over the one seen.

    A held ball looks as large as it should at the depth of the hand.
    """
    evidence, grips = scene.evidence, scene.evidence.grips
    expected = scene.log_diameter_px(
        grips.flight, _expected_ball_depth(scene, grips.hand, grips.diameter_px), grips.hand.px
    )
    seen = evidence.bodies.seen[grips.hand.key[:, None], grips.hand.joints].any(axis=1, keepdims=True)
    lasting = np.hypot(
        np.where(seen, HELD_DEPTH_SIGMA, GUESSED_DEPTH_SIGMA) / evidence.bodies.pelvis[grips.hand.key, 2:],
        HELD_SIZE_SIGMA,
    )
    holds = max(1, len(evidence.episodes.holds) / 2)
    variance = evidence.noise.diameter[grips.flight, None] ** 2 / grips.frames + lasting**2 * grips.alike * holds
    return (expected - np.log(grips.diameter_px)) / np.sqrt(variance)


def heights_away(scene: Scene, limbs: BodyPoints) -> Floats:
    """The depth of these points from the camera, in heights, as the postures have it before the fit."""
    return np.maximum(scene.evidence.bodies.pelvis[limbs.key, 2:] + limbs.depth, 0.1)


def _racket_heights(scene: Scene) -> Floats:
    """For each touch, the length of the racket that struck the ball, in heights; 0 for any other touch."""
    evidence = scene.evidence
    return RACKET_HEIGHTS * np.array([evidence.ends[end].kind == "racket" for end in evidence.touches.end])


def _expected_ball_depth(scene: Scene, limbs: BodyPoints, size_px: Floats) -> Dual:
    """The ball's expected depth at each limb, rows × 1 in metres, as if the focal length were its first guess.

    It is the limb's depth, moved by the body's `reach`. At a hand it also moves away from the chest, by a share of the
    ball's radius: `size_px` is the ball's apparent diameter at each limb.

    Only a body's mean reach depends on the focal length. Its scatter is mostly noise, which a longer lens would seem to
    shrink: over fifty catches, that pull outweighs all else.
    """
    body = scene.evidence.bodies.body[limbs.key]
    mean = (np.bincount(body, limbs.depth[:, 0]) / np.maximum(np.bincount(body), 1))[body, None]
    lasting = (scene.unknown("reach", len(scene.evidence.bodies.people))[body] + mean) / scene.zoom
    # Hands hold a ball beyond themselves.
    bodies, names = scene.evidence.bodies, scene.evidence.bodies.names
    by_hand = np.isin(limbs.joints[:, :1], [names.index(f"{side}_wrist") for side in SIDES])
    outward = unit(
        bodies.lens.rays(limbs.px) * heights_away(scene, limbs) - bodies.joints[limbs.key, names.index("thorax")]
    )
    lasting += by_hand * outward[:, 2:] * BEYOND_RADII * size_px / 2 * heights_away(scene, limbs) / bodies.lens.focal_px
    # As a share of the body's distance, so that it cannot magnify the scatter of the limb's depth to suit the ball's.
    nearer = (lasting - mean) / np.maximum(bodies.pelvis[limbs.key, 2:] + mean, 0.1) + 1
    return (scene.stored_depth(limbs) * nearer).at_least(NEAREST_M) * scene.heights[body]
