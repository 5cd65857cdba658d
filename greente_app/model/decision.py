"""The wanted state, and why it is wanted."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Literal, NamedTuple

from greente_app.model.carriers import Carrier
from greente_app.model.equipment import Cable, Part, Place, PowerGroup
from greente_app.model.events import Fault, Note
from greente_app.model.network import NetworkModel
from greente_app.model.openflow import End
from greente_app.model.routes import Fallback, Pair, Route
from greente_app.model.timing import Boundary
from planner.guard import Reaction
from planner.model.plan import NetworkState

Stage = Literal["wake", "install", "switch", "drain", "clean", "sleep", "groups", "chassis"]


class Cause(Enum):
    START = "the controller started"
    FAILURE = "equipment failed or came back"
    COUNTERS = "counters stopped or started working"
    EXIT = "a prefix changed its exit"
    PORT = "a port came up or went down"
    LABELS = "the labels changed their form"
    MODE = "the mode changed"
    MODEL = "the pins, the config or the cables changed"
    PLAN = "a new plan came"
    PERIOD = "a period began"
    NEXT_PERIOD = "the next period is near"
    GUARD = "the guard acted"
    DRIFT = "a switch differed from how it was left"


class Need(NamedTuple):
    time: float
    cards: int


class Labelling(NamedTuple):
    carrier: Carrier
    why: str
    too_narrow: tuple[str, ...]  # links that drop full packets even so
    largest_packet: float = math.inf  # that every cable carries


@dataclass(frozen=True)
class Outlook:
    """What the plan will need later."""

    needs: Mapping[str, Sequence[Need]] = field(default_factory=dict)  # by link, for a day
    cards_soon: Mapping[str, Need] = field(default_factory=dict)  # whose wake must begin now
    routers_soon: frozenset[str] = frozenset()
    # Groups and listed cables do not take turns, so each has its own: when it is next needed.
    parts_later: Mapping[Part, float] = field(default_factory=dict)
    parts_soon: Mapping[Part, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Goal:
    """All that the wanted state follows from, but for traffic."""

    model: NetworkModel
    state: NetworkState
    outlook: Outlook
    carrier: Carrier
    families: tuple[int, ...]  # the ethertypes that need paths
    unusable: frozenset[Cable]
    restless: frozenset[PowerGroup]
    attached: frozenset[int]  # switches that have hosts, or may have
    suspects: frozenset[str]  # links that need a card woken to learn whether they work
    may_remove: bool  # False while old paths may be carrying traffic that we cannot move
    period: tuple[Boundary, str] | None  # of the plan in force, with its name

    def watched(self) -> set[Cable]:
        """Broken cables that are left on. Their repair is seen only while both chassis are on too."""
        links = self.model.link_of
        return {
            cable
            for cable in self.unusable
            if cable.power in ("on", "waking") and not links[cable].maintenance
        }


@dataclass(frozen=True)
class Wanted:
    goal: Goal
    routes: dict[Pair, Route]
    fallbacks: dict[End, Fallback]
    carrying: frozenset[Cable]  # those that paths and fallbacks may use
    awake: frozenset[Cable]  # and those woken early, or kept on by the switch-on limit
    asleep: frozenset[int]  # chassis
    groups: frozenset[PowerGroup]  # awake

    def only_wakes(self, before: "Wanted") -> bool:
        same_goal = replace(self.goal, outlook=before.goal.outlook) == before.goal
        more_awake = self.awake >= before.awake and self.asleep <= before.asleep
        more_awake &= self.groups >= before.groups
        return same_goal and more_awake and (self.routes, self.fallbacks) == (before.routes, before.fallbacks)


# For each edge switch, the places that share a prefix, the best first.
Exits = Mapping[tuple[int, tuple[Place, ...]], tuple[Place, ...]]


@dataclass(frozen=True)
class Decision:
    wanted: Wanted  # the same object for as long as nothing needs to change
    cause: Cause  # of its latest change
    reaction: Reaction
    labelling: Labelling
    rates: Mapping[Pair, float]  # the best that we know of the traffic now
    notes: tuple[Note, ...]
    faults: tuple[Fault, ...]
    # What the next decision compares its own inputs with.
    basis: Mapping[Cause, object]
    poll: int
    polls_in_period: int
    exits: Exits
    shifted: Mapping[Pair, tuple[float, int]]  # Mbit/s expected at a new exit, until this poll
