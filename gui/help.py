"""The Help menu."""

from importlib import metadata

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QTextCursor
from PyQt5.QtWidgets import QAction, QDialog, QMainWindow, QMenu, QTextBrowser, QVBoxLayout

from ..blocks.core.catalogue import reference_page
from ..blocks.core.registry import builtin_types
from .widgets import action

_GUIDE = """
# Using the window

**Play a recording** from the File menu, or drop it on the window. It is analysed whole, and the timeline under the
scopes shows presence, rates, and why a rate is blank. Click a moment to see it in every scope. Drag across a part to
loop it, turn the wheel to zoom, and double-click to see everything again.

**Connect a device** from the File menu. Record saves what it gives, from a minute before your click. You can look back
in the timeline while the run goes on.

**Look inside.** Click any wire to open a scope on it. Double-click a block whose type ends in an arrow to enter it.
If you change a parameter, a recording is analysed again and the earlier rates stay behind the new ones in grey.

**Compare and keep.** Drop an ECG, a belt's signal, or a table of beats or rates on the window to see the error and the
coverage. The File menu saves the results and makes a report.

**Build a flowgraph.** Drag blocks from the palette. Click an output and then an input to wire them, or drop a block on
a wire to insert it.

vitalflow {version} is a research tool, not a medical device.

## Keys

| Action | Key |
|---|---|
"""


def help_actions(window: QMainWindow) -> list[QAction | None]:
    return [
        action(window, "&Using the window", lambda: _show(window, "Using the window", _guide(window)), "F1"),
        action(window, "&Block reference", lambda: _show(window, "Blocks", reference_page(builtin_types().values()))),
    ]


def _guide(window: QMainWindow) -> str:
    entries = dict.fromkeys(entry for menu in window.findChildren(QMenu) for entry in menu.actions())
    rows = [
        f"| {entry.iconText()} | {entry.shortcut().toString()} |" for entry in entries if not entry.shortcut().isEmpty()
    ]
    return _GUIDE.format(version=metadata.version("vitalflow")) + "\n".join(rows)


def _show(window: QMainWindow, title: str, markdown: str) -> None:
    dialog, browser = QDialog(window), QTextBrowser()
    dialog.setWindowTitle(title)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    browser.setMarkdown(markdown)
    browser.setOpenLinks(False)
    browser.anchorClicked.connect(lambda link: _go_to_heading(browser, link.fragment()))
    QVBoxLayout(dialog).addWidget(browser)
    dialog.resize(760, min(640, window.height()))
    dialog.show()


def _go_to_heading(browser: QTextBrowser, heading: str) -> None:
    """Scroll to a heading by searching for it, since Qt gives Markdown headings no anchors."""
    document = browser.document()
    block = document.begin() if document else None
    while block is not None and block.isValid():
        if block.text() == heading and block.blockFormat().headingLevel():
            browser.moveCursor(QTextCursor.MoveOperation.End)  # so that the heading comes to the top
            return browser.setTextCursor(QTextCursor(block))
        block = block.next()
