"""Cutting the ball tracks into free flights, and keeping each candidate that was turned down."""

import numpy as np
from scipy.special import logit

from gravicap_app.data.episodes import Episode, Episodes, Rejection
from gravicap_app.data.geometry import extent
from gravicap_app.data.observations import Observations
from gravicap_app.data.tracks import LIKELY_CONFIDENCE
from gravicap_app.episodes.arc_growing import grow_arcs
from gravicap_app.episodes.balls import diameter_m, speed_changes, split_by_ball
from gravicap_app.episodes.clicks import unused_clicks, with_clicked_flights, with_clicks_noted
from gravicap_app.episodes.contacts import candidate_id, name_ends
from gravicap_app.episodes.corrections import corrected
from gravicap_app.episodes.holds import holds_beside, with_sure_holds, with_usual_hands
from gravicap_app.episodes.proximity import in_hand
from gravicap_app.episodes.roles import with_roles
from gravicap_app.episodes.segment import SURE_POINTS, BallPath, Segment, paths_of
from gravicap_app.episodes.selection import Candidate, choose_flights

REASONS = {
    "carried": "The ball moves with someone who holds it.",
    "no-free-fall": "The ball's motion is more like rolling, or being pushed, than a free flight.",
    "not-a-ball": "It moves as a ball might, but does not look like one.",
    "falls-unlike-others": "It falls faster or slower than the clip's other flights.",
}


def find_episodes(observations: Observations, new_corrections: int = 0) -> Episodes:
    """The flights, with the user's corrections applied.

    The last `new_corrections` were just given, and raise an `InputError` if they name nothing. Older ones only warn.
    """
    paths = paths_of(observations)
    tracked = [path for path in paths if not observations.balls[path.ball].clicks_only]
    candidates = choose_flights(observations, {path: grow_arcs(path) for path in tracked})
    balls, odd = split_by_ball([candidate.segment for candidate in candidates if candidate.is_free])
    of_ball = {
        candidate_id(observations, segment): {"group": place, "diameter_m": round(size_m, 4)}
        for place, (ball, size_m) in enumerate(zip(balls, map(diameter_m, balls), strict=True))
        for segment in ball
    }
    flights = []
    for path in paths:
        chosen = sorted(
            (segment for ball in balls for segment in ball if segment.path is path), key=lambda segment: segment.rows[0]
        )
        flights += [episode.model_copy(update=of_ball[episode.id]) for episode in name_ends(observations, chosen)]
    found = Episodes(
        source=observations.tracks.source,
        quarter_turns=observations.tracks.camera.quarter_turns,
        flights=tuple(flights),
        rejected=_turned_down(observations, candidates, odd, flights),
        warnings=speed_changes(observations, candidates, balls, odd),
    )
    found = with_clicked_flights(observations, paths, found)
    episodes = with_clicks_noted(observations, corrected(observations, paths, found, new_corrections))
    if not episodes.flights:
        reason = (
            "Every flight that was found has been dropped." if found.flights else _why_none(observations, paths, found)
        )
        return episodes.model_copy(update={"refusal": unused_clicks(observations, episodes) or reason})
    in_order = tuple(sorted(episodes.flights, key=lambda episode: episode.start.time_s))
    episodes = episodes.model_copy(update={"flights": in_order, "holds": holds_beside(observations, in_order)})
    return with_roles(observations, with_usual_hands(with_sure_holds(observations, episodes)))


def _turned_down(
    observations: Observations, candidates: list[Candidate], odd: list[Segment], flights: list[Episode]
) -> tuple[Rejection, ...]:
    """The rejections of the arcs that did not become flights, each with its reason, in order of their first frames.

    An arc gets none if it moves less than its own diameter, if it looks neither like a ball nor like a free flight,
    or if it lies mostly within the flights and the arcs already rejected.
    """
    covered = np.zeros((len(observations.balls), len(observations.time_s)), bool)
    for flight in flights:
        covered[flight.ball, observations.pictures(flight.frames)] = True
    rejected = []
    for candidate in sorted(candidates, key=lambda candidate: (not candidate.is_free, -len(candidate.segment.rows))):
        arc, ball = candidate.segment, candidate.segment.path.ball
        pictures = arc.path.pictures[arc.rows]
        unlikely = arc.ball_log_odds < 0
        if extent(arc.px) < arc.size_px or (unlikely and not arc.looks_free) or covered[ball, pictures].mean() > 0.5:
            continue
        covered[ball, pictures] = True
        code = (
            "falls-unlike-others"
            if arc in odd
            else "carried"
            if candidate.held
            else "not-a-ball"
            if unlikely
            else "no-free-fall"
        )
        name, (first, last) = candidate_id(observations, arc), observations.frames(pictures[[0, -1]])
        rejected.append(Rejection(id=name, ball=ball, first=first, last=last, code=code, reason=REASONS[code]))
    return tuple(sorted(rejected, key=lambda rejection: rejection.first))


def _why_none(observations: Observations, paths: list[BallPath], found: Episodes) -> str:
    """The message that tells the user why no flight was found, and what to try."""
    seen = sum(int((path.log_odds > logit(LIKELY_CONFIDENCE)).sum()) for path in paths)
    if len(observations.time_s) < SURE_POINTS:
        return f"Too few frames: there are {len(observations.time_s)}, and a flight takes at least {SURE_POINTS}."
    clear = sum(int((path.log_odds > 0).sum()) for path in paths)
    if clear < SURE_POINTS and (
        unlike := [rejection for rejection in found.rejected if rejection.code == "not-a-ball"]
    ):
        longest = max(unlike, key=lambda rejection: rejection.last - rejection.first)
        return (
            f"Something moves in an arc in frames {longest.first} to {longest.last}, but does not look like a ball. "
            "If that is what you filmed, point at it with --ball-at FRAME:X,Y."
        )
    if not seen:
        return (
            "No ball was seen in flight: none is in view, or it is never released. "
            "If one is thrown, point at it with --ball-at FRAME:X,Y."
        )
    if seen < SURE_POINTS:
        return f"Too few frames: the ball was seen in {seen}, and a flight takes at least {SURE_POINTS} in a row."
    held = sum(int((in_hand(observations, path) & (path.log_odds > logit(LIKELY_CONFIDENCE))).sum()) for path in paths)
    if held > seen / 2 or any(rejection.code == "carried" for rejection in found.rejected):
        return f"A ball was seen in {seen} frames, but it was never released. Film it in free flight."
    return (
        f"A ball was seen in {seen} frames, but never falling freely for {SURE_POINTS} frames or more. "
        "Film a higher, longer flight from the side, with all of it in view. If this is slow motion, give --speed."
    )
