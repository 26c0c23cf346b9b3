"""Raw chirps from a TI radar on a DCA1000 card."""

import contextlib
import ipaddress
import socket
import struct
import time
from pathlib import Path
from typing import Literal

from ..core.errors import ParameterError, UserError
from ..core.parameters import param
from ..core.stream import Gap, Stream
from ..formats.ti.config import config_file
from ..formats.ti.dca1000_frames import FrameDecoder
from ..formats.ti.dca1000_packets import PAYLOAD_BYTES, REORDER_BYTES, FrameAssembler, split_datagram
from ..formats.ti.word_layout import WordLayout, mirror_ratio, mirror_warning
from .dca1000_card import Card, Command, buffer_advice, listening, receive
from .device import Connection, _Device, log
from .ti_console import load_config, ti_console

_REORDER_S = 0.25
_MIN_REORDER_BYTES = 3 * PAYLOAD_BYTES
_COUNTER_SLACK_S = 10.0


class Dca1000(_Device):
    """Raw chirps from a TI radar on a DCA1000 card, over Ethernet.

    Resets and configures the card and the radar, which must run TI's demo firmware. The .cfg needs the line
    `lvdsStreamCfg -1 0 1 0`. A frame that lacks any packet is a gap.
    """

    sees_bytes = True

    config: Path = param(..., "The radar's .cfg.")
    command_port: str = param(..., "The radar's serial command port, as in /dev/ttyACM0 or COM3.")
    card_address: str = param(..., "The card's IPv4 address.")
    host_address: str = param(..., "This computer's IPv4 address, to which the card sends.")
    udp_command_port: int = param(..., "The card's configuration port.", min=1, max=65535)
    udp_data_port: int = param(..., "The port to which the card sends data.", min=1, max=65535)
    lanes: Literal[2, 4] | None = param(None, "LVDS lanes. By default, from the .cfg.")
    iq_order: Literal["iq", "qi"] | None = param(None, "Which comes first. Replaces the .cfg's.")
    packet_delay_us: int = param(25, "The card's pause between packets.", unit="us", min=5, max=500)
    boot_s: float = param(1.0, "How long the radar takes to start after a reset.", min=0, max=30)

    def delivers(self) -> Stream:
        for name in ("card_address", "host_address"):
            try:
                ipaddress.IPv4Address(getattr(self, name))
            except ValueError as error:
                raise ParameterError(name, f"'{name}' must be an IPv4 address, without a port: {error}.") from error
        if self.udp_command_port == self.udp_data_port:
            raise ParameterError("udp_data_port", "udp_data_port and udp_command_port must differ.")
        return self._decoder().stream

    def config_file(self) -> Path:
        return config_file(self.config)

    def notes(self) -> list[str]:
        return [f"Reading {self._decoder()}."]

    def duration_s(self) -> float | None:
        config = self._decoder().config
        limits = (self.stop_after_s, config.frames / config.frame_rate)
        return min((limit for limit in limits if limit), default=None)

    def label(self) -> str:
        return f"The DCA1000 at {self.card_address}"

    def silence(self) -> str:
        if self._has_packets:
            return f"{self.label()} gives no more whole frames. If packets are being lost, raise packet_delay_us."
        return (
            f"{self.label()} acknowledges every command but sends no data, so look at the radar: {self.config.name} "
            f"needs 'lvdsStreamCfg -1 0 1 0', {self.command_port} must be this radar's port, and the ribbon cable "
            "must be seated. If those are right, check udp_data_port."
        )

    def connect(self) -> Connection:
        self._has_packets = False
        decoder = self._decoder()
        # Loads the kernel before packets can pile up. On a spare decoder, as the first frame settles the lanes in use.
        self._decoder().decode(bytes(decoder.frame_bytes))
        with contextlib.ExitStack() as stack:
            link = stack.enter_context(listening(self.host_address, self.udp_command_port))
            card = Card(link, self.card_address, self.udp_command_port, self.timeout_s)
            card.ask(Command.RESET_RADAR)
            card.ask(Command.RESET_FPGA)
            time.sleep(self.boot_s)
            card.configure(decoder.layout.lanes, decoder.config.adc_bits, self.packet_delay_us)
            radar = stack.enter_context(ti_console(self.command_port, self.timeout_s))
            radar.configure(self.config)
            # Frames are found by counting bytes from the first, so the radar starts last.
            data = stack.enter_context(listening(self.host_address, self.udp_data_port))
            if not self._has_worked and (advice := buffer_advice(data, decoder.frame_bytes)):
                log.warning(advice)
            card.ask(Command.START_RECORDING)
            try:
                radar.send("sensorStart")
                yield None
                yield from self._frames(data, decoder)
            finally:
                with contextlib.suppress(OSError):
                    card.tell(Command.STOP_RECORDING)

    def _decoder(self) -> FrameDecoder:
        config = load_config(self.config)
        try:
            return FrameDecoder(config, WordLayout.stated(config, self.lanes, self.iq_order))
        except UserError as error:
            raise ParameterError("config", str(error)) from error

    def _frames(self, data: socket.socket, decoder: FrameDecoder) -> Connection:
        bytes_per_s = decoder.frame_bytes * decoder.config.frame_rate
        reorder_bytes = min(REORDER_BYTES, max(_MIN_REORDER_BYTES, round(_REORDER_S * bytes_per_s)))
        longest_jump = (self.timeout_s + _COUNTER_SLACK_S) * bytes_per_s
        assembler = FrameAssembler(decoder.frame_bytes, reorder_bytes)
        heard_at, is_first = time.monotonic(), not self._has_worked
        while True:
            frames: list[bytes | Gap] = []
            if packet := split_datagram(receive(data, self.card_address)):
                sequence, byte_count, payload = packet
                if self.dump:  # with the header that TI's own recorder gives a packet
                    self.keep(struct.pack("<II", sequence, len(payload)) + byte_count.to_bytes(6, "little") + payload)
                self._has_packets, heard_at = True, time.monotonic()
                if byte_count <= assembler.position + longest_jump:
                    frames = assembler.push(byte_count, payload)
            elif time.monotonic() - heard_at > _REORDER_S:
                frames = assembler.flush()
            for frame in frames:
                if is_first and isinstance(frame, bytes):
                    is_first = False
                    ratio = mirror_ratio(decoder.words(frame)[0], decoder.layout, decoder.config)
                    if warning := mirror_warning(ratio, decoder.layout):
                        log.warning(warning)
                yield frame if isinstance(frame, Gap) else decoder.decode(frame)
            yield None
