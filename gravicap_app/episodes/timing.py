"""When, between two frames, a flight starts or stops."""

from dataclasses import dataclass

import numpy as np

from gravicap_app.data.record import Floats, Ints
from gravicap_app.episodes.arc import depth_prior, design
from gravicap_app.episodes.path import Stretch

PUSH_S = 0.11  # for about this long, a hand's force on the ball is steady
SEARCH_S = 0.12  # how far into an arc its true end is looked for
PUSH_GRAVITIES = 3  # a hand's usual force on a ball, in weights of it
SHARP_ODDS = 0.3  # of a blow against a push, before the points are seen
MEETING_SIZES = 0.6  # two arcs that pass further apart than this many diameters do not share an end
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
    tracked_between = second.rows[0] - first.rows[-1] - 1
    if right_s - left_s > max(first.arc.half_s + second.arc.half_s, 4.5 * step_s) or tracked_between * step_s > max(
        PUSH_S, 3.5 * step_s
    ):
        return None
    times = np.linspace(min(left_s, right_s) - step_s, max(left_s, right_s) + step_s, 5 * GRID)
    gaps = first.arc.at(times) - second.arc.at(times)
    best = int(np.argmin((gaps**2).sum(axis=1)))
    at = times[best : best + 1]
    kick = second.arc.velocity(at[0]) - first.arc.velocity(at[0])
    spread_px = np.sqrt((first.arc.predict(at)[1] + second.arc.predict(at)[1]).sum())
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
    fall, speed = np.linalg.norm(stretch.fall[0]), np.linalg.norm(stretch.arc.velocity(edge_s))
    push, push_cost, _ = _misfits(stretch, rows, times, way, 2, PUSH_GRAVITIES * fall / 2 + speed / PUSH_S)
    blow, blow_cost, kicks = _misfits(stretch, rows, times, way, 1, 2 * speed + fall * step_s)
    # Where no moment explains the points well, they say less about which is right.
    temperature = max(1.0, min(push.min(), blow.min()) / max(2 * len(rows) - 8, 1))
    surprise = np.array([push, blow]) / temperature + np.array([push_cost, blow_cost])
    chance = np.array([1, SHARP_ODDS]) @ np.exp(-0.5 * (surprise - surprise.min()))
    time_s = np.average(times, weights=chance)
    sigma_s = np.hypot(np.sqrt(np.average((times - time_s) ** 2, weights=chance)), step_s / 4)
    return Moment(float(time_s), float(sigma_s), stretch.arc.at(np.array([time_s]))[0], kicks[np.argmin(blow)])


def _misfits(
    stretch: Stretch, rows: Ints, times: Floats, way: int, power: int, spread: float
) -> tuple[Floats, Floats, Floats]:
    """For each moment, fit an arc plus a term in (time past the moment) ** power, of about the size `spread`.

    Gives the squared misfit, the cost of the freedom that the fit used (Occam's factor), and the term.
    """
    path, arc = stretch.path, stretch.arc
    time_s, px, sigma = path.time_s[rows], path.px[rows] - arc.origin_px, stretch.sigma_px(rows)
    past = np.maximum(way * (time_s[None] - times[:, None]), 0) ** power
    columns: Floats = np.zeros((len(times), len(rows), 2, 10))
    columns[..., :8] = design(((time_s - arc.middle_s) / arc.half_s)[:, None] ** np.arange(3), px)
    columns[:, :, 0, 8] = columns[:, :, 1, 9] = past
    columns = (columns / sigma[..., None]).reshape(len(times), -1, 10)
    wanted = (px / sigma).ravel()
    normal = columns.transpose(0, 2, 1) @ columns + np.diag([*depth_prior(arc.half_s), *[(spread + 1) ** -2] * 2])
    pull = wanted @ columns
    terms = np.linalg.solve(normal, pull[..., None])[..., 0]
    return (
        wanted @ wanted - (terms * pull).sum(axis=1),
        np.linalg.slogdet(normal)[1] + 4 * np.log(spread + 1),
        terms[:, 8:],
    )
