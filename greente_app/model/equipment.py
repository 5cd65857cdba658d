"""Cables, power groups, chassis and hosts. All but the hosts are stored, so old rows must always fit."""

import math
from dataclasses import dataclass, field
from statistics import median, median_high
from typing import Literal, NamedTuple

from pydantic import BaseModel, Field

from greente_app.model.openflow import End
from greente_app.model.timing import DAY_SECONDS
from planner.model.scenario import Record

# "sleeping" and "waking" are intents, stored before the first command is sent.
Power = Literal["on", "sleeping", "off", "waking"]
CardState = Literal["awake", "draining", "asleep", "waking", "failed", "shut"]
PowerState = Literal["awake", "asleep", "waking", "failed"]
UNUSABLE = ("failed", "shut")
WINDOW_SECONDS = DAY_SECONDS - 1e-3  # the same boundary tomorrow belongs to a new day


class Tag(NamedTuple):
    """What a port is known by besides its number."""

    name: str
    mac: str


class Mark(NamedTuple):
    """Left in a switch beside a port that we set down, so that a database is not the only record."""

    end: End
    mac: str
    far: End


@dataclass(eq=False)
class Cable:
    a: End  # a port whose number another has taken has a negative one, until it is found again
    b: End
    speed_mbps: float
    power: Power = "on"
    since: float = 0.0  # when it last woke or slept
    switch_ons: list[float] = field(default_factory=list)
    carries: int | None = None  # the largest padded probe that crossed both ways
    top_speed_mbps: float = 0.0
    tags: tuple[Tag | None, Tag | None] = (None, None)
    shut: bool = False  # seen being set down by someone else

    @property
    def ends(self) -> tuple[End, End]:
        return self.a, self.b

    def other(self, end: End) -> End:
        return self.b if end == self.a else self.a

    def tag(self, end: End) -> Tag | None:
        return self.tags[self.ends.index(end)]

    def marks(self) -> list[Mark]:
        tagged = ((end, self.tag(end)) for end in self.ends if min(self.a.port, self.b.port) > 0)
        return [Mark(end, tag.mac, self.other(end)) for end, tag in tagged if tag]


class Step(NamedTuple):
    """What a router's supplies showed of a group's draw when its power changed."""

    watts: float
    alone: bool  # else a share, by the model, of a step that it took with others


@dataclass(eq=False)
class PowerGroup:
    """A power group of a router. The scenario has its figures."""

    dpid: int
    name: str
    power: Power = "on"
    since: float = 0.0
    switch_ons: list[float] = field(default_factory=list)
    cut: bool = False  # its sleep is a driver's doing, and not only shown
    wake_times: list[float] = field(default_factory=list)  # the latest, in seconds on the clock
    steps: list[Step] = field(default_factory=list)  # likewise

    @property
    def measured_wake_seconds(self) -> float | None:
        return median_high(self.wake_times) if self.wake_times else None

    @property
    def telling_steps(self) -> list[Step]:
        return [step for step in self.steps if step.alone] or self.steps

    @property
    def measured_watts(self) -> float | None:
        return median(step.watts for step in self.telling_steps) if self.steps else None


Part = Cable | PowerGroup  # what has a switch-on limit


class Identity(Record):
    """What tells a switch from another network's with the same datapath id."""

    name: str
    macs: tuple[str, ...]


class Equipment(BaseModel):
    cables: list[Cable] = []
    groups: list[PowerGroup] = []
    chassis: dict[int, Power] = {}
    identities: dict[int, Identity] = {}
    edge_ports: set[End] = set()  # as learned, where the config lists none
    overdue: set[Part | int] = Field(default=set(), exclude=True)  # parts and chassis that did not wake
    held: dict[PowerGroup, str] = Field(default={}, exclude=True)  # groups that would not power off, and why
    is_new: bool = Field(default=False, exclude=True)  # no earlier run has written it
    incomplete: bool = False  # an earlier database was lost, so ports may be asleep that are not listed

    @property
    def anything_asleep(self) -> bool:
        powers = *self.chassis.values(), *(one.power for some in (self.cables, self.groups) for one in some)
        return any(power != "on" for power in powers)


class Place(NamedTuple):
    """Where hosts attach: an edge port, or one VLAN on it."""

    end: End
    vlan: int = 0  # untagged


class Host(NamedTuple):
    ip: str
    mac: str
    end: End
    vlan: int = 0

    @property
    def place(self) -> Place:
        return Place(self.end, self.vlan)


def recent_switch_ons(part: Part, now: float) -> list[float]:
    # One dated far ahead comes from a clock that was wrong.
    return [time for time in part.switch_ons if abs(now - time) < WINDOW_SECONDS]


def may_wake_from(part: Part, limit: int, now: float) -> float:
    recent = sorted(recent_switch_ons(part, now))
    if len(recent) < limit:
        return now
    return recent[-limit] + WINDOW_SECONDS if limit else math.inf
