"""Runs a lab through whole days and reports on them."""

import time
from collections.abc import Callable
from typing import Any

from mininet_topos.lab import Lab
from mininet_topos.load import DAY_SECONDS
from planner.model.scenario import Record

_WATCH_SECONDS = 0.25


class LabReport(Record):
    """Energy comes from the power model, applied to what the controller had awake, unless it says metered."""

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
    power: str = "none"
    metered_energy_percent: float | None = None  # from the simulated supplies, against their all-on baseline
    true_energy_percent: float | None = None  # what the simulated devices really drew, which has no noise
    group_switch_ons: int = 0


def run_days(lab: Lab, days: float, progress: Callable[[str], None] = lambda message: None) -> LabReport:
    """Starts the lab's clock, and counts from then until `days` have passed on it."""
    lab.traffic.reset()
    first = lab.status()
    lab.start_clock()
    has_devices = lab.options.power == "gnmi"
    true_first = lab.devices.true_joules() if has_devices else (0.0, 0.0)
    status, shown = first, None
    end = lab.clock.start + days * DAY_SECONDS
    while (left := (end - lab.clock.now()) / lab.clock.speed) > 0:
        if status["settled"] and status["applied_period"] != shown:
            shown = status["applied_period"]
            progress(_describe(status))
        time.sleep(min(left, _WATCH_SECONDS))
        status = lab.status()
    true_last = lab.devices.true_joules() if has_devices else true_first
    last = lab.wait_for(lambda: (now := lab.status())["settled"] and now, "the last transition")
    counts = lab.traffic.counts()
    energy_wh, always_on_wh = (status[total] - first[total] for total in ("energy_wh", "always_on_wh"))

    def share(total: str) -> float:
        return 100 * (status[total] - first[total]) / always_on_wh if always_on_wh else 0.0

    def counted(name: str) -> Any:
        return status["counters"][name] - first["counters"][name]

    cuts = (
        [f"{port} lost its power while it was up" for port in lab.devices.cut_while_up()]
        if has_devices
        else []
    )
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
        errors=(*lab.errors(), *cuts),
        power=lab.options.power,
        metered_energy_percent=_percent(counted("metered_wh"), counted("metered_baseline_wh")),
        true_energy_percent=_percent(true_last[0] - true_first[0], true_last[1] - true_first[1]),
        group_switch_ons=counted("group_switch_ons"),
    )


def _percent(part: float, whole: float) -> float | None:
    return 100 * part / whole if whole else None


def _guard_actions(status: dict[str, Any]) -> int:
    return sum(status["counters"]["guard_actions"].values())


def _describe(status: dict[str, Any]) -> str:
    hours, minutes = divmod(int(status["clock"]["hour_of_day"] * 60), 60)
    groups = f", {status['groups_on']} of {status['groups_total']} groups" if status["groups_total"] else ""
    metered = (status["metered"] or {}).get("watts")
    return (
        f"{hours:02}:{minutes:02}  period {status['applied_period']}: "
        f"{status['routers_on']} of {status['routers_total']} routers{groups} and "
        f"{status['cards_on']} of {status['cards_total']} cards on, "
        f"{status['watts']:,.0f} of {status['always_on_watts']:,.0f} W"
        + (f" ({metered:,.0f} W metered)" if metered else "")
    )
