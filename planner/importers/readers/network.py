"""A network as another program's file states it, before anything is assumed."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from planner.errors import InputError


class Node(NamedTuple):
    id: str
    label: str
    longitude: float | None = None
    latitude: float | None = None


class Cable(NamedTuple):
    a: str  # node ids
    b: str
    mbps: float | None = None
    delay_ms: float | None = None


class Flow(NamedTuple):
    src: str  # node ids
    dst: str
    mbps: float


@dataclass
class Network:
    name: str | None = None  # None: that of its file
    nodes: list[Node] = field(default_factory=list)
    cables: list[Cable] = field(default_factory=list)
    flows: list[Flow] = field(default_factory=list)
    directed: bool = False  # each cable is listed once in each direction
    time: str | None = None  # when the flows were measured
    notes: list[str] = field(default_factory=list)


def number(text: Any, place: str, *, signed: bool = False) -> float:
    try:
        value = float(text)
    except (TypeError, ValueError, OverflowError):
        value = math.nan
    if not math.isfinite(value) or (value < 0 and not signed):
        raise InputError(f"{place}: {str(text)[:40]!r} is not a number{'' if signed else ' of 0 or more'}")
    return value


def on_the_globe(nodes: Iterable[Node]) -> list[Node]:
    """The nodes, without their positions if those are a drawing's: off the globe, or all whole numbers."""
    nodes = list(nodes)
    places = [(n.longitude, n.latitude) for n in nodes if n.longitude is not None and n.latitude is not None]
    if all(abs(x) <= 180 and abs(y) <= 90 for x, y in places) and any(x % 1 or y % 1 for x, y in places):
        return nodes
    return [Node(node.id, node.label) for node in nodes]
