"""All that a user is told about a solved scene: its warnings, in order, and the advice on making it more exact."""

from gravicap_app.analysis import lens_warnings
from gravicap_app.analysis.makes import with_makes
from gravicap_app.analysis.point_warnings import point_warnings, points_would_help
from gravicap_app.analysis.size_warnings import has_player, scale_source, size_warnings, weak_scale
from gravicap_app.analysis.stretch import with_stretch_allowed
from gravicap_app.data.episodes import Episodes
from gravicap_app.data.findings import Findings
from gravicap_app.data.observations import Observations
from gravicap_app.data.reconstruction import Reconstruction
from gravicap_app.data.record import Notice
from gravicap_app.data.tracks import Tracks

KNOWN_LENS_SIGMA = 0.1  # a focal length known this well is not worth giving
NO_FLOOR = Notice(
    code="no-floor",
    message="No planted foot and no bounce shows the floor, so no height above it is given. "
    "Film the feet too, or let the ball bounce.",
)
CLOCK_UNCHECKED = Notice(
    code="clock-unchecked",
    message="Nothing here can check that the clip plays at life speed: nobody touches the ball, and its size is not "
    "known. At half speed, every length would be four times too large. Name the --ball, or give --speed.",
)


def with_warnings(
    result: Reconstruction, findings: Findings, observations: Observations, episodes: Episodes, of_fit: list[Notice]
) -> Reconstruction:
    """The result with its warnings and advice, and with the ± that those widen. `of_fit` are about single flights."""
    tracks, main = observations.tracks, result.main_flight or 0
    flights, of_makes = with_makes(result, tracks)
    if lens_warnings.may_be_through_long_lens(result, flights[main], episodes.flights[main], observations):
        flights[main], of_speed = lens_warnings.with_any_speed(flights[main]), [lens_warnings.END_ON_LENS]
    else:
        of_speed = lens_warnings.unmeasured_speed(result, flights[main])
    of_size, suggested_speed = size_warnings(result, findings, tracks.speed)
    if any(warning.code == "playback-speed" for warning in episodes.warnings):  # no one speed would mend it
        of_size, suggested_speed = [], None
    widened, scale, of_stretch = with_stretch_allowed(tracks, result.camera, tuple(flights), result.scale)
    speed_known = tracks.options.speed or (has_player(result) and "usual_adult" not in findings.rulers)
    given_in_doubt = bool(findings.disagreeing) and not findings.rulers  # that widens the ±, and no filming mends it
    warnings = (
        *of_stretch,
        *([] if suggested_speed or given_in_doubt else points_would_help(result, flights[main])),
        *point_warnings(result, findings.points),
        *episodes.warnings,
        *of_size,
        *([lens_warnings.doubted_lens(result, findings.doubted_lens)] if findings.doubted_lens else []),
        *of_speed,
        *([] if suggested_speed or _clock_is_checked(result, tracks) else [CLOCK_UNCHECKED]),
        *([] if given_in_doubt else weak_scale(result)),
        *([] if result.floor_seen else [NO_FLOOR]),
        *([_unplaced(findings.unplaced)] if findings.unplaced else []),
        *of_fit,
        *of_makes,
        *observations.warnings,
        *(warning for warning in tracks.warnings if not (speed_known and warning.code == "capture-rate")),
    )
    options = result.options.model_copy(update={"suggested_speed": suggested_speed or result.options.suggested_speed})
    return result.model_copy(
        update={
            "flights": widened,
            "scale": scale.model_copy(update={"source": scale_source(result, findings)}),
            "warnings": warnings,
            "advice": _advice(result, observations),
            "options": options,
        }
    )


def _clock_is_checked(result: Reconstruction, tracks: Tracks) -> bool:
    """Whether a player, a known size, a tag or an option says at what speed the clip plays."""
    options = result.options
    known_size = options.ball or options.ruler or result.court or result.hoops
    return bool(has_player(result) or options.speed or tracks.tagged_speed or known_size)


def _unplaced(tracks: tuple[int, ...]) -> Notice:
    message = (
        f"Person track {', '.join(map(str, tracks))} was left out: they touch no ball, and stand on no floor that the "
        "ball ties to the scale. If they do touch it, say where with --contact."
    )
    return Notice(code="person-unplaced", message=message)


def _advice(result: Reconstruction, observations: Observations) -> tuple[str, ...]:
    """A sentence for each option that was not given, and would tighten this result."""
    tips = []
    if (
        min(observations.lens.relative_sigma, result.camera.focal_relative_sigma if result.court else 1)
        > KNOWN_LENS_SIGMA
    ):
        tips.append("--focal-35mm or --focal-px fixes the lens, which tightens depths, distances and speeds.")
    if result.people and not result.options.height_m:
        tips.append("Give the player's --height to make this more exact.")
    if not result.options.ball:
        tips.append("Name the --ball to make this more exact.")
    if observations.down is None and not len(observations.upright_lines) and not result.court:
        tips.append("--level fixes the vertical, if the camera was level.")
    return tuple(tips)
