"""Steps towards the solution of a linear program too large for the simplex method.

This is the restarted, reflected Halpern form of PDHG (Lu and Yang, 2024). OR-Tools' PDLP took about twice as
long a step on these programs. Nothing rests on its accuracy: any prices that it gives prove some bound.
"""

import numpy as np
from scipy import sparse

from planner.engines.milp.program import Program
from planner.engines.problem import Floats

RESTART_STEPS = 100


def approach(
    program: Program, values: Floats, prices: Floats, scales: tuple[Floats, Floats], steps: int
) -> tuple[Floats, Floats]:
    """Better values for the variables and prices for the rows. `scales` are the likely sizes of both."""
    coefficients, at_least, at_most = program.matrix()
    matrix, (value_scale, price_scale) = coefficients.tocsr(), scales
    value_step = value_scale / np.maximum(abs(matrix).T @ price_scale, 1e-9)
    price_step = price_scale / np.maximum(abs(matrix) @ value_scale, 1e-9)
    down = (sparse.diags_array(value_step) @ matrix.T).tocsr().astype(np.float32)
    across = (sparse.diags_array(price_step) @ matrix).tocsr().astype(np.float32)
    cost, lower, upper, least, most, x, y = (
        array.astype(np.float32)
        for array in (
            value_step * program.cost,
            program.lower,
            program.upper,
            price_step * at_least,
            price_step * at_most,
            values,
            prices,
        )
    )
    for _ in range(steps // RESTART_STEPS):
        first_x, first_y = x, y
        for step in range(RESTART_STEPS):
            next_x = np.minimum(np.maximum(x + down @ y - cost, lower), upper)
            mirrored = 2 * next_x - x
            rows = across @ mirrored - y
            next_y = np.minimum(np.maximum(rows, least), most) - rows
            pull = np.float32(1 / (step + 2))
            x, y = (1 - pull) * mirrored + pull * first_x, (1 - pull) * (2 * next_y - y) + pull * first_y
        x, y = next_x, next_y
    return x.astype(np.float64), y.astype(np.float64)


def lagrangian(program: Program, prices: Floats) -> tuple[float, Floats]:
    """What these prices prove of a program whose variables are all bounded, and its reduced costs."""
    matrix, at_least, at_most = program.matrix()
    limits = np.where(prices > 0, at_least, at_most)
    prices = np.where(np.isfinite(limits), prices, 0)
    reduced = program.cost - matrix.T @ prices
    least = np.minimum(reduced * program.lower, reduced * program.upper).sum()
    return float((prices * np.where(prices != 0, limits, 0)).sum() + least), reduced
