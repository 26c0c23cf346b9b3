"""The block contract."""

import dataclasses
import inspect
import keyword
import re
from collections.abc import Iterator
from typing import Any, ClassVar

from .errors import ParameterError, suggest
from .parameters import Parameter, param, unit_from_name
from .ports import Port
from .runner import run_whole
from .stream import Array, Deferred, Gap, Stream

# A flowgraph file uses these beside a block's parameters.
RESERVED_KEYS = ("type", "from", "when", "disabled", "bypass", "group", "position")


def snake_case(name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", name).lower()


def _contract_names(block: type) -> Iterator[str]:
    """The methods and attributes that the block has from the classes of this module."""
    for base in block.__mro__[1:]:
        if base.__module__ == __name__:
            yield from (name for name, member in vars(base).items() if not isinstance(member, Parameter))


def _signature(parameters: dict[str, Parameter]) -> inspect.Signature:
    """What `help` and a notebook's completion show in place of `**values`."""
    argument = inspect.Parameter
    return inspect.Signature(
        [
            argument(
                name,
                argument.KEYWORD_ONLY,
                default=argument.empty if p.required else p.default,
                annotation=p.annotation,
            )
            for name, p in parameters.items()
            if name.isidentifier() and not keyword.iskeyword(name)
        ]
    )


class Block:
    """A step of a flowgraph, which takes samples a chunk at a time. Subclass it to write a block.

    `describe`, `start` and `process` take one argument per input wire. Several inputs arrive aligned on the clock of
    the first, as arrays of equal length. The result must not depend on how the input is cut into chunks, and a block
    must recover after NaN on its input.
    """

    inputs: ClassVar[tuple[Port, ...]] = (Port(),)
    outputs: ClassVar[tuple[str, ...]] = ("out",)
    local: ClassVar[bool] = False
    """Whether it must stay in the process that started the run, as one that shares memory with its caller must."""

    stateless: ClassVar[bool] = False
    """Whether each output sample follows from its own input sample alone, and `process` changes nothing in the block.

    The runtime may then call `process` on pieces of a chunk from several threads at once. A subclass with a `process`
    or a `start` of its own must say so again.
    """

    type_name: ClassVar[str]
    """The `type` in a flowgraph: the class name in snake case, unless the class says otherwise."""
    parameters: ClassVar[dict[str, Parameter]] = {}
    __signature__: ClassVar[inspect.Signature | None] = None

    def __init_subclass__(cls) -> None:
        if "type_name" not in vars(cls):
            cls.type_name = snake_case(cls.__name__)
        if "stateless" not in vars(cls) and vars(cls).keys() & {"process", "start"}:
            cls.stateless = False
        if "process_into" not in vars(cls) and "process" in vars(cls):
            cls.process_into = Block.process_into  # type: ignore[method-assign]
        declared = {name: value for name, value in vars(cls).items() if isinstance(value, Parameter)}
        annotations = inspect.get_annotations(cls, eval_str=True) if declared else {}
        reserved = {*RESERVED_KEYS, "type_name", *_contract_names(cls)}
        for name, parameter in declared.items():
            if name in reserved:
                raise TypeError(f"{cls.__name__} cannot have a parameter called '{name}': the name is reserved.")
            if name not in annotations:
                raise TypeError(f"{cls.__name__}.{name} needs a type, as in `{name}: float = param(...)`.")
            unit = parameter.unit or unit_from_name(name)
            declared[name] = dataclasses.replace(parameter, name=name, annotation=annotations[name], unit=unit)
        for base in cls.__bases__:
            for name, parameter in getattr(base, "parameters", {}).items():
                if name in vars(cls) and name not in declared:
                    raise TypeError(f"{cls.__name__}.{name} hides a parameter. Give its new default with `param(...)`.")
                declared.setdefault(name, parameter)
        cls.parameters = declared
        cls.__signature__ = _signature(declared) if cls.__init__ is Block.__init__ else None

    def __init__(self, **values: Any) -> None:
        for name in values:
            self.parameter(name)
        for name, parameter in self.parameters.items():
            if parameter.required and name not in values:
                raise ParameterError(name, f"'{name}' is required: {parameter.help}")
            setattr(self, name, parameter.convert(values.get(name, parameter.default)))

    @classmethod
    def parameter(cls, name: str) -> Parameter:
        if name not in cls.parameters:
            hint = suggest(name, cls.parameters) or f"See `vitalflow blocks {cls.type_name}`."
            raise ParameterError(name, f"{cls.type_name} has no parameter '{name}'. {hint}")
        return cls.parameters[name]

    @property
    def settings(self) -> dict[str, Any]:
        """The value of every parameter."""
        return {name: getattr(self, name) for name in self.parameters}

    def describe(self, *streams: Any, **_: Any) -> Stream | tuple[Stream, ...]:
        """The description of each output, from those of the inputs. By default, the same as the first input.

        It runs at `check`, so it changes nothing, and raises ParameterError or WireError for what cannot work.
        """
        first: Stream = streams[0]
        return (first,) * len(self.outputs)

    def start(self, *streams: Any, **_: Any) -> None:
        """Set up the state for a new run."""

    def process(self, *chunks: Any, **_: Any) -> Array | tuple[Array, ...] | None:
        """Take the next chunk of each input and return the new output. Chunks are read-only and may be empty."""
        raise NotImplementedError(f"{type(self).__name__} must define process().")

    def process_into(self, chunk: Array, out: Array) -> None:
        """A stateless block may define this too, to fill a buffer that the runtime reuses. `out` may be `chunk`."""
        raise NotImplementedError

    def retune(self, *streams: Any, **_: Any) -> None:
        """Called after a live parameter has changed. Update whatever `start` computed from it."""

    def close(self) -> None:
        """Flush any output and release resources. It is called once after `start`, however the run ends."""

    def notes(self) -> list[str]:
        """Assumptions and warnings to show the user before a run. It is called after `describe`."""
        return []

    def __call__(self, *signals: Any) -> Any:
        """Run on whole Signals without a runtime. Returns a Signal, or a tuple if there is not exactly one output."""
        results = run_whole(self, signals)
        return results[0] if len(results) == 1 else results

    def __repr__(self) -> str:
        shown = {name: repr(value) for name, value in self.settings.items()}
        changed = (f"{name}={text}" for name, text in shown.items() if text != repr(self.parameters[name].default))
        return f"{type(self).__name__}({', '.join(changed)})"


class Source(Block):
    """A block without inputs. It defines `describe()` and `read()`."""

    inputs: ClassVar[tuple[Port, ...]] = ()
    live: ClassVar[bool] = False
    """A live source cannot wait: what the flowgraph is too slow to take is dropped and marked as a gap."""

    speed: float = param(0.0, "Pace as a multiple of real time; 0 is as fast as possible.", min=0, live=True)

    def read(self) -> Iterator[Array | Gap | tuple[Array, ...]]:
        """Yield chunks until the end. While waiting for a device, yield an empty one at least every 0.2 s."""
        raise NotImplementedError(f"{type(self).__name__} must define read().")

    def read_deferred(self) -> Iterator[Array | Gap | tuple[Array, ...] | Deferred]:
        """Like `read`, but it may yield `Deferred` chunks, which the runtime then decodes on another core."""
        return self.read()

    def duration_s(self) -> float | None:
        """How long the stream is, if known."""
        return None


class Sink(Block):
    """A block without outputs."""

    outputs: ClassVar[tuple[str, ...]] = ()
    slow: ClassVar[bool] = True
    """Whether it may wait for a disk or a network, so that `auto` placement gives it a thread of its own."""


class Scope(Sink):
    """A sink that a window draws from its input. It takes no part in the run itself."""

    title: str = param("", "The panel's title; by default the block's name.")

    def process(self, *chunks: Any, **_: Any) -> None:
        return None
