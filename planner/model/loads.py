"""What a set of paths puts on each direction of each link."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise

from planner.model.plan import Path

Arc = tuple[str, str]  # one direction of a link: from this router to that one


def arc_loads(paths: Mapping[str, Path], rates: Mapping[str, float]) -> defaultdict[Arc, float]:
    """Mbit/s on every arc in use. A demand with no rate counts as zero."""
    loads: defaultdict[Arc, float] = defaultdict(float)
    for name, path in paths.items():
        rate = rates.get(name, 0.0)
        for arc in pairwise(path):
            loads[arc] += rate
    return loads


def peak_rise(deviations: Iterable[float], gamma: float) -> float:
    """What the `gamma` largest deviations add when they come at once; a fraction takes that share of one."""
    ranked = sorted(deviations, reverse=True)
    return sum(deviation * min(1, max(0, gamma - rank)) for rank, deviation in enumerate(ranked))
