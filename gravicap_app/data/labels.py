"""`Labels`: who a clip shows, and when. They bear on no fit, so they are stored apart from the tracks."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from gravicap_app.data.atomic import write_atomically
from gravicap_app.data.record import Record

LABELS_FILE = ".gravicap-labels.json"
LONGEST_NAME = 200


def _iso_date(text: str) -> str:
    if text:
        datetime.fromisoformat(text)
    return text


Date = Annotated[str, AfterValidator(_iso_date)]
"""In ISO 8601, with or without a time. Empty for none."""
Name = Annotated[str, AfterValidator(lambda text: " ".join(text.split())[:LONGEST_NAME])]


class Labels(Record):
    """What the app was told, what a batch's sheet last said, and the date in the clip's file. The sheet comes first."""

    format: Literal["gravicap-labels"] = "gravicap-labels"
    version: Literal[1] = 1
    names: dict[int, Name] = Field(default_factory=dict, description="by the number of each person's track")
    date: Date = ""
    sheet_player: Name = Field(default="", description="whoever makes the main throw")
    sheet_date: Date = ""
    file_date: Date = ""

    @property
    def recorded_at(self) -> str:
        """The date that counts."""
        return self.sheet_date or self.date or self.file_date

    @property
    def players(self) -> list[str]:
        """Every name that is given."""
        return list(filter(None, (self.sheet_player, *self.names.values())))


def read_labels(folder: Path) -> Labels:
    """A result's labels. None are given where their file is missing or damaged."""
    try:
        return Labels.model_validate_json((folder / LABELS_FILE).read_bytes())
    except (OSError, ValueError):
        return Labels()


def write_labels(folder: Path, labels: Labels) -> None:
    """Store them, if they have changed. A result with none has no such file."""
    if labels == Labels():
        (folder / LABELS_FILE).unlink(missing_ok=True)
    elif labels != read_labels(folder):
        write_atomically(folder / LABELS_FILE, labels.model_dump_json().encode())
