"""Matches the routers in a traffic file to the topology's, with the user's renamings."""

import difflib
import re
from collections.abc import Collection, Iterable

from planner.errors import InputError
from planner.files.names import RouterNames, tidy_name
from planner.files.text import Note, check_decoded
from planner.importers.dialect import Dialect


def some(names: Iterable[str]) -> str:
    """A count and the first few, for a note."""
    listed = list(names)
    return f"{len(listed):,} ({', '.join(listed[:3])}{', ...' if len(listed) > 3 else ''})"


def renamed(name: str, dialect: Dialect) -> str:
    wanted = tidy_name(name).casefold()
    return next((new for old, new in dialect.rename.items() if tidy_name(old).casefold() == wanted), name)


class Names:
    """With no `routers` to match, every name is one."""

    def __init__(self, routers: Collection[str] | None, dialect: Dialect) -> None:
        self._routers = routers or ()
        self._dialect = dialect
        self._notes: list[str] = []
        self._exact = RouterNames(routers, self._notes.append)
        self._found: dict[str, str | None] = {}
        self._by_host: dict[str, str] = {}
        self._folded = {name.casefold() for name in (*self._routers, *dialect.rename)}

    def knows(self, text: str) -> bool:
        return tidy_name(text).casefold() in self._folded or self._same_host(text) is not None

    def resolve(self, text: str, place: str) -> str | None:
        """None for a router that is unknown and to be skipped."""
        if text not in self._found:
            self._found[text] = self._match(text, place)
        return self._found[text]

    def report(self, note: Note) -> None:
        for line in self._notes:
            note(line)
        if self._by_host:
            note(f"routers matched without their domain or port: {some(self._by_host.values())}")
        if skipped := [text for text, router in self._found.items() if router is None]:
            note(f"left out the traffic of routers that the topology lacks: {some(map(repr, skipped))}")

    def _match(self, text: str, place: str) -> str | None:
        check_decoded(text, place)
        name = renamed(text, self._dialect)
        if name == text and (moved := renamed(_host(text), self._dialect)) != _host(text):
            name = moved
        try:
            return self._exact.resolve(name, place)
        except InputError as error:
            is_known = tidy_name(name).casefold() in map(str.casefold, self._routers)
            if not self._routers or is_known:
                raise
            if router := self._same_host(name):
                self._by_host[text] = f"{text} as {router}"
                return router
            if self._dialect.skip_unknown:
                return None
            raise InputError(
                f"{error}{self._nearest(name, str(error))} Give --rename OLD=NEW, or --skip-unknown "
                "to leave out the traffic of such routers"
            ) from None

    def _same_host(self, name: str) -> str | None:
        """Only where one of the two is a bare name: r1.paris is not r1.oslo."""
        name = tidy_name(name).casefold()
        spellings = {_host(name), re.sub(r":\d+$", "", name)}
        found = [one for one in self._routers if one.casefold() in spellings or _host(one).casefold() == name]
        return found[0] if len(found) == 1 else None

    def _nearest(self, name: str, said: str) -> str:
        if said.endswith("?"):
            return ""
        parts = set(re.split(r"[\W_]+", name.casefold()))
        close = [one for one in self._routers if one.casefold() in parts or name.casefold() in one.casefold()]
        close = close or difflib.get_close_matches(_host(name), self._routers, n=1)
        if close and name.strip():
            return f"; did you mean {close[0]!r}?"
        return f"; the topology has {some(self._routers)}."


def _host(name: str) -> str:
    """oak for oak.example.net:9116. An address keeps its dots."""
    name = re.sub(r":\d+$", "", name.strip())
    return name if re.fullmatch(r"[\d.]+", name) else name.partition(".")[0]
