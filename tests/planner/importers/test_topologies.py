"""Topologies as inventories, labs and graph tools write them."""

import json

import networkx as nx
import pytest

from planner.engines.planning import plan_day
from planner.errors import InputError
from planner.importers.dialect import Dialect
from planner.importers.readers.speeds import circuits_in
from planner.importers.scenario import import_scenario, load_topology
from tests.planner.importers.support import links, says

TWO = [("Ash-Elm", 2, 10000), ("Elm-Fig", 1, 1000)]
EDGES = [("Ash", "Elm", 10000), ("Ash", "Elm", 10000), ("Elm", "Fig", 1000)]
GRAPH = nx.MultiGraph([(a, b, {"capacity": mbps}) for a, b, mbps in EDGES])


def netbox_cable(a, b, kind="dcim.interface", status="connected"):
    ends = [
        [{"object_type": kind, "object": {"name": end.split(":")[1], "device": {"name": end.split(":")[0]}}}]
        for end in (a, b)
    ]
    return {"a_terminations": ends[0], "b_terminations": ends[1], "status": {"value": status}}


SPELT = {
    "bundle.csv": "a,b,speed\nAsh,Elm,2 x 10GE\nElm,Fig,GigE\n",
    "sum.csv": "a,b,Circuit speed\nAsh,Elm,10G+10G\nElm,Fig,1G\n",
    "count.csv": "A End,Z End,Members,Speed\nAsh,Elm,2,10G\nElm,Fig,1,1G\n",
    "if-speed.csv": "a,b,ifSpeed\nAsh,Elm,10000000000\nAsh,Elm,1e10\nElm,Fig,1000000000\n",
    "if-high-speed.csv": "a,b,ifHighSpeed\nAsh,Elm,10000\nAsh,Elm,10000\nElm,Fig,1000\n",
    "bytes.csv": "a,b,capacity (MB/s)\nAsh,Elm,1250\nAsh,Elm,1250\nElm,Fig,125\n",
    "aligned.txt": "Node A    Node B   Capacity (Gbit/s)\n------    ------   -----\n"
    " Ash      Elm      10\n\tAsh \t Elm\t10\n Elm Fig 1\n",
    "commented.txt": "# src dst capacity\nAsh Elm 2x10000\n# spur\nElm Fig 1000\n",
    "data-frame.txt": "     a    b  speed\n0  Ash  Elm  2x10G\n1  Elm  Fig     1G\n",
    "short-rows.txt": "a  b  capacity  remark\nAsh Elm 2x10G\nElm Fig 1G\n",
    "sql.txt": "| a | b | mbps |\n| Ash | Elm | 2 x 10000 |\n| Elm | Fig | 1000 |\n2 rows in set (0.1 sec)\n",
    "optics.csv": "a,b,speed\nAsh,Elm,LAG 2x10G\nElm,Fig,1G-LX\n",
    "unit-column.csv": "a,b,capacity,unit\nAsh,Elm,10,Gbps\nAsh,Elm,10,G\nElm,Fig,1000,Mbit/s\n",
    "start-end.csv": "StartDevice,StartPort,EndDevice,EndPort,BandWidth\nAsh,1,Elm,1,1e4\nAsh,2,Elm,2,1e4\n"
    "Elm,3,Fig,1,1000\n",
    "lldp.csv": "lldpLocSysName,lldpRemSysName,ifSpeed,ifHighSpeed\n"
    + "".join(f"{a},{b},{min(c * 10**6, 2**32 - 1)},{c}\n" for a, b, c in EDGES),
    "untitled-tables.csv": "src,dst,mbps\nAsh,Fig,7\n\na,b,bandwidth\nAsh,Elm,2x10G\nElm,Fig,1G\n",
    "multigraph.json": json.dumps(
        {
            "directed": False,
            "multigraph": True,
            "links": [
                {"source": a, "target": b, "capacity": {"value": gbps, "unit": "Gbps"}}
                for a, b, gbps in (("Ash", "Elm", 10), ("Elm", "Ash", 10), ("Elm", "Fig", 1))
            ],
        }
    ),
    "camel-case.json": json.dumps([{"a": a, "b": b, "linkCapacity_MBps": c / 8} for a, b, c in EDGES]),
    "times-after.csv": "a,b,speed\nAsh,Elm,10 Gb/s (2x)\nElm,Fig,1G\n",
    "from-dot.gml": "graph [\n"
    + "".join(f' node [\n  id {n}\n  name "{name}"\n  id 7\n ]\n' for n, name in enumerate(GRAPH))
    + ' edge [ source 0 target 1 capacity "2x10Gbps" ] edge [ source 1 target 2 label "Gig-E" ] ]',
    "yed.graphml": '<graphml xmlns:y="y"><graph>'
    + "".join(
        f'<node id="n{n}"><data><y:NodeLabel/><y:NodeLabel>{name}</y:NodeLabel></data></node>'
        for n, name in enumerate(GRAPH)
    )
    + "".join(
        f'<edge source="n{n}" target="n{n + 1}"><data><y:EdgeLabel>et-0/0/1</y:EdgeLabel>'
        f"<y:EdgeLabel>{speed}</y:EdgeLabel></data></edge>"
        for n, speed in enumerate(("2x10G", "1G"))
    )
    + "</graph></graphml>",
    "markdown.txt": "| a | b | speed |\n|---|---|---|\n| Ash | Elm | 2x10G |\n| Elm | Fig | 1G |\n",
    "neighbours.csv": "hostname,interface,neighbor,neighbor_interface,speed\nAsh,e1,Elm,e1,10G\n"
    "Elm,e2,Ash,e2,10G\nElm,e1,Ash,e1,10G\nElm,e3,Fig,e1,1G\n",
    "netbox-export.csv": "ID,Label,Device A,Termination A,Site A,Device B,Termination B,Site B,Status,Speed\n"
    "1,,Ash,e1,X,Elm,e1,Y,Connected,10G\n2,,Elm,e2,Y,Ash,e2,X,Connected,10G\n"
    "3,,Elm,e3,Y,Fig,e1,Z,Connected,1G\n4,,Ash,e3,X,Fig,e2,Z,Planned,1G\n5,,Ash,e4,X,,CID-7,X,Connected,1G\n",
    "both-ways.csv": "a,b,mbps\nAsh,Elm,10000\nAsh,Elm,10000\nElm,Ash,10000\nElm,Ash,10000\nElm,Fig,1000\n",
    "sndlib.txt": "NODES (\n Ash\n Elm\n Fig\n)\nLINKS (\n"
    + "".join(f" L ( {a} {b} ) {c} 0 0 0 ( )\n L ( {b} {a} ) {c} 0 0 0 ( )\n" for a, b, c in EDGES)
    + ")\n",
    "node-link.json": json.dumps(nx.node_link_data(GRAPH, edges="edges")),
    "directed.txt": json.dumps(nx.node_link_data(GRAPH.to_directed(), edges="links")),
    "adjacency.json": json.dumps(nx.adjacency_data(GRAPH)),
    "cytoscape.json": json.dumps(nx.cytoscape_data(GRAPH)),
    "d3.json": '{"nodes": [{"name": "Ash"}, {"name": "Elm"}, {"name": "Fig"}], "links": ['
    '{"source": 0, "target": 1, "bandwidth": "2x10G"}, {"source": 1, "target": 2, "bw_gbps": 1}]}',
    "records.json": json.dumps([{"from": a, "to": b, "speed": c} for a, b, c in EDGES]),
    "graph.graphml": "\n".join(nx.generate_graphml(GRAPH)),
    "graph.gml": "\n".join(nx.generate_gml(GRAPH)),
    "graph.gexf": "\n".join(nx.generate_gexf(GRAPH)),
    "graph.net": '*Vertices 3\n1 "Ash"\n2 "Elm"\n3 "Fig"\n*Edges\n1 2 1 speed 2x10G\n2 3 1 speed 1G\n',
    "lab.clab.yml": "topology:\n  nodes: {Ash: {kind: ceos}, Elm: {kind: ceos}, Fig: {kind: ceos}}\n  "
    "links:\n"
    "  - {endpoints: ['Ash:e1', 'Elm:e1'], vars: {speed: 10G}}\n"
    "  - {type: veth, endpoints: [{node: Elm, interface: e2}, {node: Ash, interface: e2}]}\n"
    "  - {endpoints: ['Elm:e3', 'Fig:e1'], labels: {speed: 1G}}\n  - {endpoints: ['Fig:e2', 'host:fig']}\n"
    "  - {type: macvlan, endpoint: {node: Ash, interface: e9}, host-interface: eno1}\n",
}


@pytest.mark.parametrize("name", SPELT)
def test_one_network_however_it_is_spelt(write, name):
    assert links(import_scenario(write(name, SPELT[name]))) == TWO


@pytest.mark.parametrize(
    ("label", "mbps"),
    [
        ("STM-64x2", [9953.28] * 2),
        ("2 x OC-48c (protected)", [2488.32] * 2),
        ("OC192/STM64", [9953.28]),
        ("DS-3", [44.736]),
        ("leased E1", [2.048]),
        ("1GE", [1000]),
        ("100GBASE-LR4", [100000]),
        ("2,5 Gbit/s", [2500]),
        ("Fast Ethernet", [100]),
        ("1-10 Gbps", []),
        ("<155 Mbps", []),
        ("OC-12 and OC-48", []),
        ("GE-0/0/1", []),
        ("e1-1", []),
        ("50 m", []),
        ("Dark Blue", []),
    ],
)
def test_speeds_in_labels(label, mbps):
    assert circuits_in(label) == mbps


@pytest.mark.parametrize("raw", [1e10, 2e10])
def test_a_bundle_in_a_label_outweighs_the_rounded_speed_beside_it(write, raw):
    graph = nx.Graph([("Ash", "Elm", {"LinkLabel": "STM-64x2", "LinkSpeedRaw": raw})])
    path = write("g.gml", "\n".join(nx.generate_gml(graph)))
    assert links(import_scenario(path)) == [("Ash-Elm", 2, 9953.28)]


def test_a_label_that_says_two_things_has_a_speed_only_if_they_agree():
    assert circuits_in("100G (2x50G)") == [50000, 50000]
    assert not any(map(circuits_in, ["155Mbs/1Gbps", "10G + 10G spare", "10 GB/s ring", "N x 10G"]))


def test_cables_keep_their_interfaces_whichever_way_they_are_listed(write):
    for name in ("neighbours.csv", "netbox-export.csv", "lab.clab.yml"):
        cables = load_topology(write(name, SPELT[name])).equipment.bundles["Elm-Fig"]
        assert [(c.a, c.a_interface, c.b, c.b_interface) for c in cables] == [("Elm", "e3", "Fig", "e1")]


def test_netbox_cables_that_carry_no_traffic_are_left_out_and_named(write):
    cables = [
        netbox_cable("Ash:e1", "Elm:e1"),
        netbox_cable("Elm:e2", "Ash:e2"),
        netbox_cable("Ash:con", "Oob:1", "dcim.consoleport"),
        netbox_cable("Ash:e3", "Fig:e1", status="planned"),
    ]
    imported = import_scenario(write("c.json", json.dumps({"next": None, "results": cables})))
    assert links(imported) == [("Ash-Elm", 2, 10000)]
    assert says(imported, "console and power cables, left out: 1 (Ash-Oob)", "not in service, left out: 1")
    with pytest.raises(InputError, match="one page"):
        import_scenario(write("c.json", json.dumps({"next": "page 2", "results": cables})))


def test_what_is_no_router_draws_nothing_and_saves_nothing(write):
    graph = nx.Graph([("Ash", "Joint"), ("Elm", "Joint"), ("Ash", "Elm"), ("Elm", "Peer")])
    graph.nodes["Joint"]["hyperedge"], graph.nodes["Peer"]["Internal"] = 1, 0
    file = write("n.gml", "\n".join(nx.generate_gml(graph)))
    imported = import_scenario(file, gravity=True, power_profile="measured")
    for scenario in (imported.scenario, load_topology(file, power_profile="measured").scenario):
        assert [router.name for router in scenario.routers if not router.power_w] == ["Joint", "Peer"]
    assert says(imported, "no routers: 1 (Joint)", "no routers of this one: 1 (Peer)")
    assert not any("Joint" in demand.name for demand in imported.scenario.demands)
    plan = plan_day(import_scenario(file).scenario, engine="search", iterations=50, workers=1)
    assert plan.periods[0].cards["Elm-Peer"] == 1


@pytest.mark.parametrize(
    "text",
    [
        "source,dest,traffic\nAsh,Fig,70\n\nsource,dest,capacity\nAsh,Elm,900\nElm,Fig,400\n",
        "Demands,,\nfrom,to,mbps\nAsh,Fig,70\n,,\nLinks,,\nfrom,to,mbps\nAsh,Elm,900\nElm,Fig,400\n",
        "a;b;speed\nAsh;Elm;900\nElm;Fig;400\nsrc;dst;demand\nAsh;Fig;70\n\nowner;phone\nKim;555\n",
        "INTERFACES_TABLE\nnode_object_name\tremote_node_object_name\tname\tcost\tcapacity\trsvp_enabled\n"
        "Ash\tElm\tx\t1\t900\nElm\tAsh\t\t1\t900\nElm   Fig   y   1 400\nFig\tElm\tz\t1\t400\tTrue\n\n"
        "NODES_TABLE\nname\tlon\tlat\nAsh\t1.5\t2\n\nDEMANDS_TABLE\nsource\tdest\ttraffic\tname\n"
        "Ash\tFig\t70\td\n\nRSVP_LSP_TABLE\nsource\tdest\tname\nAsh\tFig\tlsp\n",
    ],
    ids=["demands-first", "titles", "no-gap", "pyntm"],
)
def test_a_sheet_of_several_tables(write, text):
    sheet = write("sheet.csv", text)
    for imported in (import_scenario(sheet), import_scenario(sheet, demands=sheet)):
        assert links(imported) == [("Ash-Elm", 1, 900), ("Elm-Fig", 1, 400)]
        assert [(demand.name, demand.mbps[0]) for demand in imported.scenario.demands] == [("Ash>Fig", 70)]


def test_a_few_rows_in_both_directions_are_named_and_an_option_settles_them(write):
    file = write("l.csv", "a,b,mbps\nA,B,10\nB,A,10\nB,C,10\nC,D,10\nD,A,10\n")
    imported = import_scenario(file)
    assert links(imported)[0] == ("A-B", 2, 10) and says(imported, "1 (A-B) (--both-ways)")
    imported = import_scenario(file, dialect=Dialect(both_ways=True))
    assert links(imported)[0] == ("A-B", 1, 10) and says(
        imported, "no opposite, each taken as a whole cable: 3"
    )


@pytest.mark.parametrize(
    ("figure", "unit", "mbps", "note"),
    [
        ("10000000000", None, 10000, "took the capacities as bit/s"),
        ("10000000", None, 1e7, "10,000,000 Mbit/s is no real link"),
        ("10000000", "kbit/s", 10000, "power"),
        ("10", "Gbit/s", 10000, "power"),
        ("10", None, 10, "name no unit, as Mbit/s"),
    ],
)
def test_a_capacity_with_no_unit(write, figure, unit, mbps, note):
    file = write("l.csv", f"a,b,capacity\nA,B,{figure}\nB,C,1G\n")
    imported = import_scenario(file, dialect=Dialect(capacity_unit=unit))
    assert links(imported) == [("A-B", 1, mbps), ("B-C", 1, 1000)] and says(imported, note)


@pytest.mark.parametrize(
    ("column", "figure", "unit"), [("capacity_mbps", "1e10", "bit/s"), ("ifSpeed", "10000", "Mbit/s")]
)
def test_a_heading_whose_unit_gives_no_real_link_is_named_and_yields_to_the_option(
    write, column, figure, unit
):
    path = write("l.csv", f"a,b,{column}\nAsh,Elm,{figure}\n")
    assert says(import_scenario(path), "no real link")
    assert links(import_scenario(path, dialect=Dialect(capacity_unit=unit))) == [("Ash-Elm", 1, 10000)]


@pytest.mark.parametrize("cell", ["4294967295", "unknown"])
def test_a_cell_that_tells_no_speed(write, cell):
    imported = import_scenario(write("l.csv", f"a,b,ifSpeed\nAsh,Elm,{cell}\n"), speed_mbps=40000)
    assert links(imported) == [("Ash-Elm", 1, 40000)] and says(imported, "no speed: 1 (Ash-Elm)")


def test_a_first_line_that_may_be_a_link_is_named_and_an_option_settles_it(write):
    path = write("l.csv", "A,B\nB,C\n")
    assert says(import_scenario(path), "--header a,b")
    assert len(links(import_scenario(path, dialect=Dialect(headers=("a,b",))))) == 2


def test_a_link_of_no_capacity_is_left_out_unless_a_speed_is_given(write):
    file = write("l.csv", "a,b,mbps\nA,B,10\nB,C,0\nC,A,10\n")
    assert len(links(imported := import_scenario(file))) == 2 and says(
        imported, "capacity 0, left out: 1 (B-C)"
    )
    assert links(import_scenario(file, speed_mbps=40))[1] == ("B-C", 1, 40)


def test_options_name_the_columns_the_header_and_the_routers(write):
    columns = {"a": "Von", "b": "nach", "capacity": "Größe"}
    file = write("l.csv", "Von;Nach;Größe\nash-1;Elm;10G\nash-2;Elm;10G\nash-1;ash-2;1G\nElm;Fig;1G\n")
    dialect = Dialect(columns=columns, rename={"ASH-1": "Ash", "ash-2": "Ash"})
    assert links(import_scenario(file, dialect=dialect)) == TWO
    with pytest.raises(InputError, match="--column capacity: there is no 'size' in 'Von'"):
        import_scenario(file, dialect=Dialect(columns=columns | {"capacity": "size"}))
    file = write("l.txt", "3 3\nAsh Elm 10000 1\nAsh Elm 10000 1\nElm Fig 1000 1\n")
    assert links(import_scenario(file, dialect=Dialect(headers=("a,b,mbps,weight",)))) == TWO


def test_a_square_matrix_of_capacities(write):
    imported = import_scenario(write("m.csv", "Gbit/s,A,B,C\nA,-,10,0\nB,10,-,1\nC,,1,-\n"))
    assert links(imported) == [("A-B", 1, 10000), ("B-C", 1, 1000)]


def test_an_attribute_that_may_be_the_speed_is_named(write):
    file = write("n.json", '{"links": [{"source": "A", "target": "B", "pipe": 400}]}')
    assert says(import_scenario(file), "'pipe: 400' (--column capacity=NAME)")
    assert links(import_scenario(file, dialect=Dialect(columns={"capacity": "pipe"}))) == [("A-B", 1, 400)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from mininet.topo import Topo\nraise SystemExit\n", r"Python \(Mininet\)"),
        ('graph net {\n  graph [rankdir=LR];\n  a -- b [capacity="1G"];\n}\n', "Graphviz DOT.*gv2gml"),
        ("<?xml version='1.0'?>\n<network><router/></network>", "XML of an unknown kind"),
        ("<!DOCTYPE html>\n<html></html>", "a web page"),
        ("hostname r1\ninterface Gi0/0\n", "a router's configuration"),
        (b"\x93NUMPY\x01\x00", "NumPy"),
        ('{"devices": [], "wires": []}', "it has 'devices', 'wires', but no links"),
        ('{"nodes": [1], "links": [{"x": 1}]}', r"links\[0\]: found 'x', but no source and target"),
        ('{"nodes": 5, "links": []}', "nodes: expected a list"),
        (
            "source,there,speed\nA,B,10\n",
            "'source', 'there', 'speed' has no column for its other end.*b=NAME",
        ),
        ("0 1 2500\n1 2 1000\n", "Add a header line.*--header"),
        ("a,b,speed,capacity\nA,B,1,2\n", "both 'speed' and 'capacity'.*--column capacity=NAME"),
        ("time,src,dst,mbps\n2024-01-01,A,B,5\n", "traffic over time"),
    ],
    ids=lambda value: str(value)[:16],
)
def test_a_refusal_says_what_the_file_is_or_lacks(write, text, message):
    with pytest.raises(InputError, match=rf"bad\.txt.*{message}"):
        import_scenario(write("bad.txt", text))
