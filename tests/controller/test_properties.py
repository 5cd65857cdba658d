"""Seeded runs against switches that delay, reorder, refuse and restart."""

import pytest

from greente_app.model.openflow import SetGroup, SetRule
from greente_app.model.pipeline import INGRESS, LABELS, OUTPUT, carries_paths
from tests.controller.plans import random_plan
from tests.controller.rings import random_bench
from tests.controller.simulation import SimulatedSwitch

SEEDS = range(6)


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
            assert (
                (dpid, rule) in used
                or rule.table not in (INGRESS, LABELS, OUTPUT)
                or not carries_paths(rule)
                or spare
            )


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
