"""The players of many clips: each one's throws by kind and by day, and the one body that their clips share."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import stdev

from gravicap_app.analysis.pool import ClipBody, Pool, pool
from gravicap_app.analysis.spread import mean_figure
from gravicap_app.data.bodies import Body, PooledBody
from gravicap_app.data.reconstruction import SIGMAS_IN_95, Estimate
from gravicap_app.export.clip_row import ClipRow, ClipShots, NamedPerson, PlottedThrow

FEWEST_FOR_SPREAD = 3
DAYS_A_YEAR = 365.25
SAME_HEIGHT, SAME_BONE, SAME_SIGMA = 0.004, 0.02, 0.15  # a pool that moves by less is not worth solving a clip again

NumberedRow = tuple[int, ClipRow]
"""A clip's number among all the rows, from 1, and its row."""


@dataclass(frozen=True)
class Session:
    """One player's throws of one kind on one day; or in one clip, where that has no date."""

    label: str
    clips: list[NumberedRow]
    throws: list[tuple[NumberedRow, PlottedThrow]]

    def figures(self, key: str) -> list[Estimate]:
        """This figure of each throw that has it."""
        return [throw.figures[key] for _, throw in self.throws if key in throw.figures]

    def mean(self, key: str) -> Estimate | None:
        """Its mean, if any throw has it."""
        return mean_figure(found) if (found := self.figures(key)) else None

    def deviation(self, key: str) -> float | None:
        """Its standard deviation, if enough throws have it."""
        values = [each.value for each in self.figures(key)]
        return stdev(values) if len(values) >= FEWEST_FOR_SPREAD else None

    @property
    def shots(self) -> ClipShots | None:
        """Those of the throws that went to a hoop."""
        shots = [throw.shot for _, throw in self.throws if throw.shot]
        return ClipShots.of(shots) if shots else None


@dataclass(frozen=True)
class Player:
    """`sessions` are by the kind of throw, the commonest first. `people` are this player in each of their clips."""

    name: str
    sessions: dict[str, list[Session]]
    people: list[tuple[NumberedRow, NamedPerson]]
    pool: Pool

    @property
    def height(self) -> Estimate | None:
        """The pooled height at their latest clip. None with no pool."""
        if not (latest := next(filter(None, reversed(self.pool.bodies)), None)):
            return None
        return Estimate(value=latest.height_m, plus_minus=SIGMAS_IN_95 * latest.height_sigma * latest.height_m)

    @property
    def disagreeing(self) -> list[tuple[NumberedRow, Body]]:
        """The clips that are left out of the pool, each with the body that it shows."""
        left_out = (self.people[place] for place in sorted(self.pool.disagreeing))
        return [(clip, person.own) for clip, person in left_out if person.own]


def find_players(rows: Sequence[ClipRow]) -> list[Player]:
    """Each name in any letter case, in order; and last, with no name, the clips that name nobody."""
    clips = sorted(enumerate(rows, 1), key=lambda clip: (clip[1].recorded_at is None, clip[1].recorded_at or 0))
    names = {name.casefold(): name for row in reversed(rows) for name in row.names}
    players = []
    for key in sorted(names, key=lambda key: (not key, key)):
        people = [(clip, each) for clip in clips for each in clip[1].people if each.name.casefold() == key]
        years = (row.recorded_at.toordinal() / DAYS_A_YEAR if row.recorded_at else None for (_, row), _ in people)
        pooled = pool([ClipBody(person.own, year) for (_, person), year in zip(people, years, strict=True)])
        players.append(Player(names[key], _sessions(clips, key), people, pooled))
    return [player for player in players if player.name or player.sessions]


def bodies_to_change(rows: Sequence[ClipRow]) -> dict[int, tuple[PooledBody, ...]]:
    """The pooled bodies of each clip that was solved with others, by its place among the rows."""
    wanted: dict[int, list[PooledBody]] = defaultdict(list)
    for player in find_players(rows):
        for ((number, _), person), body in zip(player.people, player.pool.bodies, strict=True):
            wanted[number - 1] += [PooledBody(track=person.track, **dict(body))] if body else []
    return {place: tuple(wanted[place]) for place, row in enumerate(rows) if not _are_alike(row.bodies, wanted[place])}


def _sessions(clips: list[NumberedRow], key: str) -> dict[str, list[Session]]:
    found: dict[str, dict[str, Session]] = defaultdict(dict)
    for clip in clips:
        label = clip[1].day or str(clip[1].cells["folder"])
        for throw in (each for each in clip[1].plotted if each.player.casefold() == key and not clip[1].in_doubt):
            session = found[throw.noun].setdefault(label, Session(label, [], []))
            session.clips.extend([clip] * all(each is not clip for each in session.clips))
            session.throws.append((clip, throw))
    nouns = sorted(found, key=lambda noun: -sum(len(session.throws) for session in found[noun].values()))
    return {noun: list(found[noun].values()) for noun in nouns}


def _are_alike(stored: Sequence[PooledBody], wanted: Sequence[PooledBody]) -> bool:
    by_track = {body.track: body for body in stored}
    return by_track.keys() == {body.track for body in wanted} and all(
        math.isclose(old.height_m, new.height_m, rel_tol=SAME_HEIGHT)
        and math.isclose(old.height_sigma, new.height_sigma, rel_tol=SAME_SIGMA)
        and all(
            math.isclose(old.bone_shares.get(bone, 0), share, rel_tol=SAME_BONE)
            for bone, share in new.bone_shares.items()
        )
        for new in wanted
        for old in [by_track[new.track]]
    )
