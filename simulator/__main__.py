"""`python -m simulator example` draws the example clip again."""

from pathlib import Path

import click

from simulator.example import write_example

EXAMPLES = Path(__file__).parent.parent / "examples"


@click.group()
def main() -> None:
    """Make clips whose truth is known."""


@main.command()
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), default=EXAMPLES, help="[default: examples/]")
def example(out: Path) -> None:
    """Write throw.mp4 and throw.truth.json."""
    write_example(out)


if __name__ == "__main__":
    main()
