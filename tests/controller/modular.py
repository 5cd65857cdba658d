"""Gives a bench's routers line cards and engines."""

from collections import Counter

from greente_app.model.openflow import End
from planner.model.groups import Wiring
from planner.model.scenario import Scenario

CARD_W, ENGINE_W, CARD_SECONDS, ENGINE_SECONDS = 40, 20, 3, 1


def with_groups(scenario, speed=1):
    """A link has a card at each router, and a cable an engine. Their order is the ports' reverse."""
    data = scenario.model_dump()
    ports = Counter({end for demand in scenario.demands for end in (demand.src, demand.dst)})
    groups = {router.name: [] for router in scenario.routers}
    for link in data["links"]:
        link["cables"] = [{} for _ in range(link["cards"])]
        for end, far in ("ab", "ba"):
            router, card = link[end], f"to{link[far]}"
            groups[router].append({"name": card, "power_w": CARD_W, "wake_seconds": CARD_SECONDS / speed})
            for index, cable in reversed(list(enumerate(link["cables"]))):
                ports[router] += 1
                engine = {"name": f"{card}/e{index}", "parent": card, "power_w": ENGINE_W}
                groups[router].append({**engine, "wake_seconds": ENGINE_SECONDS / speed})
                cable.update({f"{end}_group": engine["name"], f"{end}_port": f"eth{ports[router]}"})
    for router in data["routers"]:
        router["groups"] = groups[router["name"]]
    return Scenario(**data)


def wiring_of(bench):
    """The groups that each group needs, and each port, as the supply's places."""
    wiring, chains, behind = Wiring(bench.scenario), {}, {}
    for router, group in wiring.groups:
        chains[bench.dpids[router], group] = [(bench.dpids[r], g) for r, g in wiring.chain(router, group)]
    for link in wiring.links.values():
        for one in link.cables:
            for router, group, port in ((link.a, one.a_group, one.a_port), (link.b, one.b_group, one.b_port)):
                behind[End(bench.dpids[router], int(port[3:]))] = chains[bench.dpids[router], group]
    return chains, behind


def group(bench, router, name):
    routers = {one.name: one for one in bench.service.topology().routers}
    return next(one for one in routers[router].groups if one.name == name)
