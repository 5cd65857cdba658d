"""Says when to ask each host whether it is still there. One that only listens never tells us of a change."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping

from greente_app.model.openflow import End
from greente_app.model.timing import Every, Timer
from greente_app.observe.addressing import Key

CHECK_SECONDS = 5.0
SOON_SECONDS = 1.0  # for a next hop, whose traffic may have another exit
AGAIN_SECONDS = 0.5  # after a question that was not answered
QUICK_MISSES = 3  # then it counts as silent
FORGET_MISSES = 60
PER_SWITCH_PER_SECOND = 20


class Checkups:
    def __init__(self, timer: Timer) -> None:
        self._timer = timer
        self._round = Every(timer)
        self._due: dict[Key, float] = {}
        self._urgent: set[Key] = set()
        self.misses: Counter[Key] = Counter()

    def answered(self, key: Key, *, soon: bool = False) -> None:
        self._due[key] = self._timer.monotonic() + (SOON_SECONDS if soon else CHECK_SECONDS)
        if soon:
            self._urgent.add(key)
        self.misses.pop(key, None)

    def due(self, places: Callable[[], Mapping[Key, End]]) -> Iterator[Key]:
        """Each counts as a miss until it is answered. Those that have waited longest go first."""
        if not self._round.passed(AGAIN_SECONDS):
            return
        now, ends = self._timer.monotonic(), places()
        self._due = {key: self._due.get(key, now) for key in ends}
        self.misses = Counter({key: self.misses[key] for key in self.misses.keys() & ends.keys()})
        asked: Counter[int] = Counter()
        for key in sorted((key for key in ends if self._due[key] <= now), key=self._due.__getitem__):
            asked[ends[key].dpid] += 1
            if key in self._urgent or asked[ends[key].dpid] <= PER_SWITCH_PER_SECOND * AGAIN_SECONDS:
                self.misses[key] += 1
                self._due[key] = now + (
                    0.0
                    if self.misses[key] <= QUICK_MISSES
                    else SOON_SECONDS
                    if key in self._urgent
                    else CHECK_SECONDS
                )
                yield key
