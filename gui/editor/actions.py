"""The editor's menu entries and keys."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from PyQt5.QtCore import QPoint, Qt
from PyQt5.QtWidgets import QAction, QMenu

from ..widgets import action, fill_menu, raise_dock
from .canvas import ZOOM_STEP

if TYPE_CHECKING:
    from .editor import Editor


class Actions:
    """`edit` and `view` are the entries of those menus, with None for a separator."""

    def __init__(self, editor: "Editor") -> None:
        self._editor = editor
        commands, canvas, scene, add = editor.commands, editor.canvas, editor.scene, self._add
        undo = editor.undo_stack.createUndoAction(editor, "&Undo")
        redo = editor.undo_stack.createRedoAction(editor, "&Redo")
        assert undo and redo
        undo.setShortcut("Ctrl+Z")
        redo.setShortcuts(["Ctrl+Shift+Z", "Ctrl+Y"])
        editor.addActions([undo, redo])
        cut, copy = add("Cu&t", commands.cut, "Ctrl+X"), add("&Copy", commands.copy, "Ctrl+C")
        duplicate = add("Dup&licate", commands.duplicate, "Ctrl+D")
        self._delete = add("&Delete", commands.delete, "Del", "Backspace")
        clipboard = [cut, copy, add("&Paste", commands.paste, "Ctrl+V"), duplicate, self._delete]
        switches = [
            add("Re&name", self._start_renaming, "F2"),
            add("Disable or &enable", lambda: commands.toggle("disabled"), "D"),
            add("&Bypass", lambda: commands.toggle("bypass"), "B"),
        ]
        choosing = [
            add("Select &all", lambda: scene.select(scene.blocks), "Ctrl+A"),
            add("&Find a block to add", self._start_search, "Ctrl+F", anywhere=True),
        ]
        zooms = [
            add("Zoom &in", lambda: canvas.zoom_by(ZOOM_STEP), "Ctrl++", "Ctrl+=", anywhere=True),
            add("Zoom &out", lambda: canvas.zoom_by(1 / ZOOM_STEP), "Ctrl+-", anywhere=True),
        ]
        self._layouts = [
            add("&Fit", canvas.fit, "Ctrl+0", anywhere=True),
            add("&Tidy", commands.tidy, "Ctrl+L", anywhere=True),
        ]
        add("Cancel", self._cancel, "Esc")
        leave = add(
            "Go up to the outer flowgraph", lambda: editor.enter(editor.model.inside[:-1]), "Alt+Up", anywhere=True
        )
        self._need_blocks = [cut, copy, duplicate, *switches]
        self.edit = [undo, redo, None, *clipboard, None, *switches, None, *choosing]
        self.view = [*zooms, *self._layouts, leave]
        canvas.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        canvas.customContextMenuRequested.connect(self._show_menu)

    def follow_selection(self) -> None:
        scene = self._editor.scene
        for entry in self._need_blocks:
            entry.setEnabled(bool(scene.selected))
        self._delete.setEnabled(bool(scene.selectedItems()))

    def _add(self, text: str, run: Callable[[], None], *keys: str, anywhere: bool = False) -> QAction:
        """Its keys work only while the canvas has the focus, unless they are to work `anywhere`."""
        entry = action(self._editor, text, run, *keys)
        if not anywhere:
            entry.setShortcutContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
        self._editor.addAction(entry)
        return entry

    def _show_menu(self, at: QPoint) -> None:
        menu = QMenu(self._editor)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        fill_menu(menu, [*self.edit, None, *self._layouts])
        menu.popup(self._editor.canvas.mapToGlobal(at))

    def _start_renaming(self) -> None:
        editor = self._editor
        editor.focus_block(editor.model.level.prefix + editor.scene.selected[0])
        editor.inspector_panel.name.setFocus()
        editor.inspector_panel.name.selectAll()

    def _start_search(self) -> None:
        palette = self._editor.palette_panel
        self._editor.search_started.emit()
        raise_dock(palette)
        palette.search.setFocus()
        palette.search.selectAll()

    def _cancel(self) -> None:
        self._editor.canvas.cancel_wire()
        self._editor.canvas.notice.say("")
        self._editor.scene.select([])
