"""The `exact` engine: the paper's model of the whole day, solved as one."""

from planner.engines.exact.engine import solve_exact

__all__ = ["solve_exact"]
