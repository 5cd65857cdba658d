"""A bound for large networks, which sees that a sleeping router makes traffic go round.

Links and routers charge tolls, and every demand pays at least those of its cheapest path. A linear program
of bundled flows suggests the tolls; the bound is then worked out from them alone.
"""

import copy
from collections.abc import Iterator

import numpy as np

from planner.engines.bound import first_order
from planner.engines.bound.bundles import Bundles
from planner.engines.milp import cuts
from planner.engines.milp.cut_pool import Key
from planner.engines.milp.program import Program
from planner.engines.milp.relaxation import without_paths
from planner.engines.problem import Floats, Problem
from planner.engines.solution import Run

STEPS = 500  # between searches for cuts
FIRST_ROUNDS, LATER_ROUNDS = 8, 3  # that the first period begins with, and each other
LEAST_GAIN, MOST_GAIN = 5e-5, 0.01  # that a round is expected to add, as a share of a period's bound
NEARLY_TIGHT = 0.05
LEAST_RATE, LEAST_TOLL = 1e-9, 1e-12
CUT_SCALE, BUNDLE_SCALE, LINK_SCALE = 0.06, 0.15, 0.6  # the likely prices, in the cost of a link


def toll_bounds(problem: Problem, periods: list[int], run: Run) -> Iterator[tuple[int, float]]:
    """Periods and their rising bounds. Each starts from the last; then rounds go where they gain most."""
    bundles, chain = Bundles(problem), list[Tolls]()
    for period in periods:
        if not run.remaining():
            return
        chain.append(tolls := Tolls(problem, period, bundles, run.seed))
        if len(chain) > 1:
            tolls.start_from(chain[-2])
        for _ in range(LATER_ROUNDS if len(chain) > 1 else FIRST_ROUNDS):
            if run.remaining():
                yield period, tolls.improve()
    while run.remaining() and (open_ := [one for one in chain if one.gain > LEAST_GAIN * one.bound]):
        tolls = max(open_, key=lambda one: one.gain)
        yield tolls.period, tolls.improve()


class Tolls:
    def __init__(self, problem: Problem, period: int, bundles: Bundles, seed: int) -> None:
        self.problem, self.period, self.bundles = problem, period, bundles
        self.bound = self.gain = 0.0  # the most proved so far, and what the last few rounds added
        self._base, self._equipment, self._tree, self._pool = without_paths(problem, period, seed)
        self._cost_unit = float(self._base.cost.sum()) / problem.links or 1.0
        self._base.cost /= self._cost_unit
        unit = float(problem.card_room.mean())
        self._room = 2 * problem.card_room / unit * (1 + cuts.ROUNDING_SLACK)  # both directions together
        self._rates = cuts.effective_rates(problem, period, np.arange(problem.links)) / unit
        self._sizes = np.bincount(bundles.of, self._rates + LEAST_RATE)
        self._supply = bundles.supply(self._rates + LEAST_RATE)
        self._closed = np.where(problem.max_cards[period] > 0, LEAST_TOLL, np.inf)
        # Where the linear program stands. It knows only the arcs that some cheapest path has taken.
        self._values, self._prices = self._base.lower, np.zeros(self._base.rows)
        self._cut_prices: dict[Key, float] = {}
        self._potentials, self._router_prices = np.zeros((2, *self._supply.shape))
        self._link_prices = np.zeros(problem.links)
        self._open = bundles.cheapest(self._closed + 1, self._router_prices)[1]
        self._flows = np.zeros(self._open.shape)
        self._pool.add(self._pool.first_keys())

    def start_from(self, other: "Tolls") -> None:
        """Goes on from where a period of like load stands."""
        self._values, self._prices, self._cut_prices = other._values, other._prices, other._cut_prices
        self._potentials, self._router_prices = other._potentials, other._router_prices
        self._link_prices, self._flows = other._link_prices, other._flows
        self._open |= other._open
        self._pool.add([key for key, price in other._cut_prices.items() if price])

    def improve(self) -> float:
        """One round: better tolls, the bound that they prove, and more arcs and cuts for the next."""
        pool = self._pool
        active = {
            key: cut
            for key, cut in pool.cuts.items()
            if self._cut_prices.get(key) or pool.slack(cut, self._values) < NEARLY_TIGHT
        }
        design = copy.deepcopy(self._base)
        cuts.cut_inequalities(design, self._equipment, self._tree, list(active.values()))
        prices = self._step(design, np.append(self._prices, [self._cut_prices.get(key, 0) for key in active]))
        self._prices, cut_prices = np.split(prices, [self._base.rows])
        self._cut_prices = dict(zip(active, cut_prices.tolist(), strict=True))
        before, self.bound = self.bound, max(self.bound, self._prove(design, prices) * self._cost_unit)
        self.gain = (self.gain + min(self.bound - before, MOST_GAIN * self.bound)) / 2
        pool.separate(self._values)
        return self.bound

    def _step(self, design: Program, prices: Floats) -> Floats:
        """Moves the linear program on, and returns the new prices of the design's own rows."""
        problem, equipment, program = self.problem, self._equipment, copy.deepcopy(design)
        bundle, arc = np.nonzero(self._open)
        flows = program.variables(np.ones(len(arc)))  # shares of their bundles
        visited = np.zeros(self._supply.shape, np.bool_)
        visited[bundle, problem.tail[arc]] = visited[bundle, problem.head[arc]] = True
        optional = visited & ~problem.must_be_awake
        balance, passing = np.zeros(visited.shape, np.int64), np.zeros(visited.shape, np.int64)
        supply = self._supply[visited]
        balance[visited] = program.constraints(len(supply), at_least=supply, at_most=supply)
        program.add(balance[bundle, problem.tail[arc]], (1, flows))
        program.add(balance[bundle, problem.head[arc]], (-1, flows))
        passing[optional] = program.require((1, equipment.awake[np.nonzero(optional)[1]]), at_least=0)
        program.add(passing[bundle, problem.head[arc]], (-1 * optional[bundle, problem.head[arc]], flows))
        capacity = program.require((self._room, equipment.cards), at_least=0)
        program.add(capacity[arc // 2], (-self._sizes[bundle], flows))
        weight = np.sqrt((self._sizes / self._sizes.mean()).clip(0.01))
        weights = np.broadcast_to(BUNDLE_SCALE * weight[:, None], visited.shape)
        values, prices = first_order.approach(
            program,
            np.append(self._values, self._flows[self._open]),
            np.concatenate(
                [prices, self._potentials[visited], self._router_prices[optional], self._link_prices]
            ),
            (
                np.append(np.ones(len(self._values)), 1 / weight[bundle]),
                np.concatenate(
                    [
                        [CUT_SCALE] * design.rows,
                        weights[visited],
                        weights[optional],
                        [LINK_SCALE] * problem.links,
                    ]
                ),
            ),
            STEPS,
        )
        self._values, self._flows = values[: len(self._values)], np.zeros(self._open.shape)
        self._flows[self._open] = values[flows]
        self._potentials, self._router_prices = visited * prices[balance], optional * prices[passing].clip(0)
        self._link_prices = prices[capacity].clip(0)
        return prices[: design.rows]

    def _prove(self, design: Program, prices: Floats) -> float:
        """The equipment's cost less the tolls that it could collect, plus the tolls that must be paid."""
        cards, router_tolls = self._equipment.cards, self._router_prices / self._sizes[:, None]
        # A card that is not worth having on can charge more, and still not be.
        link_tolls = np.maximum(
            self._link_prices, first_order.lagrangian(design, prices)[1][cards] / self._room
        )
        design.cost[cards] -= link_tolls * self._room
        design.cost[self._equipment.awake] -= self._router_prices.sum(axis=0)
        paid, taken = self.bundles.cheapest(link_tolls + self._closed, router_tolls)
        self._open |= taken
        return first_order.lagrangian(design, prices)[0] + float(
            (self._rates * np.nan_to_num(paid, posinf=0)).sum()
        )
