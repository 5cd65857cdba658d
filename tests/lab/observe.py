"""What the drills look at: the kernel's view of the cables, the packet counts and the API."""

import time
from collections import Counter

import networkx as nx


def hour(time_of_day):
    return int(time_of_day[:2]) + int(time_of_day[3:]) / 60


def cards_up(lab):
    """For each link with any, how many cables the kernel has up."""
    return Counter(cable.link for cable in lab.network.cables_up())


def planned_period(lab):
    return lab.api.get("plan")["periods"][lab.load.period_at(lab.clock.hour_of_day())]


def planned_cards(lab):
    return +Counter(planned_period(lab)["cards"])


def cables_in_use(lab):
    """The cables that carry traffic, busiest first. Discovery alone puts a few packets on the others."""
    before = lab.network.cable_packets()
    time.sleep(0.5)
    carried = lab.network.cable_packets() - before
    least = lab.load.pair_packets_per_second * 0.2
    return [cable for cable, packets in carried.most_common() if packets > least]


def cable_with_no_awake_alternative(lab):
    awake = lab.network.cables_up()
    for cable in cables_in_use(lab):
        others = nx.Graph((other.a, other.b) for other in awake - {cable})
        others.add_nodes_from((cable.a, cable.b))
        if not nx.has_path(others, cable.a, cable.b):
            return cable
    raise AssertionError("every cable in use has an awake way round")


def wait_for_period(lab):
    """Waits until the clock's period is installed."""
    name = lab.scenario.periods[lab.load.period_at(lab.clock.hour_of_day())].name
    lab.wait_for(lambda: (now := lab.status())["applied_period"] == name and now["settled"], f"period {name}")


def recovery_seconds(lab, since):
    """Waits until every pair is delivered again. Returns when the last came back, counted from `since`."""
    lab.wait_for(lambda: lab.traffic.counts().lost, "the fault to hit the traffic", 10)
    lab.wait_for(lambda: not (now := lab.traffic.counts()).cut_off and now, "traffic to come back", 30)
    lab.wait_for(lambda: lab.status()["settled"], "the repair to finish")
    counts = lab.wait_for(
        lambda: not (now := lab.traffic.counts()).cut_off and now, "traffic to stay back", 30
    )
    return max(outage.end for outage in counts.outages) - since


def measured_mbps(lab):
    demands = lab.api.get("traffic")["demands"]
    return {(demand["src"], demand["dst"]): demand["measured_mbps"] for demand in demands}


def finished_job(lab, job, timeout=90):
    def ended():
        now = lab.api.get(f"jobs/{job['id']}")
        return now["state"] in ("done", "failed") and now

    return lab.wait_for(ended, "the replan to end", timeout)


def events_since(lab, last_id):
    return lab.api.get(f"events?after={last_id}&limit=1000")["events"]


def last_event_id(lab):
    return lab.api.get("events?limit=1")["events"][-1]["id"]
