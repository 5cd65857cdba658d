"""One period's power groups and listed cables."""

import numpy as np

from planner.engines.milp.program import Program
from planner.engines.problem import Flags, Ints, Problem


def add_parts(program: Program, problem: Problem, period: int, whole_cables: bool) -> Ints:
    """[part]. In a period alone, whole groups and whole cards already imply whole cables."""
    parts = problem.parts
    on = program.variables(
        problem.part_usable[period], lower=parts.pinned, cost=problem.part_cost[period], integer=True
    )
    program.integer[on[parts.groups :]] = whole_cables
    return on


def parts_need_what_is_above(program: Program, problem: Problem, on: Ints, awake: Ints) -> None:
    parts = problem.parts
    part, end = np.nonzero(parts.above >= 0)
    program.require((1, on[part]), (-1, on[parts.above[part, end]]), at_most=0)
    tops = np.flatnonzero(parts.above[: parts.groups, 0] < 0)
    program.require((1, on[tops]), (-1, awake[parts.router[tops]]), at_most=0)


def cards_are_cables(program: Program, problem: Problem, on: Ints, cards: Ints) -> None:
    parts = problem.parts
    links, row = np.unique(parts.link, return_inverse=True)
    program.add(program.require((-1, cards[links]), at_least=0, at_most=0)[row], (1, on[parts.groups :]))


def lit_links_need_groups(program: Program, problem: Problem, on: Ints, lit: Ints) -> None:
    """Implied, but without it an eighth of a group would light a link of eight cables."""
    parts = problem.parts
    for end in (0, 1):
        sockets = parts.above[parts.groups :, end]
        plugged = ~np.isin(parts.link, parts.link[sockets < 0])
        link, group = np.unique(np.array([parts.link, sockets])[:, plugged], axis=1)
        links, row = np.unique(link, return_inverse=True)
        program.add(program.require((-1, lit[links]), at_least=0)[row], (1, on[group]))


def groups_for_own_traffic(program: Program, problem: Problem, period: int, on: Ints) -> None:
    """Implied too: a router has at least as many groups on as its own traffic would fill."""
    routers, groups = np.nonzero(problem.parts.router == np.arange(problem.routers)[:, None])
    rows = program.constraints(problem.routers, at_least=fewest_groups(problem, period))
    program.add(rows[routers], (np.isin(groups, problem.parts.above[problem.parts.groups :]), on[groups]))


def fewest_groups(problem: Problem, period: int) -> Ints:
    """[router]: how many of the groups that its cables plug into must be on for its own traffic."""
    parts, routers, rate = problem.parts, problem.routers, problem.rate[period]
    sockets = parts.above[parts.groups :]
    room = np.bincount(sockets.ravel() + 1, problem.card_room[parts.link].repeat(2), parts.groups + 1)[1:]
    installed = np.array([link.cards for link in problem.scenario.links]) * problem.card_room
    outside = np.bincount(problem.tail, installed.repeat(2), routers) - np.bincount(
        parts.router, room, routers
    )
    traffic = np.maximum(*(np.bincount(end, rate, routers) for end in (problem.source, problem.target)))
    slack = 1e-5 * problem.card_room.min(initial=1)
    fewest = np.zeros(routers, np.int64)
    for router in np.intersect1d(parts.router, [problem.source, problem.target]):
        widest = -np.sort(-room[(parts.router == router) & (room > 0)])
        short = traffic[router] * (1 - 1e-5) - outside[router] - slack - (widest.cumsum() - widest)
        fewest[router] = max(np.count_nonzero(short > 0), outside[router] < slack and len(widest) > 0)
    return fewest


def parts_for(problem: Problem, period: int, cards: Ints) -> Flags:
    """[part]: a cheap way to have these cards on, though not always the cheapest."""
    parts, cost = problem.parts, problem.part_cost[period]
    on = parts.pinned.copy()
    short = cards - parts.cards(on)
    wanted = problem.part_usable[period, parts.groups :] & (cards[parts.link] > 0) & ~on[parts.groups :]
    for link in sorted(set(parts.link[wanted].tolist()), key=lambda link: -short[link]):
        chains = {
            n: set(parts.chain(n))
            for n in (np.flatnonzero(wanted & (parts.link == link)) + parts.groups).tolist()
        }
        for _ in range(min(short[link], len(chains))):
            cable = min(chains, key=lambda n: sum(cost[group] for group in chains[n] if not on[group]))
            on[[cable, *chains.pop(cable)]] = True
    return on
