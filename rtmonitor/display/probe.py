"""Finds out whether a window can open, before Qt finds out by aborting the process."""

import ctypes
import os
import re
import socket
import sys
from pathlib import Path

# What Debian and Ubuntu call the packages of the libraries that Qt most often misses.
PACKAGES = {
    "libEGL": "libegl1",
    "libGL": "libgl1",
    "libdbus-1": "libdbus-1-3",
    "libfontconfig": "libfontconfig1",
    "libglib-2.0": "libglib2.0-0",
    "libxcb-cursor": "libxcb-cursor0",
    "libxcb-icccm": "libxcb-icccm4",
    "libxcb-image": "libxcb-image0",
    "libxcb-keysyms": "libxcb-keysyms1",
    "libxcb-render-util": "libxcb-render-util0",
    "libxcb-shape": "libxcb-shape0",
    "libxcb-xkb": "libxcb-xkb1",
    "libxkbcommon": "libxkbcommon0",
    "libxkbcommon-x11": "libxkbcommon-x11-0",
}


def why_no_window() -> str | None:
    """The reason that no window can open, or None if one can.

    On Linux this also points Qt at the first of its platforms that works.
    """
    linux = sys.platform.startswith("linux")
    platforms = [name for name in os.environ.get("QT_QPA_PLATFORM", "").split(";") if name]
    if not platforms:
        servers = {"wayland": "WAYLAND_DISPLAY", "xcb": "DISPLAY"}
        platforms = [name for name, variable in servers.items() if os.environ.get(variable)]
    if linux and not platforms:
        return "there is no display (neither DISPLAY nor WAYLAND_DISPLAY is set)"
    try:
        from PySide6.QtCore import QLibraryInfo
        from PySide6.QtWidgets import QApplication
    except ImportError as error:
        return _load_failure(error)
    if not linux or QApplication.instance() is not None:
        return None
    plugins = Path(QLibraryInfo.path(QLibraryInfo.LibraryPath.PluginsPath), "platforms")
    reasons = []
    for platform in platforms:
        reason = _platform_fault(platform.partition(":")[0].lower(), plugins)
        if reason is None:
            os.environ["QT_QPA_PLATFORM"] = platform
            return None
        reasons.append(reason)
    return "; ".join(reasons)


def _platform_fault(name: str, plugins: Path) -> str | None:
    files = (plugins / f"libq{name}.so", plugins / f"libq{name}-generic.so")
    plugin = next((file for file in files if file.exists()), None)
    if plugin is None:
        return f"Qt has no platform called {name!r} (see QT_QPA_PLATFORM)"
    try:
        ctypes.CDLL(str(plugin))
        if name == "xcb":
            return _x11_fault()
    except OSError as error:
        return _load_failure(error)
    return _wayland_fault() if name.startswith("wayland") else None


def _load_failure(error: Exception) -> str:
    missing = re.match(r"((lib\S+?)\.so\S*): cannot open", str(error))
    if missing is None:
        return f"Qt cannot be loaded ({error})"
    package = PACKAGES.get(missing[2])
    remedy = f"on Debian or Ubuntu: apt install {package}" if package else "install it"
    return f"Qt needs the system library {missing[1]} ({remedy})"


def _x11_fault() -> str | None:
    xcb = ctypes.CDLL("libxcb.so.1")
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    if not xcb.xcb_connection_has_error(connection):
        # Left open: an X server resets when its last client leaves, and would then refuse Qt.
        return None
    xcb.xcb_disconnect(connection)
    return f"the X display {os.environ.get('DISPLAY', '')!r} cannot be opened"


def _wayland_fault() -> str | None:
    name = os.environ.get("WAYLAND_DISPLAY", "wayland-0")
    with socket.socket(socket.AF_UNIX) as probe:
        try:
            probe.connect(str(Path(os.environ.get("XDG_RUNTIME_DIR", ""), name)))
        except OSError:
            return f"the Wayland display {name!r} cannot be opened"
    return None
