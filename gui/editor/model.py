"""The flowgraph being edited: its history, what the last check found, and what is running."""

from collections.abc import Callable
from typing import Any

from PyQt5.QtCore import QObject, pyqtSignal
from PyQt5.QtWidgets import QUndoCommand, QUndoStack

from ...blocks.core.errors import UserError
from ...blocks.core.stream import Stream
from ...blocks.core.yaml_file import parse_yaml
from ...flowgraphs import Flowgraph
from ...flowgraphs.document import editing
from ...flowgraphs.document.comments import attach_comments
from ...flowgraphs.document.model import Document, dump
from ...flowgraphs.planning.plan import Plan
from .checker import Check, Checker, twin
from .diagram import OUTPUT_PREFIX, Diagram, Library, Link
from .levels import Level

_INSIDE = "Only parameters can change inside another flowgraph. To change its blocks or wires, open it on its own."
_TRIAL_S = 0.3  # a wire whose check takes longer is accepted, and any fault shows in the list of problems


class _Step(QUndoCommand):
    """An edit as the text before and after it, so that no kind of edit can be missed."""

    def __init__(self, label: str, restore: Callable[[str], None], before: str, after: str) -> None:
        super().__init__(label.replace("&", "&&"))
        self._restore, self._before, self._after = restore, before, after

    def undo(self) -> None:
        self._restore(self._before)

    def redo(self) -> None:
        self._restore(self._after)


class Model(QObject):
    """The editor's state. `graph` is what is edited and saved, and `level` is the part of it that the canvas shows."""

    changed = pyqtSignal()
    checked = pyqtSignal()
    refused = pyqtSignal(str)
    mismatched = pyqtSignal(object)
    """A Link was refused because its input takes another kind of stream."""
    live_edit = pyqtSignal(str, object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.undo_stack = QUndoStack(self)
        self.checker = Checker(self)
        self.checker.checked.connect(self._take_plan)
        self.settings: dict[str, Any] = {}
        self.running: dict[str, Any] | None = None
        self._running_streams: dict[str, Stream] = {}
        self._live: dict[str, Any] = {}
        self._last_live_edit = (0, "")  # the history's place before it, and the text after it
        self.open(Flowgraph())

    def open(self, graph: Flowgraph) -> None:
        self._text = dump(graph.yaml)
        self.graph, self.plan = graph, Plan()
        self.notes: list[tuple[str, str]] = []
        self.inside: tuple[str, ...] = ()
        """The blocks that have been entered, from the outermost."""
        self.undo_stack.clear()
        self.reload()
        self._live = self._live_values()

    def reload(self) -> None:
        """Read plug-ins and inner flowgraphs again, and check again."""
        self.library = Library(self.graph)
        self.check()

    def enter(self, inside: tuple[str, ...]) -> None:
        """Show the flowgraph that these blocks lead to, or the deepest of them that exists."""
        self.level, self.inside = Level.top(self.graph, self.library, self.settings), ()
        for block in inside:
            if (inner := self.level.enter(block)) is None:
                break
            self.level, self.inside = inner, (*self.inside, block)
        self.diagram: Diagram = self.level.diagram()

    def shown_block(self, name: str) -> str:
        """The block on the canvas that is or holds a block of the run; empty if there is none."""
        prefix = self.level.prefix
        return name.removeprefix(prefix).partition("/")[0] if name.startswith(prefix) else ""

    def problems_of(self, block: str) -> list[str]:
        return [problem.message for problem in self.plan.problems if block and self.shown_block(problem.block) == block]

    def check(self) -> None:
        self.enter(self.inside)
        self.checker.request(Check(self.graph, self._text, self.settings))

    def edit(self, label: str, change: Callable[[Document], object]) -> bool:
        """Make one undoable change. If it fails, nothing changes, and a UserError goes to `refused`."""
        before = self._text
        try:
            attach_comments(self.graph.yaml)
            change(self.graph)
            after = dump(self.graph.yaml)
        except Exception as error:
            self.graph.yaml = parse_yaml(before, self.graph.origin)
            if not isinstance(error, UserError):
                raise
            self.refused.emit(str(error))
            return False
        if after != before:
            self._text = after
            self.undo_stack.push(_Step(label, self._restore, before, after))
        return True

    def restructure(self, label: str, change: Callable[[Document], object]) -> bool:
        """An edit of blocks or wires, which is refused inside another flowgraph."""
        if self.inside:
            self.refused.emit(_INSIDE)
        return not self.inside and self.edit(label, change)

    def tune(self, name: str, value: Any) -> None:
        """Set a variable, or a parameter by the name that a run knows it by."""
        self.edit(f"set {name}", lambda document: editing.set_by_name(document, name, value))

    def take_back(self) -> bool:
        """Undo the newest edit if it changed a live parameter, since the run has refused it."""
        (index, text), self._last_live_edit = self._last_live_edit, (0, "")
        if text != self._text:
            return False
        self.undo_stack.setIndex(index)
        self._last_live_edit = (0, "")
        return True

    def stream(self, reference: str) -> Stream | None:
        """What a wire carries: by the last check, or else in the run."""
        wire = self.plan.wires.get(self.level.prefix + reference)
        return wire.stream if wire else self._running_streams.get(self.level.prefix + reference)

    def objection(self, link: Link) -> str:
        """Why a wire cannot be made, as far as is known without a full check. It is empty if the wire can be made."""
        if link.source in self.diagram.downstream(link.target):
            return f"'{link.target}' would feed itself. Wires cannot form a cycle."
        port, stream = self.diagram.nodes[link.target].inputs[link.input], self.stream(link.reference)
        entry = self.level.written(link.target)
        may_be_skipped = any(entry.get(switch) for switch in ("when", "bypass", "disabled"))
        if stream and not may_be_skipped and not port.accepts(stream):
            return f"'{link.target}' needs {port.needs}, but '{link.reference}' carries {stream}."
        return ""

    def wire(self, link: Link, replacing: Link | None = None) -> None:
        def change(document: Document) -> None:
            if replacing:
                self.cut(document, replacing)
            if link.target.startswith(OUTPUT_PREFIX):
                document.yaml["outputs"][link.target.removeprefix(OUTPUT_PREFIX)] = link.reference
            else:
                ports = self.diagram.nodes[link.target].inputs
                editing.connect(document, link.reference, link.target, ports, link.input)

        same = [old for old in self.diagram.links if (old.source, old.output) == (link.source, link.output)]
        if any((old.target, old.input) == (link.target, link.input) for old in same):
            return
        if self.inside:
            self.refused.emit(_INSIDE)
        elif reason := self.objection(link):
            self.refused.emit(reason)
            if link.source not in self.diagram.downstream(link.target):
                self.mismatched.emit(link)
        elif reason := self._try(link.target, change):
            self.refused.emit(reason)
        else:
            self.edit(f"wire {link.reference} to {link.target}", change)

    def cut(self, document: Document, link: Link) -> None:
        target = self.diagram.nodes[link.target]
        if not target.is_block:
            raise UserError("An output of the flowgraph needs a wire. Drag another one to it instead.")
        editing.disconnect(document, link.reference, link.target, target.inputs, link.input)

    def set_running(self, description: dict[str, Any] | None) -> None:
        self.running = description
        self._running_streams = {}
        if description:
            streams = {name: Stream.from_json(fields) for name, fields in description["streams"].items()}
            self._running_streams = {alias: streams[name] for alias, name in description["wires"].items()}
        self._live = self._live_values()

    def is_live(self, variable: str) -> bool:
        """Whether a variable, or `block/variable` of an inner flowgraph, sets only live parameters."""
        if self.running:
            targets, blocks = self.running["variables"].get(variable, []), self.running["blocks"]
            return bool(targets) and all(key in blocks.get(block, {}).get("live", ()) for block, key in targets)
        targets = self.plan.bindings.get(variable, [])
        return bool(targets) and all(self.plan.step(block).block.parameters[key].live for block, key in targets)

    def _try(self, target: str, change: Callable[[Document], None]) -> str:
        """Try a change on one block, and return the reason if the block would then refuse its wires."""
        trial = twin(self.graph, self._text)
        try:
            change(trial)
        except UserError as error:
            return str(error)
        check = Check(self.graph, dump(trial.yaml), self.settings)
        check.start()
        check.join(_TRIAL_S)
        for block, reason in check.plan.refusals.items() if check.plan else ():
            if block.partition("/")[0] == target and self.plan.refusals.get(block) != reason:
                return f"{block}: {reason}"
        return ""

    def _restore(self, text: str) -> None:
        if text != self._text:
            self._text, self.graph.yaml = text, parse_yaml(text, self.graph.origin)
        self.check()
        self.changed.emit()
        before, self._live = self._live, self._live_values()
        for name, value in self._live.items():
            if value != before.get(name, value):
                self._last_live_edit = self.undo_stack.index(), text
                self.live_edit.emit(name, value)

    def _live_values(self) -> dict[str, Any]:
        top = Level.top(self.graph, self.library, self.settings)
        return dict(top.live_values(self.running["blocks"])) if self.running else {}

    def _take_plan(self, plan: Plan, notes: list[tuple[str, str]]) -> None:
        self.notes = notes
        self.plan = plan if self.graph.yaml.get("blocks") else Plan()  # an empty canvas is no mistake
        self.checked.emit()
