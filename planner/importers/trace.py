"""Reads a trace: a wide or long CSV, or SNDlib matrices, gzipped or not."""

import os
import re
from collections.abc import Collection
from pathlib import Path

from planner.errors import InputError
from planner.files.text import FilePath, format_suffix, read_text
from planner.importers.dialect import Dialect
from planner.importers.readers.sndlib import is_sndlib, parse_sndlib
from planner.importers.readers.trace_builder import TraceBuilder
from planner.importers.readers.trace_csv import read_csv_trace
from planner.model.trace import Trace


def read_trace(
    path: FilePath, *, routers: Collection[str] | None = None, dialect: Dialect | None = None
) -> Trace:
    """Read a file, or a folder of SNDlib matrices. Pairs come sorted by name.

    With `routers`, the trace's names are matched to them in any letter case, and any other is an error.
    """
    builder = TraceBuilder(path, routers, dialect or Dialect())
    if os.path.isdir(path) or format_suffix(path) == ".xml":
        _read_matrices(sorted(Path(path).rglob("*")) if os.path.isdir(path) else [Path(path)], builder)
        return builder.build(omits_zeros=True)
    read_csv_trace(builder)
    return builder.build()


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
        if matrix is None or matrix.cables:  # one with links is a network, whose demands are no measurement
            others.append(file.name)
            continue
        in_name = re.search(r"\d{8}-\d{4}", file.name)
        time = matrix.time or (in_name[0] if in_name else None)
        if time is None:
            raise InputError(
                f"{file}: neither its meta section nor its name gives a time such as 20050504-1500"
            )
        stamp, place = builder.stamp(time, str(file)), str(file)
        if matrix.flows:
            pairs = [builder.pair(flow.src, flow.dst, place) for flow in matrix.flows]
            builder.add(stamp, pairs, [flow.mbps for flow in matrix.flows])
        else:
            empty.append(file.name)
    if not builder.stamps:
        raise InputError(f"{builder.path}: found no SNDlib demand matrix (.xml or .txt) there")
    for names, kind in ((others, "files that are not demand matrices"), (empty, "empty matrices")):
        if names:
            builder.notes.append(f"left out {kind}: {len(names)}, such as {names[0]}")
