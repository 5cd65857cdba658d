"""The sections of the config. Seconds are real ones unless a comment says "on the clock"."""

from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, model_validator

from greente_app.config.clock import ClockConfig
from greente_app.config.cluster import ClusterConfig
from greente_app.config.gnmi import GnmiConfig
from greente_app.config.network import SwitchConfig, check_unique
from greente_app.config.routing import Routing
from greente_app.config.sockets import ApiConfig, OpenFlowConfig, WebhookConfig
from greente_app.model.openflow import End
from greente_app.model.orders import Mode, Pins
from planner.forecast import ForecastSettings
from planner.guard import GuardSettings
from planner.model import units
from planner.model.plan import LARGEST_SEED, Engine
from planner.model.scenario import Policy, Positive, Record, Scenario

Seconds = Annotated[float, Field(gt=0, le=86_400), BeforeValidator(units.parse_seconds)]
Delay = Annotated[float, Field(ge=0, le=86_400), BeforeValidator(units.parse_seconds)]
Capacity = Annotated[Positive, BeforeValidator(units.parse_mbps)]


class Timing(Record):
    card_wake_seconds: Delay = 10.0
    chassis_wake_seconds: Delay = 300.0
    drain_seconds: Delay = 2.0
    confirm_seconds: Seconds = 5.0  # for a switch to answer, or a port to show its new state
    retry_seconds: Seconds = 30.0  # after a transition or a wake that failed
    startup_seconds: Seconds = 15.0  # how long to wait for the last switch
    probe_seconds: Seconds = 2.0


class Forwarding(Record):
    labels: Literal["auto", "mpls", "ethernet"] = "auto"
    mtu: int = Field(default=1500, ge=576, le=16_000)  # the largest IP packet at an edge


class Measurement(Record):
    poll_seconds: Seconds = 5.0
    scale: Positive = 1.0  # scenario Mbit/s for each Mbit/s on the wire
    sample_seconds: Seconds = 300.0  # on the clock: one row of history


class Planning(Record):
    engine: Engine = "auto"
    time_limit: Seconds = 30.0
    grace_seconds: Seconds = 30.0  # past the limit, a solver counts as hung
    iterations: int | None = Field(default=None, ge=1)  # search moves, if they end before the time limit
    workers: int | None = Field(default=None, ge=1, le=256)
    seed: int = Field(default=0, ge=0, le=LARGEST_SEED)
    best_effort: bool = True
    automatic: bool = True  # replan as days arrive and after the guard acts


class Defaults(Record):
    """Figures for equipment that the scenario leaves out."""

    router_power_w: units.Watts = 86.4
    router_capacity_mbps: Capacity = 1e9
    card_power_w: units.Watts = 6.8
    card_capacity_mbps: Capacity | None = None  # left out, the speed that the ports report


class Limits(Record):
    queued_jobs: int = Field(default=4, ge=1, le=1000)
    packet_ins_per_second: int = Field(default=100, ge=1, le=100_000)  # for each port
    hosts_per_port: int = Field(default=1024, ge=1, le=100_000)
    events: int = Field(default=10_000, ge=10, le=1_000_000)


class Logging(Record):
    format: Literal["auto", "json", "text"] = "auto"  # text on a terminal
    level: Literal["debug", "info", "warning", "error"] = "info"


class Config(Record):
    version: Literal[1] = 1
    mode: Mode = "active"
    database: Path = Path("greente.db")
    wake_on_shutdown: bool = True
    switches: tuple[SwitchConfig, ...] = ()
    scenario: Scenario | None = None  # figures, periods, demands, delays and tariffs
    policy: Policy = Policy()  # the scenario's, with the config's own fields on top
    defaults: Defaults = Defaults()
    pins: Pins = Pins()
    clock: ClockConfig = ClockConfig()
    timing: Timing = Timing()
    forwarding: Forwarding = Forwarding()
    measurement: Measurement = Measurement()
    planning: Planning = Planning()
    forecast: ForecastSettings = ForecastSettings()
    guard: GuardSettings = GuardSettings()
    webhook: WebhookConfig | None = None
    gnmi: GnmiConfig | None = None
    cluster: ClusterConfig | None = None
    openflow: OpenFlowConfig = OpenFlowConfig()
    api: ApiConfig = ApiConfig()
    limits: Limits = Limits()
    logging: Logging = Logging()

    @cached_property
    def routing(self) -> Routing:
        return Routing(self.switches)

    @cached_property
    def edge_ports(self) -> frozenset[End]:
        return frozenset(place.end for place in self.routing.edges)

    @property
    def learns_edges(self) -> bool:
        return not self.edge_ports

    @property
    def driver(self) -> WebhookConfig | GnmiConfig | None:
        return self.webhook or self.gnmi

    def powers_off(self, dpid: int, group: str | None = None) -> bool:
        """Whether a chassis, or a group of it, really loses its power when it sleeps."""
        return self.driver is not None and self.driver.powers_off(self._names.get(dpid, ""), group)

    @cached_property
    def _names(self) -> dict[int, str]:
        return {switch.dpid: switch.name for switch in self.switches}

    def accepts(self, dpid: int) -> bool:
        listed = any(switch.dpid == dpid for switch in self.switches)
        return listed or not self.switches or self.openflow.accept_unknown_switches

    @model_validator(mode="after")
    def _check(self) -> "Config":
        check_unique(self.switches)
        names = {switch.name for switch in self.switches}
        for name in self.pins.routers:
            if name not in names:
                raise ValueError(f"pins.routers: no switch is named {name!r}")
        self._check_pinned_links(names)
        self._check_power(names)
        if self.scenario is None:
            if self.policy.objective != "energy":
                raise ValueError("policy.objective: prices and carbon figures need a scenario with sites")
            return self
        self.scenario.with_policy(**dict(self.policy))  # the objective may need tariffs
        for router in self.scenario.routers:
            if router.name not in names:
                raise ValueError(f"switches: none is named {router.name!r}, a router of the scenario")
        edges = {switch.name for switch in self.switches if switch.edge}
        for demand in self.scenario.demands:
            for end in (demand.src, demand.dst):
                if end not in edges:
                    raise ValueError(f"switches: {end!r} needs an edge port for demand {demand.name!r}")
        return self

    def _check_power(self, routers: set[str]) -> None:
        if self.webhook and self.gnmi:
            raise ValueError("give one power driver: webhook or gnmi")
        for name in self.gnmi.devices if self.gnmi and routers else ():
            if name not in routers:
                raise ValueError(f"gnmi.devices: no switch is named {name!r}")
        if unknown := self.pins.unknown_group(self.scenario.routers if self.scenario else ()):
            raise ValueError(f"pins.groups: {unknown}")

    def _check_pinned_links(self, routers: set[str]) -> None:
        """Cables are discovered later, so any two switches may turn out to be a link."""
        known = {link.name for link in self.scenario.links} if self.scenario else set()
        known |= {f"{a}-{b}" for a in routers for b in routers if a != b}
        for name in (*self.pins.links, *self.pins.maintenance):
            if name not in known and not self.openflow.accept_unknown_switches:
                raise ValueError(
                    f"pins: {name!r} is neither a link of the scenario nor two switches, as in A-B"
                )
