"""The app's list of clips, its uploads and its downloads, in the page."""

import re
import shutil
import signal
import socket

import numpy as np
import pytest
from playwright.sync_api import expect

from gravicap_app import export, solve_tracks
from simulator import TYPICAL, Filming, observe, shot, throw

THROWN = observe(throw(filming=Filming(image_size=(480, 270))))
WATCH_PROGRESS = """() => {
    window.shares = [];
    const bar = document.querySelector("#waiting progress");
    new MutationObserver(() => bar.offsetWidth && shares.push(bar.value)).observe(bar, {attributeFilter: ["value"]});
}"""


def named(name):
    return THROWN.model_copy(update={"source": name})


def test_a_clip_is_cancelled_tried_again_with_one_progress_bar_and_trimmed(visit, bouncing):
    user = visit("bounce")
    page = user.page
    user.drop(bouncing[0])
    expect(page.locator("nav li")).to_have_attribute("data-state", "working")
    page.locator("#cancel").press("Enter")
    expect(page.locator("#waiting h1")).to_have_text("Cancelled")
    expect(page.locator("#retry")).to_be_focused()
    page.evaluate(WATCH_PROGRESS)
    page.keyboard.press("Enter")
    user.settle()
    shares = [share for share in page.evaluate("shares") if share]
    assert (shares == sorted(shares), len(set(shares)) > 2, shares[-1]) == (True, True, 1)

    _, (first, last) = user.spans
    page.click("#trim summary")
    user.go_to(first + 1)
    user.press("Start at this frame")
    user.press("Measure this part", "#trim")
    assert (user.tracks.frame_numbers[0], user.spans) == (first + 1, [pytest.approx([first + 1, last], abs=1)])
    expect(page.locator("#given li")).to_contain_text("Trimmed from")
    user.go_to(first + 5)


def test_a_dropped_folder_gives_its_clips_and_its_numbered_pictures(visit, bouncing, ffmpeg, tmp_path):
    (tmp_path / "day/camera/drop").mkdir(parents=True)
    ffmpeg("-i", bouncing[0], "-q:v", 2, tmp_path / "day/camera/drop/%03d.jpg")
    for name in ("one.mp4", "notes.txt", "._one.mp4", "camera/two.MOV"):
        (tmp_path / "day" / name).write_text("no video")
    user = visit("drop")
    user.drop(tmp_path / "day")
    user.page.get_by_label("frames a second").fill("30")
    user.page.keyboard.press("Enter")
    expect(user.page.locator("nav li bdi")).to_have_text(["drop", "one.mp4", "two.MOV"])
    user.page.locator("nav li", has_text="drop").click()
    user.settle()
    speeds_m_s = [each.flights[1].figures.release_speed_m_s.value for each in (user.result, bouncing[1])]
    assert speeds_m_s[0] == pytest.approx(speeds_m_s[1], rel=0.08)
    user.go_to(5)
    expect(user.page.locator("#no-frames")).to_be_hidden()


def test_a_cancelled_upload_leaves_no_entry(visit, results, soon):
    user = visit()
    slow = {"offline": False, "latency": 0, "downloadThroughput": -1, "uploadThroughput": 10**5}
    user.page.context.new_cdp_session(user.page).send("Network.emulateNetworkConditions", slow)
    user.page.set_input_files("#files", {"name": "long.mp4", "mimeType": "video/mp4", "buffer": bytes(10**7)})
    soon(lambda: (results / "long").exists())
    user.page.click("#cancel")
    soon(lambda: not (results / "long").exists())
    expect(user.page.locator("#welcome")).to_be_visible()
    expect(user.page.locator("nav li")).to_have_count(0)


def test_two_clips_of_one_name_are_told_apart_back_returns_to_the_last_and_one_is_removed(visit, results):
    for folder in ("monday", "tuesday"):
        solve_tracks(named("IMG_1.mov"), results / folder, outputs="none")
    (results / "tuesday/notes.txt").write_text("mine")
    user = visit()
    page = user.page
    expect(page.locator("nav .which")).to_have_text(["monday", "tuesday"])
    page.locator("nav li", has_text="tuesday").click()
    expect(page.locator("#clip-name")).to_contain_text("tuesday")
    page.go_back()
    expect(page.locator("#clip-name")).to_contain_text("monday")
    page.go_forward()
    expect(page.locator("#clip-name")).to_contain_text("tuesday")

    for answer, left in (("Keep it", 2), ("Remove", 1)):
        page.click("#remove-clip")
        page.locator("#ask-removal").get_by_role("button", name=answer).click()
        expect(page.locator("nav li")).to_have_count(left)
    assert [path.name for path in (results / "tuesday").iterdir()] == ["notes.txt"]
    shutil.rmtree(results / "tuesday")


def test_a_download_that_waits_or_fails_says_so_and_a_table_does_not_wait(visit, results):
    solve_tracks(named("Zoë.mov"), results / "a", outputs="none")
    user = visit()
    page = user.page
    page.fill("#known-height", "1.75")
    user.press("Apply", "#known")
    with export.locked(user.folder):  # as while a long overlay is drawn
        (user.folder / "report.html").unlink(missing_ok=True)
        page.click("#downloads summary")
        with page.expect_download() as table:
            page.get_by_role("link", name="throws.csv").click()
        page.get_by_role("link", name="report.html").click()
        expect(page.locator("#downloading")).to_contain_text("Zoë-report.html")
    assert page.wait_for_event("download").suggested_filename == "Zoë-report.html"
    assert table.value.suggested_filename == "Zoë-throws.csv"
    expect(page.locator("#downloading")).to_be_hidden()

    (user.folder / "scene.ply").unlink()
    page.get_by_role("link", name="scene.ply").click()
    expect(page.locator("#problem")).to_contain_text("Zoë-scene.ply was not saved")
    user.expect_faults("status of 404")


def test_a_tab_from_before_a_restart_says_what_to_do_and_a_waiting_clip_goes_on(visit, start_app, bouncing, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    app = start_app(port=port)
    user = visit(app=app)
    app.upload("first.mp4", b"no video")
    waiting = app.upload("second.mp4", bouncing[0].read_bytes())
    app.process.send_signal(signal.SIGINT)
    app.process.wait()
    app = start_app(port=port)
    expect(user.page.locator("#gone")).to_contain_text("This tab is from before gravicap was started again")
    user.page.reload()
    expect(user.page.locator("h1 + p")).to_contain_text("Use the tab that `gravicap app` opened last")
    assert app.settled(waiting)["state"] == "answered"
    user.page.close()
    user.faults[:] = [each for each in user.faults if not re.search("net::ERR_|status of 403", each)]


@pytest.mark.parametrize("width", [1280, 390])
def test_the_strip_names_each_of_many_brief_shots_and_sets_them_off_from_bounces(visit, results, width):
    scene = shot(aims=[(0, 0), (0.35, 0)] * 3, filming=Filming(image_size=(960, 540), fps=15))
    solve_tracks(observe(scene, TYPICAL), results / "a", outputs="none")
    page = visit(width=width).page
    page.select_option("#throw", label="Shot 5, made")
    button = page.get_by_role("button", name="Shot 5, made")
    expect(button).to_have_text(re.compile("^Shot 5"))
    assert button.evaluate("button => button.scrollWidth <= button.clientWidth")
    page.click("#next")
    expect(page.locator("#flight-name")).to_have_text("Shot 6")
    bars = [page.locator(f".bar.{kind}").first for kind in ("throw", "minor")]
    assert np.subtract(*(bar.bounding_box()["height"] for bar in bars)) >= 8
