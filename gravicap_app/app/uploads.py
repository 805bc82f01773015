"""Receiving a clip into a new result folder."""

import itertools
import json
import os
import re
import shutil
from collections.abc import AsyncIterator, Callable
from pathlib import Path

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from gravicap_app.app.library import ORIGINAL_FOLDER, PARTIAL_FILE, UploadStatus, write_upload_status
from gravicap_app.export.batch_summary import SUMMARY_FILES
from gravicap_app.export.folder import OWN_NAME

UPLOAD_LIMIT_BYTES = 32 * 10**9  # an hour of 4K at 60 frames a second from a phone is about 24 GB
SPARE_BYTES = 50 * 2**20  # an upload leaves room for results
LONGEST_NAME, LONGEST_STEM_BYTES, LONGEST_SUFFIX_BYTES = 255, 180, 16  # file systems allow 255 bytes
LONGEST_LIST_BYTES = 2**26  # of a folder's pictures
INTERRUPTED = "The upload stopped before the whole clip had arrived. Drop the clip here again."
NOT_MEASURED = "gravicap was stopped before it had measured this clip. Try again."
"""What a clip's status says while it waits. The next start goes on with the clips that still say so."""
TOO_LARGE = f"This file is over the limit of {UPLOAD_LIMIT_BYTES // 10**9} GB. Trim the clip, and drop it here again."


def new_folder(root: Path, name: str, size_bytes: int) -> Path:
    """A new folder for a clip of this name and size, under a name that nothing else has or will need."""
    if size_bytes > UPLOAD_LIMIT_BYTES:
        raise HTTPException(413, TOO_LARGE)
    stem, folder = Path(_file_name(name)).stem.strip(". "), None
    try:
        if size_bytes + SPARE_BYTES > shutil.disk_usage(root).free:
            raise HTTPException(507, "The disk has no room for this clip. Free some space, and drop it here again.")
        folder = _make_folder(root, stem)
        write_upload_status(folder, UploadStatus(name=name[:LONGEST_NAME], message=INTERRUPTED))
    except OSError as error:
        if folder:
            shutil.rmtree(folder, ignore_errors=True)
        raise _cannot_store(error) from None
    return folder


async def receive(
    folder: Path, name: str, fps: float | None, chunks: AsyncIterator[bytes], on_bytes: Callable[[int], None]
) -> None:
    """Stream a clip to disk. It gets its name only when it is whole; a part is removed.

    With `fps` it is a folder of pictures: a line of JSON with each one's name and size, and then their bytes.
    """
    partial, received = folder / PARTIAL_FILE, 0
    try:
        with partial.open("xb") as file:
            async for chunk in chunks:
                if (received := received + len(chunk)) > UPLOAD_LIMIT_BYTES:
                    raise HTTPException(413, TOO_LARGE)
                await run_in_threadpool(file.write, chunk)
                on_bytes(received)
            file.flush()
            await run_in_threadpool(os.fsync, file.fileno())
        (folder / ORIGINAL_FOLDER).mkdir()
        await run_in_threadpool(_unpack if fps else Path.replace, partial, folder / ORIGINAL_FOLDER / _file_name(name))
        write_upload_status(folder, UploadStatus(name=name[:LONGEST_NAME], message=NOT_MEASURED, tracking={"fps": fps}))
    except ClientDisconnect:
        raise HTTPException(400, INTERRUPTED) from None
    except OSError as error:
        raise _cannot_store(error) from None
    finally:
        partial.unlink(missing_ok=True)


def _unpack(packed: Path, pictures: Path) -> None:
    pictures.mkdir()
    with packed.open("rb") as file:
        try:
            listed = [(_file_name(name), int(size)) for name, size in json.loads(file.readline(LONGEST_LIST_BYTES))]
        except (ValueError, TypeError, OverflowError, RecursionError):
            raise HTTPException(400, "The list of pictures cannot be read. Drop the folder here again.") from None
        for name, size_bytes in listed:
            if not 0 <= size_bytes <= packed.stat().st_size - file.tell():
                raise HTTPException(400, INTERRUPTED)
            (pictures / name).write_bytes(file.read(size_bytes))


def _make_folder(root: Path, stem: str) -> Path:
    folder, numbers = root / stem, itertools.count(2)
    while True:
        if not OWN_NAME.fullmatch(folder.name.lower()) and folder.name.lower() not in SUMMARY_FILES:
            try:
                folder.mkdir()
                return folder
            except FileExistsError:
                pass
        folder = root / f"{stem}-{next(numbers)}"


def _file_name(name: str) -> str:
    """The name with nothing that a file system would refuse, hide, or take for a folder."""

    def shortened(text: str, size_bytes: int) -> str:
        return text.encode(errors="ignore")[:size_bytes].decode(errors="ignore")

    plain = Path(re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", name).strip(". "))
    return (shortened(plain.stem, LONGEST_STEM_BYTES) or "clip") + shortened(plain.suffix, LONGEST_SUFFIX_BYTES)


def _cannot_store(error: OSError) -> HTTPException:
    cause = error.strerror or error
    return HTTPException(507, f"The clip cannot be stored: {cause}. Free some space, and drop it here again.")
