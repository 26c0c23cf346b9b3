"""The graph model: a YAML document, edited in place so that comments and order survive."""

import copy
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.compat import StringIO
from ruamel.yaml.representer import RepresenterError

from ...blocks.core.block import Block
from ...blocks.core.errors import UserError, suggest
from ...blocks.core.plugins import declared_in, load_file
from ...blocks.core.registry import block_type, builtin_types
from ...blocks.core.reserved_types import RESERVED_TYPES
from ...blocks.core.stored_files import write_atomically
from ...blocks.core.yaml_file import parse_yaml, read_text, round_trip_yaml

VERSION = 1
BUILTIN_FOLDER = Path(__file__).parents[1] / "builtin"
NAME = re.compile(r"\w[\w-]*")
_INCLUDE = re.compile(r"^ *#include ([\w-]+)\n", re.MULTILINE)


def builtin_names() -> list[str]:
    """The names of the built-in flowgraphs."""
    return sorted(path.stem for path in BUILTIN_FOLDER.glob("*.yaml"))


def builtin_text(name: str) -> str:
    """The YAML of a built-in flowgraph, with each line `#include PART` replaced by that file of `parts/`.

    Parts are pasted, not wired in as inner flowgraphs, so that their blocks keep short names and a copy stands alone.
    """
    text = read_text(BUILTIN_FOLDER / f"{name}.yaml")
    return _INCLUDE.sub(lambda line: read_text(BUILTIN_FOLDER / "parts" / f"{line[1]}.yaml"), text)


def is_flowgraph_type(type_name: str) -> bool:
    """Whether a block's `type` names a flowgraph."""
    return type_name.lower().endswith((".yaml", ".yml")) or type_name in builtin_names()


def free_name(stem: str, taken: Collection[str]) -> str:
    """`stem`, numbered if it is taken."""
    name, number = stem, 1
    while name in taken:
        number += 1
        name = f"{re.sub(r'_[0-9]+$', '', stem)}_{number}"
    return name


def flow_style(value: Any) -> Any:
    """Convert a value to a YAML node that is written on one line."""
    styled: Any
    if isinstance(value, Mapping):
        styled = CommentedMap({key: flow_style(item) for key, item in value.items()})
    elif isinstance(value, list | tuple):
        styled = CommentedSeq([flow_style(item) for item in value])
    elif isinstance(value, np.generic):
        return value.item()
    else:
        return str(value) if isinstance(value, Path) else value
    styled.fa.set_flow_style()
    return styled


def dump(yaml: Any) -> str:
    """YAML text with comments, in the standard spacing."""
    text = StringIO()
    try:
        round_trip_yaml().dump(yaml, text)
    except RepresenterError as error:
        raise UserError("A block holds data in memory, which YAML cannot store. Read it from a file.") from error
    return str(text.getvalue())


class Document:
    """Blocks, wires and variables as the user wrote them, mistakes included."""

    def __init__(self, description: str = "") -> None:
        self.yaml: Any = CommentedMap(version=VERSION)
        self.path: Path | None = None
        self.trusted = True
        """Whether Python files beside it, and beside the flowgraphs it uses, may be imported."""
        self.types: dict[str, type[Block]] = {}
        """Block classes given from Python, by type name."""
        self.instances: dict[str, Block] = {}
        """Local blocks given from Python, by block name: the caller reads their results afterwards."""
        self._written = ""
        self._as_read: Any = None
        self._added: set[str] = set()
        if description:
            self.yaml["description"] = description
        self.yaml["blocks"] = CommentedMap()

    @classmethod
    def load(cls, name_or_path: str | Path) -> Self:
        """Open a YAML file, or a built-in flowgraph by name."""
        path = Path(name_or_path)
        if str(name_or_path) in builtin_names():
            return cls.parse(builtin_text(str(name_or_path)), BUILTIN_FOLDER / f"{name_or_path}.yaml")
        if not path.suffix and not path.is_file():
            raise UserError(f"'{path}' is neither a file nor a built-in flowgraph. {suggest(path, builtin_names())}")
        return cls.parse(read_text(path), path)

    @classmethod
    def parse(cls, text: str, path: Path | None = None) -> Self:
        """Read YAML text. Relative paths in it start from the folder of `path`."""
        graph = cls()
        graph.path, graph._written = path, text
        graph.yaml = parse_yaml(text, graph.origin)
        graph._as_read = copy.deepcopy(graph.yaml)
        if not isinstance(graph.yaml, Mapping):
            raise UserError(f"{graph.origin}: This is not a flowgraph. It needs `version: {VERSION}` and `blocks:`.")
        return graph

    def to_yaml(self) -> str:
        """The document as YAML. Lines that no edit has touched keep their spacing."""
        text = dump(self.yaml)
        if not self._written:
            return text
        unchanged = dump(parse_yaml(self._written, self.origin))
        return self._written if text == unchanged else _respaced(text, unchanged, self._written)

    def save(self, path: str | Path) -> None:
        """Write the YAML. The old file stays whole until the new one is."""
        text = self.to_yaml()
        if not _holds(Path(path), text):  # an untouched file keeps its encoding and line ends
            write_atomically(Path(path), text)
        self.path, self._as_read = Path(path), copy.deepcopy(self.yaml)

    @property
    def is_builtin(self) -> bool:
        return self.path is not None and self.path.parent == BUILTIN_FOLDER

    @property
    def origin(self) -> str:
        """The name by which error messages refer to this document."""
        if self.path is None:
            return "flowgraph"
        return self.path.stem if self.is_builtin else str(self.path)

    @property
    def short_name(self) -> str:
        """The name of its file or of the built-in, for display."""
        return "Untitled" if self.path is None else self.origin if self.is_builtin else self.path.name

    @property
    def title(self) -> str:
        """The short name, marked as edited if the document differs from the file or built-in that it came from."""
        return f"{self.short_name} (edited)" if self.path and self.yaml != self._as_read else self.short_name

    @property
    def folder(self) -> Path:
        """The folder that relative paths in the document start from."""
        return Path() if self.path is None or self.is_builtin else self.path.parent

    @property
    def description(self) -> str:
        return str(self.yaml.get("description") or "").strip()

    def section(self, name: str) -> Mapping[Any, Any]:
        """A top-level mapping such as `blocks`; empty if it is missing or malformed."""
        section = self.yaml.get(name)
        return section if isinstance(section, Mapping) else {}

    @property
    def variables(self) -> dict[str, tuple[Any, str]]:
        """The default and the help of each variable."""
        return {
            str(name): (entry.get("default"), str(entry.get("help", ""))) if isinstance(entry, Mapping) else (entry, "")
            for name, entry in self.section("variables").items()
        }

    def block_class(self, type_name: str, block_name: str = "") -> type[Block]:
        """The class of a block type: one given from Python, one defined beside this flowgraph, or a registered one.

        The blocks that a built-in flowgraph comes with are never replaced by a plug-in.
        """
        is_shipped = self.is_builtin and block_name not in self._added
        if is_shipped and type_name in builtin_types() and type_name not in RESERVED_TYPES:
            return builtin_types()[type_name]
        if type_name in self.types:
            return self.types[type_name]
        if path := self.plugins_beside().get(type_name) if type_name not in RESERVED_TYPES else None:
            if not self.trusted:
                raise UserError(f"'{type_name}' is code in {path}, which has not been allowed to run.")
            for block in load_file(path):
                if block.type_name == type_name:
                    return block
        return block_type(type_name)

    def plugins_beside(self) -> dict[str, Path]:
        """The file of each block type that is defined in this flowgraph's folder. None of them is run."""
        return declared_in(self.folder) if self.path and not self.is_builtin else {}

    def variable(self, name: str, default: Any = None, help: str = "") -> str:
        """Declare a variable. Returns `$name`, to use as a parameter's value."""
        if not isinstance(self.yaml.get("variables"), Mapping):
            self.yaml.pop("variables", None)
            self.yaml.insert(len(self.yaml) - 1, "variables", CommentedMap())
        self.yaml["variables"][name] = flow_style({"default": default, "help": help} if help else default)
        return f"${name}"

    def add(self, block: str | type[Block] | Block, /, *inputs: str, name: str = "", **settings: Any) -> str:
        """Add a block fed by `inputs` (`name` or `name.output`, in port order), and return its name.

        `block` is a type name, a flowgraph's name or path, a Block class or a Block. `settings` are its parameters,
        and `when`, `disabled`, `bypass` or `group`.
        """
        type_name = block if isinstance(block, str) else block.type_name
        name = name or free_name(re.sub(r"[^\w-]", "_", Path(type_name).stem), self.section("blocks"))
        if name in self.section("blocks"):
            raise UserError(f"There is a block called '{name}' already. Choose another name.")
        if isinstance(block, Block):
            self.types[type_name] = type(block)
            if block.local:
                self.instances[name] = block
            given = {k: v for k, v in block.settings.items() if _differs(v, block.parameters[k].default)}
            settings = {k: v.replace("$", "$$") if isinstance(v, str) else v for k, v in given.items()} | settings
        elif not isinstance(block, str):
            self.types[type_name] = block
        wires = {"from": inputs[0] if len(inputs) == 1 else inputs} if inputs else {}
        if not self.section("blocks"):
            self.yaml["blocks"] = CommentedMap()
        self._added.add(name)
        self.yaml["blocks"][name] = flow_style({"type": type_name, **wires, **settings})
        return name


def _holds(path: Path, text: str) -> bool:
    try:
        return path.is_file() and read_text(path) == text
    except (UserError, OSError):
        return False


def _respaced(text: str, unchanged: str, written: str) -> str:
    """Restore the user's spacing on the lines that no edit has touched.

    `written` is the user's file, and `unchanged` is that file as it would be dumped without any edit.
    """

    def essence(line: str) -> tuple[int, str]:
        return len(line) - len(line.lstrip()), "".join(line.split())

    originals = {essence(line): line for line in written.split("\n")}
    spacing = {line: originals.get(essence(line), line) for line in unchanged.split("\n")}
    respaced = "\n".join(spacing.get(line, line) for line in text.split("\n"))
    try:
        return respaced if parse_yaml(respaced, "") == parse_yaml(text, "") else text
    except UserError:
        return text


def _differs(value: Any, default: Any) -> bool:
    return type(value) is not type(default) or bool(np.any(value != default))
