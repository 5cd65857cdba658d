"""Seeded random scenarios that are small enough for brute force. Some of them have no plan."""

import itertools
import random

import networkx as nx

from planner.model.groups import Wiring
from planner.model.plan import LiveState
from planner.model.scenario import Cable, Demand, Group, Link, Period, Policy, Router, Scenario, Site

RULES = ("protection", "reroutes", "delay", "pins", "tariffs", "stretch")


def tiny_scenario(seed, rules=(), *, routers=5, links=7, demands=3, periods=3):
    """Mixed equipment, fractional gamma per link and period, and now and then a demand of rate zero.

    `rules` names those of RULES to switch on. Without "reroutes" and "stretch", neither costs anything.
    """
    assert set(rules) <= set(RULES)
    draw = random.Random(seed)
    names = [f"R{n}" for n in range(routers)]
    ends = _connected_pairs(draw, names, links)
    pinned, closed = (draw.choice([None, *ends]) for _ in range(2)) if "pins" in rules else (None, None)
    pairs = list(itertools.permutations(names[: max(3, routers - 2)], 2))
    return Scenario(
        name=f"tiny-{seed}",
        policy=_policy(draw, rules),
        routers=tuple(_router(draw, name, rules) for name in names),
        links=tuple(
            _link(draw, *pair, periods, always_on=pair == pinned, maintenance=pair == closed != pinned)
            for pair in ends
        ),
        periods=_periods(draw, periods),
        demands=tuple(_demand(draw, *pair, periods, rules) for pair in draw.sample(pairs, demands)),
        sites=tuple(
            Site(name=name, price_per_kwh=tuple(draw.choice([0.05, 0.2, 0.6]) for _ in range(periods)))
            for name in ("default", "north")
        ),
    )


def with_tiny_groups(scenario, seed):
    """Most routers get a card with two engines, and most links list where their cables plug in."""
    draw = random.Random(seed)

    def groups():
        engines = (
            Group(
                name=name,
                parent="lc",
                wake_seconds=100,
                power_w=draw.choice([10, 30, 60]),
                always_on=draw.random() < 0.1,
            )
            for name in ("e0", "e1")
        )
        return (*engines, Group(name="lc", power_w=draw.choice([0, 25]))) if draw.random() < 0.85 else ()

    routers = {router.name: router.model_copy(update={"groups": groups()}) for router in scenario.routers}

    def socket(router):
        return (
            draw.choice(["e0", "e0", "e0", "e1", "e1", "e1", "lc", None]) if routers[router].groups else None
        )

    def cables(link):
        listed = link.cards if draw.random() < 0.85 else 0
        return tuple(Cable(a_group=socket(link.a), b_group=socket(link.b)) for _ in range(listed))

    links = [link.model_copy(update={"cables": cables(link)}) for link in scenario.links]
    return Scenario(**{**dict(scenario), "routers": tuple(routers.values()), "links": links})


def tiny_live_state(scenario, seed):
    """A random state, with some of the last day's switch-ons spent. It need not carry the traffic."""
    draw = random.Random(seed)
    graph = nx.Graph((link.a, link.b) for link in scenario.links)
    paths = {
        demand.name: tuple(draw.choice(list(nx.all_simple_paths(graph, demand.src, demand.dst))))
        for demand in scenario.demands
    }
    hops = {frozenset(hop) for path in paths.values() for hop in itertools.pairwise(path)}
    cards = {
        link.name: draw.randint(1, link.cards) if frozenset((link.a, link.b)) in hops else 0
        for link in scenario.links
    }
    state = LiveState(
        hour_of_day=draw.randrange(48) / 2,
        asleep=tuple(name for name in graph if not any(name in hop for hop in hops)),
        cards=cards,
        paths=paths,
        switch_on_ages_hours={
            link.name: tuple(draw.uniform(0, 24) for _ in range(draw.randint(0, link.cards)))
            for link in scenario.links
        },
    )
    spent = {
        router.name: {group.name: (draw.uniform(0, 24),) for group in router.groups if draw.random() < 0.2}
        for router in scenario.routers
    }
    cables = {link.name: tuple(draw.sample(range(link.cards), cards[link.name])) for link in scenario.links}
    return Wiring(scenario).covering(
        state.model_copy(update={"cables": cables, "group_switch_on_ages_hours": spent})
    )


def _connected_pairs(draw, names, count):
    order = draw.sample(names, len(names))
    pairs = [(draw.choice(order[:n]), order[n]) for n in range(1, len(order))]
    spare = [(a, b) for a, b in itertools.combinations(names, 2) if not {(a, b), (b, a)} & set(pairs)]
    return pairs + draw.sample(spare, count - len(pairs))


def _policy(draw, rules):
    return Policy(
        max_utilization=draw.choice([0.5, 0.8]),
        gamma=draw.choice([0, 0.5, 1, 1.5, 3]),
        max_switch_ons=draw.choice([0, 1, 1, 1, 2]),
        wake_cost_hours=draw.choice([0, 0.25, 6]),
        protection="link" if "protection" in rules else "none",
        failure_utilization=draw.choice([0.6, 1.0]),
        max_stretch=draw.choice([1.0, 1.3, 2.0]) if "delay" in rules else None,
        reroute_cost_wh=draw.choice([15, 80, 400]) if "reroutes" in rules else 0,
        objective="cost" if "tariffs" in rules else "energy",
        stretch_cost_percent=draw.choice([5, 40]) if "stretch" in rules else 0,
    )


def _router(draw, name, rules):
    return Router(
        name=name,
        power_w=draw.choice([20, 50, 86.4]),
        capacity_mbps=draw.choice([250, 16000, 16000, 16000]),
        always_on=draw.random() < 0.2 and "pins" in rules,
        site=draw.choice(["default", "north"]),
    )


def _link(draw, a, b, periods, **pins):
    by_period = tuple(draw.choice([0, 0.4, 1, 1.7, 2]) for _ in range(periods))
    return Link(
        name=f"{a}-{b}",
        a=a,
        b=b,
        cards=draw.choice([1, 2, 2, 3]),
        card_capacity_mbps=draw.choice([80, 100, 160]),
        card_power_w=draw.choice([3, 6.8, 15]),
        gamma=draw.choice([None, None, 1.25, by_period]),
        delay_ms=draw.choice([1, 2, 5]),
        **pins,
    )


def _periods(draw, count):
    starts = sorted(draw.sample(range(24), count))
    return tuple(
        Period(name=f"p{t}", start=f"{start:02}:00", hours=(starts[(t + 1) % count] - start) % 24 or 24)
        for t, start in enumerate(starts)
    )


def _demand(draw, src, dst, periods, rules):
    mbps = tuple(0 if draw.random() < 0.15 else draw.randint(5, 75) for _ in range(periods))
    return Demand(
        name=f"{src}>{dst}",
        src=src,
        dst=dst,
        mbps=mbps,
        deviation_mbps=tuple(draw.choice([0, 3, 0.2 * rate, 0.5 * rate]) for rate in mbps),
        max_delay_ms=draw.choice([None, None, 7]) if "delay" in rules else None,
    )
