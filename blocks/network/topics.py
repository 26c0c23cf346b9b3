"""A table as MQTT topics and payloads, and as Home Assistant's discovery messages.

Each column has its own topic with a bare value. Home Assistant then needs no value template, which an unusual column
name could break.
"""

import hashlib
import json
import math
import re
from collections.abc import Sequence
from typing import Any

from ..core.stream import Column, Stream
from ..sinks.cells import flat_columns, number_format

_UNKNOWN = "None"  # Home Assistant's word for it; `nan` is an error there
_BINARY_CLASSES = {"present": "occupancy", "moving": "motion"}
_MAX_ID_CHARACTERS = 48


def identifier(text: str) -> str:
    """Make text safe as a topic level and a Home Assistant id. Altered text gets a hash, to keep it distinct."""
    safe = re.sub(r"[^A-Za-z0-9_-]", "_", text)[:_MAX_ID_CHARACTERS]
    if safe and safe == text:
        return safe
    return f"{safe}-{hashlib.sha256(text.encode(errors='replace')).hexdigest()[:8]}"


class Topics:
    def __init__(self, stream: Stream, prefix: str, name: str) -> None:
        self._stream, self._name = stream, name
        self._columns = flat_columns(stream)
        self._base = f"{prefix}/{identifier(name)}"
        self._value_topics = [f"{self._base}/value/{identifier(column.name)}" for column in self._columns]
        self.availability = f"{self._base}/availability"
        self.device_id = identifier(self._base)

    def row(self, time_s: float, numbers: Sequence[float]) -> list[tuple[str, str]]:
        """The topic and payload of each value, then of the whole row as JSON."""
        fields: dict[str, Any] = {"time_s": round(time_s, 6)}
        published = []
        for column, topic, number in zip(self._columns, self._value_topics, numbers, strict=True):
            value = fields[column.name] = self._value(column, number)
            if value is None:
                published.append((topic, _UNKNOWN))
            elif _binary_class(column):
                published.append((topic, "ON" if value else "OFF"))
            else:
                published.append((topic, str(value)))
        return [*published, (f"{self._base}/row", json.dumps(fields, allow_nan=False))]

    def discovery(self, prefix: str, expire_s: float) -> list[tuple[str, str]]:
        published = []
        for column, topic in zip(self._columns, self._value_topics, strict=True):
            config: dict[str, Any] = {
                "name": re.sub("_bpm$", " rate", column.name).replace("_", " "),
                "unique_id": f"{self.device_id}_{identifier(column.name)}",
                "state_topic": topic,
                "availability_topic": self.availability,
                "expire_after": math.ceil(expire_s),
                "device": {"identifiers": [self.device_id], "name": self._name, "model": "vitalflow"},
            }
            if binary_class := _binary_class(column):
                config["device_class"] = binary_class
            elif column.labels:
                config |= {"device_class": "enum", "options": list(column.labels)}
            else:
                config["state_class"] = "measurement"
                if column.unit:
                    config["unit_of_measurement"] = column.unit
            component = "binary_sensor" if binary_class else "sensor"
            place = f"{prefix}/{component}/{self.device_id}/{identifier(column.name)}/config"
            published.append((place, json.dumps(config)))
        return published

    def _value(self, column: Column, number: float) -> float | str | None:
        if not math.isfinite(number):
            return None
        if column.labels:
            return column.labels[int(number)] if number in range(len(column.labels)) else None
        return float(format(number, number_format(self._stream, column)))


def _binary_class(column: Column) -> str | None:
    """Home Assistant's device class for an on/off column, or None. A person's number, as in `present_2`, is ignored."""
    return None if column.labels else _BINARY_CLASSES.get(re.sub(r"_\d+$", "", column.name))
