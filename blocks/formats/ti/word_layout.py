"""How the words of a raw capture are ordered, and which order its data favours.

Read in the right order, a chirp is a few tones. A wrong order splits each tone into several, which fills the spectrum.
The order with the lowest mean log power in its spectrum is therefore the most likely.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import ParameterError
from ...core.stream import Array
from ..recording import Options
from .config import TiConfig

JUDGED_WORDS = 1 << 18
_CLEAR_DB, _FEWEST_SAMPLES = 1.5, 16
_MIRRORED, _SURELY_MIRRORED = 10.0, 100.0  # the power in the far half of the spectrum over that in the near half
_ROUNDING_POWER = 0.1


@dataclass(frozen=True)
class WordLayout:
    """The order of the 16-bit words in a capture.

    `lanes` words of I are followed by as many of Q. With `interleaved`, the receivers alternate sample by sample.
    """

    is_complex: bool = True
    lanes: int = 2
    interleaved: bool = False
    q_first: bool = False
    offset_binary: bool = False

    @classmethod
    def stated(cls, config: TiConfig, lanes: int | None = None, iq_order: str | None = None) -> "WordLayout":
        """The layout from the user's settings, then the configuration, then the defaults of the commonest boards."""
        interleaved = lanes == 4 or (lanes != 2 and config.lanes == 4)
        q_first = iq_order == "qi" if iq_order else bool(config.q_first)
        return cls(config.is_complex is not False, lanes or config.lanes or 2, interleaved, q_first)

    def stored_receivers(self, receivers: int) -> int:
        """Four lanes are all stored, and the idle ones are zero."""
        return 4 if self.lanes == 4 else receivers

    def ordered(self, words: Array, receivers: int, samples: int) -> Array:
        """Whole chirps of words as [chirp, stored receiver, sample, I and Q]."""
        stored, parts = self.stored_receivers(receivers), 1 + self.is_complex
        if self.lanes == 4:
            by_chirp = words.reshape(-1, samples, parts, 4).transpose(0, 3, 1, 2)
        elif self.interleaved:
            by_chirp = words.reshape(-1, samples, stored, parts).swapaxes(1, 2)
        else:  # two lanes store I(n), I(n+1), Q(n), Q(n+1)
            pairs = words.reshape(-1, 2, 2).swapaxes(1, 2) if self.lanes == 2 and self.is_complex else words
            by_chirp = pairs.reshape(-1, stored, samples, parts)
        return by_chirp[..., ::-1] if self.q_first else by_chirp

    def settings(self, other: "WordLayout") -> dict[str, str]:
        """The settings that turn the `other` layout into this one."""
        mine, theirs = (
            {
                "adc": "complex" if each.is_complex else "real",
                "lanes": str(each.lanes),
                "iq_order": "qi" if each.q_first else "iq",
                "offset_binary": str(each.offset_binary).lower(),
            }
            for each in (self, other)
        )
        return {name: value for name, value in mine.items() if value != theirs[name]}

    def __str__(self) -> str:
        order = "plain order" if self.lanes == 1 else f"{self.lanes} lanes"
        order += (
            ", receivers interleaved" * (self.interleaved and self.lanes == 1) + ", offset binary" * self.offset_binary
        )
        return f"{order}, " + (
            f"complex samples, {'Q' if self.q_first else 'I'} first" if self.is_complex else "real samples"
        )


def signed(words: Array, adc_bits: int, offset_binary: bool) -> Array:
    unused_bits = 16 - adc_bits
    shifted = words << unused_bits
    return np.asarray((shifted ^ np.int16(-1 << 15) if offset_binary else shifted) >> unused_bits)


def _power(values: Array, layout: WordLayout, config: TiConfig) -> Array | None:
    """The mean spectrum of each receiver, for each stored word. None if the words hold no two such chirps."""
    pair = 2 * layout.stored_receivers(config.receivers) * config.samples * (1 + layout.is_complex)
    if len(values) < pair:
        return None
    chirps = layout.ordered(values[: len(values) // pair * pair], config.receivers, config.samples).astype(float)
    chirps = (chirps[..., 0] + 1j * chirps[..., 1]) / math.sqrt(2) if layout.is_complex else chirps[..., 0]
    taper = np.hanning(config.samples + 2)[1:-1]
    spectra = np.fft.fft((chirps - chirps.mean(axis=-1, keepdims=True)) * taper / np.linalg.norm(taper))
    return np.asarray(np.mean(np.abs(spectra) ** 2, axis=0) + _ROUNDING_POWER)


def mirror_ratio(words: Array, layout: WordLayout, config: TiConfig) -> float:
    """The power in the far half of the range over that in the near half. It is small unless I and Q are swapped."""
    power = _power(np.tile(signed(words, config.adc_bits, layout.offset_binary), 2), layout, config)
    half = math.ceil(config.samples / 2)
    return (
        float(power[:, half:].sum() / power[:, 1:half].sum())
        if layout.is_complex and power is not None and half > 1
        else 0.0
    )


def mirror_warning(ratio: float, layout: WordLayout) -> str | None:
    if ratio <= _MIRRORED:
        return None
    other = "iq" if layout.q_first else "qi"
    return f"The range spectrum looks mirrored, as when I and Q are exchanged. Try --set iq_order={other}."


def judge_layout(words: Array, config: TiConfig, options: Options, name: str, notes: list[str]) -> WordLayout:
    """Work out a capture's layout from `words`, which must begin at a chirp. The user's settings take priority."""
    stated = replace(
        WordLayout.stated(config, options.lanes, options.iq_order), offset_binary=bool(options.offset_binary)
    )
    if not len(words) or config.samples < _FEWEST_SAMPLES:
        return stated
    plain, shifted = (signed(words, config.adc_bits, each).astype(float) for each in (False, True))
    layout = stated
    if options.offset_binary is None:
        layout = replace(stated, offset_binary=bool(2 * np.abs(shifted).mean() < np.abs(plain).mean()))
    layout = _best_order(shifted if layout.offset_binary else plain, layout, config, options, name, notes)
    chirp = layout.stored_receivers(config.receivers) * config.samples * (1 + layout.is_complex)
    ratio = mirror_ratio(words[: len(words) // chirp * chirp], layout, config)
    if ratio > _MIRRORED and not options.iq_order and config.q_first is None:
        layout = replace(layout, q_first=True)
    elif ratio > _SURELY_MIRRORED and not options.iq_order:
        raise _contradiction(name, config, replace(layout, q_first=not layout.q_first), stated)
    elif warning := mirror_warning(ratio, layout):
        notes.append(warning)
    if changes := layout.settings(stated):
        notes.append(f"Took {_listed(changes)}, which the data clearly favours.")
    return layout


def _best_order(
    values: Array, assumed: WordLayout, config: TiConfig, options: Options, name: str, notes: list[str]
) -> WordLayout:
    orders = [(2, False), (4, True), (1, False), (1, True)]
    candidates = [assumed] + [
        replace(assumed, is_complex=is_complex, lanes=lanes, interleaved=interleaved)
        for is_complex in (assumed.is_complex, not assumed.is_complex)
        for lanes, interleaved in orders
    ]
    costs_db: dict[WordLayout, float] = {}
    for each in candidates:
        power = _power(values, each, config)
        if power is not None and (each == assumed or _fits_the_receivers(power, config.receivers)):
            cost_db = 10 * float(np.log10(power).mean())
            if not any(math.isclose(cost_db, other, abs_tol=1e-9) for other in costs_db.values()):  # the same order
                costs_db[each] = cost_db
    if assumed not in costs_db:
        return assumed
    ranked = sorted(costs_db, key=costs_db.__getitem__)
    clear_db = _CLEAR_DB * np.count_nonzero(values) / len(values)  # idle lanes are the same in every order
    best, close = ranked[0], [each for each in ranked if costs_db[each] < costs_db[ranked[0]] + clear_db]
    if assumed in close:
        if len(close) > 1 and config.lanes is None and not options.lanes:
            notes.append("Neither the configuration nor the data settles the layout. Set lanes or adc to change it.")
        return assumed
    changes = best.settings(assumed)
    if any(getattr(options, setting) for setting in changes):
        notes.append(f"The data does not fit the layout that was set. It favours {_listed(changes)}.")
        return assumed
    if len(close) > 1:
        choices = " or ".join(_listed(each.settings(assumed) | {"lanes": str(each.lanes)}) for each in close)
        raise ParameterError(
            "lanes", f"{name} is not in {assumed}, and its data leaves the layout open. Set {choices}."
        )
    is_order_stated = config.lanes is not None and not options.lanes and config.receivers > 1
    if ("adc" in changes and config.is_complex is not None) or (
        is_order_stated and best.interleaved != assumed.interleaved
    ):
        raise _contradiction(name, config, best, assumed)
    return best


def _fits_the_receivers(power: Array, receivers: int) -> bool:
    """Whether exactly `receivers` channels carry a signal. Only the idle lanes of a four-lane capture are silent."""
    return int(np.count_nonzero(power.max(axis=1) > 2 * _ROUNDING_POWER)) == receivers


def _contradiction(name: str, config: TiConfig, found: WordLayout, stated: WordLayout) -> ParameterError:
    changes = found.settings(stated)
    return ParameterError(
        next(iter(changes), "lanes"),
        f"{config.origin} gives {stated}, but the data of {name} is in {found}. "
        f"Check that the configuration belongs to this capture. If it does, set {_listed(changes) or 'lanes=1'}.",
    )


def _listed(settings: dict[str, str]) -> str:
    return " and ".join(f"{name}={value}" for name, value in settings.items())
