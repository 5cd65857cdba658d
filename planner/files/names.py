"""Matches routers' names across files, whatever their letter case and spacing."""

import difflib
import re
import unicodedata
from collections.abc import Collection

from planner.errors import InputError
from planner.files.text import Note, check_decoded


def tidy_name(text: str) -> str:
    return " ".join(
        re.sub("[\x00-\x08\x0e-\x1b\x7f\u200b\ufeff]", "", unicodedata.normalize("NFC", text)).split()
    )


class RouterNames:
    """Gives each spelling its router: one of those known or, if none are, the first of its spellings."""

    def __init__(self, known: Collection[str] | None, note: Note) -> None:
        self._is_closed = known is not None
        self._note = note
        self._spellings = {name: name for name in known or ()}
        self._routers: dict[str, list[str]] = {}
        for name in self._spellings:
            self._routers.setdefault(_likeness(name), []).append(name)

    def known(self, text: str) -> str | None:
        """The router of a spelling that was met before."""
        return self._spellings.get(text)

    def resolve(self, text: str, place: str) -> str:
        if text not in self._spellings:
            self._spellings[text] = self._match(tidy_name(text), place)
        return self._spellings[text]

    def _match(self, name: str, place: str) -> str:
        check_decoded(name, place)
        if not name:
            raise InputError(f"{place}: a router's name is missing")
        if name in self._spellings:
            return self._spellings[name]
        likeness = _likeness(name)
        if self._is_closed and likeness not in self._routers:
            close = difflib.get_close_matches(likeness, self._routers, n=1)
            hint = f"; did you mean {self._routers[close[0]][0]!r}?" if close else ""
            raise InputError(f"{place}: no router is named {name!r}{hint}")
        first, *others = self._routers.setdefault(likeness, [name])
        if others:
            raise InputError(f"{place}: {name!r} may be the router {first!r} or {others[0]!r}")
        if first != name and not self._is_closed:
            self._note(f"{place}: took {name!r} to be the router {first!r}")
        return first


def _likeness(name: str) -> str:
    # Spreadsheets and data frames write the router 7 as 7.0.
    return re.sub(r"^(\d+)[.,]0$", r"\1", tidy_name(unicodedata.normalize("NFKC", name)).casefold())
