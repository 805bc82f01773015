"""Import MediaPipe: check its system libraries, skip its unused modules, and hide its native log."""

import contextlib
import ctypes
import functools
import importlib.abc
import importlib.machinery
import os
import re
import sys
import tempfile
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gravicap_app.data.errors import InputError

GRAPHICS_LIBRARIES = ("libEGL.so.1", "libGLESv2.so.2")  # linked on Linux, even for work on the CPU

# MediaPipe imports these whatever the task. They bring in matplotlib and PortAudio: four fifths of its import time.
UNUSED_MODULES = (
    "mediapipe.tasks.python.audio",
    "mediapipe.tasks.python.vision.drawing_styles",
    "mediapipe.tasks.python.vision.drawing_utils",
)

LOG_LINE = re.compile(rb"(?:[IWE]\d{4} [\d:.]+ +\d+ |INFO: |WARNING: All log messages)[^\n]*\n")
STDERR = 2


def graphics_problem() -> str | None:
    """Why MediaPipe cannot be loaded on this machine, with the command that fixes it; None if it can."""
    absent = [name for name in GRAPHICS_LIBRARIES if sys.platform == "linux" and not _loads(name)]
    if not absent:
        return None
    return (
        f"MediaPipe needs {' and '.join(absent)}, which this machine lacks. "
        "Run: sudo apt-get install libegl1 libgles2 (on Fedora: sudo dnf install libglvnd-egl libglvnd-gles)"
    )


def has_gpu() -> bool:
    """Whether there is graphics hardware for MediaPipe. Without it, its GPU path draws in software, slowly."""
    return sys.platform == "linux" and any(os.access(node, os.W_OK) for node in Path("/dev/dri").glob("renderD*"))


def import_mediapipe() -> Any:
    """The `mediapipe` package. The parts that we do not use are loaded only if someone else asks for them."""
    if problem := graphics_problem():
        raise InputError(problem)
    if "mediapipe" in sys.modules:
        return importlib.import_module("mediapipe")
    importer = _LazyImporter()
    sys.meta_path.insert(0, importer)
    try:
        return importlib.import_module("mediapipe")
    finally:
        sys.meta_path.remove(importer)
        for name in UNUSED_MODULES:
            sys.modules.pop(name, None)


if sys.platform == "win32":
    import msvcrt

    STD_ERROR_HANDLE = -12

    @contextlib.contextmanager
    def native_log_hidden() -> Iterator[None]:
        """Send MediaPipe's native log nowhere, for good, if its library is loaded in this block.

        The library has a C runtime of its own, which keeps the handle that was standard error when it was loaded.
        `dup2` would close that handle, and the log would go into whichever file next got its number.
        """
        set_handle = ctypes.WinDLL("kernel32").SetStdHandle
        set_handle.argtypes = (ctypes.c_int, ctypes.c_void_p)
        get_handle = ctypes.WinDLL("kernel32").GetStdHandle
        get_handle.restype = ctypes.c_void_p
        screen = get_handle(STD_ERROR_HANDLE)
        set_handle(STD_ERROR_HANDLE, _null_handle())
        try:
            yield
        finally:
            set_handle(STD_ERROR_HANDLE, screen)

    @functools.cache
    def _null_handle() -> int:
        """A handle of the null device, which is never closed."""
        return msvcrt.get_osfhandle(os.open(os.devnull, os.O_WRONLY))

else:

    @contextlib.contextmanager
    def native_log_hidden() -> Iterator[None]:
        """Drop what MediaPipe's native code logs, which no setting turns off. Anything else written is passed on."""
        with tempfile.TemporaryFile() as caught, os.fdopen(os.dup(STDERR), "wb") as screen:
            os.dup2(caught.fileno(), STDERR)
            try:
                yield
            finally:
                os.dup2(screen.fileno(), STDERR)
                caught.seek(0)
                screen.write(LOG_LINE.sub(b"", caught.read()))


def _loads(library: str) -> bool:
    """Whether this shared library can be loaded."""
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


class _LazyImporter(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Gives each unused module a stand-in, which imports the real one when it is first used."""

    def find_spec(self, fullname: str, path: Any, target: Any = None) -> importlib.machinery.ModuleSpec | None:
        """A stand-in's spec for one of `UNUSED_MODULES`; None for any other module, which is imported as usual."""
        return importlib.machinery.ModuleSpec(fullname, self) if fullname in UNUSED_MODULES else None

    def exec_module(self, module: types.ModuleType) -> None:
        """Make the stand-in forward its attributes to the real module."""

        def attribute(key: str) -> Any:
            """The real module's attribute of this name. Asking for it imports that module."""
            if key.startswith("__"):  # the import system's own questions
                raise AttributeError(key)
            return getattr(importlib.import_module(module.__name__), key)

        vars(module)["__getattr__"] = attribute
