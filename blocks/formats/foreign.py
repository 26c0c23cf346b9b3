"""Files that look like recordings but cannot be read. Each is refused with a message that says what it is."""

import re
from pathlib import Path

from ..core.errors import UserError
from .recording import Match, Options, Recording

_HEAD_BYTES = 1 << 14
# Each signature, and what to say of a file that has it.
_KNOWN = {
    re.compile(rb"\A\x80[\x02-\x05].{0,64}(numpy|pandas|torch|builtins)|\A\x80[\x04\x05]\x95", re.DOTALL): (
        "is a Python pickle. Loading one can run any code, so it is not opened. If you trust it, load it in Python "
        "and save the array with numpy.save."
    ),
    re.compile(rb'\A\s*[\[{].*"frameData"\s*:', re.DOTALL): (
        "is a replay of TI's visualizer. It holds the firmware's points and rates, and not the radar's signal. "
        "Save the board's data port as raw bytes, or record with a DCA1000."
    ),
    # A dictionary in GNU Radio's PMT format.
    re.compile(rb"\A\x09\x07\x02\x00.{1,200}rx_rate", re.DOTALL): (
        "starts with the metadata header of GNU Radio's File Meta Sink. Record with a plain File Sink or a SigMF sink. "
        "If the header is a file of its own, name the other file, and set dtype and sample_rate."
    ),
}


class Foreign(Recording):
    format_name = "not a recording"
    is_listed = False

    @classmethod
    def match(cls, path: Path, head: bytes, options: Options) -> Match:
        return Match.CERTAIN if any(signature.search(head[:_HEAD_BYTES]) for signature in _KNOWN) else Match.NO

    def __init__(self, path: Path, options: Options) -> None:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        raise UserError(f"{path} {next(text for signature, text in _KNOWN.items() if signature.search(head))}")
