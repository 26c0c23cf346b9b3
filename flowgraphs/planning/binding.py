"""Makes one block from its written settings and input wires, reporting what is wrong instead of raising."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from ...blocks.core.block import RESERVED_KEYS, Block
from ...blocks.core.errors import ParameterError, UserError, WireError, suggest
from ...blocks.core.runner import Runner
from ...blocks.core.stream import Stream
from ..document.variables import Value
from .plan import Wire

Reporter = Callable[[str, str, Value | None], None]
"""Takes the key at fault, the message, and the value if the mistake lies where that was written."""


def convert_settings(
    cls: type[Block], values: Mapping[str, Value], report: Reporter, *, require: bool = True
) -> tuple[dict[str, Any], bool]:
    """Return the valid settings, and whether all were valid.

    A raw value of `...` is unknown or was reported already.
    """
    settings = {}
    # An empty variable leaves a parameter that cannot be empty at its default.
    strict = {name for name, parameter in cls.parameters.items() if not parameter.optional}
    values = {k: v for k, v in values.items() if not (v.raw is None and v.variables and k in strict)}
    for name, value in values.items():
        try:
            if name not in cls.parameters and "Did you" in (hint := suggest(name, [*cls.parameters, *RESERVED_KEYS])):
                raise ParameterError(name, f"{cls.type_name} has no parameter '{name}'. {hint}")
            parameter = cls.parameter(name)
            if value.raw is not ...:
                settings[name] = value.for_parameter(parameter)
        except ParameterError as error:
            report(name, str(error), None if value.variables and name not in cls.parameters else value)
    missing = [p for name, p in cls.parameters.items() if require and p.required and name not in values]
    for parameter in missing:
        report(parameter.name, f"'{parameter.name}' is required: {parameter.help}", None)
    return settings, not missing and len(settings) == len(values)


def bind(
    cls: type[Block],
    settings: Mapping[str, Any],
    values: Mapping[str, Value],
    wires: Sequence[Wire | None],
    report: Reporter,
    *,
    quiet: bool,
) -> Runner | None:
    """Build the block and describe its outputs. `quiet` hides errors that an omitted setting may have caused."""
    streams = [wire.stream if wire else None for wire in wires]
    faulty = ""
    try:
        return Runner(cls(**settings), streams)
    except WireError as error:
        report("from", str(error), None)
        return None
    except ParameterError as error:
        faulty = error.parameter
        if not quiet or faulty in settings:
            report(faulty, str(error), values.get(faulty))
    except UserError as error:
        if not quiet:
            report("path", str(error), values.get("path"))
        return None
    except Exception as error:  # a plug-in's bug must not hide the other mistakes
        report("type", f"{cls.__name__}.describe() failed: {type(error).__name__}: {error}", None)
        return None
    for stand_in in _stand_ins(cls, settings, faulty, streams):
        try:
            return Runner(cls(**stand_in), streams)
        except Exception:  # nobody chose these settings
            continue
    return None


def _stand_ins(
    cls: type[Block], settings: Mapping[str, Any], faulty: str, streams: Sequence[Stream | None]
) -> Iterator[dict[str, Any]]:
    """Settings that may work in place of the faulty ones, so that the blocks downstream can be checked too."""
    if not streams or streams[0] is None:
        return
    yield {name: value for name, value in settings.items() if name != faulty}
    edges = {"low_hz": streams[0].sample_rate / 8, "high_hz": streams[0].sample_rate / 4}
    yield {**settings, **{name: value for name, value in edges.items() if name in cls.parameters}}
