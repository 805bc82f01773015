"""From a fit to the `Reconstruction`, with its error bars. `analysis` then adds all that is said in words."""

import numpy as np
from scipy.spatial.transform import Rotation

from gravicap_app.data.findings import Findings
from gravicap_app.data.geometry import unit, warp
from gravicap_app.data.observations import Lens
from gravicap_app.data.reconstruction import SIGMAS_IN_95, Camera, Estimate, Reconstruction, Scale
from gravicap_app.data.record import Floats
from gravicap_app.solve.clock import picture_times_s
from gravicap_app.solve.courts import placed_court
from gravicap_app.solve.fitting import converged
from gravicap_app.solve.flights import solved_flights
from gravicap_app.solve.hoops import solved_hoops
from gravicap_app.solve.lens_check import weigh_lens
from gravicap_app.solve.optimise import Fit
from gravicap_app.solve.people import solved_lens, solved_person
from gravicap_app.solve.scale import scale_sigma, subject_depth, weigh_rulers
from gravicap_app.solve.scene import Scene
from gravicap_app.solve.uncertainty import Uncertainty
from gravicap_app.solve.world import World, place_world

UNTIED_SIGMA = 0.5  # a person whose height's relative sigma is above this is not tied to the scene's scale


def reconstruct(fit: Fit) -> tuple[Reconstruction, Findings]:
    """The scene in the world's frame, with no warnings yet, and what else the fit found out."""
    observations, episodes = fit.scene.evidence.observations, fit.scene.evidence.episodes
    tracks = observations.tracks
    uncertainty, doubted_lens = weigh_lens(converged(fit))
    sized = weigh_rulers(uncertainty)
    uncertainty, scene = sized.uncertainty, sized.uncertainty.fit.scene
    world, bodies, tied = place_world(scene), scene.evidence.bodies, _tied_bodies(uncertainty)
    time_s = picture_times_s(scene)[observations.picture_of_slot]
    tilt = np.linalg.norm(uncertainty.fit.sigma(scene.unknown("up")))
    result = Reconstruction(
        source=tracks.source,
        frames=tracks.frame_numbers,
        time_s=time_s,
        clip_time_s=tracks.time_s if tracks.clip_time_s is None else tracks.clip_time_s,
        cuts=tuple(tracks.frame_numbers[list(tracks.camera.cuts)].tolist()),
        joint_names=observations.joint_names,
        camera=_camera(uncertainty, world),
        scale=Scale(
            source="",
            relative_sigma=round(scale_sigma(uncertainty, subject_depth(scene)), 5),
            depth_relative_sigma=round(uncertainty.relative(subject_depth(scene)).item(), 5),
        ),
        vertical_plus_minus_deg=round(SIGMAS_IN_95 * float(np.degrees(tilt)), 2),
        gravity_m_s2=_scaled_estimate(uncertainty, "true_g", tracks.options.gravity_m_s2),
        playback_speed=_scaled_estimate(uncertainty, "clock", tracks.speed),
        floor_seen=world.camera_height is not None,
        flights=solved_flights(uncertainty, world, time_s),
        main_flight=[flight.id for flight in episodes.flights].index(episodes.main),
        people=tuple(solved_person(uncertainty, world, body, sized.own_bodies.get(body)) for body in tied),
        hoops=solved_hoops(uncertainty, world, sized.hoop_m),
        court=placed_court(scene, world),
        options=tracks.options,
        bodies=tracks.bodies,
    )
    unplaced = tuple(bodies.people[body] + 1 for body in range(bodies.shown) if body not in tied)
    return result, Findings(
        scene.evidence.rulers, sized.disagreeing, doubted_lens, unplaced, scene.evidence.points_check
    )


def _scaled_estimate(uncertainty: Uncertainty, unknown: str, nominal: float) -> Estimate | None:
    """The estimate of `nominal` times the exponential of this unknown, or None if that was not solved for."""
    scene = uncertainty.fit.scene
    return uncertainty.estimates(scene.unknown(unknown).exp() * nominal)[0] if len(scene.columns[unknown]) else None


def _tied_bodies(uncertainty: Uncertainty) -> list[int]:
    """The bodies whose size is known: those who touch a ball, and chosen ones whom the floor ties to the scale."""
    scene = uncertainty.fit.scene
    evidence, bodies = scene.evidence, scene.evidence.bodies
    touching = set(bodies.body[evidence.touches.limb.key])
    # Alike heights alone would place anyone, so someone who never stands on the floor is not tied.
    standing = set(bodies.body[(bodies.stance >= 0).any(axis=1)])
    sigmas = uncertainty.relative(scene.heights[: bodies.shown])
    return [
        body for body, sigma in enumerate(sigmas) if body in touching or (body in standing and sigma < UNTIED_SIGMA)
    ]


def _rotations(scene: Scene, lens: Lens) -> Floats:
    """The camera's rotation in each picture, pictures × 3 × 3.

    Where no rotation matches the whole picture, it is the one that matches at the ball.
    """
    observations, ball = scene.evidence.observations, scene.evidence.ball
    turns = lens.rotations(observations.steady_to_frame, observations.zoom)
    pictures, rows = np.unique(np.searchsorted(observations.time_s, ball.time_s), return_index=True)
    unzoomed = lens.magnifying(1 / observations.zoom[pictures]) @ observations.steady_to_frame[pictures]
    turned = np.einsum("nij,nj->ni", turns[pictures], unit(lens.rays(ball.px[rows])))
    nudges = np.cross(turned, unit(lens.rays(warp(unzoomed, ball.px[rows]))))
    nudges = np.column_stack([np.interp(np.arange(len(turns)), pictures, axis) for axis in nudges.T])
    return np.asarray(Rotation.from_rotvec(nudges).as_matrix() @ turns)


def _camera(uncertainty: Uncertainty, world: World) -> Camera:
    """The solved camera: its lens, and its pose in the world for each frame of the tracks."""
    scene = uncertainty.fit.scene
    observations, lens = scene.evidence.observations, solved_lens(scene)
    world_to_steady = np.tile(np.column_stack([world.axes.T, world.origin]), (len(observations.time_s), 1, 1))
    world_to_steady[..., 3] -= scene.camera_at(observations.time_s).value
    turns, zoom = _rotations(scene, lens), observations.zoom
    return Camera(
        image_size=observations.tracks.image_size,
        focal_px=round(lens.focal_px, 3),
        principal_px=(lens.principal_px[0], lens.principal_px[1]),
        distortion=observations.tracks.options.distortion,
        world_to_camera=(turns @ world_to_steady)[observations.picture_of_slot],
        zoom=None if (zoom == 1).all() else zoom[observations.picture_of_slot],
        focal_source="the known points" if scene.evidence.surveyed and lens.relative_sigma else lens.source,
        focal_relative_sigma=round(uncertainty.sigma(scene.unknown("focal"), scales=False).item(), 4),
    )
