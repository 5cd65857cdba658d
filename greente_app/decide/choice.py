"""Decides the wanted state: the plan for this period, as the guard corrects it."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

from greente_app.config import Config
from greente_app.decide.brief import Brief
from greente_app.decide.cabling import wanted_state
from greente_app.decide.exits import choose_exits, shifted_rates
from greente_app.decide.guarding import guard_notes, react
from greente_app.decide.labelling import choose_labelling
from greente_app.decide.suspects import suspect_links
from greente_app.model.carriers import IN_MPLS, Carrier
from greente_app.model.decision import Cause, Decision, Goal, Labelling, Outlook, Wanted
from greente_app.model.equipment import Cable
from greente_app.model.events import Fault, Note
from greente_app.model.routes import Pair, Route, card_loads
from greente_app.model.snapshot import Snapshot
from greente_app.model.timing import Boundary
from planner.guard import GuardMemory, Reaction

WHOLE_POLL = 2  # the second poll after a boundary is the first to lie wholly behind it


def decide(seen: Snapshot, brief: Brief, memory: GuardMemory, last: Decision | None) -> Decision:
    """Returns `last` itself if there is no news."""
    before = last.wanted if last else None
    routes, carrying = _in_use(seen, before)
    suspects = suspect_links(seen, before, carrying)
    labelling = choose_labelling(brief.config.forwarding, seen.model, seen.refusing_mpls)
    exits = choose_exits(seen, brief.config.routing)
    basis = {
        Cause.EXIT: exits,
        Cause.FAILURE: (seen.unusable, seen.restless, suspects, seen.lost, seen.blind_spot),
        Cause.COUNTERS: seen.unmeasured,
        Cause.PORT: seen.attached,
        Cause.LABELS: labelling.carrier,
        **brief.basis,
    }
    causes = [cause for cause in basis if basis[cause] != last.basis[cause]] if last else [Cause.START]
    if last and not causes and seen.poll == last.poll:
        return last
    polls, shifted = _polls_in_period(seen, causes, last), shifted_rates(seen, exits, last)
    if expected := {pair: max(mbps, seen.rates.get(pair, 0.0)) for pair, (mbps, _) in shifted.items()}:
        seen = replace(seen, rates={**seen.rates, **expected})
    prolonged = before.goal.period if before and polls < WHOLE_POLL else None
    goal, reaction = _goal(seen, brief, memory, suspects, labelling.carrier, prolonged)
    notes = list(guard_notes(reaction, seen, before))
    if labelling.carrier is not (last.labelling.carrier if last else IN_MPLS):
        notes.insert(0, Note("labels", labelling.why))
    whole, estimates = _whole_pairs(seen, goal), brief.estimates()
    joined = sorted(name for pair, name in whole.items() if before and len(before.routes.get(pair, ())) > 1)
    for name in joined:
        message = f"{name} does not spread over the cards that it was split across, so it is kept whole."
        notes.append(Note("split", message))
    wanted = before
    if wanted is None or goal != wanted.goal or joined or _has_hot_card(seen, wanted):
        highest = estimates | {pair: max(mbps, estimates.get(pair, 0.0)) for pair, mbps in seen.rates.items()}
        wanted = wanted_state(goal, highest, routes, carrying, whole, seen.now)
    if last and wanted == last.wanted:
        wanted, causes = last.wanted, [last.cause]
    elif last and not causes:
        causes = [Cause.PERIOD if goal.period != last.wanted.goal.period else Cause.GUARD]
    faults = tuple(_faults(goal, reaction, labelling, brief.config))
    rates = {**estimates, **seen.rates}
    return Decision(
        wanted,
        causes[0],
        reaction,
        labelling,
        rates,
        tuple(notes),
        faults,
        basis,
        seen.poll,
        polls,
        exits,
        shifted,
    )


def _polls_in_period(seen: Snapshot, causes: Collection[Cause], last: Decision | None) -> int:
    if last is None or Cause.PLAN in causes:  # its periods may be others
        return WHOLE_POLL
    return 0 if Cause.PERIOD in causes else last.polls_in_period + seen.poll - last.poll


def _goal(
    seen: Snapshot,
    brief: Brief,
    memory: GuardMemory,
    suspects: frozenset[str],
    carrier: Carrier,
    prolonged: tuple[Boundary, str] | None,
) -> tuple[Goal, Reaction]:
    """The old period lasts a poll or two more if the new one is too small only for the old traffic."""
    plan = brief.stored.plan if brief.stored and brief.mode == "active" and not seen.unmeasured else None
    schedule, outlook, period = brief.schedule, Outlook(), None
    reaction = react(brief.planned[schedule[0].period] if plan else None, seen, brief, memory, suspects)
    if plan:
        if prolonged and prolonged[0] != schedule[0] and any(one.kind == "surge" for one in reaction.actions):
            schedule = [prolonged[0], *schedule]
            reaction = react(brief.planned[schedule[0].period], seen, brief, memory, suspects)
        outlook = brief.look_ahead(schedule[1:])
        period = schedule[0], plan.periods[schedule[0].period].name
    # Where the switches at both ends are well, the old path may be too, whatever we think of it.
    cut_off = any(seen.reachable.issuperset(seen.model.pairs[name]) for name in reaction.unreachable)
    may_remove = not (cut_off or seen.blind_spot)
    goal = Goal(
        seen.model,
        reaction.state,
        outlook,
        carrier,
        brief.config.routing.families,
        seen.unusable,
        seen.restless,
        seen.attached,
        suspects,
        may_remove,
        period,
    )
    return goal, reaction


def _in_use(seen: Snapshot, before: Wanted | None) -> tuple[Mapping[Pair, Route], frozenset[Cable]]:
    if before:
        return before.routes, before.carrying
    loaded = card_loads(seen.routes, {}).keys()
    return seen.routes, frozenset(cable for cable in seen.cards if not loaded.isdisjoint(cable.ends))


def _whole_pairs(seen: Snapshot, goal: Goal) -> dict[Pair, str]:
    """Those, with their names, that a split does not spread and that one card can carry."""
    model, indivisible = seen.model, seen.indivisible
    return {
        pair: name
        for name, path in goal.state.paths.items()
        if (pair := model.pairs[name]) in indivisible
        and all(indivisible[pair] <= model.between[hop].card_capacity_mbps for hop in pairwise(path))
    }


def _has_hot_card(seen: Snapshot, wanted: Wanted) -> bool:
    """The guard sees whole links. One card of a bundle can fill up while its link looks fine."""
    model, loads = wanted.goal.model, card_loads(wanted.routes, seen.rates)
    limit = (model.scenario.policy.max_utilization + 1) / 2
    return any(
        loads[end] > limit * model.link_of[cable].card_capacity_mbps
        for cable in wanted.carrying
        if wanted.goal.state.cards[model.link_of[cable].name] > 1
        for end in cable.ends
    )


def _faults(goal: Goal, reaction: Reaction, labelling: Labelling, config: Config) -> Iterator[Fault]:
    if pairs := reaction.unreachable:
        yield Fault("unreachable", f"There is no way for {len(pairs)} pairs, among them {pairs[0]}.")
    for name in labelling.too_narrow:
        message = f"{name} drops labelled packets of {config.forwarding.mtu} bytes. Raise its ports' MTU."
        yield Fault("size", message, name)
    if not goal.may_remove:
        message = "Nothing more is put to sleep: traffic may be on paths that the controller cannot move."
        yield Fault("hold", message)
