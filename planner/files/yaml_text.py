"""YAML as people mean it.

YAML 1.1 reads `NO` as false, `007` as 7 and `22:30` as 1350. Here a plain value becomes a number or a
boolean only if that loses nothing of its spelling. The rest stays text until a field's type says what it is.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import yaml

from planner.errors import InputError
from planner.files.demand_lines import LINES_TAG, set_aside
from planner.files.text import check_decoded

MAX_DEPTH = 32
MAX_ALIASED_VALUES = 1_000_000

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_NUMBER = re.compile(r"-?\d{1,18}(\.\d{1,20})?")
_STANDARD_TAG = re.compile(r"!|tag:yaml.org,2002:(str|int|float|bool|null|seq|map)")
_LINE_START = re.compile(r"^[- \xa0]*(?:[\w>-]+:[ \xa0]*)?", re.MULTILINE)
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def parse_yaml(text: str, source: str) -> Any:
    # Text pasted from a web page has no-break spaces in its indentation and after its keys.
    text = _LINE_START.sub(lambda start: start[0].replace("\xa0", " "), text) if "\xa0" in text else text
    with suppress(yaml.YAMLError, InputError, ValueError):  # a fault is named from the text as it stands
        rest, runs = set_aside(text, _plain_value)
        if runs:
            document = _Builder(yaml.parse(rest, _Loader), source, runs).document()
            if not runs:  # else some lay within a string
                return document
    try:
        return _Builder(yaml.parse(text, _Loader), source, {}).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        cause = f"{error.problem}"
        if error.context_mark and error.context_mark.line != line:
            cause += f" {error.context} that starts on line {error.context_mark.line + 1}"
        if any(re.match(r" *\t", row) for row in text.split("\n")[line : line + 1]):
            cause = "it is indented with a tab; use spaces"
        raise InputError(f"{source}, line {line + 1}: not valid YAML: {cause}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{source}: not valid YAML: {str(error).splitlines()[0]}") from None


def _plain_value(text: str) -> Any:
    if number := _NUMBER.fullmatch(text):
        value = float(text) if number[1] else int(text)
        return value if repr(value) == text else text
    return _WORDS.get(text, text)


class _Builder:
    """Builds from parser events, so that the limits apply before anything large or deep exists."""

    def __init__(self, events: Iterator[Any], source: str, runs: dict[int, list[Any]]) -> None:
        self.events = events
        self.runs = runs  # entries that were set aside, by line; each is taken out once it is put back
        self.source = source
        self.anchors: dict[str, tuple[Any, int]] = {}  # the value, and how many values it holds
        self.values = 0
        self.aliased = 0

    def document(self) -> Any:
        found = None
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self._value(next(self.events), 0)
                if found is not None and value is not None:
                    raise self._error(event, "a second document starts here; a file holds only one")
                found = found if value is None else value
        return found

    def _value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        if depth > MAX_DEPTH:
            raise self._error(event, f"nested deeper than the limit of {MAX_DEPTH} levels")
        if event.tag and not _STANDARD_TAG.fullmatch(event.tag):
            raise self._error(event, f"the tag {event.tag} is not supported")
        before = self.values
        self.values += 1
        if isinstance(event, yaml.ScalarEvent):
            if "\ufffd" in event.value:
                check_decoded(event.value, self._place(event))
            is_text = event.style or (event.tag or "").endswith("str")
            value = event.value if is_text else _plain_value(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(depth + 1)
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = value, self.values - before
        return value

    def _until_end(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def _sequence(self, depth: int) -> list[Any]:
        entries = []
        for event in self._until_end():
            if getattr(event, "tag", None) == LINES_TAG and event.start_mark.line in self.runs:
                run = self.runs.pop(event.start_mark.line)
                self.values += len(run) * (11 + 2 * len(run[0]["mbps"]))
                entries += run
            else:
                entries.append(self._value(event, depth))
        return entries

    def _mapping(self, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for event in self._until_end():
            key = self._value(event, depth)
            if isinstance(key, list | dict):
                raise self._error(event, "a key must be a name, not a list or mapping")
            key = event.value if isinstance(event, yaml.ScalarEvent) else str(key)
            value = self._value(next(self.events), depth)
            if key in own:
                raise self._error(event, f"duplicate key {key!r}")
            if key != "<<":
                own[key] = value
                continue
            for other in value if isinstance(value, list) else [value]:
                if not isinstance(other, dict):
                    raise self._error(event, "only mappings can be merged with <<")
                merged = other | merged
        return merged | own

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self.anchors:
            raise self._error(event, f"the alias *{event.anchor} has no finished anchor before it")
        value, size = self.anchors[event.anchor]
        self.values += size
        self.aliased += size
        if self.aliased > MAX_ALIASED_VALUES:
            raise self._error(event, f"aliases expand past the limit of {MAX_ALIASED_VALUES:,} values")
        return value

    def _error(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self._place(event)}: {cause}")

    def _place(self, event: Any) -> str:
        return f"{self.source}, line {event.start_mark.line + 1}"
