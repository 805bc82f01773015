"""Giving a player the body that all their clips show, in the place of the one that this clip alone does."""

import math
from dataclasses import replace

import numpy as np

from gravicap_app.data.bodies import Body, PooledBody
from gravicap_app.solve.fitting import refit_with_rulers
from gravicap_app.solve.terms.rulers import pose_doubt
from gravicap_app.solve.uncertainty import Uncertainty


def own_body(uncertainty: Uncertainty, body: int) -> Body:
    """The body at this place among the scene's, as the fit has it."""
    scene, bodies = uncertainty.fit.scene, uncertainty.fit.scene.evidence.bodies
    height, shares = scene.heights[[body]], np.exp(scene.unknown("bones").value.reshape(len(bodies.people), -1)[body])
    return Body(
        height_m=round(height.value.item(), 5),
        height_sigma=round(math.hypot(uncertainty.relative(height).item(), pose_doubt(scene.evidence, body)), 5),
        bone_shares=dict(zip(bodies.bones, shares.round(5).tolist(), strict=True)),
    )


def pooled_bodies(uncertainty: Uncertainty) -> dict[int, PooledBody]:
    """The tracks' pooled bodies, by their places among the scene's. A `--height` stands for the main player's."""
    evidence = uncertainty.fit.scene.evidence
    places = {who + 1: body for body, who in enumerate(evidence.bodies.people[: evidence.bodies.shown])}
    found = {places[each.track]: each for each in evidence.observations.tracks.bodies if each.track in places}
    return {body: each for body, each in found.items() if body or not evidence.options.height_m}


def with_pooled_bodies(uncertainty: Uncertainty, pooled: dict[int, PooledBody]) -> Uncertainty:
    """The fit made again with these bodies held fast, so that every clip of a player has the same one.

    The fit then knows nothing of their doubt, so that is added to each figure as far as it follows their size.
    """
    fit, (body, first) = uncertainty.fit, min(pooled.items())
    scene = fit.scene.given(pooled=pooled)
    follows = fit.response(scene.diameters[:1].log(), scene.columns["height"][body]).item()
    factor = (first.height_m / scene.heights.value[body, 0]) ** np.clip(follows, 0, 1)
    return replace(uncertainty, fit=refit_with_rulers(replace(fit, scene=scene), scene.evidence.rulers, factor))
