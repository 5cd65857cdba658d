"""Customers of every kind on Mininet's `linear,3,2`, set up by hand as an operator would."""

from contextlib import contextmanager

from tests.lab.stock import commands, eventually, reaches, settle, stock_lab

OUTSIDE = {"prefixes": ["198.51.100.0/24", "2001:db8:51::/48"]}
SWITCHES = [
    {
        "name": "A",
        "dpid": 1,
        "edge": [{"port": port, "prefixes": ["10.0.1.0/24", "2001:db8:1::/64"]} for port in (1, 2)],
    },
    {
        "name": "B",
        "dpid": 2,
        "edge": [
            {"port": 1, **OUTSIDE, "gateway": "192.0.2.1", "next_hop": ["192.0.2.2", "fe80::2"]},
            {"port": 9, "vlan": 10, "prefixes": ["10.0.10.0/24", "2001:db8:10::/64"]},
        ],
    },
    {
        "name": "C",
        "dpid": 3,
        "edge": [
            {"port": 1, "prefixes": ["10.0.3.0/24", "2001:db8:3::/64"]},
            {"port": 9, **OUTSIDE, "gateway": "192.0.2.5", "next_hop": "192.0.2.6"},
        ],
    },
]
HOSTS = {"h1s1": (1, 2), "h2s1": (1, 3), "h2s2": (10, 2), "h1s3": (3, 2)}  # subnet, host
ADDRESSES = {name: (f"10.0.{net}.{n}", f"2001:db8:{net}::{n}") for name, (net, n) in HOSTS.items()}
ADDRESSES["h1s2"] = "198.51.100.7", "2001:db8:51::7"
GATEWAY = "fe80::47:54ff:fe45:1"


@contextmanager
def customers(folder, framework):
    with stock_lab(folder, framework, config={"switches": SWITCHES}) as lab:
        lab.net.start("linear,3,2")
        lab.net.set_cable_mtu(1600)
        for name, (net, _) in HOSTS.items():
            (four, six), device = ADDRESSES[name], f"dev {name}-eth0"
            _ip(
                lab,
                name,
                f"-4 addr flush {device}",
                f"addr add {four}/24 {device}",
                f"addr add {six}/64 {device} nodad",
            )
            _ip(lab, name, f"route add default via 10.0.{net}.1", f"route add default via 2001:db8:{net}::1")
        _put_behind_a_trunk(lab)
        _attach_twice(lab)
        eventually(lambda: settle(lab)["faults"] == [] and reaches(lab, "h1s1", "2001:db8:51::7"))
        yield lab


def _ip(lab, host, *lines):
    for line in lines:
        lab.net.run("ip", *line.split(), host=host)


def _put_behind_a_trunk(lab):
    """The customer's own switch does the tagging."""
    commands(
        lab,
        "ip link add name trunk up type veth peer name uplink",
        "ip link set dev uplink up",
        "ovs-vsctl del-port s2-eth2 -- add-port s2 trunk -- set interface trunk ofport_request=9",
        "ovs-vsctl add-br theirs -- set bridge theirs datapath_type=netdev",
        "ovs-vsctl add-port theirs uplink -- add-port theirs s2-eth2 tag=10",
    )


def _attach_twice(lab):
    """h1s2 is a router on both B and C."""
    pid = lab.net.shell("h1s2", "echo $$").strip()
    commands(
        lab,
        f"ip link add name second up type veth peer name eth1 netns {pid}",
        "ovs-vsctl add-port s3 second -- set interface second ofport_request=9",
    )
    lab.net.shell("h1s2", "sysctl -qw net.ipv{4,6}.conf.all.ignore_routes_with_linkdown=1")
    lab.net.shell("h1s2", "sysctl -qw net.ipv4.conf.{all,eth1}.rp_filter=0")
    _ip(lab, "h1s2", "link set dev eth1 up", "-4 addr flush dev h1s2-eth0", "addr add 192.0.2.6/30 dev eth1")
    _ip(lab, "h1s2", "addr add 192.0.2.2/30 dev h1s2-eth0", "addr add fe80::2/64 dev h1s2-eth0 nodad")
    _ip(lab, "h1s2", *(f"addr add {address} dev lo" for address in ADDRESSES["h1s2"]))
    for metric, (gateway, device) in enumerate((("192.0.2.1", "h1s2-eth0"), ("192.0.2.5", "eth1")), 1):
        _ip(
            lab,
            "h1s2",
            *(f"route add default via {via} dev {device} metric {metric}" for via in (gateway, GATEWAY)),
        )
