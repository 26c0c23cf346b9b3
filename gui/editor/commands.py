"""What the user can do to the blocks on the canvas. Each command is one step of the history."""

import functools
from collections.abc import Mapping, Sequence

from PyQt5.QtCore import QPointF
from PyQt5.QtWidgets import QApplication

from ...flowgraphs.document import editing
from ...flowgraphs.document.editing import UNSET
from ...flowgraphs.document.model import Document
from .bridges import bridges
from .canvas import Canvas
from .diagram import OUTPUT_PREFIX, Link, Point
from .layout import BAND_GAP, COLUMN_PITCH, HEADER, WIDTH, arrange, free_place, height


class Commands:
    def __init__(self, canvas: Canvas) -> None:
        self._canvas, self._scene, self._model = canvas, canvas.board, canvas.model

    def place(self, type_name: str, at: QPointF | None = None, on: Link | None = None) -> None:
        """Add a block where it was dropped, or else to the right of the selected one or of the last, in rows."""
        if on and self._fits(type_name, on):
            return self.put_between(on, [type_name])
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

        if self._model.restructure(f"add {type_name}", change):
            self._reveal(added)
            if at is not None:
                self._canvas.setFocus()

    def put_between(self, link: Link, type_names: Sequence[str], existing: str = "") -> None:
        """Insert new blocks, or an `existing` one, into a wire. A sink is attached beside the wire instead."""
        model, added = self._model, []

        def change(document: Document) -> None:
            feeder = link.reference
            for type_name in type_names:
                added.append(existing or editing.add_block(document, type_name))
                editing.connect(document, feeder, added[-1], model.library.interface(type_name).inputs, 0)
                feeder = added[-1]
            if model.library.interface(type_names[-1]).outputs:
                ports = model.diagram.nodes[link.target].inputs
                if not model.diagram.nodes[link.target].is_block:
                    document.yaml["outputs"][link.target.removeprefix(OUTPUT_PREFIX)] = feeder
                elif link in model.diagram.links:
                    editing.reconnect(document, link.reference, feeder, link.target, ports, link.input)
                else:
                    editing.connect(document, feeder, link.target, ports, link.input)
            self._put(document, self._room_after(link, added))

        was_arranged = self._scene.is_arranged
        if model.restructure(f"insert {' and '.join(type_names)}", change):
            if was_arranged:
                self.tidy()
            self._reveal(added)

    def offer_bridges(self, link: Link) -> None:
        """When a wire is refused, offer the blocks that would make it work."""
        stream, port = self._model.stream(link.reference), self._model.diagram.nodes[link.target].inputs[link.input]
        chains = bridges(stream, port) if stream else []
        offers = {f"Insert {' → '.join(chain)}": functools.partial(self.put_between, link, chain) for chain in chains}
        self._canvas.notice.say(self._canvas.notice.text(), offers)

    def store_positions(self, on: Link | None = None) -> None:
        places, nodes, moved = self._scene.places, self._model.diagram.nodes, self._scene.selected
        if on and self._fits(nodes[moved[0]].type_name, on):
            return self.put_between(on, [nodes[moved[0]].type_name], moved[0])
        self._scene.loose_places |= {n: p for n, p in places.items() if self._model.inside or not nodes[n].is_block}
        if not self._model.inside:
            self._model.edit("move", lambda document: self._store(document, places))
        self._scene.is_arranged = False
        self._scene.route()

    def tidy(self) -> None:
        def change(document: Document) -> None:
            for name, entry in editing.entries(document).items():
                if "position" in entry:
                    editing.set_key(document, name, "position", UNSET)

        if not self._model.inside:
            self._model.edit("tidy", change)
        self._scene.lay_out(self._canvas.width(), self._canvas.height())
        self._canvas.fit()

    def rename(self, old: str, new: str) -> None:
        def change(document: Document) -> None:
            editing.rename_block(document, old, new)
            self._scene.loose_places[new] = self._scene.places[old]

        if old != new and old in self._scene.blocks and self._model.restructure(f"rename {old}", change):
            self._scene.select([new])

    def delete(self) -> None:
        names = self._scene.selected
        links = [link for link, wire in self._scene.wires.items() if wire.isSelected()]

        def change(document: Document) -> None:
            for link in links:
                if link.source not in names and link.target not in names:
                    self._model.cut(document, link)
            editing.remove_blocks(document, names, {n: node.inputs for n, node in self._model.diagram.nodes.items()})

        self._model.restructure("delete", change)

    def toggle(self, switch: str) -> None:
        """Turn `disabled` or `bypass` on for the selection, or off if it is on throughout."""
        level, names = self._model.level, self._scene.selected
        value = UNSET if all(level.written(name).get(switch) is True for name in names) else True

        def change(document: Document) -> None:
            for name in names:
                editing.set_by_name(document, f"{level.prefix}{name}.{switch}", value)

        self._model.edit(f"toggle {switch}", change)

    def copy(self) -> None:
        if self._scene.selected and (clipboard := QApplication.clipboard()):
            clipboard.setText(editing.copy_blocks(self._model.level.document, self._scene.selected))

    def cut(self) -> None:
        self.copy()
        self.delete()

    def paste(self) -> None:
        if clipboard := QApplication.clipboard():
            self._insert("paste", clipboard.text())

    def duplicate(self) -> None:
        self._insert("duplicate", editing.copy_blocks(self._model.level.document, self._scene.selected))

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

        if self._model.restructure(label, change):
            self._reveal(added)

    def _fits(self, type_name: str, link: Link) -> bool:
        inputs, stream = self._model.library.interface(type_name).inputs, self._model.stream(link.reference)
        return bool(inputs) and not self._model.inside and (stream is None or inputs[0].accepts(stream))

    def _room_after(self, link: Link, added: Sequence[str]) -> dict[str, Point]:
        """Make room for a row of blocks after a wire's source, by moving the blocks to its right.

        Returns the free places.
        """
        places, shift = self._scene.places, len(added) * COLUMN_PITCH
        x, y = places[link.source]
        moved = {name: (other_x + shift, other_y) for name, (other_x, other_y) in places.items() if other_x > x + WIDTH}
        return moved | {name: (x + number * COLUMN_PITCH, y) for number, name in enumerate(added, 1)}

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
