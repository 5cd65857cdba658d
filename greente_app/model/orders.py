"""What the operator asks for."""

from collections.abc import Iterable
from typing import Literal

from pydantic import Field, model_validator

from planner.model.scenario import Name, NonNegative, Period, Record, Router

Mode = Literal["active", "recommend", "all-on"]


class Pins(Record):
    routers: tuple[Name, ...] = ()  # never sleep
    links: tuple[Name, ...] = ()  # never sleep, on any card
    maintenance: tuple[Name, ...] = ()  # links to drain and turn off
    groups: dict[Name, tuple[Name, ...]] = Field(default_factory=dict)  # by router; they never sleep

    def unknown_group(self, routers: Iterable[Router]) -> str | None:
        known = {(router.name, group.name) for router in routers for group in router.groups}
        named = ((router, group) for router, groups in self.groups.items() for group in groups)
        return next((f"router {r!r} has no group named {g!r}" for r, g in named if (r, g) not in known), None)

    @model_validator(mode="after")
    def _check(self) -> "Pins":
        if both := sorted(set(self.links) & set(self.maintenance)):
            raise ValueError(f"link {both[0]!r} cannot be both pinned awake and in maintenance")
        return self


class Estimate(Record):
    """An operator's figure for one pair: one for the whole day, or one per period."""

    src: Name
    dst: Name
    mbps: NonNegative | tuple[NonNegative, ...]
    deviation_mbps: NonNegative | tuple[NonNegative, ...] = 0.0


class Orders(Record):
    """What the operator has asked for at run time."""

    mode: Mode | None = None
    configured_mode: Mode | None = None  # editing the config's mode overrules `mode`
    pins: Pins = Pins()
    estimates: tuple[Estimate, ...] = ()
    estimate_periods: tuple[Period, ...] = ()


class Retirement(Record):
    """Equipment that is gone for good: a router, or a link's cards that are out of use."""

    router: Name | None = None
    link: Name | None = None
    port: int | None = None  # only the card on this port of the link's first router, its `a_port`

    @model_validator(mode="after")
    def _check(self) -> "Retirement":
        if (self.router is None) == (self.link is None) or (self.port is not None and self.link is None):
            raise ValueError("name a router, or a link and perhaps its port")
        return self
