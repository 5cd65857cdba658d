"""The `search` engine: simulated annealing over the whole day's routing."""

from planner.engines.search.engine import greedy_solution, shortened, solve_search
from planner.engines.search.warming import warm_up

__all__ = ["greedy_solution", "shortened", "solve_search", "warm_up"]
