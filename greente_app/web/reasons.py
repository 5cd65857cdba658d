"""Says why each link, router and group is awake or asleep."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

from greente_app.loop import Loop
from greente_app.model.equipment import CardState, PowerGroup, PowerState
from greente_app.model.orders import Mode
from greente_app.model.snapshot import Snapshot
from planner.model.plan import Path
from planner.model.scenario import Link


class Reasons:
    def __init__(
        self, loop: Loop, seen: Snapshot, mode: Mode, paths: Mapping[str, Path], bypasses: Mapping[str, Path]
    ) -> None:
        self._loop, self._seen, self._mode = loop, seen, mode
        self._model = model = seen.model
        self._wanted = loop.decision.wanted if loop.decision else None
        self._crossing = Counter(model.between[hop].name for path in paths.values() for hop in pairwise(path))
        self._through = Counter(router for path in paths.values() for router in path[1:-1])
        self._protects: defaultdict[str, list[str]] = defaultdict(list)
        for protected, way in bypasses.items():
            for hop in set(pairwise(way)) & model.between.keys():
                self._protects[model.between[hop].name].append(protected)

    def link(self, link: Link, state: PowerState, cards: Sequence[CardState]) -> str:
        sentences = [self._purpose(link, state)] if state != "failed" else []
        if failed := cards.count("failed"):
            sentences.append(f"Failed cards: {failed} of {len(cards)}.")
        if shut := cards.count("shut"):
            sentences.append(f"Cards shut by the operator: {shut} of {len(cards)}.")
        return " ".join(sentences)

    def router(self, dpid: int) -> str:
        router, state = self._model.routers[dpid], self._seen.routers[dpid]
        if state == "failed":
            return (
                "It did not wake."
                if dpid in self._loop.store.equipment.value.overdue
                else "It is not connected."
            )
        if state == "asleep":
            running = "" if self._loop.config.powers_off(dpid) else " With no power driver, it still runs."
            return f"No path needs it in this period.{running}"
        if router.name in self._model.edges:
            return "Traffic enters and leaves the network here."
        if router.always_on:
            return "The operator pinned it awake."
        if general := self._for_everything():
            return general
        if count := self._through[router.name]:
            return f"It carries {_demands(count)}."
        if self._wanted and dpid in self._wanted.asleep:
            return self._pending()
        if self._wanted and router.name in self._wanted.goal.state.asleep:
            if router.name in self._wanted.goal.outlook.routers_soon:
                return "It wakes ahead of the next period."
            if dpid in self._wanted.goal.attached:
                return "It has a live port that is no cable."
            if any(group.dpid == dpid for group in self._wanted.groups):
                return "One of its groups is kept awake."
            if any(end.dpid == dpid for cable in self._wanted.goal.watched() for end in cable.ends):
                return "One of its cables is out of use, and it stays on so that the repair is seen."
            return "The switch-on limit keeps one of its cards on."
        return "It serves a bypass or a link that is kept awake."

    def group(self, group: PowerGroup) -> str:
        seen, model, state = self._seen, self._model, self._seen.groups[group]
        if state == "failed":
            return (
                "It did not wake."
                if group in self._loop.store.equipment.value.overdue
                else "What feeds it is out."
            )
        if state == "asleep":
            lacking = (
                "`power_off` does not list it" if self._loop.config.driver else "there is no power driver"
            )
            return "No cable needs it in this period." + (
                "" if group in seen.unpowered else f" It still runs: {lacking}."
            )
        if group in seen.held:
            return f"It is left on: {seen.held[group]}."
        if doubt := model.doubts.get(model.keys[group]):
            return doubt
        if model.figures[group].always_on:
            return "It is pinned awake."
        return self._for_everything() or self._use_of(group)

    def _use_of(self, group: PowerGroup) -> str:
        model, wanted, stored = self._model, self._wanted, self._loop.store.plan.value
        if wanted is None or group not in wanted.groups:
            return self._pending()
        served, goal = model.served[group], wanted.goal
        if links := sorted({model.link_of[cable].name for cable in served if cable in wanted.carrying}):
            return f"It serves {', '.join(links)}."
        if inner := [
            one.name for one in model.keys if one in wanted.groups and model.chains[one][1:2] == [group]
        ]:
            return f"It feeds {', '.join(inner)}."
        if model.keys[group] in model.wiring.groups_on(goal.state):
            planned = stored.plan.periods[goal.period[0].period] if stored and goal.period else goal.state
            if model.keys[group] in model.wiring.groups_on(planned):
                return "The plan keeps it on: waking it again would cost energy or a switch-on."
            return "It is in reserve: it would wake too late for a burst or a cut."
        if group in goal.outlook.parts_soon:
            return "It wakes ahead of the next period."
        if not goal.watched().isdisjoint(served):
            return "One of its cables is out of use, and it stays on so that the repair is seen."
        return "The switch-on limit would not let it, or a cable on it, wake again in time."

    def _purpose(self, link: Link, state: PowerState) -> str:
        if link.maintenance:
            return "It is out for maintenance." if state == "asleep" else "It is draining for maintenance."
        if state == "asleep":
            return "No path needs it in this period."
        if link.always_on:
            return "The operator pinned it awake."
        if general := self._for_everything():
            return general
        sentences = []
        if count := self._crossing[link.name]:
            sentences.append(f"It carries {_demands(count)}.")
        if protected := self._protects[link.name]:
            sentences.append(f"It is on the bypass of {', '.join(sorted(protected))}.")
        if extra := self._extra_cards(link):
            sentences.append(extra)
        if state == "waking" and not sentences:
            return "A card is waking, and traffic moves to it once it is confirmed."
        return " ".join(sentences) or self._idle()

    def _extra_cards(self, link: Link) -> str | None:
        """Why more cards are on than this period's plan asks for."""
        if (decision := self._loop.decision) is None:
            return None
        reaction, wanted, bundle = decision.reaction, decision.wanted, self._model.bundles[link.name]
        if link.name in wanted.goal.suspects:
            return "Its last awake card failed, so a spare is waking to see whether the link still works."
        if link.name in reaction.why_awake:
            return reaction.why_awake[link.name]
        if spare := len((wanted.awake - wanted.carrying).intersection(bundle)):
            soon = wanted.goal.outlook.cards_soon.get(link.name)
            listed_soon = (
                wanted.goal.outlook.parts_soon.keys() >= wanted.awake.intersection(bundle) - wanted.carrying
            )
            if listed_soon or (soon and soon.cards >= wanted.goal.state.cards.get(link.name, 0) + spare):
                return "A card wakes ahead of the next period."
            return "A card stays on because the switch-on limit would not let it wake again in time."
        if any(
            cable not in wanted.awake and self._seen.cards[cable] in ("awake", "draining") for cable in bundle
        ):
            return self._pending()
        return None

    def _for_everything(self) -> str | None:
        if self._mode != "active":
            return f"Nothing sleeps in {self._mode} mode."
        if self._seen.unmeasured:
            return "Everything stays on while some traffic cannot be measured."
        if self._loop.store.plan.value is None:
            return "Everything stays on until there is a plan."
        return None

    def _idle(self) -> str:
        if self._loop.enforcer.stage:
            return "Traffic is being moved."
        return "The plan keeps it on to stay within the switch-on limit."

    def _pending(self) -> str:
        faults = self._loop.journal.faults
        fault = faults.get(("hold", None)) or faults.get(("transition", None))
        return fault.message if fault else "It is about to sleep, once traffic has drained."


def _demands(count: int) -> str:
    return "1 demand" if count == 1 else f"{count} demands"
