"""Measures the largest packet that gets through, by a search with padded probes."""

import itertools
import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

Where = TypeVar("Where", bound=Hashable)
SMALLEST, LARGEST = 128, 9224  # a jumbo packet under two labels
# A burst ends with a probe too small to be lost for its size, which says what burst it ends.
MARKERS = range(1, SMALLEST)
FIRST_SEARCHES = 2  # the others wait to try their result first, since most cables are alike
BURSTS = 3  # that a size must miss before it is believed not to fit
RESEND_SECONDS = 1.0
MOST_AT_ONCE = 48  # or on a large network the resent bursts would come faster than they are read


@dataclass
class Trial:
    mtu: int
    expected: int | None
    sizes: tuple[int, ...] = ()  # of the latest burst
    marker: int | None = None  # of the burst that is on its way
    fits: int = SMALLEST
    fails: float = math.inf
    misses: int = 0  # of the size just above `fits`
    due: float = 0.0


class Gauge(Generic[Where]):
    def __init__(self) -> None:
        self._trials: dict[Where, Trial] = {}
        self._markers = itertools.cycle(MARKERS)
        self._latest: int | None = None
        self.sizes: dict[Where, int] = {}

    @property
    def busy(self) -> bool:
        return bool(self._trials)

    def measure(self, where: Where, mtu: int, expected: int | None = None) -> None:
        self._trials.setdefault(where, Trial(mtu, self.sizes.get(where, expected)))

    def give_up(self, where: Where) -> None:
        self._trials.pop(where, None)

    def forget(self, where: Where) -> None:
        self.give_up(where)
        self.sizes.pop(where, None)

    def disturb(self, where: Where) -> None:
        """Probes that went missing may have been crowded out."""
        if trial := self._trials.get(where):
            trial.misses = 0

    def bursts(self, now: float) -> Iterator[tuple[Where, tuple[int, ...]]]:
        """The sizes to send towards each place now."""
        for index, (where, trial) in enumerate(list(self._trials.items())[:MOST_AT_ONCE]):
            if not trial.sizes:
                guess = trial.expected = trial.expected or self._latest
                trial.due = trial.due or now + RESEND_SECONDS
                if not guess and index >= FIRST_SEARCHES and now < trial.due:
                    continue
                trial.sizes = (
                    (guess, guess + 1) if guess else (trial.mtu, trial.mtu + 1, max(LARGEST, trial.mtu + 8))
                )
            if trial.marker is None or now >= trial.due:
                # A burst that is only late still counts.
                trial.due, trial.marker = now + RESEND_SECONDS, trial.marker or next(self._markers)
                yield where, (*trial.sizes, trial.marker)

    def arrived(self, where: Where, size: int) -> None:
        if (trial := self._trials.get(where)) is None:
            return
        if size != trial.marker:
            if size > trial.fits and size in trial.sizes:
                trial.fits, trial.misses = size, 0
            return
        missed = (one for one in (*trial.sizes, trial.fails) if one > trial.fits)
        trial.fails, trial.marker = min(missed, default=math.inf), None
        trial.misses += trial.fits + 1 in trial.sizes
        is_unchanged = trial.misses and trial.fits == trial.expected
        if is_unchanged or trial.misses >= BURSTS or trial.fits >= LARGEST:
            self.sizes[where] = self._latest = self._trials.pop(where).fits
        else:
            step = (min(trial.fails, LARGEST + 1) - trial.fits) / 4
            trial.sizes = tuple({trial.fits + max(1, int(step * n)): None for n in (1, 2, 3)})
