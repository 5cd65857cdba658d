"""Reads a trace: a wide or long CSV, Prometheus's JSON or a Prometheus server, or a folder of matrices."""

import os
import re
from collections.abc import Collection
from pathlib import Path

import numpy as np

from planner.errors import InputError
from planner.files.documents import read_document
from planner.files.text import FilePath, format_suffix, open_text, read_text
from planner.importers.dialect import Dialect
from planner.importers.readers.matrices import is_totem, parse_totem
from planner.importers.readers.measured import Measured
from planner.importers.readers.prometheus import add_answer
from planner.importers.readers.prometheus_server import Prometheus
from planner.importers.readers.refusals import refuse_binary, refuse_foreign
from planner.importers.readers.series import Series
from planner.importers.readers.sndlib import is_sndlib, parse_sndlib
from planner.importers.readers.trace_builder import TraceBuilder
from planner.importers.readers.trace_csv import MAX_TRACE_BYTES, read_csv_trace
from planner.importers.units import MBPS
from planner.model.trace import Trace

Traffic = FilePath | Prometheus


def read_trace(
    path: Traffic, *, routers: Collection[str] | None = None, dialect: Dialect | None = None
) -> Trace:
    """Read a file, or a folder of SNDlib or TOTEM matrices. Pairs come sorted by name.

    With `routers`, the trace's names are matched to them in any letter case, and any other is an error.
    """
    measured = read_measured(path, routers, dialect or Dialect())
    ends = [(one.source or "", one.destination or "") for one in measured.series]
    if loops := len({a for a, b in ends if a and a == b}):
        measured.notes.append(f"left out the traffic of {loops} routers to themselves")
    if any(skipped := [not all(pair) for pair in ends]) and (total := np.nansum(measured.mbps, dtype=float)):
        share = np.nansum(measured.mbps[:, skipped], dtype=float) / total
        measured.notes.append(f"the routers that were left out have {share:.1%} of the traffic")
    pairs, mbps = measured.by_pair([(a, b) if a and b and a != b else None for a, b in ends])
    if np.isnan(mbps).all():
        raise InputError(f"{path}: it holds no traffic figures between different routers of the topology")
    return Trace(measured.times, tuple(pairs), mbps, tuple(measured.notes))


def read_measured(
    source: Traffic, routers: Collection[str] | None, dialect: Dialect, link_loads: bool = False
) -> Measured:
    builder = TraceBuilder(str(source), routers, dialect, link_loads)
    if isinstance(source, Prometheus):
        for query, answer in source.answers():
            add_answer(builder, answer, query)
        if not builder.units:
            raise InputError(
                f"{source}: the query matches no series in that range; check --query and --start"
            )
        return builder.build(omits_zeros=False)
    if os.path.isdir(source) or format_suffix(source) == ".xml":
        _read_matrices(sorted(Path(source).rglob("*")) if os.path.isdir(source) else [Path(source)], builder)
        return builder.build(omits_zeros=True)
    if _is_json(source, dialect):
        add_answer(builder, read_document(source, dialect.encoding))
        return builder.build(omits_zeros=False)
    read_csv_trace(builder)
    return builder.build()


def _is_json(path: FilePath, dialect: Dialect) -> bool:
    if format_suffix(path) == ".json":
        return True
    if re.match("https?:/", os.fspath(path)):
        raise InputError(f"{path}: a trace is a file; to fetch one, give --prometheus URL and --query")
    if not os.path.isfile(path) or format_suffix(path) == ".csv":  # a pipe can be read only once
        return False
    refuse_binary(path)
    with open_text(path, encoding=dialect.encoding, limit=MAX_TRACE_BYTES, note=lambda _: None) as file:
        return bool(re.match(r'\s*(\[\s*)?\{\s*"', file.read(1000)))


def _read_matrices(files: list[Path], builder: TraceBuilder) -> None:
    others, empty = [], []
    for file in files:
        if file.name.startswith(".") or not os.path.isfile(file):
            continue
        is_candidate = format_suffix(file) in (".xml", ".txt")
        text = (
            read_text(file, encoding=builder.dialect.encoding, note=builder.notes.append)
            if is_candidate
            else ""
        )
        matrix = parse_sndlib(text, file, builder.dialect.unit) if is_sndlib(text) else None
        if is_totem(text):
            matrix = parse_totem(text, file, builder.dialect.unit)
        elif matrix is None and len(files) == 1:
            refuse_foreign(text, file)
        if matrix is None or matrix.cables:  # one with links is a network, whose demands are no measurement
            others.append(file.name)
            continue
        in_name = re.search(r"\d{8}-\d{4}|\d{4}(-\d\d){4}", file.name)
        time = matrix.time or (in_name[0].replace("-", "") if in_name else None)
        if time is None:
            raise InputError(
                f"{file}: neither its meta section nor its name gives a time such as 20050504-1500"
            )
        stamp, place = builder.stamp(time, str(file)), str(file)
        builder.notes += [line for line in matrix.notes if line not in builder.notes]
        if matrix.flows:
            pairs = [builder.series(Series(flow.src, flow.dst), MBPS, place) for flow in matrix.flows]
            builder.add(stamp, pairs, [flow.mbps for flow in matrix.flows])
        else:
            empty.append(file.name)
    if not builder.stamps:
        raise InputError(f"{builder.path}: found no SNDlib or TOTEM demand matrix (.xml or .txt) there")
    for names, kind in ((others, "files that are not demand matrices"), (empty, "empty matrices")):
        if names:
            builder.notes.append(f"left out {kind}: {len(names)}, such as {names[0]}")
