"""Dates, times of day and durations as text."""

import functools
import math
import re
from datetime import UTC, datetime

_DAY_S, _HOUR_S = 86_400.0, 3600.0
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d")
_TIME_OF_DAY = re.compile(r"(?<![\d:])(\d{1,3}):(\d\d):(\d\d(?:[.,:]\d+)?)(?: ?([ap]m))?", re.IGNORECASE)
_MINUTES = re.compile(r"(\d\d?):(\d\d[.,]\d+)")
_DAYS = re.compile(r"(\d+) days?,? *")
_DAY_OR_MONTH_FIRST = re.compile(r"\d\d?[./-]\d\d?[./-]\d+,? +")
_ISO_DURATION = re.compile(r"P(?:(\d+)D)?T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?")
_LONGEST = 64  # characters


def parse_clock(cell: str) -> tuple[float, float] | None:
    """A clock time in seconds, and the period after which that clock starts again."""
    cell = cell.strip("[]")
    if len(cell) > _LONGEST:
        return None
    if _ISO_DATE.match(cell):
        try:
            return _seconds(datetime.fromisoformat(cell)), math.inf
        except ValueError:
            pass
    if found := _TIME_OF_DAY.search(cell):
        hours = int(found[1]) % 12 + 12 * (found[4].lower() == "pm") if found[4] else int(found[1])
        whole, colon, milliseconds = found[3].partition(":")
        seconds = float(whole.replace(",", ".")) + (float(milliseconds) / 1000 if colon else 0.0)
        midnight = _midnight(cell[: found.start()], cell[found.end() :])
        return None if midnight is None else (midnight[0] + hours * _HOUR_S + int(found[2]) * 60 + seconds, midnight[1])
    if found := _MINUTES.fullmatch(cell):
        return int(found[1]) * 60 + float(found[2].replace(",", ".")), _HOUR_S
    if found := _ISO_DURATION.fullmatch(cell):
        units = zip(found.groups(), (_DAY_S, _HOUR_S, 60, 1), strict=True)
        return sum(float(count or 0) * unit for count, unit in units), math.inf
    return None


@functools.lru_cache(maxsize=64)
def _midnight(before: str, after: str) -> tuple[float, float] | None:
    """Midnight of the date written around a time of day, and the clock's period. Cached, as dateutil is slow."""
    if not after and (not before or _DAY_OR_MONTH_FIRST.fullmatch(before)):
        return 0.0, _DAY_S  # a date like 01/02 is ambiguous, and the time of day is enough
    if not after and (days := _DAYS.fullmatch(before)):
        return int(days[1]) * _DAY_S, math.inf
    from dateutil import parser

    try:
        # A zone's name is ignored, but not an offset.
        text, ignores_zone = f"{before.rstrip('_')} 00:00:00{after}", not re.search(r"[+-]\d", after)
        moment = parser.parse(text, ignoretz=ignores_zone)
    except (ValueError, OverflowError):
        return None
    is_plain = re.match(r"\d{4}", before) or (re.search(r"\d", before) and re.search("[A-Za-z]{3}", before))
    return (_seconds(moment), math.inf) if is_plain else (0.0, _DAY_S)


def _seconds(moment: datetime) -> float:
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
