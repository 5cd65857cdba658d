"""Tells from its heading what a column, a label or an attribute holds."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

from planner.errors import InputError
from planner.importers.units import BIT_RATE, BYTES, spaced

_UNIT = "_"  # the word that stands for any unit of traffic
_A = "a 1 u src source from origin ingress local loc left head"
_B = "b z 2 v dst dest destination to target egress remote rem neighbor neighbour peer right tail sink"
_BOX = "device router node host hostname switch system sysname sys ne pe"
_PORT = "interface port if intf int iface ifname"
_END = "side end endpoint point object link"
_AMOUNT = f"{_UNIT} rate traffic demand value load throughput bandwidth bw volume bits bitrate"
_COUNTED = f"{_AMOUNT} counter if hc avg mean total interface"
_CLASS = "class proto protocol cos qos dscp vrf vlan app application service family as asn lsp tunnel"
_A_TO_B = re.compile(r"(?<![a-z])(?:(?P<forward>a[_ ]?(?:to|2)?[_ ]?[bz])|[bz][_ ]?(?:to|2)?[_ ]?a)(?![a-z])")

Pattern = tuple[str, ...]  # a heading has a word of each entry but the last, and any of the last


def _end(side: str) -> list[Pattern]:
    box = f"{_END} termination parent lldp"
    places = "site pop city location"
    return [
        (side, _BOX, f"{box} name label exported"),
        (side, _END),
        (side, places, f"{box} name id"),
        (side, f"{_BOX} {_END} name id exported"),
    ]


def _port(side: str) -> list[Pattern]:
    return [(side, _PORT, f"{_END} name id lldp"), (side, "termination name", _END)]


# For each role, the patterns of its heading, the best first.
_PATTERNS: dict[str, list[Pattern]] = {
    "a": [*_end(_A), ("start", _BOX, "name id")],
    "b": [*_end(_B), ("end", _BOX, "name id")],
    "a-interface": [*_port(_A), ("start", _PORT, "name id")],
    "b-interface": [*_port(_B), ("end", _PORT, "name id")],
    "a-type": [(_A, "type", f"{_END} termination")],
    "b-type": [(_B, "type", f"{_END} termination")],
    "capacity": [
        ("high ifhighspeed", "speed ifhighspeed", "if"),  # ifSpeed, beside it, stops at 4.3 Gbit/s
        ("capacity cap speed bandwidth bw ifspeed linkspeed", f"{_UNIT} {_PORT} link in bits"),
        ("capacity speed bandwidth bw", f"{_UNIT} {_PORT} link circuit line total max installed physical"),
        (f"{_UNIT} rate bitrate datarate", "link line data bit in"),
    ],
    "cards": [("cards cables circuits members lanes", "count number of num no n lag")],
    "delay": [("delay latency", "ms link in")],
    "weight": [("igp ospf isis", "weight metric cost"), ("metric cost weight", "link")],
    "status": [("status state", "link cable oper admin")],
    "longitude": [("longitude lon long lng", "")],
    "latitude": [("latitude lat", "")],
    "source": _end(_A),
    "destination": _end(_B),
    "rate": [
        ("demand traffic load", f"{_AMOUNT} avg mean in link counter"),
        (_AMOUNT, "avg mean in link total counter"),
        ("counter", "value"),
    ],
    "in": [
        ("in inbound rx input receive received", _COUNTED),
        ("ingress reverse rev backward bwd return", _AMOUNT, _COUNTED),
    ],
    "out": [
        ("out outbound tx output transmit transmitted sent", _COUNTED),
        ("egress forward fwd", _AMOUNT, _COUNTED),
    ],
    "unit": [("unit units", "capacity speed bandwidth bw rate traffic value")],
    "class": [(_CLASS, "src dst source destination ip address traffic name id")],
    "device": [(_BOX, "name object"), ("instance agent source target exporter", f"{_BOX} name id")],
    "interface": [(_PORT, "name"), ("if ifdescr", "descr"), (f"{_PORT} ifindex", "index id")],
    "description": [("alias ifalias description", _PORT)],
    "direction": [("direction dir", ""), ("metric oid field measurement counter", "name")],
    "series": [("series metric pair flow link od field legend", "name"), ("name", "")],
}
LINK_ROLES = ("a", "b", "a-interface", "b-interface", "capacity", "cards", "delay", "weight", "status")
TRAFFIC_ROLES = (
    "time", "source", "destination", "rate", "in", "out", "unit", "class", "device", "interface", "direction",
    "series",
)  # fmt: skip


def words(heading: str) -> list[str]:
    """A heading's words, without what it has in brackets: ["node", "1"] for "Node1 (name)"."""
    text = spaced(unicodedata.normalize("NFKC", heading))
    has_unit = BYTES.search(text) or BIT_RATE.search(text)
    plain = re.sub(r"[(\[].*", " ", BIT_RATE.sub(" ", BYTES.sub(" ", text))).lower()
    plain = re.sub("band[ _]width", "bandwidth", plain)
    plain = _A_TO_B.sub(lambda found: " forward " if found["forward"] else " reverse ", plain)
    return re.findall(r"[^\W\d_]+|\d+", plain) + [_UNIT] * bool(has_unit)


@lru_cache(maxsize=4096)
def rank(heading: str, role: str) -> int | None:
    """How well a heading suits a role, 0 being best; None if not at all."""
    if len(heading) > 100 or re.search("[>→{]", heading):
        return None
    found = set(words(heading))
    for index, pattern in enumerate(_PATTERNS.get(role, ())):
        if found <= set(" ".join(pattern).split()) and all(found & set(one.split()) for one in pattern[:-1]):
            return index
    return None


class Columns:
    """A header's columns by role. `named` holds the headings that the user gave for some roles."""

    def __init__(self, header: Sequence[str], named: Mapping[str, str], place: str = "") -> None:
        self.header = header
        self._named = {role: heading.strip().casefold() for role, heading in named.items()}
        self._place = place

    def candidates(self, role: str) -> list[int]:
        if role in self._named:
            return [n for n, heading in enumerate(self.header) if heading.casefold() == self._named[role]]
        ranks = {n: found for n, one in enumerate(self.header) if (found := rank(one, role)) is not None}
        return [column for column, found in ranks.items() if found == min(ranks.values())]

    def is_named(self, role: str) -> bool:
        return role in self._named

    def has(self, *roles: str) -> bool:
        return all(map(self.candidates, roles))

    def get(self, role: str) -> int | None:
        """The one column in that role, if there is one."""
        found = self.candidates(role)
        if not found and role in self._named:
            raise InputError(
                f"{self._place}: --column {role}: there is no {self._named[role]!r} in {shown(self.header)}"
            )
        if len(found) > 1 and role != "description":
            raise InputError(
                f"{self._place}: both {self.header[found[0]]!r} and {self.header[found[1]]!r} could be "
                f"the column to read; choose one with --column {role}=NAME"
            )
        return found[0] if found else None

    def ends(self, near: str, far: str) -> tuple[int, int] | None:
        """The columns of both ends. In a table of neighbours the near one is just "device"."""
        if not self.has(far) or not (self.has(near) or (near not in self._named and self.has("device"))):
            return None
        first, second = self.get(near if self.has(near) else "device"), self.get(far)
        return None if first is None or second is None or first == second else (first, second)

    def has_ends(self, near: str, far: str) -> bool:
        nears = self.candidates(near) or ([] if near in self._named else self.candidates("device"))
        return bool(nears) and self.has(far) and nears != self.candidates(far)

    def others(self, *used: int | None) -> list[str]:
        return [heading for column, heading in enumerate(self.header) if heading and column not in used]


def shown(header: Sequence[str]) -> str:
    """The start of a header, for a message."""
    return ", ".join(repr(heading[:40]) for heading in header[:12]) + (", ..." if len(header) > 12 else "")
