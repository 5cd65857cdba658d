"""Random numbers kept in the state, so that a worker's run depends on its seed alone."""

import math

from planner.engines.search.jit import inlined
from planner.engines.search.state import Table


@inlined
def uniform(search: Table) -> float:
    """In (0, 1), from the top bits of Knuth's 64-bit linear congruential generator."""
    search[0].random = search[0].random * 6364136223846793005 + 1442695040888963407
    return (((search[0].random >> 32) & 0xFFFFFFFF) + 0.5) / 2.0**32


@inlined
def below(search: Table, count: int) -> int:
    return int(uniform(search) * count)


@inlined
def log_uniform(search: Table, low: float, high: float) -> float:
    return low * math.exp(uniform(search) * math.log(high / low))
