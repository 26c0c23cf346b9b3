"""Files of software radios: SigMF recordings, and the bare samples of GNU Radio's file sink."""

import contextlib
import itertools
from pathlib import Path

import numpy as np

from ...core.errors import ParameterError, UserError, import_extra
from ...core.stream import Array
from ..recording import MIN_CARRIER_HZ, Match, Options
from ..text.text_file import is_text
from .named_arrays import NamedArrays
from .shape_advice import MAX_CHANNELS
from .stored_array import StoredArray

VALUES_TO_JUDGE = 4096
# Other data read as floats gives absurdly large and small numbers, which reveals a wrong dtype.
PLAUSIBLE_SIZES = (1e-25, 1e15)
MAX_IMPLAUSIBLE_SHARE = 0.05
_ITEMS = {
    "complex64": "<c8",
    "float32": "<f4",
    "int16": "<i2",
    "complex_int16": "<i2,<i2",
    "uint16": "<u2",
    "int32": "<i4",
    "float64": "<f8",
    "complex128": "<c16",
}
_DTYPE_OF_SUFFIX = {
    **dict.fromkeys((".cfile", ".cf32", ".fc32"), "complex64"),
    **dict.fromkeys((".cs16", ".sc16", ".ci16"), "complex_int16"),
    ".f32": "float32",
}


class SigmfFile(NamedArrays):
    format_name = "SigMF"
    takes = ("kind", "signal", "part")

    @classmethod
    def match(cls, path: Path, head: bytes, options: Options) -> Match:
        is_archive = path.name.endswith((".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"))
        is_pair = path.suffix == ".sigmf-meta" or (path.suffix == ".sigmf-data" and not options.dtype)
        return Match.CERTAIN if is_archive or is_pair else Match.NO

    def arrays(self, stack: contextlib.ExitStack) -> dict[str, StoredArray]:
        if self.path.suffix == ".sigmf-data" and not self.path.with_suffix(".sigmf-meta").exists():
            raise UserError(f"{self.path} has no .sigmf-meta beside it. Copy that too, or set dtype and sample_rate.")
        sigmf = import_extra("sigmf", "sigmf", "Reading SigMF files")
        file = sigmf.fromfile(str(self.path), skip_checksum=True)
        if file.data_file is None and file.data_buffer is None:
            raise UserError(f"{self.path} has no .sigmf-data beside it. Copy that too.")
        captures = file.get_captures() or [{"core:sample_start": 0}]
        if any(capture.get("core:header_bytes") for capture in captures[1:]):
            raise UserError(f"{self.path} has headers between its captures. Save it as a conforming SigMF dataset.")
        # A new capture marks a retuning or a break in time, so captures are not joined.
        offset = file.get_global_field("core:offset") or 0
        starts = [max(0, capture["core:sample_start"] - offset) for capture in captures]
        edges = [min(start, file.sample_count) for start in (*starts, file.sample_count)]
        part = self.part_of([f"samples {first} to {stop}" for first, stop in itertools.pairwise(edges)])
        channels = file.num_channels

        def rows(first: int, stop: int) -> Array:
            values: Array = file.read_samples(edges[part] + first, stop - first)
            return values.reshape(stop - first, channels)

        dtype = np.dtype("complex64" if file.get_global_field("core:datatype").startswith("c") else "float32")
        shape = (max(0, edges[part + 1] - edges[part]), channels)
        samples = StoredArray(shape, dtype, rows, rate=file.get_global_field("core:sample_rate"))
        if channels > MAX_CHANNELS:
            arrays = {"samples": samples}
        else:
            arrays = {"samples": samples.column(0)} if channels == 1 else samples.channels()
        if (carrier_hz := captures[part].get("core:frequency", 0)) > MIN_CARRIER_HZ:
            arrays["carrier_hz"] = StoredArray.of(np.asarray(float(carrier_hz)))
        return arrays


class RawFile(NamedArrays):
    format_name = "GNU Radio raw samples"
    takes = (*NamedArrays.takes, "dtype")

    @classmethod
    def match(cls, path: Path, head: bytes, options: Options) -> Match:
        if options.dtype or path.suffix.lower() in _DTYPE_OF_SUFFIX:
            return Match.LIKELY
        return Match.POSSIBLE if options.axes and not is_text(head) else Match.NO

    def arrays(self, stack: contextlib.ExitStack) -> dict[str, StoredArray]:
        name = self.options.dtype or _DTYPE_OF_SUFFIX.get(self.path.suffix.lower(), "int16")
        if not self.options.dtype:
            self.notes.append(f"Took the items as {name}. If they are not, set dtype.")
        item = np.dtype(_ITEMS[name])
        count, spare = divmod(self.path.stat().st_size, item.itemsize)
        if spare:
            self.notes.append(f"The file ends {spare} bytes into a {name} item. It was cut short, or dtype is wrong.")
        samples = StoredArray.in_file(stack.enter_context(self.path.open("rb")), (count,), item)
        if item.names:
            samples = samples.mapped(lambda pairs: (pairs["f0"] + 1j * pairs["f1"]).astype(np.complex64))
        elif item.kind in "fc":
            sizes = np.abs(samples.rows(0, min(count, VALUES_TO_JUDGE)).view(np.finfo(item).dtype))
            is_implausible = (sizes > 0) & ((sizes < PLAUSIBLE_SIZES[0]) | (sizes > PLAUSIBLE_SIZES[1]))
            if is_implausible.sum() > MAX_IMPLAUSIBLE_SHARE * len(sizes):
                raise ParameterError("dtype", f"{self.path} does not hold {name}. Set dtype to the file sink's type.")
        return {"samples": samples}
