"""Time zones as people name them."""

import re
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones


def find_zone(name: str) -> tzinfo | None:
    """A zone by its IANA name in any letter case, or a fixed offset such as UTC+2."""
    name = name.strip().lower()
    if name in ("utc", "gmt", "z"):
        return timezone.utc
    if offset := re.fullmatch(r"(?:utc|gmt)?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", name):
        ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(ahead if offset[1] == "+" else -ahead)
    return next((ZoneInfo(key) for key in available_timezones() if key.lower() == name), None)
