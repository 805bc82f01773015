"""From `Observations` and `Episodes` to a `Reconstruction` in metres."""

from gravicap_app.solve.fitting import constrained, fit_scene, initial_scene, sees_ring, with_props
from gravicap_app.solve.misfits import high_bounces, misfits
from gravicap_app.solve.presets import PRESETS
from gravicap_app.solve.scale import speed_by_rulers
from gravicap_app.solve.solution import reconstruct
from gravicap_app.solve.term import Preset

__all__ = [
    "PRESETS",
    "Preset",
    "constrained",
    "fit_scene",
    "high_bounces",
    "initial_scene",
    "misfits",
    "reconstruct",
    "sees_ring",
    "speed_by_rulers",
    "with_props",
]
