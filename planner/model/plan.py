"""A day's plan, and the live state that a replan starts from."""

from typing import Literal

from pydantic import ConfigDict, Field

from planner.model.scenario import NonNegative, Record

Path = tuple[str, ...]
Engine = Literal["auto", "search", "ea-sth", "exact"]
Ages = tuple[NonNegative, ...]
LARGEST_SEED = 2**31 - 9  # the engines add a little to it, and HiGHS takes 31 bits


class NetworkState(Record):
    """What is on and how traffic flows, at one time."""

    asleep: tuple[str, ...] = ()  # routers
    cards: dict[str, int]  # cards on, for every link
    paths: dict[str, Path]  # routers from source to destination, for every demand
    bypasses: dict[str, Path] = Field(default_factory=dict)  # from a link's `a` round to its `b`
    groups_asleep: dict[str, tuple[str, ...]] = Field(default_factory=dict)  # by router
    cables: dict[str, tuple[int, ...]] = Field(default_factory=dict)  # those on, where a link lists them


class PeriodPlan(NetworkState):
    model_config = ConfigDict(extra="ignore")  # plans from other programs may say more

    name: str


class Bottleneck(Record):
    """Equipment that a best-effort plan keeps fully awake and still loads past a limit."""

    period: str
    kind: Literal["link", "router", "bypass"] = "link"  # bypass: the named link's lacks room
    name: str
    excess_mbps: NonNegative


class Plan(Record):
    model_config = ConfigDict(extra="ignore")

    version: Literal[1] = 1
    engine: str = "unknown"
    energy_wh: NonNegative
    lower_bound_wh: NonNegative | None = None  # proven
    gap_percent: NonNegative | None = None  # proven, on the scenario's objective, reroutes aside
    periods: tuple[PeriodPlan, ...]
    bottlenecks: tuple[Bottleneck, ...] = ()
    notes: tuple[str, ...] = ()  # what the operator should know about how it was made


class LiveState(NetworkState):
    """The network as it is now. Links left out of `cards` count as fully on."""

    hour_of_day: float = Field(ge=0, lt=24)
    # For each link, how many hours ago each of its cards' recent switch-ons took place.
    switch_on_ages_hours: dict[str, Ages] = Field(default_factory=dict)
    # Likewise by router and group, and by link and cable. A link that is left out of the last has the
    # switch-ons above dealt out to its cables.
    group_switch_on_ages_hours: dict[str, dict[str, Ages]] = Field(default_factory=dict)
    cable_switch_on_ages_hours: dict[str, dict[int, Ages]] = Field(default_factory=dict)
