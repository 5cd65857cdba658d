"""Measured traffic between pairs of routers over time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Trace:
    times: NDArray[np.float64]  # Unix seconds, ascending
    pairs: tuple[tuple[str, str], ...]  # (source, destination)
    mbps: NDArray[np.float32]  # [time, pair]; NaN where nothing was measured
    notes: tuple[str, ...] = ()  # what the reader assumed or left out
