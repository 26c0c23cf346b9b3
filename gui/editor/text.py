"""Words for the editor's widgets. What users wrote is never taken for markup."""

from typing import Any

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QLabel, QSizePolicy

from ...blocks.core.errors import UserError
from ...blocks.core.parameters import Parameter
from ...blocks.core.stream import Stream
from ...blocks.core.yaml_file import parse_yaml
from ...flowgraphs.document.editing import UNSET


def label(text: str = "", role: str = "") -> QLabel:
    """A wrapping plain-text label. `role` picks its colour from the editor's style sheet."""
    widget = QLabel()
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setText(text)
    widget.setWordWrap(True)
    widget.setProperty("role", role)
    policy = widget.sizePolicy()
    policy.setHorizontalPolicy(QSizePolicy.Policy.Ignored)  # a long path must not widen the panel
    widget.setSizePolicy(policy)
    return widget


def tag(text: str, role: str) -> QLabel:
    """A plain-text label as wide as its text."""
    widget = label(text, role)
    widget.setWordWrap(False)
    widget.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)
    return widget


def wire_label(stream: Stream) -> tuple[str, str]:
    """The rate, and the shape with the unit."""
    rate = stream.sample_rate
    scale, prefix = (1e6, "M") if rate >= 1e6 else (1e3, "k") if rate >= 1e3 else (1, "")
    shape = "×".join(map(str, stream.shape))
    if stream.columns:
        content = f"{shape} col" + ("s" if len(stream.columns) > 1 else "")
    else:
        shape = f"[{shape}]" if len(stream.shape) == 1 else shape  # so that a length is not read as a quantity
        content = f"{shape} {stream.unit}".strip() or ("complex" if stream.is_complex else "real")
    return f"{rate / scale:.4g} {prefix}Hz", content


def shown(value: Any) -> str:
    """A value as it would be typed."""
    if value is UNSET:
        return ""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(shown, value))}]"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def typed(text: str, parameter: Parameter | None = None) -> Any:
    """The value to store for what was typed. Raises UserError if the parameter cannot take it."""
    text = text.strip()
    if not text:
        return UNSET
    if parameter is None or parameter.annotation is Any or "$" in text:
        return _guessed(text)
    if parameter.optional and text == "null":
        return None
    value = parameter.convert(text)
    return [_plain(item) for item in value] if isinstance(value, tuple) else _plain(value)


def _plain(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e6 else value


def _guessed(text: str) -> Any:
    """A number, boolean, null or list if it reads as one; any other text stays as it is."""
    try:
        value = parse_yaml(text, "")
    except UserError:
        return text
    is_scalar = isinstance(value, int | float) and " " not in text
    return value if is_scalar or text == "null" or (text.startswith("[") and isinstance(value, list)) else text
