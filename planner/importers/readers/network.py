"""A network as another program's file states it, before anything is assumed."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from planner.errors import InputError


class Node(NamedTuple):
    id: str
    label: str
    longitude: float | None = None
    latitude: float | None = None
    kind: Literal["router", "junction", "outside"] = "router"

    def at(self, position: Sequence[float]) -> "Node":
        """With a longitude and a latitude, if both are given."""
        return self._replace(longitude=position[0], latitude=position[1]) if len(position) == 2 else self


class Cable(NamedTuple):
    a: str  # node ids
    b: str
    mbps: float | None = None
    delay_ms: float | None = None
    a_interface: str | None = None
    b_interface: str | None = None
    weight: float | None = None  # the IGP's, from a to b
    is_bare: bool = False  # `mbps` is a figure that names no unit
    heading_unit: float | None = None  # the Mbit/s in such a figure, where its heading names one

    def reversed(self) -> "Cable":
        return self._replace(a=self.b, b=self.a, a_interface=self.b_interface, b_interface=self.a_interface)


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
    directed: bool | None = None  # each cable is listed once in each direction; None: the file does not say
    bare_unit: str | None = None  # of capacities that name none, if the format has a usual one
    by_position: bool = False  # the flows name their ends by their places in the topology's list
    time: str | None = None  # when the flows were measured
    notes: list[str] = field(default_factory=list)

    def is_mostly_both_ways(self) -> bool:
        """Whether most of the directions that are listed have their opposite listed too."""
        arcs = {cable[:2] for cable in self.cables if cable.a != cable.b}
        return 2 * sum(arc[::-1] in arcs for arc in arcs) > len(arcs)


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
    return [node._replace(longitude=None, latitude=None) for node in nodes]
