"""A correction in the app's page does what it says, or says why not."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from gravicap_app import process_clip, solve_tracks
from gravicap_app.data import storage
from gravicap_app.data.record import Notice
from gravicap_app.data.tracks import CameraTrack
from simulator import TYPICAL, Filming, bounces, observe, throw

SMALL = Filming(image_size=(640, 360))
THROWN = observe(throw(bounces=1, filming=SMALL), TYPICAL)


@pytest.fixture
def user(visit, results):
    """At a throw and its bounce."""
    solve_tracks(THROWN, results / "a", outputs="none")
    user = visit()
    user.settle()
    return user


def ruler_of(result):
    """A frame, the pixels of the first flight's two ends, and the metres between them."""
    flight = result.flights[0]
    ends_m = flight.position_m[[0, -1]]
    return int(flight.frames[0]), result.camera.project(0, ends_m), float(np.linalg.norm(ends_m[1] - ends_m[0]))


def test_a_flight_that_is_dropped_and_taken_back_is_the_same_flight(user):
    before, spans = user.result, user.spans
    user.press("Drop this flight")
    user.press("Take it back", "#rejected li:has-text('You dropped it')")
    assert user.spans == spans
    assert [flight.figures for flight in user.result.flights] == [flight.figures for flight in before.flights]
    expect(user.page.locator(".bar button").nth(1)).to_have_accessible_name("Throw 1, bounce 1")


def test_an_end_that_is_dragged_into_the_bounce_trims_it(user):
    (first, last), (_, end) = user.spans
    user.drag_end("last", 2)
    assert user.spans == [[first, last + 2], [last + 3, end]]
    expect(user.page.locator(".bar button").nth(1)).to_have_accessible_name("Throw 1, bounce 1")


def test_a_start_is_where_it_is_typed_and_a_release_that_is_lost_by_it_is_named(user):
    first, page = user.spans[0][0], user.page
    for later in (1, 8):
        page.fill("#flight-first", str(first + later))
        user.press("Apply", "#flight-form")
        assert user.spans[0][0] == first + later
        expect(page.locator("#flight-first")).to_have_value(str(first + later))
    expect(page.locator("#outcome")).to_contain_text(f"Nobody touches the ball in frame {first + 8}")


def test_a_new_flight_is_marked_from_the_present_frame(user):
    (_, last), (first, end) = user.spans
    user.page.locator(".bar button").nth(1).click()
    user.press("Drop this flight")
    user.go_to(last + 4)
    user.press("Mark a new flight from this frame")
    user.page.fill("#flight-last", str(end - 2))
    user.press("Apply", "#flight-form")
    assert user.spans[1] == [first + 3, end - 2]


def test_a_field_that_is_emptied_is_gone(user):
    page = user.page
    page.fill("#known-height", "1.75")
    page.select_option("#known-ball", "basketball")
    page.fill("#known-focal", "26")
    for box in ("level", "gravity"):
        page.check(f"#known [name={box}]")
    user.press("Apply", "#known")
    frame, ends_px, length_m = ruler_of(user.result)
    user.draw_ruler(frame, ends_px, f"{length_m:.2f}")
    expect(page.locator("#given li")).to_have_count(6)

    for field in ("height", "focal"):
        page.fill(f"#known-{field}", "")
    page.select_option("#known-ball", "")
    for box in ("level", "gravity"):
        page.uncheck(f"#known [name={box}]")
    user.press("Apply", "#known")
    expect(page.locator("#given li")).to_have_count(1)
    user.press("Draw a ruler", "#tool")
    user.press("Remove the ruler")
    assert user.result.options == THROWN.options


def test_undo_takes_off_the_last_click_and_nothing_else(user):
    user.page.fill("#known-height", "1.75")
    user.press("Apply", "#known")
    user.press("Click the ball", "#tool")
    frames = (user.spans[0][0] + np.array([5, 15, 25])).tolist()
    for frame in frames:
        user.click_on(frame, THROWN.balls[0].px[frame])
    user.page.keyboard.press("Control+Z")
    expect(user.page.locator("#instruction")).to_contain_text("Clicked in 2 frames")
    user.press("Follow the ball")
    assert ([each["frame"] for each in user.corrections], user.result.options.height_m) == (frames[:2], 1.75)


def test_what_was_typed_or_clicked_stays_when_another_form_is_applied_or_the_clip_is_stepped(user):
    page, ((first, last), (bounce, _)) = user.page, user.spans
    page.fill("#known-height", "1.8")
    page.fill("#flight-last", str(last - 3))
    user.press("Click the ball", "#tool")
    user.click_on(bounce + 5, THROWN.balls[0].px[bounce + 5])
    expect(page.locator("#flight-name")).to_have_text("Throw 1")
    user.press("Apply", "#flight-form")
    expect(page.locator("#known-height")).to_have_value("1.8")
    expect(page.locator("#instruction")).to_contain_text("Clicked in 1 frame")

    page.locator(".bar button").first.click()
    page.fill("#flight-first", str(first + 1))
    user.press("Apply", "#known")
    expect(page.locator("#flight-first")).to_have_value(str(first + 1))
    assert (user.spans[0], user.result.options.height_m) == ([first, last - 3], 1.8)


@pytest.mark.parametrize("given", ["ball", "ruler"])
def test_a_length_that_cannot_be_right_is_doubted_and_not_the_clips_speed(user, given):
    page, before = user.page, user.result
    if given == "ball":
        page.select_option("#known-ball", "tennis")
        user.press("Apply", "#known")
    else:
        user.draw_ruler(*ruler_of(before)[:2], 185)
    notice = page.locator("#workspace .notice").first
    expect(notice).to_contain_text(re.compile(f"The {given}.* cannot be right"))
    expect(notice).not_to_contain_text("speed")
    expect(page.locator("#given li")).to_contain_text("left out")
    assert user.result.flights[0].figures == before.flights[0].figures
    if given == "ruler":
        user.press("Check the ruler")
        expect(page.locator("#ruler-length")).to_have_value("185")
    user.press("Remove it")
    assert user.tracks.options == THROWN.options


def test_where_a_length_or_the_speed_may_be_wrong_the_length_is_doubted_first(user):
    user.page.fill("#known-height", "1.1")
    user.press("Apply", "#known")
    expect(user.page.locator("#answer strong")).to_contain_text("a length that you gave")
    expect(user.page.locator("#answer button")).to_have_text(
        ["Check the height", "Remove it", "It is right: find the speed"]
    )


def test_the_new_figure_is_in_view_low_on_a_phones_page_and_focus_survives_each_button(visit, results):
    solve_tracks(THROWN, results / "a", outputs="none")
    user = visit(width=390)
    page = user.page
    page.select_option("#known-units", "imperial")
    page.tap("#known-apply")
    user.settle()
    expect(page.locator("#figures")).not_to_be_in_viewport()
    expect(page.locator("#outcome")).to_be_in_viewport(ratio=1)
    expect(page.locator("#outcome")).to_contain_text(re.compile(r"Release speed 1\d\.\d ± [\d.]+ mph \(was 6\.\d"))
    expect(page.locator("#known-apply")).to_be_focused()
    assert page.evaluate("document.documentElement.scrollWidth") <= 390

    for button, part in (
        ("#flight-drop", "#flight-panel"),
        ("#rejected .action", "#flight-panel"),
        ("#forget", "#given"),
    ):
        page.locator(button).last.press("Enter")
        user.settle()
        expect(page.locator(f"{part}:focus-within")).to_be_attached()


def test_all_that_was_given_is_listed_as_typed_and_can_be_removed_after_a_restart(visit, running_app, tmp_path):
    solve_tracks(THROWN, tmp_path / "a", outputs="none", level=True, drop_flight=[90], contact=["33:left-hand"])
    with running_app(tmp_path) as app:
        assert app.correct(app.rows()[0]["id"], height="5'9\"").status_code == 200
    with running_app(tmp_path) as app:
        user = visit(app=app)
        listed = [
            "Player's height 5'9\"",
            "Camera level",
            "Flight dropped at frame 90",
            "Contact the left hand, in frame 33",
        ]
        expect(user.page.locator("#given li > span")).to_have_text(listed)
        expect(user.page.locator("#known-height")).to_have_value("5'9\"")
        user.press("Remove: Flight dropped, at frame 90")
        user.press("Remove: Camera, level")
        expect(user.page.locator("#given li > span")).to_have_text([listed[0], listed[3]])
        assert (len(user.result.flights), user.result.options.gravity_direction) == (2, None)
        user.page.close()


def test_no_message_has_a_fields_inner_name(user):
    page, problem = user.page, user.page.locator("#problem span")
    page.select_option("#known-ball", "other")
    page.fill("#known [name=diameter]", "900")
    page.fill("#known [name=mass]", "600")
    user.press("Apply", "#known")
    expect(problem).to_have_text("Ball: the diameter in metres: expected at most 2, got 9.0.")
    user.draw_ruler(*ruler_of(user.result)[:2], 900)
    expect(problem).to_have_text("Ruler: the length in metres: expected at most 500, got 900.0.")
    user.expect_faults("status of 400")


def test_with_nobody_tracked_no_height_is_asked_for(visit, results):
    result = solve_tracks(observe(bounces(2, filming=SMALL)), results / "a", outputs="none")
    rough = result.model_copy(update={"warnings": (Notice(code="weak-scale", message="The scale is rough."),)})
    storage.save(rough, results / "a/reconstruction.json")
    page = visit().page
    expect(page.locator("[data-code=weak-scale] button")).to_have_text(["Choose the ball", "Draw a ruler"])
    expect(page.locator("#known-height")).to_be_disabled()


def test_each_view_of_an_edited_clip_is_a_button(visit, results):
    first = observe(throw(speed_m_s=6.5, filming=SMALL))
    second = observe(throw(speed_m_s=5, filming=SMALL))
    count, more = len(first.time_s), len(second.time_s)
    ball = first.balls[0].model_validate(
        {
            name: np.concatenate([getattr(each.balls[0], name) for each in (first, second)])
            for name in ("px", "diameter_px")
        }
    )
    camera = CameraTrack(cuts=(count,), views=np.repeat([0, 1], [count, more]))
    edited = {
        "time_s": np.arange(count + more) / 30,
        "balls": (ball,),
        "camera": camera,
        "image_size": SMALL.image_size,
    }
    solve_tracks(type(first)(**edited), results / "a", outputs="none")
    user = visit()
    for number, frames in ((2, range(count, count + more)), (1, range(count))):
        user.press(f"View {number}: frames {frames[0]} to {frames[-1]}")
        assert all(start in frames for start, _ in user.spans)


@pytest.mark.skipif("GRAVICAP_REAL_CASES" not in os.environ, reason="needs the real clips")
def test_the_right_ruler_makes_a_real_drop_better(visit, results):
    before = process_clip(Path(os.environ["GRAVICAP_REAL_CASES"], "lab-drop-ruler.mp4"), results / "a", outputs="none")
    user = visit()
    user.draw_ruler(8, [(142, 68), (143, 307)], 1.85)  # a pole that is as long as its holder is tall
    expect(user.page.locator("#workspace .notice:visible")).to_have_count(0)
    assert user.result.scale.relative_sigma < before.scale.relative_sigma / 2
    assert user.result.people[0].height_m == pytest.approx(1.85, abs=0.1)
