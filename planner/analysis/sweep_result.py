"""What a sweep found, and its CSV and plot."""

import csv
import io
from typing import Literal

from planner.errors import InputError
from planner.files.text import FilePath, format_suffix, write_bytes, write_text
from planner.model.scenario import Record

PLOT_FORMATS = (".png", ".svg", ".pdf")
_MARKERS = "osD^vP*X"


class SweepPoint(Record):
    """One plan. What was found is None unless `status` is "planned"."""

    deviation_percent: float | None  # None: the scenario's own deviations
    gamma: float
    status: Literal["planned", "impossible", "not found"]
    energy_wh: float | None = None
    energy_percent: float | None = None  # of everything on
    gap_percent: float | None = None
    infeasible_percent: float | None = None
    infeasible_low_percent: float | None = None  # the 95% confidence interval
    infeasible_high_percent: float | None = None
    overloaded_percent: float | None = None
    stretch_cost_percent: float | None = None  # None: the scenario's own
    mean_stretch: float | None = None
    max_stretch: float | None = None

    @property
    def deviation_label(self) -> str:
        return "as given" if self.deviation_percent is None else f"{self.deviation_percent:g}%"


class SweepResult(Record):
    version: Literal[1] = 1
    scenario: str
    engine: str
    samples: int
    max_utilization: float
    points: tuple[SweepPoint, ...]  # by deviation, then by gamma, then by the cost of stretch

    @property
    def is_of_stretch(self) -> bool:
        return any(point.stretch_cost_percent is not None for point in self.points)

    def axes(self) -> tuple[str, str]:
        """The field that changes along a line of its pictures, and the one that energy is traded for."""
        if self.is_of_stretch:
            return "stretch_cost_percent", "mean_stretch"
        return "gamma", "infeasible_percent"

    def lines(self) -> dict[str, list[SweepPoint]]:
        """The plans, by the name of their line."""
        lines: dict[str, list[SweepPoint]] = {}
        with_gamma = self.is_of_stretch
        for point in self.points:
            if point.status == "planned":
                name = f"deviation {point.deviation_label}" + f", Γ={point.gamma:g}" * with_gamma
                lines.setdefault(name, []).append(point)
        return lines


def write_sweep_csv(result: SweepResult, path: FilePath) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(SweepPoint.model_fields), lineterminator="\n")
    writer.writeheader()
    writer.writerows(point.model_dump() for point in result.points)
    write_text(path, text.getvalue())


def plot_format(path: FilePath) -> str:
    if not str(path).lower().endswith(PLOT_FORMATS):
        raise InputError(f"{path}: a plot's name must end in one of {', '.join(PLOT_FORMATS)}")
    return format_suffix(path)[1:]


def write_sweep_plot(result: SweepResult, path: FilePath) -> None:
    """Energy and risk over gamma, and one against the other; or likewise stretch over its cost."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 4), layout="constrained")
    traded = "stretch" if result.is_of_stretch else "risk"
    figure.suptitle(f"{result.scenario}: energy against {traded}", parse_math=False)
    labels = {
        "gamma": "Γ (demands that may peak at once on a link)",
        "energy_percent": "modelled energy (% of always on)",
        "infeasible_percent": f"risk (% of days over {result.max_utilization:.0%} utilisation)",
        "stretch_cost_percent": "cost of stretch (%)",
        "mean_stretch": "mean stretch (delay over the shortest)",
    }
    (along, against), lines = result.axes(), result.lines()
    panels = ((along, "energy_percent"), (along, against), (against, "energy_percent"))
    for axes, (across, up) in zip(figure.subplots(1, 3), panels, strict=True):
        axes.set(xlabel=labels[across], ylabel=labels[up])
        axes.grid(alpha=0.3)
        for index, (label, points) in enumerate(lines.items()):
            xs, ys = ([getattr(point, field) for point in points] for field in (across, up))
            axes.plot(xs, ys, marker=_MARKERS[index % len(_MARKERS)], label=label)
    if lines:
        figure.axes[1].legend()
    image = io.BytesIO()
    figure.savefig(image, format=plot_format(path), dpi=110)
    write_bytes(path, [image.getvalue()])
