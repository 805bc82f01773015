"""The numbers that the page's scripts draw: the clock, the throws, the flights, the bodies and the scenery."""

import base64
from typing import Any

import numpy as np

from gravicap_app.analysis import angles, figures, plane, words
from gravicap_app.analysis.parabola import seen_points
from gravicap_app.analysis.shots import OUTCOMES
from gravicap_app.analysis.spread import own_plus_minus
from gravicap_app.analysis.throws import Throw, main_throw, series_of
from gravicap_app.analysis.units import IMPERIAL, Units
from gravicap_app.data.reconstruction import Flight, Reconstruction
from gravicap_app.data.record import Floats, Ints
from gravicap_app.export.report.media import data_address
from gravicap_app.export.report.table import SHOWN_ANGLES
from gravicap_app.export.tables import POINT_COLUMNS
from gravicap_app.graphics import palette, scenery
from gravicap_app.graphics.body import Limb, Mannequin
from gravicap_app.graphics.fixtures import fixtures, points_of
from gravicap_app.graphics.flights import FlightPath, flight_paths
from gravicap_app.graphics.picture import NO_PICTURES, Picture, PlacePictures

SERIES_PLOTS = {"speeds": figures.SPEED, "angles": figures.ANGLE}
FIGURES = {
    "entry": figures.ENTRY,
    **SERIES_PLOTS,
    "height": figures.HEIGHT,
    "apex": figures.APEX,
    "depth": figures.DEPTH,
}
PLANE_FIELDS = ("fitted_m", "fitted_m_s", "seen_m", "seen_m_s", "kinetic_j_kg", "potential_j_kg", "energy_j_kg")
GAP = 2**16 - 1  # the one 16-bit code that stands for no number
COLOURS = {
    "floor": palette.FLOOR,
    "grid": palette.GRID,
    "ball": palette.BALL,
    "path": palette.PATH,
    "other_paths": palette.mix(palette.PATH, palette.BACKGROUND, 0.5),
    "plumb": palette.FAINT_TEXT,
    "unseen": palette.UNSEEN,
}

Json = dict[str, Any]


def page_data(result: Reconstruction, throws: list[Throw], pictures: PlacePictures = NO_PICTURES) -> Json:
    """What the scripts of `static/` read, in metric units. A slot is a place in the per-frame lists."""
    units, names, paths = Units.of(result), words.flight_names(result, throws), flight_paths(result)
    repeated = {throw.number for group in series_of(result, throws) if len(group) > 1 for throw in group}
    curves = angles.curves_around_release(result, [throw.flight for throw in throws])
    throw_of = {place: at for at, throw in enumerate(throws) for place in throw.places}
    return {
        "frames": result.frames.tolist(),
        "time_s": rounded_list(result.time_s, 4),
        "video_s": rounded_list(result.clip_time_s - result.clip_time_s[0], 4),
        "clip_start_s": float(result.clip_time_s[0]),
        "units": {unit: {"name": units.name(unit), "factor": units.factor(unit)} for unit in IMPERIAL},
        "opening_flight": main_throw(result, throws).place,
        "point_columns": POINT_COLUMNS,
        "floor_seen": result.floor_seen,
        "series_units": {name: kind.unit for name, kind in SERIES_PLOTS.items()},
        "figure_kinds": {
            name: {"label": kind.label_for(*(throw.flight for throw in throws)), "unit": kind.unit}
            for name, kind in FIGURES.items()
        },
        "around_release_s": angles.AROUND_RELEASE_S.tolist(),
        "angle_joints": [*(angle.joint for angle in SHOWN_ANGLES), angles.TRUNK],
        "throws": [
            _throw(result, throw, around) | {"repeats": throw.number in repeated}
            for throw, around in zip(throws, curves, strict=True)
        ],
        "flights": [
            _flight(result, flight, paths[place]) | {"name": names[place], "throw": throw_of.get(place)}
            for place, flight in enumerate(result.flights)
        ],
        "people": [_person(result, place) for place in range(len(result.people))],
        "scenery": _scenery(result, pictures),
        "camera": _camera(result),
    }


def person_colour(place: int) -> str:
    """A person's colour, as CSS writes it."""
    return _css(palette.person_colour(place))


def packed(values: Floats) -> Json:
    """An array as 16-bit steps over its own range, a third the size of decimal text: 1 mm steps span 65 m."""
    known = np.isfinite(values)
    low, high = (float(values[known].min()), float(values[known].max())) if known.any() else (0.0, 0.0)
    step = (high - low) / (GAP - 1) or 1.0
    codes = np.where(known, np.rint((values - low) / step), GAP).astype("<u2")
    return {"low": low, "step": step, "codes": base64.b64encode(codes.tobytes()).decode()}


def _css(colour: palette.Colour) -> str:
    return "#{:02x}{:02x}{:02x}".format(*colour)


def rounded_list(values: Floats, decimals: int) -> list[Any]:
    """An array as nested lists, with None for each gap."""
    return np.where(np.isfinite(values), values.round(decimals), None).tolist()  # type: ignore[call-overload]


def _throw(result: Reconstruction, throw: Throw, around_release: angles.AngleSeries | None) -> Json:
    found = ((name, kind, figures.figure(result, throw.flight, kind)) for name, kind in FIGURES.items())
    return {
        "number": throw.number,
        "flight": throw.place,
        "outcome": OUTCOMES[throw.flight.shot.made] if throw.flight.shot else "",
        "flights": throw.places,
        "person": throw.person,
        "stance": dict(
            zip(("origin_m", "forward"), rounded_list(np.array(plane.stance(result, throw.flight)), 3), strict=True)
        ),
        "points": rounded_list(seen_points(result, throw.flight), 5),
        "arc_m": rounded_list(plane.arc_m(throw.flight), 3),
        "figures": {
            name: {
                "value": each.value,
                "plus_minus": each.plus_minus,
                "own_plus_minus": own_plus_minus(result, throw.flight, kind, each),
                "text": Units.of(result).text(each, kind.unit),
            }
            for name, kind, each in found
            if each
        },
        "angles_deg": _by_joint(around_release) if around_release else {},
    }


def _by_joint(series: angles.AngleSeries, rows: Ints | slice = slice(None)) -> Json:
    """These rows of the angles that the page plots and of their ±, packed, by joint and then by side."""
    before_a_cut = np.append(np.diff(series.shot) > 0, False)  # a gap there keeps a curve from running across

    def both(name: str) -> Json:
        values = np.where(before_a_cut, np.nan, series.angles_deg[name])
        return {"value": packed(values[rows]), "plus_minus": packed(series.plus_minus_deg[name][rows])}

    limbs = {angle.joint: {side: both(f"{side}_{angle.joint}") for side in angles.SIDES} for angle in SHOWN_ANGLES}
    return limbs | {angles.TRUNK: {"lean": both(angles.TRUNK)}}


def _flight(result: Reconstruction, flight: Flight, arc: FlightPath) -> Json:
    slots, in_plane = result.slots(flight.frames), plane.in_plane(result, flight)
    fitted_px = np.array(
        [result.camera.project(slot, at_m) for slot, at_m in zip(slots, flight.position_m, strict=True)]
    )
    return {
        "slots": slots.tolist(),
        "start_s": flight.start.time_s,
        "end_s": flight.end.time_s,
        "sender": flight.start.person,
        "radius_m": arc.radius_m,
        "path_m": rounded_list(arc.thinned(scenery.PATH_POINTS), 3),
        "position_m": rounded_list(flight.position_m, 3),
        "plane": {name: rounded_list(getattr(in_plane, name), 3) for name in PLANE_FIELDS},
        "seen_px": rounded_list(flight.seen_px, 1),
        "fitted_px": rounded_list(fitted_px, 1),
    }


def _person(result: Reconstruction, place: int) -> Json:
    span = result.people[place].span
    limbs, series = Mannequin(result, place).limbs, angles.angle_series(result, place)
    used = sorted({joint for limb in limbs for joint in (limb.start, limb.end)})
    return {
        "name": words.person_name(result, place),
        "first_slot": span.first_slot,
        "joint_count": len(used),
        "joints_m": packed(span.joints_m[:, used]),
        "seen_bits": base64.b64encode(np.packbits(span.seen[:, used], bitorder="little").tobytes()).decode(),
        "limbs": [{"joints": [used.index(limb.start), used.index(limb.end)], **_capsule(limb)} for limb in limbs],
        "ink": _css(palette.mix(palette.person_colour(place), palette.BACKGROUND, 0.3)),  # darker, for white paper
        "angles_deg": _by_joint(series, np.searchsorted(series.time_s, result.time_s[span.slots])),
    }


def _capsule(limb: Limb) -> Json:
    """The few numbers from which the page builds a lighter copy of the limb's mesh."""
    x, along_m, z = limb.mesh.vertices_m.T
    across_m, near_half = np.hypot(x, z), along_m <= (along_m.min() + along_m.max()) / 2
    radii_m = np.array([across_m[near_half].max(), across_m[~near_half].max()])
    centres_m = np.array([along_m.min() + radii_m[0], along_m.max() - radii_m[1]])
    red, green, blue = (round(255 * float(share)) for share in limb.mesh.colours[0])
    return {
        "radii_m": rounded_list(radii_m, 4),
        "centres": rounded_list(centres_m / limb.length_m, 3),
        "colour": _css((red, green, blue)),
    }


def _camera(result: Reconstruction) -> Json:
    """The clip's camera in each frame, or in one if it never changes. Its axes are right, down and forward."""
    camera = result.camera
    still = camera.zoom is None and not np.ptp(camera.world_to_camera, axis=0).any()
    slots = range(1 if still else len(result.frames))
    centres_m, axes = zip(*(scenery.camera_pose(result, slot) for slot in slots), strict=True)
    return {
        "image_size": camera.image_size,
        "still": still,
        "centre_m": packed(np.array(centres_m)),
        "axes": packed(np.array(axes)),
        "focal_px": packed(np.array([camera.focal_px_at(slot) for slot in slots])),
    }


def _picture(picture: Picture | None) -> Json | None:
    if picture is None:
        return None
    address = data_address(picture.jpeg(), "image/jpeg")
    return {"address": address, "corner_m": picture.corner_m.tolist(), "edges_m": picture.edges_m.tolist()}


def _scenery(result: Reconstruction, pictures: PlacePictures) -> Json:
    points_m, parts = scenery.action_points(result), fixtures(result)
    grid = scenery.FloorGrid.around(np.vstack([points_m, points_of(parts)]))
    if pictures.floor:
        corners_m = np.vstack([grid.lines_m().reshape(-1, 3), pictures.floor.corners_m])
        grid = scenery.FloorGrid.around(corners_m, margin_m=0)
    camera_m, _ = scenery.camera_pose(result, scenery.key_slot(result))
    low_m, high_m = points_m.min(axis=0), points_m.max(axis=0)
    if result.floor_seen:
        low_m[1] = min(low_m[1], 0)
    return {
        "low_m": low_m.tolist(),
        "high_m": high_m.tolist(),
        "grid_m": grid.lines_m().tolist() if result.floor_seen else [],
        "grid_step_m": float(grid.step_m),
        "side_axis": scenery.side_axis(result).tolist(),
        "camera_m": camera_m.tolist(),
        "fixtures": [
            {"kind": part.kind, "colour": _css(part.colour), "lines_m": rounded_list(part.lines_m, 3)} for part in parts
        ],
        "floor_picture": _picture(pictures.floor),
        "backdrop": _picture(pictures.backdrop),
        "colours": {name: _css(colour) for name, colour in COLOURS.items()},
    }
