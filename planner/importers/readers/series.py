"""Tells what a series of figures measures, from its heading, its labels or the cells of its row."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from planner.importers.dialect import Dialect
from planner.importers.tables.columns import Columns, rank, words
from planner.importers.units import NOT_TRAFFIC, Unit, spaced, unit_in

ANYWHERE = "*"  # A>* is all that enters the network at A, and *>A all that leaves it there

_TIME_WORDS = {"timestamp", "time", "date", "datetime", "ts", "t", "epoch", "unix", "when", "start", "clock"}
_ARROW = re.compile(r"\s*(?:-+>|=>|>|→)\s*")
_JOINT = re.compile(r"\s+to\s+|_to_|\s*(?:--|__|[-–_:|,/])\s*")
_TRAILING_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$| (\S*/s|\S?[bB]ps)$")
_LABELLED = re.compile(r"([^{}]*)\{(.*)\}[^{}]*")
_LABEL = re.compile(r'([\w.]{1,100}) ?[=:] ?(?:"((?:[^"\\]|\\.)*)"|([^,"]*))')
_BARE_LABEL = re.compile(r'\b(\w{1,100})(?:=|: )"?([^\s,"]+)')
_LEGEND = re.compile(r"([^\s:|,]+)[\s:|,-]+(\S+?)(?:\s*[:|,]\s*|\s[\s-]*)([A-Za-z][A-Za-z_/ ]*)")
_WAY = re.compile(r"(.+?)[\s_:-]+\(?(in|out|rx|tx|inbound|outbound)\)?", re.IGNORECASE)
_IN_WORDS = {"in", "inbound", "rx", "input", "receive", "received", "ingress"}
_OUT_WORDS = {"out", "outbound", "tx", "output", "transmit", "transmitted", "sent", "egress"}


class Series(NamedTuple):
    """Traffic from one router to another. An end that only the interface can tell is None."""

    source: str | None
    destination: str | None
    interface: str = ""
    is_inbound: bool = False  # measured at the destination
    description: str = ""  # the interface's
    unit: Unit | None = None  # where its name states one


def measured_at(
    near: str,
    far: str | None,
    interface: str,
    is_inbound: bool,
    description: str = "",
    unit: Unit | None = None,
) -> Series:
    source, destination = (far, near) if is_inbound else (near, far)
    return Series(source, destination, interface.strip(), is_inbound, description, unit)


def time_columns(columns: Columns, dialect: Dialect) -> list[int]:
    """One column, or those of the date and the time of day."""
    if "time" in dialect.columns:
        return columns.candidates("time")[:1]
    named = {
        "".join(words(heading)): index
        for index, heading in reversed(list(enumerate(columns.header)))
        if len(heading) < 100 and not re.search("[>→{]", heading) and _TIME_WORDS.intersection(words(heading))
    }
    if "timestamp" in named:
        return [named["timestamp"]]
    if "date" in named and "time" in named:
        return [named["date"], named["time"]]
    return [named.get("time", min(named.values()))] if named else []


def figure_columns(columns: Columns) -> dict[int, bool]:
    """The columns of traffic, and whether each is inbound. Alone, "rate in Mbit/s" is not."""
    if columns.has("in", "out") and not columns.is_named("rate"):
        found = {"in": True, "out": False}
    elif columns.has("in") and (columns.is_named("in") or _is_plainly_inbound(columns)):
        found = {"in": True}
    else:
        found = {"rate" if columns.has("rate") else "out": False}
    return {
        column: is_inbound
        for role, is_inbound in found.items()
        if columns.has(role) and (column := columns.get(role)) is not None
    }


def _is_plainly_inbound(columns: Columns) -> bool:
    if columns.candidates("in") != columns.candidates("rate"):
        return not columns.has("rate")
    return not (columns.has("destination") or columns.has("direction"))


def is_inbound(text: str) -> bool | None:
    """By a direction's or a metric's name; None if that says neither or both."""
    found = set(words(re.sub(r"[()\[\]]", " ", text)))
    says_in, says_out = bool(found & _IN_WORDS), bool(found & _OUT_WORDS)
    return None if says_in == says_out else says_in


def is_traffic(metric: str) -> bool:
    return not NOT_TRAFFIC.search(spaced(metric))


def of_heading(heading: str, dialect: Dialect, knows: Callable[[str], bool]) -> Series | None:
    """A>B, Prometheus's {src="A", dst="B"}, a legend such as "A et-0/0/1 in", or A-B for known routers."""
    heading, unit = heading[:4000].strip(), None
    if labelled := _LABELLED.fullmatch(heading):
        labels: dict[str, str] = {
            key: quoted or bare.strip() for key, quoted, bare in _LABEL.findall(labelled[2])
        }
        return of_labels({"__name__": labelled[1].strip()} | labels, dialect)
    if len(labels := dict(_BARE_LABEL.findall(heading))) > 1 and (found := of_labels(labels, dialect)):
        return found
    if (trailing := _TRAILING_UNIT.search(heading[:1100])) and (unit := unit_in(trailing[0])):
        heading = heading[: trailing.start()]
    if len(heading) <= 200 and (way := _WAY.fullmatch(heading)):
        link = of_heading(way[1], dialect, knows)
        if link and link.source and link.destination and knows(link.destination):
            return measured_at(link.source, link.destination, "", bool(is_inbound(way[2])), "", unit)
    if len(ends := _ARROW.split(heading[:1100])) == 2 and all(ends):
        return Series(ends[0], ends[1], unit=unit)
    if len(heading) > 200:
        return None
    legend = _LEGEND.fullmatch(heading)
    if legend and knows(legend[1]) and (rank(legend[3], "in") is None) != (rank(legend[3], "out") is None):
        return measured_at(
            legend[1], None, legend[2], bool(is_inbound(legend[3])), "", unit or unit_in(legend[3])
        )
    halves = [(heading[: joint.start()], heading[joint.end() :]) for joint in _JOINT.finditer(heading)]
    known = [ends for ends in halves if all(map(knows, ends))]
    return Series(*known[0], unit=unit) if len(known) == 1 else None


def of_labels(labels: Mapping[str, str], dialect: Dialect, query: str = "") -> Series | None:
    """A function such as rate() drops the metric's name, so the `query` may have to tell the direction."""
    metric = labels.get("__name__", "")
    given = {key: value for key, value in labels.items() if value and key != "__name__"}
    columns = Columns(list(given), dialect.columns)

    def label(role: str) -> str:
        return next((given[columns.header[column]] for column in columns.candidates(role)), "")

    interface, device = label("interface"), label("device")
    if not interface and given.keys() >= {"instance", "device"}:  # the node exporter's
        interface, device = given["device"], given["instance"]
    if not is_traffic(metric):
        return None
    names = metric or re.sub(r"\{.*?\}|\b(by|without|on|ignoring)\s*\(.*?\)", " ", query)
    inbound = is_inbound(label("direction") or names)
    unit = unit_in(metric)
    if label("destination") and (label("source") or device) not in ("", label("destination")):
        if label("source") and not interface:  # a flow's, wherever it was seen
            inbound = False
        part = " ".join([interface, *(given[columns.header[n]] for n in columns.candidates("class"))])
        return measured_at(label("source") or device, label("destination"), part, bool(inbound), "", unit)
    if label("source") and label("source") == label("destination"):
        return Series(label("source"), label("source"), unit=unit)
    if device and interface and inbound is not None:
        return measured_at(device, None, interface, inbound, label("description"), unit)
    return None
