"""From `Observations` to `Episodes`: which frames are flights, and what starts and ends each."""

from gravicap_app.episodes.revision import misfit_warnings, revise, without_impossible
from gravicap_app.episodes.segmentation import find_episodes

__all__ = ["find_episodes", "misfit_warnings", "revise", "without_impossible"]
