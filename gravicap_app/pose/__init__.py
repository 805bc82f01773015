"""Find the people in a clip, keep them apart, and give their joints in the picture and lifted into 3D."""

from gravicap_app.pose.landmarker import load_landmarker
from gravicap_app.pose.library import graphics_problem
from gravicap_app.pose.people import follow_people

__all__ = ["follow_people", "graphics_problem", "load_landmarker"]
