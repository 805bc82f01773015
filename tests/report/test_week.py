"""Two throws side by side, the points on the clipboard, a player's page and a notebook's cell, in Chromium."""

import pytest
from playwright.sync_api import expect

from gravicap_app import solve_tracks
from gravicap_app.data.labels import Labels
from gravicap_app.export.batch_summary import write_batch_summary
from gravicap_app.export.clip_row import ClipRow
from simulator import TYPICAL, Filming, observe, passes, shot, throw, write_video

INKED = """canvas => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const count = (channel) => data.filter((value, at) => at % 4 === channel && value > 240).length;
    return [count(0), count(2)];
}"""


def test_two_throws_play_in_step_with_their_bodies_over_each_other_and_their_points_are_copied(opened, tmp_path):
    scene = passes(3, filming=Filming(image_size=(480, 270)))
    write_video(scene, tmp_path / "clip.mp4")
    result = solve_tracks(observe(scene), tmp_path, video=tmp_path / "clip.mp4", outputs="overlay,report,csv")
    page = opened(tmp_path / "report.html", width=390)
    page.locator("#compare").scroll_into_view_if_needed()
    for side, name in (("A", "Throw 1"), ("B", "Throw 2")):  # they go opposite ways
        page.get_by_label(f"Throw {side}").select_option(label=name)
    page.tap("#compare-play")
    expect(page.locator("#compare-now")).not_to_have_text("+0.00 s")
    page.locator("#compare-time").fill("0.2")
    expect(page.locator("#compare-play")).to_have_attribute("aria-pressed", "false")
    for video, flight in zip(page.locator("#compare video").all(), result.flights, strict=False):
        expect(video).to_have_js_property("readyState", 4)
        expect(video).to_have_js_property("seeking", False)
        assert video.evaluate("video => video.currentTime") == pytest.approx(flight.start.time_s + 0.2, abs=1 / 30)
    ahead_m = page.evaluate(
        "[0, 1].map((at) => new Take(DATA, at)).map((take) => take.placed(take.flight.path_m.at(-1)))"
    )
    assert ahead_m == [pytest.approx([4, 1.3, 0], abs=0.5)] * 2
    assert min(page.locator("#compare-bodies").evaluate(INKED)) > 200
    page.get_by_role("button", name="Knee").tap()
    expect(page.locator("#compare-angles .trace")).to_have_count(4)
    expect(page.locator("#compare-figures tbody tr").first).to_contain_text("Release speed")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390

    page.select_option("#throw", label="Throw 2")
    page.tap("#copy-points")
    expect(page.locator("#copied")).to_contain_text("points of throw 2")
    header, *copied = (line.split("\t") for line in page.evaluate("navigator.clipboard.readText()").splitlines())
    points = result.table("points")
    assert header == list(points)
    assert [float(row[3]) for row in copied] == pytest.approx(points["y_m"][points["throw"] == 2], abs=1e-5)


def test_a_players_page_has_each_kind_of_throw_apart_by_date(opened, tmp_path):
    days = {
        "2026-05-10": shot(aims=[(0, 0), (0, 0.35), (0, 0)]),
        "2026-05-03": shot(aims=[(0, 0.35), (0, -0.4), (0, 0)]),
    }
    clips = [*days.items(), ("2026-05-03", throw(speed_m_s=6, angle_deg=20))]
    rows = [
        ClipRow.of(
            "", tmp_path / str(at), "measured", "", "", scene.as_reconstruction(), Labels(names={1: "Ana"}, date=day)
        )
        for at, (day, scene) in enumerate(clips)
    ]
    write_batch_summary(tmp_path, rows)
    page = opened(tmp_path / "index.html", width=390)
    page.get_by_role("link", name="Ana").tap()
    expect(page.locator("h1")).to_have_text("Ana")
    expect(page.locator(".kind > h2")).to_have_text(["Shots", "Throws"])
    for plot, dots in (("speed-1-1", 6), ("entry-1-1", 6), ("made-1-1", 2), ("angle-spread-1-1", 2), ("speed-1-2", 1)):
        expect(page.locator(f"#{plot} .point")).to_have_count(dots)
    expect(page.locator("#made-1-1 .xtick")).to_have_text(["3 May 2026", "10 May 2026"])
    assert page.evaluate("byId('made-1-1').data[1].y") == pytest.approx([100 / 3, 200 / 3])
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_a_result_shows_its_report_in_a_notebook(opened, tmp_path):
    result = solve_tracks(observe(throw(), TYPICAL).model_copy(update={"source": '"><b>.mp4'}))
    (tmp_path / "cell.html").write_text(f'<meta charset="utf-8">{result._repr_html_()}', encoding="utf-8")
    page = opened(tmp_path / "cell.html")
    expect(page.locator("pre")).to_contain_text('"><b>.mp4')
    expect(page.frame_locator("iframe").locator("#position .trace").first).to_be_attached()
