"""Faults in a leader, its standby and their etcd. Tests check what follows; the benchmark times it."""

import re
import time
from contextlib import contextmanager, suppress
from datetime import datetime

from mininet_topos.api import ApiDownError
from mininet_topos.pair import PairLab
from tests.lab import controller_drills, observe
from tests.lab.support import NIGHT, ONE_PLAN, PEAK, steady_lab


@contextmanager
def pair_lab(scenario, start=NIGHT, lease_seconds=5, config=ONE_PLAN, **options):
    config = {**config, "cluster": {"lease_seconds": lease_seconds}}
    with steady_lab(scenario, start, kind=PairLab, config=config, **options) as lab:
        yield lab


def elected(lab, seat=None):
    """Waits until etcd's leader, or this seat as that, has the network in order. Returns its status."""

    def leads():
        status = (seat.api.get("status") if seat else None) or lab.status()
        in_order = status["ready"] and status["settled"] and not status["cluster"]["caretaker"]
        return status["role"] == "leader" and in_order and lab.status()

    return lab.wait_for(leads, "a leader")


def restore(lab):
    """Brings back whatever a drill took away."""
    lab.firewall.clear()
    lab.etcd.start()
    for seat in lab.seats:
        if seat.process.pid() is None:
            seat.process.start()
    elected(lab)
    lab.wait_for_standby()


def kill_during(lab, stage):
    """Kills the leader as this stage begins. Returns the seconds until its successor has seen it through."""
    victim, successor = lab.leader, lab.standby
    victim.process.kill_on(f'"stage": ?"{stage}"')
    lab.skip_to(observe.hour(NIGHT if controller_drills.STAGES.index(stage) % 2 else PEAK))
    lab.wait_for(lambda: victim.process.pid() is None, f"the {stage} stage", 20)
    killed = time.monotonic()
    elected(lab, successor)
    observe.wait_for_period(lab)
    return time.monotonic() - killed


def kill_and_cut(lab, *, etcd_too=False):
    """Returns the seconds from the cut until traffic is back."""
    cable = observe.cable_with_no_awake_alternative(lab)
    lab.traffic.reset()
    if etcd_too:
        lab.etcd.kill()
    lab.controller.kill()
    seconds = observe.recovery_seconds(lab, lab.network.cut(cable.link))
    lab.network.mend(cable.link)
    return seconds


def kill_and_cut_under_protection(lab):
    """Returns the outages, in seconds, over the cut and the whole takeover."""
    cable, successor = observe.cables_in_use(lab)[0], lab.standby
    lab.traffic.reset()
    lab.controller.kill()
    lab.network.cut(cable.link)
    elected(lab, successor)
    counts = lab.wait_for(lambda: not (now := lab.traffic.counts()).cut_off and now, "traffic to be back")
    lab.network.mend(cable.link)
    return [outage.end - outage.start for outage in counts.outages]


def freeze_past_the_lease(lab):
    """Freezes the leader on the brink of putting cables to sleep that its successor will keep awake.

    Returns the cables that were down after it ran again, and the counts of its writes.
    """
    lab.api.request("POST", "wake-all")
    lab.wait_for(lambda: lab.network.cables_up() == set(lab.wiring.cables), "everything to wake")
    elected(lab)
    victim, successor = lab.leader, lab.standby  # only now: switches that stall may have moved the lead
    victim.process.kill_on('"stage": ?"drain"', only_freeze=True)
    with suppress(ApiDownError):  # it may freeze before it answers
        lab.api.request("PUT", "mode", {"mode": "active"}, timeout=1)
    lab.wait_for(lambda: not victim.process.is_running(), "the drain stage")
    elected(lab, successor)
    lab.api.request("POST", "wake-all")
    lab.wait_for(lambda: lab.network.cables_up() == set(lab.wiring.cables), "everything to wake again")
    elected(lab)
    with writes_from(lab, victim) as writes:
        victim.process.freeze(False)
        lab.wait_for(lambda: victim.api.get("status")["role"] == "standby", "it to stand by")
        lab.wait_for_standby()
    down = set(lab.wiring.cables) - lab.network.cables_up()
    lab.api.request("PUT", "mode", {"mode": "active"})
    return down, writes


@contextmanager
def writes_from(lab, seat):
    """Counts its writes by the switches' own log. Some may have been in the framework's hands as it froze."""
    writes, start = {}, lab.logs.switches.stat().st_size
    lab.network.run("ovs-appctl", "vlog/disable-rate-limit", "vconn")
    lab.network.run("ovs-appctl", "vlog/set", "vconn:file:dbg")
    yield writes
    lab.network.run("ovs-appctl", "vlog/set", "vconn:file:info")
    lines = lab.logs.switches.read_bytes()[start:].decode(errors="replace").splitlines()
    received, answers = (
        [line for line in lines if f":{seat.openflow_port}: {way}" in line] for way in ("received: ", "sent ")
    )
    assert received and answers, "the log must show the conversation"
    writes["arrived"] = sum(bool(re.search("(FLOW|GROUP|PORT)_MOD|PACKET_OUT", line)) for line in received)
    refused = sum(bool(re.search("OFPBRC_IS_(SLAVE|SECONDARY)", line)) for line in answers)
    made_master = sum(bool(re.search("role=(master|primary)", line)) for line in answers)
    writes["accepted"] = writes["arrived"] - refused + made_master


def cut_off(lab, cut):
    """Returns the seconds until the other controller leads."""
    victim, successor, began = lab.leader, lab.standby, time.monotonic()
    cut(victim)
    lab.wait_for(lambda: victim.api.get("status")["role"] == "standby", "the leader to stand by")
    elected(lab, successor)
    return time.monotonic() - began


def hand_over(lab):
    """Stops the leader cleanly. Returns the seconds for which neither controller led."""
    victim, successor = lab.leader, lab.standby
    assert victim.process.stop() == 0
    elected(lab, successor)
    left, came = (
        datetime.fromisoformat(seat.logs.records("role")[-1]["time"]) for seat in (victim, successor)
    )
    return (came - left).total_seconds()


def lose_a_member(lab, member):
    """Returns the term, once an order has got through the rest of etcd and a lease has gone by."""
    lab.etcd.kill(member)
    killed, lease = time.monotonic(), lab.options.config["cluster"]["lease_seconds"]
    lab.wait_for(lambda: lab.api.request("PUT", "mode", {"mode": "active"}), "etcd to take an order")
    lab.wait_for(lambda: time.monotonic() > killed + lease, "a lease to go by")
    return elected(lab)["cluster"]["term"]


def lose_etcd(lab):
    """Returns the seconds until a caretaker has woken everything."""
    lab.etcd.kill()
    killed = time.monotonic()
    caretaker(lab)
    return time.monotonic() - killed


def caretaker(lab):
    def is_done():
        status = lab.status()
        return status["cluster"]["caretaker"] and status["settled"] and status["ready"] and status

    return lab.wait_for(is_done, "a caretaker")


def cut_a_busy_link(lab):
    """Returns the seconds until traffic is back."""
    link = observe.cables_in_use(lab)[0].link
    lab.traffic.reset()
    cut_at = lab.network.cut(link)
    lab.wait_for(lambda: any(link in fault for fault in lab.status()["faults"]), "the cut to be seen")
    lab.wait_for(lambda: (now := lab.status())["ready"] and now["settled"], "the repair")
    counts = lab.wait_for(lambda: not (now := lab.traffic.counts()).cut_off and now, "traffic to be back")
    lab.network.mend(link)
    return max((outage.end - cut_at for outage in counts.outages), default=0.0)
