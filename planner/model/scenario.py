"""The planning problem in its fully spelled-out form: equipment, periods, traffic and rules."""

import functools
import operator
from collections import Counter
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from planner.errors import InputError

HOURS_PER_DAY = 24.0
DEFAULT_SITE = "default"
DEEPEST_GROUP = 16

Name = Annotated[str, Field(min_length=1, max_length=500)]
Positive = Annotated[float, Field(gt=0, le=1e12)]
NonNegative = Annotated[float, Field(ge=0, le=1e12)]
Stretch = Annotated[float, Field(ge=1, le=1e6)]
PerPeriod = tuple[NonNegative, ...]
TimeOfDay = Annotated[str, Field(pattern=r"^([01]\d|2[0-3]):[0-5]\d$")]
# Left out of a dump while unused: stored plans are matched to their scenario by a digest of its dump.
_IF_USED = Field(exclude_if=operator.not_)
_IF_SET = Field(exclude_if=lambda value: value is None)


class Record(BaseModel):
    """Immutable, validated data in which a misspelt field is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Policy(Record):
    """The operator's rules."""

    max_utilization: float = Field(default=0.5, gt=0, le=1)
    gamma: NonNegative = 2.0  # how many demands on a link may peak at once
    max_switch_ons: int = Field(default=1, ge=0, le=1000)  # per card or group, and day
    wake_cost_hours: NonNegative = 0.25  # waking a chassis or group costs this long at full power
    protection: Literal["none", "link"] = "none"
    failure_utilization: float = Field(default=1.0, gt=0, le=10)
    max_stretch: Stretch | None = None  # a path's delay over that of the shortest one
    max_delay_ms: Positive | None = None
    reroute_cost_wh: NonNegative | None = None  # None scales it to the network; 0 turns it off
    replan_threshold_percent: float = Field(default=1.0, ge=0, le=100)
    objective: Literal["energy", "cost", "carbon"] = "energy"
    # What 1.0 less of mean stretch is worth, as a share of the energy that could sleep. None is the default.
    stretch_cost_percent: Annotated[NonNegative | None, _IF_SET] = None


class Group(Record):
    """A part of a router that can be powered off, such as a line card or a forwarding engine."""

    name: Name
    parent: Name | None = None  # None: it sits in the chassis
    power_w: NonNegative  # without its children's
    wake_seconds: NonNegative = 0.0
    always_on: bool = False


class Router(Record):
    name: Name
    power_w: NonNegative  # the chassis alone
    capacity_mbps: Positive
    always_on: bool = False
    site: Name = DEFAULT_SITE
    latitude: float | None = Field(default=None, ge=-90, le=90)
    longitude: float | None = Field(default=None, ge=-180, le=180)
    wake_seconds: Annotated[NonNegative, _IF_USED] = 0.0
    groups: Annotated[tuple[Group, ...], _IF_USED] = ()

    @model_validator(mode="after")
    def _check(self) -> "Router":
        for name, count in Counter(group.name for group in self.groups).items():
            if count > 1:
                raise ValueError(f"{count} groups are named {name!r}")
        parents = {group.name: group.parent for group in self.groups}
        for name in parents:
            chain = [name]
            while (parent := parents[chain[-1]]) is not None:
                if parent not in parents:
                    raise ValueError(f"the parent of group {chain[-1]!r}: no group is named {parent!r}")
                if parent in chain:
                    loop = " > ".join([*chain[chain.index(parent) :], parent])
                    raise ValueError(f"the groups' parents form a loop: {loop}")
                chain.append(parent)
                if len(chain) > DEEPEST_GROUP:
                    raise ValueError(f"group {name!r} is more than {DEEPEST_GROUP} levels deep")
        return self


class Cable(Record):
    """Where one cable of a link plugs in. An end with no group needs only its chassis."""

    a_group: Name | None = None
    b_group: Name | None = None
    a_port: Name | None = None
    b_port: Name | None = None


class Link(Record):
    """A bundle of identical cables between two routers, with one card at each end of each."""

    name: Name
    a: Name
    b: Name
    cards: int = Field(ge=1, le=1024)
    card_capacity_mbps: Positive
    card_power_w: NonNegative
    gamma: NonNegative | PerPeriod | None = None
    delay_ms: NonNegative | None = None
    always_on: bool = False  # every card stays on
    maintenance: bool = False  # every card stays off
    wake_seconds: Annotated[NonNegative, _IF_USED] = 0.0  # of a cable whose groups are on
    cables: Annotated[tuple[Cable, ...], _IF_USED] = ()  # none, or one for each card

    @model_validator(mode="after")
    def _check(self) -> "Link":
        if self.a == self.b:
            raise ValueError(f"both ends are {self.a!r}")
        if self.always_on and self.maintenance:
            raise ValueError("a link cannot be both always_on and in maintenance")
        if self.cables and len(self.cables) != self.cards:
            raise ValueError(
                f"{len(self.cables)} cables are listed for {self.cards} cards; list one for each"
            )
        return self


class Period(Record):
    name: Name
    start: TimeOfDay
    hours: float = Field(gt=0, le=HOURS_PER_DAY)

    @property
    def start_hour(self) -> float:
        return int(self.start[:2]) + int(self.start[3:]) / 60


@functools.cache
def _shared(fields: frozenset[str]) -> set[str]:
    return set(fields)


class Demand(Record):
    name: Name
    src: Name
    dst: Name
    mbps: PerPeriod
    deviation_mbps: PerPeriod
    max_stretch: Stretch | None = None
    max_delay_ms: Positive | None = None

    @model_validator(mode="after")
    def _check(self) -> "Demand":
        if self.src == self.dst:
            raise ValueError(f"src and dst are both {self.src!r}")
        # Pydantic's own set of the fields given is 40% of a demand's memory, and a frozen one never changes.
        object.__setattr__(self, "__pydantic_fields_set__", _shared(frozenset(self.__pydantic_fields_set__)))
        return self


class Site(Record):
    """What electricity costs and emits where some routers stand."""

    name: Name = DEFAULT_SITE
    price_per_kwh: PerPeriod | None = None
    carbon_g_per_kwh: PerPeriod | None = None


class Scenario(Record):
    version: Literal[1] = 1
    name: Name = "scenario"
    policy: Policy = Policy()
    routers: tuple[Router, ...] = Field(min_length=1)
    links: tuple[Link, ...]
    periods: tuple[Period, ...] = Field(min_length=1, max_length=96)
    demands: tuple[Demand, ...]
    sites: tuple[Site, ...] = ()

    @property
    def has_groups(self) -> bool:
        """Whether any router lists power groups, or any link its cables."""
        return any(router.groups for router in self.routers) or any(link.cables for link in self.links)

    @property
    def has_wake_times(self) -> bool:
        groups = (group for router in self.routers for group in router.groups)
        return any(one.wake_seconds for some in (self.routers, self.links, groups) for one in some)

    def gamma(self, link: Link, period: int) -> float:
        if link.gamma is None:
            return self.policy.gamma
        return link.gamma[period] if isinstance(link.gamma, tuple) else link.gamma

    def period_at(self, hour_of_day: float) -> int:
        """The index of the period that holds this time of day."""
        return min(
            range(len(self.periods)), key=lambda t: (hour_of_day - self.periods[t].start_hour) % HOURS_PER_DAY
        )

    def tariff(self, router: Router, objective: str) -> PerPeriod | None:
        """A router's price ("cost") or carbon intensity ("carbon") per kWh: its site's, else the default."""
        for name in (router.site, DEFAULT_SITE):
            for site in self.sites:
                figures = site.price_per_kwh if objective == "cost" else site.carbon_g_per_kwh
                if site.name == name and figures is not None:
                    return figures
        return None

    def with_policy(self, **changes: object) -> "Scenario":
        """A copy with some of the policy's fields replaced."""
        try:
            policy = Policy.model_validate({**dict(self.policy), **changes})
            return Scenario(**{**dict(self), "policy": policy})
        except ValidationError as error:
            fault = error.errors()[0]
            place = ".".join(map(str, ("policy", *fault["loc"])))
            raise InputError(f"{place}: {fault['msg'].removeprefix('Value error, ')}") from None

    @model_validator(mode="after")
    def _check(self) -> "Scenario":
        self._check_names()
        self._check_ends()
        self._check_cables()
        self._check_day()
        self._check_figure_counts()
        self._check_tariffs()
        return self

    def _check_names(self) -> None:
        for field in ("routers", "links", "periods", "demands", "sites"):
            for name, count in Counter(item.name for item in getattr(self, field)).items():
                if count > 1:
                    raise ValueError(f"{field}: {count} are named {name!r}")

    def _check_ends(self) -> None:
        routers = {router.name for router in self.routers}
        for field, ends in (("links", ("a", "b")), ("demands", ("src", "dst"))):
            for index, item in enumerate(getattr(self, field)):
                for end in ends:
                    if getattr(item, end) not in routers:
                        raise ValueError(f"{field}[{index}].{end}: no router is named {getattr(item, end)!r}")
        joined: dict[frozenset[str], Link] = {}
        for index, link in enumerate(self.links):
            first = joined.setdefault(frozenset((link.a, link.b)), link)
            if first is not link:
                raise ValueError(
                    f"links[{index}]: {first.name!r} already joins these routers; raise its cards instead"
                )

    def _check_cables(self) -> None:
        groups = {router.name: {None, *(group.name for group in router.groups)} for router in self.routers}
        plugged: dict[tuple[str, str], str] = {}
        for index, link in enumerate(self.links):
            for number, cable in enumerate(link.cables):
                for end, router in (("a", link.a), ("b", link.b)):
                    place = f"links[{index}].cables[{number}].{end}"
                    group, port = getattr(cable, f"{end}_group"), getattr(cable, f"{end}_port")
                    if group not in groups[router]:
                        raise ValueError(f"{place}_group: router {router!r} has no group named {group!r}")
                    if port is not None and (router, port) in plugged:
                        raise ValueError(
                            f"{place}_port: port {port!r} of router {router!r} "
                            f"already holds a cable of {plugged[router, port]!r}"
                        )
                    plugged[router, port] = link.name

    def _check_day(self) -> None:
        minute = 1 / 60  # starts are given to the minute
        total = sum(period.hours for period in self.periods)
        if abs(total - HOURS_PER_DAY) > minute:
            raise ValueError(f"periods: the hours add up to {total:g}, not 24")
        for index, period in enumerate(self.periods):
            before = self.periods[index - 1]
            gap = (period.start_hour - before.start_hour - before.hours) % HOURS_PER_DAY
            if min(gap, HOURS_PER_DAY - gap) > minute:
                raise ValueError(f"periods[{index}].start: {period.start} is not when {before.name!r} ends")

    def _check_figure_counts(self) -> None:
        for field, series in (
            ("demands", ("mbps", "deviation_mbps")),
            ("links", ("gamma",)),
            ("sites", ("price_per_kwh", "carbon_g_per_kwh")),
        ):
            for index, item in enumerate(getattr(self, field)):
                for name in series:
                    figures = getattr(item, name)
                    if isinstance(figures, tuple) and len(figures) != len(self.periods):
                        raise ValueError(
                            f"{field}[{index}].{name}: {len(figures)} figures for {len(self.periods)} periods"
                        )

    def _check_tariffs(self) -> None:
        objective = self.policy.objective
        sites = {DEFAULT_SITE, *(site.name for site in self.sites)}
        for index, router in enumerate(self.routers):
            if router.site not in sites:
                raise ValueError(f"routers[{index}].site: no site is named {router.site!r}")
            if objective != "energy" and self.tariff(router, objective) is None:
                field = "price_per_kwh" if objective == "cost" else "carbon_g_per_kwh"
                raise ValueError(f"policy.objective: {objective} needs {field} for site {router.site!r}")
