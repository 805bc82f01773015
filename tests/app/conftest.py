"""The real `gravicap app`, started on a folder of the test's own, and a user of its page."""

import signal
import socket
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx
import numpy as np
import pytest
from playwright.sync_api import Page, expect

from gravicap_app.data import storage

PATIENCE_S = 300  # only a hang takes this long
NO_WEBGL = """
const getContext = HTMLCanvasElement.prototype.getContext;
HTMLCanvasElement.prototype.getContext = function (kind) { return kind === "2d" ? getContext.call(this, kind) : null; };
"""


class RunningApp:
    """`url` is the printed address, and `http` a client whose paths are relative to it."""

    def __init__(self, folder, process, http, soon):
        self.folder, self.process, self.http, self._soon = folder, process, http, soon
        self.url = str(http.base_url)

    def rows(self):
        return self.http.get("api/clips").json()["clips"]

    def row(self, clip_id):
        return next(row for row in self.rows() if row["id"] == clip_id)

    def upload(self, name, content):
        return self.http.put("api/clips", params={"name": name}, content=content).raise_for_status().json()["id"]

    def begin_upload(self, name, size_bytes):
        """The open connection of an upload that has sent only its first byte."""
        url = self.http.base_url
        connection = socket.create_connection((url.host, url.port))
        head = f"PUT {url.path}api/clips?name={name} HTTP/1.1\r\nHost: {url.host}:{url.port}\r\n"
        connection.sendall(f"{head}Content-Length: {size_bytes}\r\n\r\nx".encode())
        return connection

    def settled(self, clip_id):
        """The clip's row, once it is neither queued nor being worked on."""
        return self._soon(lambda: (row := self.row(clip_id))["state"] not in ("queued", "working") and row)

    def correct(self, clip_id, **options):
        return self.http.post(f"api/clips/{clip_id}/corrections", json={"options": options})


@pytest.fixture(scope="session")
def running_app(program, soon):
    """`with running_app(folder) as app:` runs the command for the block. No run may print a traceback."""

    @contextmanager
    def run(folder, port=0, **more):
        command = [program, "app", str(folder), "--no-browser", *["--port", str(port)] * bool(port)]
        with (
            tempfile.TemporaryFile("w+") as log,
            subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True, **more) as process,
        ):
            try:
                url = process.stdout.readline().strip()
                assert url.startswith("http://127.0.0.1:"), (log.seek(0), log.read())
                with httpx.Client(base_url=url, timeout=PATIENCE_S, trust_env=False) as http:
                    yield RunningApp(folder, process, http, soon)
            finally:
                process.send_signal(signal.SIGINT)
            process.wait(PATIENCE_S)
            log.seek(0)
            assert "Traceback" not in (printed := log.read()), printed

    return run


@pytest.fixture
def start_app(running_app, tmp_path):
    """`start_app(folder)` gives a `RunningApp` that lasts until the test ends."""
    with ExitStack() as stack:
        yield lambda folder=tmp_path / "results", **more: stack.enter_context(running_app(folder, **more))


@pytest.fixture
def app(start_app):
    """The app on an empty folder."""
    return start_app()


@dataclass
class User:
    """At the page, with the result in `folder` chosen. `faults` are console errors and requests to anywhere else."""

    page: Page
    app: RunningApp
    folder: Path
    faults: list

    def settle(self):
        # Playwright's other expectations describe the whole page at each try, which slows what they wait for.
        expect(self.page.locator("#workspace[aria-busy=false]")).to_have_count(1)

    def press(self, label, within="body"):
        self.page.locator(within).get_by_role("button", name=label, exact=True).first.click()
        self.settle()

    def go_to(self, frame):
        self.page.locator("#timeline").fill(str(frame - self.tracks.frame_numbers[0]))
        expect(self.page.locator("#picture")).to_have_attribute("data-frame", str(frame))

    def click_on(self, frame, pixel):
        self.go_to(frame)
        box, size = self.page.locator("#picture").bounding_box(), np.array(self.tracks.image_size)
        room = np.array([box["width"], box["height"]])
        x, y = room / 2 + (np.add(pixel, 0.5) - size / 2) * (room / size).min()
        self.page.locator("#picture").click(position={"x": x, "y": y})
        self.settle()

    def draw_ruler(self, frame, ends_px, length):
        self.press("Draw a ruler", "#tool")
        for end in ends_px:
            self.click_on(frame, end)
        self.page.keyboard.type(f"{length}\n")
        self.settle()

    def drag_end(self, which, frames):
        """Drag the `first` or `last` end of the first flight's bar on by so many frames."""
        bar, (first, last) = self.page.locator(".bar").first, self.spans[0]
        handle = bar.locator(f".handle.{which}")
        handle.hover()
        box, frame_px = handle.bounding_box(), bar.bounding_box()["width"] / (last - first)
        self.page.mouse.down()
        self.page.mouse.move(box["x"] + box["width"] / 2 + frames * frame_px, box["y"] + 5)
        self.page.mouse.up()
        self.settle()

    def drop(self, *paths):
        """Drop these files or folders on the page, as the system would."""
        session = self.page.context.new_cdp_session(self.page)
        data = {"items": [], "files": list(map(str, paths)), "dragOperationsMask": 1}
        for kind in ("dragEnter", "dragOver", "drop"):
            session.send("Input.dispatchDragEvent", {"type": kind, "x": 300, "y": 200, "data": data})

    def expect_faults(self, words):
        """The console has errors with these words, as it must where the server refuses something or is gone."""
        assert any(words in each for each in self.faults)
        self.faults[:] = [each for each in self.faults if words not in each]

    @property
    def tracks(self):
        return storage.load_tracks(self.folder)

    @property
    def result(self):
        return storage.load_result(self.folder)

    @property
    def spans(self):
        return [flight.frames[[0, -1]].tolist() for flight in self.result.flights]

    @property
    def corrections(self):
        return [each.model_dump() for each in self.tracks.options.corrections]


@pytest.fixture(scope="module")
def shared_app(running_app, tmp_path_factory):
    with running_app(tmp_path_factory.mktemp("results")) as started:
        yield started


@pytest.fixture
def results(shared_app):
    """The folder of an app that a module's tests share. It is emptied after each."""
    yield shared_app.folder
    for row in shared_app.rows():
        shared_app.http.delete(f"api/clips/{row['id']}").raise_for_status()


@pytest.fixture
def visit(browser, shared_app, results):
    """Opens the page of the app on `results`, or of another `app`. It must end the test with no fault."""
    faults, contexts = [], []

    def open_page(folder="a", *, app=shared_app, webgl=False, width=1280):
        contexts.append(browser.new_context(viewport={"width": width, "height": 900}, has_touch=width < 500))
        page = contexts[-1].new_page()
        page.set_default_timeout(120_000)
        if not webgl:  # without a graphics card, drawing the 3D scene takes most of a test's time
            page.add_init_script(NO_WEBGL)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("request", lambda each: each.url.startswith((app.url, "data:", "blob:")) or faults.append(each.url))
        page.goto(app.url)
        return User(page, app, app.folder / folder, faults)

    yield open_page
    for context in contexts:
        context.close()
    assert not faults
