"""The options with which `import` and `replay` read other people's files and servers."""

import os
import re
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from greente_cli.console import console
from greente_cli.options import parsed
from planner.errors import InputError

if TYPE_CHECKING:
    from planner.importers.dialect import Dialect
    from planner.importers.trace import Traffic

TOKEN_VARIABLE = "GREENTE_PROMETHEUS_TOKEN"

Speed = Annotated[
    str | None,
    typer.Option("--speed", metavar="RATE", help="The speed of edges that have none, such as 10G."),
]
CapacityUnit = Annotated[
    str | None,
    typer.Option(
        "--capacity-unit", metavar="UNIT", help="The unit of capacities that name none, such as bit/s."
    ),
]
Column = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="ROLE=NAME",
        help="The column, label or attribute to read, such as capacity=Size. Repeatable.",
    ),
]
Header = Annotated[
    list[str] | None,
    typer.Option(
        "--header",
        metavar="NAMES",
        help="The header of a file that has none, such as a,b,capacity. Repeatable.",
    ),
]
Rename = Annotated[
    list[str] | None,
    typer.Option(
        "--rename", metavar="OLD=NEW", help="Rename a router, or give a file of such lines. Repeatable."
    ),
]
SkipUnknown = Annotated[
    bool, typer.Option("--skip-unknown", help="Leave out the traffic of routers that the topology lacks.")
]
Counters = Annotated[
    bool | None,
    typer.Option(
        "--counters/--no-counters",
        help="Whether traffic figures are running totals. Default: as the file shows.",
    ),
]
BothWays = Annotated[
    bool | None,
    typer.Option(
        "--both-ways/--no-both-ways",
        help="Whether each cable is listed once in each direction. Default: as most are.",
    ),
]
LinkLoads = Annotated[
    bool,
    typer.Option(
        "--link-loads", help="The traffic is loads on links, or interface counters: estimate the matrix."
    ),
]
PrometheusUrl = Annotated[
    str | None,
    typer.Option("--prometheus", metavar="URL", help="Fetch the traffic from this Prometheus server."),
]
Query = Annotated[
    list[str] | None,
    typer.Option("--query", metavar="PROMQL", help="What to fetch from Prometheus. Repeatable."),
]
Start = Annotated[
    str | None,
    typer.Option("--start", metavar="TIME", help="A time, or how long before the end, such as 28d."),
]
End = Annotated[
    str | None, typer.Option("--end", metavar="TIME", help="A time, or how long ago. Default: now.")
]
Step = Annotated[
    str | None, typer.Option("--step", metavar="DURATION", help="The time between rows. Default: 5m.")
]
TokenFile = Annotated[
    Path | None,
    typer.Option(
        "--token-file", metavar="FILE", help=f"Prometheus's bearer token. Default: {TOKEN_VARIABLE}."
    ),
]
CaFile = Annotated[
    Path | None,
    typer.Option("--ca-file", metavar="FILE", help="The authority that signed Prometheus's certificate."),
]


def dialect_of(context: typer.Context) -> "Dialect":
    """From the command's options, which both commands name alike."""
    from planner.importers.dialect import Dialect

    given = context.params
    same = (
        "encoding",
        "decimal",
        "date_order",
        "time_zone",
        "unit",
        "capacity_unit",
        "skip_unknown",
        "counters",
        "both_ways",
    )
    columns = _assignments(given["column"] or (), "--column", "ROLE=NAME")
    return Dialect(
        **{name: given[name] for name in same},
        columns={role.lower().replace("_", "-"): name for role, name in columns.items()},
        headers=tuple(given["header"] or ()),
        rename=_assignments(
            _renamings(given["rename"] or (), given["encoding"]), "--rename", "OLD=NEW, nor a file"
        ),
    )


def traffic_of(context: typer.Context, file: Path | None, dialect: "Dialect") -> "Traffic | None":
    """The file, or the server that the options name."""
    from planner.files.text import read_text
    from planner.importers.readers.prometheus_server import Prometheus
    from planner.model.units import parse_seconds

    given = context.params
    if given["prometheus"] is None:
        if stray := [
            name for name in ("query", "start", "end", "step", "token_file", "ca_file") if given[name]
        ]:
            raise InputError(f"--{stray[0].replace('_', '-')} goes with --prometheus URL")
        return file
    if file is not None:
        raise InputError(f"give {file} or --prometheus, not both")
    if not (given["query"] and given["start"]):
        raise InputError("--prometheus needs --query and --start, such as --start 28d")
    if given["ca_file"] and not os.path.isfile(given["ca_file"]):
        raise InputError(f"--ca-file: there is no file {given['ca_file']}")
    step = parsed(parse_seconds, given["step"] or "5m", "--step") or 0.0
    now = time.time() // max(step, 1) * max(step, 1)
    end = _moment(given["end"], "--end", now, dialect) if given["end"] else now
    token = read_text(given["token_file"]) if given["token_file"] else os.environ.get(TOKEN_VARIABLE, "")
    return Prometheus(
        given["prometheus"],
        tuple(given["query"]),
        _moment(given["start"], "--start", end, dialect),
        end,
        step,
        token.strip() or None,
        given["ca_file"] and str(given["ca_file"]),
        progress=console(stderr=True).print,
    )


def _moment(text: str, flag: str, since: float, dialect: "Dialect") -> float:
    from planner.importers.tables.timestamps import read_times
    from planner.model.units import parse_seconds

    if ago := re.fullmatch(r"(?:now)?-?(\d+(?:\.\d+)?) ?(s|m|min|h|d|w)|now", text.strip()):
        return since - (
            7 * parse_seconds(f"{ago[1]}d")
            if ago[2] == "w"
            else parse_seconds(f"{ago[1] or 0}{ago[2] or ''}")
        )
    return float(read_times([text], lambda _: flag, dialect, console(stderr=True).print)[0, 0])


def _renamings(entries: Sequence[str], encoding: str | None) -> list[str]:
    from planner.files.text import read_text

    found = []
    for entry in entries:
        lines = read_text(entry, encoding=encoding).split("\n") if os.path.isfile(entry) else None
        found += (
            [entry]
            if lines is None
            else [
                line if "=" in line else re.sub("[,;\t]", "=", line, count=1)
                for line in lines
                if line.strip() and not line.startswith("#")
            ]
        )
    return found


def _assignments(entries: Sequence[str], flag: str, form: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for entry in entries:
        key, _, value = (part.strip() for part in entry.partition("="))
        if not (key and value):
            raise InputError(f"{flag}: {entry!r} is not {form}")
        if found.setdefault(key, value) != value:
            raise InputError(f"{flag}: {key!r} is given as both {found[key]!r} and {value!r}")
    return found
