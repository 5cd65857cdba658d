"""The `ea-sth` engine: the paper's own method, one period at a time."""

from planner.engines.ea_sth.engine import solve_ea_sth

__all__ = ["solve_ea_sth"]
