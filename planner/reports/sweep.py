"""The report of a sweep: what each step of safety costs in energy."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import attrgetter
from typing import Any

from planner.analysis.sweep_result import SweepPoint, SweepResult
from planner.files.text import FilePath
from planner.reports.page import write_page

STYLES = 5  # colours with their dot shapes, in static/drawing.css
_AXES: dict[str, dict[str, Any]] = {
    "gamma": {"unit": "number", "title": "Γ: demands on a link that may peak at once"},
    "energy_percent": {"unit": "percent", "title": "Modelled energy, of always on"},
    "infeasible_percent": {
        "unit": "percent",
        "title": "Risk: days on which a link passes the limit",
        "min": 0,
    },
}


def write_sweep_report(result: SweepResult, path: FilePath) -> None:
    planned = [point for point in result.points if point.status == "planned"]
    charts = {
        "trade-off": _chart(planned, "infeasible_percent", "energy_percent"),
        "energy": _chart(planned, "gamma", "energy_percent"),
        "risk": _chart(planned, "gamma", "infeasible_percent"),
    }
    write_page(path, "sweep.html", "charts.js", charts if planned else {}, result=result, planned=planned)


def _chart(points: list[SweepPoint], across: str, up: str) -> dict[str, Any]:
    series = [
        {
            "name": f"deviation {deviation}",
            "style": f"s{index % STYLES}",
            "dots": True,
            "points": list(_dots(line, across, up)),
        }
        for index, (deviation, line) in enumerate(groupby(points, attrgetter("deviation_label")))
    ]
    x, y = _AXES[across], _AXES[up]
    return {"label": f"{y['title']}, against {x['title']}", "x": x, "y": y, "series": series}


def _dots(line: Iterable[SweepPoint], across: str, up: str) -> Iterator[tuple[float, float, str]]:
    """Where no axis shows gamma, a label does. Plans that fall on one spot share it."""
    for (x, y), points in groupby(line, attrgetter(across, up)):
        yield x, y, "" if across == "gamma" else "Γ=" + ", ".join(f"{point.gamma:g}" for point in points)
