"""Planned changes: their order, their timing, and how they back out."""

import logging

import pytest

from greente_app.enforce.ordering import Gridlock, waves
from greente_app.model.carriers import IN_MPLS
from greente_app.model.openflow import End, SetGroup, SetPort, SetRule
from greente_app.model.pipeline import LABELS
from planner.model.scenario import Scenario
from tests.controller.bench import Bench
from tests.controller.plans import BY_X, BY_Y, diamond, plan_along

STAGES = ["wake", "install", "switch", "drain", "clean", "sleep", "chassis"]


def cards_up(bench):
    return {link: len(bench.cards_up(link)) for link in bench.cables}


def test_each_period_has_its_paths_and_ports(bench):
    bench.forbid_loss()
    for way, cards in ((BY_Y, [0, 0, 1, 1]), (BY_X, [2, 2, 0, 0])):
        bench.next_period()
        assert bench.service.topology().paths["A>B"] == way
        assert list(cards_up(bench).values()) == cards
    status = bench.service.status()
    assert (status.periods_applied, status.transitions, status.faults) == (3, 3, ())
    assert bench.events("transition")[-1].startswith(
        "Because a period began: 4 of 8 cards and 3 of 4 routers"
    )


def test_stages_are_logged_in_order(bench, caplog):
    with caplog.at_level(logging.INFO, "greente"):
        bench.next_period()
    stages = [record.fields["stage"] for record in caplog.records if record.event == "stage"]
    assert list(dict.fromkeys(stages)) == STAGES


def test_chassis_then_cards_wake_ahead_of_the_boundary(on_diamond):
    bench = on_diamond(timing={"card_wake_seconds": 10, "chassis_wake_seconds": 300})

    def awake(seconds_before):
        bench.approach_boundary(seconds_before)
        topology = bench.settle().service.topology()
        assert topology.paths["A>B"] == BY_X
        return topology.routers[3].state, cards_up(bench)["A-Y"]

    assert awake(315) == ("asleep", 0)
    assert awake(309) == ("awake", 0)
    assert awake(12) == ("awake", 0)
    assert awake(10) == ("awake", 1)
    assert bench.service.topology().links[2].why == "A card wakes ahead of the next period."


@pytest.mark.parametrize("stage", STAGES[1:])
def test_a_kill_at_any_stage_loses_nothing(bench, stage):
    bench.forbid_loss()
    bench.delays = True
    bench.approach_boundary()

    class Killed(BaseException):
        pass

    def die(record):
        if getattr(record, "fields", {}).get("stage") == stage:
            raise Killed

    logger = logging.getLogger("greente")
    logger.addFilter(die)
    logger.setLevel(logging.INFO)
    try:
        with pytest.raises(Killed):
            bench.run(20)
    finally:
        logger.removeFilter(die)
        logger.setLevel(logging.NOTSET)
    bench.restart()
    assert list(cards_up(bench.settle()).values()) == [0, 0, 1, 1]
    assert list(cards_up(bench.next_period()).values()) == [2, 2, 0, 0]


@pytest.mark.parametrize("protection", ["none", "link"])
def test_a_restart_at_rest_changes_nothing(on_diamond, protection):
    bench = on_diamond(diamond(protection=protection))
    bench.network.requests.clear()
    bench.restart()
    bench.settle().run(30)
    assert not [one for one in bench.network.requests if isinstance(one, SetRule | SetGroup | SetPort)]
    assert bench.service.status().periods_applied == 1


def test_a_refused_rule_leaves_the_old_paths_and_more_awake(bench):
    bench.forbid_loss()
    y = bench.network.switches[bench.dpids["Y"]]
    y.refuses = lambda request: isinstance(request, SetRule) and request.selector.table == LABELS
    bench.approach_boundary()
    bench.run(20)
    assert bench.service.topology().paths["A>B"] == BY_X
    assert list(cards_up(bench).values()) == [2, 2, 1, 1]
    assert "Y did not take its rules: OFPFMFC_TABLE_FULL" in bench.faults()
    assert 2 <= bench.service.status().counters.transitions["failed"] <= 8  # it backs off

    y.refuses = lambda request: False
    assert bench.settle().service.topology().paths["A>B"] == BY_Y
    assert not bench.faults()


def test_a_port_that_stays_up_is_not_counted_asleep(bench):
    for name in "AX":
        bench.network.switches[bench.dpids[name]].ignores = lambda request: (
            isinstance(request, SetPort) and (not request.enabled)
        )
    bench.approach_boundary()
    bench.run(10)
    assert "a port of A-X did not go down" in bench.faults()
    assert bench.service.status().routers_on == 4


def test_rules_and_ports_changed_behind_its_back_are_repaired(bench):
    b = bench.network.switches[bench.dpids["B"]]
    del b.rules[IN_MPLS.read(16)]
    assert bench.until(lambda: not bench.undelivered()) < 25
    assert bench.events("drift")

    end = bench.cables["A-Y"][0][0]
    bench.network.switches[end.dpid].enabled[end.port] = True
    bench.network.announce(end)
    assert not bench.settle().network.switches[end.dpid].enabled[end.port]


def two_full_cards_that_swap():
    """Each of two pairs is to take the other's only card, and a card holds one of them."""
    hops = {"p": (1, 3), "q": (2, 3), "x": (3, 4), "y": (3, 4), "spare": (3, 4)}
    ends = {name: End(near, number) for number, (name, (near, _)) in enumerate(hops.items())}
    peers = {ends[name]: End(far, 0) for name, (_, far) in hops.items()}
    old = {(1, 4): ((ends["p"], ends["x"]),), (2, 4): ((ends["q"], ends["y"]),)}
    new = {(1, 4): ((ends["p"], ends["y"]),), (2, 4): ((ends["q"], ends["x"]),)}
    return ends, peers, old, new, dict.fromkeys(old, 80)


def test_pairs_that_block_each_other_go_by_a_detour():
    ends, peers, old, new, rates = two_full_cards_that_swap()
    order = waves(old, new, rates, dict.fromkeys(ends.values(), 100), peers, force=False)
    assert [[route[0][1] for route in wave.values()] for wave in order] == [
        [ends["spare"]],
        [ends["y"]],
        [ends["x"]],
    ]


def test_with_no_room_at_all_only_an_emergency_moves_them():
    ends, peers, old, new, rates = two_full_cards_that_swap()
    capacities = {end: 100 for name, end in ends.items() if name != "spare"}
    with pytest.raises(Gridlock):
        waves(old, new, rates, capacities, peers, force=False)
    assert {
        pair: route
        for wave in waves(old, new, rates, capacities, peers, force=True)
        for pair, route in wave.items()
    } == new


def test_no_card_overloads_after_any_message(tmp_path):
    """C must leave the way through X before A may take it."""
    links = ["AX", "AY", "CX", "CZ", "XB", "YB", "ZB"]
    pairs = [a + b for a in "ABC" for b in "ABC" if a != b]
    scenario = Scenario(
        policy={"max_utilization": 1, "gamma": 0},
        routers=[{"name": name, "power_w": 100, "capacity_mbps": 1e4} for name in "ABCXYZ"],
        links=[
            {"name": a + b, "a": a, "b": b, "cards": 1, "card_capacity_mbps": 100, "card_power_w": 5}
            for a, b in links
        ],
        periods=diamond().periods,
        demands=[
            {"name": f"{a}>{b}", "src": a, "dst": b, "mbps": [60 * (b == "B")] * 2, "deviation_mbps": [0, 0]}
            for a, b in pairs
        ],
    )
    ways = [["AYB", "CXB", "AXC"], ["AXB", "CZB", "AXC"]]
    paths = [
        {f"{way[0]}>{way[-1]}": tuple(way) for one in period for way in (one, one[::-1])} for period in ways
    ]
    bench = Bench(scenario, tmp_path, plan=plan_along(scenario, paths), delays=True).settle()
    bench.offer({"A>B": 60, "C>B": 60})
    bench.run(3)
    peaks = []
    bench.network.on_change = lambda: peaks.append(max(bench.card_loads().values()))
    for _ in range(4):
        bench.next_period()
    assert max(peaks) == 60
    assert bench.service.status().transitions == 5
