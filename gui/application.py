"""Starts Qt and the main window."""

import gc
import signal
import sys
import traceback
from types import TracebackType

from PyQt5.QtCore import QSettings, Qt, QTimer
from PyQt5.QtWidgets import QApplication
from pyqtgraph.util.garbage_collector import GarbageCollector

from ..flowgraphs import Flowgraph
from ..flowgraphs.runtime.run_request import RunRequest
from .window import MainWindow


def create_application() -> QApplication:
    if isinstance(existing := QApplication.instance(), QApplication):
        return existing
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_EnableHighDpiScaling)
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_UseHighDpiPixmaps)
    application = QApplication(["vitalflow"])
    gc.freeze()  # searching the libraries' objects for garbage would hold up a frame
    # Left to itself, Python may destroy widgets on whichever thread happens to be running, which Qt does not allow.
    application.setProperty("collector", GarbageCollector())
    return application


def run_application(graph: Flowgraph | None, request: RunRequest | None, attach: str | None) -> int:
    application = create_application()
    window = MainWindow(QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "vitalflow", "window"))

    def report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        """Show an unexpected exception. Without this hook, PyQt would abort and unsaved work would be lost."""
        details = "".join(traceback.format_exception(kind, error, trace))
        print(details, file=sys.stderr)
        window.banner.tell(f"Something went wrong in the window: {kind.__name__}: {error}", details)

    def close() -> None:
        window.close()

    sys.excepthook = report
    signal.signal(signal.SIGINT, lambda *_: QTimer.singleShot(0, close))  # not in the middle of a redraw
    window.show()
    if attach:
        window.runner.attach(attach)
    elif graph:
        window.open_graph(graph, request)
    application.exec()
    return 0
