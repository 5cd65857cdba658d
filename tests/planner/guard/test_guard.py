import random
from itertools import pairwise

import networkx as nx
import pytest

from planner.guard import Guard, GuardMemory, Outages
from planner.model.plan import PeriodPlan, Plan
from planner.verifier import verify
from tests.planner.square import ONE_CARD, PATHS, changed, period, square
from tests.planner.tiny import tiny_live_state, tiny_scenario

QUIET = {"A>C": 30, "A>B": 10}
LONG_WAY = ("A", "D", "C")
CUT = Outages(cards={"B-C": 2})


class Polls:
    """Calls the guard once a minute, as a controller would."""

    def __init__(self, scenario=None, planned=None):
        self.guard, self.planned = Guard(scenario or square()), planned or period()
        self.now, self.memory, self.actions, self.states = 0.0, GuardMemory(), [], []

    def __call__(self, rates=QUIET, minutes=1, **facts):
        for _ in range(minutes):
            self.now += 60
            reaction = self.guard.react(self.planned, now=self.now, rates=rates, memory=self.memory, **facts)
            self.memory = reaction.memory
            self.actions += reaction.actions
            if self.states[-1:] != [reaction.state]:
                self.states.append(reaction.state)
        return reaction


def is_the_plan(reaction):
    return (reaction.state.asleep, reaction.state.cards, reaction.state.paths) == (("D",), ONE_CARD, PATHS)


def test_a_quiet_network_keeps_its_plan():
    reaction = Polls()({"A>C": 65, "A>B": float("nan")})
    assert is_the_plan(reaction)
    assert not (reaction.actions or reaction.replan or reaction.active)


def test_a_surge_wakes_cards_before_it_moves_traffic():
    reaction = Polls()({"A>C": 10, "A>B": 80})
    assert (reaction.state.cards, reaction.state.paths) == ({**ONE_CARD, "A-B": 2}, PATHS)
    assert reaction.replan
    assert "A-B reached 90%" in reaction.actions[0].message
    assert list(reaction.why_awake) == ["A-B"]


def test_a_surge_too_large_for_the_link_wakes_another_way():
    state = Polls()({"A>C": 90, "A>B": 80}).state
    assert (state.paths["A>C"], state.asleep, state.cards["A-D"]) == (LONG_WAY, (), 2)


def test_saving_resumes_only_after_a_calm_and_later_after_a_relapse():
    poll = Polls()
    poll({"A>B": 80})
    assert poll({"A>B": 65}, minutes=100).active  # under the trigger, but not calm
    assert poll(None, minutes=100).active  # no measurement is no evidence
    assert poll(minutes=30).active
    assert is_the_plan(poll())
    poll({"A>B": 80})
    assert poll(minutes=60).active
    assert is_the_plan(poll())
    assert [action.kind for action in poll.actions] == ["surge", "release"] * 2


@pytest.mark.parametrize("level", [70, 140, 400])
def test_noisy_load_causes_no_flapping(level):
    poll, noise = Polls(), random.Random(1)
    for _ in range(300):
        poll({name: level / 2 * noise.uniform(0.9, 1.1) for name in QUIET})
    assert len(poll.states) <= 3
    for link in ONE_CARD:
        steps = [after.cards[link] - before.cards[link] for before, after in pairwise(poll.states)]
        assert [step > 0 for step in steps if step] in ([], [True], [False], [True, False])


def test_a_hold_outlasts_a_change_of_plan_and_of_clock():
    poll = Polls(planned=period(cards={**ONE_CARD, "A-B": 2}))
    assert not poll({"A>B": 80}).active
    poll.planned = period()
    assert "Kept cards awake on A-B" in poll({"A>B": 80}).actions[0].message
    poll()
    poll.now -= 1e6
    poll.memory = GuardMemory.model_validate_json(poll.memory.model_dump_json())
    assert poll(minutes=30).active
    assert is_the_plan(poll())


def test_a_cut_is_routed_round_once_and_a_flapping_link_is_not_trusted():
    poll = Polls()
    reaction = poll(outages=CUT)
    assert (reaction.state.paths["A>C"], reaction.state.cards["B-C"], reaction.replan) == (LONG_WAY, 0, True)
    assert not poll(outages=CUT, minutes=100).replan
    assert len(poll.actions) == 1
    for _ in range(5):
        assert poll(minutes=20).state.paths["A>C"] == LONG_WAY
        poll(outages=CUT)
    assert is_the_plan(poll(minutes=31))


def test_a_dead_router_strands_only_its_own_traffic():
    poll = Polls()
    reaction = poll(outages=Outages(routers=frozenset("B")), minutes=3)
    assert (reaction.unreachable, reaction.state.paths["A>C"]) == (("A>B",), LONG_WAY)
    assert "router B has failed" in poll.actions[0].message
    assert "No way is left for A>B" in poll.actions[0].message
    assert len(poll.actions) == 2  # one for each of its links


def test_a_detour_that_will_not_wake_is_given_up():
    poll = Polls()
    poll({"A>C": 90, "A>B": 80})
    state = poll({"A>C": 90, "A>B": 80}, outages=Outages(cards={"D-C": 2})).state
    assert (state.paths, state.cards["A-B"], state.asleep) == (PATHS, 2, ("D",))


def test_safety_overrides_the_switch_on_limit_and_spent_cards_stay_on():
    poll, none_left = Polls(), {"A-B": 0}
    (action,) = poll({"A>B": 80}, switch_ons_left=none_left).actions
    assert "overrides the daily switch-on limit" in action.message
    assert "overrides the daily switch-on limit on A-B" in action.message
    assert poll(minutes=100, switch_ons_left=none_left).state.cards["A-B"] == 2
    assert is_the_plan(poll(switch_ons_left={"A-B": 1}))


def test_a_delay_limit_yields_only_to_loss():
    scenario = square(max_stretch=2)
    assert Polls(scenario)({"A>C": 90, "A>B": 80}).state.paths == PATHS
    for reaction in (Polls(scenario)({"A>C": 120, "A>B": 100}), Polls(scenario)(outages=CUT)):
        assert reaction.state.paths["A>C"] == LONG_WAY
        assert "overrides the delay limit of A>C" in reaction.actions[0].message


def test_pins_and_maintenance_take_effect_before_any_replan():
    assert Polls(changed(square(), "routers", "D", always_on=True))().state.asleep == ()
    assert Polls(changed(square(), "links", "A-D", always_on=True))().state.cards["A-D"] == 2
    reaction = Polls(changed(square(), "links", "B-C", maintenance=True))()
    assert (reaction.state.paths["A>C"], reaction.state.cards["B-C"]) == (LONG_WAY, 0)
    assert "maintenance" in reaction.actions[0].message


def test_a_demand_that_the_plan_lacks_gets_a_path():
    assert is_the_plan(Polls(planned=period(paths={"A>B": ("A", "B")}, cards={**ONE_CARD, "C-E": 0}))())


def test_all_on_prefers_wide_links_within_the_delay_limit():
    scenario = changed(square(), "links", "B-C", card_capacity_mbps=10)
    state = Guard(scenario).all_on()
    assert (state.asleep, set(state.cards.values()), state.paths["A>C"]) == ((), {2}, LONG_WAY)
    assert Guard(scenario.with_policy(max_delay_ms=3)).all_on().paths == PATHS


@pytest.mark.parametrize("seed", range(40))
def test_whatever_happens_all_that_can_be_delivered_is_and_the_plan_comes_back(seed):
    scenario = tiny_scenario(seed, ("protection", "pins"), routers=7, links=11, demands=8)
    poll, draw = Polls(scenario, tiny_live_state(scenario, seed)), random.Random(seed)
    at_rest = poll({}).state
    for _ in range(15):
        down = frozenset(router.name for router in scenario.routers if draw.random() < 0.05)
        lost = {link.name: draw.randint(1, link.cards) for link in scenario.links if draw.random() < 0.15}
        rates = {demand.name: draw.expovariate(1 / 30) for demand in scenario.demands}
        reaction = poll(rates, outages=Outages(lost, down), minutes=draw.choice([1, 1, 2]))
        poll.now += draw.choice([0, 3600])
        assert_sound(scenario, reaction.state, lost, down)
    for _ in range(6):
        poll.now += 86_400
        state = poll({}).state
    if not any(link.maintenance for link in scenario.links):
        assert (state.paths, poll.memory.holds) == (at_rest.paths, {})


def assert_sound(scenario, state, lost, down):
    usable, awake = nx.empty_graph(router.name for router in scenario.routers), nx.Graph()
    for link in scenario.links:
        cards = 0 if link.maintenance or {link.a, link.b} & down else link.cards - lost.get(link.name, 0)
        assert (cards if link.always_on else 0) <= state.cards[link.name] <= cards
        if cards:
            usable.add_edge(link.a, link.b)
        if state.cards[link.name]:
            awake.add_edge(link.a, link.b)
    assert not set(state.asleep) & set(awake)
    for demand in scenario.demands:
        assert (demand.name in state.paths) == nx.has_path(usable, demand.src, demand.dst)
    for way in (*state.paths.values(), *state.bypasses.values()):
        assert nx.is_simple_path(awake, list(way))
    in_use = {frozenset(hop) for path in state.paths.values() for hop in pairwise(path)}
    protected = {frozenset((way[0], way[-1])) for way in state.bypasses.values()}
    assert protected in (in_use - set(map(frozenset, nx.bridges(usable))), set())


def test_bypasses_stay_valid_through_a_surge():
    scenario = changed(square(protection="link"), "demands", "A>C", mbps=(95, 95))
    bypasses = {"A-B": ("A", "D", "C", "B"), "B-C": ("B", "A", "D", "C")}
    planned = period(asleep=(), cards={**ONE_CARD, "A-D": 1, "D-C": 1}, bypasses=bypasses)
    state = Polls(scenario, planned)({"A>C": 95, "A>B": 10}).state
    periods = tuple(PeriodPlan(name=name, **dict(state)) for name in ("day", "night"))
    verdict = verify(scenario.with_policy(max_utilization=0.6), Plan(energy_wh=24 * 590, periods=periods))
    assert verdict.faults == ()


def test_a_router_that_has_gone_since_the_plan_is_not_put_to_sleep():
    reaction = Guard(square()).react(period(asleep=("D", "Gone")), now=0, rates=None)
    assert reaction.state.asleep == ("D",)
