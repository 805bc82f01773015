"""The report and a batch's index, opened from disk in headless Chromium."""

import csv
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from gravicap_app import solve_tracks
from gravicap_app.data.episodes import Episodes
from gravicap_app.data.labels import Labels
from gravicap_app.export import write_results
from gravicap_app.export.batch_summary import write_batch_summary
from gravicap_app.export.clip_row import ClipRow
from gravicap_app.export.folder import BATCH_FOLDER
from gravicap_app.export.report import media
from simulator import TYPICAL, Filming, bounces, observe, passes, throw, toss_and_catch, write_video

NAME = '</script><img src=x onerror="document.title=1">.mp4'


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_the_video_the_scene_and_the_table_share_one_timeline(opened, tmp_path):
    scene = throw(bounces=1, filming=Filming(image_size=(480, 270)))
    write_video(scene, tmp_path / "clip.mp4")
    result = solve_tracks(observe(scene), tmp_path / "out", video=tmp_path / "clip.mp4", outputs=["overlay", "report"])
    (tmp_path / "sent").mkdir()
    page = opened((tmp_path / "out/report.html").rename(tmp_path / "sent/alone.html"))
    expect(page.locator("#figures")).to_contain_text(result.people[0].height.text("m"))
    expect(page.locator("#scene canvas").first).to_be_visible()
    for plot in ("position", "velocity", "energy", "knee", "elbow", "trunk"):
        expect(page.locator(f"#{plot} svg").first).to_be_attached()

    assert page.locator("#strobe").evaluate("picture => picture.naturalWidth") > 0
    page.click("#flights summary")
    page.click("#flights [data-flight='1']")
    first = int(result.flights[1].frames[0])
    expect(page.locator("#timeline")).to_have_value(str(first))
    page.keyboard.press("ArrowRight")
    expect(page.locator("#timeline")).to_have_value(str(first + 1))
    assert page.locator("video").evaluate("video => video.currentTime") == pytest.approx((first + 1.5) / 30, abs=0.02)
    expect(page.locator("#no-video")).to_be_hidden()

    before = page.locator("#space").screenshot()
    box = page.locator("#orbit").bounding_box()
    page.mouse.move(box["x"] + 100, box["y"] + 150)
    page.mouse.down()
    page.mouse.move(box["x"] + 250, box["y"] + 150)
    page.mouse.up()
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    assert page.locator("#space").screenshot() != before


def test_a_hostile_name_stays_text_and_a_grave_warning_comes_first_on_a_phone(opened, tmp_path):
    tracks = observe(passes(4, filming=Filming(speed=2, fps=60)), TYPICAL).model_copy(update={"source": NAME})
    solve_tracks(tracks, tmp_path, outputs=["report"])
    page = opened(tmp_path / "report.html", width=375)
    assert page.title() == f"{NAME} · gravicap"
    expect(page.locator("#answer > *").first).to_contain_text("--speed 2")
    assert "±" not in page.inner_text("main")
    assert fits(page)


def test_a_series_has_its_arcs_and_angles_overlaid_and_hides_no_figure_on_a_phone(opened, tmp_path):
    result = solve_tracks(observe(toss_and_catch(3), TYPICAL), tmp_path, outputs=["report"], units="imperial")
    page = opened(tmp_path / "report.html", width=390)
    expect(page.locator("h1")).to_contain_text("3 throws by one player")
    expect(page.locator("#arcs .trace")).to_have_count(3)
    expect(page.locator("#elbow .trace")).to_have_count(6)
    expect(page.locator("#figures")).to_contain_text("mph")
    assert "m/s" not in page.inner_text("main")
    highest_ft = page.evaluate("Math.max(...byId('arcs').data[0].y)")
    assert highest_ft * 0.3048 == pytest.approx(result.flights[0].figures.apex_height_m.value, abs=0.01)
    assert page.locator("#stage").bounding_box()["y"] < 300
    assert page.locator("td.figure").evaluate_all("all => all.every(td => td.getBoundingClientRect().right <= 390)")


def test_a_person_who_enters_late_is_drawn_from_then_on(opened, tmp_path):
    tracks = observe(throw())
    tracks.people[0].px[:6] = np.nan
    joints_m = solve_tracks(tracks, tmp_path, outputs=["report"]).people[0].joints_m
    page = opened(tmp_path / "report.html")
    assert page.evaluate("PEOPLE[0].joint(20, 0)") == pytest.approx(joints_m[20, 0], abs=1e-3)
    for script in ("PEOPLE[0].joint(slot, 0)[0]", "PEOPLE[0].angle(slot, 'knee', 'left')[0]"):
        assert page.evaluate(f"[5, 6].map((slot) => Number.isNaN({script}))") == [True, False]


def test_a_ball_alone_with_no_floor_and_a_refusal_open_too(opened, tmp_path):
    tracks = observe(bounces(1))
    solve_tracks(tracks, tmp_path / "ball", outputs=["report"])
    expect(opened(tmp_path / "ball/report.html").locator("#ball")).to_contain_text("above the ball\u2019s lowest point")
    write_results(tmp_path / "none", tracks, None, episodes=Episodes(refusal="No ball was seen."), clip=None)
    expect(opened(tmp_path / "none/report.html").locator("[role=alert]")).to_have_text("No ball was seen.")


def test_a_batchs_index_plots_each_release_and_links_each_clip(opened, tmp_path):
    folder = tmp_path / "a #1 & <b>"
    result = solve_tracks(observe(passes(3), TYPICAL), folder, outputs=["report"])
    opener = result.model_copy(update={"main_flight": 0})  # whoever makes the first pass also makes the third
    rows = [
        ClipRow.of(NAME, folder, "measured", "", "", result),
        ClipRow.of("b", tmp_path / "b", "failed", NAME, "", None),
        ClipRow.of("c", tmp_path / "c", "measured", "", "", opener, Labels(sheet_player=NAME, date="2024-05-03")),
    ]
    write_batch_summary(tmp_path, rows)
    page = opened(tmp_path / "index.html", width=375)
    for plot in ("speed", "angle"):
        expect(page.locator(f"#{plot}-1-1 .point")).to_have_count(2)  # the named player's own
        expect(page.locator(f"#{plot}-2-1 .point")).to_have_count(3)
    expect(page.locator("#player-1 h2")).to_have_text(NAME)
    expect(page.locator("#speed-1-1 .xtick")).to_have_text("3 May 2024")
    expect(page.locator("#clip-2")).to_contain_text(NAME)
    assert fits(page)
    page.click("#clip-1 a")
    expect(page.locator("#flights tbody tr")).to_have_count(3)


def test_a_tap_on_a_throws_dot_opens_that_clips_report_at_that_throw_which_links_back(opened, tmp_path):
    (tmp_path / BATCH_FOLDER).mkdir()
    tracks, rows = observe(toss_and_catch(2), TYPICAL), []
    for name in "abc":
        result = solve_tracks(tracks.model_copy(update={"source": name}), tmp_path / name, outputs=["report"])
        rows.append(ClipRow.of(name, tmp_path / name, "measured", "", "", result))
    write_batch_summary(tmp_path, rows)
    page = opened(tmp_path / "index.html", width=390)
    for dot, clip, number in ((1, "a", 2), (4, "c", 1)):
        point = page.locator(".plot").first.locator(".point").nth(dot)
        point.scroll_into_view_if_needed()
        box = point.bounding_box()
        page.touchscreen.tap(box["x"] + 7, box["y"] + 7)
        expect(page).to_have_title(f"{clip} · gravicap")
        expect(page.locator("#throw option:checked")).to_have_text(f"Throw {number}")
        page.get_by_role("link", name="All clips").tap()
        expect(page.locator("#clip-3")).to_be_attached()
        page.wait_for_load_state()


def test_a_batchs_page_names_its_failed_clips_first_and_plots_no_drop_as_a_release(opened, tmp_path):
    dropped = solve_tracks(observe(bounces(2, drift_m_s=0.2)))
    too_slow = solve_tracks(observe(throw(filming=Filming(speed=0.5))), tmp_path / "slow")
    rows = [
        ClipRow.of("drop", tmp_path / "drop", "measured", "", "", dropped),
        ClipRow.of("slow", tmp_path / "slow", "measured", "", "", too_slow),
        ClipRow.of("broken", tmp_path / "broken", "failed", "It is no video.", "", None),
    ]
    write_batch_summary(tmp_path, rows)
    page = opened(tmp_path / "index.html")
    expect(page.locator("section").first.locator("li")).to_have_text(["slow Check the playback speed", "broken Failed"])
    expect(page.locator("#clip-1")).to_contain_text("A drop")
    expect(page.locator("main")).not_to_contain_text("Release")

    tables = [*tmp_path.glob("*.csv"), *tmp_path.glob("slow/*.csv")]
    assert (len(tables), list(tmp_path.glob("slow/person-*"))) == (9, [])
    for table in tables:
        for row in csv.DictReader(table.read_text().splitlines()):
            figures = [cell for name, cell in row.items() if re.search("_(m|m_s|deg|j_kg)$", name) and cell]
            assert not figures or row.get("folder") == "drop", table.name


def test_a_long_clips_report_holds_its_own_video_on_the_same_clock(opened, tmp_path, monkeypatch):
    scene = throw(filming=Filming(image_size=(480, 270), speed=2, fps=60))
    write_video(scene, tmp_path / "clip.mp4")
    monkeypatch.setattr(media, "LARGEST_VIDEO_BYTES", 100_000)
    result = solve_tracks(observe(scene), tmp_path, video=tmp_path / "clip.mp4", outputs="overlay,report", speed=2)
    assert (tmp_path / "overlay.mp4").stat().st_size > 100_000
    (tmp_path / "sent").mkdir()
    page = opened((tmp_path / "report.html").rename(tmp_path / "sent/report.html"))
    video, frame = page.locator("video"), int(result.flights[0].frames[0])
    expect(video).to_have_js_property("readyState", 4)
    assert len(video.get_attribute("src")) < 100_000 * 4 / 3
    assert video.evaluate("video => video.duration") == pytest.approx(len(result.frames) / 60, abs=0.02)
    expect(page.locator("#now")).to_have_text(f"{frame / 30:.2f} s in lifeframe {frame}, {frame / 60:.2f} s of video")
    expect(page.locator("#figures")).to_contain_text("each second of the video shows 2 s")

    page.select_option("#rate", "0.25")
    page.click("#play")
    (tmp_path / "sent/other.html").write_text('<link rel="icon" href="data:,">')
    page.goto((tmp_path / "sent/other.html").as_uri())
    page.go_back()
    expect(video).to_have_js_property("readyState", 4)
    expect(page.locator("#play")).to_have_attribute("aria-pressed", "false")
    expect(video).to_have_js_property("playbackRate", float(page.input_value("#rate")))
    expect(page.locator("#now")).to_contain_text(f"frame {page.input_value('#timeline')},")


def test_each_throws_curves_have_their_colour_and_a_printout_is_all_of_the_chosen_throw(opened, tmp_path):
    solve_tracks(observe(toss_and_catch(3), TYPICAL), tmp_path, outputs=["report"])
    page = opened(tmp_path / "report.html")
    assert len(set(page.evaluate("byId('knee').data.map(({line}) => line.color)"))) == 3
    for chooser, number in (("#body tr:has-text('Throw 2') button", 2), ("#body-throw-3", 3)):
        page.click(chooser)
        expect(page.locator("#knee .xtitle")).to_contain_text(f"throw {number} is bold")
        expect(page.locator("#body-throw")).to_be_in_viewport()

    page.evaluate("addEventListener('beforeprint', () => window.titles = byId('timed').textContent)")
    page.pdf()
    assert set(re.findall(r"(?:time \(s\),|\(s\);|each frame of) throw (\d)", page.evaluate("titles"))) == {"3"}
    page.emulate_media(media="print")
    expect(page.locator("#printed")).to_be_visible()
    inked = (
        "canvas => canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data.filter(Boolean).length"
    )
    assert page.locator("#printed").evaluate(inked) > 10_000
