"""The words of a DCA1000 frame, turned into chirps. Nothing here touches a file or a socket."""

import numpy as np

from ...core.errors import UserError
from ...core.kernels import kernel
from ...core.stream import Array, Axis, Stream
from .config import TiConfig
from .word_layout import WordLayout, signed

WORD = np.dtype("<i2")
MAX_FRAME_WORDS = 1 << 26
# The card fills a lost packet with 728 zero words, which may straddle two frames. An ADC never gives this many.
LOST_RUN_WORDS = 256
# At a frame's edge, a shorter run is the rest of a packet that the neighbouring frame lost.
EDGE_RUN_WORDS = 32
_TILE_WORDS = 2048  # stays in the processor's first cache


@kernel
def _signed(word: np.int16, unused_bits: int) -> np.float32:
    """The shifts extend the sign of a 12 or 14 bit sample."""
    shift = unused_bits & 15  # tells the compiler that narrow arithmetic will do
    return np.float32(np.int16(np.int16(word << shift) >> shift))


@kernel
def _unpack(words: Array, order: Array, unused_bits: int) -> Array:
    out = np.empty((len(words), len(order)), np.float32)
    for frame in range(len(words)):
        for k in range(len(order)):
            out[frame, k] = _signed(words[frame, order[k]], unused_bits)
    return out


@kernel
def _unpack_pairs(words: Array, q_first: bool, unused_bits: int) -> Array:
    """`_unpack` for two lanes of complex samples. Treating four words as one integer lets both loops vectorise."""
    out = np.empty(len(words), np.float32)
    groups = np.empty(_TILE_WORDS // 4, np.uint64)
    ordered = groups.view(np.int16)
    one, two, three, mask = np.uint64(16), np.uint64(32), np.uint64(48), np.uint64(0xFFFF)
    for first in range(0, len(words), _TILE_WORDS):
        stored, tile = words[first : first + _TILE_WORDS].view(np.uint64), out[first : first + _TILE_WORDS]
        for k in range(len(stored)):
            group = stored[k]
            a, b, c, d = group & mask, group >> one & mask, group >> two & mask, group >> three
            groups[k] = c | a << one | d << two | b << three if q_first else a | c << one | b << two | d << three
        for k in range(len(tile)):
            tile[k] = _signed(ordered[k], unused_bits)
    return out


@kernel
def _zero_filled(words: Array, run_words: int) -> Array:
    lost = np.zeros(len(words), np.bool_)
    for frame in range(len(words)):
        lost[frame] = not (words[frame, :EDGE_RUN_WORDS].any() and words[frame, -EDGE_RUN_WORDS:].any())
        end = run_words
        while end <= words.shape[1] and not lost[frame]:
            # Looking backwards lets one non-zero word rule out a whole run.
            k = end - 1
            while k >= end - run_words and words[frame, k] == 0:
                k -= 1
            lost[frame] = k < end - run_words
            end = k + 1 + run_words
    return lost


def zero_filled(words: Array) -> Array:
    """Which of these frames hold zeros in place of a lost packet."""
    lost: Array = _zero_filled(words, min(LOST_RUN_WORDS, words.shape[1]))
    return lost


class FrameDecoder:
    """Frames of `frame_bytes` in, chunks of `stream` out."""

    def __init__(self, config: TiConfig, layout: WordLayout) -> None:
        self.config, self.layout = config, layout
        shape = (config.chirps, config.transmitters * config.receivers, config.samples)
        chirp_words = layout.stored_receivers(config.receivers) * config.samples * (1 + layout.is_complex)
        self.frame_words = config.chirps * config.transmitters * chirp_words
        self.frame_bytes = self.frame_words * WORD.itemsize
        self._is_paired = layout.lanes == 2 and layout.is_complex
        if config.has_extra_data:
            raise UserError(f"{config.origin} streams headers or extra data. Capture with 'lvdsStreamCfg -1 0 1 0'.")
        if config.receivers > 4 or self.frame_words > MAX_FRAME_WORDS:
            raise UserError(
                f"{config.origin} gives frames of {shape} (chirp, rx, sample), which are too large to read."
            )
        if self._is_paired and self.frame_words % 4:
            raise UserError(
                f"{config.origin} gives an odd number of samples a frame, but two lanes store them in pairs."
            )
        self.stream = Stream(
            "chirps",
            config.frame_rate,
            "complex64" if layout.is_complex else "float32",
            axes=tuple(Axis.of(name, range(size)) for name, size in zip(("chirp", "rx", "sample"), shape, strict=True)),
            facts=config.facts,
        )
        self._order: Array | None = None

    def words(self, frames: bytes) -> Array:
        """Whole frames as an array of (frame, word)."""
        return np.frombuffer(frames, WORD).reshape(-1, self.frame_words)

    def decode(self, frames: bytes | Array) -> Array:
        """Decode one or more whole frames. The first frame ever decoded determines which lanes are in use."""
        words = self.words(frames) if isinstance(frames, bytes) else frames
        if self.layout.offset_binary:
            words = signed(words, self.config.adc_bits, offset_binary=True)
        unused_bits = 16 - self.config.adc_bits
        if self._is_paired:
            values = _unpack_pairs(words.ravel(), self.layout.q_first, unused_bits)
        else:
            values = _unpack(words, self._word_order(words[0]), unused_bits)
        return values.view(self.stream.dtype).reshape(-1, *self.stream.shape)

    def _active_lanes(self, frame: Array) -> Array:
        """The lanes that carry the receivers. Four-lane captures store all four, and the idle ones are zero."""
        active = np.flatnonzero(frame.reshape(-1, 4).any(axis=0))
        if len(active) > self.config.receivers:
            raise UserError(
                f"{self.config.origin} enables {self.config.receivers} receiver(s), but there is data on "
                f"{len(active)} lanes. Check the configuration, or set lanes to 2."
            )
        return active if len(active) == self.config.receivers else np.arange(self.config.receivers)

    def _word_order(self, frame: Array) -> Array:
        """For each value of a frame in (chirp, rx, sample, I/Q) order, the word that holds it."""
        if self._order is None:
            config = self.config
            order = self.layout.ordered(np.arange(self.frame_words, dtype=np.uint32), config.receivers, config.samples)
            self._order = np.ascontiguousarray(
                order[:, self._active_lanes(frame)] if self.layout.lanes == 4 else order
            ).ravel()
        return self._order

    def __str__(self) -> str:
        return f"{self.layout}, {self.config.transmitters} TX x {self.config.receivers} RX"
