"""A result's tables by name: as files, and as columns for a program."""

import csv
import io
from pathlib import Path

import numpy as np

from gravicap_app.data.reconstruction import Reconstruction
from gravicap_app.export import angle_table, tables

TABLES = {
    "throws": tables.write_throws,
    "flights": tables.write_flights,
    "points": tables.write_points,
    "ball": tables.write_ball,
    "joints": tables.write_joints,
    "angles": angle_table.write_angles,
}
TEXT_COLUMNS = ("kind", "start_kind", "end_kind", "start_joint", "end_joint", "role", "warnings", "clip", "made")


def write_tables(result: Reconstruction, folder: Path) -> None:
    """Write each as `NAME.csv`, in UTF-8."""
    for name, write in TABLES.items():
        with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            write(result, file)


def columns_of(result: Reconstruction, name: str) -> dict[str, np.ndarray]:
    """The columns of one table, just as its file has them. A gap among numbers is NaN."""
    text = io.StringIO(newline="")
    TABLES[name](result, text)
    header, *rows = csv.reader(text.getvalue().splitlines())
    columns = dict(zip(header, np.array(rows, str).reshape(-1, len(header)).T, strict=True))
    return {name: cells if name in TEXT_COLUMNS else _numbers(cells) for name, cells in columns.items()}


def _numbers(cells: np.ndarray) -> np.ndarray:
    return cells.astype(int) if np.char.isdigit(cells).all() else np.where(cells == "", "nan", cells).astype(float)
