"""What the controller shows and accepts. Times are Unix seconds on the controller's clock."""

from typing import Literal

from greente_app.model.cluster import ClusterView
from greente_app.model.decision import Stage
from greente_app.model.equipment import CardState, PowerState
from greente_app.model.events import View
from greente_app.model.orders import Estimate, Mode, Pins
from greente_app.model.plans import Job, Source
from planner.model.plan import Path
from planner.model.scenario import Record


class ClockView(View):
    now: float
    hour_of_day: float
    timezone: str
    speed: float


class Counters(View):
    """Totals since this process started."""

    transitions: dict[str, int]  # done, failed, superseded
    guard_actions: dict[str, int]  # failure, surge, release
    solves: dict[str, int]  # done, failed
    switch_ons: int
    openflow_errors: int
    rule_changes: int
    dropped_packet_ins: int
    dropped_tags: int = 0  # frames at an edge with a VLAN tag that is not configured
    energy_wh: float
    saved_wh: float
    switched_off_wh: float
    group_switch_ons: int = 0
    metered_wh: float = 0.0
    metered_baseline_wh: float = 0.0


class Metered(View):
    """From the routers' supplies. A saving is given only against a measured all-on baseline."""

    method: str
    routers: int  # that have a fresh reading
    watts: float | None  # of those routers
    modelled_watts: float | None  # of the same routers, with what is only shown asleep counted as on
    routers_with_baseline: int  # of those
    baseline_watts: float | None  # of the routers that have both
    saved_watts: float | None
    energy_wh: float  # of each router, for the time that it had both
    baseline_wh: float
    energy_percent: float | None
    model_warnings: tuple[str, ...]  # where the scenario's figures are far from the measured ones


class Status(View):
    """Power and energy come from the power model, but for `metered`. Energy totals survive restarts."""

    mode: Mode
    role: Literal["leader", "standby"] = "leader"
    cluster: ClusterView | None = None
    framework: str
    network: str
    database: str  # the file's name
    labels: Literal["mpls", "ethernet"]  # where packets carry their path's label
    labels_reason: str
    hosts: int
    ready: bool  # every pair of edge routers has a confirmed path, over cables that probes cross now
    settled: bool  # the switches hold the wanted state, and no transition is running
    faults: tuple[str, ...]
    clock: ClockView
    period: str | None
    period_index: int | None
    next_period_seconds: float | None
    applied_period: str | None  # the last period whose transition finished
    periods_applied: int
    transitions: int
    stage: Stage | None
    guard_active: bool
    guard_reason: str | None
    switches_connected: int
    switches_expected: int
    routers_on: int
    routers_total: int
    cards_on: int  # cables, each with a card at both ends
    cards_total: int
    max_utilization: float
    utilization_limit: float
    watts: float
    always_on_watts: float
    planned_watts: float | None  # what the plan draws in this period, whatever the mode
    energy_wh: float
    always_on_wh: float
    saved_wh: float
    energy_percent: float
    power_driver: Literal["none", "webhook", "gnmi"]
    # The saving in two parts: what is really off, and what is shown asleep but no driver switches.
    switched_off_watts: float
    driver_would_add_watts: float
    switched_off_wh: float
    driver_would_add_wh: float
    plan_id: int | None
    plan_engine: str | None
    gap_percent: float | None
    solve_seconds: float | None
    bottlenecks: tuple[str, ...]
    job: Job | None  # the one that is running
    openflow_errors: int
    counters: Counters
    reserve_watts: float = 0.0  # of slow equipment that the guard keeps awake on top of `planned_watts`
    groups_on: int = 0
    groups_total: int = 0
    metered: Metered | None = None


class GroupView(View):
    name: str
    parent: str | None
    state: CardState
    switched_off: bool  # really, and not only shown asleep
    pinned: bool
    why: str
    switch_ons: int  # in the last 24 hours
    watts: float  # by the model
    wake_seconds: float
    measured_watts: float | None
    measured_alone: bool  # else that is its share of a step that it took with others
    measured_wake_seconds: float | None


class RouterView(View):
    name: str
    dpid: str  # 16 hex digits
    latitude: float | None
    longitude: float | None
    edge: bool
    connected: bool
    state: PowerState
    pinned: bool
    why: str
    groups: tuple[GroupView, ...] = ()
    metered_watts: float | None = None
    baseline_watts: float | None = None  # metered, with everything on


class CardView(View):
    a_port: int
    b_port: int
    state: CardState
    switch_ons: int  # in the last 24 hours
    load_mbps: tuple[float, float]  # a to b, b to a
    a_group: str | None = None
    b_group: str | None = None


class LinkView(View):
    name: str
    a: str
    b: str
    state: PowerState
    cards: tuple[CardView, ...]
    cards_on: int
    card_capacity_mbps: float
    load_mbps: tuple[float, float]  # a to b, b to a
    utilization: float  # of the awake cards, in the busier direction
    pinned: bool
    maintenance: bool
    why: str


class Topology(View):
    routers: tuple[RouterView, ...]
    links: tuple[LinkView, ...]
    paths: dict[str, Path]  # as installed, by SRC>DST
    bypasses: dict[str, Path]


class DemandView(View):
    name: str
    src: str
    dst: str
    measured_mbps: float | None
    mbps: tuple[float, ...]  # the estimate, per period
    deviation_mbps: tuple[float, ...]
    source: Source


class Traffic(View):
    periods: tuple[str, ...]
    demands: tuple[DemandView, ...]


class PinsView(Pins):
    """The pins set at run time. Those in `configured` hold as well, until the config changes."""

    configured: Pins


class Estimates(Record):
    """Replaces all the operator's earlier estimates. An empty list goes back to measurements."""

    demands: tuple[Estimate, ...]
