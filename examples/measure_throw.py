"""Measure a throw from Python:  python examples/measure_throw.py [CLIP]"""

import sys
from pathlib import Path

import gravicap_app as gravicap

clip = sys.argv[1] if sys.argv[1:] else Path(__file__).with_name("throw.mp4")
try:
    result = gravicap.process_clip(clip)
except gravicap.GravicapError as error:
    sys.exit(str(error))

for warning in result.warnings:
    print(f"Warning: {warning.message}")
for person in result.people:
    print(f"Height: {person.height.text('m')}")

flight = result.flights[0]
print(f"Release: {flight.figures.release_speed_m_s.text('m/s')} at {flight.figures.release_angle_deg.text('°')}")

# Positions are numpy arrays in metres, with Y up.
highest = flight.position_m[:, 1].argmax()
print(f"Highest: {flight.position_m[highest, 1]:.2f} m, in frame {flight.frames[highest]}")
