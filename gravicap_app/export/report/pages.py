"""The pages that a clip can get: its report, or why there are no figures."""

import numpy as np

from gravicap_app.analysis import angles, figures, words
from gravicap_app.analysis.answer import answer
from gravicap_app.analysis.spread import spread
from gravicap_app.analysis.throws import Throw, find_throws, series_of
from gravicap_app.analysis.units import Units
from gravicap_app.data.reconstruction import Estimate, Reconstruction
from gravicap_app.data.tracks import Tracks
from gravicap_app.export.report import page_data, table, trust
from gravicap_app.export.report.formatting import duration_words
from gravicap_app.export.report.html_page import Page, render_page
from gravicap_app.export.report.media import Media
from gravicap_app.export.report.plans import plans

SCRIPTS = (
    "clip.js", "clock.js", "shapes.js", "orbit.js", "scene.js", "plots.js", "ball.js", "body.js", "series.js", "fit.js",
    "timeline.js", "controls.js", "clip_camera.js", "sheets.js", "sketch.js", "printing.js",
    "take.js", "compare.js",
)  # fmt: skip
SAME_CLOCK_SHARE = 0.03  # a few dropped frames
BATCH_PAGE = "../index.html"
STYLES = ("report.css", "player.css", "compare.css")
UNNAMED = "Unnamed clip"
HARMLESS_WARNINGS = ("clock-repaired", "picture-turned", "no-floor", "flat-poses")  # these wait for the last section


def report_page(result: Reconstruction, media: Media, *, in_batch: bool = False) -> Page:
    """The report. Where no figure is right, it says that and shows none. One `in_batch` links to its page."""
    throws = find_throws(result)
    context = {
        "name": result.source or UNNAMED,
        "length": duration_words(float(np.ptp(result.clip_time_s))),
        "media": media,
        "home": BATCH_PAGE * in_batch,
        "answer": answer(result, throws),
    }
    if figures.no_figure_is_right(result):
        return render_page("no_figures.html", context, styles=("report.css",))
    context |= section_context(result, throws)
    data = page_data.page_data(result, throws, media.place)
    scripts = (*SCRIPTS, "report.js")
    return render_page("report.html", context, styles=STYLES, scripts=scripts, data=data)


def section_context(result: Reconstruction, throws: list[Throw]) -> dict[str, object]:
    """What the templates of the report's sections read, besides the answer and the media."""
    series = series_of(result, throws)
    repeated, nouns = [group for group in series if len(group) > 1], dict.fromkeys(throw.noun for throw in throws)
    return {
        "result": result,
        "frame_count": len(result.frames),
        "clock_note": _clock_note(result),
        "can_compare": len(throws) > 1,
        "noun": series[0][0].noun,
        "harmless": HARMLESS_WARNINGS,
        "has_series": bool(repeated),
        "series_plots": [_series_plot(result, repeated[0], name) for name in page_data.SERIES_PLOTS if repeated],
        "throws_title": f"Each {words.listed(list(nouns))}",
        "has_unseen_end": any(figures.DURATION.is_cut_short(throw.flight) for throw in throws),
        "plans": plans(result, throws),
        "throw_table": table.throw_table(result, throws),
        "other_flights": table.other_flights(result, throws),
        "bounce_table": table.bounce_table(result, throws),
        "release_table": table.release_table(result, throws),
        "people": [words.person_name(result, place) for place in range(len(result.people))],
        "colours": [page_data.person_colour(place) for place in range(len(result.people))],
        "joints": {angle.joint: angle.meaning for angle in table.SHOWN_ANGLES} | {angles.TRUNK: angles.TRUNK_MEANING},
        "trust": trust.trust(result, throws),
    }


def _clock_note(result: Reconstruction) -> str:
    """A sentence on why the page's times are not the video's. Empty where they are."""
    speed = np.ptp(result.time_s) / np.ptp(result.clip_time_s)
    if abs(speed - 1) < SAME_CLOCK_SHARE:
        return ""
    return f"Times here are those of life: each second of the video shows {speed:.2g} s."


def _series_plot(result: Reconstruction, series: list[Throw], name: str) -> tuple[str, str, str]:
    """The plot's id, its title, and how far apart two throws must be to really differ."""
    kind, units, meaning = page_data.SERIES_PLOTS[name], Units.of(result), ""
    if (found := spread(result, series, kind)) and found.real_gap:
        digits = units.converted(Estimate(value=0, plus_minus=found.real_gap), kind.unit).digits
        gap = units.plain(found.real_gap, kind.unit, digits)
        meaning = f"Two {words.plural(series[0].noun)} really differ if they are more than about {gap} apart"
    return name, kind.label_for(*(throw.flight for throw in series)), meaning


def refusal_page(tracks: Tracks, reason: str, media: Media, *, in_batch: bool = False) -> Page:
    """The short page of a clip with nothing to measure: why, what was seen, and how to film it better."""
    spans = [person.span for person in tracks.people]
    context = {
        "name": tracks.source or UNNAMED,
        "length": duration_words(float(np.ptp(tracks.time_s))),
        "reason": reason,
        "media": media,
        "home": BATCH_PAGE * in_batch,
        "cautions": tracks.warnings,
        "frames": words.counted(len(tracks.time_s), "frame"),
        "with_ball": _frames_showing(len(tracks.time_s), [(0, ball.likely().px) for ball in tracks.balls]),
        "with_person": _frames_showing(len(tracks.time_s), [(span.first_slot, span.px) for span in spans]),
    }
    return render_page("refusal.html", context, styles=("report.css",))


def _frames_showing(count: int, tracks_px: list[tuple[int, np.ndarray]]) -> int:
    """In how many frames any of these tracks has a point. Each is its first slot, and its rows from there."""
    shown = np.zeros(count, bool)
    for first, px in tracks_px:
        shown[first : first + len(px)] |= np.isfinite(px).any(axis=tuple(range(1, px.ndim)))
    return int(shown.sum())
