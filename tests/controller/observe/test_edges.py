"""IPv6, VLANs, prefixes at several places, and packets that do not fit."""

import pytest

from greente_app.config import Config
from greente_app.model import openflow as of
from greente_app.model.carriers import checks_size
from greente_app.model.pipeline import selector
from greente_app.model.timing import advance
from planner.errors import InputError
from planner.files.scenario import parse_scenario
from tests.controller.bench import Bench
from tests.controller.plans import BY_X, BY_Y, diamond, diamond_plan, plan_along
from tests.controller.simulation import Packet

MAC = "02:00:00:00:00:99"
OUTSIDE = {"prefixes": ["198.51.100.0/24"], "gateway": "192.0.2.1"}


def configure(bench, **edges):
    switches = [one.model_dump() for one in bench.config().switches]
    for switch in switches:
        switch["edge"] = [*switch["edge"], *edges.get(switch["name"], ())]
    bench.settings["switches"] = switches
    bench.controller.reload(bench.config())
    return bench.settle()


def attach(bench, end, ip, mac=MAC, vlan=0):
    bench.network.others.append((end, vlan, ip, mac))
    bench.network.notify(end.dpid, of.ArpHeard(end.port, of.Arp(True, mac, ip, of.NO_MAC, ip, vlan)))
    return bench.settle()


def new_port(bench, router):
    bench.network.announce(end := bench.network.add_port(bench.dpids[router]))
    return end


def fates(bench, end, address, **fields):
    eth_type = of.IPV6 if ":" in address else of.IPV4
    packet = Packet(
        address, 0, eth_type, **{"source": "2001:db8::9" if ":" in address else "10.0.1.2", **fields}
    )
    return {fate for fate, _ in bench.network.walk(end, packet)}


def walk(bench, source, destination):
    walks = []

    def task():
        walks.append((yield from bench.controller.loop.observer.walk(source, destination)))

    tasks = {0: task()}
    bench.until(lambda: advance(tasks) or walks)
    return walks[0].ways


@pytest.mark.parametrize("labels", ["mpls", "ethernet"])
def test_ipv6_is_protected_and_loses_nothing_through_a_day_and_a_restart(on_diamond, labels):
    bench = on_diamond(diamond(protection="link"), forwarding={"labels": labels}, delays=True)
    a, b = bench.edges.values()
    bench.forbid_loss()
    configure(bench, B=[{"port": b.port, "vlan": 6, "prefixes": "2001:db8:b::/64"}])
    attach(bench, b, "2001:db8:b::2", vlan=6)
    bench.until(lambda: fates(bench, a, "2001:db8:b::2") == {"delivered"})

    def check():
        assert fates(bench, a, "2001:db8:b::2") == {"delivered"} and not bench.undelivered()

    bench.network.on_change = check
    bench.next_period().restart()
    bench.settle().next_period()
    for cables in bench.cables.values():
        bench.network.cut = {end for end, _ in cables}
        check()
    for address in ("ff02::1", "ff0e::1", "fe80::2", "::1"):
        assert fates(bench, a, address) == {"dropped"}
    assert fates(bench, a, "2001:db8:b::2", source="fe80::2") == {"dropped"}


def test_a_tag_comes_off_at_the_ingress_and_the_egress_puts_on_its_own(bench):
    a, b = bench.edges.values()
    trunk = [{"port": a.port, "vlan": vlan, "prefixes": f"10.{vlan}.0.0/24"} for vlan in (10, 20)]
    configure(bench, A=trunk)
    for vlan in (10, 20):
        attach(bench, a, f"10.{vlan}.0.2", vlan=vlan)
    assert fates(bench, a, "10.0.2.2", vlan=10) == fates(bench, b, "10.20.0.2") == {"delivered"}
    assert fates(bench, a, "10.20.0.2", vlan=10) == {"delivered"}
    assert fates(bench, a, "10.0.2.2", vlan=30) == fates(bench, b, "10.0.1.2", vlan=10) == {"dropped"}


def test_hosts_of_one_subnet_on_several_ports_find_each_other(bench):
    a, near, far = bench.edges["A"], new_port(bench, "A"), new_port(bench, "B")
    configure(
        bench,
        **{name: [{"port": end.port, "prefixes": "10.0.1.0/24"}] for name, end in (("A", near), ("B", far))},
    )
    for end, address in ((near, "10.0.1.3"), (far, "10.0.1.4")):
        bench.network.others.append((end, 0, address, MAC))
        bench.network.received.clear()
        bench.network.notify(
            a.dpid,
            of.ArpHeard(a.port, of.Arp(True, bench.network.hosts[a][1], "10.0.1.2", of.NO_MAC, address)),
        )
        bench.settle()
        assert [arp.sender_ip for to, arp in bench.network.received if to == a and not arp.is_request] == [
            address
        ]
        assert fates(bench, a, address) == fates(bench, end, "10.0.1.2") == {"delivered"}


@pytest.fixture
def dual_homed(tmp_path):
    """A sends to a customer of both B and C. C is two hops away, and one card of each link is enough."""

    def start(**preferences):
        ends = ("AB", "AX", "XC")
        scenario = parse_scenario(
            {
                "policy": {"gamma": 0, "max_switch_ons": 9},
                "routers": [{"name": name, "power_w": 100, "capacity_mbps": 1e4} for name in "ABCX"],
                "links": [
                    {
                        "name": f"{a}-{b}",
                        "a": a,
                        "b": b,
                        "cards": 2,
                        "card_capacity_mbps": 100,
                        "card_power_w": 5,
                    }
                    for a, b in ends
                ],
                "periods": [{"name": "all", "start": "00:00", "hours": 24}],
                "demands": [
                    {"name": f"A>{b}", "src": "A", "dst": b, "mbps": [mbps], "deviation_mbps": [0]}
                    for b, mbps in (("B", 90), ("C", 1))
                ],
            }
        )
        plan = plan_along(scenario, [{"A>B": ("A", "B"), "A>C": ("A", "X", "C")}])
        bench = Bench(scenario, tmp_path, plan=plan, measurement={"poll_seconds": 5}).settle()
        bench.exits = {name: new_port(bench, name) for name in "BC"}
        edges = {}
        for number, (name, end) in enumerate(bench.exits.items(), 2):
            bench.network.others += [
                (end, 0, address, MAC) for address in (f"192.0.2.{number}", "198.51.100.7")
            ]
            edges[name] = [
                {"port": end.port, **OUTSIDE, "next_hop": f"192.0.2.{number}", **preferences.get(name, {})}
            ]
        configure(bench, **edges).run(1)
        return bench

    return start


def exit_of(bench):
    [(fate, trail), *_] = bench.network.walk(bench.edges["A"], Packet("198.51.100.7", 0))
    return fate == "delivered" and "ABCX"[bench.network.peers[trail[-1]].dpid - 1]


@pytest.mark.parametrize(("preferences", "expected"), [({}, "B"), ({"C": {"preference": 200}}, "C")])
def test_a_shared_prefix_leaves_by_the_preferred_or_else_the_nearest(dual_homed, preferences, expected):
    assert exit_of(dual_homed(**preferences)) == expected


def test_when_its_port_goes_down_a_prefix_moves_at_once_and_capacity_wakes_for_it(dual_homed):
    bench = dual_homed()
    assert bench.cards_up("A-X") == [1]
    bench.network.cut.add(bench.exits["B"])
    bench.network.announce(bench.exits["B"])
    assert bench.until(lambda: exit_of(bench) == "C" and bench.cards_up("A-X") == [0, 1]) < 0.3
    bench.network.on_change = lambda: exit_of(bench) or pytest.fail("lost")
    bench.restart()
    bench.settle().network.cut.clear()
    bench.network.announce(bench.exits["B"])
    bench.until(lambda: exit_of(bench) == "B")


@pytest.mark.parametrize("flooded", [False, True])
def test_a_silent_next_hop_moves_its_prefix_unless_its_answers_may_have_been_dropped(dual_homed, flooded):
    bench = dual_homed()
    end = bench.exits["B"]
    bench.network.others = [host for host in bench.network.others if host[0] != end]
    for _ in range(4):
        asking = of.Arp(True, MAC, "192.0.2.2", of.NO_MAC, "192.0.2.1")  # it cannot hear us
        bench.network.notify(end.dpid, of.ArpHeard(end.port, asking))
        if flooded:
            bench.network.notify(end.dpid, of.Flooded(end.port))
        bench.run(1)
    assert exit_of(bench) == (False if flooded else "C")


def test_a_next_hops_own_address_is_routed(dual_homed):
    bench = dual_homed()
    assert fates(bench, bench.edges["A"], "192.0.2.3") == {"delivered"}


def test_made_up_senders_do_not_push_out_a_real_host(on_diamond):
    bench = on_diamond(limits={"hosts_per_port": 4})
    end = bench.edges["B"]
    bench.forbid_loss()
    for number in range(10, 40):
        bench.network.notify(
            end.dpid, of.ArpHeard(end.port, of.Arp(True, MAC, f"10.0.2.{number}", MAC, "10.0.2.1"))
        )
        bench.tick()
    assert bench.service.status().hosts == 5


def answers(bench, end, times=1, **fields):
    bench.network.received.clear()
    packet = of.Undelivered(
        **{
            "address": "10.0.2.2",
            "frame": b"it",
            "port": end.port,
            "source": "10.0.1.2",
            "source_mac": MAC,
            **fields,
        }
    )
    for _ in range(times):
        bench.network.notify(end.dpid, packet)
    bench.tick()
    return [(to, what) for to, what in bench.network.received if isinstance(what, of.Icmp | of.Fragment)]


def test_answers_are_limited_and_never_answer_an_error_or_a_group(bench):
    a = bench.edges["A"]
    assert answers(bench, a, address="10.0.2.1", kind="echo") == [(a, of.Icmp("echo", "10.0.2.1", b"it"))]
    assert answers(bench, bench.cables["X-B"][0][1], ttl=1) == [(a, of.Icmp("expired", "10.0.1.1", b"it"))]
    assert not answers(bench, a, ttl=1, kind="unanswerable")
    assert not answers(bench, a, address="10.0.1.1", kind="echo", source="224.0.0.1")
    assert 40 < len(answers(bench, a, times=500, ttl=1)) <= 50


@pytest.mark.parametrize("narrow", ["a cable", "the far edge"])
def test_a_packet_that_cannot_fit_is_answered_or_fragmented(bench, narrow):
    a, b = bench.edges.values()
    bench.network.mtu[b if narrow == "the far edge" else bench.cables["X-B"][0][0]] = 1371
    bench.until(lambda: fates(bench, a, "10.0.2.2") == {"controller"}, 40)
    assert fates(bench.settle(), a, "10.0.2.2", size=1371) == {"delivered"}
    assert answers(bench, a, size=1372) == [(a, of.Icmp("too_big", "10.0.1.1", b"it", 1371))]
    assert sorted(answers(bench, a, size=1500, may_fragment=True)) == [
        (b, of.Fragment(b"it", n, 1371)) for n in (0, 1)
    ]


def test_where_a_switch_cannot_check_sizes_unequal_ones_are_a_fault(tmp_path):
    bench = Bench(diamond(), tmp_path, plan=diamond_plan(diamond(), BY_X, BY_Y))
    switch, bench.network.mtu[bench.edges["A"]] = bench.network.switches[bench.dpids["A"]], 9000
    switch.refuses = lambda request: isinstance(request, of.SetRule) and checks_size(request)
    switch.complaint = "OFPBAC_BAD_EXPERIMENTER(2)"
    bench.settle().run(3)
    assert bench.faults().startswith("A takes in packets of 9000 bytes, and some ways carry 1500.")
    assert not bench.undelivered() and bench.service.status().ready


@pytest.mark.parametrize("labels", ["mpls", "ethernet"])
def test_a_trace_follows_the_switches_own_tables(on_diamond, labels):
    bench = on_diamond(diamond(day=20, protection="link"), forwarding={"labels": labels})
    [way] = walk(bench, "10.0.1.2", "10.0.2.2")
    [(_, trail)] = bench.fates("A", "B")
    assert way.fate == "delivered" and [step.link for step in way.steps] == ["A-X", "X-B", None]
    assert [step.out_port for step in way.steps] == [*(end.port for end in trail), 1]
    assert [len(step.labels) for step in way.steps] == [1, 1, 0] and way.steps[1].labels == (16,)

    bench.controller.loop.observer.step = lambda: None  # the switches alone go round the cut
    bench.network.cut = {end for end, _ in bench.cables["A-X"]}
    [way] = walk(bench, "10.0.1.2", "10.0.2.2")
    assert way.fate == "delivered" and way.steps[0].link == "A-Y" and len(way.steps[0].labels) == 2

    bench.network.switches[bench.dpids["B"]].foreign[selector(5, 999, ipv4_dst="10.0.2.0/25")] = ()
    [way] = walk(bench, "10.0.1.2", "10.0.2.2")
    assert (
        way.fate == "dropped"
        and way.steps[-1].rules[-1] == "table=5,priority=999,ipv4_dst=10.0.2.0/25,actions=drop"
    )
    with pytest.raises(InputError, match="no edge port"):
        walk(bench, "203.0.113.1", "10.0.2.2")


@pytest.mark.parametrize(
    ("edges", "complaint"),
    [
        ([{"vlan": 5}, {"vlan": 5}], "edge port 1 of 'A' with vlan 5 is given 2 times"),
        ([{"vlan": 4095}], "less than or equal to 4094"),
        ([{"prefixes": "2001:db8::1/64"}], "has host bits set"),
        ([{"gateway": "10.0.0.1", "next_hop": ["10.0.0.2", "10.0.0.3"]}], "one IPv4 address"),
    ],
)
def test_mistakes_in_an_edge_port_are_named(edges, complaint):
    with pytest.raises(ValueError, match=complaint):
        Config(
            switches=[
                {
                    "name": "A",
                    "dpid": 1,
                    "edge": [{"port": 1, "prefixes": "10.0.0.0/24", **one} for one in edges],
                }
            ]
        )
