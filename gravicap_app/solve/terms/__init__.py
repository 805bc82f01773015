"""The terms of the fit. Each is a function from a `Scene` to residuals in units of their own noise.

A term's docstring says what its rows are and which difference they measure. Except in `paper.py`, that difference comes
back divided by its standard deviation. A term that does not apply returns no rows. "Heights" are standing heights of
the person concerned, and "stored" depths are as `scene.py` describes them.
"""
