"""The addresses beneath the key, and their answers. For a script, an error is JSON with a `message`."""

import asyncio
import mimetypes
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from starlette.applications import Starlette
from starlette.background import BackgroundTask
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from gravicap_app.app import court_drawing, downloads, uploads, view
from gravicap_app.app.corrections import checked_court, checked_options, checked_points, is_labelling, is_tracking
from gravicap_app.app.frames import FrameCache, frame_source
from gravicap_app.app.given import relabel, remember_typed
from gravicap_app.app.guards import error_response
from gravicap_app.app.job_queue import in_words
from gravicap_app.app.jobs import CANCELLED, UPLOADED, Jobs, Step
from gravicap_app.app.library import Library, StoredSummary, stored_summary
from gravicap_app.app.snap import snapped
from gravicap_app.data.errors import GravicapError
from gravicap_app.export.report.html_page import plot_library_file
from gravicap_app.request import track_options

PAGE_STATIC, REPORT_STATIC = Path(__file__).with_name("static"), Path(__file__).parents[1] / "export/report/static"
LONGEST_CORRECTION_BYTES = 2**20
POLL_S = 0.02
STATIC_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


class Routes:
    """Handlers that are not `async` run on threads, so that reading a file holds up no other request."""

    def __init__(self, library: Library, jobs: Jobs, frames: FrameCache) -> None:
        self._library, self._jobs, self._frames = library, jobs, frames

    def application(self, key: str) -> Starlette:
        """The routes, beneath `/key/`."""
        for suffix, kind in STATIC_TYPES.items():  # Windows' registry may call them plain text, which a browser refuses
            mimetypes.add_type(kind, suffix)
        clip = "/api/clips/{id}"
        routes = [
            Route("/", self.page),
            Mount("/static", StaticFiles(directory=PAGE_STATIC)),
            Route("/report/plotly.min.js", lambda _: FileResponse(plot_library_file())),
            Mount("/report", StaticFiles(directory=REPORT_STATIC)),
            Route("/player", self.player),
            Route("/api/clips", self.clips),
            Route("/api/clips", self.upload, methods=["PUT"]),
            Route("/api/court", self.court),
            Route(clip, self.clip),
            Route(clip, self.remove, methods=["DELETE"]),
            Route(clip + "/frames/{number:int}/crossing", self.crossing),
            Route(clip + "/court-preview", self.court_preview, methods=["POST"]),
            Route(clip + "/frames/{number:int}.jpg", self.frame),
            Route(clip + "/files/{name}", self.download),
            Route(clip + "/files/{name}/ready", self.download_ready),
            Route(clip + "/cancel", self.cancel, methods=["POST"]),
            Route(clip + "/retry", self.retry, methods=["POST"]),
            Route(clip + "/corrections", self.correct, methods=["POST"]),
            Route(clip + "/undo", partial(self._take_step, step="undo"), methods=["POST"]),
            Route(clip + "/redo", partial(self._take_step, step="redo"), methods=["POST"]),
        ]
        handlers = dict.fromkeys((HTTPException, GravicapError, Exception), _error)
        return Starlette(routes=[Mount(f"/{key}", routes=routes)], exception_handlers=handlers)

    def page(self, request: Request) -> Response:
        return HTMLResponse(view.page_html())

    def player(self, request: Request) -> Response:
        """The page holds its own scripts, so it comes with its own policy."""
        if not (page := self._jobs.season.page(request.query_params.get("name", ""))):
            raise HTTPException(404, "No measured clip has a player of this name. Go back, and choose another.")
        return HTMLResponse(page.content, headers={"Content-Security-Policy": f"{page.policy}; frame-ancestors 'none'"})

    def clips(self, request: Request) -> Response:
        rows = [self._row(folder) for folder in self._library.folders()]
        return JSONResponse({"clips": rows, "upload_limit_bytes": uploads.UPLOAD_LIMIT_BYTES, "upload_share": UPLOADED})

    def clip(self, request: Request) -> Response:
        """The row is read first, so a result that changes meanwhile shows as a new revision in the next list."""
        folder = self._folder(request)
        row, has_frames = self._row(folder), frame_source(folder) is not None
        if not row["has_result"]:
            return JSONResponse(row | {"files": [], "has_frames": has_frames})
        shown = view.clip_view(folder)
        files = downloads.offered_files(self._library, folder, has_frames)
        saved_as = {name: downloads.saved_name(folder, name) for name in files}
        return JSONResponse(row | shown | {"files": files, "saved_as": saved_as, "has_frames": has_frames})

    def remove(self, request: Request) -> Response:
        self._jobs.forget(folder := self._folder(request))
        self._frames.close()  # Windows deletes no file that is open
        self._library.remove(folder)
        self._jobs.season.refresh()
        return JSONResponse({})

    async def upload(self, request: Request) -> Response:
        """Answers with the new clip's `id`. An upload that does not end well leaves nothing behind."""
        name, size = request.query_params.get("name") or "clip", int(request.headers.get("content-length", 0))
        fps = track_options({"fps": request.query_params.get("fps")}).fps
        folder = uploads.new_folder(self._library.root, name, size)
        with self._jobs.uploading(folder) as job:

            def on_bytes(received: int) -> None:
                if job.cancelled.is_set():
                    raise HTTPException(409, CANCELLED)
                job.report("Uploading", received, size)

            try:
                await uploads.receive(folder, name, fps, request.stream(), on_bytes)
            except HTTPException:
                await run_in_threadpool(self._library.remove, folder)
                raise
        return JSONResponse({"id": self._library.id_of(folder)})

    def frame(self, request: Request) -> Response:
        return Response(self._jpeg(request), media_type="image/jpeg", headers={"Cache-Control": "private, max-age=60"})

    def court(self, request: Request) -> Response:
        return JSONResponse(court_drawing.diagram(checked_court(request.query_params.get("name", ""))))

    def crossing(self, request: Request) -> Response:
        """The `pixel` near `x` and `y` at which painted lines meet, or null."""
        image_size = _image_size(_correctable(self._folder(request)))
        try:
            click_px = np.array([float(request.query_params.get(axis, "")) for axis in "xy"])
        except ValueError:
            click_px = np.full(2, np.nan)
        if not ((click_px >= 0) & (click_px <= image_size)).all():
            raise HTTPException(400, "Expected x and y of a pixel in the picture.")
        return JSONResponse({"pixel": snapped(self._jpeg(request), click_px, image_size)})

    async def court_preview(self, request: Request) -> Response:
        """The court as the `point` and `court` of a correction place it. Nothing is stored."""
        image_size = _image_size(await run_in_threadpool(_correctable, self._folder(request)))
        court, points = checked_points(await _body(request))
        return JSONResponse(await run_in_threadpool(court_drawing.preview, court, points, image_size))

    async def download(self, request: Request) -> Response:
        path = await self._written(request)
        name = downloads.saved_name(path.parent, path.name)
        if path.name != downloads.CLIPS_ARCHIVE:
            return FileResponse(path, filename=name)
        archive = await run_in_threadpool(downloads.zipped_clips, path.parent)
        return FileResponse(archive, filename=name, background=BackgroundTask(archive.unlink))

    async def download_ready(self, request: Request) -> Response:
        """Answers once the file can be fetched, so that the page can say that it waits, or why it has failed."""
        await self._written(request)
        return JSONResponse({})

    async def _written(self, request: Request) -> Path:
        """The file that is asked for, once any correction under way is done and the file is written."""
        folder, name = self._folder(request), request.path_params["name"]
        if not downloads.is_output(name):
            raise HTTPException(404, "A result has no file of that name.")
        path = folder / name
        while self._jobs.is_measuring(folder) or (self._jobs.is_busy(folder) and not path.is_file()):
            if await request.is_disconnected():
                break
            await asyncio.sleep(POLL_S)
        if not downloads.is_there(self._library, path):
            raise HTTPException(404, f"This result has no {name}. {self._row(folder)['message']}".strip())
        return path

    def cancel(self, request: Request) -> Response:
        self._jobs.cancel(folder := self._folder(request))
        return JSONResponse(self._row(folder))

    def retry(self, request: Request) -> Response:
        self._jobs.retry(folder := self._folder(request))
        return JSONResponse(self._row(folder))

    async def correct(self, request: Request) -> Response:
        folder = self._folder(request)
        given = checked_options(await _body(request), await run_in_threadpool(_sound_summary, folder))
        if is_labelling(given):
            await run_in_threadpool(relabel, folder, given)
            await run_in_threadpool(self._jobs.season.refresh(folder).wait)
            return JSONResponse(await run_in_threadpool(self._row, folder))
        await run_in_threadpool(remember_typed, folder, given)
        return await self._take_step(request, given)

    async def _take_step(self, request: Request, step: Step) -> Response:
        """Answers with the clip's row once the new records are stored, or with why the step was rejected."""
        folder = self._folder(request)
        if isinstance(step, str) or not is_tracking(step):
            await run_in_threadpool(_correctable, folder)
        job = self._jobs.correct(folder, step)
        while not job.done.is_set():
            await asyncio.sleep(POLL_S)
        if job.error:
            raise HTTPException(400, job.error)
        return JSONResponse(await run_in_threadpool(self._row, folder))

    def _jpeg(self, request: Request) -> bytes:
        source, number = frame_source(self._folder(request)), request.path_params["number"]
        if source is None:
            raise HTTPException(404, "This result has no video. Drop its clip on the page to see the frames.")
        if (jpeg := self._frames.jpeg(source, number)) is None:
            raise HTTPException(404, f"There is no frame {number}.")
        return jpeg

    def _folder(self, request: Request) -> Path:
        if folder := self._library.find(request.path_params["id"]):
            return folder
        raise HTTPException(404, "There is no such clip. Its folder may have been moved or removed.")

    def _row(self, folder: Path) -> dict[str, Any]:
        place = folder.relative_to(self._library.root).as_posix().encode(errors="replace").decode()
        return {"id": self._library.id_of(folder), "folder": place} | self._jobs.status(folder)


async def _body(request: Request) -> bytes:
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > LONGEST_CORRECTION_BYTES:
            raise HTTPException(413, "This correction is too long. Send it in parts.")
    return body


def _image_size(stored: StoredSummary) -> tuple[int, int]:
    if stored.image_size is None:
        raise HTTPException(409, "This result has no tracks, so there is nothing to click on.")
    return stored.image_size


def _sound_summary(folder: Path) -> StoredSummary | None:
    stored = stored_summary(folder)
    return stored if stored and stored.state != "failed" else None


def _correctable(folder: Path) -> StoredSummary:
    if (stored := _sound_summary(folder)) is None:
        raise HTTPException(409, "This clip has not been measured, so there is nothing to correct.")
    return stored


def _error(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        status, message = error.status_code, error.detail
    else:
        status, message = 400 if isinstance(error, GravicapError) else 500, in_words(error)
    return error_response(message, status, request.headers)
