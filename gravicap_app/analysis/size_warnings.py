"""The warnings about the sizes in a result: rulers that disagree, a wrong playback speed, a weak scale."""

import numpy as np

from gravicap_app.data.findings import FLIGHT_RULERS, Findings, RulerCheck
from gravicap_app.data.reconstruction import SIGMAS_IN_95, Estimate, Reconstruction
from gravicap_app.data.record import Notice
from gravicap_app.physics.balls import ANY_BALL_M
from gravicap_app.physics.body import ADULT_M, PEOPLE_M

RULER_NAMES = {
    "known_height": "the height given",
    "known_ball": "the ball's size",
    "known_length": "the ruler given",
    "known_court": "the known points",
    "known_hoop": "the hoop's height",
}
RULER_FIELDS = {
    "known_length": "ruler",
    "known_ball": "ball",
    "known_court": "points",
    "known_hoop": "hoop_height_m",
    "known_height": "height_m",
}
"""The field of `SolveOptions` that gives each ruler, the likeliest to be mistyped first."""
WEAK_SIGMA = 0.10
SHORTEST_ADULT_M = 1.45
BALLS_M = (0.018, 0.45)  # from a marble to a beach ball
CAMERA_SPEEDS = (1 / 32, 1 / 16, 0.1, 1 / 8, 0.2, 1 / 4, 1 / 3, 0.4, 1 / 2, 1, 1.25, 1.5, 2, 3, 4, 8)  # and editors'
NEAR_SPEED = 0.125  # of its logarithm: sizes at a wrong speed are good to a quarter, so a guess this near is that one
SPEED_LIKE = 1.4  # rulers this far apart are more likely a wrong speed than a wrong ruler
END_ON = 1.2  # a flight that moves this much more in depth than across is filmed end on
POOLED = "the player's height over all their clips"
DISAGREE = "Two rulers disagree"
SOLVE_AGAIN = "run in the result's folder: gravicap solve tracks.json --out ."
WRONG_SPEED = "so the clip's speed is not what was assumed, and none of these figures is right."
SPEED_GUESSED = Notice(
    code="speed-guessed",
    message="The playback speed is a guess, and the error bars allow for that. If you know it to be right, solve again "
    "with --known. Otherwise give a known length with --speed auto.",
)


def scale_source(result: Reconstruction, findings: Findings) -> str:
    """What fixed the scale, such as `gravity and the height given`."""
    if _rests_on_adult(findings):
        return "an assumed adult's height"
    given = [name for term, name in RULER_NAMES.items() if term in findings.rulers]
    in_doubt = bool(given) and (
        result.options.measure_gravity or result.options.speed_source == "auto" or bool(findings.disagreeing)
    )
    pooled = [POOLED] * any(person.pooled for person in result.people)
    return " and ".join(["gravity"] * (not in_doubt) + given + pooled)


def _rests_on_adult(findings: Findings) -> bool:
    """Whether a usual adult sets the scale. Beside a ruler that sizes the flight, that only places the player."""
    return "usual_adult" in findings.rulers and not findings.rulers & FLIGHT_RULERS


def ball_size(result: Reconstruction) -> Estimate | None:
    """The median of the flights' diameters. None where the tracks give no size."""
    sizes = sorted((flight.diameter_m for flight in result.flights if flight.diameter_m), key=lambda size: size.value)
    return sizes[len(sizes) // 2] if sizes else None


def has_player(result: Reconstruction) -> bool:
    """Whether anyone touches a ball."""
    return any(end.person is not None for flight in result.flights for end in (flight.start, flight.end))


def size_warnings(result: Reconstruction, findings: Findings, speed: float) -> tuple[list[Notice], float | None]:
    """What is wrong or in doubt about the sizes, and any playback speed that this suggests in place of `speed`."""
    if findings.disagreeing and findings.rulers:
        return [_overruled_gravity(findings.disagreeing[0])], None
    if findings.disagreeing:
        return [notice for check in findings.disagreeing for notice in _disagreement(check)], None
    player = result.people[0] if has_player(result) else None
    if player and _outside(player.height, PEOPLE_M):
        return _wrong_speed(speed, f"The player comes out {player.height_m:.2f} m tall", player.height_m / ADULT_M)
    if (size := ball_size(result)) and _outside(size, BALLS_M):
        return _wrong_speed(speed, f"The ball comes out {size.value:.3g} m across", size.value / ANY_BALL_M)
    guessed = result.options.speed_source == "guessed"
    warnings = [_assumed_size(guessed)] if _rests_on_adult(findings) else []
    if guessed and not findings.rulers & RULER_NAMES.keys():
        warnings.append(SPEED_GUESSED)
    if player and player.height_m < SHORTEST_ADULT_M and not findings.rulers:
        speed = _guessed_speed(speed, player.height_m / ADULT_M)
        message = (
            f"The player comes out {player.height_m:.2f} m tall, which is right for a child. If this is an adult, the "
            f"clip plays too fast, at about {speed:g} times life, and every figure is too small. If so, put their own "
            f"height for 1.75 and {SOLVE_AGAIN} --speed auto --height 1.75"
        )
        return [*warnings, Notice(code="small-player", message=message)], speed
    return warnings, None


def weak_scale(result: Reconstruction) -> list[Notice]:
    """`weak-scale`, with how to film it better, where the scale is that unsure."""
    if result.scale.relative_sigma <= WEAK_SIGMA:
        return []
    longest = max(result.flights, key=lambda flight: flight.figures.duration_s.value)
    across, upright, deep = np.abs(np.subtract(longest.end.position_m, longest.start.position_m))
    if deep > END_ON * max(across, upright, longest.figures.rise_m.value):
        cause = "The ball flies along the line of sight. Film it from the side"
    else:
        cause = (
            f"The longest flight seen lasts {longest.figures.duration_s.value:.2f} s. Film a higher one, or several, "
            "from the side and from nearer"
        )
    flags = ["--height"] * bool(result.people and not result.options.height_m) + ["--ball"] * (not result.options.ball)
    other_way = f"; or give {' or '.join(flags)}" if flags else ""
    percent = 100 * SIGMAS_IN_95 * result.scale.relative_sigma
    return [
        Notice(code="weak-scale", message=f"This clip fixes the scale only to ±{percent:.0f}%. {cause}{other_way}.")
    ]


def _disagreement(check: RulerCheck) -> list[Notice]:
    name = "the span of " * (check.term == "known_court") + RULER_NAMES[check.term]
    message = (
        f"{DISAGREE}: {name} is {check.given:.3g} m, but gravity makes it {check.found:.3g} m. The "
        f"figures follow gravity, with error bars widened to cover both. Check that value. If it is right, the clip's "
        f"speed is not, so {SOLVE_AGAIN} --speed auto"
    )
    wrong = (
        f"{name.capitalize()} is {check.given:.3g} m, but gravity makes it {check.found:.3g} m. Check that value and "
        f"its unit first. If it is right, the clip does not play at the speed that was assumed, so {SOLVE_AGAIN} "
        "--speed auto"
    )
    far_off = abs(check.gap) > float(np.log(SPEED_LIKE))
    return [Notice(code="playback-speed", message=wrong)] * far_off + [Notice(code="rulers-disagree", message=message)]


def _overruled_gravity(check: RulerCheck) -> Notice:
    message = (
        f"The ball's fall makes the scene {abs(np.expm1(check.gap)):.0%} {'larger' if check.gap > 0 else 'smaller'} "
        "than the known points do. Hard spin can do that, and so can a clip that does not play at life speed. The "
        f"figures follow the points, with a wider ±. If you doubt the clip's speed, {SOLVE_AGAIN} --speed auto"
    )
    return Notice(code="rulers-disagree", message=message)


def _assumed_size(speed_guessed: bool) -> Notice:
    cause = (
        "the playback speed is a guess"
        if speed_guessed
        else "the ball's fall is brief, or spin could pass for it, or the player is hard to place"
    )
    message = (
        f"This clip cannot show how large things are: {cause}. So the player was taken to be an adult of about "
        f"{ADULT_M} m, and every speed and distance rests on that. Give their --height, or name the --ball."
    )
    return Notice(code="assumed-size", message=message)


def _outside(size: Estimate, possible: tuple[float, float]) -> bool:
    slack = 1 + size.plus_minus / SIGMAS_IN_95 / size.value
    return not possible[0] / slack < size.value < possible[1] * slack


def _guessed_speed(assumed: float, too_large: float) -> float:
    """The playback speed at which things are of their usual size. Size goes with the square of time."""
    speed = assumed / np.sqrt(too_large)
    nearest = min(CAMERA_SPEEDS, key=lambda usual: abs(np.log(usual / speed)))
    return float(f"{nearest:.4g}" if abs(np.log(nearest / speed)) < NEAR_SPEED else f"{speed:.2g}")


def _wrong_speed(assumed: float, found: str, too_large: float) -> tuple[list[Notice], float]:
    speed = _guessed_speed(assumed, too_large)
    plays = (
        "at life speed"
        if speed == 1
        else f"{1 / speed:.3g}× slower than life"
        if speed < 1
        else f"{speed:.3g}× faster than life"
    )
    message = f"{found}, {WRONG_SPEED} At a guess it plays {plays}. If so, {SOLVE_AGAIN} --guessed --speed {speed:g}"
    return [Notice(code="playback-speed", message=message)], speed
