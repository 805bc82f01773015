"""Terms that set the scale. A ruler is anything of known size; each has its own sigma, and the fit weighs them.

The `known_` terms and `usual_adult` return no row unless they are listed in `Evidence.rulers`.

A term returns residuals in sigmas: each difference that it names is divided by its standard deviation.
"""

import math

import numpy as np
from scipy.spatial.distance import pdist

from gravicap_app.data.coco import has_guessed_crown
from gravicap_app.data.record import Bools
from gravicap_app.data.skeleton import bone_indices
from gravicap_app.physics.balls import ANY_BALL_M
from gravicap_app.physics.body import ADULT_M, STANDING_CHAIN
from gravicap_app.physics.courts import RING_HEIGHT_M
from gravicap_app.physics.dual import Dual
from gravicap_app.solve.evidence import Evidence
from gravicap_app.solve.props import ring_height
from gravicap_app.solve.scene import Scene

CLOCK_SIGMA = 0.008  # of the fall, as a share, from a camera's clock and its stabilising
READOUT_S = 0.012  # a rolling shutter's time from top to bottom, of either sign: phones are held any way up
CORNER_DISTORTION = 0.035  # the relative error of scale in a corner of the picture that a phone leaves uncorrected
GUESSED_CLOCK_SIGMA = 0.08  # of the logarithm of a playback speed that was guessed from a usual size
FREE_SIGMA = 3.0  # of a logarithm that only the rulers are to fix
KNOWN_HEIGHT_SIGMA = 0.025  # between a stated height and the one that a pose model's joints add up to
KNOWN_BALL_SIGMA = 0.03  # between a stated diameter and the one that a tracker sees, besides blur, light and the edge
ADULT_SIGMA = 0.06  # among men and women who play, with the pose model's error
# A pose model's height errs by this share on someone this tall in the picture, and by the inverse square on smaller.
SMALL_PX, SMALL_SIGMA = 90, 0.055
UNSEEN_SIGMA = 0.2  # a part that is never seen is guessed to about this share of its length
CROWN_SIGMA = 0.02  # of a height whose neck and head were taken to be in proportion to the trunk
FLAT_SIGMA = 0.02  # of a height from 2D joints alone, in which a limb that points at the camera passes for a short one
HELD_SIGMA = 0.003  # of a pooled height or bone, which this clip is not to change
PROP_RULERS = {"ruler": ("known_length", 0.015), "court": ("known_court", 0.005), "ring": ("known_ring", 0.05)}
"""Each kind's term and sigma: a ruler is not quite in the flight's plane, and a ring is often seen too wide."""
KNOWN_HOOP_SIGMA = 0.02  # rings sag, and floors slope
# The prior of a ball whose size was never measured. It is tight, or every term in diameters would inflate the ball.
UNSIZED_BALL_M, UNSIZED_SIGMA = 0.2, 0.15
ANY_BALL_SIGMA = 1.5  # so loose that it only keeps a scale that nothing fixes finite


def true_gravity(scene: Scene) -> Dual:
    """One row: the logarithm of the apparent fall over the nominal one.

    Gravity is the first ruler, to within the model's errors.
    """
    return scene.unknown("gravity") / _gravity_sigma(scene.evidence)


def _gravity_sigma(evidence: Evidence) -> float:
    """The relative standard deviation of the fall, from errors that all flights share and no fit shows.

    The shutter's and the lens's parts go by how the longest flight crosses the picture.
    """
    time_s, px = max(
        zip(*map(evidence.per_flight, (evidence.ball.time_s, evidence.ball.px)), strict=True),
        key=lambda flight: np.ptp(flight[0]),
    )
    size_px = evidence.observations.tracks.image_size
    shutter = 2 * READOUT_S * abs(px[-1, 1] - px[0, 1]) / size_px[1] / np.ptp(time_s)  # 1% of time is 2% of size
    off_centre = np.mean(np.sum((px - evidence.lens.principal_px) ** 2, axis=1)) / (np.sum(np.square(size_px)) / 4)
    return float(np.linalg.norm([CLOCK_SIGMA, shutter, CORNER_DISTORTION * min(off_centre, 1), evidence.gravity_doubt]))


def open_gravity(scene: Scene) -> Dual:
    """One row, with `--gravity measure`: the logarithm of g over the nominal one.

    It is held at 0 until other rulers join the fit. Then g is whatever they make it.
    """
    return scene.unknown("true_g", 0) / (FREE_SIGMA if scene.evidence.rulers else 1e-3)


def open_clock(scene: Scene) -> Dual:
    """One row with `--speed auto` or a guessed speed: the logarithm of the true seconds in one of the clip's.

    Otherwise no row, as by default. With `--speed auto` it is held at 0 until other rulers join the fit and set it.
    A guessed speed stays uncertain.
    """
    guessed = scene.evidence.options.speed_source == "guessed"
    return scene.unknown("clock", 0) / (
        GUESSED_CLOCK_SIGMA if guessed else FREE_SIGMA if scene.evidence.rulers else 1e-3
    )


def known_height(scene: Scene) -> Dual:
    """One row: the logarithm of the main player's height over the one that the user gave."""
    return _ruler(scene, "known_height")


def known_ball(scene: Scene) -> Dual:
    """One row: the logarithm of the solved diameter of the ball that `--ball` describes over its stated one.

    Of several balls, that is `Evidence.known_group`. No row if the tracks never measure its diameter.
    """
    return _ruler(scene, "known_ball")


def known_length(scene: Scene) -> Dual:
    """One row: the logarithm of the length of `--ruler`, in the flight's plane, over the one that the user gave."""
    return _ruler(scene, "known_length")


def known_court(scene: Scene) -> Dual:
    """One row: the logarithm of the span of the points of `--point` over the one that the user gave."""
    return _ruler(scene, "known_court")


def known_ring(scene: Scene) -> Dual:
    """One row: the logarithm of the first ring's width over the regulation one."""
    return _ruler(scene, "known_ring")


def known_hoop(scene: Scene) -> Dual:
    """One row: the logarithm of the first ring's height over the one that the user gave, or else the regulation one."""
    return _ruler(scene, "known_hoop")


def pooled_body(scene: Scene) -> Dual:
    """One row for each pooled body's height and for each of its bones' shares: the log of solved over pooled.

    A named player has the height and the bones that all their clips together show.
    """
    bodies, columns, logs = scene.evidence.bodies, [], []
    for body, pooled in scene.evidence.pooled.items():
        bones = scene.columns["bones"].reshape(len(bodies.people), -1)[body]
        shared = [place for place, bone in enumerate(bodies.bones) if bone in pooled.bone_shares]
        columns += [*scene.columns["height"][body], *bones[shared]]
        logs += [math.log(pooled.height_m), *(math.log(pooled.bone_shares[bodies.bones[place]]) for place in shared)]
    return (Dual.of_unknowns(scene.vector, np.array(columns, int)[:, None]) - np.array(logs)[:, None]) / HELD_SIGMA


def usual_adult(scene: Scene) -> Dual:
    """One row: the logarithm of the main player's height over a usual adult's.

    It is used only where nothing else fixes the scale.
    """
    return _ruler(scene, "usual_adult")


def some_ball(scene: Scene) -> Dual:
    """One row for each ball: the logarithm of its diameter over a usual one.

    A ball is of some possible size. Where the tracks give none, the fit still needs one for its radius.
    """
    evidence, ball = scene.evidence, scene.evidence.options.ball
    sized = np.bincount(evidence.groups[evidence.ball.flight], np.isfinite(evidence.ball.diameter_px))[:, None] > 0
    usual_m = np.where(sized, ANY_BALL_M, ball.diameter_m if ball else UNSIZED_BALL_M)
    return (scene.unknown("diameter") - np.log(usual_m)) / np.where(sized, ANY_BALL_SIGMA, UNSIZED_SIGMA)


def lengths(scene: Scene) -> dict[str, tuple[Dual, float, float]]:
    """For each ruler that the scene shows, by term: the log of its solved length, its stated length, and a sigma.

    Lengths are in metres, and the sigma is that of the stated length's logarithm.
    """
    evidence, options, found = scene.evidence, scene.evidence.options, {}
    if evidence.bodies.shown:
        log_height, pose_sigma = scene.unknown("height")[:1], pose_height_sigma(evidence, 0)
        found["usual_adult"] = log_height, ADULT_M, math.hypot(ADULT_SIGMA, pose_sigma)
        if options.height_m:
            found["known_height"] = log_height, options.height_m, math.hypot(KNOWN_HEIGHT_SIGMA, pose_sigma)
    sized = np.isfinite(evidence.ball.diameter_px[evidence.groups[evidence.ball.flight] == evidence.known_group]).any()
    if options.ball and len(scene.columns["diameter"]) and sized:
        found["known_ball"] = (
            scene.unknown("diameter")[[evidence.known_group]],
            options.ball.diameter_m,
            KNOWN_BALL_SIGMA,
        )
    for place, prop in reversed(list(enumerate(evidence.props))):  # of several rings, the first
        (term, sigma), span_m = PROP_RULERS[prop.kind], float(pdist(prop.places_m).max())
        found[term] = scene.unknown("prop_size")[[place]] + np.log(span_m), span_m, sigma
        if prop.kind == "ring" and evidence.floor_seen and (height := ring_height(scene, place)).value.item() > 0:
            sigma = math.hypot(KNOWN_HOOP_SIGMA, evidence.hoop_sigma)
            found["known_hoop"] = height.log(), options.hoop_height_m or RING_HEIGHT_M, sigma
    return found


def pose_height_sigma(evidence: Evidence, body: int) -> float:
    """The further relative standard deviation of a body's height, where it looks small or was only partly tracked."""
    bodies, observations = evidence.bodies, evidence.observations
    person = observations.people[bodies.people[body]]
    chain = bodies.usual_bones[body, :, 0] * [STANDING_CHAIN.get(bone, 0) for bone in bodies.bones]
    return math.hypot(
        SMALL_SIGMA * (SMALL_PX / np.nanmedian(person.height_px)) ** 2,
        UNSEEN_SIGMA * unseen_bones(evidence, body) @ chain,
        CROWN_SIGMA * has_guessed_crown(observations.tracks.joint_names),
        FLAT_SIGMA * (person.depths == "none"),
    )


def unseen_bones(evidence: Evidence, body: int) -> Bools:
    """For each of a body's bones, whether one of its joints is hardly ever seen."""
    bodies = evidence.bodies
    person = evidence.observations.people[bodies.people[body]]
    seen = person.seen[person.in_view].mean(axis=0) > 0.2
    return np.asarray(~seen[np.array(bone_indices(bodies.names))].all(axis=1))


def _ruler(scene: Scene, name: str) -> Dual:
    """One row: the log of this ruler's solved length over its stated one, in sigmas. No row if it is not in use."""
    if name not in scene.evidence.rulers or not (length := lengths(scene).get(name)):
        return scene.unknown("gravity")[:0]
    solved, stated_m, sigma = length
    return (solved - np.log(stated_m)) / sigma
