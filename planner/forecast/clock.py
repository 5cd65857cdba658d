"""Wall-clock time in the network's zone."""

from datetime import datetime, tzinfo
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planner.errors import InputError
from planner.model.zones import find_zone

HOUR = 3600.0
DAY = 86_400.0
OFFSET_STEP = 900.0  # zones change their offset on a quarter of an hour
FIRST_WEEKDAY = 3  # 1 January 1970 was a Thursday, and Monday is 0


@cache
def zone_named(name: str) -> tzinfo:
    zone = find_zone(name)
    if zone is None:
        raise InputError(f"no time zone is named {name!r}; use a name such as Europe/Paris")
    return zone


def wall_seconds(times: ArrayLike, zone: tzinfo) -> NDArray[np.float64]:
    """Unix times shifted so that multiples of a day fall on local midnight."""
    seconds = np.asarray(times, dtype=np.float64)
    steps, index = np.unique(seconds // OFFSET_STEP, return_inverse=True)
    offsets = [datetime.fromtimestamp(step * OFFSET_STEP, zone).utcoffset() for step in steps]
    return seconds + np.array([offset.total_seconds() if offset else 0.0 for offset in offsets])[index]


def hour_of_day(wall: ArrayLike) -> NDArray[np.float64]:
    return np.asarray(wall) % DAY / HOUR


def is_weekend(wall: ArrayLike) -> NDArray[np.bool_]:
    return (np.asarray(wall) // DAY + FIRST_WEEKDAY) % 7 >= 5


def spelled(time: float, zone: tzinfo) -> str:
    return datetime.fromtimestamp(time, zone).strftime("%Y-%m-%d %H:%M")
