"""`angles.csv`: each person's joint angles and angular velocities, one row a frame."""

from typing import TextIO

import numpy as np

from gravicap_app.analysis.angles import ANGLE_NAMES, angle_series
from gravicap_app.data.reconstruction import Reconstruction
from gravicap_app.data.record import Floats
from gravicap_app.export.tables import CLOCK_COLUMNS, measured, write_rows

COLUMN_GROUPS = (
    (*(f"{name}_deg" for name in ANGLE_NAMES), *(f"{name}_velocity_deg_s" for name in ANGLE_NAMES)),
    tuple(f"{name}_plus_minus_deg" for name in ANGLE_NAMES),
)
"""Each group comes for all people before the next, so that scripts which count columns keep working."""


def write_angles(result: Reconstruction, file: TextIO) -> None:
    """Write the table. A cell is empty where the person is out of view or a joint of the angle is hidden."""
    places = range(len(result.people))
    names = [f"person{place + 1}_{name}" for group in COLUMN_GROUPS for place in places for name in group]
    write_rows(file, [*CLOCK_COLUMNS, *names])
    tables = [_span_rows(result, place) for place in places]
    blocks = [
        (result.people[place].span, tables[place][at], ",%.1f" * len(group), "," * len(group))
        for at, group in enumerate(COLUMN_GROUPS)
        for place in places
    ]
    for slot, clock in enumerate(zip(result.frames, result.time_s, result.clip_time_s, strict=True)):
        cells = "".join(
            in_view % tuple(rows[slot - span.first_slot].tolist()) if span.covers(slot) else out_of_view
            for span, rows, in_view, out_of_view in blocks
        )
        file.write("{},{:.6f},{:.6f}".format(*clock) + cells.replace("nan", "") + "\r\n")


def _span_rows(result: Reconstruction, place: int) -> list[Floats]:
    """For each of `COLUMN_GROUPS`, a row for each frame of the person's span. A repeated picture repeats its row."""
    series = angle_series(result, place)
    rows = np.searchsorted(series.time_s, result.time_s[result.people[place].span.slots])
    groups = [*series.angles_deg.values(), *series.velocities_deg_s().values()], [*series.plus_minus_deg.values()]
    return [measured(result, np.column_stack(columns)[rows]) for columns in groups]
