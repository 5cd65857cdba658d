#!/usr/bin/env python3
"""Times the lab's drills on real Open vSwitch. Needs root. Prints one line of figures for each case.

Usage: .venv/bin/python scripts/bench_lab.py [DRILL ...] [--framework os-ken|ryu] [--repeats N]
"""

import argparse
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))  # the drills are those of the tests

from mininet_topos.day import run_days
from mininet_topos.lab import Lab
from planner.importers.scenario import import_scenario
from planner.importers.testbed import paper_scenario
from tests.lab import controller_drills, network_drills, observe
from tests.lab.support import (
    LOPSIDED_NINE,
    NIGHT,
    NINE,
    ONE_PLAN,
    PEAK,
    QUIET_NINE,
    TWO_ROUTERS,
    running_lab,
    steady_lab,
)

FINE_PACKET_RATE = 200  # for each pair, so that an outage is timed to 5 ms
SIX_PERIODS = "08:00=75%,11:00=100%,13:00=69%,14:30=94%,18:30=63%,22:30=25%"  # as in the built-in scenarios
WATCHED = "api/v1/status", "api/v1/topology", "metrics", "healthz"


def spread(seconds: Sequence[float]) -> str:
    return f"median {median(seconds) * 1000:.0f} ms, worst {max(seconds) * 1000:.0f} ms, of {len(seconds)}"


def print_days(lab: Lab, days: int) -> None:
    report = run_days(lab, days)
    print(
        f"{report.periods_applied} periods, {report.transitions} transitions, "
        f"{report.guard_actions} guard actions: "
        f"{report.packets_lost} of {report.packets_sent} lost, {len(report.errors)} errors, "
        f"{report.energy_percent:.1f}% of the energy"
    )


def transitions(framework: str, _repeats: int) -> None:
    with running_lab(NINE, framework=framework, day_seconds=12, config=ONE_PLAN) as lab:
        print_days(lab, 9)


def nobel_eu(framework: str, _repeats: int) -> None:
    with running_lab(paper_scenario("nobel-eu"), framework=framework, day_seconds=60) as lab:
        print_days(lab, 1)


def hundred(framework: str, _repeats: int) -> None:
    scenario = import_scenario("gabriel/100/0", edge_routers=20, cards=2, profile=SIX_PERIODS).scenario
    started = time.monotonic()
    with running_lab(scenario, framework=framework, day_seconds=360, pair_packets_per_second=1) as lab:
        print(
            f"{len(lab.wiring.switches)} switches, {len(lab.wiring.cables)} cables and "
            f"{len(lab.load.mbps)} pairs, under traffic after {time.monotonic() - started:.0f} s",
            flush=True,
        )
        connections = lab.logs.switch_connections()
        with controller_drills.polling(lab, WATCHED, 0.25) as answers:
            print_days(lab, 1)
        print(f"{lab.logs.switch_connections() - connections} disconnections")
        for route, seconds in answers.items():
            print(f"/{route}: {spread(seconds)}")


def cut(framework: str, repeats: int) -> None:
    with steady_lab(
        QUIET_NINE, NIGHT, framework=framework, config=ONE_PLAN, pair_packets_per_second=100
    ) as lab:
        for name, whole_link in (("one cable", False), ("a whole link", True)):
            seconds = []
            for _ in range(repeats):
                seconds.append(network_drills.cut_while_alternatives_sleep(lab, whole_link=whole_link)[0])
                network_drills.wait_until_back_on_plan(lab)
            print(f"cut of {name}, traffic back: {spread(seconds)}")


def switch(framework: str, repeats: int) -> None:
    with steady_lab(NINE, PEAK, framework=framework, config=ONE_PLAN) as lab:
        for name, silently in (("dies", False), ("dies with its ports lit", True)):
            seconds = []
            for _ in range(repeats):
                core = network_drills.busiest_core_router(lab)
                seconds.append(network_drills.stop_switch(lab, core, silently=silently))
                lab.network.start_switch(core)
                network_drills.wait_until_back_on_plan(lab)
            print(f"core switch {name}, traffic back: {spread(seconds)}")
        seconds = []
        for _ in range(repeats):
            seconds.append(network_drills.restart_switch(lab, "E1"))
            network_drills.wait_until_back_on_plan(lab)
        print(f"edge switch boots with empty tables, traffic back: {spread(seconds)}")


def surge(framework: str, repeats: int) -> None:
    for _ in range(repeats):
        with steady_lab(LOPSIDED_NINE, NIGHT, framework=framework, rate_limit=True) as lab:
            print(network_drills.triple_one_demand(lab, watch_seconds=10))


def kill(framework: str, _repeats: int) -> None:
    with steady_lab(NINE, NIGHT, framework=framework, config=ONE_PLAN) as lab:
        lab.traffic.multiply(0.2)
        seconds = [controller_drills.kill_during(lab, stage) for stage in controller_drills.STAGES]
        lab.skip_to(observe.hour(NIGHT))
        observe.wait_for_period(lab)
        lab.controller.kill()
        lab.controller.start()
        lab.wait_until_settled()
        lead = controller_drills.wake_lead_seconds(lab)
        counts = lab.traffic.counts()
        print(f"killed at each stage: {counts.lost} of {counts.sent} lost; caught up: {spread(seconds)}")
        print(f"after a restart, the morning's ports were up {lead * 1000:.0f} ms before it began")


def solve(framework: str, _repeats: int) -> None:
    every_core = {"planning": {"automatic": False, "workers": None}}
    with steady_lab(paper_scenario("newyork"), PEAK, framework=framework, config=every_core) as lab:
        result = controller_drills.solve_while_polling(lab, seconds=60)
        print(
            f"solve {result.job['state']} after {result.job['elapsed_seconds']:.0f} s: "
            f"{result.reconnections} disconnections, {lab.traffic.counts().lost} packets lost, "
            f"API answers: {spread(result.answer_seconds)}"
        )


def counters(framework: str, repeats: int) -> None:
    config = {**ONE_PLAN, **controller_drills.many_prefixes(TWO_ROUTERS, 2000)}
    with steady_lab(TWO_ROUTERS, NIGHT, framework=framework, config=config) as lab:
        controller_drills.wait_for_true_rates(lab)
        ratios = []
        for _ in range(repeats):
            controller_drills.reset_counters(lab, "A")
            ratios += controller_drills.rate_ratios(lab, 5)
        rules = len(controller_drills.rules(lab, "A"))
        print(f"{repeats} resets of {rules} rules: {min(ratios):.2f} to {max(ratios):.2f} of the rates sent")


def protection(framework: str, _repeats: int) -> None:
    protected = NINE.with_policy(protection="link")
    for start in (NIGHT, PEAK):
        with steady_lab(
            protected, start, framework=framework, pair_packets_per_second=FINE_PACKET_RATE
        ) as lab:
            cuts = network_drills.cut_each_cable_unattended(lab).values()
            outages = [outage for counts in cuts for outage in counts.outages]
            seconds = [outage.end - outage.start for outage in outages if outage.end]
            print(
                f"protected at {start}, {len(cuts)} cables cut: "
                f"{len(outages) - len(seconds)} pairs lost for good; outages: {spread(seconds)}"
            )


DRILLS: dict[str, Callable[[str, int], None]] = {
    drill.__name__.replace("_", "-"): drill
    for drill in (transitions, nobel_eu, hundred, cut, switch, surge, kill, solve, counters, protection)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Times the lab's drills on real Open vSwitch. Needs root.")
    parser.add_argument("drills", nargs="*", metavar="DRILL", help=f"of {', '.join(DRILLS)}; default: all")
    parser.add_argument("--framework", choices=("os-ken", "ryu"), default="os-ken")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    if unknown := set(arguments.drills) - set(DRILLS):
        parser.error(f"no drill is named {unknown.pop()!r}")
    for name in arguments.drills or DRILLS:
        print(f"== {name} ({arguments.framework})", flush=True)
        DRILLS[name](arguments.framework, arguments.repeats)
