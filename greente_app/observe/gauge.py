"""Measures what each cable carries, with probes padded to a full packet and to one and two labels more."""

from collections.abc import Iterator
from dataclasses import dataclass

from greente_app.model.carriers import LABEL_BYTES
from greente_app.model.openflow import End

MARKER = 1  # a size that always fits. It is sent last, so its arrival ends a burst.
BURSTS = 3  # that a size must miss before it is believed not to fit
RESEND_SECONDS = 1.0


@dataclass
class Trial:
    largest: int = 0
    bursts: int = 0
    due: float = 0.0  # when to send the next burst


class Gauge:
    """Each direction is measured at the end that receives."""

    def __init__(self) -> None:
        self._trials: dict[End, Trial] = {}
        self.sizes: dict[End, int] = {}  # 0 where not even a full packet arrives

    @property
    def busy(self) -> bool:
        return bool(self._trials)

    def measure(self, end: End) -> None:
        self._trials.setdefault(end, Trial())

    def forget(self, end: End) -> None:
        self._trials.pop(end, None)
        self.sizes.pop(end, None)

    def disturb(self, end: End) -> None:
        """Probes that went missing may have been crowded out."""
        if trial := self._trials.get(end):
            trial.bursts = 0

    def bursts(self, mtu: int, now: float) -> Iterator[tuple[End, tuple[int, ...]]]:
        """The sizes to send towards each end now."""
        for end, trial in list(self._trials.items()):
            if now >= trial.due:
                trial.due = now + RESEND_SECONDS
                yield end, (mtu, mtu + LABEL_BYTES, mtu + 2 * LABEL_BYTES, MARKER)

    def arrived(self, end: End, size: int, mtu: int) -> None:
        if (trial := self._trials.get(end)) is None:
            return
        if size != MARKER:
            trial.largest = max(trial.largest, size)
            return
        trial.bursts, trial.due = trial.bursts + 1, 0.0
        if trial.bursts >= BURSTS or trial.largest in (self.sizes.get(end), mtu + 2 * LABEL_BYTES):
            self.sizes[end] = self._trials.pop(end).largest
