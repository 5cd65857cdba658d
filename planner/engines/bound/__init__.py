"""A proven lower bound on the equipment cost of any valid plan."""

from planner.engines.bound.refine import lower_bound

__all__ = ["lower_bound"]
