"""The buttons that go with each warning on the app's page. Only those are offered that can work for this clip."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gravicap_app.analysis.size_warnings import RULER_FIELDS, RULER_NAMES
from gravicap_app.analysis.stretch import measure_stretch
from gravicap_app.data.episodes import Episodes
from gravicap_app.data.reconstruction import Reconstruction
from gravicap_app.data.record import Ints, Notice
from gravicap_app.data.tracks import Tracks
from gravicap_app.preprocess.observations import GLIMPSE_S


@dataclass(frozen=True)
class Remedy:
    """A button. It sends `options` as a correction, or else does the page's `action` of that name."""

    label: str
    action: str = ""
    options: dict[str, Any] = field(default_factory=dict)


GIVE_HEIGHT = Remedy("Give the player's height", "height")
CHOOSE_BALL = Remedy("Choose the ball", "ball")
GIVE_FOCAL = Remedy("Give the focal length", "focal")
DRAW_RULER = Remedy("Draw a ruler", "ruler")
FIND_SPEED = Remedy("Find the speed", "find-speed")
SET_SPEED = Remedy("Set the speed", "speed")
CLICK_BALL = Remedy("Click the ball", "click-ball")
MARK_FLIGHT = Remedy("Mark the flight", "mark-flight")
CHECK_FLIGHTS = Remedy("Check the flights", "flights")
NAME_CONTACT = Remedy("Name a contact", "contact")
TRIM = Remedy("Trim the clip", "trim")
ADD_CLIP = Remedy("Add another clip", "add-clip")
CHECK_RULER = {
    "ruler": Remedy("Check the ruler", "ruler"),
    "ball": Remedy("Choose another ball", "ball"),
    "points": Remedy("Check the court's points", "court"),
    "hoop_height_m": Remedy("Check the hoop's height", "hoop-height"),
    "height_m": Remedy("Check the height", "height"),
}
REMEDIES = {
    "playback-speed": (FIND_SPEED, SET_SPEED),
    "capture-rate": (SET_SPEED,),
    "assumed-size": (GIVE_HEIGHT, CHOOSE_BALL, DRAW_RULER),
    "small-player": (Remedy("An adult: find the speed", "find-speed"),),
    "speed-guessed": (Remedy("The speed is right", options={"guessed": False}), FIND_SPEED),
    "lens-unknown": (GIVE_FOCAL, Remedy("Click the court", "court")),
    "speed-unmeasured": (GIVE_FOCAL, CHOOSE_BALL, ADD_CLIP),
    "clock-unchecked": (CHOOSE_BALL, Remedy("The speed is right", options={"speed": 1}), SET_SPEED),
    "weak-scale": (GIVE_HEIGHT, CHOOSE_BALL, DRAW_RULER),
    "rulers-disagree": (FIND_SPEED,),
    "points-would-help": (Remedy("Click the court", "court"),),
    "point-wrong": (CHECK_RULER["points"], Remedy("Remove them", options={"remove": ["points"]})),
    "points-weak": (Remedy("Add more points", "court"),),
    "main-flight-missed": (CLICK_BALL, MARK_FLIGHT),
    "lens-disagrees": (Remedy("Check the focal length", "focal"),),
    "flight-left-out": (MARK_FLIGHT,),
    "flight-withheld": (CHECK_FLIGHTS, NAME_CONTACT),
    "poor-fit": (CHECK_FLIGHTS,),
    "touch-lost": (NAME_CONTACT,),
    "correction-unused": (Remedy("Check what you gave", "given"),),
    "hint-not-followed": (CLICK_BALL,),
    "clicks-only": (Remedy("Click the ball in more frames", "click-ball"),),
    "person-unplaced": (NAME_CONTACT,),
    **dict.fromkeys(("camera-travels", "camera-zooms", "other-views", "people-left-out"), (TRIM,)),
    **dict.fromkeys(("no-floor", "clip-cut-off", "stretched-picture"), (ADD_CLIP,)),
}
"""For each warning's code, the buttons that need nothing from the clip, the likeliest first."""


@dataclass(frozen=True)
class Remedies:
    """Chooses the buttons for one result. Only where the app `has_clip` can it track that again."""

    tracks: Tracks
    episodes: Episodes
    result: Reconstruction | None
    has_clip: bool

    def of(self, note: Notice) -> list[Remedy]:
        """The buttons for this warning, the likeliest first."""
        usual = [each for each in REMEDIES.get(note.code, ()) if self._can_work(each)]
        if note.code in ("playback-speed", "rulers-disagree") and (doubted := self._of_given_length(note)):
            return doubted
        if note.code == "playback-speed" and "--start" in note.message:  # the speed changes within the clip
            return [TRIM if self.has_clip else ADD_CLIP]
        if note.code == "playback-speed" and (speed := self.tracks.options.suggested_speed):
            return [Remedy(f"Use {speed:g} times life speed", options={"speed": speed, "guessed": True}), *usual]
        if note.code == "stretched-picture" and self.has_clip and (shape := self._true_shape()):
            return [Remedy(f"Measure it again as {shape}", options={"aspect": shape})]
        if note.code == "flight-left-out":
            spans = [[each.first, each.last] for each in self.episodes.rejected if each.code == "misfit"]
            return [Remedy("It flies freely there", options={"set_flight": spans})] if spans else usual
        return [*self._views(), *usual] if note.code == "other-views" else usual

    def _can_work(self, remedy: Remedy) -> bool:
        options = self.tracks.options
        needs = (
            (GIVE_HEIGHT, self.result and self.result.people and not options.height_m),
            (CHOOSE_BALL, not options.ball),
            (DRAW_RULER, not options.ruler),
            (GIVE_FOCAL, not options.focal_px and not options.focal_35mm),
            (FIND_SPEED, options.speed_source != "auto" and not options.measure_gravity),
            (NAME_CONTACT, self.tracks.people and self.episodes.flights),
            (CHECK_FLIGHTS, self.episodes.flights),
            (TRIM, self.has_clip),
        )
        return all(is_met for each, is_met in needs if each == remedy)

    def _of_given_length(self, note: Notice) -> list[Remedy]:
        """The buttons that doubt the given length which this warning names. The speed is doubted last."""
        named = (RULER_FIELDS[term] for term, name in RULER_NAMES.items() if name in note.message.lower())
        if not (name := next((each for each in named if getattr(self.tracks.options, each)), None)):
            return []
        is_possible = self.result and getattr(self.result.options, name) and self._can_work(FIND_SPEED)
        find_speed = [Remedy("It is right: find the speed", FIND_SPEED.action)] if is_possible else []
        return [CHECK_RULER[name], Remedy("Remove it", options={"remove": [name]}), *find_speed]

    def _true_shape(self) -> str:
        """The picture's shape, such as 4:3, as the ball's outlines show it. Empty where they show none."""
        stretch = self.result and measure_stretch(self.tracks, self.result.camera, self.result.flights)
        return stretch.true_shape(self.tracks.image_size) if stretch else ""

    def _views(self) -> list[Remedy]:
        """A button for each view of an edited clip that is more than a glimpse, in the order in which they begin."""
        views, frames, time_s = self.tracks.camera.views, self.tracks.frame_numbers, self.tracks.time_s
        if views is None:
            return []
        step_s = np.diff(time_s, append=time_s[-1])
        shown = [
            frames[views == view] for view in dict.fromkeys(views.tolist()) if step_s[views == view].sum() > GLIMPSE_S
        ]
        return [self._view(number, its) for number, its in enumerate(shown, 1)]

    def _view(self, number: int, frames: Ints) -> Remedy:
        """The button for the view of these frames. A ruler, a court or a player that was clicked in another goes."""
        options, label = self.tracks.options, f"View {number}: frames {frames[0]} to {frames[-1]}"
        is_measured = any(flight.frames[0] in frames for flight in self.episodes.flights)
        clicked = [name for name in ("ruler", "points", "people") if getattr(options, name) and not is_measured]
        view = {"view": int(frames[len(frames) // 2])}
        return Remedy(label + ", without your clicks" * bool(clicked), options=view | {"remove": clicked})
