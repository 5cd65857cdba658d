"""Health comes from what is seen to be forwarded now, and whatever is wrong is named."""

import pytest

from greente_app.model import openflow as of
from greente_app.model.orders import Retirement
from greente_app.model.pipeline import INGRESS, selector
from planner.errors import InputError
from tests.controller.plans import BY_X, BY_Y, diamond


def link(bench, name):
    return next(one for one in bench.service.topology().links if one.name == name)


def test_a_moved_cable_can_be_retired(bench):
    network, old = bench.network, bench.cables["A-X"][0]
    with pytest.raises(InputError, match="A-X has none"):
        bench.service.retire(Retirement(link="A-X"))
    bench.cut("A-X", 0)
    network.announce(*network.add_cable(old[0].dpid, old[1].dpid))
    bench.until(lambda: len(link(bench, "A-X").cards) == 3)
    assert f"greente retire A-X --port={old[0].port}" in bench.settle().faults()
    bench.service.retire(Retirement(link="X-A", port=old[0].port))
    bench.restart()
    assert not bench.settle().faults() and len(link(bench, "A-X").cards) == 2 and not bench.undelivered()


def test_an_unlisted_router_can_be_retired(bench):
    bench.settings["openflow"] = {"accept_unknown_switches": True}
    bench.network.add_cable(bench.dpids["X"], 9)
    bench.restart()
    bench.until(lambda: bench.service.status().cards_total == 9)
    name = bench.settle().service.topology().routers[-1].name
    with pytest.raises(InputError, match="not failed"):
        bench.service.retire(Retirement(router=name))
    bench.network.power(9, False)
    bench.until(lambda: f"greente retire --router {name}" in bench.faults())
    bench.service.retire(Retirement(router=name))
    assert not bench.settle().faults() and bench.service.status().cards_total == 8


def test_capacity_follows_a_ports_speed(bench):
    end = bench.cables["A-X"][0][1]
    for speed, capacity in ((10, 10), (1000, 100)):
        bench.network.speeds[end] = speed
        bench.network.announce(end)
        bench.tick()
        assert link(bench, "A-X").card_capacity_mbps == capacity
        assert ("runs at 10 Mbit/s" in bench.faults()) == (speed == 10)


def test_a_speed_that_nobody_knows_is_a_fault(bench):
    ends = bench.network.add_cable(bench.dpids["A"], bench.dpids["B"])
    bench.network.speeds.update(dict.fromkeys(ends, 0))
    bench.service.wake_all()
    bench.network.announce(*ends)
    bench.until(lambda: "The ports of A-B report no speed" in bench.faults())
    bench.controller.reload(bench.config(defaults={"card_capacity_mbps": "400G"}))
    bench.tick()
    assert not bench.faults() and link(bench, "A-B").card_capacity_mbps == 400_000


def test_it_is_not_ready_while_a_cut_waits_for_a_chassis(driven):
    bench = driven(timing={"chassis_wake_seconds": 30})
    bench.supply.seconds[True] = 10
    bench.cut_link("A-X")
    bench.tick()
    while bench.undelivered():
        assert not bench.service.status().ready
        bench.tick()
    bench.tick()
    assert bench.service.status().ready
    assert any("2 pairs have no path that is seen to work" in fault for fault in bench.events("fault"))


FOREIGN = {
    "all of a port": (selector(0, 65535, eth_type=of.IPV4, in_port=1), (), "total"),
    "everything": (selector(0, 300), (("output", 3),), "total"),
    "a prefix": (selector(1, 500, eth_type=of.IPV4, ipv4_dst="10.0.2.128/25"), (), "partial"),
    "probes": (selector(0, 500, eth_type=of.LLDP), (), "total"),
    "another prefix": (selector(1, 500, eth_type=of.IPV4, ipv4_dst="192.0.2.0/24"), (), None),
    "a lower priority": (selector(0, 0), (), None),
    "another table": (selector(9, 500), (), None),
    "the local port": (selector(0, 500, in_port=0xFFFFFFFE), (("output", 9),), None),
    "Ryu's topology app": (selector(0, 65535, eth_type=of.LLDP), (("output", of.CONTROLLER),), None),
}


@pytest.mark.parametrize("case", FOREIGN)
def test_someone_elses_rule_is_named_if_it_shadows_ours(bench, case):
    rule, actions, harm = FOREIGN[case]
    foreign = bench.network.switches[bench.dpids["A"]].foreign
    foreign[rule] = actions
    bench.network.requests.clear()
    bench.run(7)
    assert (
        f"rule on A takes packets from ours: table={rule.table},priority={rule.priority}" in bench.faults()
    ) == bool(harm)
    assert bench.service.status().ready == (harm != "total")
    assert not any(isinstance(request, of.SetRule) for request in bench.network.requests)
    foreign.clear()
    bench.until(lambda: not bench.faults(), 7)


@pytest.mark.parametrize("trouble", ["all ones", "refused", "no age"])
def test_with_counters_that_cannot_be_read_everything_wakes(on_diamond, trouble):
    bench = on_diamond(diamond(max_switch_ons=9))
    switch, read = bench.network.switches[bench.dpids["A"]], bench.network._read
    bench.offer({"A>B": 20})
    bench.run(3)
    switch.counts_bytes = trouble != "all ones"
    if trouble == "refused":
        switch.refuses = lambda request: request == of.Read("rules", INGRESS)
    if trouble == "no age":
        bench.network._read = lambda switch, request: [
            item._replace(age_seconds=0) if request.table else item for item in read(switch, request)
        ]
    bench.until(bench.all_up, 8)
    assert "The byte counters of A cannot be read" in bench.faults()
    switch.counts_bytes, switch.refuses, bench.network._read = True, lambda request: False, read
    bench.until(lambda: not bench.faults() and not bench.cards_up("A-Y"))


def test_an_edge_port_that_is_missing_or_down_is_named(bench):
    for ends, words in ((bench.network.vanished, "does not exist"), (bench.network.cut, "is down")):
        ends.add(bench.edges["B"])
        bench.network.announce(bench.edges["B"])
        bench.tick()
        assert bench.faults() == f"Edge port 1 of B {words}."
        ends.clear()


def test_edge_rules_that_a_switch_refuses_are_named(on_diamond):
    bench = on_diamond(timing={"retry_seconds": 1})
    switch = bench.network.switches[bench.dpids["B"]]
    switch.rules = {rule: actions for rule, actions in switch.rules.items() if rule.table != 5}
    switch.refuses = lambda request: isinstance(request, of.SetRule) and request.selector.table == 5
    bench.until(lambda: "B refuses rules for its ports and hosts" in bench.faults())
    assert not bench.service.status().ready
    switch.refuses = lambda request: False
    bench.until(lambda: not bench.faults() and not bench.undelivered())


@pytest.mark.parametrize("phase", [0, 0.3, 0.65, 0.95])
def test_a_cable_that_is_silent_one_way_costs_under_three_seconds(bench, phase):
    bench.run(phase)
    bench.network.lossy.update(near for near, _ in bench.cables["A-X"])
    assert bench.recovers() < 3
    assert bench.settle().service.topology().paths["A>B"] == BY_Y


@pytest.mark.parametrize("slow", ["controller", "switch"])
def test_being_slow_fails_no_cable(on_diamond, slow):
    bench = on_diamond(timing={"confirm_seconds": 5})
    for _ in range(5):
        if slow == "controller":
            bench.skip(4)
        else:
            bench.network.switches[bench.dpids["X"]].mute = True
            bench.run(4)
            bench.network.switches[bench.dpids["X"]].mute = False
            bench.tick()
    assert not bench.events("fault") and bench.service.topology().paths["A>B"] == BY_X


def test_a_slow_switch_takes_2000_rules_with_no_fault_and_a_cut_does_not_wait_for_them(on_diamond):
    bench = on_diamond(timing={"confirm_seconds": 5})
    switch, config = bench.network.switches[bench.dpids["A"]], bench.config()
    switch.changes_per_second, before = 100, len(switch.rules)
    switches = [one.model_dump() for one in config.switches]
    switches[1]["edge"][0]["prefixes"] += tuple(f"172.16.{n // 16}.{n % 16 * 16}/28" for n in range(2000))
    bench.controller.reload(bench.config(switches=switches))
    bench.run(8)
    assert not bench.events("fault")
    bench.cut_link("A-X")
    assert bench.recovers() < 4
    bench.until(lambda: len(switch.rules) >= before + 2000)
    assert not bench.events("switch")
