"""A good start for one period's solve: its full model, on only the equipment that its relaxation picks.

With every link open, the solver seldom betters a greedy routing in a few seconds. With few, it does.
"""

from planner.engines.milp.equipment import awake_for, running_cost
from planner.engines.milp.loads import Routes, cards_needed
from planner.engines.milp.period import solve_alone
from planner.engines.milp.relaxation import Relaxation
from planner.engines.milp.solver import share_of
from planner.engines.problem import Flags
from planner.engines.solution import Run

SHARE_FOR_PICKING = 0.4


def narrowed_routes(relaxation: Relaxation, run: Run) -> Routes | None:
    """Picks one more router at a time, until single paths fit or the time is up."""
    # A model of its own, because forcing routers awake would spoil the other's bound.
    picker = Relaxation(relaxation.problem, relaxation.period, run.seed)
    picker.learn_from(relaxation.tight)
    while run.remaining():
        picker.cards, picking = None, share_of(run, SHARE_FOR_PICKING)
        if picker.solve_integer(share_of(picking, 0.5)):
            picker.solve_with_flows(picking)
        if picker.cards is None:
            break
        awake = awake_for(relaxation.problem, picker.cards)
        if routes := _route(relaxation, picker, awake, run):
            return routes
        picker.wake_more_than(awake)
    return None


def _route(relaxation: Relaxation, picker: Relaxation, awake: Flags, run: Run) -> Routes | None:
    """On the lit links, and then, unless that meets the bound, on any link between awake routers."""
    problem, period = relaxation.problem, relaxation.period
    assert picker.cards is not None
    routes, _ = solve_alone(
        relaxation, share_of(run, 0.4), None, only_links=picker.cards > 0, only_groups=picker.groups
    )
    cards = cards_needed(problem, period, routes) if routes else None
    if cards is not None and running_cost(problem, period, cards) <= picker.bound * (1 + 1e-6):
        return routes
    between_awake = (awake[problem.tail] & awake[problem.head])[::2]
    return solve_alone(relaxation, share_of(run, 0.6), routes, only_links=between_awake)[0]
