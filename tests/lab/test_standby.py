"""A leader and its standby on real etcd and real switches, under counted traffic."""

import pytest
import requests

from tests.lab import network_drills, observe, pair_drills
from tests.lab.controller_drills import named_fault
from tests.lab.pair_drills import pair_lab, restore
from tests.lab.support import QUIET_NINE

pytestmark = pytest.mark.lab
LEASE_SECONDS = 3


def test_the_lead_passes_on_a_stop_a_freeze_a_lost_network_and_a_kill():
    with pair_lab(QUIET_NINE, lease_seconds=LEASE_SECONDS, etcd_members=1) as lab:
        leader, standby, awake = lab.leader, lab.standby, lab.network.cables_up()
        shown = lambda api: (api.get("plan"), api.get("topology")["paths"], api.get("status")["cards_on"])  # noqa: E731
        lab.wait_for(lambda: shown(standby.api) == shown(leader.api), "the standby to show the same")
        with requests.Session() as session:
            session.trust_env = False
            refusal = session.post(f"{standby.api.url}/api/v1/wake-all", timeout=30)
        assert (refusal.status_code, refusal.headers["Location"]) == (
            409,
            f"{leader.api.url}/api/v1/wake-all",
        )

        lab.api.request("PUT", "pins", {"routers": ["E1"]})
        pair_drills.elected(lab)
        pair_drills.hand_over(lab)
        counters = lab.status()["counters"]
        assert (counters["switch_ons"], counters["rule_changes"], lab.network.cables_up()) == (0, 0, awake)
        assert lab.api.get("pins")["routers"] == ["E1"]
        named_fault(lab, "no standby")
        restore(lab)

        down, writes = pair_drills.freeze_past_the_lease(lab)
        assert (down, writes["accepted"]) == (set(), 0)
        network_drills.wait_until_back_on_plan(lab)
        pair_drills.cut_off(lab, lab.cut_off_from_switches)
        restore(lab)
        assert lab.traffic.counts().lost == 0

        pair_drills.kill_and_cut(lab)
        assert not lab.traffic.counts().cut_off


def test_the_network_outlives_etcd():
    with pair_lab(QUIET_NINE, lease_seconds=LEASE_SECONDS, framework="ryu") as lab:
        lab.etcd.kill(0)
        pair_drills.cut_off(lab, lab.cut_off_from_etcd)
        restore(lab)
        network_drills.wait_until_back_on_plan(lab)

        pair_drills.lose_etcd(lab)
        assert lab.network.cables_up() == set(lab.wiring.cables)
        assert lab.standby.api.get("status")["role"] == "standby"
        named_fault(lab, "etcd is out of reach")
        assert lab.traffic.counts().lost == 0

        lab.controller.kill()
        pair_drills.caretaker(lab)
        pair_drills.cut_a_busy_link(lab)
        restore(lab)
        network_drills.wait_until_back_on_plan(lab)
        assert observe.cards_up(lab).total() < len(lab.wiring.cables)

        for seat in lab.seats:  # both at once: each may take the other for its successor
            seat.process.terminate()
        assert [seat.process.wait() for seat in lab.seats] == [0, 0]
        assert lab.network.cables_up() == set(lab.wiring.cables)
