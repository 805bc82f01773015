"""Replacing one run's files in a folder by another's, all at once.

New files are written in a hidden work folder. Then each of our names becomes a link that leads, through the one link
`current`, to the old file; `current` is turned to the new files, in one step; and the links give way to the files.
A reader therefore finds one whole run at every moment, and whoever comes after a killed run only has to finish it.
On Windows, and where a disk has no links, all old files are set aside before the first new one comes. If one of them
cannot be moved, as when a spreadsheet has it open, the others are put back.
"""

import errno
import filecmp
import re
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from gravicap_app.data.atomic import check_writable, is_in_use, move
from gravicap_app.data.errors import CannotWriteError, InputError
from gravicap_app.export.lock import holding
from gravicap_app.runtime.progress import report_progress

WORK_FOLDER = ".gravicap-work"
BATCH_FOLDER = ".gravicap-batch"  # beside the results of a batch, which keeps its state there
WAITING = "Waiting for another run in this folder"
OVERLAY_FILE, STROBE_FILE, KEPT_CLIP_FILE = "overlay.mp4", "strobe.jpg", ".gravicap-clip.mp4"
OWN_NAME = re.compile(
    r"(tracks|episodes|reconstruction)\.json|overlay\.mp4|report\.html|scene\.(ply|glb)|"
    r"(joints|angles|ball|points|flights|throws)\.csv|person-[1-9][0-9]{0,3}\.(trc|c3d)|strobe\.jpg|\.gravicap-clip\.mp4"
)


def check_folder(folder: Path) -> None:
    """Raise an `InputError` if results cannot be written there. It leaves nothing behind."""
    try:
        existing = next(place for place in (folder, *folder.absolute().parents) if _is_there(place))
        if not existing.is_dir():
            raise CannotWriteError(f"{existing} is not a folder. Give --out a folder, or a name that is free.")
        check_writable(existing)
        if existing == folder and (taken := [name for name in own_names(folder) if (folder / name).is_dir()]):
            raise CannotWriteError(
                f"{folder / taken[0]} is a folder, where a file must go. Move it, or choose another --out."
            )
    except OSError as error:
        raise cannot_write(folder, error) from None
    except ValueError:
        raise InputError(f"{str(folder)!r} is no possible name for a folder. Choose another --out.") from None


def check_not_open(paths: Iterable[Path]) -> None:
    """Raise an `InputError` if a program has one of these files open, so that Windows would not let it be replaced."""
    for path in paths:
        try:
            move(path, path)
        except OSError as error:
            if is_in_use(error):
                raise cannot_write(path.parent, error) from None


def check_replaceable(folder: Path) -> None:
    """As `check_folder`, and none of the outputs there may be open. For a run that would find that out only late."""
    check_folder(folder)
    if folder.is_dir():
        check_not_open(folder / name for name in own_names(folder))


def _is_there(place: Path) -> bool:
    try:
        place.lstat()
    except (FileNotFoundError, NotADirectoryError):
        return False
    return True


def cannot_write(folder: Path, error: OSError) -> CannotWriteError:
    """The user's error for a disk that refused."""
    if is_in_use(error):
        return CannotWriteError(
            f"{error.filename} is open in another program, or protected, so it cannot be replaced. "
            "Close it, and run again."
        )
    cause = error.strerror or str(error)
    return CannotWriteError(
        f"{folder} cannot be written: {cause}. Free some space or allow writing, or choose another --out."
    )


def own_names(folder: Path) -> list[str]:
    """The entries of the folder whose names are those of gravicap's outputs."""
    return sorted(entry.name for entry in folder.iterdir() if OWN_NAME.fullmatch(entry.name))


@contextmanager
def locked(folder: Path | None) -> Iterator[None]:
    """Be the only run in a result's folder for the block. A run that has to wait for another says so.

    Hold it from reading anything that is stored there to the last write, or one run undoes another's correction.
    """
    waited = False

    def report_waiting() -> None:
        nonlocal waited
        report_progress(WAITING, 0, 1)  # again and again, so that a worker that waits is not taken to have hung
        waited = True

    with ExitStack() as stack:
        if folder:
            check_folder(folder)
            try:
                stack.enter_context(holding(folder, report_waiting))
                _finish(folder)  # so that what a killed run had set aside is there to be read
            except OSError as error:
                raise cannot_write(folder, error) from None
        if waited:
            report_progress(WAITING, 1, 1)
        yield


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """Give an empty folder to write in. If all goes well, its files then take the place of our files in `folder`."""
    work = folder / WORK_FOLDER
    with locked(folder):
        try:
            (work / "new").mkdir(parents=True)
            yield work / "new"
            _switch(folder, work)
            _finish(folder)
        except BaseException:
            _finish(folder)
            raise


def link_or_copy(source: Path, target: Path) -> None:
    """Make a file appear under a second name, at no cost where the disk allows."""
    if sys.platform != "win32":  # there, a file that is open under one name cannot be removed under the other
        with suppress(OSError):
            target.hardlink_to(source.resolve())
            return
    shutil.copyfile(source, target)


def cut_short(path: Path) -> OSError:
    """The error for a file left unfinished by a library that does not say why."""
    return OSError(errno.ENOSPC, f"{path.name} was cut short, as on a full disk")


def _switch(folder: Path, work: Path) -> None:
    if not _link_old_files(folder, work):
        move(work / "new", work / "ready")
        return
    for name in sorted({*own_names(folder), *own_names(work / "new")}):
        _point(folder / name, Path(WORK_FOLDER, "current", name), work)
    _point(work / "current", Path("new"), work)


def _link_old_files(folder: Path, work: Path) -> bool:
    """Make `current` lead to the old files. False where links cannot serve."""
    if sys.platform == "win32":  # it cannot replace a link to a folder, even for a user who may make one
        return False
    try:
        (work / "old").mkdir()
        (work / "current").symlink_to("old", target_is_directory=True)
        for name in own_names(folder):
            if (folder / name).exists():
                (work / "old" / name).hardlink_to((folder / name).resolve())
    except OSError:
        return False
    return True


def _point(link: Path, target: Path, work: Path) -> None:
    (work / "link").symlink_to(target)
    (work / "link").replace(link)


def _finish(folder: Path) -> None:
    """From any step of a switch, leave plain files of one run and no work folder."""
    work = folder / WORK_FOLDER
    for name in own_names(folder):
        if (folder / name).is_symlink() and (folder / name).readlink().parts[:1] == (WORK_FOLDER,):
            if (work / "current" / name).exists():
                (work / "current" / name).replace(folder / name)
            else:
                (folder / name).unlink()
    if (work / "ready").is_dir():
        try:
            _set_aside(folder, work / "ready")
            move(work / "ready", work / "arriving")
        except OSError:
            move(work / "ready", work / "refused")
            _finish(folder)
            raise
    for source in (work / "arriving", work / "refused" / "old"):
        for name in sorted(own_names(source), key=_arrival) if source.is_dir() else ():
            if not (folder / name).exists():
                move(source / name, folder / name)
    shutil.rmtree(work, ignore_errors=True)


def _set_aside(folder: Path, ready: Path) -> None:
    """Move the old files into `ready`/old. A kept clip that does not change stays, since the app has it open."""
    (ready / "old").mkdir(exist_ok=True)
    for name in sorted(own_names(folder), key=_arrival, reverse=True):
        old, new = folder / name, ready / name
        if not (name == KEPT_CLIP_FILE and old.is_file() and new.is_file() and filecmp.cmp(old, new, shallow=False)):
            move(old, ready / "old" / name)


def _arrival(name: str) -> int:
    """Without links, reconstruction.json leaves first and comes last: where it is, the run is whole."""
    return {"tracks.json": 0, "reconstruction.json": 2}.get(name, 1)
