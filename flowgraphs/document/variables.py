"""Variables and `$name` substitution. Values remember where they were written, for messages and relative paths."""

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...blocks.core.errors import UserError, suggest
from ...blocks.core.parameters import Parameter
from ...blocks.core.yaml_file import line_of
from .model import Document

_WHOLE = re.compile(r"\$(\w+)|\$\{(\w+)\}")
_EMBEDDED = re.compile(r"\$\$|\$\{(\w+)\}")
_SCHEME = re.compile(r"[a-z]{2,}:")  # as in scene:room; one letter is a Windows drive
_MAX_TEXT = 1 << 16


@dataclass(frozen=True)
class Value:
    """A setting's value and where it was written. `variables` lists the variables that it was taken from unchanged."""

    raw: Any
    origin: str
    line: int | None = None
    folder: Path = Path()
    variables: tuple[str, ...] = ()

    def for_parameter(self, parameter: Parameter) -> Any:
        value = parameter.convert(self.raw)
        if parameter.item_type is not Path or value is None:
            return value
        return tuple(map(self._located, value)) if parameter.is_list else self._located(value)

    def _located(self, path: Path) -> Path:
        if _SCHEME.match(str(path)):
            return path
        if self.line is not None:
            path = Path(str(path).replace("\\", "/"))  # a file written on Windows works everywhere
        return self.folder / (path.expanduser() if path.parts[:1] == ("~",) else path)


class Scope:
    """The variables of one flowgraph, with `given` values in place of defaults."""

    def __init__(self, document: Document, given: Mapping[str, Value], prefix: str = "") -> None:
        self._document = document
        self._defaults = {name: default for name, (default, _) in document.variables.items()}
        self._known = dict(given)
        self._prefix = prefix
        self._resolving: list[str] = []

    def value(self, container: Any, key: Any) -> Value:
        """The value under a key of the document, with variables substituted."""
        return self._substituted(container[key], line_of(container, key))

    def variable(self, name: str) -> Value:
        if name not in self._defaults:
            hint = suggest(name, self._defaults) or "Declare it under `variables:`."
            raise UserError(f"There is no variable '{name}'. {hint}")
        if name in self._resolving:
            raise UserError(
                f"Variables depend on each other: {' -> '.join([*self._resolving, name])}. Give one a value."
            )
        if name not in self._known:
            self._resolving.append(name)
            try:
                line = line_of(self._document.section("variables"), name)
                self._known[name] = self._substituted(self._defaults[name], line)
            finally:
                self._resolving.pop()
        value = self._known[name]
        return dataclasses.replace(value, variables=(*value.variables, self._prefix + name))

    def _as_text(self, name: str) -> str:
        if (raw := self.variable(name).raw) is None:
            raise UserError(f"The variable '{name}' is empty, so it cannot be part of a text. Give it a value.")
        return str(raw)

    def _substituted(self, raw: Any, line: int | None) -> Value:
        if isinstance(raw, str) and (whole := _WHOLE.fullmatch(raw)):
            return self.variable(whole[1] or whole[2])
        if isinstance(raw, str):
            raw = _EMBEDDED.sub(lambda match: self._as_text(match[1]) if match[1] else "$", raw)
            if len(raw) > _MAX_TEXT:
                raise UserError(f"The text expands to over {_MAX_TEXT} characters. Shorten it.")
        elif isinstance(raw, list):
            raw = [self._substituted(item, line).raw for item in raw]
        return Value(raw, self._document.origin, line, self._document.folder)
