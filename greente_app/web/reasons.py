"""Says why each link and router is awake or asleep."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

from greente_app.loop import Loop
from greente_app.model.equipment import CardState, PowerState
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
            running = "" if self._loop.config.webhook else " With no power driver, it still runs."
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
            if any(end.dpid == dpid for cable in self._wanted.goal.watched() for end in cable.ends):
                return "One of its cables is out of use, and it stays on so that the repair is seen."
            return "The switch-on limit keeps one of its cards on."
        return "It serves a bypass or a link that is kept awake."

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
            if soon and soon.cards >= wanted.goal.state.cards.get(link.name, 0) + spare:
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
