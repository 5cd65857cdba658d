"""Quantities as people write them: 10G, 50%, 86.4 W, 5 min, 8:00.

Each parser returns a plain value or raises ValueError. The annotated types put them in pydantic models.
"""

import re
import reprlib
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

MBPS_PER_UNIT = {
    prefix + suffix: factor
    for prefix, factor in {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}.items()
    for suffix in ("", "b", "bit", "bps", "b/s", "bit/s", "bits/s", "bit/sec", "bits/sec", "bitpersec")
    if prefix or len(suffix) > 1
} | {"ge": 1e3, "gbe": 1e3}
_SECONDS_PER_UNIT = {"ms": 1e-3, "s": 1.0, "sec": 1.0, "m": 60.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_QUANTITY = re.compile(r"([-+]?(?:\d[\d_]*(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?)\s*([a-zµ%/]*)")
_CLOCK = re.compile(r"(\d{1,2})(?:[:.h]([0-5]\d)(?::00)?)?\s*(?:([ap])\.?m\.?)?")


def parse_mbps(value: Any) -> float:
    if isinstance(value, str) and re.search(r"[kKMGT]B(/s|ps)?\s*$", value):
        raise ValueError(f"{reprlib.repr(value)} reads as bytes; give bits, such as 10G or 10 Gbit/s")
    return _quantity(value, MBPS_PER_UNIT, "a rate such as 400 (Mbit/s), 400M or 10G")


def parse_watts(value: Any) -> float:
    return _quantity(value, {"w": 1.0, "kw": 1e3}, "a power such as 86.4, 86.4 W or 1.2 kW")


def parse_fraction(value: Any) -> float:
    return _quantity(value, {"%": 0.01}, "a share such as 0.5 or 50%")


def parse_percent(value: Any) -> float:
    return _quantity(value, {"%": 1.0}, "a percentage such as 10%")


def parse_seconds(value: Any) -> float:
    return _quantity(value, _SECONDS_PER_UNIT, "a duration such as 30 (seconds), 500 ms or 5 min")


def parse_hours(value: Any) -> float:
    units = {unit: seconds / 3600 for unit, seconds in _SECONDS_PER_UNIT.items()}
    return _quantity(value, units, "a duration such as 1.5 (hours) or 90 min")


def parse_milliseconds(value: Any) -> float:
    return _quantity(value, {"us": 1e-3, "µs": 1e-3, "ms": 1.0, "s": 1e3}, "a delay such as 5 or 5 ms")


def parse_time_of_day(value: Any) -> str:
    """As HH:MM, from 8:00, 08:00:00, 8 pm or a whole hour."""
    # 8.5 or 8.25 might be decimal hours, so a bare number must be whole.
    clock = None if isinstance(value, float) else _CLOCK.fullmatch(str(value).strip().lower())
    if clock:
        hour, minute = int(clock[1]), int(clock[2] or 0)
        if clock[3] and 1 <= hour <= 12:
            return f"{hour % 12 + 12 * (clock[3] == 'p'):02}:{minute:02}"
        if not clock[3] and (hour, minute) <= (24, 0):
            return f"{hour % 24:02}:{minute:02}"
    raise ValueError(f"{reprlib.repr(value)} is not a time of day such as 22:30")


def _quantity(value: Any, units: Mapping[str, float], expected: str) -> float:
    if isinstance(value, float):
        return value
    match = _QUANTITY.fullmatch(str(value).strip().lower()) if isinstance(value, str | int) else None
    if not match or (match[2] and match[2] not in units):
        raise ValueError(f"{reprlib.repr(value)} is not {expected}")
    number = float(match[1].replace("_", ""))
    return float(f"{number * units[match[2]]:.15g}") if match[2] else number  # 35% is 0.35, to the last bit


_Amount = Field(ge=0, le=1e12, allow_inf_nan=False)
Watts = Annotated[float, _Amount, BeforeValidator(parse_watts)]
Fraction = Annotated[float, _Amount, BeforeValidator(parse_fraction)]
Seconds = Annotated[float, _Amount, BeforeValidator(parse_seconds)]
