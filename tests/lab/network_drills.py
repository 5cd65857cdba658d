"""Faults in the network, laid on a running lab. Tests check what follows; the benchmark times it."""

import time
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from tests.lab import observe


def cut_while_alternatives_sleep(lab, *, whole_link):
    """Returns the seconds until traffic is back, and the cables woken for it. Mends the cut afterwards."""
    cable = observe.cable_with_no_awake_alternative(lab)
    awake = lab.network.cables_up()
    lab.traffic.reset()
    seconds = observe.recovery_seconds(lab, lab.network.cut(cable.link, None if whole_link else cable.card))
    woken = lab.network.cables_up() - awake
    lab.network.mend(cable.link)
    return seconds, woken


def busiest_core_router(lab):
    transit = Counter(router for path in lab.api.get("topology")["paths"].values() for router in path)
    return next(router for router, _ in transit.most_common() if not lab.wiring.switches[router].edge)


def stop_switch(lab, router, *, silently=False):
    """Returns the seconds from the switch's death until traffic is back."""
    lab.traffic.reset()
    return observe.recovery_seconds(lab, lab.network.stop_switch(router, silently=silently))


def restart_switch(lab, router):
    """Reboots a switch at once. Returns the seconds from its boot until traffic is back."""
    lab.traffic.reset()
    lab.network.stop_switch(router)
    return observe.recovery_seconds(lab, lab.network.start_switch(router))


def wait_until_healthy(lab):
    """Waits until the controller sees every switch and cable in order again."""

    def healthy():
        topology = lab.api.get("topology")
        states = {card["state"] for link in topology["links"] for card in link["cards"]}
        return states <= {"awake", "asleep"} and all(router["connected"] for router in topology["routers"])

    lab.wait_for(healthy, "every cable and switch to be back")
    lab.wait_until_settled()


def wait_until_back_on_plan(lab):
    wait_until_healthy(lab)
    lab.wait_for(
        lambda: observe.cards_up(lab) == observe.planned_cards(lab) and lab.status()["settled"],
        "the plan's state",
    )


@dataclass(frozen=True)
class Surge:
    utilization: float  # that the surge would have put on the cards awake before it
    wake_seconds: float
    own_card_seconds: float  # until the flow, which no split can spread, has a card to itself
    flaps: int  # cables that were woken again after being put back to sleep
    lost_meanwhile: int
    lost_afterwards: int


def triple_one_demand(lab, watch_seconds):
    pair, utilization = _demand_that_overloads_most(lab)
    awake = lab.network.cables_up()
    lab.traffic.reset()
    began = lab.traffic.multiply(3, pair)
    lab.wait_for(lambda: lab.network.cables_up() - awake, "capacity to wake", 30)
    wake_seconds = time.time() - began
    lab.wait_for(lambda: _is_kept_whole(lab, pair) and lab.status()["settled"], "traffic to move")
    own_card_seconds = time.time() - began
    lost_meanwhile = lab.traffic.counts().lost

    lab.traffic.reset()
    awake, slept, flaps = lab.network.cables_up(), set(), 0
    deadline = time.monotonic() + watch_seconds
    while time.monotonic() < deadline:
        time.sleep(0.1)
        before, awake = awake, lab.network.cables_up()
        flaps += len((awake - before) & slept)
        slept |= before - awake
    return Surge(
        utilization, wake_seconds, own_card_seconds, flaps, lost_meanwhile, lab.traffic.counts().lost
    )


def _is_kept_whole(lab, pair):
    events = lab.api.get("events")["events"]
    return any(one["kind"] == "split" and one["message"].startswith(">".join(pair)) for one in events)


def _demand_that_overloads_most(lab):
    """Among those that still fit one card when tripled, as the lab sends each demand as a single flow."""
    period = lab.load.period_at(lab.clock.hour_of_day())
    rates = {pair: mbps[period] for pair, mbps in lab.load.mbps.items()}
    installed, cards = lab.api.get("topology")["paths"], observe.cards_up(lab)
    capacity = {}
    for link in lab.scenario.links:
        capacity[link.a, link.b] = capacity[link.b, link.a] = cards[link.name] * link.card_capacity_mbps
    arcs = {pair: list(pairwise(installed[">".join(pair)])) for pair in rates}
    load = Counter()
    for pair, rate in rates.items():
        load.update(dict.fromkeys(arcs[pair], rate))
    card_mbps = min(link.card_capacity_mbps for link in lab.scenario.links)
    tripled = {
        pair: max((load[arc] + 2 * rate) / capacity[arc] for arc in arcs[pair])
        for pair, rate in rates.items()
        if 3 * rate < 0.95 * card_mbps
    }
    return max(tripled.items(), key=lambda item: item[1])


def cut_each_cable_unattended(lab):
    """With the controller dead, cuts and mends each cable in use. Returns the counts during each cut."""
    lab.controller.kill()
    results = {}
    for cable in observe.cables_in_use(lab):
        lab.traffic.reset()
        lab.network.cut(cable.link, cable.card)
        time.sleep(0.3)
        results[cable] = lab.traffic.counts()
        if results[cable].cut_off:  # slow, or lost for good?
            time.sleep(2)
            results[cable] = lab.traffic.counts()
        lab.network.mend(cable.link, cable.card)
        lab.wait_for(lambda: not lab.probes.unreachable(timeout=0.5), "the mended cable to carry traffic")
    return results
