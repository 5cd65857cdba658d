"""A proven lower bound on the equipment cost of any valid plan."""

from planner.engines.bound.refine import MANY_LINKS, lower_bound

__all__ = ["MANY_LINKS", "lower_bound"]
