"""The full model of one period: build it, give it a start, and read its routes back."""

from dataclasses import dataclass, replace

import numpy as np

from planner.engines.milp.cuts import cut_inequalities
from planner.engines.milp.equipment import Equipment, add_equipment, awake_for
from planner.engines.milp.groups import parts_for
from planner.engines.milp.loads import Routes, cards_needed, incidence, links_in_use
from planner.engines.milp.program import Program
from planner.engines.milp.protection import Protection, add_protection
from planner.engines.milp.relaxation import Relaxation
from planner.engines.milp.routing import Routing, add_routing
from planner.engines.milp.solver import Outcome, solve
from planner.engines.milp.steiner import add_tree
from planner.engines.problem import Arcs, Floats, Problem
from planner.engines.solution import Run


@dataclass(frozen=True)
class PeriodModel:
    problem: Problem
    routing: Routing
    protection: Protection

    def suggest(self, program: Program, routes: Routes) -> None:
        links, taken = self.protection.links, incidence(self.problem, routes.paths)
        in_use = links_in_use(taken)
        bypasses = [routes.bypasses.get(link, ()) if in_use[link] else () for link in links]
        program.suggest(self.routing.takes, taken)
        program.suggest(self.protection.in_use, in_use[links])
        program.suggest(self.protection.takes, incidence(self.problem, bypasses))

    def read(self, values: Floats) -> Routes:
        problem, protection = self.problem, self.protection
        takes = values[self.routing.takes]
        paths = [self._walk(source, row) for source, row in zip(problem.source, takes, strict=True)]
        in_use = {arc // 2 for path in paths for arc in path}
        bypasses = {
            int(link): self._walk(problem.tail[2 * link], row)
            for link, row in zip(protection.links, values[protection.takes], strict=True)
            if link in in_use
        }
        return Routes(paths, bypasses)

    def _walk(self, router: int, takes: Floats) -> Arcs:
        """Following the arcs from the source leaves out any cycle that the model added for free."""
        leaving = {self.problem.tail[arc]: int(arc) for arc in np.flatnonzero(takes > 0.5)}
        path = []
        while router in leaving:
            path.append(leaving.pop(router))
            router = self.problem.head[path[-1]]
        return tuple(path)


def add_period(program: Program, equipment: Equipment, relaxation: Relaxation) -> PeriodModel:
    problem = _with_cards_cut_to_size(relaxation.problem, equipment.period)
    routing = add_routing(program, problem, equipment)
    tighten(program, equipment, relaxation)
    return PeriodModel(problem, routing, add_protection(program, problem, equipment, routing))


def _with_cards_cut_to_size(problem: Problem, period: int) -> Problem:
    """Room beyond all the traffic changes no plan, but makes loads too small for the solver to trust."""
    enough = 2 * float((problem.rate[period] + problem.deviation[period]).sum()) or 1.0
    return replace(
        problem,
        card_room=np.minimum(problem.card_room, enough),
        card_failure_room=np.minimum(problem.card_failure_room, enough),
    )


def tighten(program: Program, equipment: Equipment, relaxation: Relaxation) -> None:
    tree = add_tree(program, relaxation.problem, equipment, relaxation.terminals)
    cut_inequalities(program, equipment, tree, relaxation.tight_cuts)


def solve_alone(
    relaxation: Relaxation,
    run: Run,
    start: Routes | None,
    *,
    price_cards: bool = True,
) -> tuple[Routes | None, Outcome]:
    """The best routes found for a period with no regard to the others, and what was proved of their cost."""
    problem, period, program = relaxation.problem, relaxation.period, Program()
    equipment = add_equipment(program, problem, period)
    program.cost[equipment.cards] *= price_cards
    program.cost[equipment.parts] *= price_cards
    model = add_period(program, equipment, relaxation)
    if start is not None and (cards := cards_needed(problem, period, start)) is not None:
        equipment.suggest(program, cards, awake_for(problem, cards), parts_for(problem, period, cards))
        model.suggest(program, start)
    outcome = solve(program, run)
    return start if outcome.values is None else model.read(outcome.values), outcome


def path_variables(problem: Problem) -> int:
    """The size of one period's model."""
    return (problem.demands + int(problem.needs_bypass.sum())) * 2 * problem.links
