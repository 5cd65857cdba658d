"""Cuts a sheet that holds several tables, such as a pyNTM model, into its parts."""

import re
from typing import Literal, NamedTuple

from planner.importers.dialect import Dialect
from planner.importers.tables.columns import Columns, rank
from planner.importers.tables.rows import likely_cells

Kind = Literal["links", "demands", "nodes", "other"]


class Part(NamedTuple):
    first_line: int
    text: str  # with its title
    title: str  # or else its header
    kind: Kind


def parts(text: str, dialect: Dialect) -> list[Part]:
    """The sheet's tables. What stands above the first that has known columns belongs to it."""
    lines = text.split("\n")
    starts: list[tuple[int, str, list[str]]] = []  # the index of the first line, the title and the header
    title, title_at, after_gap, has_figures = "", 0, False, False
    for index, line in enumerate(lines):
        if not re.search(r"\w", line):
            after_gap = True
            continue
        if starts and not (after_gap or title) and re.search(r"[\s,;|]\"?\d", line):
            has_figures = True
            continue
        cells = likely_cells(line)
        columns = Columns(cells, dialect.columns)
        is_words = not any(re.match(r"-?\d", cell) for cell in cells)
        has_figure_column = any(map(columns.has, ("capacity", "rate", "latitude")))
        is_known = columns.has_ends("a", "b") or columns.has("latitude", "longitude")
        if is_words and len(cells) > 1 and (not starts or cells != starts[-1][2]):
            is_set_off = bool(starts) and (bool(title) or (after_gap and has_figures))
            is_unlike = bool(starts) and (is_known or len(cells) != len(starts[-1][2]))
            if (is_known and (has_figure_column or not starts)) or (
                is_set_off and is_unlike and _apart(line)
            ):
                starts.append((0 if not starts else title_at if title else index, title, cells))
                title, after_gap, has_figures = "", False, False
                continue
        elif is_words and starts and cells == starts[-1][2] and title:
            starts.append((title_at, title, cells))
        if (
            is_words
            and (len(cells) == 1 or not _apart(line))
            and (after_gap or not starts or len(cells) == 1)
        ):
            title, title_at = line.strip(' \t,;|#"'), index
        else:
            title, has_figures = "", has_figures or not is_words
        after_gap = False
    ends = [start[0] for start in starts[1:]] + [len(lines)]
    kinds = _kinds([start[1:] for start in starts], dialect)
    return [
        Part(first + 1, "\n".join(lines[first:end]), title or ",".join(header), kind)
        for (first, title, header), end, kind in zip(starts, ends, kinds, strict=False)
    ]


def _apart(line: str) -> bool:
    """Whether more than a space parts two words, as it does not in a title."""
    return bool(re.search(r"\S\s*([,;|\t]|  )\s*[^\s,;|]", line))


def _kinds(tables: list[tuple[str, list[str]]], dialect: Dialect) -> list[Kind]:
    """A table that does not say what it lists has links only if it is like the one that most surely does."""
    kinds = [_kind(title, header, dialect) for title, header in tables]

    def sureness(index: int) -> tuple[bool, bool]:
        return kinds[index] == "links", any(_names_speed(cell) for cell in tables[index][1])

    surest = max((n for n, kind in enumerate(kinds) if kind in ("links", None)), key=sureness, default=0)
    settled: list[Kind] = []
    for kind, (_, header) in zip(kinds, tables, strict=True):
        has_rate = Columns(header, dialect.columns).has("rate")
        settled.append(
            kind or ("links" if header == tables[surest][1] else "demands" if has_rate else "other")
        )
    return settled


def _names_speed(heading: str) -> bool:
    return rank(heading, "capacity") in (0, 1, 2)


def _kind(title: str, header: list[str], dialect: Dialect) -> Kind | None:
    columns = Columns(header, dialect.columns)
    if not columns.has_ends("a", "b"):
        return "nodes" if columns.has("latitude", "longitude") else "other"
    names_capacity = any(_names_speed(cell) and rank(cell, "rate") is None for cell in header)
    if names_capacity or ("capacity" in dialect.columns and columns.has("capacity")):
        return "links"
    if re.search(r"(?i)lsp|tunnel|(?<![a-z])paths?(?![a-z])", title):
        return "other"
    names_traffic = any(rank(cell, "rate") == 0 for cell in header)
    says_links = re.search("(?i)link|topolog|circuit|cable|edge|interface", title)
    is_titled = re.search("(?i)demand|traffic|flow", title) and not says_links
    if columns.has("rate") and (names_traffic or is_titled):
        return "demands"
    return "links" if says_links else None
