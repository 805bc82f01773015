"""The example clip and its true figures."""

import json
from pathlib import Path

from simulator.camera import Filming
from simulator.drawing.clip import write_video
from simulator.makers import bounces, throw
from simulator.observation import TYPICAL, observe
from simulator.scene import Scene


def example_scene() -> Scene:
    """A person of 1.75 m, seen from the side, throws a basketball, and it bounces once."""
    filming = Filming(focal_px=1100, heading_deg=-8, height_m=1.45, fill=0.9)
    return throw(height_m=1.75, speed_m_s=5.0, angle_deg=58, bounces=1, filming=filming, seed=1)


def true_figures(scene: Scene) -> dict[str, object]:
    """The thrower's height, the focal length, and the figures of each flight, named as in `reconstruction.json`."""
    flights = [
        {
            "first_frame": int(flight.frames[0]),
            "last_frame": int(flight.frames[-1]),
            "start": flight.start.kind,
            "end": flight.end.kind,
            **{name: round(figure.value, 3) for name, figure in flight.figures},
        }
        for flight in scene.flights
    ]
    return {"height_m": scene.heights_m[0], "focal_px": scene.camera.focal_px, "flights": flights}


def ball_track() -> str:
    """A bouncing ball as another detector would report it, as CSV."""
    tracks = observe(bounces(3), TYPICAL, seed=2)
    rows = zip(tracks.time_s, *tracks.balls[0].px.T, tracks.balls[0].diameter_px, strict=True)
    lines = ["{:.4f},{:.1f},{:.1f},{:.1f}\n".format(*row).replace("nan", "") for row in rows]
    return "".join(["time_s,x_px,y_px,diameter_px\n", *lines])


def write_example(folder: Path) -> None:
    """Write `throw.mp4`, `throw.truth.json` and `ball_track.csv`."""
    scene = example_scene()
    folder.mkdir(parents=True, exist_ok=True)
    write_video(scene, folder / "throw.mp4", shutter=0.1, crf=14)
    (folder / "throw.truth.json").write_text(json.dumps(true_figures(scene), indent=2) + "\n", encoding="utf-8")
    (folder / "ball_track.csv").write_text(ball_track(), encoding="utf-8")
