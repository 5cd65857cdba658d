"""Carries the database to etcd or from it, one trip at a time, on a thread so that the loop never waits."""

import threading
from collections.abc import Callable
from concurrent.futures import Future

from greente_app.config.cluster import ClusterConfig
from greente_app.model.timing import Every, Timer
from greente_app.store import replica
from greente_app.store.etcd import Etcd, EtcdError
from greente_app.store.replica import Contents
from greente_app.store.shared import SharedStore

RETRY_SECONDS = 0.25


class Courier:
    def __init__(self, config: ClusterConfig, timer: Timer, store: SharedStore) -> None:
        self._config, self._timer, self._store = config, timer, store
        self._pause = Every(timer)
        self.recall()

    def recall(self) -> None:
        """A trip that is under way comes to nothing here, and keeps the old connection."""
        self._etcd = Etcd(self._config, self._config.lease_seconds / 2)
        self._trip: Future[Contents] | None = None
        self._failing_since: float | None = None
        self.error: str | None = None  # only once it has lasted: one lost member of etcd is no fault

    def deliver(self, elected_at: int) -> None:
        """The leader's step."""
        store, etcd = self._store, self._etcd
        if arrived := self._arrival():
            store.confirmed, self._failing_since, self.error = arrived.head, None, None
        store.share_error = self.error
        if self._is_free and not store.is_shared and (contents := store.contents()):

            def push() -> Contents:
                replica.push(etcd, contents, elected_at)
                return contents

            self._set_out(push)

    def fetch(self, *, is_behind: bool) -> set[str]:
        """A standby's step. Returns the documents that have changed."""
        if arrived := self._arrival():
            try:
                changed = self._store.adopt(arrived)
            except (ValueError, OSError) as error:
                self._fail(error)
            else:
                self._failing_since = self.error = None
                return changed
        if not is_behind:
            self._failing_since = self.error = None
        elif self._is_free:
            have, etcd = self._store.contents(), self._etcd
            self._set_out(lambda: replica.pull(etcd, have))
        return set()

    @property
    def _is_free(self) -> bool:
        return self._trip is None and self._pause.is_due(RETRY_SECONDS)

    def _set_out(self, work: Callable[[], Contents]) -> None:
        trip = self._trip = Future()

        def run() -> None:
            try:
                trip.set_result(work())
            except Exception as error:
                trip.set_exception(error)

        threading.Thread(target=run, name="courier", daemon=True).start()

    def _arrival(self) -> Contents | None:
        if self._trip is None or not self._trip.done():
            return None
        trip, self._trip = self._trip, None
        if error := trip.exception():
            self._fail(error)
            return None
        return trip.result()

    def _fail(self, error: BaseException) -> None:
        now = self._timer.monotonic()
        self._pause.restart()
        self._failing_since = now if self._failing_since is None else self._failing_since
        if self.error is None and now - self._failing_since >= self._config.lease_seconds:
            is_plain = isinstance(error, EtcdError | OSError)
            self.error = str(error) if is_plain else "its copy is damaged, or from a later version of GreenTE"
