"""The answer to a range query, as Prometheus's API, promtool or Grafana's query inspector gives it."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from planner.errors import InputError
from planner.importers.readers.series import is_traffic, of_labels
from planner.importers.readers.trace_builder import TraceBuilder
from planner.importers.tables.columns import shown
from planner.importers.units import Unit, unit_in

Samples = tuple[dict[str, str], list[Any]]  # labels, and pairs of time and figure

_NUMBER = r"\d+(?:\.\d+)?(?:e[-+]?\d+)?"


def add_answer(builder: TraceBuilder, answer: Any, query: str = "") -> None:
    path = builder.path
    if isinstance(answer, dict) and answer.get("status") == "error":
        raise InputError(f"{path}: this is Prometheus's refusal of a query: {str(answer.get('error'))[:300]}")
    try:
        for labels, samples in _samples(answer):
            _add(builder, labels, samples, query)
        warnings = answer.get("warnings", ()) if isinstance(answer, dict) else ()
        builder.notes += {f"Prometheus warned: {str(one)[:300]}" for one in warnings} - set(builder.notes)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError):
        found = (
            f"it has {shown(list(answer))}" if isinstance(answer, dict) else "it is a list of other things"
        )
        raise InputError(
            f"{path}: not the series of a Prometheus or Grafana query, with labels and values: {found}. "
            "Save other traffic as a CSV of time,source,destination,rate"
        ) from None


def _samples(answer: Any) -> Iterator[Samples]:
    if isinstance(answer, dict) and "results" in answer.get("response", answer):
        for result in answer.get("response", answer)["results"].values():
            for frame in result["frames"]:
                times, *columns = frame["data"]["values"] or [[]]
                for field, column in zip(frame["schema"]["fields"][1:], columns, strict=True):
                    yield field["labels"], list(zip(times, column, strict=True))
        return
    for series in answer if isinstance(answer, list) else answer.get("data", answer)["result"]:
        yield series["metric"], series["values"] if "values" in series else [series["value"]]


def _add(builder: TraceBuilder, labels: dict[str, str], samples: list[Any], query: str) -> None:
    spelt = ", ".join(f'{key}="{value}"' for key, value in labels.items() if key != "__name__")
    place = f"{builder.path}, series {labels.get('__name__', '')}{{{spelt[:300]}}}"
    if not is_traffic(labels.get("__name__") or _without_labels(query)):
        raise InputError(f"{place}: not a count of bits or bytes")
    if (series := of_labels(labels, builder.dialect, query)) is None:
        raise InputError(
            f"{place}: its labels name neither a source and a destination, nor a device, an interface and a "
            "direction. Name them with --column source=LABEL, and likewise destination, device, interface or "
            "direction; or give one --query for the traffic in and one for the traffic out"
        )
    stated = series.unit or (None if builder.dialect.unit else _unit_of_query(query, place))
    if not (stated or builder.dialect.unit or builder.dialect.counters or builder.units):
        builder.notes.append("the series name no unit: took them as Mbit/s (--unit)")
    number = builder.series(series, builder.dialect.traffic_unit(stated), place)
    stamps = [builder.stamp(str(time), place) for time, _ in samples]
    builder.add(
        stamps, number, np.array([math.nan if figure is None else float(figure) for _, figure in samples])
    )


def _without_labels(query: str) -> str:
    return re.sub(
        r'"(?:[^"\\]|\\.)*"|\[.*?\]|\boffset\s+\S+|\b(by|without|on|ignoring)\s*\(.*?\)', " ", query
    )


def _unit_of_query(query: str, place: str) -> Unit | None:
    """That of the metrics, through rate() and constant factors. Anything more is for the user to say."""
    plain = re.sub(r"\{.*?\}", " ", _without_labels(query))
    units = {unit for name in re.findall(r"[A-Za-z_:][\w:]*", plain) if (unit := unit_in(name))}
    if not units:
        return None
    megabits, kind = min(units)
    factors = re.findall(rf"([*/])\s*({_NUMBER})(?![\w^])|(?<![\w:.])({_NUMBER})\s*\*", plain)
    is_rate = bool(re.search(r"\bi?rate\s*\(", plain))
    is_plain = (
        len(factors) == len(re.findall("[*/^%]", plain)) and len({unit.megabits for unit in units}) == 1
    )
    is_joined = len(re.findall(r"\bi?rate\s*\(|\bor\b|\+", plain)) > 1
    if (
        not is_plain
        or (factors and is_joined)
        or re.search(r"increase|delta|deriv|sum_over|count", plain.replace("counter", ""))
    ):
        raise InputError(f"{place}: cannot tell the unit of this query's result; give --unit, such as bit/s")
    for sign, after, before in factors:
        factor = float(after or before) or 1.0
        megabits = megabits * factor if sign == "/" else megabits / factor
    return Unit(megabits, "rate" if is_rate else kind)
