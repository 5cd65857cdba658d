#!/usr/bin/env python3
"""Times the drills of a leader and its standby, on real Open vSwitch and etcd with a 5 s lease. Needs root.

Usage: .venv/bin/python scripts/bench_standby.py [DRILL ...] [--framework os-ken|ryu] [--repeats N]
"""

import argparse
import sys
from collections import Counter
from collections.abc import Callable
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))  # the drills are those of the tests

from mininet_topos.pair import PairLab
from scripts.bench_lab import FINE_PACKET_RATE, spread
from tests.lab import controller_drills, network_drills, observe, pair_drills
from tests.lab.pair_drills import pair_lab, restore
from tests.lab.support import NINE, QUIET_NINE


def losses(lab: PairLab) -> str:
    counts = lab.traffic.counts()
    lab.traffic.reset()
    return f"{counts.lost} of {counts.sent} lost"


def repeated(lab: PairLab, repeats: int, drill: Callable[[], float]) -> str:
    seconds = []
    for _ in range(repeats):
        seconds.append(drill())
        restore(lab)
        network_drills.wait_until_back_on_plan(lab)
    return spread(seconds)


def kill(framework: str, _repeats: int) -> None:
    with pair_lab(NINE, framework=framework) as lab:
        lab.traffic.multiply(0.2)
        seconds, on_plan = [], 0
        for stage in controller_drills.STAGES:
            seconds.append(pair_drills.kill_during(lab, stage))
            on_plan += observe.cards_up(lab) == observe.planned_cards(lab)
            restore(lab)
        print(f"killed at each stage: {losses(lab)}; on plan after {on_plan}; caught up: {spread(seconds)}")


def cut(framework: str, repeats: int) -> None:
    with pair_lab(QUIET_NINE, framework=framework) as lab:
        print(
            f"killed and cut, traffic back: {repeated(lab, repeats, lambda: pair_drills.kill_and_cut(lab))}"
        )


def protection(framework: str, repeats: int) -> None:
    protected = NINE.with_policy(protection="link")
    with pair_lab(protected, framework=framework, pair_packets_per_second=FINE_PACKET_RATE) as lab:
        worst = repeated(lab, repeats, lambda: max(pair_drills.kill_and_cut_under_protection(lab), default=0))
        print(f"killed and cut under protection, longest outage: {worst}")


def freeze(framework: str, repeats: int) -> None:
    with pair_lab(QUIET_NINE, framework=framework) as lab:
        down, writes = 0, Counter[str]()
        for _ in range(repeats):
            cables, counts = pair_drills.freeze_past_the_lease(lab)
            down += len(cables)
            writes.update(counts)
            network_drills.wait_until_back_on_plan(lab)
        print(f"frozen {repeats} times: writes {dict(writes)}, {down} cables taken down, {losses(lab)}")


def isolate(framework: str, repeats: int) -> None:
    with pair_lab(QUIET_NINE, framework=framework) as lab:
        for name, drill in (
            ("cut off from etcd, the other leads", lambda: pair_drills.cut_off(lab, lab.cut_off_from_etcd)),
            ("from the switches", lambda: pair_drills.cut_off(lab, lab.cut_off_from_switches)),
            ("stopped cleanly, nobody leads for", lambda: pair_drills.hand_over(lab)),
        ):
            print(f"{name}: {repeated(lab, repeats, drill)}; {losses(lab)}")


def etcd(framework: str, _repeats: int) -> None:
    with pair_lab(QUIET_NINE, framework=framework) as lab:
        terms = {lab.status()["cluster"]["term"]}
        for member in range(lab.options.etcd_members):
            terms.add(pair_drills.lose_a_member(lab, member))
            restore(lab)
        print(f"each member killed in turn: {len(terms) - 1} changes of term, {losses(lab)}")
        seconds = pair_drills.lose_etcd(lab)
        print(f"all killed: everything awake after {seconds:.1f} s, {losses(lab)}")
        print(f"then a cut: traffic back after {pair_drills.cut_a_busy_link(lab):.2f} s")
        restore(lab)
        network_drills.wait_until_back_on_plan(lab)
        seconds = pair_drills.kill_and_cut(lab, etcd_too=True)
        print(f"etcd and the leader killed, and a cut: back after {seconds:.1f} s")


DRILLS = {drill.__name__: drill for drill in (kill, cut, protection, freeze, isolate, etcd)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Times the drills of a leader and its standby. Needs root.")
    parser.add_argument("drills", nargs="*", metavar="DRILL", help=f"of {', '.join(DRILLS)}; default: all")
    parser.add_argument("--framework", choices=("os-ken", "ryu"), default="os-ken")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    if unknown := set(arguments.drills) - set(DRILLS):
        parser.error(f"no drill is named {unknown.pop()!r}")
    for name in arguments.drills or DRILLS:
        print(f"== {name} ({arguments.framework})", flush=True)
        DRILLS[name](arguments.framework, arguments.repeats)
