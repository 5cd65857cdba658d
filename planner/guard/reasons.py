"""What the guard did and why, in an operator's words."""

from collections.abc import Collection, Mapping

from planner.guard.layout import Layout
from planner.guard.model import Action, Cause, Hold, Outages
from planner.guard.relief import Remedy
from planner.model.scenario import Link

NAMES_SHOWN = 4
_TROUBLES = {
    "surge": "after a surge on",
    "failure": "after the loss of capacity on",
    "maintenance": "for the maintenance of",
}


class Reasons:
    def __init__(self, layout: Layout, outages: Outages, cards_before: Mapping[str, int]) -> None:
        self._layout, self._outages, self._cards_before = layout, outages, cards_before

    def remedy(self, remedy: Remedy) -> Action:
        link, layout = remedy.link, self._layout
        if remedy.cause != "surge":
            sentences = [self._outage(link)]
        else:
            sentences = [
                f"{link.name} reached {remedy.utilization_before:.0%} of the capacity meant to be awake."
            ]
        if remedy.moved:
            sentences.append(f"Rerouted {_count(len(remedy.moved), 'demand')} ({listed(remedy.moved)}).")
        if remedy.late:
            sentences.append(f"Delivery overrides the delay limit of {listed(remedy.late)}.")
        if remedy.stranded:
            sentences.append(f"No way is left for {listed(remedy.stranded)}.")
        if remedy.cause == "surge" and layout.utilization(link) > layout.network.surge:
            sentences.append(f"It stays at {layout.utilization(link):.0%}: no other way with room was found.")
        return self._with_wakes(remedy.cause, link.name, sentences, remedy.woken)

    def bypasses(self, cause: Cause, woken: Collection[str]) -> Action:
        return self._with_wakes(cause, min(woken), ["The bypasses need more room."], woken)

    def release(self, link: str, hold: Hold, spent: Collection[str]) -> Action:
        state = "been calm" if hold.cause == "surge" else "needed no help"
        wait = _count(round(hold.seconds / 60), "minute") if hold.seconds >= 60 else f"{hold.seconds:g} s"
        message = f"{link} has {state} for {wait}: back to the plan."
        if kept := [name for name in hold.cards if name in spent]:
            message += f" Cards stay on at {listed(kept)} until a switch-on is available again."
        return Action("release", link, message)

    def _outage(self, link: Link) -> str:
        if link.maintenance:
            return f"{link.name} is out for maintenance."
        if down := [end for end in (link.a, link.b) if end in self._outages.routers]:
            return f"{link.name} is down: router {down[0]} has failed or will not wake."
        if usable := self._layout.usable[link.name]:
            return f"{link.name} has only {usable} of its {link.cards} cards usable."
        return f"{link.name} is down: no card is usable."

    def _with_wakes(self, cause: Cause, link: str, sentences: list[str], woken: Collection[str]) -> Action:
        layout = self._layout
        rise = {name: layout.cards[name] - self._cards_before.get(name, 0) for name in woken}
        switched_on = {name: count for name, count in rise.items() if count > 0}
        links = layout.network.links
        past_limit = [
            name
            for name, count in switched_on.items()
            if count > layout.switch_ons_left.get(name, count)
            or layout.sockets.passes_limit(links[name], layout.cards[name])
        ]
        if kept := rise.keys() - switched_on.keys():
            sentences.insert(1, f"Kept cards awake on {listed(kept)}.")
        if switched_on:
            sentences.insert(1, f"Woke {_count(sum(switched_on.values()), 'card')} on {listed(switched_on)}.")
        waits = (layout.sockets.wake_seconds(links[name], layout.cards[name]) for name in switched_on)
        if wait := max(waits, default=0.0):
            sentences.insert(2, f"The slowest needs {wait:g} s.")
        if past_limit:
            sentences.append(f"Safety overrides the daily switch-on limit on {listed(past_limit)}.")
        return Action(cause, link, " ".join(sentences))


def why_awake(
    holds: Mapping[str, Hold], for_bypasses: Collection[str], spent: Collection[str]
) -> dict[str, str]:
    why = dict.fromkeys(spent, "The guard woke it, and it has no switch-on left today to wake again.")
    why.update(dict.fromkeys(for_bypasses, "The guard keeps it awake as part of a bypass."))
    for name, hold in holds.items():
        why.update(dict.fromkeys(hold.cards, f"The guard keeps it awake {_TROUBLES[hold.cause]} {name}."))
    return why


def listed(names: Collection[str]) -> str:
    more = len(names) - NAMES_SHOWN
    return ", ".join(sorted(names)[:NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
