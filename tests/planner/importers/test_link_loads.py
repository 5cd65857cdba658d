"""From link loads and interface counters to a traffic matrix."""

from itertools import pairwise, permutations

import networkx as nx
import numpy as np
import pytest

from planner.errors import InputError
from planner.importers.dialect import Dialect
from planner.importers.loads.estimate import estimate_traffic
from planner.importers.loads.meters import read_loads
from planner.importers.loads.routing import shares
from planner.importers.scenario import import_scenario, load_topology
from tests.planner.importers.support import RING, says

T0, ROWS = 1717200000, 12
# By these weights Ash reaches Fig through Hub, though they are neighbours.
WEIGHTS = {("Ash", "Hub"): 1, ("Elm", "Hub"): 2, ("Fig", "Hub"): 1, ("Ash", "Fig"): 9, ("Elm", "Fig"): 2}
GRAPH = nx.Graph([(a, b, {"weight": weight}) for (a, b), weight in WEIGHTS.items()])
LINKS = "a,a_interface,b,b_interface,capacity_mbps,igp_metric\n" + "".join(
    f"{a},Ethernet{ord(b[0])},{b},Ethernet{ord(a[0])},1000,{weight}\n" for (a, b), weight in WEIGHTS.items()
)
PAIRS = list(permutations(("Ash", "Elm", "Fig"), 2))
TRUTH = np.random.default_rng(1).uniform(10, 90, (ROWS, len(PAIRS))).round()
LOADS = {arc: np.zeros(ROWS) for arc in GRAPH.to_directed().edges}
for pair, rates in zip(PAIRS, TRUTH.T, strict=True):
    for hop in pairwise(nx.dijkstra_path(GRAPH, *pair)):
        LOADS[hop] += rates
TOTALS = {(router, "*"): TRUTH[:, [a == router for a, _ in PAIRS]].sum(axis=1) for router in GRAPH}
TOTALS |= {("*", router): TRUTH[:, [b == router for _, b in PAIRS]].sum(axis=1) for router in GRAPH}


def wide(loads, heading=">".join):
    rows = np.column_stack([T0 + 300 * np.arange(len(next(iter(loads.values())))), *loads.values()])
    return "\n".join([",".join(["time", *map(heading, loads)]), *(",".join(map(str, row)) for row in rows)])


def counters(interfaces, late=0):
    """Each of (device, interface, description, rates in, rates out), polled `late` seconds after the last."""
    lines = ["timestamp,device,ifName,ifAlias,ifHCInOctets,ifHCOutOctets"]
    for n, (device, name, alias, *rates) in enumerate(interfaces):
        times = T0 + 300 * np.arange(ROWS + 1)
        polls = times + n * late
        totals = [np.interp(polls, times, 1e12 + np.append(0, np.cumsum(way)) * 37.5e6) for way in rates]
        lines += [
            f"{t},{device},{name},{alias},{x:.0f},{y:.0f}" for t, x, y in zip(polls, *totals, strict=True)
        ]
    return "\n".join(lines)


CORE = [(a, f"Et{ord(b[0])}", "", LOADS[b, a], LOADS[a, b]) for a, b in LOADS]


@pytest.fixture
def read(write):
    def read(text, links=LINKS, **dialect):
        topology = load_topology(write("links.csv", links))
        return read_loads(write("loads.csv", text), topology.scenario, topology.equipment, Dialect(**dialect))

    return read


def assert_loads(loads, expected, rtol=1e-5):
    assert set(loads.meters) == set(expected)
    np.testing.assert_allclose(loads.mbps, np.column_stack([expected[m] for m in loads.meters]), rtol, 1e-3)


def test_ties_are_split_at_each_hop():
    costs = dict.fromkeys(["SA", "SB", "AT", "BT"], 2) | dict.fromkeys(["BC", "CT"], 1)
    arcs = [(a, b) for a, b in costs]
    matrix = shares(
        dict(zip(arcs, costs.values(), strict=True)), [("S", "T")], [*arcs, ("S", "*"), ("*", "S")]
    )
    assert matrix.toarray()[:, 0].tolist() == [0.5, 0.5, 0.5, 0.25, 0.25, 0.25, 1, 0]


def test_loads_that_allow_one_matrix_give_it_and_spare_the_transit_router(read):
    estimate = estimate_traffic(read(wide(LOADS)))
    assert estimate.trace.pairs == tuple(PAIRS)
    np.testing.assert_allclose(estimate.trace.mbps, TRUTH, rtol=0.01)
    assert estimate.routing == "the IGP's weights" and estimate.misfit_percent < 0.1
    assert says(estimate.trace, "is estimated", "may sleep: 1 (Hub)")


def test_traffic_that_is_alike_both_ways_lets_no_router_sleep_unless_its_totals_say_so(read):
    alike = {arc: LOADS[arc] + LOADS[arc[::-1]] for arc in LOADS}
    assert len(estimate_traffic(read(wide(alike))).trace.pairs) == 12
    stated = alike | {("Hub", "*"): np.zeros(ROWS), ("*", "Hub"): np.zeros(ROWS)}
    assert estimate_traffic(read(wide(stated))).trace.pairs == tuple(PAIRS)


def test_edge_totals_settle_what_loads_leave_open_and_the_alternatives_show_it(read):
    line = "a,b,mbps\nA,B,100\nB,C,100\n"
    loads = {("A", "B"): [30.0], ("B", "C"): [25.0], ("B", "A"): [5.0], ("C", "B"): [5.0]}
    estimate = estimate_traffic(read(wide(loads), line))
    near, far = (dict(zip(one.pairs, one.mbps[0], strict=True)) for one in estimate.alternatives(1))
    assert near["A", "C"] + 10 < far["A", "C"]
    for rates in (near, far):
        assert rates["A", "B"] + rates["A", "C"] == pytest.approx(30, rel=1e-3)
    trace = estimate_traffic(
        read(wide(loads | {("B", "*"): [6.0], ("*", "B"): [11.0], ("*", "A"): [5.0]}), line)
    ).trace
    assert 19 <= trace.mbps[0, trace.pairs.index(("A", "C"))] <= 24.1


def test_loads_that_no_matrix_explains_are_named(read):
    wrong = LOADS | TOTALS | {("Ash", "Hub"): 3 * LOADS["Ash", "Hub"]}
    estimate = estimate_traffic(read(wide(wrong)))
    assert estimate.misfit_percent > 5 and says(estimate.trace, "fits poorly, worst on Ash>Hub")


def test_missing_loads_are_filled_in_and_named(read):
    holed = {arc: load.copy() for arc, load in LOADS.items() if arc != ("Elm", "Fig")}
    holed["Ash", "Hub"][3] = np.nan
    trace = estimate_traffic(read(wide(holed))).trace
    assert says(trace, "filled in 1 missing", "no measured load, whose traffic is a guess: 1 (Elm>Fig)")
    assert trace.mbps[3, trace.pairs.index(("Ash", "Fig"))] > 10


def test_counters_by_device_and_interface(read):
    assert_loads(read(counters(CORE)), LOADS)
    assert_loads(read(counters([port for port in CORE if port[0] != "Hub"])), LOADS)  # from the far ends
    assert_loads(read(counters(CORE, late=1)), LOADS, rtol=0.3)


def test_rates_by_interface_in_a_dashboard_or_with_a_direction(read):
    assert_loads(read(wide(LOADS, lambda arc: f"{arc[1]} - Ethernet{ord(arc[0][0])} - In")), LOADS)
    rows = [
        f"{T0 + 300 * n},{a},Ethernet{ord(b[0])},{metric},{rate}"
        for (a, b), load in LOADS.items()
        for n, rate in enumerate(load)
        for metric in ("out", "ifOutErrors")
    ]
    assert_loads(read("\n".join(["time,host,port,direction,mbps", *rows])), LOADS)


def test_descriptions_place_interfaces_and_a_bundle_counts_once(read):
    interfaces = [
        (a, name, f"core to {b.lower()}", LOADS[b, a] * share, LOADS[a, b] * share)
        for a, b in LOADS
        for name, share in ((f"ae{ord(b[0])}", 1), (f"ae{ord(b[0])}.0", 1), (f"et-0/{ord(b[0])}", 0.5))
    ]
    loads = read(counters(interfaces), "a,b\n" + "".join(f"{a},{b}\n" for a, b in WEIGHTS))
    assert_loads(loads, LOADS)


def test_interfaces_that_nothing_names_are_placed_by_their_traffic(read):
    bare = "a,b\n" + "".join(f"{a},{b}\n" for a, b in WEIGHTS)
    customer = ("Ash", "cust", "", LOADS["Ash", "Hub"] * 2, LOADS["Hub", "Ash"] * 2)
    loads = read(counters([*CORE, customer]), bare)
    assert_loads(loads, LOADS)
    assert says(loads, "counts the same traffic: 10", "on no link of the topology: 1 (Ash cust)")


def test_interfaces_whose_traffic_fits_two_links_are_not_guessed(read):
    there, back = LOADS["Ash", "Hub"], LOADS["Hub", "Ash"]
    chain = [(router, *port) for router in "ABC" for port in (("w", "", there, back), ("e", "", back, there))]
    with pytest.raises(InputError, match="no load belongs to a link"):
        read(counters(chain), "a,b\nA,B\nB,C\n")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("rx_bytes,tx_bytes", "{0},A,e1,{1},{2}"),
        ("ifhcinoctets,IFOUTOCTETS", "{0},A,e1.0,{1},{2}"),
        ("ifHCInOctets,ifHCOutOctets", "{0},A,to-b,{1},{2}"),
        ("counter,value", "{0},A,e1,ifHCInOctets,{1}\n{0},A,e1,ifHCOutOctets,{2}"),
    ],
)
def test_two_polls_however_they_are_spelt(read, header, row):
    rows = [row.format(T0 + 300 * n, n * 375 * 10**6, n * 750 * 10**6) for n in (50, 51)]
    loads = read("\n".join([f"time,device,interface,{header}", *rows]), "a,a_port,b\nA,e1,B\n")
    assert_loads(loads, {("A", "B"): [20], ("B", "A"): [10]})


def test_parallel_cables_add_up(read):
    links = "a,a_port,b,b_port\nA,e1,B,e1\nA,e2,B,e2\n"
    loads = read(f"time,device,interface,rx_mbps,tx_mbps\n{T0},A,e1,1,10\n{T0},A,e2,2,20\n", links)
    assert_loads(loads, {("A", "B"): [30], ("B", "A"): [3]})


def test_other_interfaces_are_edge_totals_only_if_they_balance(read):
    edge = {router: (TOTALS[router, "*"], TOTALS["*", router]) for router in ("Ash", "Elm")}
    others = [("Ash", "cust", "", *edge["Ash"]), ("Elm", "mgmt", "", *(way / 50 for way in edge["Elm"]))]
    loads = read(counters(CORE + others))
    assert_loads(loads, LOADS | {meter: TOTALS[meter] for meter in (("Ash", "*"), ("*", "Ash"))})
    assert says(loads, "on no link of the topology: 1 (Elm mgmt)")


def test_one_set_of_loads_with_no_times_can_be_imported(write):
    rows = "".join(f"{a},{b},{load[0]}\n" for (a, b), load in (LOADS | TOTALS).items())
    imported = import_scenario(
        write("l.csv", LINKS), demands=write("d.csv", "a,b,mbps\n" + rows), link_loads=True
    )
    assert [demand.mbps[0] for demand in imported.scenario.demands] == pytest.approx(TRUTH[0], rel=0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"time,Ash>Fig,Ash>Elm\n{T0},5,5\n", r"no link joins these pairs: 1 \(Ash>Fig\)"),
        (f"time,device,interface,in,out\n{T0},Ash,e1,5,5\n", r"1 \(Ash e1\).*a_interface"),
        (f"time,device,interface,mbps\n{T0},Ash,e1,5\n", "in or out"),
        (f"time,Ash>Elm\n{T0},0\n", "every load is 0"),
    ],
    ids=lambda value: value[:24],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=rf"loads\.csv.*{message}"):
        estimate_traffic(read(text, RING))
