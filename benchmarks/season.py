"""A player's kicks, with their body pooled over six lobs, against the same kicks alone and with `--height`."""

from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np

import simulator
from benchmarks import table
from benchmarks.trials import LENS_WIDTHS
from gravicap_app import NothingToMeasureError, Reconstruction, Tracks, solve_tracks
from gravicap_app.data.labels import Labels
from gravicap_app.export.clip_row import ClipRow
from gravicap_app.export.players import bodies_to_change
from gravicap_app.physics.balls import BALLS

PLAYERS, LOBS, KICKS = 16, 6, 3
WAYS = ("alone", "pooled with the lobs", "with `--height`")


def pooled_kicks() -> None:
    """Children and adults, each clip from its own side and lens, tracked as real video is."""
    with ProcessPoolExecutor() as pool:
        kicks = np.concatenate(list(pool.map(one_player, range(PLAYERS))))
    table.header(f"{len(kicks)} kicks", "median error of speed", "usual ±", "within the ±")
    for way, (errors, widths) in zip(WAYS, kicks.transpose(1, 2, 0), strict=True):
        table.row(
            way,
            f"{np.median(np.abs(errors)):.1%}",
            f"{np.median(widths):.1%}",
            f"{np.mean(np.abs(errors) <= widths):.0%}",
        )


def one_player(seed: int, kicks: int = KICKS) -> np.ndarray:
    """Kicks × `WAYS` × the error of the speed and its ±, as shares. A kick that some way refuses is left out."""
    rng = np.random.default_rng([3, seed])
    height_m, seeds = rng.uniform(1.35, 1.95), rng.integers(10**6, size=LOBS + kicks).tolist()
    scenes = [_lob(rng, height_m, each) for each in seeds[:LOBS]] + [
        _kick(rng, height_m, each) for each in seeds[LOBS:]
    ]
    solved = []
    for scene, each in zip(scenes, seeds, strict=True):
        with suppress(NothingToMeasureError):
            tracks = simulator.observe(scene, simulator.REALISTIC, seed=each)
            solved.append((scene, tracks, solve_tracks(tracks)))
    rows = [ClipRow.of("", Path(), "measured", "", "", alone, Labels(sheet_player="A")) for *_, alone in solved]
    bodies, found = bodies_to_change(rows), []
    for place, (scene, tracks, alone) in enumerate(solved):
        if scene.flights[0].start.kind == "foot":
            with suppress(NothingToMeasureError):
                pooled: Tracks = tracks.model_copy(update={"bodies": bodies.get(place, ())})
                results = (alone, solve_tracks(pooled), solve_tracks(tracks, height=height_m))
                found.append([_speed_error(each, scene) for each in results])
    return np.reshape(found, (-1, len(WAYS), 2))


def _speed_error(result: Reconstruction, scene: simulator.Scene) -> tuple[float, float]:
    speed, true = (
        each.figures.release_speed_m_s for each in (result.flights[result.main_flight or 0], scene.flights[0])
    )
    return speed.value / true.value - 1, speed.plus_minus / true.value


def _filming(rng: np.random.Generator, fps: float) -> simulator.Filming:
    focal_px = float(1280 * np.exp(rng.uniform(*np.log(LENS_WIDTHS))))
    return simulator.Filming(
        fps=fps, focal_px=focal_px, height_m=rng.uniform(0.5, 1.9), heading_deg=rng.uniform(-25, 25)
    )


def _lob(rng: np.random.Generator, height_m: float, seed: int) -> simulator.Scene:
    speed_m_s, angle_deg = rng.uniform(5, 8), rng.uniform(40, 60)
    return simulator.throw(
        height_m=height_m, speed_m_s=speed_m_s, angle_deg=angle_deg, filming=_filming(rng, 30), seed=seed
    )


def _kick(rng: np.random.Generator, height_m: float, seed: int) -> simulator.Scene:
    speed_m_s, spin_rad_s = rng.uniform(12, 26), 2 * np.pi * np.array([0, rng.uniform(-7, 7), rng.uniform(-2, 7)])
    return simulator.kick(
        height_m=height_m, speed_m_s=speed_m_s, angle_deg=rng.uniform(8, 35), flight_s=rng.uniform(6, 12) / speed_m_s,
        physics=simulator.Physics(BALLS["football"], spin_rad_s=tuple(spin_rad_s)),
        filming=_filming(rng, 60), seed=seed,
    )  # fmt: skip
