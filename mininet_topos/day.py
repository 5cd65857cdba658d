"""Runs a lab through whole days and reports on them."""

import time
from collections.abc import Callable
from typing import Any

from mininet_topos.lab import Lab
from mininet_topos.load import DAY_SECONDS
from planner.model.scenario import Record

_WATCH_SECONDS = 0.25


class LabReport(Record):
    """Energy comes from the power model, applied to what the controller had awake."""

    version: int = 1
    scenario: str
    framework: str
    days: float
    day_seconds: float
    traffic_scale: float
    packets_sent: int
    packets_lost: int
    packets_duplicated: int
    energy_wh: float
    always_on_wh: float
    energy_percent: float
    switched_off_percent: float  # of the always-on energy: the part of the saving that was really off
    driver_would_add_percent: float  # and the part that was only shown asleep
    periods_applied: int
    transitions: int
    guard_actions: int
    errors: tuple[str, ...]  # exceptions and OpenFlow errors


def run_days(lab: Lab, days: float, progress: Callable[[str], None] = lambda message: None) -> LabReport:
    """Starts the lab's clock, and counts from then until `days` have passed on it."""
    lab.traffic.reset()
    first = lab.status()
    lab.start_clock()
    status, shown = first, None
    end = lab.clock.start + days * DAY_SECONDS
    while (left := (end - lab.clock.now()) / lab.clock.speed) > 0:
        if status["settled"] and status["applied_period"] != shown:
            shown = status["applied_period"]
            progress(_describe(status))
        time.sleep(min(left, _WATCH_SECONDS))
        status = lab.status()
    last = lab.wait_for(lambda: (now := lab.status())["settled"] and now, "the last transition")
    counts = lab.traffic.counts()
    energy_wh, always_on_wh = (status[total] - first[total] for total in ("energy_wh", "always_on_wh"))

    def share(total: str) -> float:
        return 100 * (status[total] - first[total]) / always_on_wh if always_on_wh else 0.0

    return LabReport(
        scenario=lab.scenario.name,
        framework=status["framework"],
        days=days,
        day_seconds=lab.options.day_seconds,
        traffic_scale=lab.load.scale,
        packets_sent=counts.sent,
        packets_lost=counts.lost,
        packets_duplicated=counts.duplicates,
        energy_wh=energy_wh,
        always_on_wh=always_on_wh,
        energy_percent=100 * energy_wh / always_on_wh if always_on_wh else 100.0,
        switched_off_percent=share("switched_off_wh"),
        driver_would_add_percent=share("driver_would_add_wh"),
        periods_applied=last["periods_applied"] - first["periods_applied"],
        transitions=last["transitions"] - first["transitions"],
        guard_actions=_guard_actions(last) - _guard_actions(first),
        errors=tuple(lab.errors()),
    )


def _guard_actions(status: dict[str, Any]) -> int:
    return sum(status["counters"]["guard_actions"].values())


def _describe(status: dict[str, Any]) -> str:
    hours, minutes = divmod(int(status["clock"]["hour_of_day"] * 60), 60)
    return (
        f"{hours:02}:{minutes:02}  period {status['applied_period']}: "
        f"{status['routers_on']} of {status['routers_total']} routers and "
        f"{status['cards_on']} of {status['cards_total']} cards on, "
        f"{status['watts']:,.0f} of {status['always_on_watts']:,.0f} W"
    )
