"""The report's 3D scene and the pictures behind it, in headless Chromium."""

import io

import numpy as np
import PIL.Image
import pytest

from gravicap_app.export.report import Media, report_page
from gravicap_app.graphics import scenery
from gravicap_app.graphics.picture import Picture, PlacePictures
from simulator import Filming, shot

MAGENTA = np.full((8, 8, 3), (255, 0, 255), np.uint8)


def shown(page, view):
    """The scene's pixels in this view, with the buttons and the hint hidden."""
    page.click(f"#view [value={view}]")
    page.wait_for_timeout(500)
    png = page.locator("#space").screenshot(style=".tools, #hint { visibility: hidden }")
    return np.moveaxis(np.asarray(PIL.Image.open(io.BytesIO(png)).convert("RGB"), dtype=int), -1, 0)


def middle_px(mask):
    rows, columns = np.nonzero(mask)
    return np.array([columns.min() + columns.max() + 1, rows.min() + rows.max() + 1]) / 2


def test_the_ring_and_the_pictures_lie_where_they_belong(browser, tmp_path):
    result = shot(filming=Filming(image_size=(640, 360), fps=15, shake_deg=2)).as_reconstruction()
    hoop_m, slot = np.array(result.hoops[0].centre_m), int(result.flights[0].frames[0])
    camera_m, axes = scenery.camera_pose(result, slot)
    to_hoop = (hoop_m - camera_m) / ((hoop_m - camera_m) @ axes[2])
    behind_hoop = Picture(MAGENTA, to_hoop - 0.05 * (axes[0] + axes[1]), 0.1 * axes[:2])
    under_hoop = Picture(MAGENTA, hoop_m * [1, 0, 1] - [0.3, 0, 0.3], np.array([[0.6, 0, 0], [0, 0, 0.6]]))
    (tmp_path / "report.html").write_bytes(
        report_page(result, Media(place=PlacePictures(behind_hoop, under_hoop))).content
    )
    page = browser.new_context(offline=True).new_page()
    page.goto((tmp_path / "report.html").as_uri())

    red, green, blue = shown(page, "camera")
    size = np.array(red.shape[::-1])
    hoop_px = (result.camera.project(slot, hoop_m) - (320, 180)) * (size / (640, 360)).min() + size / 2
    assert middle_px((red > 230) & (abs(green - 84) < 15) & (blue < 70)) == pytest.approx(hoop_px, abs=3)
    assert middle_px((red > 230) & (green < 30) & (blue > 230)) == pytest.approx(hoop_px, abs=3)

    red, green, blue = shown(page, "side")
    assert not ((red > 230) & (green < 30) & (blue > 230))[: size[1] // 2].any()
    red, green, blue = shown(page, "top")
    on_floor = (red > 230) & (green < 30) & (blue > 230)
    assert on_floor.sum() > 200
    assert middle_px(on_floor)[0] > 0.55 * size[0]  # the hoop is at the right of the action
