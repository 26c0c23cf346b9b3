"""The Seeed MR60BHA2 and the HLK-LD6002, which speak the same protocol."""

from collections.abc import Iterator

from ..core.parameters import param
from ..core.runner import fill_gap
from ..core.stream import Array, Column, Gap, Stream
from ..formats.vendors.seeed import SeeedDecoder, streams
from .device import Connection, SettingError, _Device
from .serial_port import open_port, read_waiting


class Seeed(_Device):
    """The chest's phase from a Seeed MR60BHA2 or an HLK-LD6002, and in `rates` the module's own rates.

    The module does not say how often it sends, so `sample_rate` must be set. `vitalflow devices --source seeed`
    measures it. The phase is blank while the module sees nobody.
    """

    outputs = ("out", "rates")
    sees_bytes = True

    port: str = param(..., "The serial port, as in /dev/ttyUSB0 or COM3.")
    sample_rate: float = param(..., "Frames of phase a second.", unit="Hz", above=0)
    baud: int = param(115200, "The speed of the port. Some HLK-LD6002 use 1382400.", min=50)
    carrier_hz: float | None = param(None, "The radar's carrier; 60e9 if empty.", min=1e6)

    def describe(self) -> tuple[Stream, Stream]:
        super().describe()
        return streams(self.sample_rate, self.carrier_hz)

    def delivers(self) -> Stream:
        phase, rates = streams(self.sample_rate, self.carrier_hz)
        return phase.table(Column(phase.name), *rates.columns)

    def read(self) -> Iterator[tuple[Array, ...]]:
        for item in super().read():
            assert not isinstance(item, tuple)
            for rows in fill_gap(self.stream, item) if isinstance(item, Gap) else [item]:
                yield rows[:, 0], rows[:, 1:]

    def label(self) -> str:
        return f"The module on {self.port}"

    def silence(self) -> str:
        if self.junk_bytes:
            return f"{self.port} gives bytes, but no frames of phase. Try baud=1382400, and check the wiring."
        return f"No frames of phase come from {self.port}. Check the port, and that someone is within 1.5 m."

    def wrong_rate(self, measured: float) -> None:
        raise SettingError(
            f"{self.label()} gives {measured:.4g} frames a second, but sample_rate is {self.sample_rate:g}, so every "
            "rate would be wrong. Correct sample_rate."
        )

    def connect(self) -> Connection:
        decoder = SeeedDecoder(self.sample_rate)
        with open_port("port", self.port, self.baud) as port:
            yield None
            while True:
                rows = decoder.push(self.keep(read_waiting(port)))
                self.junk_bytes = decoder.junk_bytes
                yield rows if len(rows) else None
