"""Small networks, and solvers that need no worker process."""

from itertools import pairwise

import networkx as nx

from greente_app.replan.solver import Solve, Solved
from planner.analysis.summary import summarize
from planner.files.scenario import parse_scenario
from planner.model.groups import Wiring
from planner.model.plan import PeriodPlan, Plan
from planner.verifier import verify

BY_X, BY_Y = ("A", "X", "B"), ("A", "Y", "B")


def diamond(day=70, night=20, **policy):
    """A and B, joined through X and through Y, by two cards of 100 Mbit/s a link."""
    links = [(a, b) for way in (BY_X, BY_Y) for a, b in pairwise(way)]
    return parse_scenario(
        {
            "policy": {"gamma": 0, **policy},
            "routers": [{"name": name, "power_w": 100, "capacity_mbps": 1e4} for name in "ABXY"],
            "links": [
                {"name": f"{a}-{b}", "a": a, "b": b, "cards": 2, "card_capacity_mbps": 100, "card_power_w": 5}
                for a, b in links
            ],
            "periods": [
                {"name": "day", "start": "08:00", "hours": 14},
                {"name": "night", "start": "22:00", "hours": 10},
            ],
            "demands": [
                {"name": f"{a}>{b}", "src": a, "dst": b, "mbps": [day, night], "deviation_mbps": [0, 0]}
                for a, b in ("AB", "BA")
            ],
        }
    )


def plan_along(scenario, paths_by_period):
    """The plan that keeps on only what these paths, and their bypasses, need."""
    periods = tuple(_period(scenario, index, paths) for index, paths in enumerate(paths_by_period))
    plan = Plan(engine="scripted", energy_wh=0, periods=periods)
    return plan.model_copy(update={"energy_wh": verify(scenario, plan).energy_wh})


def diamond_plan(scenario, *ways):
    return plan_along(scenario, [{"A>B": way, "B>A": way[::-1]} for way in ways])


def random_plan(scenario, rng):
    """Each period routes on a spanning tree of its own, so that nearly everything moves."""
    graph, paths = _graph(scenario), []
    for _ in scenario.periods:
        nx.set_edge_attributes(graph, {edge: rng.random() for edge in graph.edges}, "weight")
        tree = dict(nx.all_pairs_shortest_path(nx.minimum_spanning_tree(graph)))
        paths.append({demand.name: tuple(tree[demand.src][demand.dst]) for demand in scenario.demands})
    return plan_along(scenario, paths)


def _graph(scenario):
    return nx.Graph([(link.a, link.b, {"link": link}) for link in scenario.links if not link.maintenance])


def _period(scenario, index, paths):
    graph, loads, bypasses = _graph(scenario), {}, {}
    for demand in scenario.demands:
        for arc in pairwise(paths[demand.name]):
            loads[arc] = loads.get(arc, 0) + demand.mbps[index] + demand.deviation_mbps[index]
    cards = {link.name: 0 for link in scenario.links}
    for arc, mbps in loads.items():
        link = graph.edges[arc]["link"]
        needed = int(-(-mbps // (link.card_capacity_mbps * scenario.policy.max_utilization)))
        cards[link.name] = min(link.cards, max(1, needed, cards[link.name]))
    for link in [
        link for link in scenario.links if cards[link.name] and scenario.policy.protection == "link"
    ]:
        others = nx.restricted_view(graph, (), [(link.a, link.b)])
        if nx.has_path(others, link.a, link.b):
            bypasses[link.name] = tuple(nx.shortest_path(others, link.a, link.b))
            for arc in pairwise(bypasses[link.name]):
                name = graph.edges[arc]["link"].name
                cards[name] = max(1, cards[name])
    awake = {end for link in scenario.links if cards[link.name] for end in (link.a, link.b)}
    asleep = tuple(router.name for router in scenario.routers if router.name not in awake)
    period = PeriodPlan(
        name=scenario.periods[index].name, asleep=asleep, cards=cards, paths=paths, bypasses=bypasses
    )
    return Wiring(scenario).covering(period)


class InlineSolver:
    """The real forecaster and planner, run on the spot."""

    warm = True

    def __init__(self):
        self.problems = []

    def submit(self, problem):
        self.problems.append(problem)
        return Solve(outcome=self.answer(problem))

    def answer(self, problem):
        from greente_app.replan.day_plan import solve

        return solve(problem, lambda line: None)

    def stop(self):
        pass


class ScriptedSolver(InlineSolver):
    """Answers with whatever plan the test has set."""

    def __init__(self, scenario, plan):
        super().__init__()
        self.scenario, self.plan = scenario, plan

    def answer(self, problem):
        sources = {demand.name: "configured" for demand in self.scenario.demands}
        return Solved(self.scenario, self.plan, summarize(self.scenario, self.plan), sources, ())
