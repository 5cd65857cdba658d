"""What has happened, what is wrong, and what is counted."""

import logging
from collections.abc import Hashable, Mapping
from typing import Literal, NamedTuple

from pydantic import BaseModel, ConfigDict

Level = Literal["info", "warning", "error"]
EventKind = Literal[
    "bottleneck", "config", "database", "drift", "fault", "forecast", "guard", "labels", "limit_override",
    "maintenance", "meter", "mode", "network", "openflow_error", "period", "pins", "plan", "port", "recovery",
    "replan", "retire", "role", "shutdown", "split", "switch", "traffic", "transition", "wake", "wake_ports",
]  # fmt: skip
FaultKind = Literal[
    "cable", "config", "counters", "damage", "database", "edge", "group", "hold", "internal", "link", "loss",
    "memory", "meter", "power", "rival", "router", "rules", "shadow", "size", "socket", "solver", "speed",
    "transition", "unreachable", "etcd", "role", "standby",
]  # fmt: skip
Tally = Literal[
    "switch_ons",
    "group_switch_ons",
    "openflow_errors",
    "rule_changes",
    "transitions",
    "guard_actions",
    "solves",
    "dropped_packet_ins",
]
LOGGER = logging.getLogger("greente")


class Note(NamedTuple):
    """An event, as the part that saw it tells it."""

    kind: EventKind
    message: str
    level: Level = "info"
    fields: Mapping[str, str | float] = {}  # for the log


class Fault(NamedTuple):
    """Something that is wrong now. It ends when it is no longer stated."""

    kind: FaultKind
    message: str
    subject: Hashable = None  # tells faults of one kind apart


class View(BaseModel):
    model_config = ConfigDict(frozen=True)


class Event(View):
    id: int
    time: float
    level: Level
    kind: str
    message: str


def log(
    level: Level, event: str, message: str, error: BaseException | None = None, /, **fields: object
) -> None:
    number = logging.getLevelName(level.upper())
    LOGGER.log(number, message, exc_info=error, extra={"event": event, "fields": fields})
