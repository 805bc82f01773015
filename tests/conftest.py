"""What tests of several stages share."""

import shutil
import subprocess
import sys
from pathlib import Path

import imageio_ffmpeg
import pytest

from gravicap_app.runtime.tuning import tune_process

tune_process()

PATIENCE_S = 300  # only a hang takes this long
CHROMIUMS = ("chromium-headless-shell", "chromium", "chromium-browser")  # the first starts no windows, so is lightest
QUIET_BROWSER = [
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--enable-unsafe-swiftshader",
]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "browser" in item.fixturenames:
            item.add_marker("in_browser")


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[1]


@pytest.fixture(scope="session")
def program():
    return str(Path(sys.executable).with_name("gravicap"))


@pytest.fixture(scope="session")
def gravicap(program):
    """Runs the real command. No run may end in a traceback."""

    def run(*arguments, **more):
        command = [program, *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S, check=False, **more)
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def ffmpeg():
    def run(*arguments):
        command = [imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error", "-y", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL, check=False)
        assert done.returncode == 0, done.stderr.decode(errors="replace")

    return run


@pytest.fixture(scope="session")
def bouncing(tmp_path_factory):
    """A short clip of a ball alone, and its scene. It is just wide enough to be searched at half size, so quickly."""
    import simulator

    scene = simulator.bounces(2, filming=simulator.Filming(image_size=(768, 432)))
    path = tmp_path_factory.mktemp("bouncing") / "bounce.mp4"
    simulator.write_video(scene, path, crf=12)
    return path, scene


@pytest.fixture(scope="session")
def soon():
    """Waits until something is true, and gives it."""
    import time

    def wait(condition):
        deadline_s = time.monotonic() + PATIENCE_S
        while not (found := condition()):
            assert time.monotonic() < deadline_s
            time.sleep(0.02)
        return found

    return wait


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium."""
    from playwright.sync_api import expect, sync_playwright

    if not (chromium := next(filter(None, map(shutil.which, CHROMIUMS)), None)):
        pytest.skip("needs Chromium")
    expect.set_options(timeout=60_000)
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=chromium, args=QUIET_BROWSER) as started,
    ):
        yield started
