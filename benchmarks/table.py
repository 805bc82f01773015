"""Printing a table row by row, as its figures come."""


def header(*cells: str) -> None:
    """The names of the columns."""
    row(*cells)
    print("|" + "---|" * len(cells))


def row(*cells: object) -> None:
    """Numbers get about three digits."""
    print("| " + " | ".join(map(_text, cells)) + " |", flush=True)


def _text(cell: object) -> str:
    if not isinstance(cell, float):
        return str(cell)
    return f"{cell:.0f}" if abs(cell) >= 30 else f"{cell:.1f}" if abs(cell) >= 3 else f"{cell:.2f}"
