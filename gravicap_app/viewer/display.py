"""Whether there is a screen to open a window on."""

import ctypes
import os
import sys

MEND_DISPLAY = "Run it on a desktop, or log in with `ssh -X`."


def display_problem() -> str | None:
    """Why no window can open, with the way to mend that; None where one can."""
    if sys.platform != "linux":
        return None
    name = os.environ.get("DISPLAY")
    if not name:
        if os.environ.get("WAYLAND_DISPLAY"):
            return "Open3D's window needs XWayland on a Wayland desktop: `sudo apt-get install xwayland`."
        return f"There is no display (DISPLAY is not set). {MEND_DISPLAY}"
    try:
        xlib = ctypes.CDLL("libX11.so.6")
    except OSError:
        return "The X11 library is missing: `sudo apt-get install libx11-6`."
    xlib.XOpenDisplay.restype = ctypes.c_void_p
    if not (connection := xlib.XOpenDisplay(None)):
        return f"The display {name} does not answer. {MEND_DISPLAY}"
    xlib.XCloseDisplay(ctypes.c_void_p(connection))
    return None
