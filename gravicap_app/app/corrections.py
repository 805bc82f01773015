"""Checking a correction that the page sends, before any work is done."""

import json
from collections.abc import Mapping
from typing import Any

from gravicap_app import request
from gravicap_app.app.given import without
from gravicap_app.app.library import StoredSummary
from gravicap_app.data.errors import InputError
from gravicap_app.data.options import KnownPoint
from gravicap_app.physics.courts import SIDES_M, Court, find_court

KEYWORDS = {name for name, kind in request.SolveKeywords.__annotations__.items() if "PathLike" not in str(kind)}
"""Those of `solve_tracks`, but for any that would have a file read."""


def checked_options(body: bytes, stored: StoredSummary | None) -> dict[str, Any]:
    """The keywords in `{"options": {...}}`. Raises `InputError` unless they can go on top of those stored.

    `remove` lists what to take off first, as `given.without` takes it.
    """
    given = _given(body)
    if is_tracking(given):
        part = request.track_options(given)
        return given | {name: getattr(part, f"{name}_s") for name in given.keys() & {"start", "end"}}
    if is_labelling(given):
        return given
    if unknown := sorted(given.keys() - KEYWORDS - {"remove"}):
        raise InputError(f"The page takes no option {unknown[0][:40]!r}. Choose from {', '.join(sorted(KEYWORDS))}.")
    if stored:
        request.solve_options(given, stored.image_size, without(stored.options, given.get("remove", [])))
    return given


def is_tracking(given: Mapping[str, Any]) -> bool:
    """Whether these keywords say how to track the clip, and so are no correction of its tracks."""
    return given.keys() <= {"aspect", "start", "end"}


def is_labelling(given: Mapping[str, Any]) -> bool:
    """Whether these say who is in the clip or when it was filmed, as `given.relabel` takes it."""
    return given.keys() <= {"names", "date"}


def checked_points(body: bytes) -> tuple[Court, tuple[KnownPoint, ...]]:
    """The `court` and the `point` among a correction's options."""
    given = _given(body)
    return checked_court(str(given.get("court"))), request.solve_options({"point": given.get("point")}, None).points


def checked_court(name: str) -> Court:
    """The court of this name. Raises `InputError` if there is none."""
    if court := find_court(name):
        return court
    raise InputError(f"Choose a court, or give a rectangle whose sides are from {SIDES_M[0]:g} to {SIDES_M[1]:g} m.")


def _given(body: bytes) -> dict[str, Any]:
    try:
        given = json.loads(body)["options"]
    except (ValueError, TypeError, LookupError, RecursionError):
        given = None
    if not isinstance(given, dict) or not given:
        raise InputError('Expected JSON such as {"options": {"height": 1.8}}.')
    return given
