"""Records that travel between a batch's processes, or wait on disk for its next run."""

import json
from typing import Self

from gravicap_app.data.record import Record


class Message(Record):
    """One line of ASCII JSON, which also carries a file's name that is no valid text."""

    def to_line(self) -> bytes:
        """With its newline."""
        return json.dumps(self.model_dump(), default=str).encode() + b"\n"

    @classmethod
    def from_line(cls, line: bytes) -> Self:
        """Raises `ValueError` for a damaged line."""
        return cls.model_validate(json.loads(line))
