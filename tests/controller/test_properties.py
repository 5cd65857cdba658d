"""Seeded runs against switches that delay, reorder, refuse and restart."""

import random

import pytest

from greente_app.model.openflow import SetGroup, SetRule
from greente_app.model.pipeline import INGRESS, LABELS, OUTPUT
from planner.model.scenario import Scenario
from tests.controller.bench import Bench
from tests.controller.plans import random_plan
from tests.controller.simulation import SimulatedSwitch

SEEDS = range(6)
EDGES = "ABC"


def random_bench(seed, folder):
    """A ring with chords, so that it survives any one failure. One demand needs two cards."""
    rng = random.Random(seed)
    ring = rng.sample("ABCXYZ", 6)
    joined = {frozenset(ends) for ends in zip(ring, ring[1:] + ring[:1], strict=True)}
    joined |= {frozenset(rng.sample(ring, 2)) for _ in range(3)}
    rates = {(a, b): [rng.uniform(0, 5) for _ in range(3)] for a in EDGES for b in EDGES if a != b}
    rates["A", "B"][1] = 60
    scenario = Scenario(
        policy={"gamma": 0, "max_switch_ons": 1000, "protection": "link" if seed % 2 else "none"},
        routers=[{"name": name, "power_w": 100, "capacity_mbps": 1e4} for name in sorted(ring)],
        links=[
            {
                "name": a + b,
                "a": a,
                "b": b,
                "cards": rng.choice((2, 2, 3)),
                "card_capacity_mbps": 100,
                "card_power_w": 5,
            }
            for a, b in sorted(map(sorted, joined))
        ],
        periods=[{"name": f"from {hour}", "start": f"{hour:02}:00", "hours": 8} for hour in (0, 8, 16)],
        demands=[
            {"name": f"{a}>{b}", "src": a, "dst": b, "mbps": mbps, "deviation_mbps": [0] * 3}
            for (a, b), mbps in rates.items()
        ],
    )
    timing = {
        "card_wake_seconds": 0.2,
        "chassis_wake_seconds": 0.2,
        "retry_seconds": 0.5,
        "confirm_seconds": 5,
    }
    options = {"timing": timing, "guard": {"hold_seconds": 0}}
    return Bench(
        scenario, folder, plan=random_plan(scenario, rng), seed=seed, delays=True, **options
    ).settle()


def harmless_trouble(bench):
    """Nothing here breaks a cable or a table, so nothing may be lost."""
    rng, network = bench.rng, bench.network
    switch = rng.choice(list(network.switches.values()))
    match rng.choice(["period", "period", "restart", "refuse", "blip", "replan", "mode"]):
        case "period":
            bench.approach_boundary(rng.choice((0, 0.3, 1)))
        case "restart":
            bench.restart()
        case "refuse":
            switch.refuses = lambda request: isinstance(request, SetRule | SetGroup) and rng.random() < 0.2
        case "blip":
            network.disconnect(switch.dpid)
            bench.run(rng.uniform(0, 1.5))
            network.connect(switch.dpid)
        case "replan":
            bench.solver.plan = random_plan(bench.scenario, rng)
            bench.controller.loop.replanner.guard_acted = True
        case "mode":
            bench.service.set_mode(rng.choice(("active", "active", "all-on")))


def outage(bench):
    rng, network = bench.rng, bench.network
    dpid, link = rng.choice(list(network.switches)), rng.choice(list(bench.cables))
    if rng.random() < 0.5:
        bench.cut(link)
        bench.run(rng.uniform(0, 1))
        bench.mend(link)
    else:
        network.power(dpid, False)
        bench.run(rng.uniform(0, 1))
        network.power(dpid, True)
        for end in network.hosts:  # a controller that restarts meanwhile has to ask for the host again
            if end.dpid == dpid:
                bench.introduce(end)


def come_to_rest(bench):
    for switch in bench.network.switches.values():
        switch.refuses = lambda request: False
    bench.service.set_mode("active")
    bench.settle().run(3)
    bench.settle()


def used_rules(bench, monkeypatch):
    """Those that some pair's packet meets, as things stand or with any one link or card cut."""
    used, lookup = set(), SimulatedSwitch.lookup

    def watching(switch, table, packet):
        used.add((switch.dpid, rule := lookup(switch, table, packet)))
        return rule

    with monkeypatch.context() as patch:
        patch.setattr(SimulatedSwitch, "lookup", watching)
        assert not bench.undelivered()
        for cables in bench.cables.values() if bench.scenario.policy.protection == "link" else ():
            for cut in (cables, *([cable] for cable in cables)):
                bench.network.cut = {end for end, _ in cut}
                assert not bench.undelivered(), cut
        bench.network.cut = set()
    return used


def assert_exactly_what_is_wanted(bench, monkeypatch):
    status, protected = bench.service.status(), bench.scenario.policy.protection == "link"
    period = bench.service.plan().plan.periods[status.period_index]
    assert status.faults == ()
    assert bench.service.topology().paths == period.paths
    assert {link: len(bench.cards_up(link)) for link in bench.cables} == period.cards
    used = used_rules(bench, monkeypatch)
    for dpid, switch in bench.network.switches.items():
        held = bench.controller.loop.switches.all[dpid].tables
        assert (switch.rules, switch.groups) == (held.rules, held.groups)
        actions = [
            *switch.rules.values(),
            *(one.actions for group in switch.groups.values() for one in group.buckets),
        ]
        assert {value for some in actions for verb, value in some if verb == "group"} == switch.groups.keys()
        for rule, actions in switch.rules.items():
            # Protection also readies cards that no path happens to use.
            spare = protected and (rule.table == OUTPUT or (actions[-1:] and actions[-1][0] == "output"))
            assert (dpid, rule) in used or rule.table not in (INGRESS, LABELS, OUTPUT) or spare


@pytest.mark.parametrize("seed", SEEDS)
def test_every_packet_is_delivered_after_every_message(seed, tmp_path, monkeypatch):
    bench = random_bench(seed, tmp_path)
    bench.forbid_loss()
    for _ in range(14):
        harmless_trouble(bench)
        bench.run(bench.rng.uniform(0, 1.5))
    come_to_rest(bench)
    assert_exactly_what_is_wanted(bench, monkeypatch)


@pytest.mark.parametrize("seed", SEEDS)
def test_outages_never_cause_a_loop_and_are_always_recovered_from(seed, tmp_path, monkeypatch):
    bench = random_bench(seed, tmp_path)

    def check():
        assert not {"loop", "misdelivered"} & set(bench.undelivered().values())

    bench.network.on_change = check
    for _ in range(10):
        bench.rng.choice((harmless_trouble, outage))(bench)
        bench.run(bench.rng.uniform(0, 1))
    come_to_rest(bench)
    assert_exactly_what_is_wanted(bench, monkeypatch)
