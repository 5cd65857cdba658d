"""What a replay found. Energy comes from the scenario's power model, not from a meter."""

from typing import Any, Literal

from planner.model.scenario import Record

SERIES = {"watts", "utilization", "cards_on"}


class Outcome(Record):
    """How one way of running the network fared over the scored rows."""

    name: str
    title: str
    intervals: int
    overloaded_intervals: int  # some link above 100% of its awake cards
    overloaded_seconds: float = 0.0  # some link above the capacity that had finished waking
    over_limit_intervals: int  # some link above the policy's utilisation limit
    over_limit_percent: float  # of the time
    peak_utilization: float  # impossible rows aside
    energy_wh: float
    energy_percent: float  # of always on
    card_energy_percent: float
    cost: float | None  # of the scored rows, where every router has a price
    co2_kg: float | None
    guard_actions: int  # on surges; going back to the plan is not counted
    switch_ons: int  # of cards
    group_switch_ons: int = 0
    switch_ons_over_limit: int  # of either
    reroutes: int
    mean_stretch: float  # weighted by traffic
    max_stretch: float
    watts: tuple[float, ...]  # this and the next two have a figure for each scored row
    utilization: tuple[float, ...]  # of the fullest link
    cards_on: tuple[int, ...]


class LinkOutcome(Record):
    name: str
    mean_cards_on: float
    peak_utilization: float
    overloaded_intervals: int


class Cut(Record):
    """What losing one link in its busiest row would have cost, from the moment that the guard knows of it."""

    time: float
    carried_mbps: float  # both directions together
    lost_mbps: float  # at first
    seconds: float  # until waking gains no more
    lost_gbit: float  # for want of what was still waking
    lasting_mbps: float  # still lost after that


class Drill(Record):
    link: str
    greente: Cut
    always_on: Cut


class ReplayEvent(Record):
    time: float
    kind: str  # surge, release, reserve, replan, bottleneck, postponed or overload
    message: str


class EstimatedTraffic(Record):
    """The traffic came from link loads. A spread is how far other matrices that fit them moved a figure."""

    routing: str
    misfit_percent: float
    energy_spread_points: float
    card_energy_spread_points: float
    trial_intervals: int  # the busiest scored rows, on which the spreads were found


class ReplayResult(Record):
    version: Literal[1] = 1
    scenario: str
    power_profile: str | None = None  # None: the scenario's own figures
    train_days: float
    start: float  # Unix seconds of the first scored row
    end: float  # and of the last
    time_zone: str
    max_utilization: float
    replans: int
    impossible_intervals: int  # scored like any other row, so they overload every strategy
    notes: tuple[str, ...]
    times: tuple[float, ...]
    traffic_mbps: tuple[float, ...]
    greente: Outcome
    baselines: tuple[Outcome, ...]
    events: tuple[ReplayEvent, ...]
    links: tuple[LinkOutcome, ...]
    estimated: EstimatedTraffic | None = None
    reserve_wh: float = 0.0  # what the guard's quick reserve added to GreenTE's plans
    reserve_percent: float = 0.0  # of always on
    drill: tuple[Drill, ...] = ()  # the link whose cut loses most comes first

    def figures(self) -> dict[str, Any]:
        """Everything but the per-row series, with GreenTE's own figures at the top level."""
        return {
            **self.model_dump(exclude={"times", "traffic_mbps", "greente", "baselines"}),
            **self.greente.model_dump(exclude={"name", "title", *SERIES}),
            "baselines": {one.name: one.model_dump(exclude={"name", *SERIES}) for one in self.baselines},
        }
