"""Raw ADC captures from TI's DCA1000 card."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...core.errors import ParameterError, UserError
from ...core.stream import Array, Deferred, Gap
from ..recording import Match, Options, Recording
from ..text.text_file import is_text
from .config import TiConfig, config_beside, configs_beside, read_ti_config
from .dca1000_frames import LOST_RUN_WORDS, WORD, FrameDecoder, zero_filled
from .dca1000_packets import PAYLOAD_BYTES
from .dca1000_pcap import is_pcap
from .dca1000_storage import Joined, Packets, numbered_siblings, packet_header_bytes, parts_of
from .word_layout import JUDGED_WORDS, WordLayout, judge_layout

HEAD_BYTES = 1 << 13
HSI_MARKER = b"\xdc\x0a\xda\x0c" * 2
PROBED_FRAMES = 50
PROBE_BYTES = 1 << 20
PLAIN_CHUNK_BYTES = 1 << 23  # several large frames, as each chunk costs a hand-over between threads
_SHAPE_OPTIONS = ("samples", "chirps", "receivers", "slope_hz_per_s", "adc_rate_hz")


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(HEAD_BYTES)


class Dca1000(Recording):
    format_name = "DCA1000 raw capture"
    takes = ("config", "lanes", "iq_order", "adc", "offset_binary", *_SHAPE_OPTIONS)

    @classmethod
    def match(cls, path: Path, head: bytes, options: Options) -> Match:
        """Plain samples have no header, so any reader that finds its own signature wins."""
        if is_pcap(head):
            return Match.CERTAIN
        if options.dtype or options.axes or is_text(head):
            return Match.NO
        if packet_header_bytes(head):
            return Match.LIKELY
        is_named = path.suffix.lower() in (".bin", ".raw") or path.with_suffix(".cfg").exists()
        return Match.POSSIBLE if is_named or options.config or options.samples else Match.NO

    def __init__(self, path: Path, options: Options) -> None:
        super().__init__(path, options)
        head = _head(path)
        if HSI_MARKER in head:
            raise UserError(f"{path} has an HSI header before each chirp. Capture with 'lvdsStreamCfg -1 0 1 0'.")
        self._packets = Packets([path], head) if is_pcap(head) else None
        config = self._configuration()
        decoder = FrameDecoder(config, WordLayout.stated(config, options.lanes, options.iq_order))
        parts = [path] if self._packets else parts_of(path, decoder.frame_bytes, config.frames)
        self._bytes = Joined(parts)
        if not self._packets and packet_header_bytes(head := _head(parts[0])):
            self._packets = Packets(parts, head)
        layout = judge_layout(self._sound_words(config), config, options, path.name, self.notes)
        self._decoder = FrameDecoder(config, layout)
        self.stream = self._decoder.stream
        self.notes.insert(0, f"Read with {self._decoder.config.origin}: {self._decoder}.")
        self._frames = self.samples = self._count_frames()
        self._note_storage(parts)
        if not self._packets:
            self._note_zeros()

    def chunks(self) -> Iterator[Array | Gap]:
        return (item.decode() if isinstance(item, Deferred) else item for item in self.deferred_chunks())

    def deferred_chunks(self) -> Iterator[Array | Gap | Deferred]:
        is_first = True  # the decoder learns from the first frame which lanes are in use
        for block in self._assembled_blocks(self._packets) if self._packets else self._plain_blocks():
            if isinstance(block, Gap):
                yield block
                continue
            words = self._decoder.words(block)
            lost = zero_filled(words)
            if not lost.any():
                decode = functools.partial(self._decoder.decode, words)
                yield decode() if is_first else Deferred(len(words), decode)
                is_first = False
                continue
            edges = [0, *(np.flatnonzero(np.diff(lost)) + 1).tolist(), len(words)]
            for start, stop in itertools.pairwise(edges):
                yield Gap(stop - start) if lost[start] else self._decoder.decode(words[start:stop])

    def _plain_blocks(self) -> Iterator[bytes]:
        size = self._decoder.frame_bytes
        step = max(1, PLAIN_CHUNK_BYTES // self.stream.sample_bytes)
        for first in range(0, self._frames, step):
            yield self._bytes.read(first * size, min(step, self._frames - first) * size)

    def _assembled_blocks(self, packets: Packets) -> Iterator[bytes | Gap]:
        held: list[bytes] = []
        for item in packets.frames(self._decoder.frame_bytes):
            if held and (isinstance(item, Gap) or len(held) == self.chunk_samples):
                yield b"".join(held)
                held = []
            if isinstance(item, Gap):
                yield item
            else:
                held.append(item)
        if held:
            yield b"".join(held)

    def _configuration(self) -> TiConfig:
        options = self.options
        given = {name: value for name in _SHAPE_OPTIONS if (value := getattr(options, name)) is not None}
        if options.adc:
            given["is_complex"] = options.adc == "complex"
        if options.chirps:
            given["transmitters"] = 1
        missing = [name for name in (*_SHAPE_OPTIONS, "sample_rate") if getattr(options, name) is None]
        if not missing and not options.config:
            if beside := configs_beside(self.path):
                self.notes.append(f"The settings give the whole shape, so {beside[0].name} is not used.")
            assumed = {"adc_bits": 16, "has_extra_data": False, "frames": 0}
            unknown = {"is_complex": None, "q_first": None, "lanes": None, "carrier_hz": 0.0}
            return TiConfig(**{**assumed, **unknown, "frame_rate": options.sample_rate, **given})
        path = options.config or config_beside(self.path)
        if path is None:
            raise ParameterError(
                "config",
                f"If {self.path.name} is a DCA1000 capture, it needs the radar's configuration. "
                f"Save it as {self.path.with_suffix('.cfg')}, or set config to a .cfg, .mmwave.json or LogFile.txt, "
                f"or set {', '.join(missing)}.",
            )
        origin = f"{path.name}, as changed by the settings" if given else path.name
        return dataclasses.replace(read_ti_config(path), **given, origin=origin)

    def _count_frames(self) -> int:
        frame_bytes, expected = self._decoder.frame_bytes, self._decoder.config.frames
        size = self._packets.end if self._packets else self._bytes.size
        frames, left_over = divmod(size, frame_bytes)
        missed = self._packets.first_frame(frame_bytes) if self._packets else 0
        wanted = f"{expected} frames of {frame_bytes:,} bytes, {expected * frame_bytes:,} in all"
        numbers = (
            f"{self.path.name} has {size:,} bytes of samples ({size / frame_bytes:.2f} frames), "
            f"against {wanted if expected else f'frames of {frame_bytes:,} bytes'} from {self._decoder.config.origin}."
        )
        if frames <= missed:
            raise UserError(f"{numbers} No frame is whole. Check that the configuration belongs to this capture.")
        if 0 < expected < frames and not self._is_padding(expected * frame_bytes, size):
            raise UserError(f"{numbers} Use this capture's own configuration, or set its frame count to 0.")
        if 0 < expected < frames:
            return expected - missed
        if left_over or frames < expected:
            self.notes.append(f"{numbers} The capture was cut short, or the configuration is not its own.")
        if missed:
            self.notes.append(f"The capture began late: the first {missed} frames are not in it.")
        return frames - missed

    def _is_padding(self, start: int, end: int) -> bool:
        """Some recorders fill the last packet up with zeros."""
        return not self._packets and end - start < PAYLOAD_BYTES and not any(self._bytes.read(start, end - start))

    def _note_storage(self, parts: list[Path]) -> None:
        if len(parts) > 1:
            self.notes.append(f"Joined {len(parts)} parts, {parts[0].name} to {parts[-1].name}.")
        elif len(numbered_siblings(self.path)) > 1:
            self.notes.append(
                "The numbered files beside it were taken for other captures. If they are its parts, "
                "name them NAME_Raw_0.bin, NAME_Raw_1.bin and so on."
            )
        if packets := self._packets:
            lost = packets.end - packets.start - packets.received_bytes
            loss = f" {lost:,} bytes are missing; the frames they belong to are gaps." if lost > 0 else ""
            self.notes.append(f"Put {packets.count:,} packets in order.{loss}")
            if packets.has_restart:
                self.notes.append("The card was started again later in the file. Only the first recording is read.")

    def _sound_words(self, config: TiConfig) -> Array:
        """Words from near the start that hold no lost packet, in pieces that are whole chirps in every layout."""
        piece = math.lcm(4, config.receivers) * config.samples * 2 * WORD.itemsize
        count = max(2, JUDGED_WORDS * WORD.itemsize // piece)
        if self._packets:
            content = b"".join(
                itertools.islice((each for each in self._packets.frames(piece) if isinstance(each, bytes)), count)
            )
        else:
            content = self._bytes.read(0, count * piece)
        zeros = bytes(min(piece, LOST_RUN_WORDS * WORD.itemsize))
        pieces = (content[start : start + piece] for start in range(0, len(content), piece))
        sound = b"".join(each for each in pieces if zeros not in each)
        return np.frombuffer(sound, WORD, len(sound) // WORD.itemsize)

    def _note_zeros(self) -> None:
        """Estimate the loss from frames spread over the capture."""
        size = self._decoder.frame_bytes
        indices = np.linspace(0, self._frames - 1, min(PROBED_FRAMES, self._frames)).round().astype(int).tolist()
        zeros = bytes(min(size, LOST_RUN_WORDS * WORD.itemsize))
        sound = [index for index in indices if zeros not in self._bytes.read(index * size, min(size, PROBE_BYTES))]
        if len(sound) < len(indices):
            self.notes.append(
                f"About {1 - len(sound) / len(indices):.0%} of the frames hold zeros in place of lost packets. "
                "They are read as gaps."
            )
