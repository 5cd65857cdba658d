"""The one-line form in which a YAML scenario lists its demands, read and written without PyYAML.

PyYAML takes ten times as long over 100,000 of them. It gets every line that is at all unusual.
"""

import json
import re
from collections.abc import Callable
from typing import Any

DEMAND_FIELDS = ("name", "src", "dst", "mbps", "deviation_mbps")
LINES_TAG = "!demand-lines"

_PLAIN = r"[A-Za-z0-9][-\w+>./() ]*(?<! )"
_QUOTABLE = r"[ -&(-~\w]+"
_NAME = rf"({_PLAIN}|'{_QUOTABLE}')"
_FIGURES = r"(\[[-+0-9.e, ]*\])"
_LINE = re.compile(
    rf"  - \{{name: {_NAME}, src: {_NAME}, dst: {_NAME}, mbps: {_FIGURES}, deviation_mbps: {_FIGURES}\}}"
)
_IS_PLAIN, _IS_QUOTABLE = re.compile(_PLAIN).fullmatch, re.compile(_QUOTABLE).fullmatch
_NO_POINT = re.compile(r"(?<![\d.])(\d)e")  # YAML 1.1 takes 1e-05 for text


def demand_line(record: dict[str, Any], spell: Callable[[str], str]) -> str | None:
    """None unless the record is a demand with no limits. `spell` gives any name as YAML."""
    if tuple(record) != DEMAND_FIELDS:
        return None
    name, src, dst, mbps, deviation = record.values()
    if ">" not in name or not _IS_PLAIN(name):  # with that sign, it is no number, date or boolean
        name = f"'{name}'" if ">" in name and _IS_QUOTABLE(name) else spell(name)
    figures = f"mbps: {mbps}, deviation_mbps: {deviation}"
    if "e-" in figures:
        figures = _NO_POINT.sub(r"\1.0e", figures)
    return f"  - {{name: {name}, src: {spell(src)}, dst: {spell(dst)}, {figures}}}"


def set_aside(text: str, plain_value: Callable[[str], Any]) -> tuple[str, dict[int, list[Any]]]:
    """The text with one tagged entry for each run of such lines, and the runs' demands by that entry's line.

    Raises ValueError if a figure is not written as in JSON.
    """
    kept: list[str] = []
    runs: dict[int, list[Any]] = {}
    run: list[Any] | None = None
    routers: dict[str, Any] = {}
    figures = json.JSONDecoder().raw_decode

    def value(name: str) -> Any:
        return name[1:-1] if name[0] == "'" else plain_value(name)

    for line in text.split("\n"):
        if not (match := _LINE.fullmatch(line)):
            kept.append(line)
            run = None
            continue
        if run is None:
            run = runs[len(kept)] = []
            kept.append(f"  - {LINES_TAG} ''")
        name, src, dst, mbps, deviation = match.groups()
        run.append(
            {
                "name": value(name),
                "src": routers.get(src) or routers.setdefault(src, value(src)),
                "dst": routers.get(dst) or routers.setdefault(dst, value(dst)),
                "mbps": figures(mbps)[0],
                "deviation_mbps": figures(deviation)[0],
            }
        )
    return "\n".join(kept), runs
