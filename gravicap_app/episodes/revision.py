"""Revising the episodes where the 3D fit contradicts them, or the finished scene cannot exist."""

from gravicap_app.data.episodes import Episodes, Fault, Misfits, Rejection
from gravicap_app.data.observations import Observations
from gravicap_app.data.record import Notice
from gravicap_app.episodes.roles import with_roles

CHECK_THEM = "Look at them in the overlay, and check the contacts at their ends."
NONE_FITS = (
    "Something moved in an arc, but no flight under gravity fits it: it glides, or is not a ball. "
    "Check the overlay, and point at the ball with --ball-at FRAME:X,Y."
)
REASONS: dict[Fault, str] = {
    "not-free": "No flight under gravity follows the ball there.",
    "off-floor": "It looked like a bounce, but lies too far from the floor, or turns the ball back.",
    "out-of-reach": "It looked like a touch, but the limb is too far in front of the ball, or behind it.",
    "impossible-height": "It looked like a touch, but would give that person a height that nobody has.",
    "no-fall": "The ball does not fall there as a free one does: it may be held, or meet something.",
    "too-fast": "The ball would fly faster than any can.",
    "off-its-points": "The flight would lie beside the ball in the picture.",
    "under-floor": "The ball would pass under the floor.",
    "jumps": "The ball would jump from where the flight before it ended.",
    "gains-energy": "The ball would leave the floor faster than it came.",
}


def revise(observations: Observations, episodes: Episodes, misfits: Misfits) -> Episodes:
    """The episodes without the flights and contacts that misfit, each with its reason; the same object if none do.

    What the user marked stands. A flight under the floor sets `on_a_step` instead, and nothing is removed.
    """
    ends = [end for end in episodes.ends.values() if end.id in misfits.ends and not end.by_user]
    flights = [flight for flight in episodes.flights if flight.id in misfits.flights and not flight.by_user]
    if not ends and not flights:
        return episodes
    if any(misfits.flights[flight.id] == "under-floor" for flight in flights):
        return episodes.model_copy(update={"on_a_step": True})
    revised = episodes.with_ends(*(end.refused(REASONS[misfits.ends[end.id]]) for end in ends))
    revised = revised.without(*(flight.rejected("misfit", REASONS[misfits.flights[flight.id]]) for flight in flights))
    return with_roles(observations, revised) if revised.flights else revised.model_copy(update={"refusal": NONE_FITS})


def without_impossible(
    observations: Observations, episodes: Episodes, flights: dict[str, Fault], people: list[int]
) -> Episodes:
    """The episodes without these flights and these people's touches, whoever marked them.

    The main flight goes only when it is the last thing at fault, since the others may have bent it.
    """
    touches = [end for end in episodes.ends.values() if end.person in people]
    if touches or len(flights) > 1:
        flights = {name: fault for name, fault in flights.items() if name != episodes.main}
    left_out = [
        flight.rejected("impossible", REASONS[flights[flight.id]])
        for flight in episodes.flights
        if flight.id in flights
    ]
    revised = episodes.with_ends(*(end.as_other(REASONS["impossible-height"]) for end in touches)).without(*left_out)
    if revised.flights:
        return with_roles(observations, revised)
    return revised.model_copy(update={"refusal": f"{_frames_and_reasons(left_out, 'cannot be measured')} {CHECK_THEM}"})


def misfit_warnings(episodes: Episodes, misfits: Misfits) -> list[Notice]:
    """A warning for the flights that the fit left out, one for those that cannot exist, and one for poor ones."""
    left_out, withheld = (
        [rejection for rejection in episodes.rejected if rejection.code == code] for code in ("misfit", "impossible")
    )
    kept = [
        flight.rejected("misfit", REASONS["not-free"]) for flight in episodes.flights if flight.id in misfits.flights
    ]
    kinds = (
        ("flight-left-out", left_out, "were left out", "If the ball flies freely there, say so with --set-flight."),
        ("flight-withheld", withheld, "cannot be measured", CHECK_THEM),
        ("poor-fit", kept, "were kept, but fit badly", "Check them in the overlay before you use their figures."),
    )
    return [
        Notice(code=code, message=f"{_frames_and_reasons(flights, fate)} {advice}")
        for code, flights, fate, advice in kinds
        if flights
    ]


def _frames_and_reasons(flights: list[Rejection], fate: str) -> str:
    """A sentence such as `Frames 3 to 9 were left out.`, followed by each of the flights' reasons once."""
    spans = ", ".join(f"{flight.first} to {flight.last}" for flight in flights)
    return f"Frames {spans} {fate}. {' '.join(dict.fromkeys(flight.reason for flight in flights))}"
