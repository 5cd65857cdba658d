"""What is stored. A change that old rows do not fit needs a new `SCHEMA_VERSION`."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from greente_app.config import Mode, Pins
from greente_app.openflow.messages import End
from greente_app.views import Estimate, PlanView, Source
from planner.guard import GuardMemory
from planner.model.scenario import Period, Record

# "sleeping" and "waking" are intents, stored before the first command is sent.
Power = Literal["on", "sleeping", "off", "waking"]


@dataclass(eq=False)
class Cable:
    a: End
    b: End
    speed_mbps: float
    power: Power = "on"
    since: float = 0.0  # when it last woke or slept
    switch_ons: list[float] = field(default_factory=list)
    carries: int | None = None  # the largest padded probe that crossed both ways; 0 if none did

    @property
    def ends(self) -> tuple[End, End]:
        return self.a, self.b

    def other(self, end: End) -> End:
        return self.b if end == self.a else self.a


class Identity(Record):
    """What tells a switch from another network's with the same datapath id."""

    name: str
    macs: tuple[str, ...]


class Equipment(BaseModel):
    cables: list[Cable] = []
    chassis: dict[int, Power] = {}
    identities: dict[int, Identity] = {}
    edge_ports: set[End] = set()  # as learned, where the config lists none
    incomplete: bool = False  # an earlier database was lost, so ports may be asleep that are not listed


class Orders(Record):
    """What the operator has asked for at run time."""

    mode: Mode | None = None
    configured_mode: Mode | None = None  # editing the config's mode overrules `mode`
    pins: Pins = Pins()
    estimates: tuple[Estimate, ...] = ()
    estimate_periods: tuple[Period, ...] = ()


class StoredPlan(PlanView):
    sources: dict[str, Source]
    inputs: str  # a digest of the equipment, rules and estimates that it was made for
    outages: dict[str, int]


class Totals(BaseModel):
    always_on_wh: float = 0.0
    saved_wh: float = 0.0
    switched_off_wh: float = 0.0  # the part of `saved_wh` that was really off
    driver_would_add_wh: float = 0.0  # and the part that was only shown asleep
    owed_wh: float = 0.0  # the cost of waking chassis, still to come out of savings
    periods_applied: int = 0
    applied_start: float | None = None
    applied_period: str | None = None


class Documents(BaseModel):
    """Each is one row, rewritten whole."""

    equipment: Equipment = Equipment()
    orders: Orders = Orders()
    plan: StoredPlan | None = None
    guard: GuardMemory = GuardMemory()
    totals: Totals = Totals()


class Sample(NamedTuple):
    time: float
    routers: tuple[str, ...]
    mbps: NDArray[np.float32]  # [source, destination], NaN where unmeasured
