"""The frames beside a flight in which someone holds its ball."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from gravicap_app.data.episodes import Episode, Episodes, FlightEnd, Hold
from gravicap_app.data.observations import Observations
from gravicap_app.data.record import Ints
from gravicap_app.episodes.proximity import limb_distances
from gravicap_app.episodes.touches import FIRM_REACHES, HELD_BESIDE_S

HOLD_S = 0.8  # beyond this from a flight, the holder's pose says nothing new about it


def holds_beside(observations: Observations, episodes: Sequence[Episode]) -> tuple[Hold, ...]:
    """A `Hold` for each throw and catch: the frames before or after it in which the ball stays in that hand."""
    taken = np.zeros((len(observations.balls), len(observations.time_s)), bool)
    for episode in episodes:
        first, last = observations.pictures(episode.frames[[0, -1]])
        taken[episode.ball, first : last + 1] = True
    holds = []
    for episode in episodes:
        for end, direction in ((episode.start, -1), (episode.end, 1)):
            if end.kind == "hand" and end.person is not None:
                pictures = _held_pictures(observations, episode, end, direction, taken[episode.ball])
                taken[episode.ball, pictures] = True  # so that a catch and the next throw do not share them
                if len(pictures):
                    frames = observations.frames(pictures)
                    holds.append(
                        Hold(
                            ball=episode.ball,
                            frames=frames,
                            person=end.person,
                            joints=_hands(observations, episode, end, pictures),
                        )
                    )
    return tuple(holds)


def _hands(observations: Observations, episode: Episode, end: FlightEnd, pictures: Ints) -> tuple[str, ...]:
    """The hand that an end names, and the other one too if it is on the ball for most of the hold."""
    ball = observations.balls[episode.ball]
    near = limb_distances(observations, observations.time_s[pictures], ball.px[pictures], ball.size_px[pictures[0]])
    on_ball = [
        limb.joint
        for limb in near
        if limb.person == end.person and limb.kind == "hand" and np.median(limb.gaps) < FIRM_REACHES
    ]
    return tuple(dict.fromkeys([*end.joints, *on_ball]))


def with_sure_holds(observations: Observations, episodes: Episodes) -> Episodes:
    """The episodes with each end that adjoins a long enough hold marked `held`, and given that hold's hands."""
    sure = []
    for hold in episodes.holds:
        span = observations.time_s[observations.pictures(hold.frames[[0, -1]])]
        for end in episodes.ends.values():
            beside = end.person == hold.person and np.abs(span - end.time_s).min() < HELD_BESIDE_S
            if beside and end.kind == "hand" and np.ptp(span) >= HELD_BESIDE_S and end.joints[0] == hold.joints[0]:
                sure.append(end.model_copy(update={"held": True, "joints": end.joints if end.by_user else hold.joints}))
    return episodes.with_ends(*sure)


def with_usual_hands(episodes: Episodes) -> Episodes:
    """The episodes with each two-handed release naming first the hand that this player mostly throws with."""
    releases = [flight.start for flight in episodes.flights if flight.start.kind == "hand"]
    votes = Counter((release.person, release.joints[0]) for release in releases)
    return episodes.with_ends(
        *(
            release.model_copy(
                update={
                    "joints": tuple(
                        sorted(release.joints, key=lambda hand: (votes[release.person, hand], hand), reverse=True)
                    )
                }
            )
            for release in releases
            if not release.by_user
        )
    )


def _held_pictures(
    observations: Observations, episode: Episode, end: FlightEnd, direction: int, taken: np.ndarray
) -> np.ndarray:
    """The pictures, in order, before (`direction` -1) or after (1) a flight in which the end's hands have the ball.

    They stop at `HOLD_S`, at a cut, or at a picture that is already `taken`.
    """
    ball, edge = observations.balls[episode.ball], observations.pictures(episode.frames)[-1 if direction > 0 else 0]
    stop = observations.picture_at(end.time_s + direction * HOLD_S)
    pictures = np.arange(edge + direction, stop + direction, direction)
    pictures = pictures[
        np.logical_and.accumulate(~taken[pictures] & (observations.shot[pictures] == observations.shot[edge]))
    ]
    pictures = pictures[np.isfinite(ball.diameter_px[pictures])]
    near = limb_distances(observations, observations.time_s[pictures], ball.px[pictures], ball.size_px[edge])
    gaps = [limb.gaps for limb in near if limb.person == end.person and limb.joint in end.joints]
    return np.sort(pictures[np.max(gaps, axis=0) < 1]) if gaps else pictures[:0]
