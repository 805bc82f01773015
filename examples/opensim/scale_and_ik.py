"""Scale an OpenSim model to a person of gravicap's, and run inverse kinematics. Writes scaled.osim and motion.mot.

    python scale_and_ik.py MODEL.osim result/person-1.trc MASS_KG

The model's bodies must be named as in Rajagopal's, Hamner's or gait2392: femur_r, tibia_r, humerus_r and so on.
"""

import sys
from pathlib import Path
from xml.etree import ElementTree

import opensim

MARKERS = Path(__file__).with_name("markers.xml")
SEGMENTS = {
    ("pelvis",): [("right_hip", "left_hip")],
    ("torso",): [("{}_hip", "{}_shoulder")],
    ("femur", "patella"): [("{}_hip", "{}_knee")],
    ("tibia", "talus", "calcn", "toes"): [("{}_knee", "{}_ankle")],
    ("humerus",): [("{}_shoulder", "{}_elbow")],
    ("ulna", "radius", "hand"): [("{}_elbow", "{}_wrist")],
}
"""Each group of bodies is scaled by the distance between these markers, on both sides."""


def with_markers(model_file: str, in_trc: list[str]) -> opensim.Model:
    """The model with gravicap's markers in the place of its own, as far as it has their bodies."""
    model = opensim.Model(model_file)
    model.updMarkerSet().clearAndDestroy()
    for marker in ElementTree.parse(MARKERS).iter("Marker"):
        body, place_m = marker.findtext("socket_parent_frame", ""), marker.findtext("location", "").split()
        if model.hasComponent(body) and marker.get("name") in in_trc:
            frame = opensim.PhysicalFrame.safeDownCast(model.getComponent(body))
            model.addMarker(opensim.Marker(marker.get("name"), frame, opensim.Vec3(*map(float, place_m))))
    for coordinate in model.updCoordinateSet():
        if coordinate.getName().startswith("pelvis_"):  # the player may stand anywhere, and face any way
            coordinate.setDefaultClamped(False)
    model.initSystem()
    return model


def scale(model: opensim.Model, trc: Path, span_s: tuple[float, float], mass_kg: float) -> None:
    """Scale it in place. gravicap's bones keep their lengths, so the whole clip serves as the static trial."""
    scaler, times = opensim.ModelScaler(), opensim.ArrayDouble()
    for bodies, ((first, second),) in SEGMENTS.items():
        measurement = opensim.Measurement()
        measurement.setName(bodies[0])
        for pair in {(first.format(side), second.format(side)) for side in ("right", "left")}:
            if all(map(model.getMarkerSet().contains, pair)):
                measurement.getMarkerPairSet().cloneAndAppend(opensim.MarkerPair(*pair))
        for name in (body + side for body in bodies for side in ("", "_r", "_l")):
            body_scale = opensim.BodyScale()
            body_scale.setName(name)
            body_scale.setAxisNames(axes())
            measurement.getBodyScaleSet().cloneAndAppend(body_scale)
        if measurement.getNumMarkerPairs():
            scaler.getMeasurementSet().cloneAndAppend(measurement)
    order = opensim.ArrayStr()
    order.append("measurements")
    for time_s in span_s:
        times.append(time_s)
    scaler.setScalingOrder(order)
    scaler.setTimeRange(times)
    scaler.setMarkerFileName(trc.name)
    if not scaler.processModel(model, f"{trc.parent}/", mass_kg):
        sys.exit("OpenSim could not scale the model: see opensim.log.")


def axes() -> opensim.ArrayStr:
    """All three, so that a body keeps its shape."""
    names = opensim.ArrayStr()
    for axis in "XYZ":
        names.append(axis)
    return names


def main(model_file: str, trc: Path, mass_kg: float) -> None:
    table = opensim.TimeSeriesTableVec3(str(trc))
    span_s = table.getIndependentColumn()[0], table.getIndependentColumn()[-1]
    model = with_markers(model_file, list(table.getColumnLabels()))
    scale(model, trc.absolute(), span_s, mass_kg)
    model.finalizeConnections()
    model.printToXML("scaled.osim")

    tool, scaled = opensim.InverseKinematicsTool(), opensim.Model("scaled.osim")
    tool.setModel(scaled)
    tool.setMarkerDataFileName(str(trc))
    tool.setStartTime(span_s[0])
    tool.setEndTime(span_s[1])
    tool.setOutputMotionFileName(str(Path("motion.mot").absolute()))
    if not tool.run():
        sys.exit("OpenSim's inverse kinematics failed: see opensim.log.")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), float(sys.argv[3]))
