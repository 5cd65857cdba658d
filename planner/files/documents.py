"""Reads YAML and JSON documents into validated models, with errors that name the place and the cause."""

import copy
import difflib
import gc
import json
import reprlib
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from planner.errors import InputError
from planner.files.text import MAX_DOCUMENT_BYTES, FilePath, format_suffix, read_text

Model = TypeVar("Model", bound=BaseModel)
Step = tuple[Any, str | int]  # a list or mapping, and a place in it

MAX_ERRORS_SHOWN = 5
_MANY_ENTRIES = 1000
_CAUSES = {
    "missing": "this field is required",
    "tuple_type": "should be a list",
    "model_type": "should be a mapping of fields",
    "dict_type": "should be a mapping",
    "float_parsing": "should be a number, written like 1234.5",
    "int_parsing": "should be a whole number",
    "too_short": "has too few entries",
}


@contextmanager
def no_collection() -> Iterator[None]:
    """For building a million objects with no cycles, which the collector would search again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def read_document(path: FilePath, encoding: str | None = None, *, limit: int = MAX_DOCUMENT_BYTES) -> Any:
    """The data in a YAML or JSON file, gzipped or not. Pass it to `validated` to settle each value's type."""
    text = read_text(path, encoding=encoding, limit=limit).rstrip("\x1a")  # DOS ends a file with Ctrl-Z
    if text.lstrip().startswith(("{", "[", "//")) and "\ufffd" not in text:  # YAML names that line
        try:
            return json.loads(text, object_pairs_hook=_mapping)
        except json.JSONDecodeError as error:
            if format_suffix(path) == ".json":
                place = f"line {error.lineno}, column {error.colno}"
                raise InputError(f"{path}, {place}: not valid JSON: {error.msg}") from None
        except RecursionError:
            raise InputError(f"{path}: nested too deeply") from None
        except ValueError as error:
            raise InputError(f"{path}: {error}") from None
    from planner.files.yaml_text import parse_yaml  # JSON alone starts faster

    data = parse_yaml(text, str(path))
    if data is None:
        raise InputError(f"{path}: the file is empty")
    return data


def check_version(data: Any, source: FilePath, supported: int = 1) -> None:
    """Refuse a newer format outright: complaints about its fields would mislead."""
    if isinstance(data, dict):
        version = _number(data.get("version"))
        if version is not None and version > supported:
            raise InputError(
                f"{source}: version {version:g} is newer than this GreenTE reads ({supported}); upgrade it"
            )


def field_spelling(key: Any) -> str:
    """The field that a key stands for: `Max-Utilization` is max_utilization."""
    return str(key).strip().lower().replace("-", "_").replace(" ", "_")


def validated(model: type[Model], data: Any, source: FilePath) -> Model:
    """The data as a model. A name may look like a number; fields and choices may be in any letter case."""
    if (version := model.model_fields.get("version")) and isinstance(version.default, int):
        check_version(data, source, version.default)
    original = data
    while True:
        try:
            return model.model_validate(data)
        except ValidationError as failure:
            errors = failure.errors(include_url=False)
        if data is original:
            with suppress(RecursionError):
                data = copy.deepcopy(original)
        if data is original or not sum(_respell(model, data, error) for error in errors):
            raise InputError(_report(model, data, errors, source))


def _mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        raise ValueError(f"duplicate key {Counter(key for key, _ in pairs).most_common(1)[0][0]!r}")
    if len(pairs) > _MANY_ENTRIES:  # a plan's paths: a few hundred names, millions of times
        with suppress(TypeError):
            for value in mapping.values():
                if type(value) is list:
                    value[:] = map(sys.intern, value)
    return mapping


def _number(value: Any) -> float | None:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return None


def _steps(data: Any, error: ErrorDetails) -> list[Step]:
    """The way to the value at fault. Pydantic's locations also name union members, which are skipped."""
    steps: list[Step] = []
    for key in error["loc"]:
        in_list = isinstance(data, list | tuple) and isinstance(key, int) and key < len(data)
        if in_list or (isinstance(data, dict) and key in data):
            steps.append((data, key))
            data = data[key]
    if error["type"] == "missing":
        steps.append((data, error["loc"][-1]))
    return steps


def _respell(model: type[BaseModel], data: Any, error: ErrorDetails) -> bool:
    """Rewrite a value whose meaning is plain once its field's type is known; say whether it changed."""
    value, kind, steps = error["input"], error["type"], _steps(data, error)
    if kind == "missing" or not steps:
        return False
    holder, key = steps[-1]
    if holder[key] is not value or isinstance(holder, tuple):
        return False
    number = _number(value) if isinstance(value, str) else None
    if kind == "extra_forbidden":
        field = field_spelling(key)
        if field in holder or field not in _field_names(model, set()):
            return False
        holder[field] = holder.pop(key)
    elif kind == "string_type" and isinstance(value, int | float):
        holder[key] = json.dumps(value)
    elif kind in ("int_parsing", "literal_error") and number is not None and number.is_integer():
        holder[key] = int(number)
    elif kind == "literal_error" and isinstance(value, str) and value != value.strip().lower():
        holder[key] = value.strip().lower()
    else:
        return False
    return True


def _report(model: type[BaseModel], data: Any, errors: list[ErrorDetails], source: FilePath) -> str:
    faults: dict[str, str] = {}
    # A misspelt field explains the missing one, so it comes first.
    for error in sorted(errors, key=lambda error: error["type"] != "extra_forbidden"):
        if error["type"] != "too_short" or not faults:  # else its entries are at fault, and were named
            faults.setdefault(_place(_steps(data, error)), _cause(model, error))
    lines = [
        f"{source}: {place}: {cause}" if place else f"{source}: {cause}" for place, cause in faults.items()
    ]
    if len(lines) > MAX_ERRORS_SHOWN:
        lines[MAX_ERRORS_SHOWN:] = [f"and {len(lines) - MAX_ERRORS_SHOWN} more"]
    return "\n".join(lines)


def _place(steps: list[Step]) -> str:
    place = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for _, key in steps).lstrip(".")
    names = [holder["name"] for holder, _ in steps[1:] if isinstance(holder, dict) and holder.get("name")]
    return f"{place} (in {reprlib.repr(names[-1])})" if names else place


def _cause(model: type[BaseModel], error: ErrorDetails) -> str:
    kind = error["type"]
    if kind == "extra_forbidden":
        given = str(error["loc"][-1])
        if given[:1].isdigit() and error["input"] is None:
            return "a comma split a number in two; write it like 1234.5"
        close = difflib.get_close_matches(given.lower(), set(_field_names(model, set())) - {given}, n=1)
        return f"unknown field; did you mean {close[0]}?" if close else "unknown field"
    if kind == "value_error":
        return error["msg"].removeprefix("Value error, ")
    cause = _CAUSES.get(kind, error["msg"].removeprefix("Input "))
    return cause if kind == "missing" else f"{cause} (found {reprlib.repr(error['input'])})"


def _field_names(annotation: Any, seen: set[type]) -> Iterator[str]:
    for inner in get_args(annotation):
        yield from _field_names(inner, seen)
    is_class = isinstance(annotation, type) and not get_args(annotation)
    if is_class and issubclass(annotation, BaseModel) and annotation not in seen:
        seen.add(annotation)
        for name, field in annotation.model_fields.items():
            yield field.alias or name
            yield from _field_names(field.annotation, seen)
