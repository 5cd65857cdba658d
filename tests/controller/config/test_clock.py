"""Periods follow the configured time zone, whatever the clock does."""

from datetime import datetime, timezone
from itertools import groupby

import pytest

from greente_app.config.clock import Clock, ClockConfig
from planner.model.scenario import Period
from tests.controller.plans import BY_X, BY_Y
from tests.controller.simulation import Timer

PERIODS = [
    Period(name="day", start="03:00", hours=19),
    Period(name="late", start="22:00", hours=4.5),
    Period(name="small hours", start="02:30", hours=0.5),
]


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=timezone.utc).timestamp()


@pytest.mark.parametrize(
    ("night", "changes"),
    [
        ("2026-01-10", [("small hours", "01:30"), ("day", "02:00")]),
        ("2026-07-10", [("small hours", "00:30"), ("day", "01:00")]),
        ("2026-03-29", [("day", "01:00")]),  # 02:30 never comes
        ("2026-10-25", [("small hours", "00:30"), ("day", "02:00")]),  # 02:30 comes twice
    ],
)
def test_daylight_saving_neither_repeats_nor_reorders_periods(night, changes):
    clock = Clock(ClockConfig(timezone="Europe/Rome"), Timer(0))
    minutes = [utc(night) + 60 * minute for minute in range(300)]
    runs = [
        (period, next(run))
        for period, run in groupby(minutes, lambda now: clock.schedule(PERIODS, now)[0].period)
    ]
    assert [(PERIODS[period].name, start) for period, start in runs[1:]] == [
        (name, utc(f"{night}T{time}")) for name, time in changes
    ]


def test_a_fast_clock_waits_at_its_start_and_depends_on_no_process():
    timer, config = (
        Timer(1000),
        ClockConfig(start="2026-01-05T08:00", timezone="Asia/Tokyo", speed=60, origin=1010),
    )
    assert (Clock(config, timer).now(), Clock(config, timer).speed) == (utc("2026-01-04T23:00"), 0)
    timer.elapsed = 70
    assert Clock(config, timer).hour_of_day(Clock(config, timer).now()) == 9


def test_the_controller_uses_local_time(on_diamond):
    assert on_diamond(clock={"timezone": "America/Los_Angeles"}).service.status().period == "night"


@pytest.mark.parametrize("hours", [12, -12, 12 + 24 * 400, -12 - 24 * 400])
def test_a_clock_jump_moves_to_the_right_period_and_earns_no_energy(bench, hours):
    bench.forbid_loss()
    for jump, way in ((hours, BY_Y), (-hours, BY_X)):
        bench.timer.wall += jump * 3600
        assert bench.settle().service.topology().paths["A>B"] == way
    assert bench.service.status().always_on_wh < 1
    assert not bench.faults()
