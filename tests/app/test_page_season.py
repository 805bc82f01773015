"""Naming players in the app, their pages, and two throws from two clips side by side."""

import zipfile

import pytest
from playwright.sync_api import expect

from gravicap_app import load_result, solve_tracks
from simulator import TYPICAL, Filming, observe, passes, throw, write_video

SMALL = Filming(image_size=(640, 360))
NAME = "Zoë <b>"


def test_two_people_are_named_and_one_gets_one_body_and_a_page_that_leads_back(visit, results, soon):
    solve_tracks(observe(passes(2, heights_m=(1.8, 1.6), filming=SMALL), TYPICAL), results / "a", outputs="none")
    solve_tracks(observe(throw(height_m=1.6, filming=SMALL), TYPICAL), results / "b", outputs="none")
    user = visit()
    page = user.page
    page.fill("#name-1", "Ben")
    page.fill("#name-2", NAME)
    page.fill("#date", "2026-05-03")
    user.press("Apply", "#labels")
    page.locator("nav li").nth(1).click()
    expect(page.locator("#name-2")).to_have_count(0)
    page.fill("#name-1", NAME)
    page.fill("#date", "2026-05-10")
    user.press("Apply", "#labels")
    expect(page.locator("#trust")).to_contain_text("the player's height over all their clips")
    soon(lambda: any(person.pooled for person in user.result.people))
    (first,), (second,) = ([each for each in load_result(results / name).people if each.pooled] for name in "ab")
    assert (first.track, first.height_m) == (2, pytest.approx(second.height_m, abs=0.005))
    soon(lambda: (results / "player-Zoë-b.html").exists())

    page.get_by_role("link", name=NAME).click()
    expect(page.locator("h1")).to_have_text(NAME)
    expect(page.locator("#speed-1-1 .xtick")).to_have_text(["3 May 2026", "10 May 2026"])
    box = page.locator("#speed-1-1 .point").first.bounding_box()
    page.mouse.click(box["x"] + 4, box["y"] + 4)
    expect(page.locator("#throw option:checked")).to_have_text("Throw 2")
    user.press(f"Remove: Person 2, {NAME}")
    soon(lambda: not load_result(results / "b").people[0].pooled)


def test_throws_of_two_clips_stand_side_by_side_and_a_clips_throws_are_downloaded(visit, results, tmp_path):
    releases_s = []
    for name, fps in (("a", 30), ("b", 20)):
        scene, clip = (
            throw(speed_m_s=fps / 10 + 3, filming=Filming(image_size=(320, 180), fps=fps)),
            tmp_path / f"{name}.mp4",
        )
        write_video(scene, clip)
        tracks = observe(scene).model_copy(update={"source": clip.name})
        releases_s.append(solve_tracks(tracks, results / name, video=clip, outputs="clips").flights[0].start.time_s)
    page = visit().page
    page.locator("#compare").scroll_into_view_if_needed()
    expect(page.locator("#compare-clip-B option:checked")).to_have_text("b.mp4")
    page.locator("#compare-time").fill("-0.3")
    for picture, release_s, fps in zip(page.locator("#compare .picture").all(), releases_s, (30, 20), strict=True):
        expect(picture.locator("canvas")).to_have_attribute("data-frame", str(round((release_s - 0.3) * fps)))
    expect(page.locator("#compare-figures .real").first).to_contain_text("Release speed")

    page.click("#downloads summary")
    with page.expect_download() as download:
        page.get_by_role("link", name="throws.zip").click()
    assert zipfile.ZipFile(download.value.path()).namelist() == ["a-01.mp4"]
