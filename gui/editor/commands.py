"""What the user can do to the blocks on the canvas. Each command is one step of the history."""

from collections.abc import Mapping

from PyQt5.QtCore import QPointF
from PyQt5.QtWidgets import QApplication

from ...flowgraphs.document import editing
from ...flowgraphs.document.editing import UNSET
from ...flowgraphs.document.model import Document
from .canvas import Canvas
from .diagram import Point
from .layout import BAND_GAP, COLUMN_PITCH, HEADER, WIDTH, arrange, free_place, height


class Commands:
    def __init__(self, canvas: Canvas) -> None:
        self._canvas, self._scene, self._model = canvas, canvas.board, canvas.model

    def place(self, type_name: str, at: QPointF | None = None) -> None:
        """Add a block where it was dropped, or else to the right of the selected one or of the last, in rows."""
        added: list[str] = []

        def change(document: Document) -> None:
            name, places = editing.add_block(document, type_name), self._scene.places
            added.append(name)
            if at is not None:
                self._store(document, places | {name: (at.x() - WIDTH / 2, at.y() - HEADER / 2)})
                return
            beside = self._scene.selected or list(places)
            x, y = places[beside[-1]] if beside else (-COLUMN_PITCH, 0)
            left = min((other_x for other_x, _ in places.values()), default=0)
            x += COLUMN_PITCH
            if x + WIDTH - left > self._canvas.width() / min(1.0, self._canvas.zoom):
                x, y = left, y + HEADER + BAND_GAP
            diagram = self._model.library.diagram()
            self._put(document, {name: free_place(diagram, places, diagram.nodes[name], (x, y))})

        if self._model.edit(f"add {type_name}", change):
            self._reveal(added)
            if at is not None:
                self._canvas.setFocus()

    def store_positions(self) -> None:
        places = self._scene.places
        self._scene.loose_places |= {n: p for n, p in places.items() if not self._scene.blocks[n].node.is_block}
        self._model.edit("move", lambda document: self._store(document, places))
        self._scene.route()

    def tidy(self) -> None:
        def change(document: Document) -> None:
            for name, entry in editing.entries(document).items():
                if "position" in entry:
                    editing.set_key(document, name, "position", UNSET)

        self._model.edit("tidy", change)
        self._scene.lay_out(self._canvas.width(), self._canvas.height())
        self._canvas.fit()

    def rename(self, old: str, new: str) -> None:
        def change(document: Document) -> None:
            editing.rename_block(document, old, new)
            self._scene.loose_places[new] = self._scene.places[old]

        if old != new and old in self._scene.blocks and self._model.edit(f"rename {old}", change):
            self._scene.select([new])

    def delete(self) -> None:
        names = self._scene.selected
        links = [link for link, wire in self._scene.wires.items() if wire.isSelected()]

        def change(document: Document) -> None:
            for link in links:
                if link.source not in names and link.target not in names:
                    self._model.cut(document, link)
            editing.remove_blocks(document, names, {n: node.inputs for n, node in self._model.diagram.nodes.items()})

        self._model.edit("delete", change)

    def toggle(self, switch: str) -> None:
        """Turn `disabled` or `bypass` on for the selection, or off if it is on throughout."""
        entries, names = editing.entries(self._model.graph), self._scene.selected
        value = UNSET if all(entries[name].get(switch) is True for name in names) else True

        def change(document: Document) -> None:
            for name in names:
                editing.set_key(document, name, switch, value)

        self._model.edit(f"toggle {switch}", change)

    def copy(self) -> None:
        if self._scene.selected and (clipboard := QApplication.clipboard()):
            clipboard.setText(editing.copy_blocks(self._model.graph, self._scene.selected))

    def cut(self) -> None:
        self.copy()
        self.delete()

    def paste(self) -> None:
        if clipboard := QApplication.clipboard():
            self._insert("paste", clipboard.text())

    def duplicate(self) -> None:
        self._insert("duplicate", editing.copy_blocks(self._model.graph, self._scene.selected))

    def _insert(self, label: str, text: str) -> None:
        """The new blocks go below all others, in their own arrangement if they have one."""
        added: list[str] = []

        def change(document: Document) -> None:
            added.extend(editing.paste_blocks(document, text, self._model.library.ports))
            diagram, old = self._model.library.diagram(), self._scene.places
            left = min((x for x, _ in old.values()), default=0)
            top = max((y + height(diagram.nodes[name]) + BAND_GAP for name, (_, y) in old.items()), default=0)
            diagram.nodes = {name: diagram.nodes[name] for name in added}
            diagram.links = [link for link in diagram.links if link.source in added and link.target in added]
            places = {name: node.position for name, node in diagram.nodes.items() if node.position}
            if len(places) < len(added):
                places = arrange(diagram, self._canvas.width(), self._canvas.height())
            first_x, first_y = (min(values) for values in zip(*places.values(), strict=True))
            self._put(document, {name: (x - first_x + left, y - first_y + top) for name, (x, y) in places.items()})

        if self._model.edit(label, change):
            self._reveal(added)

    def _put(self, document: Document, places: Mapping[str, Point]) -> None:
        """Place new blocks. The file gets positions only if it has some already."""
        if any(node.position for node in self._model.diagram.nodes.values()):
            self._store(document, places)
            return
        self._scene.loose_places |= places
        for name in places:
            editing.set_key(document, name, "position", UNSET)

    def _store(self, document: Document, places: Mapping[str, Point]) -> None:
        for name in editing.entries(document).keys() & places.keys():
            editing.set_key(document, name, "position", [round(value) for value in places[name]])

    def _reveal(self, names: list[str]) -> None:
        self._scene.select(names)
        visible = self._canvas.mapToScene(self._canvas.rect()).boundingRect()
        blocks = [self._scene.blocks[name] for name in names]
        if not all(visible.contains(block.mapRectToScene(block.body)) for block in blocks):
            self._canvas.fit()
