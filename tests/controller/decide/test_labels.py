"""Full-size packets get through whatever the cables and the switches allow."""

import pytest

from greente_app.model.carriers import IN_ETHERNET, uses_mpls
from greente_app.model.openflow import SetGroup, SetRule
from greente_app.model.pipeline import LABELS
from tests.controller.bench import Bench
from tests.controller.plans import BY_X, BY_Y, diamond, diamond_plan
from tests.controller.simulation import Packet


def with_mtu(folder, mtu, protection="none", **config):
    scenario = diamond(protection=protection)
    bench = Bench(scenario, folder, plan=diamond_plan(scenario, BY_X, BY_Y), **config)
    bench.network.mtu = dict.fromkeys(bench.network.peers, mtu)
    return bench.settle()


@pytest.mark.parametrize(
    ("mtu", "protection", "labels"),
    [(1500, "none", "ethernet"), (1504, "none", "mpls"), (1504, "link", "ethernet"), (1508, "link", "mpls")],
)
def test_mpls_is_used_where_it_fits_and_a_day_loses_nothing_either_way(tmp_path, mtu, protection, labels):
    bench = with_mtu(tmp_path, mtu, protection, delays=True)
    bench.forbid_loss()
    bench.next_period().restart()
    status = bench.settle().next_period().service.status()
    assert (status.labels, status.faults) == (labels, ())
    assert ("too much for A-X" in status.labels_reason) == (labels == "ethernet")


def test_a_bypass_works_with_no_controller_on_stock_links(tmp_path):
    bench = with_mtu(tmp_path, 1500, "link")
    for cables in bench.cables.values():
        bench.network.cut = {end for end, _ in cables}
        assert not bench.undelivered()


def test_a_host_cannot_pick_a_label_by_its_addresses(tmp_path):
    bench = with_mtu(tmp_path, 1500, "link")
    usual = bench.fates("A", "B")
    rules = [
        rule for switch in bench.network.switches.values() for rule in switch.rules if rule.table == LABELS
    ]
    assert any(rule.match[0][0] == "eth_src" for rule in rules)
    for rule in rules:
        assert bench.network.walk(bench.edges["A"], Packet("10.0.2.2", 0, **dict(rule.match))) == usual


def test_the_labels_change_form_without_loss_even_on_a_bypass(on_diamond):
    bench = on_diamond(diamond(protection="link"), delays=True)

    def check():
        bench.network.cut = {end for end, _ in bench.cables["A-X"]}
        assert not bench.undelivered()
        bench.network.cut = set()
        assert not bench.undelivered()

    bench.network.on_change = check
    for labels in ("ethernet", "mpls"):
        bench.controller.reload(bench.config(forwarding={"labels": labels}))
        bench.settle()
        rules = [rule for switch in bench.network.switches.values() for rule in switch.rules.items()]
        assert any(uses_mpls(SetRule(*rule)) for rule in rules) == (labels == "mpls")
        assert any(rule == IN_ETHERNET.read(16) for rule, _ in rules) == (labels == "ethernet")


def test_one_direction_of_one_cable_shrinks_and_grows_again(bench):
    end = bench.cables["X-B"][0][0]
    for mtu, labels in ((1500, "ethernet"), (1600, "mpls")):
        bench.network.mtu[end] = mtu
        assert bench.until(lambda: bench.service.status().labels == labels) < 11  # noqa: B023
        assert not bench.settle().undelivered()


def test_a_switch_that_refuses_mpls_gets_ethernet_labels(tmp_path):
    scenario = diamond()
    bench = Bench(scenario, tmp_path, plan=diamond_plan(scenario, BY_X, BY_Y))
    switch = bench.network.switches[bench.dpids["X"]]
    switch.refuses = lambda request: isinstance(request, SetRule | SetGroup) and uses_mpls(request)
    switch.complaint = "OFPBMC_BAD_FIELD(6)"
    status = bench.settle().service.status()
    assert not bench.undelivered() and status.faults == ()
    assert status.labels_reason == "X refuses MPLS, so the labels ride in the Ethernet addresses."


@pytest.mark.parametrize(("mtu", "labels"), [(1400, "auto"), (1500, "mpls")])
def test_a_cable_that_still_drops_full_packets_is_a_fault(tmp_path, mtu, labels):
    assert (
        "A-X drops labelled packets of 1500 bytes"
        in with_mtu(tmp_path, mtu, forwarding={"labels": labels}).faults()
    )


def test_a_lost_probe_does_not_make_a_cable_small(bench):
    seen = set()

    def loses_the_first_of_each(request):
        key = request, bench.timer.elapsed // 5
        return getattr(request, "size", 0) >= 1500 and key not in seen and not seen.add(key)

    for switch in bench.network.switches.values():
        switch.ignores = loses_the_first_of_each
    bench.run(12)
    assert seen and not bench.events("labels")
