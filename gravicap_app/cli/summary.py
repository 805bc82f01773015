"""The result as a coach reads it in a terminal."""

import shutil
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gravicap_app.analysis import figures, words
from gravicap_app.analysis.answer import Card, answer
from gravicap_app.analysis.bounces import find_bounces
from gravicap_app.analysis.shots import OUTCOMES
from gravicap_app.analysis.spread import mean_figure
from gravicap_app.analysis.throws import Throw, find_throws
from gravicap_app.analysis.units import Units
from gravicap_app.data.reconstruction import SIGMAS_IN_95, Reconstruction

if TYPE_CHECKING:
    from gravicap_app.export.clip_row import ClipRow

MOST_THROWS = 10  # more would push the means off the screen


def show(result: Reconstruction, folder: Path) -> None:
    """What puts the figures in doubt, the figures, how far to trust them, and the lesser warnings."""
    throws = find_throws(result)
    said = answer(result, throws)
    for heading, note in said.alerts:
        click.secho(heading, fg="red", bold=True)
        _paragraph(f"Warning [{note.code}]: {note.message}", colour="red")
    if said.cards:
        click.secho(said.headline + (f": {said.lead}" if said.lead else ""), bold=True)
        click.echo("".join(f"{line}\n" for line in (*said.heights, *said.hoops)))
        for card in said.cards:
            _show_card(card)
        if len(throws) > 1:
            _show_throws(result, throws)
        _show_bounces(result)
        size = 100 * SIGMAS_IN_95 * result.scale.relative_sigma
        spreads = any(tile.spread for card in said.cards for tile in card.tiles)
        sentences = (
            "Each ± is how well the figure was measured" + ", not how much it varies" * spreads + ".",
            f"Sizes come from {result.scale.source}, and are good to ±{size:.0f}%.",
            said.playback,
            said.gravity if result.gravity_m_s2 or throws[0].person is None or throws[0].noun == "drop" else "",
        )
        _paragraph(" ".join(filter(None, sentences)))
    for note in said.cautions:
        _paragraph(f"Warning [{note.code}]: {note.message}", colour="yellow")
    report = folder / "report.html"
    click.echo(f"Open {report} to see it." if report.exists() else f"Written to {folder}")


def show_batch(rows: "list[ClipRow]", folder: Path) -> None:
    """How many clips gave figures, and which need a look."""
    click.echo(f"Measured {sum(row.measured for row in rows)} of {len(rows)}.")
    for row in rows:
        if not row.measured:
            click.secho(f"  {row.cells['folder']}: {row.cells['message']}", fg="red")
        elif row.in_doubt:
            click.secho(f"  {row.cells['folder']}: its figures are in doubt ({row.cells['warnings']})", fg="yellow")
    click.echo(f"Open {folder / 'index.html'} to see them, or {folder / 'summary.csv'} for the figures.")


def _show_card(card: Card) -> None:
    click.echo(f"{click.style(card.title, bold=True)} {card.detail}".rstrip())
    _columns(
        [
            (tile.label, f"{tile.value} {tile.plus_minus}", tile.spread and f"spread {tile.spread}", tile.remark)
            for tile in card.tiles
        ]
    )
    if card.verdict:
        _paragraph(card.verdict)


def _show_throws(result: Reconstruction, throws: list[Throw]) -> None:
    units, shown = Units.of(result), throws[:MOST_THROWS]
    kinds = (
        figures.SPEED,
        figures.ANGLE,
        figures.APEX if result.floor_seen else figures.RISE,
        figures.ENTRY if result.hoops else figures.ARRIVAL_ANGLE,
    )
    rows = [["", "Frame", *(kind.label_for(*(throw.flight for throw in shown)) for kind in kinds)]]
    for throw in shown:
        found = ((figures.figure(result, throw.flight, kind), kind) for kind in kinds)
        cells = (
            units.text(each, kind.unit) + "*" * kind.is_cut_short(throw.flight) if each else "–" for each, kind in found
        )
        outcome = f", {OUTCOMES[throw.flight.shot.made]}" if throw.flight.shot else ""
        rows.append([throw.name.capitalize() + outcome, str(throw.flight.frames[0]), *cells])
    notes = ["* as far as seen"] * any(cell.endswith("*") for row in rows for cell in row)
    notes += [f"...and {len(throws) - len(shown)} more, in throws.csv and the report."] * (len(throws) > len(shown))
    _columns(rows, notes)


def _show_bounces(result: Reconstruction) -> None:
    if bounces := find_bounces(result):
        restitution = mean_figure([bounce.restitution for bounce in bounces]).text()
        mean = " on average" * (len(bounces) > 1)
        _paragraph(f"{words.counted(len(bounces), 'bounce')} on the floor: restitution {restitution}{mean}.")


def _columns(rows: Sequence[Sequence[str]], notes: Sequence[str] = ()) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True) if width) for row in rows]
    click.echo("".join(f"  {line.rstrip()}\n" for line in (*lines, *notes)))


def _paragraph(text: str, colour: str | None = None) -> None:
    """A command at the end stays on one line, to be copied."""
    prose, found, command = text.partition(": gravicap ")
    lines = textwrap.fill(prose + found[:1], min(shutil.get_terminal_size().columns, 100), break_on_hyphens=False)
    click.secho(lines + (f"\n  gravicap {command}" if found else "") + "\n", fg=colour)
