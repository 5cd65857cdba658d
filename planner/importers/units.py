"""The units of traffic figures, as headers, metrics and options spell them."""

import re
from typing import Literal, NamedTuple

from planner.model.units import MBPS_PER_UNIT

_PREFIX = r"(?:kilo|mega|giga|tera|[kmgt]i?)?"
_PER_SECOND = r"(?:[ _]?per[ _]?|[/_])s(?:ec(?:ond)?)?"
BIT_RATE = re.compile(
    rf"(?i:(?<![a-z\d])(?<!\d )(?:{_PREFIX}(?:bps|b(?:its?)?{_PER_SECOND})|[kmgt]bits?)(?![a-z]))"
    r"|(?<=[(\[])(?:[MG]b?|kb)(?=[)\]])"
)
BYTES = re.compile(
    rf"(?i:(?<![a-z]){_PREFIX}(?:byte|octet)s?(?P<spelt>{_PER_SECOND})?(?![a-z]))"
    rf"|(?<![A-Za-z])(?:[kKMGT]i?)?B(?P<short>(?i:{_PER_SECOND})|ps)(?![a-z])"
    r"|(?<![A-Za-z])[kKMGT]i?B(?![A-Za-z_])"
)
NOT_TRAFFIC = re.compile(r"(?i:pps|packets|pkts|errors|discards|percent|pct)(?![a-z])|%")
_CAMEL_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=HC)(?=[IO])")
_RUN_TOGETHER = re.compile(
    r"(?i)(?:(?<=if)|(?<=hc))(?=(?:hc)?(?:in|out) ?octets)"
    r"|(?:(?<=in)|(?<=out)|(?<=[rt]x))(?=octets|bytes|bits|[kmg]?bps)"
)


class Unit(NamedTuple):
    """`megabits` in a figure of 1: in each second of a rate, or in all for the other kinds."""

    megabits: float
    kind: Literal["rate", "volume", "counter", "counter64"] = "rate"


MBPS = Unit(1.0)
OCTET_COUNTER = Unit(8e-6, "counter")


def spaced(text: str) -> str:
    """ifHCInOctets as "if HC In Octets"."""
    return _RUN_TOGETHER.sub(" ", _CAMEL_HUMP.sub(" ", text))


def unit_in(text: str) -> Unit | None:
    """The unit that a header, a metric's name or an option mentions."""
    text = spaced(text)
    if found := BYTES.search(text):
        megabits = 8 * _megabits(found[0])
        if found["spelt"] or found["short"] or re.search(r"(?i)(?<![a-z])i?rate", text):
            return Unit(megabits)
        if re.search(r"(?i)if_? ?hc", text):
            return Unit(megabits, "counter64")
        return Unit(megabits, "counter" if re.search(r"(?i)octets|_total\b|counter", text) else "volume")
    if found := BIT_RATE.search(text):
        return Unit(_megabits(found[0]))
    if not re.search(r"(?i)(?<![a-z])bits(?![a-z])", text):
        return None
    is_counter = re.search(r"(?i)_total\b|counter", text) and not re.search(r"(?i)(?<![a-z])i?rate", text)
    return Unit(1e-6, "counter" if is_counter else "rate")


def mbps_per(unit: str) -> float | None:
    """Mbit/s in one of the unit; None if it is no unit of rate."""
    unit = unit.strip().strip("()[]")
    if found := BYTES.fullmatch(unit):
        return 8 * _megabits(unit) if found["spelt"] or found["short"] else None
    return MBPS_PER_UNIT.get(unit.lower()) or (_megabits(unit) if BIT_RATE.fullmatch(unit) else None)


def _megabits(unit: str) -> float:
    power = "kmgt".find(unit[0].lower()) + 1
    return float(1024**power / 1e6 if re.match(r"(?i)[kmgt]ib", unit) else 10.0 ** (3 * power - 6))
