"""The guard's policy: from the plan and what is really happening, to the wanted state."""

from collections.abc import Mapping
from itertools import pairwise

from planner.guard.all_on import all_on
from planner.guard.bypasses import Bypasses
from planner.guard.holds import Holds
from planner.guard.layout import Layout
from planner.guard.model import (
    NO_MEMORY,
    NO_OUTAGES,
    NONE_SPENT,
    GuardMemory,
    GuardSettings,
    Hold,
    Outages,
    Reaction,
    Spent,
)
from planner.guard.network import Network
from planner.guard.reasons import Reasons, why_awake
from planner.guard.relief import Relief
from planner.guard.ways import Ways
from planner.model.plan import NetworkState
from planner.model.scenario import Scenario

DEFAULT_SETTINGS = GuardSettings()


class Guard:
    """Its methods are pure: all that carries from one call to the next is in `GuardMemory`."""

    def __init__(self, scenario: Scenario, settings: GuardSettings = DEFAULT_SETTINGS) -> None:
        self._network, self._settings = Network(scenario, settings), settings

    def all_on(self) -> NetworkState:
        """Every usable card on, with inverse-capacity shortest paths."""
        return all_on(self._network, self._network.usable_cards(NO_OUTAGES))

    def react(
        self,
        planned: NetworkState,
        *,
        now: float,
        rates: Mapping[str, float] | None,
        memory: GuardMemory = NO_MEMORY,
        outages: Outages = NO_OUTAGES,
        switch_ons_left: Mapping[str, int] | None = None,
        spent: Spent = NONE_SPENT,
    ) -> Reaction:
        """The state to have now. `rates` are Mbit/s by demand, or None when nothing was measured."""
        network, usable = self._network, self._network.usable_cards(outages)
        whole = self._completed(planned)
        layout = Layout(network, whole, usable, rates or {}, switch_ons_left or {}, memory, outages, spent)
        planned_cards = dict(layout.cards)
        holds = Holds(layout, memory, now, self._settings.hold_seconds)
        reasons = Reasons(layout, outages, memory.cards or dict(layout.cards))

        relief = Relief(layout, holds)
        remedies = relief.route_round_outages(whole) + relief.cool_surges()
        ended = holds.end_calm({one.link.name for one in remedies}, measured=rates is not None)
        held = self._spent_cards(layout, memory, ended)
        actions = [
            reasons.remedy(one)
            for one in remedies
            if one.news or one.woken or one.moved or not set(one.stranded) <= set(memory.unreachable)
        ]
        actions += [reasons.release(name, hold, held) for name, hold in ended.items()]

        bypasses, bypass_cards = whole.bypasses, {}
        if holds.by_link or layout.paths != planned.paths:
            mender, cards_before = Bypasses(layout, memory.bypass_cards), dict(layout.cards)
            bypasses, bypass_cards = mender.mend({**whole.bypasses, **memory.bypasses}), mender.cards
            woken = [
                name
                for name, count in bypass_cards.items()
                if count > max(cards_before[name], memory.bypass_cards.get(name, 0))
            ]
            if woken and holds.by_link:
                cause = remedies[0].cause if remedies else next(iter(holds.by_link.values())).cause
                actions.append(reasons.bypasses(cause, woken))
        for name, count in held.items():
            layout.wake(network.links[name], count)

        unreachable = tuple(name for name in network.ends if name not in layout.paths)
        why = why_awake(holds.by_link, bypass_cards, held)
        state = layout.state(bypasses)
        return Reaction(
            state=state,
            memory=GuardMemory.model_construct(
                holds=holds.by_link,
                released=holds.released,
                cards=dict(layout.cards),
                cables=state.cables,
                groups_asleep=state.groups_asleep,
                spent_cards=held,
                bypasses={name: way for name, way in bypasses.items() if way != whole.bypasses.get(name)},
                bypass_cards=bypass_cards,
                unreachable=unreachable,
            ),
            actions=tuple(actions),
            replan=any(one.news for one in remedies),
            why_awake={name: text for name, text in why.items() if layout.cards[name] > planned_cards[name]},
            unreachable=unreachable,
        )

    def _completed(self, planned: NetworkState) -> NetworkState:
        """The plan with a figure for each link and a path for each demand: the network may have changed."""
        network = self._network
        known_arcs = set(network.link_at)
        paths = {
            name: path
            for name in network.ends
            if (path := planned.paths.get(name)) and known_arcs.issuperset(pairwise(path))
        }
        cards = {
            name: min(link.cards, planned.cards.get(name, 0 if link.maintenance else link.cards))
            for name, link in network.links.items()
        }
        routers = {router.name for router in network.scenario.routers}
        asleep = tuple(name for name in planned.asleep if name in routers)
        whole = planned.model_copy(update={"asleep": asleep, "cards": cards, "paths": paths})
        if len(paths) < len(network.ends):
            # Blind to traffic and outages, so that every call gives the same paths.
            layout = Layout(network, whole, network.usable_cards(NO_OUTAGES), {}, {})
            ways = Ways(layout)
            for name in network.ends:
                if name not in paths and (path := ways.any_way(name)):
                    paths[name] = path
                    for link in network.links_along(path):
                        layout.wake(link, 1)
        for arc in {arc for path in paths.values() for arc in pairwise(path)}:
            name = network.link_at[arc].name
            cards[name] = max(1, cards[name])
        return whole

    def _spent_cards(self, layout: Layout, memory: GuardMemory, ended: Mapping[str, Hold]) -> dict[str, int]:
        """Cards that the guard woke and that could not wake again within the limit: they stay on."""
        if not self._network.scenario.policy.max_switch_ons:
            return {}  # no switch-on would ever come back
        woken = dict(memory.spent_cards)
        for hold in ended.values():
            for name, count in hold.cards.items():
                if count > layout.cards[name]:
                    woken[name] = max(count, woken.get(name, 0))
        return {
            name: count
            for name, count in woken.items()
            if name in layout.cards and layout.switch_ons_left.get(name, 1) <= 0
        }
