"""Fetches range queries from a Prometheus server, in pages that it will answer."""

import json
import re
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from planner.errors import InputError
from planner.files.text import MEGABYTE
from planner.importers.readers.trace_builder import MAX_TIMES

if TYPE_CHECKING:
    import requests

FIRST_PAGE_POINTS = 2_000  # of a series; Prometheus allows 11,000, and limits the samples in all too
MAX_PAGE_BYTES = 64 * MEGABYTE
_TOO_MUCH = re.compile(r"maximum resolution|too many (samples|points)|exceed|timed out|limit", re.IGNORECASE)


class _TooLargeError(InputError):
    """A shorter page may do."""


@dataclass(frozen=True)
class Prometheus:
    url: str = field(repr=False)  # may hold a user and password
    queries: tuple[str, ...]
    start: float  # Unix seconds
    end: float
    step: float = 300.0
    token: str | None = field(default=None, repr=False)
    ca_file: str | None = None
    deadline_seconds: float = 150.0  # for each page; the server's own is two minutes
    progress: Callable[[str], None] | None = None

    def __post_init__(self) -> None:
        try:
            parts = urlsplit(self.url)
            is_usable = (
                parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and not parts.query
            )
        except ValueError:
            is_usable = False
        if not is_usable:
            raise InputError("--prometheus: not an address such as http://127.0.0.1:9090")
        if self.token and not (self.token.isascii() and self.token.isprintable()):
            raise InputError("Prometheus's token must be one line of printable ASCII")
        if not self.step >= 1:
            raise InputError("--step: the least is 1 s")
        if not self.start < self.end:
            raise InputError("--start must be before --end")
        if (self.end - self.start) / self.step > MAX_TIMES:
            raise InputError(
                f"more than the limit of {MAX_TIMES:,} times; use a later --start or a longer --step"
            )

    def __str__(self) -> str:
        """The address without its password."""
        parts = urlsplit(self.url)
        path = re.sub(r"(/api/v1(/query(_range)?)?|/graph)?/?$", "", parts.path, count=1)
        return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{path}"

    def answers(self) -> Iterator[tuple[str, Any]]:
        """Each page, with its query. A page that is refused as too large is halved."""
        import requests  # only this source needs it

        points = int((self.end - self.start) // self.step) + 1
        with requests.Session() as session:
            session.trust_env = False  # a proxy must not see the credentials, nor ~/.netrc supply them
            session.verify = self.ca_file or True
            if self.token:
                session.headers["Authorization"] = f"Bearer {self.token}"
            elif urlsplit(self.url).username:
                user, password = requests.utils.get_auth_from_url(self.url)
                session.auth = (user.encode(), password.encode())  # type: ignore[assignment]
            for query in self.queries:
                done, size = 0, FIRST_PAGE_POINTS
                while done < points:
                    size = min(size, points - done)
                    try:
                        answer = self._page(session, query, done, done + size - 1)
                    except _TooLargeError:
                        if size == 1:
                            raise
                        size //= 2
                        continue
                    done += size
                    if self.progress:
                        self.progress(f"Fetched {done:,} of {points:,} times of {query}")
                    yield query, answer

    def _page(self, session: "requests.Session", query: str, first: int, last: int) -> Any:
        start, end = (f"{self.start + point * self.step:.3f}" for point in (first, last))
        status, body = self._get(
            session, {"query": query, "start": start, "end": end, "step": f"{self.step:.3f}"}
        )
        if status in (401, 403):
            raise InputError(
                f"{self}: access refused ({status}); give --token-file, GREENTE_PROMETHEUS_TOKEN, or a user "
                "and password in the address"
            )
        try:
            answer = json.loads(body)
        except (ValueError, RecursionError):
            answer = None
        if not isinstance(answer, dict) or "status" not in answer:
            moved = (
                "; a redirect is not followed, so give the address that it leads to"
                if 300 <= status < 400
                else ""
            )
            raise InputError(f"{self}: it answered {status}, and not as Prometheus's API does{moved}")
        if answer["status"] != "success":
            cause = str(answer.get("error"))[:300]
            is_too_large = _TOO_MUCH.search(cause) and "parse error" not in cause and status != 429
            raise (_TooLargeError if is_too_large else InputError)(
                f"{self} refused the query {query!r}: {cause}"
            )
        return answer

    def _get(self, session: "requests.Session", parameters: dict[str, str]) -> tuple[int, bytes]:
        import urllib3

        deadline, body = time.monotonic() + self.deadline_seconds, bytearray()
        timeout = (min(10, self.deadline_seconds), self.deadline_seconds)
        late = InputError(f"{self}: no whole answer within {self.deadline_seconds:g} s")
        try:
            with session.get(
                f"{self}/api/v1/query_range",
                params=parameters,
                timeout=timeout,
                allow_redirects=False,
                stream=True,
            ) as response:
                # read1 returns what has come, so an answer that trickles in still meets the deadline.
                while chunk := response.raw.read1(MEGABYTE, decode_content=True):
                    body += chunk
                    if len(body) > MAX_PAGE_BYTES:
                        raise _TooLargeError(
                            f"{self}: one time of the query is over {MAX_PAGE_BYTES // MEGABYTE} MB"
                        )
                    if time.monotonic() > deadline:
                        raise late
                return response.status_code, bytes(body)
        except (OSError, urllib3.exceptions.HTTPError) as error:
            cause: BaseException = error
            while cause.__context__ is not None:
                cause = cause.__context__
            if isinstance(cause, TimeoutError):
                raise late from None
            if reason := getattr(cause, "verify_message", None):
                raise InputError(
                    f"{self}: its certificate is not trusted ({reason}); give --ca-file"
                ) from None
            raise InputError(
                f"{self}: cannot fetch from it: {getattr(cause, 'strerror', None) or cause}"
            ) from None
