"""Measure from the pixels that another detector found:  python examples/solve_own_tracks.py

`ball_track.csv` holds a ball's centre and width in each frame of a 1280 × 720 clip, with empty cells where it was
missed. It is a simulated basketball, 0.24 m across, dropped from 1.8 m. People would go in as `PersonTrack`s.
"""

from pathlib import Path

import numpy as np

import gravicap_app as gravicap

rows = np.genfromtxt(Path(__file__).with_name("ball_track.csv"), delimiter=",", skip_header=1)  # a gap becomes NaN
ball = gravicap.BallTrack(px=rows[:, 1:3], diameter_px=rows[:, 3])
tracks = gravicap.Tracks(image_size=(1280, 720), time_s=rows[:, 0], balls=(ball,))

result = gravicap.solve_tracks(tracks)

print(f"Ball: {result.flights[0].diameter_m.text('m')} across")
for number, flight in enumerate(result.flights, 1):
    print(f"Flight {number}: up to {flight.figures.apex_height_m.text('m')}")
