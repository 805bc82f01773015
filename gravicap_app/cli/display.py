"""Progress: bars on a terminal, and one plain line for each stage elsewhere."""

import sys
import threading
from typing import TYPE_CHECKING, Self

import click

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID


class Display:
    """Writes to standard error. Stages may report from any thread."""

    def __init__(self) -> None:
        self._bars = _bars() if sys.stderr.isatty() else None
        self._tasks: dict[str, TaskID | None] = {}
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        if self._bars:
            self._bars.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bars:
            self._bars.stop()

    def progress(self, stage: str, done: int, total: int) -> None:
        """A `data.frames.Progress`."""
        with self._lock:
            if stage not in self._tasks:
                self._tasks[stage] = self._bars.add_task(stage) if self._bars else None
                if not self._bars:
                    click.echo(f"{stage}...", err=True)
            if self._bars and (task := self._tasks[stage]) is not None:
                self._bars.update(task, completed=done, total=max(total, done))

    def tell(self, message: str) -> None:
        """One line, above the bars."""
        if self._bars:
            self._bars.console.print(message, markup=False, highlight=False, emoji=False)
        else:
            click.echo(message, err=True)


def _bars() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    return Progress(
        *columns, console=Console(stderr=True), transient=True, refresh_per_second=5, speed_estimate_period=3600
    )
