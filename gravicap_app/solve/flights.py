"""The solved flights, frame by frame, and the figures that a coach reads of them."""

from collections import defaultdict

import numpy as np

from gravicap_app.data.reconstruction import SIGMAS_IN_95, Contact, Estimate, Figures, Flight
from gravicap_app.data.record import Floats, Ints
from gravicap_app.physics.dual import Dual
from gravicap_app.solve.courts import landings
from gravicap_app.solve.hoops import solved_shots
from gravicap_app.solve.misfits import misses_px
from gravicap_app.solve.scene import Scene
from gravicap_app.solve.uncertainty import Uncertainty
from gravicap_app.solve.world import World

SCALE_FREE = ("release_angle_deg", "arrival_angle_deg", "duration_s")  # figures that do not grow with the scene's size
APEX_STEPS = 4  # of Newton's method
SIZE_SIGMA = 0.04  # a tracker's diameters are biased by about this share


def solved_flights(uncertainty: Uncertainty, world: World, time_s: Floats) -> tuple[Flight, ...]:
    """Each flight, with a row for every frame between its ends. `time_s` has a row for each frame of the tracks."""
    scene = uncertainty.fit.scene
    evidence, tracks = scene.evidence, scene.evidence.observations.tracks
    slots = [evidence.observations.slots_of(episode) for episode in evidence.episodes.flights]
    flight_of = np.repeat(np.arange(len(slots)), [len(flight_slots) for flight_slots in slots])
    at_s = _off_the_floor_s(scene, flight_of, time_s[np.concatenate(slots)])
    position, velocity = scene.ball(flight_of, Dual.constant(at_s[:, None]))
    contacts = _contacts(scene, world)
    quantities, diameters, misses = _quantities(scene, world), _diameters(uncertainty), misses_px(scene)
    figures, own_parts = _figures(uncertainty, quantities), _own_parts(uncertainty, quantities)
    shots, landed, flights = solved_shots(uncertainty), landings(uncertainty), []
    for index, (episode, rows) in enumerate(zip(evidence.episodes.flights, slots, strict=True)):
        seen = np.isin(evidence.observations.picture_of_slot[rows], evidence.observations.pictures(episode.frames))
        flight = Flight(
            frames=tracks.frame_numbers[rows],
            position_m=world.points(position.value[flight_of == index]),
            velocity_m_s=velocity.value[flight_of == index] @ world.axes.T,
            seen_px=np.where(seen[:, None], tracks.balls[episode.ball].px[rows], np.nan),
            start=contacts[index][0],
            end=contacts[index][1],
            id=episode.id,
            role=episode.role,
            figures=figures[index],
            own_plus_minus=own_parts[index],
            diameter_m=diameters[index],
            error_px=round(float(np.median(np.linalg.norm(misses[index], axis=1))), 2),
            shot=shots.get(index),
            landing=landed.get(index),
        )
        flights.append(flight)
    return tuple(flights)


def _off_the_floor_s(scene: Scene, flight: Ints, time_s: Floats) -> Floats:
    """These times of these flights, clipped at any bounce, beyond which the flight would go on under the floor."""
    evidence, limits_s = scene.evidence, scene.end_time_s.value[:, 0]
    bounces = np.array([end.kind == "floor" and evidence.preset.frees("floor") for end in evidence.ends])
    first_s, last_s = np.where(bounces, limits_s, -np.inf), np.where(bounces, limits_s, np.inf)
    return np.clip(time_s, first_s[evidence.starts[flight]], last_s[evidence.stops[flight]])


def _contacts(scene: Scene, world: World) -> list[tuple[Contact, Contact]]:
    """Each flight's start and end, as a pair of `Contact`s. Where the fit joins two flights, they share one point."""
    evidence, count = scene.evidence, len(scene.evidence.starts)
    end = np.concatenate([evidence.starts, evidence.stops])
    points_m = world.points(scene.ball_at(np.tile(np.arange(count), 2), end).value)
    if any(term.law for term in evidence.preset.terms):
        points_m = (np.column_stack([np.bincount(end, axis) for axis in points_m.T]) / np.bincount(end)[:, None])[end]
    contacts = [
        Contact(
            kind="other" if named.kind == "racket" else named.kind,
            racket=named.kind == "racket",
            time_s=round(float(scene.end_time_s.value[index, 0]), 5),
            position_m=(x, y, z),
            person=None if named.person is None else evidence.bodies.people.index(named.person),
            joint=named.joints[0] if named.joints else None,
        )
        for index, (x, y, z) in zip(end, points_m.round(4).tolist(), strict=True)
        for named in [evidence.ends[index]]
    ]
    return list(zip(contacts[:count], contacts[count:], strict=True))


def _quantities(scene: Scene, world: World) -> dict[str, Dual]:
    """The value of each field of `Figures`, by name, with a row for each flight. No heights where no floor was seen."""
    evidence, flights, up = scene.evidence, np.arange(len(scene.evidence.starts)), scene.up
    start_s, stop_s = scene.end_time_s[evidence.starts], scene.end_time_s[evidence.stops]
    (start, velocity), (stop, arrival) = scene.ball(flights, start_s), scene.ball(flights, stop_s)
    second = scene.unknown("clock").exp()  # of life, in one of the clip's
    apex, travel = _apex(scene, flights, start_s, stop_s), stop - start
    quantities = {
        "release_speed_m_s": velocity.norm() / second,
        "release_angle_deg": velocity.unit().dot(up).arcsin() * (180 / np.pi),
        "arrival_speed_m_s": arrival.norm() / second,
        "arrival_angle_deg": arrival.unit().dot(up).arcsin() * (-180 / np.pi),
        "rise_m": (apex - start).dot(up),
        "distance_m": (travel - up * travel.dot(up)).norm(),
        "duration_s": (stop_s - start_s) * second,
    }
    if world.camera_height is not None:
        quantities["release_height_m"] = start.dot(up) + world.camera_height
        quantities["apex_height_m"] = apex.dot(up) + world.camera_height
    return quantities


def _figures(uncertainty: Uncertainty, quantities: dict[str, Dual]) -> list[Figures]:
    """Each flight's `Figures`: these quantities with their 95% intervals, and None for those that are missing."""
    columns = {
        name: uncertainty.angles(quantity)
        if name.endswith("_deg")
        else uncertainty.estimates(quantity, scales=name not in SCALE_FREE)
        for name, quantity in quantities.items()
    }
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    return [Figures.model_validate(dict.fromkeys(Figures.model_fields) | row) for row in rows]


def _own_parts(uncertainty: Uncertainty, quantities: dict[str, Dual]) -> list[dict[str, float]]:
    """For each flight, by figure, the ± that is left when it is compared with the same player's other throws.

    Empty for a flight that has none to compare with. What throws share cancels in a difference. The three differences
    among a throw and two others then give the variance of each alone (the three-cornered hat). Those two are far from
    it, since the fit makes neighbours err alike.
    """
    scene, series = uncertainty.fit.scene, defaultdict(list)
    flights = scene.evidence.episodes.flights
    for place, flight in enumerate(flights):
        if flight.role == "throw":
            series[flight.start.person, flight.start.kind].append(place)
    trios = [
        [np.roll(places, way * max(1, len(places) // 3)) for way in (0, 1, -1)]
        for places in series.values()
        if len(places) > 1
    ]
    parts: list[dict[str, float]] = [{} for _ in flights]
    if not trios:
        return parts
    own, before, after = np.concatenate(trios, axis=1)
    for name, quantity in quantities.items():
        gaps = quantity[np.concatenate([own, own, before])] - quantity[np.concatenate([before, after, after])]
        back, on, across = uncertainty.sigma(gaps, scales=name not in SCALE_FREE).reshape(3, -1) ** 2
        variances = np.where(before == after, back, np.maximum(back + on - across, np.minimum(back, on) / 2)) / 2
        for place, variance in zip(own, variances, strict=True):
            parts[place][name] = round(SIGMAS_IN_95 * float(np.sqrt(variance)), 5)
    return parts


def _apex(scene: Scene, flights: Ints, start_s: Dual, stop_s: Dual) -> Dual:
    """The position of each flight's highest point, which may be one of its ends."""
    time_s: Floats = start_s.value
    for _ in range(APEX_STEPS):
        climb = scene.ball(flights, Dual.constant(time_s))[1].value @ scene.up.value.T
        time_s = np.clip(
            time_s + climb / np.linalg.norm(scene.forces[0].value, axis=1, keepdims=True), start_s.value, stop_s.value
        )
    at_start = (time_s <= start_s.value).astype(float)
    at_stop = (time_s >= stop_s.value) * (1 - at_start)
    return scene.ball(flights, start_s * at_start + stop_s * at_stop + time_s * (1 - at_start - at_stop))[0]


def _diameters(uncertainty: Uncertainty) -> list[Estimate | None]:
    """For each flight, the estimate of its ball's diameter in metres, or None where none was measured or solved for."""
    scene = uncertainty.fit.scene
    evidence, ball = scene.evidence, scene.evidence.ball
    measured = evidence.per_flight(np.isfinite(ball.diameter_px))
    if not len(scene.columns["diameter"]):
        return [None] * len(measured)
    estimates = uncertainty.estimates(scene.seen_diameters, more=SIZE_SIGMA)
    return [estimate if rows.any() else None for estimate, rows in zip(estimates, measured, strict=True)]
