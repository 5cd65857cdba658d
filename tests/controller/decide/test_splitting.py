"""Sharing out a bundle's cards, when a pair is large and when a split does not spread it."""

import pytest

from greente_app.model.openflow import Read
from planner.files.scenario import parse_scenario
from planner.model.scenario import Scenario
from tests.controller.bench import Bench
from tests.controller.plans import diamond, plan_along

PATHS = {f"{a}>{b}": tuple(way) for a, b, way in [("A", "B", "AB"), ("C", "B", "CAB"), ("D", "B", "DAB")]}
ONE_FLOW = [(1, 0), (0, 1)]


@pytest.fixture
def funnel(tmp_path):
    """A, C and D all reach B over the two cards of A-B, each of 100 Mbit/s."""
    ends = ["AB", "CA", "DA"]
    link = {"cards": 2, "card_capacity_mbps": 100, "card_power_w": 5, "always_on": True}
    scenario = parse_scenario(
        {
            "policy": {"gamma": 0},
            "routers": [{"name": name, "power_w": 100, "capacity_mbps": 1e4} for name in "ABCD"],
            "links": [{"name": f"{a}-{b}", "a": a, "b": b, **link} for a, b in ends],
            "periods": [{"name": "all", "start": "00:00", "hours": 24}],
            "demands": [
                {"name": name, "src": path[0], "dst": "B", "mbps": [10], "deviation_mbps": [0]}
                for name, path in PATHS.items()
            ],
        }
    )
    bench = Bench(scenario, tmp_path, plan=plan_along(scenario, [PATHS]), planning={"automatic": False})
    bench.offer(dict.fromkeys(PATHS, 10))
    bench.settle().run(3)
    bench.forbid_loss()
    return bench


def narrows(bench):
    loads = bench.card_loads()
    return sorted(loads.get(end, 0) for end, _ in bench.cables["A-B"])


def test_a_demand_too_large_for_a_card_is_split_at_its_ingress(on_diamond):
    bench = on_diamond()
    bench.offer({"A>B": 70})
    assert sorted(bench.card_loads().values()) == [35] * 4
    assert len(bench.next_period().fates("A", "B")) == 1


def test_a_hot_card_is_relieved_though_its_link_looks_fine(on_diamond):
    scenario = diamond(day=10)
    scenario = scenario.model_copy(
        update={"links": [one.model_copy(update={"always_on": True}) for one in scenario.links]}
    )
    bench = on_diamond(Scenario(**dict(scenario)))
    assert len(bench.fates("A", "B")) == 1
    bench.offer({"A>B": 95})
    assert bench.until(lambda: max(bench.card_loads().values()) < 50) < 3


@pytest.mark.parametrize("shares", ONE_FLOW)
def test_one_large_flow_gets_a_card_to_itself(funnel, shares):
    funnel.shares["A>B"] = shares
    funnel.offer({"A>B": 95})
    assert funnel.until(lambda: funnel.events("split")) < 3.5
    assert narrows(funnel.settle()) == [20, 95]

    transitions = funnel.service.status().transitions
    funnel.run(20)
    assert funnel.service.status().transitions == transitions
    assert funnel.events("split") == [
        "A>B does not spread over the cards that it was split across, so it is kept whole."
    ]


def test_traffic_that_spreads_stays_split_until_it_stops_spreading(funnel):
    funnel.shares["A>B"] = 0.6, 0.4
    funnel.offer({"A>B": 95})
    funnel.run(20)
    assert (narrows(funnel), funnel.events("split")) == ([48, 67], [])

    funnel.shares["A>B"] = 1, 0
    assert funnel.until(lambda: narrows(funnel) == [20, 95]) < 3


@pytest.mark.parametrize("rates", [(110,), (10, 80)])
def test_other_traffic_is_split_again(funnel, rates):
    funnel.shares["A>B"] = 1, 0
    funnel.offer({"A>B": 80})
    funnel.until(lambda: funnel.events("split"))
    funnel.shares.clear()
    for mbps in rates:
        funnel.offer({"A>B": mbps})
        funnel.run(4)
    assert narrows(funnel) == [10 + rates[-1] / 2] * 2


def test_a_pair_that_no_card_can_carry_stays_split(funnel):
    funnel.shares["A>B"] = 0.92, 0.08
    funnel.offer({"A>B": 105})
    funnel.run(10)
    assert (len(funnel.fates("A", "B")), funnel.events("split")) == (2, [])


def test_buckets_are_read_only_where_there_is_a_split_and_not_after_a_refusal(funnel):
    assert Read("buckets") not in funnel.network.requests
    funnel.network.switches[funnel.dpids["A"]].refuses = lambda request: request == Read("buckets")
    funnel.offer({"A>B": 95})
    funnel.run(10)
    assert funnel.network.requests.count(Read("buckets")) == 1
    assert narrows(funnel) == [57.5, 57.5]
