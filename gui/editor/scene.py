"""Keeps the items of the canvas in step with the model."""

import math
from collections.abc import Collection
from typing import Any

from PyQt5.QtCore import QObject, QPointF
from PyQt5.QtWidgets import QGraphicsScene

from ..theme import LIGHT
from ..widgets import in_window_words, plain_tip
from .diagram import Link, Point
from .items import Activity, BlockItem, WireItem
from .layout import COLUMN_PITCH, arrange, free_place
from .model import Model
from .routing import Router


class Scene(QGraphicsScene):
    def __init__(self, model: Model, parent: QObject) -> None:
        super().__init__(parent)
        self.setItemIndexMethod(QGraphicsScene.ItemIndexMethod.NoIndex)
        self.model, self.theme = model, LIGHT
        self.blocks: dict[str, BlockItem] = {}
        self.wires: dict[Link, WireItem] = {}
        self.loose_places: dict[str, Point] = {}
        """Where blocks without a `position` are. They stay put while the flowgraph is edited."""
        self.is_arranged = True
        """Whether the layout is still the automatic one, and may be made again for a view of another size."""
        self.arranged_for = (1.0, 1.0)

    @property
    def places(self) -> dict[str, Point]:
        return {name: (item.x(), item.y()) for name, item in self.blocks.items()}

    @property
    def selected(self) -> list[str]:
        return [name for name, item in self.blocks.items() if item.isSelected() and item.node.is_block]

    def select(self, names: Collection[str]) -> None:
        self.blockSignals(True)
        self.clearSelection()
        for name, item in self.blocks.items():
            item.setSelected(name in names)
        self.blockSignals(False)
        self.selectionChanged.emit()

    def lay_out(self, width: float, height: float) -> None:
        diagram = self.model.diagram
        is_placed = any(node.position for node in diagram.nodes.values())
        self.loose_places = {} if is_placed else arrange(diagram, width, height)
        self.is_arranged, self.arranged_for = not is_placed, (width, height)
        self.sync()

    def sync(self) -> None:
        diagram = self.model.diagram
        self.blockSignals(True)
        for name in self.blocks.keys() - diagram.nodes.keys():
            self.removeItem(self.blocks.pop(name))
        for link in self.wires.keys() - set(diagram.links):
            self.removeItem(self.wires.pop(link))
        for name, place in self._wanted_places().items():
            if name not in self.blocks:
                self.blocks[name] = BlockItem(diagram.nodes[name], self.theme)
                self.addItem(self.blocks[name])
            self.blocks[name].prepareGeometryChange()
            self.blocks[name].node = diagram.nodes[name]
            self.blocks[name].setPos(QPointF(*place))
        for link in diagram.links:
            if link not in self.wires:
                self.wires[link] = WireItem(link, self.theme)
                self.addItem(self.wires[link])
        self.blockSignals(False)
        self.route()
        self.annotate()
        self.selectionChanged.emit()

    def route(self, only: Collection[str] = ()) -> None:
        """Lay the wires: all of them, or `only` those of some blocks. Short ones get the first choice."""
        places, links = self.places, self.model.diagram.links
        router = Router(self.model.diagram, places) if links else None
        for link in sorted(links, key=lambda link: math.dist(places[link.source], places[link.target])):
            if router and (not only or link.source in only or link.target in only):
                self.wires[link].set_route(router.route(link))

    def annotate(self) -> None:
        """Show what the last check found."""
        model = self.model
        wired = {(link.source, link.output) for link in self.wires}
        for name, block in self.blocks.items():
            node = block.node
            problems = model.problems_of(name)
            block.theme, block.has_problem = self.theme, bool(problems)
            block.skipped = model.plan.skipped.get(model.level.prefix + name, "")
            block.streams = [
                model.stream(node.reference(k)) if k == 0 or (name, k) in wired else None
                for k in range(len(node.outputs))
            ]
            needs = [f"Input '{port.name}' takes {port.needs}." for port in node.inputs]
            hint = "Double-click to look inside." if node.interface.flowgraph else ""
            block.setToolTip(plain_tip(f"{name} ({node.type_name})", node.interface.summary, *needs, hint, *problems))
        for link, wire in self.wires.items():
            stream = model.stream(link.reference)
            wire.theme, wire.carries = self.theme, stream is not None or not self.blocks[link.source].skipped
            hint = "Click to open a scope on it." if stream else ""
            wire.setToolTip(plain_tip(f"{link.reference} → {link.target}", str(stream or ""), hint))
        self.update()

    def show_stats(self, status: dict[str, Any]) -> None:
        activities: dict[str, Activity] = {}
        for name, counters in status.get("blocks", {}).items():
            activity = activities.setdefault(self.model.shown_block(name), Activity())
            activity.load += counters.get("load", 0.0)
            activity.dropped += counters.get("dropped", 0)
        failure = status.get("failure") or {"block": "", "message": ""}
        failed = self.model.shown_block(failure["block"])
        inner = failure["block"].removeprefix(self.model.level.prefix).partition("/")[2]
        message = f"{inner}: {failure['message']}" if inner else failure["message"]
        for name, block in self.blocks.items():
            block.activity = activities.get(name)
            block.set_failure(in_window_words(message) if name == failed else "")
        self.update()

    def _wanted_places(self) -> dict[str, Point]:
        diagram = self.model.diagram
        known = {name: node.position or self.loose_places.get(name) for name, node in diagram.nodes.items()}
        places = {name: place for name, place in known.items() if place}
        for name, node in diagram.nodes.items():
            if name not in places:
                feeders = [places[k.source] for k in diagram.links if k.target == name and k.source in places]
                x, y = max(feeders, default=(-COLUMN_PITCH, 0))
                places[name] = self.loose_places[name] = free_place(diagram, places, node, (x + COLUMN_PITCH, y))
        return places
