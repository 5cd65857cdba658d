"""What a user can tell the readers about a file that is ambiguous by itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from planner.errors import InputError
from planner.importers.tables.columns import LINK_ROLES, TRAFFIC_ROLES
from planner.importers.units import BYTES, OCTET_COUNTER, Unit, mbps_per, unit_in
from planner.model.zones import find_zone

DECIMAL_MARKS = {"point": ".", ".": ".", "comma": ",", ",": ","}
DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class Dialect:
    """Each field left as None is worked out from the file, or else asked for."""

    encoding: str | None = None
    decimal: str | None = None  # "point" or "comma"
    date_order: str | None = None
    time_zone: str | None = None  # of times that name none
    unit: str | None = None  # of traffic figures that name none
    capacity_unit: str | None = None  # of capacities that name none
    columns: Mapping[str, str] = field(default_factory=dict, hash=False)  # by role: {"capacity": "Size"}
    headers: tuple[str, ...] = ()  # for files that have none: "a,b,capacity"
    rename: Mapping[str, str] = field(default_factory=dict, hash=False)  # routers' new names, by their old
    skip_unknown: bool = False  # leave out the traffic of routers that the topology lacks
    counters: bool | None = None  # traffic figures are running totals
    both_ways: bool | None = None  # each cable is listed once in each direction

    def __post_init__(self) -> None:
        if self.decimal not in (None, *DECIMAL_MARKS):
            raise InputError(f"--decimal: {self.decimal!r} is not point or comma")
        if self.date_order not in (None, *DATE_ORDERS):
            raise InputError(f"--date-order: {self.date_order!r} is not dmy, mdy or ymd")
        if self.time_zone is not None and find_zone(self.time_zone) is None:
            raise InputError(f"--time-zone: {self.time_zone!r} is not a zone such as Europe/Paris or +02:00")
        if self.unit is not None and mbps_per(self.unit) is None and not BYTES.fullmatch(self.unit):
            raise InputError(f"--unit: {self.unit!r} is not a unit such as bit/s, Gbit/s, byte/s or bytes")
        if self.capacity_unit is not None and mbps_per(self.capacity_unit) is None:
            raise InputError(f"--capacity-unit: {self.capacity_unit!r} is not a unit such as bit/s or Gbit/s")
        roles = (*LINK_ROLES, *TRAFFIC_ROLES)
        for role in self.columns.keys() - set(roles):
            raise InputError(f"--column: {role!r} is not one of {', '.join(roles)}")

    def traffic_unit(self, stated: Unit | None, otherwise: Unit | None = None) -> Unit:
        """A rate that the file states stands. Else --unit, what the file hints at, or Mbit/s."""
        given = None
        if self.unit is not None:
            given = Unit(rate) if (rate := mbps_per(self.unit)) else unit_in(self.unit)
        if stated and (stated.kind == "rate" or (given and given.kind != "rate" and given[0] == stated[0])):
            given = None
        unit = given or stated or otherwise or (OCTET_COUNTER if self.counters else Unit(1.0))
        if self.counters and not unit.kind.startswith("counter"):
            return unit._replace(kind="counter")
        return unit._replace(kind="volume") if self.counters is False and unit.kind != "rate" else unit
