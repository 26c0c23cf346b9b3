"""Recognises a TI configuration or log that was given as the input by mistake, instead of its capture."""

import re
from pathlib import Path

from ...core.errors import UserError
from ..recording import Match, Options, Recording

_MARKS = re.compile(
    rb'^\s*(profileCfg|chirpComnCfg)\s|"mmWaveDevices"|"mmWaveDeviceConfig"|: API:\w+,|^Out of sequence count',
    re.MULTILINE,
)
_LARGEST_BYTES = 1 << 20


class TiCompanion(Recording):
    format_name = "TI configuration"
    is_listed = False

    def __init__(self, path: Path, options: Options) -> None:
        raise UserError(
            f"{path} is a TI configuration or log, and holds no samples. Give the capture (.bin) as the input; "
            "its configuration is found beside it, or named with --set config=PATH."
        )

    @classmethod
    def match(cls, path: Path, head: bytes, options: Options) -> Match:
        is_small_text = b"\0" not in head and path.is_file() and path.stat().st_size < _LARGEST_BYTES
        return Match.CERTAIN if is_small_text and _MARKS.search(head) else Match.NO
