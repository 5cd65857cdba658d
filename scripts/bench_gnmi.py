#!/usr/bin/env python3
"""Runs the lab's power drills on simulated gNMI devices. Needs root and the gnmi extra.

Usage: .venv/bin/python scripts/bench_gnmi.py [days|kills|jam ...] [--framework os-ken|ryu]
"""

import argparse
import sys
from pathlib import Path
from statistics import median

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))  # the drills are those of the tests

from mininet_topos.day import run_days
from mininet_topos.lab import Lab
from planner.importers.regional import regional_scenario
from tests.lab import power_drills as drills
from tests.lab.support import running_lab

DAYS, KILLS = 8, 10


def days(lab: Lab) -> str:
    report = run_days(lab, DAYS)
    errors = [
        abs(one["measured_watts"] / lab.devices.true_watts(*key) - 1)
        for key, one in drills.groups(lab).items()
        if one["measured_watts"] is not None
    ]
    return (
        f"{report.periods_applied} periods, {report.transitions} transitions, "
        f"{report.group_switch_ons} group switch-ons, {len(report.errors)} errors; energy: "
        f"{report.energy_percent:.2f}% modelled, {report.metered_energy_percent:.2f}% metered, "
        f"{report.true_energy_percent:.2f}% true; the learned draw of {len(errors)} groups is off by "
        f"{median(errors):.1%} in the median and {max(errors):.1%} at worst"
    )


def kills(lab: Lab) -> str:
    seconds = [drills.kill_while_changing(lab, (drills.EVENING, drills.NIGHT)[n % 2]) for n in range(KILLS)]
    return (
        f"{KILLS} kills, caught up in {median(seconds):.1f} s in the median and {max(seconds):.1f} at worst"
    )


def jam(lab: Lab) -> str:
    drills.jam_a_card(lab)
    return " ".join(lab.status()["faults"])


def main() -> None:
    cases = {"days": days, "kills": kills, "jam": jam}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("drills", nargs="*", default=list(cases), metavar="DRILL")
    parser.add_argument("--framework", choices=("os-ken", "ryu"), default="os-ken")
    arguments = parser.parse_args()
    if unknown := set(arguments.drills) - cases.keys():
        parser.error(f"no drill is named {min(unknown)}")
    for name in arguments.drills:
        options = {**drills.OPTIONS, "day_seconds": 36} if name == "days" else drills.OPTIONS
        with running_lab(regional_scenario(), framework=arguments.framework, **options) as lab:
            lab.traffic.reset()
            figures, counts = cases[name](lab), lab.traffic.counts()
            cut = len(lab.devices.cut_while_up())
            print(
                f"{name}: {counts.lost} of {counts.sent} lost, {cut} ports cut while up; {figures}",
                flush=True,
            )


if __name__ == "__main__":
    main()
