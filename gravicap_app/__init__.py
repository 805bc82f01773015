"""People, a ball's flight and the floor in 3D, in metres, from one ordinary video."""
