"""The window's menus and its toolbar."""

from typing import TYPE_CHECKING

from PyQt5.QtCore import QSize, Qt
from PyQt5.QtWidgets import QMenu, QMenuBar, QToolBar

from .help import help_actions
from .trust import awaits_trust
from .widgets import action, fill_menu, plain_label, submenu

if TYPE_CHECKING:
    from .window import MainWindow


def make_menus(window: "MainWindow") -> QMenuBar:
    bar, files, editor, runner = QMenuBar(), window.files, window.editor, window.runner
    bar.addMenu(files.menu)
    allow = action(window, "Allow Python beside this file…", window.allow_code)
    files.menu.aboutToShow.connect(lambda: allow.setEnabled(awaits_trust(editor.graph)))
    fill_menu(files.menu, [allow, None, *window.results.all, None, action(window, "&Quit", window.close, "Ctrl+Q")])
    fill_menu(submenu(bar, "&Edit"), editor.menu_actions.edit)
    view = submenu(bar, "&View")
    fill_menu(view, [*window.view_actions.values(), None, *editor.menu_actions.view, None, window.live_action])
    panels = submenu(view, "Panels")
    panels.aboutToShow.connect(lambda: _list_panels(window, panels))
    fill_menu(view, [action(window, "Arrange scopes in a grid", window.monitor.arrange), None, window.dark_action])
    run, attach = submenu(bar, "&Run"), action(window, "Attach to a run…", window.choose_port)
    run.setToolTipsVisible(True)
    fill_menu(run, [*window.transport, None, *window.timeline.menu_actions, None, runner.paced_action, attach])
    fill_menu(submenu(bar, "&Help"), help_actions(window))
    return bar


def make_toolbar(window: "MainWindow") -> QToolBar:
    bar = QToolBar("Run")
    bar.setMovable(False)
    bar.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
    bar.setIconSize(QSize(14, 14))
    bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    bar.addActions(window.transport)
    if pause := bar.widgetForAction(window.player.pause_action):  # its text changes, and must move nothing
        pause.setFixedWidth(bar.fontMetrics().horizontalAdvance("Pause") + 48)
    bar.addSeparator()
    bar.addWidget(plain_label("Speed"))
    bar.addWidget(window.player.speed_box)
    bar.addSeparator()
    bar.addWidget(window.input_label)
    bar.addWidget(window.overrides)
    bar.addActions(entry for name, entry in window.view_actions.items() if name != "Start page")
    bar.addSeparator()
    bar.addAction(window.live_action)
    return bar


def _list_panels(window: "MainWindow", menu: QMenu) -> None:
    menu.clear()
    fill_menu(menu, [dock.toggleViewAction() for dock in (*window.workbench.docks, *window.monitor.panels.values())])
