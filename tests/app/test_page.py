"""The app's page, used in headless Chromium as a person would use it."""

import base64
import csv
import json
import re
import signal

import numpy as np
import pytest
from playwright.sync_api import expect

from gravicap_app import NothingToMeasureError, solve_tracks
from gravicap_app.app.remedies import REMEDIES
from gravicap_app.app.view import clip_view
from gravicap_app.data import storage
from gravicap_app.data.tracks import PersonTrack
from gravicap_app.physics.courts import COURTS
from simulator import Filming, observe, passes, serve, shot, throw, write_video

NAME = "<img src=x onerror=document.title=1>"
SMALL = Filming(image_size=(480, 270))


def test_the_example_is_dropped_read_corrected_undone_and_downloaded(visit, root):
    user, truth = visit("throw", webgl=True), json.loads((root / "examples/throw.truth.json").read_text())
    page = user.page
    expect(page.locator("#welcome")).to_contain_text("Drop a clip here")
    user.drop(root / "examples/throw.mp4")
    expect(page.locator("#waiting")).to_contain_text("Measuring")
    speed = page.locator(".tiles div", has_text="Release speed").locator("b")
    assert float(speed.inner_text()) == pytest.approx(truth["flights"][0]["release_speed_m_s"], abs=0.3)
    expect(page.locator("#scene canvas").first).to_be_visible()
    expect(page.locator("#position svg").first).to_be_attached()
    first = user.result.flights[0].frames[0]
    page.keyboard.press("ArrowRight")
    expect(page.locator("#picture")).to_have_attribute("data-frame", str(first + 1))

    page.get_by_label("Player’s height").fill("175 cm")
    page.select_option("#known-ball", "basketball")
    page.select_option("#known-speed", "auto")
    user.press("Apply", "#known")
    expect(page.locator("#trust")).to_contain_text("a height of 1.75 m; a ball of 0.24 m")
    assert user.result.playback_speed.value == pytest.approx(1, abs=0.05)
    expect(page.locator("#picture")).to_have_attribute("data-frame", str(first + 1))
    user.press("Undo")
    expect(page.locator("#trust")).to_contain_text("Nothing was given")
    page.keyboard.press("Control+Shift+Z")
    expect(page.locator("#known-height")).to_have_value("175 cm")

    page.click("#downloads summary")
    with page.expect_download() as download:
        page.get_by_role("link", name="throws.csv").click()
    assert download.value.suggested_filename == "throw-throws.csv"
    (row,) = csv.DictReader(download.value.path().read_text(encoding="utf-8-sig").splitlines())
    assert float(row["release_speed_m_s"]) == pytest.approx(float(speed.inner_text()), abs=0.06)


def test_flights_are_dragged_dropped_taken_back_and_named_and_a_ruler_is_drawn(visit, results):
    before = solve_tracks(observe(throw(bounces=1, filming=SMALL)), results / "a", outputs="none")
    first, last = before.flights[0].frames[[0, -1]].tolist()
    user = visit()
    page = user.page
    user.drag_end("first", 3)
    assert user.corrections == [{"action": "set-flight", "first": first + 3, "last": last}]
    user.press("Undo")
    expect(page.locator("#flight-first")).to_have_value(str(first))

    page.locator(".bar button").nth(1).click()
    user.press("Drop this flight")
    assert len(user.result.flights) == 1
    user.press("Take it back", "#rejected li:has-text('You dropped it')")
    assert len(user.result.flights) == 2

    page.locator(".bar button").first.click()
    page.select_option("#flight-start", "left-hand")
    user.press("Apply", "#flight-form")
    assert user.result.flights[0].start.joint.startswith("left")
    expect(page.locator("#flight-start")).to_have_value("left-hand")

    ends_m = before.flights[0].position_m[[0, -1]]
    ends_px, length_m = before.camera.project(0, ends_m), float(np.linalg.norm(ends_m[1] - ends_m[0]))
    user.draw_ruler(first, ends_px, f"{length_m:.2f}")
    ruler = user.tracks.options.ruler
    assert (ruler.frame, ruler.length_m) == (first, round(length_m, 2))
    assert ruler.ends_px == pytest.approx(ends_px.ravel(), abs=1)
    user.press("Clear all that I gave")
    assert (user.corrections, user.tracks.options.ruler) == ([], None)


def test_two_people_are_joined_by_clicks_and_the_player_is_picked_by_keyboard(visit, results):
    whole = observe(passes(2, filming=SMALL))
    (thrower, catcher), last = whole.people, len(whole.time_s) - 1
    early = (np.arange(last + 1) < last // 2)[:, None, None]
    halves = [
        PersonTrack(px=np.where(kept, thrower.px, np.nan), lifted=np.where(kept, thrower.lifted, np.nan))
        for kept in (early, ~early)
    ]
    solve_tracks(whole.model_copy(update={"people": (*halves, catcher)}), results / "a", outputs="none")
    user, pelvis = visit(), whole.joint_names.index("pelvis")
    user.press("Join two people")
    user.click_on(0, (2, 2))
    expect(user.page.locator("#instruction")).to_contain_text("Nobody was tracked there")
    for frame in (0, last):
        user.click_on(frame, thrower.px[frame, pelvis])
    assert sorted(person.track for person in user.result.people) == [1, 3]

    user.page.mouse.move(0, 0)
    user.page.locator("#tool-player").press("Enter")
    held_step_px = 12 * SMALL.image_size[1] / user.page.locator("#picture").bounding_box()["height"]
    user.page.keyboard.down("Shift")
    away_px = catcher.px[last, pelvis] - np.array(SMALL.image_size) / 2
    for gap_px, keys in zip(away_px, (("ArrowLeft", "ArrowRight"), ("ArrowUp", "ArrowDown")), strict=True):
        for _ in range(1 + round(abs(gap_px) / held_step_px)):
            user.page.keyboard.down(keys[int(gap_px > 0)])
    user.page.keyboard.up("Shift")
    user.page.keyboard.press("Enter")
    user.settle()
    assert [person.track for person in user.result.people] == [3]


def test_clicks_on_the_ball_turn_a_refusal_into_an_answer(visit, results, tmp_path):
    scene = throw(filming=SMALL)
    write_video(scene, tmp_path / "clip.mp4")
    seen, (flight,) = observe(scene), scene.as_reconstruction().flights
    with pytest.raises(NothingToMeasureError):
        blind = seen.model_copy(update={"balls": ()})
        solve_tracks(blind, results / "a", video=tmp_path / "clip.mp4", outputs="overlay")
    user = visit()
    expect(user.page.locator("#answer")).to_contain_text("Nothing to measure yet")
    expect(user.page.locator("#answer")).not_to_contain_text("--")
    user.press("Click the ball", "#answer")
    for frame in flight.frames[[8, 20]].tolist():
        user.click_on(frame, seen.balls[0].px[frame])
    user.press("Follow the ball")
    assert [each["frame"] for each in user.corrections] == flight.frames[[8, 20]].tolist()
    speed = user.page.locator(".tiles div", has_text="Release speed").locator("b")
    assert float(speed.inner_text()) == pytest.approx(flight.figures.release_speed_m_s.value, rel=0.1)
    user.press("Undo")
    expect(user.page.locator("#answer")).to_contain_text("Nothing to measure yet")


def test_a_warning_has_its_button_and_each_failure_is_told_in_words(visit, app):
    slow = observe(throw(filming=Filming(speed=0.5))).model_copy(update={"source": NAME})
    solve_tracks(slow, app.folder / "a", outputs="none")
    user = visit(app=app)
    page = user.page
    expect(page.locator("#answer")).to_contain_text("No figures yet")
    expect(page.locator("#answer")).not_to_contain_text("--")
    user.press("Use 0.5 times life speed")
    expect(page.locator("#figures")).to_contain_text("Release speed")
    expect(page.locator("#clip-name")).to_have_text(NAME)
    assert not page.locator("img").count()

    page.set_input_files("#files", {"name": "notes.mp4", "mimeType": "video/mp4", "buffer": b"no video"})
    expect(page.locator("#waiting")).to_contain_text("could not be measured")
    expect(page.locator("#waiting p")).to_contain_text("notes.mp4")
    user.faults[:] = [each for each in user.faults if "status of 4" not in each]

    page.locator("nav li", has_text=NAME).click()
    page.fill("#known-height", "tall")
    user.press("Apply", "#known")
    expect(page.locator("#problem")).to_contain_text("Height: expected a height from")
    assert "status of 400" in user.faults.pop()
    assert not user.faults

    user.app.process.send_signal(signal.SIGINT)
    expect(page.locator("#gone")).to_be_visible()
    expect(page.locator("#figures")).to_contain_text("Release speed")
    page.close()
    user.faults[:] = [each for each in user.faults if "net::ERR_" not in each]


def test_every_warning_for_which_the_manual_has_advice_has_a_button(root):
    table = (root / "docs/filming.md").read_text().split("## Warnings")[1].split("\n## ")[0]
    advice = dict(re.findall(r"^\| `([a-z-]+)` \|.*\| (.*) \|$", table, re.MULTILINE))
    assert len(advice) > 10
    del advice["body-disagrees"]  # it stands on a player's page and in a batch's summary, never in a result
    for code, text in advice.items():
        assert (code in REMEDIES) != text.startswith("nothing"), code


@pytest.mark.parametrize("is_measured", [True, False])
def test_a_skeleton_is_drawn_in_the_frames_that_the_pose_model_skipped(tmp_path, is_measured):
    whole = observe(throw(filming=SMALL))
    (person,), posed = whole.people, (np.arange(len(whole.time_s)) % 3 == 0)[:, None, None]
    sparse = PersonTrack(px=np.where(posed, person.px, np.nan), lifted=np.where(posed, person.lifted, np.nan))
    tracks = whole.model_copy(update={"people": (sparse,)})
    if is_measured:
        solve_tracks(tracks, tmp_path, outputs="none")
    else:
        storage.save(tracks, tmp_path / "tracks.json")
    (drawn,) = clip_view(tmp_path)["people"]
    px = drawn["px"]["low"] + drawn["px"]["step"] * np.frombuffer(base64.b64decode(drawn["px"]["codes"]), "<u2")
    assert bool(drawn["colour"]) == is_measured
    assert px.reshape(-1, *person.px.shape[1:])[40] == pytest.approx(person.px[40], abs=6)


def test_a_court_is_clicked_snapped_drawn_used_and_taken_off(visit, results, tmp_path):
    scene = serve(court="pickleball", racket=True, speed_m_s=11, filming=Filming(heading_deg=90, height_m=4, pan_deg=3))
    write_video(scene, tmp_path / "clip.mp4")
    solve_tracks(observe(scene), results / "a", video=tmp_path / "clip.mp4", outputs="overlay")
    user, landmarks = visit(), COURTS["pickleball"].landmarks
    page, told = user.page, user.page.locator("#instruction")

    def true_px(name, frame=0):
        return scene.camera.project(frame, scene.court.to_world(np.array(landmarks[name])))

    def click(name, pixel, frame=0):
        dot = page.locator("#court-diagram").get_by_role("button", name=name, exact=True)
        dot.click()
        user.click_on(frame, pixel)
        expect(dot).to_have_attribute("aria-pressed", "false")

    user.press("Click the court")
    page.select_option("#court-name", "pickleball")
    expect(told).to_contain_text("near corner, left")
    user.press("Skip: it is out of view")
    expect(told).to_contain_text("near corner, right")
    frames = {"near T": 0, "near kitchen line's end, left": 0, "near kitchen line's end, right": 30}
    for name, frame in frames.items():
        click(name, true_px(name, frame) + np.array([4, -3]), frame)
    expect(page.locator("#finish")).to_be_hidden()
    page.uncheck("#court-snap")
    click("far corner, left", true_px("far corner, left"))
    click("near baseline's middle", true_px("near baseline's middle"))
    expect(told).to_contain_text("If the drawn court fits")
    click("far corner, right", true_px("far T"))
    expect(told).to_contain_text("do not fit the court")
    click("far corner, right", true_px("far corner, right"))
    expect(told).to_contain_text("that is enough")
    user.press("Use this court")

    options = user.tracks.options
    assert (options.court, len(options.points)) == ("pickleball", 6)
    for (name, frame), point in zip(frames.items(), options.points, strict=False):
        assert (point.frame, point.place_m) == (frame, pytest.approx(landmarks[name]))
        assert (point.x, point.y) == pytest.approx(true_px(name, frame), abs=1.5)
    far_line_px = clip_view(user.folder)["court_paths"][1]["path_px"]
    assert far_line_px[0] == pytest.approx(true_px("far corner, left"), abs=4)
    user.press("Click the court")
    expect(page.locator("#court-diagram button:not(:empty)")).to_have_count(6)
    user.press("Remove the court")
    assert (user.tracks.options.court, user.tracks.options.points) == (None, ())
    user.press("Undo")
    assert user.tracks.options.points == options.points


def test_a_shot_is_called_and_its_hoop_is_taken_off_clicked_and_given_a_height(visit, results):
    scene = shot(filming=Filming(image_size=(960, 540)))
    solve_tracks(observe(scene), results / "a", outputs="none")
    user = visit()
    page = user.page
    page.locator(".bar button").first.click()
    expect(page.locator("#flight-made")).to_have_value("yes")
    page.select_option("#flight-made", "no")
    user.press("Apply", "#flight-form")
    assert user.result.flights[0].shot.made is False

    user.press("Click the hoop")
    user.press("There is no hoop")
    assert not user.result.hoops
    expect(page.locator("#flight-shot")).to_be_hidden()
    user.press("Click the hoop")
    ring_px = scene.camera.project(0, np.array(scene.as_reconstruction().hoops[0].centre_m))
    user.click_on(0, ring_px)
    (ring,) = clip_view(user.folder)["court_paths"]
    assert np.mean(ring["path_px"], axis=0) == pytest.approx(ring_px, abs=3)

    page.get_by_label("Hoop’s height").fill("10 ft")
    user.press("Apply", "#known")
    expect(page.locator("#known-hoop-height")).to_have_value("10 ft")
    expect(page.locator("#workspace")).not_to_contain_text("--", use_inner_text=True)


def test_a_rectangle_is_given_in_feet_and_one_too_large_is_refused(visit, results):
    solve_tracks(observe(throw(filming=SMALL)), results / "a", outputs="none")
    user = visit()
    page = user.page
    user.press("Click the court")
    page.select_option("#court-name", "rectangle")
    page.fill("#court-length", "1000")
    page.fill("#court-width", "10")
    page.keyboard.press("Tab")
    expect(page.locator("#instruction")).to_contain_text("sides are from 0.1 to 500 m")
    user.faults[:] = [each for each in user.faults if "status of 400" not in each]
    with page.expect_request(re.compile(r"name=304\.8x3\.048$")):
        page.select_option("#court-unit", "0.3048")
    expect(page.locator("#court-diagram button")).to_have_count(4)
