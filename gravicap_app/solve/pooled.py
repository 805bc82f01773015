"""Giving a player the body that all their clips show, in the place of the one that this clip alone does."""

import math
from dataclasses import replace

import numpy as np

from gravicap_app.data.bodies import Body, PooledBody
from gravicap_app.solve.fitting import refit_with_rulers
from gravicap_app.solve.terms.rulers import pose_height_sigma
from gravicap_app.solve.uncertainty import Uncertainty


def own_body(uncertainty: Uncertainty, body: int) -> Body:
    """The height, its relative standard deviation and the bones' shares of this body, as this fit has them."""
    scene, bodies = uncertainty.fit.scene, uncertainty.fit.scene.evidence.bodies
    height, shares = scene.heights[[body]], np.exp(scene.unknown("bones").value.reshape(len(bodies.people), -1)[body])
    return Body(
        height_m=round(height.value.item(), 5),
        height_sigma=round(math.hypot(uncertainty.relative(height).item(), pose_height_sigma(scene.evidence, body)), 5),
        bone_shares=dict(zip(bodies.bones, shares.round(5).tolist(), strict=True)),
    )


def pooled_bodies(uncertainty: Uncertainty) -> dict[int, PooledBody]:
    """The pooled bodies that came with the tracks, by their index among the scene's bodies.

    The main player's is left out where `--height` is given, which replaces it.
    """
    evidence = uncertainty.fit.scene.evidence
    places = {who + 1: body for body, who in enumerate(evidence.bodies.people[: evidence.bodies.shown])}
    found = {places[pooled.track]: pooled for pooled in evidence.observations.tracks.bodies if pooled.track in places}
    return {body: pooled for body, pooled in found.items() if body or not evidence.options.height_m}


def with_pooled_bodies(uncertainty: Uncertainty, pooled: dict[int, PooledBody]) -> Uncertainty:
    """The uncertainty of a new fit with these bodies held fixed, so that every clip of a player has the same one.

    That fit knows nothing of their standard deviations, so those are added to each figure as far as it follows their
    size.
    """
    fit, (body, first) = uncertainty.fit, min(pooled.items())
    scene = fit.scene.given(pooled=pooled)
    sensitivity = fit.response(scene.diameters[:1].log(), scene.columns["height"][body]).item()
    factor = (first.height_m / scene.heights.value[body, 0]) ** np.clip(sensitivity, 0, 1)
    return replace(uncertainty, fit=refit_with_rulers(replace(fit, scene=scene), scene.evidence.rulers, factor))
