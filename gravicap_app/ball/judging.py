"""Which trails are a ball's."""

import numpy as np

from gravicap_app.ball.scout import Survey
from gravicap_app.ball.sightings import Trail


def ball_trails(trails: list[Trail], survey: Survey) -> list[Trail]:
    return [
        trail
        for trail in trails
        if np.median([seen.roundness for seen in trail.sightings.values()]) > 0.45 and trail.arc.score > 15
    ]
