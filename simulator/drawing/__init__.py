"""Pictures of a scene: a hall, shaded figures, balls and their shadows."""
