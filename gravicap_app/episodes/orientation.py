"""Which way is down in a clip: the way that its ball falls."""

import numpy as np

from gravicap_app.data.episodes import Episodes
from gravicap_app.data.observations import Observations

LEAST_RISE_DIAMETERS = 1.0  # a ball that rolls to a stop also slows down, but it does not come back


def is_plainly_upright(observations: Observations, episodes: Episodes) -> bool:
    """Whether the picture is surely upright, so that its other quarter turns need no trial.

    It is if a ball rises and falls in it, or a player in it plays one. With no ball seen, no trial would help.
    """
    if not any(np.isfinite(ball.px).any() for ball in observations.balls):
        return True  # no turn would show one
    ends = episodes.ends.values()
    played = any(end.held or end.by_user for end in ends) or any(
        _stands_upright(observations, person) for person in {end.person for end in ends} if person is not None
    )
    return played or frames_aloft(observations, episodes) > 0


def _stands_upright(observations: Observations, person: int) -> bool:
    """Whether this person plants a foot, and has their head above their hips in the steady picture."""
    seen = observations.people[person]
    head_px, pelvis_px = (
        seen.px[seen.in_view, observations.joint_names.index(name)] for name in ("head_top", "pelvis")
    )
    across, down = np.median(pelvis_px - head_px, axis=0)
    return bool(down > 2 * abs(across) and (seen.stance >= 0).any())


def frames_aloft(observations: Observations, episodes: Episodes) -> int:
    """How many frames lie in flights that rise up the steady picture and come down again."""
    count = 0
    for flight in episodes.flights:
        pictures, ball = observations.pictures(flight.frames), observations.balls[flight.ball]
        time_s, px = observations.time_s[pictures], ball.px[pictures]
        across, down = np.polyfit(time_s - time_s[0], px, 2)[0]
        rise_px = px[[0, -1], 1].min() - px[:, 1].min()
        if down > abs(across) and rise_px > LEAST_RISE_DIAMETERS * np.median(ball.size_px[pictures]):
            count += len(pictures)
    return count
