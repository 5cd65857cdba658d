"""What goes into the guard and what comes out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from pydantic import Field

from planner.model.groups import GroupKey
from planner.model.plan import NetworkState, Path
from planner.model.scenario import Record
from planner.model.units import Fraction, Seconds

Cause = Literal["surge", "failure", "maintenance"]


class GuardSettings(Record):
    # The guard acts above this. None is 40% of the way from the policy's limit to a full link.
    surge_utilization: Fraction | None = Field(default=None, gt=0, le=1)
    # How long a link must be calm before saving resumes. It doubles when the same link relapses.
    hold_seconds: Seconds = Field(default=1800.0, ge=0)
    # Groups and chassis that take longer than this to wake are too late for a burst or a cut.
    quick_seconds: Seconds = Field(default=30.0, ge=0)
    # Enough of them stay awake for this multiple of the bursts that the plan has room for,
    reserve_for_bursts: float = Field(default=1.5, ge=0, le=100)
    # and for a way round each link in use.
    reserve_for_cuts: bool = True
    # A link in use keeps on the cables whose groups are on anyway: a burst is faster than a port.
    light_spares: bool = True


@dataclass(frozen=True)
class Outages:
    """Equipment that has failed, will not wake or was shut by the operator."""

    cards: Mapping[str, int] = field(default_factory=dict)  # unusable cards per link
    routers: frozenset[str] = frozenset()
    cables: Mapping[str, frozenset[int]] = field(default_factory=dict)  # which, where a link lists them


@dataclass(frozen=True)
class Spent:
    """The groups and listed cables that are off and have no switch-on left."""

    groups: frozenset[GroupKey] = frozenset()
    cables: frozenset[tuple[str, int]] = frozenset()  # by link and index


NO_OUTAGES, NONE_SPENT = Outages(), Spent()


class Hold(Record):
    """What the guard lays over the plan on account of one link."""

    cause: Cause
    seconds: float  # of calm before it ends
    calm_since: float | None = None
    cards: dict[str, int] = Field(default_factory=dict)  # the fewest to keep on
    detours: dict[str, Path] = Field(default_factory=dict)

    @property
    def is_urgent(self) -> bool:
        return self.calm_since is None and self.cause != "maintenance"


class GuardMemory(Record):
    version: Literal[1] = 1
    holds: dict[str, Hold] = Field(default_factory=dict)  # by link
    released: dict[str, tuple[float, float]] = Field(default_factory=dict)  # when, and after how long a calm
    cards: dict[str, int] = Field(default_factory=dict)  # as last wanted
    cables: dict[str, tuple[int, ...]] = Field(default_factory=dict)  # likewise
    groups_asleep: dict[str, tuple[str, ...]] = Field(default_factory=dict)  # likewise
    spent_cards: dict[str, int] = Field(default_factory=dict)  # left on for want of a switch-on
    bypasses: dict[str, Path] = Field(default_factory=dict)
    bypass_cards: dict[str, int] = Field(default_factory=dict)
    unreachable: tuple[str, ...] = ()


NO_MEMORY = GuardMemory()


@dataclass(frozen=True)
class Action:
    kind: Cause | Literal["release"]
    link: str
    message: str


@dataclass(frozen=True)
class Reaction:
    state: NetworkState
    memory: GuardMemory
    actions: tuple[Action, ...]  # new in this call
    replan: bool
    why_awake: dict[str, str]  # for each link with more cards on than planned
    unreachable: tuple[str, ...]  # demands with no way at all, left out of the state's paths

    @property
    def active(self) -> bool:
        return bool(self.memory.holds)
