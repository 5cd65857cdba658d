"""Reads a column of timestamps. The whole column is evidence for how each one is spelt."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone, tzinfo

import dateutil.parser
import numpy as np
from numpy.typing import NDArray

from planner.errors import InputError
from planner.files.text import Note
from planner.importers.dialect import DATE_ORDERS, Dialect
from planner.model.zones import find_zone

Place = Callable[[int], str]  # where the timestamp of that index stands

_SHORT_DATE = re.compile(r"(?:[^\W\d]+\.?,? )?(\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?!\d)[,T ]*(.*)")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[-_T ]?(\d\d)(\d\d)(\d\d)?)?")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
# Abbreviations with one meaning. Others, such as CST and IST, have several.
_HOURS_AHEAD = {
    "UTC": 0, "GMT": 0, "Z": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "JST": 9,
    "EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
}  # fmt: skip


def read_times(stamps: Sequence[str], place: Place, dialect: Dialect, note: Note) -> NDArray[np.float64]:
    """Unix seconds as [stamp, 2]. The two differ for a local time that occurs twice as summer time ends."""
    texts = [" ".join(unicodedata.normalize("NFKC", stamp).split()) for stamp in stamps]
    order = dialect.date_order or _date_order(texts, place, note)
    zone = find_zone(dialect.time_zone or "UTC")
    seconds = np.empty((len(texts), 2))
    example: dict[bool, int] = {}  # of a time with a zone, and of one without
    for index, text in enumerate(texts):
        try:
            moment = _parse(text, order, zone if dialect.time_zone else None)
            example.setdefault(moment.tzinfo is not None, index)
            moment = moment.replace(tzinfo=moment.tzinfo or zone)
            seconds[index] = moment.timestamp(), max(moment.timestamp(), moment.replace(fold=1).timestamp())
        except InputError as error:
            raise InputError(f"{place(index)}: {error}") from None
        except (ValueError, ArithmeticError, OSError):
            raise InputError(
                f"{place(index)}: {text[:40]!r} is not a time such as 2024-05-31 14:00"
            ) from None
    if len(example) == 2 and dialect.time_zone is None:
        index = example[False]
        raise InputError(f"{place(index)}: {texts[index]!r} names no zone, but others do; give --time-zone")
    return seconds


def _parse(text: str, order: str, given_zone: tzinfo | None) -> datetime:
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second = (int(part or 0) for part in compact.groups())
        return datetime(year, month, day, hour, minute, second)
    if _NUMBER.fullmatch(text):
        return _from_number(float(text.replace(",", ".")))
    if short := _SHORT_DATE.fullmatch(text):
        clock = re.sub(
            r"^(\d\d?)[.h](\d\d)(?:\.(\d\d))?$", lambda m: f"{m[1]}:{m[2]}:{m[3] or '00'}", short[5]
        )
        text = f"{_day(short, order)} {clock}".strip()
    text, midnights = re.subn(r"(?<=[T ])24:00(?=(:00)?($|[^:\d]))", "00:00", text)
    return _from_words(text, given_zone) + timedelta(days=midnights)


def _from_number(number: float) -> datetime:
    if 20_000 < number < 80_000:  # a spreadsheet's count of days
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(number * 86400))
    for per_second in (1, 1e3, 1e6, 1e9):
        if 1e8 < number / per_second < 1e10:
            return datetime.fromtimestamp(number / per_second, timezone.utc)
    raise ValueError(number)


def _from_words(text: str, given_zone: tzinfo | None) -> datetime:
    def zone(name: str | None, offset: int | None) -> tzinfo | None:
        if offset is not None:
            return timezone(timedelta(seconds=offset))
        if name in _HOURS_AHEAD:
            return timezone(timedelta(hours=_HOURS_AHEAD[name]))
        if name and given_zone is None:
            raise InputError(f"the zone {name} is unknown or has several meanings; give --time-zone")
        return None

    with suppress(ValueError):
        return datetime.fromisoformat(text.replace("Z", "+00:00"))
    # dateutil reads UTC+2 the POSIX way, as two hours behind.
    text = re.sub(r"(?:UTC|GMT) ?(?=[-+]\d)|\[.*\]$", "", text)
    moment = dateutil.parser.parse(text[:100], default=datetime(1, 1, 1), tzinfos=zone)
    if moment.year < 1900:
        raise InputError(f"{text[:40]!r} lacks a full date")
    return moment


def _day(short: re.Match[str], order: str) -> date:
    parts = dict(zip(order, (int(short[1]), int(short[3]), int(short[4])), strict=True))
    century = 0 if parts["y"] > 99 else 1900 if parts["y"] > 69 else 2000
    return date(century + parts["y"], parts["m"], parts["d"])


def _date_order(texts: Sequence[str], place: Place, note: Note) -> str:
    """The one order in which every date exists or, failing that, in which the days follow each other."""
    dates: dict[tuple[str, ...], tuple[int, re.Match[str]]] = {}
    for index, text in enumerate(texts):
        if short := _SHORT_DATE.fullmatch(text):
            dates.setdefault(short.groups()[:4], (index, short))
    if not dates:
        return "ymd"
    first, example = next(iter(dates.values()))
    readings: dict[tuple[date, ...], str] = {}
    furthest = (0, "dmy")
    for order in ("dmy",) if example[2] == "." else DATE_ORDERS:  # nobody writes month.day.year
        days: list[date] = []
        with suppress(ValueError):
            days.extend(_day(short, order) for _, short in dates.values())
            readings.setdefault(tuple(days), order)
        furthest = max(furthest, (len(days), order))
    if len(readings) < 2:
        return furthest[1]  # with none, parsing goes on to name the date that does not fit
    unbroken = [order for read, order in readings.items() if (max(read) - min(read)).days < 2 * len(read)]
    if len(unbroken) == 1:
        note(f"{place(first)}: read {texts[first]!r} as {_day(example, unbroken[0])}: the days then run on")
        return unbroken[0]
    choices = " or ".join(f"--date-order {order} for {read[0]}" for read, order in readings.items())
    raise InputError(f"{place(first)}: the date in {texts[first]!r} is ambiguous; give {choices}")
