"""Gives numbers to labels and groups by what they do.

The same content always gets the same number, and new content a number that nothing refers to.
So new paths never disturb old ones, and a restart finds its numbers in the switches themselves.
"""

from collections.abc import Hashable, Mapping
from typing import Generic, TypeVar

from greente_app.model.carriers import label_in
from greente_app.model.openflow import GROUP_IDS, Actions, Group
from greente_app.model.pipeline import LABEL_RANGE, LABELS, Tables

Content = TypeVar("Content", bound=Hashable)


class Numbers(Generic[Content]):
    def __init__(self, allowed: range) -> None:
        self._allowed = allowed
        self._turn = 0  # goes round, so that a freed number rests for as long as possible
        self._known: dict[int, dict[Content, int]] = {}
        self._taken: set[int] = set()

    def of(self, dpid: int, content: Content) -> int:
        known = self._known.setdefault(dpid, {})
        if content not in known:
            known[content] = self._unused()
        return known[content]

    def learn(self, dpid: int, held: Mapping[int, Content], mentioned: set[int]) -> None:
        """What a switch holds overrules what we remember. What it has lost keeps its number."""
        known = self._known.get(dpid, {})
        known = {content: number for content, number in known.items() if held.get(number, content) == content}
        for number, content in held.items():
            if known.get(content) not in held:
                known[content] = number
        self._known[dpid] = known
        self._taken |= mentioned | held.keys()

    def forget(self) -> None:
        self._known.clear()
        self._taken.clear()

    def _unused(self) -> int:
        for _ in self._allowed:
            number = self._allowed[self._turn % len(self._allowed)]
            self._turn += 1
            if number not in self._taken:
                self._taken.add(number)
                return number
        raise OverflowError("every label is in use")


class Numbering:
    def __init__(self) -> None:
        self.labels: Numbers[Actions] = Numbers(LABEL_RANGE)
        self.groups: Numbers[Group] = Numbers(GROUP_IDS)

    def learn(self, dpid: int, tables: Tables) -> None:
        held = {
            label[1]: actions
            for rule, actions in tables.rules.items()
            if rule.table == LABELS and (label := label_in(rule.match))
        }
        buckets = [bucket.actions for group in tables.groups.values() for bucket in group.buckets]
        mentioned = {
            label[1] for actions in (*tables.rules.values(), *buckets) if (label := label_in(actions))
        }
        self.labels.learn(dpid, held, mentioned)
        self.groups.learn(dpid, tables.groups, set())

    def keep_only(self, tables: Mapping[int, Tables]) -> None:
        self.labels.forget()
        self.groups.forget()
        for dpid, held in tables.items():
            self.learn(dpid, held)
