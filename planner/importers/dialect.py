"""What a user can tell the readers about a file that is ambiguous by itself."""

import re
from dataclasses import dataclass

from planner.errors import InputError
from planner.model.units import MBPS_PER_UNIT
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

    def __post_init__(self) -> None:
        if self.decimal not in (None, *DECIMAL_MARKS):
            raise InputError(f"--decimal: {self.decimal!r} is not point or comma")
        if self.date_order not in (None, *DATE_ORDERS):
            raise InputError(f"--date-order: {self.date_order!r} is not dmy, mdy or ymd")
        if self.time_zone is not None and find_zone(self.time_zone) is None:
            raise InputError(f"--time-zone: {self.time_zone!r} is not a zone such as Europe/Paris or +02:00")
        if self.unit is not None and mbps_per(self.unit) is None:
            raise InputError(f"--unit: {self.unit!r} is not bit/s, kbit/s, Mbit/s, Gbit/s or Tbit/s")


def mbps_per(unit: str) -> float | None:
    """Mbit/s in one of the unit; None if it is no unit of bit rate."""
    unit = unit.strip().strip("()[]")
    return None if re.fullmatch(r"[kKMGT]?B(/s|ps)?", unit) else MBPS_PER_UNIT.get(unit.lower())
