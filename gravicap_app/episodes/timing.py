"""When, between two frames, a flight starts or stops."""

from dataclasses import dataclass

import numpy as np

from gravicap_app.data.record import Floats
from gravicap_app.episodes.arc import depth_prior, design
from gravicap_app.episodes.path import Stretch

PUSH_S = 0.11  # for about this long, a hand's force on the ball is steady
SEARCH_S = 0.12  # how far into an arc its true end is looked for
SHARP_ODDS = 0.1  # of a blow against a push, before the points are seen
LONGEST_BOUNCE_GAP_S = 0.25  # two arcs further apart than this, and than four frames, do not share an end
MEETING_SIZES = 0.6  # nor do two that pass further apart than this many diameters
GRID = 41


@dataclass(frozen=True)
class Moment:
    """An end of an arc in the picture. `kick_px_s` is the velocity after it less the one before, where seen."""

    time_s: float
    sigma_s: float
    px: Floats
    kick_px_s: Floats | None = None


def meeting(first: Stretch, second: Stretch) -> Moment | None:
    """The bounce or blow at which one arc turns into the next, if they meet."""
    step_s, left_s, right_s = first.path.step_s, first.time_s[-1], second.time_s[0]
    if right_s - left_s > max(LONGEST_BOUNCE_GAP_S, 4.5 * step_s):
        return None
    times = np.linspace(min(left_s, right_s) - step_s, max(left_s, right_s) + step_s, GRID)
    gaps = first.arc.at(times) - second.arc.at(times)
    best = int(np.argmin((gaps**2).sum(axis=1)))
    at = times[best : best + 1]
    kick = second.arc.velocity(at[0]) - first.arc.velocity(at[0])
    spread_px = np.sqrt((first.arc.variance(at) + second.arc.variance(at)).sum())
    if np.linalg.norm(gaps[best]) > MEETING_SIZES * first.size_px + min(3 * spread_px, first.size_px):
        return None
    sigma_s = np.clip(3 * spread_px / max(np.linalg.norm(kick), 1e-9), step_s / 4, step_s)
    return Moment(float(at[0]), float(sigma_s), (first.arc.at(at)[0] + second.arc.at(at)[0]) / 2, kick)


def parting(stretch: Stretch, way: int) -> Moment:
    """The moment at which the track leaves the arc, at its start (`way` -1) or its end (1).

    A hand bends the path away gradually, so the first pushed frames still pass for free ones, and would bias gravity.
    Each possible moment is weighed by how well an arc, and a push or a blow beyond it, explain the points.
    """
    path, edge = stretch.path, stretch.rows[-1 if way > 0 else 0]
    edge_s, step_s = path.time_s[edge], path.step_s
    beyond = edge + way * np.arange(1, 3 + int(PUSH_S / step_s))
    beyond = beyond[(beyond >= 0) & (beyond < len(path.time_s))]
    beyond = beyond[np.abs(path.time_s[beyond] - edge_s) <= max(PUSH_S, 2.5 * step_s)]
    if not len(beyond):
        return Moment(float(edge_s), step_s / 2, stretch.arc.at(np.array([edge_s]))[0])

    inward_s = min(max(SEARCH_S, 2 * step_s), stretch.arc.half_s * 0.7)
    times = np.linspace(edge_s - way * inward_s, path.time_s[beyond[0]] - way * 0.05 * step_s, GRID)
    rows = np.concatenate([stretch.rows, beyond])
    push, _ = _misfits(stretch, rows, times, way, 2)
    blow, kicks = _misfits(stretch, rows, times, way, 1)
    # Where no moment explains the points well, they say less about which is right.
    temperature = max(1.0, min(push.min(), blow.min()) / (2 * len(rows) - 8 + 1e-9)) if len(rows) > 4 else 1.0
    odds = np.exp(-0.5 * (np.array([push, blow]) - min(push.min(), blow.min())) / temperature)
    chance = odds[0] + SHARP_ODDS * odds[1]
    time_s = np.average(times, weights=chance)
    sigma_s = np.hypot(np.sqrt(np.average((times - time_s) ** 2, weights=chance)), step_s / 4)
    return Moment(float(time_s), float(sigma_s), stretch.arc.at(np.array([time_s]))[0], kicks[np.argmin(blow)])


def _misfits(stretch: Stretch, rows: np.ndarray, times: Floats, way: int, power: int) -> tuple[Floats, Floats]:
    """For each moment, the squared misfit of an arc plus a term in (time past it) ** power, and that term."""
    path, arc = stretch.path, stretch.arc
    time_s, px, sigma = path.time_s[rows], path.px[rows] - arc.origin_px, path.sigma_px[rows]
    past = np.maximum(way * (time_s[None] - times[:, None]), 0) ** power
    columns = np.zeros((len(times), len(rows), 2, 10))
    columns[..., :8] = design(((time_s - arc.middle_s) / arc.half_s)[:, None] ** np.arange(3), px)
    columns[:, :, 0, 8] = columns[:, :, 1, 9] = past
    columns = (columns / sigma[..., None]).reshape(len(times), -1, 10)
    wanted = (px / sigma).ravel()
    normal = columns.transpose(0, 2, 1) @ columns + np.diag([*depth_prior(arc.half_s), 1e-14, 1e-14])
    pull = wanted @ columns
    terms = np.linalg.solve(normal, pull[..., None])[..., 0]
    return wanted @ wanted - (terms * pull).sum(axis=1), terms[:, 8:]
