"""The optimum of a tiny scenario by enumeration. It shares no code with the engines.

Each period's routings give the least card counts that carry them. A cheapest-first search then
joins one routing per period into a day, in which each link and each router takes the cheapest
schedule that covers what is needed of it.
"""

import functools
import heapq
import itertools
import math
from collections import defaultdict

import networkx as nx

from planner.model.delay import link_delays_ms

SLACK = 1 + 1e-9


def brute_force_optimum(scenario, live=None):
    """The least total cost (weighted watt-hours, reroutes, stretch and the live step), or None with no plan.

    A cost of None counts as 0.
    """
    day = _Day(scenario, live)
    options = [day.options(t) for t in range(len(scenario.periods))]
    if not all(options):
        return None
    cheapest = [min(map(functools.partial(day.running_cost, t), found)) for t, found in enumerate(options)]
    queue = [(0.0, False, ())]
    while queue:
        cost, complete, chosen = heapq.heappop(queue)
        if complete:
            return cost if math.isfinite(cost) else None
        if len(chosen) == len(options):
            heapq.heappush(queue, (day.cost(chosen), True, chosen))
            continue
        t = len(chosen)
        for option in options[t]:
            if not day.can_switch([cards for cards, _ in (*chosen, option)]):
                continue
            step = day.running_cost(t, option) - cheapest[t] if t else day.running_cost(t, option)
            step += day.reroute_cost(chosen[-1][1], option[1]) if t else sum(cheapest[1:])
            heapq.heappush(queue, (cost + step, False, (*chosen, option)))
    return None


class _Day:
    def __init__(self, scenario, live):
        self.scenario, self.policy, self.live = scenario, scenario.policy, live
        self.links, self.periods = scenario.links, range(len(scenario.periods))
        self.now = scenario.period_at(live.hour_of_day) if live else None
        self.graph = nx.Graph()
        self.graph.add_nodes_from(router.name for router in scenario.routers)
        delays = link_delays_ms(scenario)
        for index, link in enumerate(self.links):
            if not link.maintenance:
                self.graph.add_edge(link.a, link.b, index=index, delay=delays[link.name])
        self.weight = {router.name: [1.0 for _ in self.periods] for router in scenario.routers}
        if self.policy.objective != "energy":
            tariffs = {r.name: scenario.tariff(r, self.policy.objective) for r in scenario.routers}
            mean = sum(map(sum, tariffs.values())) / (len(tariffs) * len(self.periods))
            self.weight = {name: [price / mean for price in prices] for name, prices in tariffs.items()}
        self.link_day = functools.cache(self._link_day)
        self.router_day = functools.cache(self._router_day)
        self.running_cost = functools.cache(self._running_cost)

    def options(self, t):
        """The (least cards, routing) pairs of a period that no other makes pointless."""
        by_routing = defaultdict(set)
        paths_cost = self.policy.reroute_cost_wh or self.policy.stretch_cost_percent
        for routing in itertools.product(*map(self._paths, self.scenario.demands)):
            by_routing[routing if paths_cost else ()].update(self._card_needs(t, routing))
        idle = [(0,) * len(self.links)] * t
        found = ((cards, routing) for routing, needs in by_routing.items() for cards in _minimal(needs))
        return [(cards, routing) for cards, routing in found if self.can_switch([*idle, cards])]

    def can_switch(self, first_needs):
        """Whether the switch-on limits allow these cards in the day's first periods."""
        rest = (0,) * (len(self.periods) - len(first_needs))
        return all(self.link_day(n, need + rest) for n, need in enumerate(zip(*first_needs, strict=True)))

    def cost(self, chosen):
        needs, routings = zip(*chosen, strict=True)
        cost = sum(self.reroute_cost(routings[t - 1], routings[t]) for t in self.periods)
        cost += sum(map(self._stretch_cost, self.periods, routings))
        if self.live and self.policy.reroute_cost_wh:
            live_routing = [self.live.paths[demand.name] for demand in self.scenario.demands]
            cost += self.reroute_cost(live_routing, routings[self.now])
        # Holding a card on to save a switch-on keeps its routers awake, so links are chosen together.
        schedules = [self.link_day(index, need) for index, need in enumerate(zip(*needs, strict=True))]
        days = (list(zip(*choice, strict=True)) for choice in itertools.product(*schedules))
        return cost + min(map(self._equipment_cost, days), default=math.inf)

    def reroute_cost(self, before, after):
        return (self.policy.reroute_cost_wh or 0) * sum(a != b for a, b in zip(before, after, strict=True))

    def _stretch_cost(self, t, routing):
        if not self.policy.stretch_cost_percent:
            return 0
        demands, hours = self.scenario.demands, [period.hours for period in self.scenario.periods]
        pinned = [link for link in self.links if link.always_on]
        needed = {end for one in demands for end in (one.src, one.dst)} | {
            end for one in pinned for end in (one.a, one.b)
        }
        optional_w = sum(r.power_w for r in self.scenario.routers if not r.always_on and r.name not in needed)
        optional_w += sum(2 * link.cards * link.card_power_w for link in self.links if not link.always_on)
        traffic = sum(h * rate for demand in demands for h, rate in zip(hours, demand.mbps, strict=True))
        added = 0
        for demand, path in zip(demands, routing, strict=True):
            share = hours[t] * (0.9 * demand.mbps[t] / traffic + 0.1 / 24 / len(demands))
            shortest = nx.shortest_path_length(self.graph, demand.src, demand.dst, "delay")
            added += share * (nx.path_weight(self.graph, list(path), "delay") / shortest - 1)
        return added * self.policy.stretch_cost_percent / 100 * 24 * optional_w

    def _paths(self, demand):
        paths = [tuple(path) for path in nx.all_simple_paths(self.graph, demand.src, demand.dst)]
        delay = {path: nx.path_weight(self.graph, list(path), "delay") for path in paths}
        limit = min(
            demand.max_delay_ms or self.policy.max_delay_ms or math.inf,
            (demand.max_stretch or self.policy.max_stretch or math.inf) * min(delay.values(), default=1),
        )
        return [path for path in paths if delay[path] <= limit * SLACK]

    def _card_needs(self, t, routing):
        nominal, deviations = defaultdict(float), defaultdict(list)
        for demand, path in zip(self.scenario.demands, routing, strict=True):
            for hop in itertools.pairwise(path):
                nominal[hop] += demand.mbps[t]
                deviations[hop].append(demand.deviation_mbps[t])
        for router in self.scenario.routers:
            if sum(load for hop, load in nominal.items() if router.name in hop) > router.capacity_mbps:
                return
        cards = [link.cards * link.always_on for link in self.links]
        for hop, load in nominal.items():
            gamma = self.scenario.gamma(self.links[self.graph.edges[hop]["index"]], t)
            ranked = enumerate(sorted(deviations[hop], reverse=True))
            peak = sum(deviation * min(1, max(0, gamma - rank)) for rank, deviation in ranked)
            self._make_room(cards, hop, load + peak, self.policy.max_utilization)
        in_use = {tuple(sorted(hop)) for hop in nominal if self.policy.protection == "link"}
        needs = [tuple(cards)]
        for hop in in_use:
            bypasses = [way for way in nx.all_simple_paths(self.graph, *hop) if len(way) > 2]
            if bypasses:
                options = (self._with_bypass(need, way, nominal) for need in needs for way in bypasses)
                needs = _minimal(set(filter(self._installed, options)))
        yield from filter(self._installed, needs)

    def _installed(self, cards):
        return all(on <= link.cards for on, link in zip(cards, self.links, strict=True))

    def _with_bypass(self, need, bypass, nominal):
        cards = list(need)
        for way in (bypass, bypass[::-1]):
            for hop in itertools.pairwise(way):
                load = nominal.get(hop, 0) + nominal.get((way[0], way[-1]), 0)
                self._make_room(cards, hop, load, self.policy.failure_utilization)
        return tuple(cards)

    def _make_room(self, cards, hop, load, utilization):
        index = self.graph.edges[hop]["index"]
        room = utilization * self.links[index].card_capacity_mbps * SLACK
        cards[index] = max(cards[index], 1, math.ceil(load / room))

    def _link_day(self, index, needs):
        link = self.links[index]
        counts = (range(need, 1 + (0 if link.maintenance else link.cards)) for need in needs)
        return _minimal({day for day in itertools.product(*counts) if self._few_switch_ons(link, day)})

    def _few_switch_ons(self, link, day):
        limit = link.cards * self.policy.max_switch_ons
        if sum(max(0, day[t] - day[t - 1]) for t in self.periods) > limit:
            return False
        if self.live is None:
            return True
        before, spent = self.live.cards[link.name], 0
        for_pin = (link.cards - before) * link.always_on  # a pin overrides the limit
        for step in self.periods:
            t = (self.now + step) % len(day)
            ahead = (self.scenario.periods[t].start_hour - self.live.hour_of_day) % 24 if step else 0
            ages = self.live.switch_on_ages_hours.get(link.name, ())
            spent += max(0, day[t] - before)
            if spent > max(for_pin, limit - sum(age + ahead < 24 - 1 / 60 for age in ages)):
                return False
            before = day[t]
        return True

    def _needed(self, router, cards):
        lit = (link for link, on in zip(self.links, cards, strict=True) if on)
        return router.always_on or any(router.name in (link.a, link.b) for link in lit)

    def _card_cost(self, t, cards):
        return self.scenario.periods[t].hours * sum(
            on * link.card_power_w * (self.weight[link.a][t] + self.weight[link.b][t])
            for link, on in zip(self.links, cards, strict=True)
        )

    def _running_cost(self, t, option):
        awake = (router for router in self.scenario.routers if self._needed(router, option[0]))
        chassis = sum(router.power_w * self.weight[router.name][t] for router in awake)
        return (
            self._card_cost(t, option[0])
            + self._stretch_cost(t, option[1])
            + chassis * self.scenario.periods[t].hours
        )

    def _equipment_cost(self, day):
        return sum(self._card_cost(t, cards) for t, cards in enumerate(day)) + sum(
            self.router_day(router, tuple(self._needed(router, cards) for cards in day))
            for router in self.scenario.routers
        )

    def _router_day(self, router, needed):
        def cost(awake):
            hours = [period.hours * on for period, on in zip(self.scenario.periods, awake, strict=True)]
            for t in self.periods:
                wakes = int(not awake[t - 1]) + (t == self.now and router.name in self.live.asleep)
                hours[t] += awake[t] * wakes * self.policy.wake_cost_hours
            return router.power_w * sum(h * w for h, w in zip(hours, self.weight[router.name], strict=True))

        return min(map(cost, itertools.product(*({True, need} for need in needed))))


def _minimal(vectors):
    kept = []
    for vector in sorted(vectors, key=sum):
        if not any(all(a <= b for a, b in zip(other, vector, strict=True)) for other in kept):
            kept.append(vector)
    return kept
