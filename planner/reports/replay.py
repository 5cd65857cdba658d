"""The report of a backtest."""

import math
from collections.abc import Callable, Sequence
from datetime import datetime, timezone, tzinfo
from itertools import pairwise
from statistics import fmean, median
from typing import TYPE_CHECKING, Any

from planner.files.text import FilePath
from planner.forecast.clock import spelled, zone_named
from planner.model.scenario import Scenario
from planner.reports.page import write_page

if TYPE_CHECKING:  # importing it loads the engines
    from planner.replay import ReplayResult

MOST_POINTS = 400  # on one line of a chart
HIGHEST_PERCENT = 200  # one wild row must not flatten the rest of the chart
GAP_INTERVALS = 3  # a longer silence in the trace breaks the line


def write_replay_report(scenario: Scenario, result: "ReplayResult", path: FilePath) -> None:
    zone = zone_named(result.time_zone)
    lines = _Lines(result.times, zone)
    write_page(
        path,
        "replay.html",
        "charts.js",
        _charts(result, lines),
        result=result,
        cards={link.name: link.cards for link in scenario.links},
        highest_percent=HIGHEST_PERCENT,
        rows_per_point=lines.rows_per_point,
        local=lambda time: spelled(time, zone),
    )


class _Lines:
    """Turns one figure per row into few enough points, against local time."""

    def __init__(self, times: Sequence[float], zone: tzinfo) -> None:
        self.rows_per_point = math.ceil(len(times) / MOST_POINTS)
        self._times = [
            datetime.fromtimestamp(time, zone).replace(tzinfo=timezone.utc).timestamp() for time in times
        ]
        steps = [later - earlier for earlier, later in pairwise(times)]
        longest = GAP_INTERVALS * self.rows_per_point * median(steps or [0])
        breaks = [row + 1 for row, step in enumerate(steps) if step > longest]
        self._runs = list(pairwise([0, *breaks, len(times)]))
        self.axis = {"unit": "time", "min": min(self._times), "max": max(self._times)}

    def points(
        self, values: Sequence[float], merge: Callable[[Sequence[float]], float], ceiling: float = math.inf
    ) -> list[tuple[float, float | None]]:
        points: list[tuple[float, float | None]] = []
        for first, end in self._runs:
            for row in range(first, end, self.rows_per_point):
                merged = merge(values[row : min(row + self.rows_per_point, end)])
                points.append((self._times[row], round(min(merged, ceiling), 2)))
            points.append((self._times[end - 1], None))
        return points

    def level(self, name: str, style: str, value: float) -> dict[str, Any]:
        return {"name": name, "style": style, "points": [(self.axis[end], value) for end in ("min", "max")]}


def _charts(result: "ReplayResult", lines: _Lines) -> dict[str, Any]:
    power, load = [], []
    for index, one in enumerate([result.greente, *result.baselines]):
        ours = one is result.greente
        style = "s0" if ours else "reference" if one.name == "always-on" else f"s{index} baseline"
        line = {"name": one.title, "style": style}
        power.append({**line, "points": lines.points(one.watts, fmean), "area": ours})
        percents = [100 * share for share in one.utilization]
        load.append({**line, "points": lines.points(percents, max, HIGHEST_PERCENT)})
    load.append(lines.level(f"limit, {result.max_utilization:.0%}", "level", 100 * result.max_utilization))
    load.append(lines.level("overload, 100%", "limit", 100))
    highest_real = sorted(result.traffic_mbps)[max(0, len(result.times) - result.impossible_intervals - 1)]
    traffic = [
        {"style": "s1", "area": True, "points": lines.points(result.traffic_mbps, fmean, highest_real)}
    ]
    return {
        name: {"label": label, "x": lines.axis, "y": {"unit": unit, "min": 0}, "series": series}
        for name, label, unit, series in (
            ("power", "Modelled power over time", "watts", power),
            ("utilization", "Highest link utilisation over time", "percent", load),
            ("traffic", "Total traffic over time", "rate", traffic),
        )
    }
