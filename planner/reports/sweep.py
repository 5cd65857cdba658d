"""The report of a sweep: what each step of safety, or of shorter paths, costs in energy."""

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
    "stretch_cost_percent": {"unit": "percent", "title": "The cost of stretch"},
    "mean_stretch": {"unit": "number", "title": "Mean stretch: delay over the shortest"},
}


def write_sweep_report(result: SweepResult, path: FilePath) -> None:
    (along, against), planned = result.axes(), bool(result.lines())
    charts = {
        "trade-off": _chart(result, against, "energy_percent"),
        "energy": _chart(result, along, "energy_percent"),
        "stretch" if result.is_of_stretch else "risk": _chart(result, along, against),
    }
    write_page(path, "sweep.html", "charts.js", charts if planned else {}, result=result, planned=planned)


def _chart(result: SweepResult, across: str, up: str) -> dict[str, Any]:
    series = [
        {
            "name": name,
            "style": f"s{index % STYLES}",
            "dots": True,
            "points": list(_dots(line, across, up, result.axes()[0])),
        }
        for index, (name, line) in enumerate(result.lines().items())
    ]
    x, y = _AXES[across], _AXES[up]
    return {"label": f"{y['title']}, against {x['title']}", "x": x, "y": y, "series": series}


def _dots(line: Iterable[SweepPoint], across: str, up: str, along: str) -> Iterator[tuple[float, float, str]]:
    """Where no axis shows what changes along the line, a label does. Plans that fall on one spot share it."""
    for (x, y), points in groupby(line, attrgetter(across, up)):
        values = ", ".join(f"{getattr(point, along):g}" for point in points)
        yield x, y, "" if across == along else f"Γ={values}" if along == "gamma" else f"{values}%"
