import os
from pathlib import Path

import pytest

from planner.engines.planning import plan_day
from planner.errors import InputError
from planner.importers.dialect import Dialect
from planner.importers.scenario import import_scenario, load_topology
from tests.planner.importers.support import links, says

ROOT = Path(__file__).parents[3]
DATA = Path(os.environ.get("GREENTE_TEST_DATA", ROOT / "data"))  # their licences keep them out of the project
needs_public_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="GREENTE_TEST_DATA names no folder of zoo/ and sndlib/"
)

LABELS = ["Hub", "Twin", "Twin", "Far", "Alone"]
EDGES = [(1, 0, 1e9), (0, 1, 3e9), (0, 2, 1e10), (2, 3, None), (3, 3, 1e9)]
GML = (
    "graph [\n"
    + "".join(f'node [ id {n} label "{label}" ]\n' for n, label in enumerate(LABELS))
    + "".join(
        f"edge [ source {a} target {b} {f'LinkSpeedRaw {bps}' if bps else ''} ]\n" for a, b, bps in EDGES
    )
    + "]"
)
GRAPHML = (
    '<graphml><key id="l" for="node" attr.name="label"/>'
    '<key id="s" for="edge" attr.name="LinkSpeedRaw"/><graph>'
    + "".join(f'<node id="{n}"><data key="l">{label}</data></node>' for n, label in enumerate(LABELS))
    + "".join(
        f'<edge source="{a}" target="{b}"><data key="s">{bps or ""}</data></edge>' for a, b, bps in EDGES
    )
    + "</graph></graphml>"
)
NATIVE = """?SNDlib native format; type: network; version: 1.0
NODES (
  A ( 2.35 48.86 )  # Paris
  B ( 4.84 45.76 )
)
LINKS (
  L ( A B ) 0.00 0.00 0.00 0.00 ( 40.00 1.00 )
)
DEMANDS (
  D1 ( A B ) 1 300.00 UNLIMITED
  D2 ( A B ) 1 200.00 UNLIMITED
)
"""
GRAPH = "NODES 2\nlabel x y\nA 0 0\nB 0 0\n\nEDGES 2\nlabel src dest weight bw delay\n"
GRAPH += "e 0 1 1 9000 1\nf 1 0 1 8000 1\n"


def test_graph_formats_agree_and_every_assumption_is_stated(write):
    imported = import_scenario(write("net.gml", GML))
    assert imported == import_scenario(write("net.graphml", GRAPHML))
    assert [router.name for router in imported.scenario.routers] == [
        "Hub",
        "Twin_1",
        "Twin_2",
        "Far",
        "Alone",
    ]
    assert links(imported) == [("Hub-Twin_1", 2, 2000), ("Hub-Twin_2", 1, 10000), ("Twin_2-Far", 1, 3000)]
    assert says(imported, "duplicate labels", "self-loops", "parallel", "mixed speeds", "no speed")
    assert says(imported, "2 separate components", "no traffic")


def test_gravity_traffic_stays_within_components_and_can_be_planned(write):
    imported = import_scenario(write("net.gml", GML), gravity=True, load_percent=99)
    rates = {demand.name: demand.mbps[0] for demand in imported.scenario.demands}
    assert len(rates) == 12
    assert rates["Far>Hub"] / rates["Far>Twin_1"] == pytest.approx(14 / 4, rel=1e-4)
    assert "Alone" in plan_day(imported.scenario, engine="search", iterations=50, workers=1).periods[0].asleep
    assert len(import_scenario(write("net.gml", GML), edge_routers=2).scenario.demands) == 2


def test_links_with_no_capacity_are_sized_for_the_traffic(write):
    imported = import_scenario(write("net.txt", NATIVE))
    assert links(imported) == [("A-B", 1, 2500)]
    assert imported.scenario.demands[0].mbps == (500, 350, 150)
    assert imported.scenario.routers[0].latitude == 48.86
    assert imported.load_percent == pytest.approx(100 * 550 / 1250)


def test_traffic_that_does_not_fit_is_kept_and_named(write):
    imported = import_scenario(write("net.txt", NATIVE), speed_mbps=500, profile="flat", deviation_percent=0)
    assert imported.scenario.demands[0].mbps == (500,)
    assert says(imported, "loads A-B to 100%, and the limit is 50%")


def test_repetita_is_directed_in_kbps_and_by_position(write):
    graph, demands = (
        write("n.graph", GRAPH),
        write("n.0.demands", "DEMANDS 1\nlabel src dest bw\nd 1 0 1500\n"),
    )
    for imported in (import_scenario(graph, demands=demands), import_scenario(demands)):
        assert links(imported) == [("A-B", 1, 8)]
        assert [(demand.name, demand.mbps[0]) for demand in imported.scenario.demands] == [("B>A", 1.5)]


@pytest.mark.parametrize(
    "text",
    [
        "a,b,capacity_mbps\nNO,007,2500\n",
        "Our links\n\nFrom;To;Capacity (Gbit/s)\nNO;007;2,5\n",
        "A,B,CAPACITY_MBPS\nNO,007,2500\n",
        "a,b,Capacity [MBit/s]\nNO,007,2500\n",
        "Node A,Node B,CapacityGbps\nNO,007,2.5\n",
        "source,target,speed\nNO,007,2.5G\n007,no,2.5G\n",
    ],
)
def test_a_link_list_is_split_evenly_over_its_cards(write, text):
    assert links(load_topology(write("l.csv", text))) == [("NO-007", 2, 1250)]
    assert links(load_topology(write("l.csv", text), cards=5)) == [("NO-007", 5, 500)]


def test_a_scenario_keeps_its_cards_unless_told_otherwise():
    assert links(load_topology(ROOT / "examples/ring.yaml"))[-1] == ("East-West", 1, 1000)
    assert links(load_topology(ROOT / "examples/ring.yaml", cards=4))[-1] == ("East-West", 4, 250)


@pytest.mark.parametrize(
    "text", ["src,dst,mbps\nash,Elm,40\n", "time,Ash>Elm\n2024-01-01 00:00,40\n2024-01-01 01:00,30\n"]
)
def test_demands_from_a_list_or_a_short_trace(write, text):
    imported = import_scenario(
        ROOT / "examples/topology.csv", demands=write("d.csv", text), profile="6=1,22=50%"
    )
    assert [(d.name, d.mbps, d.deviation_mbps) for d in imported.scenario.demands] == [
        ("Ash>Elm", (40, 20), (4, 2))
    ]


def test_a_long_trace_gives_the_daily_pattern():
    scenario = import_scenario(ROOT / "examples/topology.csv", demands=ROOT / "examples/trace.csv").scenario
    demand = next(demand for demand in scenario.demands if demand.name == "Elm>Cedar")
    assert demand.mbps[scenario.period_at(15)] > 2 * demand.mbps[scenario.period_at(3)] > 0


def test_topohub_names():
    scenario = import_scenario("polska").scenario
    assert (scenario.name, len(scenario.routers), len(scenario.links), len(scenario.demands)) == (
        "polska",
        12,
        18,
        66,
    )
    with pytest.raises(InputError, match="sndlib/abilene or topozoo/Abilene"):
        import_scenario("abilene")
    with pytest.raises(InputError, match="did you mean sndlib/geant"):
        import_scenario("sndlib/gaent")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NATIVE.replace("300.00", "lots"), "line 10: 'lots' is not a number"),
        (NATIVE.replace("L ( A B )", "L ( A C )"), "ends at 'C'"),
        (NATIVE.replace("D1 ( A B )", "D1 ( A C )"), "no router is named 'C'"),
        (NATIVE[:-3], "DEMANDS section is never closed"),
        (GRAPH.replace("EDGES 2", "EDGES 3"), "announces 3 rows but has 2"),
        (GML[:-1], "not valid GML"),
        (GRAPHML[:-5], "not valid XML"),
        ('<!DOCTYPE g [<!ENTITY a "b">]>' + GRAPHML, "declares entities"),
        ("a,b,capacity_mbps\nA,B,-1\n", "line 2, column 'capacity_mbps'"),
        ("A,B,10000\nB,C,10000\n", "found no header"),
    ],
    ids=lambda value: value[-20:],
)
def test_errors_name_the_file_and_the_cause(write, text, message):
    with pytest.raises(InputError, match=rf"bad\.txt.*{message}"):
        import_scenario(write("bad.txt", text))


@needs_public_data
@pytest.mark.parametrize(
    ("name", "routers", "cables"),
    [("Abilene", 11, 14), ("Geant2012", 40, 61), ("Rediris", 19, 32), ("SwitchL3", 42, 63),
     ("Interoute", 110, 156), ("Ntt", 47, 216), ("Kdl", 754, 899)],
)  # fmt: skip
def test_the_topology_zoo(name, routers, cables):
    gml, graphml = (import_scenario(DATA / f"zoo/{name}.{kind}").scenario for kind in ("gml", "graphml"))
    assert gml == graphml
    assert (len(gml.routers), sum(link.cards for link in gml.links)) == (routers, cables)


@needs_public_data
@pytest.mark.parametrize("name", ["abilene", "france", "germany50", "newyork", "nobel-eu", "ta2"])
def test_sndlib_native_and_xml_agree(name):
    native, xml = (import_scenario(DATA / f"sndlib/{name}.{kind}").scenario for kind in ("txt", "xml"))
    assert native == xml and native.demands


@needs_public_data
def test_a_matrix_alone_finds_its_network():
    scenario = import_scenario(DATA / "sndlib/demandMatrix-geant-uhlig-15min-20050505-0000.xml").scenario
    assert (len(scenario.links), scenario.demands[0].mbps[0]) == (36, 21.476127)


def test_a_router_named_like_a_unit_keeps_its_link(write):
    assert len(links(load_topology(write("links.csv", "a,b\nGB,FR\nFR,DE\n")))) == 2


def test_a_scenario_is_read_in_the_encoding_given(tmp_path):
    text = (ROOT / "examples/ring.yaml").read_text().replace("East", "Győr")
    (tmp_path / "ring.yaml").write_bytes(text.encode("cp1250", "replace"))
    scenario = load_topology(tmp_path / "ring.yaml", dialect=Dialect(encoding="cp1250")).scenario
    assert "Győr" in {router.name for router in scenario.routers}


def test_a_speed_that_would_be_ignored_is_refused():
    with pytest.raises(InputError, match="--speed is for links with no speed"):
        import_scenario(ROOT / "examples/ring.yaml", speed_mbps=100)
