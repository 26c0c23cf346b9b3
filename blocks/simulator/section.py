"""Reads nested mappings into typed objects, and collects every mistake with its line."""

import dataclasses
import inspect
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Self, TypeAlias

from ..core.errors import ParameterError, suggest
from ..core.parameters import Parameter, unit_from_name
from ..core.yaml_file import line_of

Problem: TypeAlias = tuple[int | None, str]


@dataclasses.dataclass(frozen=True)
class Nested:
    section: type["Section"]
    many: bool


def one(section: type["Section"]) -> Any:
    """Declare a key that holds a mapping."""
    return Nested(section, many=False)


def many(section: type["Section"]) -> Any:
    """Declare a key that holds a list of mappings."""
    return Nested(section, many=True)


class Section:
    """One mapping of a scene. Its keys are declared with `param`, `one` and `many`."""

    parameters: ClassVar[dict[str, Parameter]] = {}
    nested: ClassVar[dict[str, Nested]] = {}

    def __init_subclass__(cls) -> None:
        cls.parameters, cls.nested = dict(cls.parameters), dict(cls.nested)
        for name, annotation in inspect.get_annotations(cls).items():
            declared = getattr(cls, name)
            if isinstance(declared, Nested):
                cls.nested[name] = declared
            else:
                unit = declared.unit or unit_from_name(name)
                cls.parameters[name] = dataclasses.replace(declared, name=name, annotation=annotation, unit=unit)

    def conflicts(self) -> Iterator[tuple[str, str]]:
        """A key and a message for each value that is valid alone but not with the others."""
        return iter(())

    @classmethod
    def read(cls, mapping: Any, place: str, line: int | None, problems: list[Problem]) -> Self:
        """Build one, which is usable only if nothing was added to `problems`."""
        section, known_before = cls(), len(problems)

        def report(key: Any, message: str) -> None:
            problems.append((line_of(mapping, key) or line, f"{place}: {message}" if place else message))

        mapping = {} if mapping is None else mapping
        if not isinstance(mapping, Mapping):
            report(None, f"Expected 'key: value' lines, such as '{next(iter(cls.parameters))}: ...'.")
            return section
        keys = [*cls.parameters, *cls.nested]
        for key in mapping:
            if key not in keys:
                hint = suggest(key, keys) or f"Choose from: {', '.join(keys)}."
                report(key, f"There is no setting '{key}'. {hint}")
        for name, parameter in cls.parameters.items():
            try:
                if parameter.required and name not in mapping:
                    raise ParameterError(name, f"'{name}' is required: {parameter.help}")
                setattr(section, name, parameter.convert(mapping.get(name, parameter.default)))
            except ParameterError as error:
                report(name, str(error))
        for name, nested in cls.nested.items():
            value, inner = mapping.get(name), f"{place}.{name}".lstrip(".")
            if not nested.many:
                setattr(section, name, nested.section.read(value, inner, line_of(mapping, name), problems))
            elif value is None or isinstance(value, list | tuple):
                items = [
                    nested.section.read(item, f"{inner}[{index + 1}]", line_of(value, index), problems)
                    for index, item in enumerate(value or ())
                ]
                setattr(section, name, tuple(items))
            else:
                report(name, f"'{name}' must be a list. Start each entry with '- '.")
        if len(problems) == known_before:
            for key, message in section.conflicts():
                report(key, message)
        return section

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{key}={value!r}' for key, value in vars(self).items())})"
