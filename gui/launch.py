"""Opens the window, or says why it cannot. Qt aborts when it cannot start, so another process tries it first."""

import functools
import importlib.util
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from ..blocks.core.errors import UserError
from ..flowgraphs import Flowgraph
from ..flowgraphs.runtime.run_request import RunRequest

DEBIAN_PACKAGES = (
    "libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 libxkbcommon-x11-0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 "
    "libxcb-randr0 libxcb-render-util0 libxcb-shape0 libxcb-xinerama0 libxcb-xfixes0 libxcb-sync1 fonts-dejavu-core"
)
_TRIAL = "from PyQt5.QtWidgets import QApplication; application = QApplication([])"
_TRIAL_S = 30
_UNSEEN_PLATFORMS = ("offscreen", "minimal")


def has_screen() -> bool:
    """Whether a window would be seen."""
    platform = os.environ.get("QT_QPA_PLATFORM", "").partition(":")[0]
    if platform not in ("", "xcb", "wayland"):
        return platform not in _UNSEEN_PLATFORMS
    return sys.platform in ("win32", "darwin") or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


@functools.cache
def what_is_missing() -> str:
    """Why no window can open, and what to do about it; empty if one can."""
    if absent := [name for name in ("PyQt5", "pyqtgraph") if not _is_installed(name)]:
        return f"The window needs {' and '.join(absent)}. Run: pip install {' '.join(absent)}"
    if not has_screen() and not os.environ.get("QT_QPA_PLATFORM", "").startswith(_UNSEEN_PLATFORMS):
        return "There is no display: DISPLAY is not set. Use a desktop or `ssh -X`, or `vitalflow run` without --gui."
    try:
        trial = subprocess.run(
            [sys.executable, "-P", "-c", _TRIAL], capture_output=True, text=True, errors="replace", timeout=_TRIAL_S
        )
    except subprocess.TimeoutExpired:
        return f"The display did not answer within {_TRIAL_S} s. Check DISPLAY."
    return explain(trial.stderr) if trial.returncode else ""


def explain(qt_said: str) -> str:
    """The cause and the fix, from what Qt printed as it failed to start."""
    if "could not connect to display" in qt_said:
        return f"The display '{os.environ.get('DISPLAY', '')}' does not answer. Check DISPLAY, or use `ssh -X`."
    if libraries := re.findall(r"(\S+): cannot open shared object", qt_said) or _unresolved_libraries():
        return (
            f"Qt lacks system libraries: {', '.join(libraries)}. "
            f"On Debian or Ubuntu, run: sudo apt install {DEBIAN_PACKAGES}"
        )
    lines = qt_said.strip().splitlines() or ["It gave no reason."]
    cause = lines[-1] if lines[0].startswith("Traceback") else lines[0]
    return f"Qt cannot start: {cause} Check QT_QPA_PLATFORM, or run: pip install --force-reinstall PyQt5 PyQt5-Qt5"


def open_window(graph: Flowgraph | None, request: RunRequest | None = None, *, attach: str | None = None) -> int:
    """Show `graph`, and run it if there is a `request`. Returns the exit code once the window has closed."""
    if missing := what_is_missing():
        raise UserError(missing)
    from .application import run_application

    return run_application(graph, request, attach)


def _is_installed(package: str) -> bool:
    """Whether PyQt5 is installed. Uninstalling it leaves an empty folder, which Python still finds as a package."""
    spec = importlib.util.find_spec(package)
    return spec is not None and spec.origin is not None


def _unresolved_libraries() -> list[str]:
    spec = importlib.util.find_spec("PyQt5")
    plugin = Path(spec.origin or "").parent / "Qt5/plugins/platforms/libqxcb.so" if spec else None
    if not (plugin and plugin.exists() and shutil.which("ldd")):
        return []
    listing = subprocess.run(["ldd", plugin], capture_output=True, text=True).stdout
    return sorted(set(re.findall(r"(\S+) => not found", listing)))
