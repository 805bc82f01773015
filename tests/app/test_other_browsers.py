"""A clip is dropped, corrected and downloaded in Firefox, and in WebKitGTK, which is the nearest to Safari on Linux."""

import csv
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

from gravicap_app import load_result

pytestmark = pytest.mark.in_browser

DROP = """
const [desk, dataTransfer] = [document.getElementById("desk"), new DataTransfer()];
dataTransfer.items.add(desk.files[0]);
desk.remove();
document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
"""
WATCH = """
window.faults = [];
addEventListener("error", ({message}) => message?.startsWith("ResizeObserver") || faults.push(message));
addEventListener("unhandledrejection", ({reason}) => faults.push(String(reason)));
document.body.append(Object.assign(document.createElement("input"), {type: "file", id: "desk"}));
"""


def program(name):
    found = shutil.which(name) or shutil.which(name, path=Path(sys.prefix, "browsers/bin"))
    return found or pytest.skip(f"needs {name}")


@contextmanager
def firefox(downloads):
    options = webdriver.FirefoxOptions()
    options.binary_location = program("firefox-esr")
    options.add_argument("-headless")
    saving = {"browser.download.folderList": 2, "browser.download.dir": str(downloads)}
    for name, value in (saving | {"network.dns.disabled": True, "network.proxy.type": 0}).items():
        options.set_preference(name, value)
    with webdriver.Firefox(options, webdriver.FirefoxService(program("geckodriver"))) as driver:
        yield driver


@contextmanager
def webkit(downloads):
    """It has no headless mode, so it gets a screen of its own. It saves downloads in its home folder."""
    options = webdriver.WebKitGTKOptions()
    driver_program = program("WebKitWebDriver")
    options.binary_location = str(next(Path("/usr/lib").glob("*/webkit2gtk-4.*/MiniBrowser")))
    options.add_argument("--automation")
    command = [program("Xvfb"), "-displayfd", "1", "-screen", "0", "1400x1000x24", "-nolisten", "tcp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as screen:
        try:
            home = {"HOME": str(downloads), "NO_AT_BRIDGE": "1"}
            env = os.environ | home | {"DISPLAY": f":{screen.stdout.readline().strip()}"}
            with webdriver.WebKitGTK(options, webdriver.WebKitGTKService(driver_program, env=env)) as driver:
                yield driver
        finally:
            screen.terminate()


@pytest.mark.parametrize("started", [firefox, webkit])
def test_a_clip_is_dropped_corrected_and_downloaded(started, shared_app, results, bouncing, soon, tmp_path):
    with started(tmp_path) as driver:

        def find(selector):
            return soon(lambda: driver.find_elements(By.CSS_SELECTOR, selector))[0]

        driver.set_window_size(1300, 950)
        driver.get(shared_app.url)
        find("#welcome:not([hidden])")
        driver.execute_script(WATCH)
        find("#desk").send_keys(str(bouncing[0]))
        driver.execute_script(DROP)
        find("#picture[data-frame]")
        Select(find("#known-ball")).select_by_value("basketball")
        find("#known-apply").click()
        assert "speed" in find("#outcome:not([hidden])").text
        assert "basketball" in find("#given li").text
        find("#downloads summary").click()
        find("a[download$='throws.csv']").click()
        saved = tmp_path / "bounce-throws.csv"
        (row,) = soon(lambda: saved.exists() and list(csv.DictReader(saved.read_text().splitlines())))
        assert driver.execute_script("return faults") == []
    result = load_result(results / "bounce")
    assert (result.options.ball.diameter_m, row["clip"]) == (0.24, "bounce.mp4")
    assert float(row["duration_s"]) == pytest.approx(result.flights[0].figures.duration_s.value, abs=1e-3)
