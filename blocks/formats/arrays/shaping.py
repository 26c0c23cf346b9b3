"""Decides what the dimensions of a stored array are, from `axes`, a radar's configuration or the usual order."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

from ...core.errors import ParameterError, UserError
from ..recording import Options
from ..ti.config import TiConfig, configs_beside, read_ti_config
from .axes import SETTING_OF, Layout, fitting_layouts, lay_out
from .shape_advice import advice_for, has_time_elsewhere
from .stored_array import StoredArray

SHAPE_OPTIONS = ("axes", "chirps", "receivers", "samples", "config")


class VectorLengths(NamedTuple):
    """The lengths of the vectors of times and of distances that lie beside an array."""

    times: set[int]
    distances: set[int]


@dataclass(frozen=True)
class Shaped:
    """`values` are [time], [time, range], [time, rx, range] or [time, chirp, rx, sample]."""

    values: StoredArray
    kind: Literal["chirps", "profile"] | None
    facts: dict[str, float] = field(default_factory=dict)
    frame_rate: float | None = None


@dataclass
class Shaper:
    name: str
    path: Path
    options: Options
    notes: list[str]
    states_its_chirps: bool
    """Whether the file or the user gives the slope, so that no configuration is looked for."""

    def shape(self, values: StoredArray, beside: VectorLengths) -> Shaped:
        options = self.options
        given = {name: size for name, setting in SETTING_OF.items() if (size := getattr(options, setting))}
        has_distances = bool(options.range_step_m or beside.distances.intersection(values.shape))
        if options.axes:
            config = self._config() if "sample" in "".join(options.axes).lower() else None
            named = {name.strip().lower() for group in options.axes for name in group.split("+")}
            alone = {group.strip().lower() for group in options.axes if len(options.axes) > 1}
            sizes = {name: size for name, size in _sizes_of(config).items() if name not in alone - {"sample"}} | given
            return self._arranged(
                *lay_out(values, options.axes, {n: s for n, s in sizes.items() if n in named}), config
            )
        if not has_distances and (options.config or len(values.shape) > 1) and (config := self._config()):
            squeezed = values.squeezed()
            layouts = fitting_layouts(squeezed.shape, _sizes_of(config) | given)
            if len(layouts) == 1:
                self.notes.append(f"Took '{self.name}' {list(values.shape)} as axes={layouts[0]}.")
                return self._arranged(squeezed, layouts[0], config)
            if options.config:
                choice = f"Set axes to one of: {' or '.join(map(str, layouts))}." if layouts else advice_for(values)
                raise ParameterError(
                    "axes", f"{self._described(values)}, which {options.config.name} does not settle. {choice}"
                )
        return self._in_the_usual_order(values, beside, has_distances)

    def _in_the_usual_order(self, values: StoredArray, beside: VectorLengths, has_distances: bool) -> Shaped:
        shape = values.shape
        if shape[1:] in ((), (1,)) and not (len(shape) == 2 and has_distances):
            return Shaped(values, None)
        is_settled = shape[-1] in beside.distances or shape[0] in beside.times or self.name.endswith("chirps")
        if len(shape) == 2 and not is_settled and (shape[0] in beside.distances or shape[1] in beside.times):
            self.notes.append(f"Time runs along the second dimension of '{self.name}'.")
            values, is_settled = values.transposed(), True
        kind: Literal["chirps", "profile"] = "chirps" if len(shape) == 4 else "profile"
        is_usual = len(shape) == 4 or (len(shape) < 4 and (has_distances or self.options.kind == "profile"))
        if not is_usual or (not is_settled and has_time_elsewhere(values)):
            doubt = ", and time does not seem to come first" if is_usual else ""
            raise ParameterError(
                "axes", f"{self._described(values)}{doubt}. {advice_for(values, '' if is_usual else self.name)}"
            )
        if kind == "chirps" and not self.name.endswith("chirps"):
            self.notes.append(f"Took '{self.name}' {list(shape)} as axes=time,chirp,rx,sample.")
        return Shaped(values, kind)

    def _arranged(self, values: StoredArray, layout: Layout, config: TiConfig | None) -> Shaped:
        arranged, sizes = layout.arrange(values), layout.sizes
        if layout.spare:
            self.notes.append(
                f"{layout.spare:,} values follow the last whole frame. The file was cut short, or a size is wrong."
            )
        if "sample" in sizes:
            chirps, receivers = sizes.get("chirp", 1), sizes.get("rx", 1)
            # Chirps that take turns, as from several transmitters, are different receivers and must not be averaged.
            turns = config.transmitters if config and chirps % config.transmitters == 0 else 1
            frame = (chirps // turns, turns * receivers, sizes["sample"])
            arranged = arranged.mapped(lambda rows: rows.reshape(len(rows), *frame))
            if config is None:
                return Shaped(arranged, "chirps")
            self.notes.append(f"Read with {config.origin}.")
            return Shaped(arranged, "chirps", config.facts, config.frame_rate)
        if "chirp" in sizes:
            self.notes.append(f"Averaged the {sizes['chirp']} chirps of each frame.")
            arranged = arranged.mapped(lambda rows: rows.mean(axis=1))
        if "range" in sizes:
            return Shaped(arranged, "profile")
        if sizes.get("rx", 1) > 1:
            self.notes.append(f"Read the first of {sizes['rx']} receivers. Without axes, signal chooses another.")
        return Shaped(arranged.column(0) if "rx" in sizes else arranged, None)

    def _config(self) -> TiConfig | None:
        """The TI configuration, if any. One found beside the file may be unrelated, so its errors are ignored."""
        if self.options.config:
            return read_ti_config(self.options.config)
        if self.states_its_chirps or len(found := configs_beside(self.path)) != 1:
            return None
        try:
            return read_ti_config(found[0])
        except UserError:
            return None

    def _described(self, values: StoredArray) -> str:
        return f"'{self.name}' in {self.path} has shape {list(values.shape)}"


def _sizes_of(config: TiConfig | None) -> dict[str, int]:
    if config is None:
        return {}
    return {"chirp": config.chirps * config.transmitters, "rx": config.receivers, "sample": config.samples}
