"""Fits rates between pairs to what the meters saw, straying as little as it can from a first guess."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Rates = NDArray[np.float32]

ROUNDS = 60
_MOMENTUM = 0.8
_TINY = 1e-9  # of a row's largest load: stands for 0, which has no logarithm
_FIGURES_PER_BLOCK = 60_000  # small enough to stay in the processor cache


def fitted(shares: sparse.csr_array, loads: Rates, guess: Rates) -> Rates:
    """[time, pair] from `shares` [meter, pair], `loads` [time, meter] and a `guess` [pair] of any scale.

    Each time is fitted alone, by multiplicative updates: a pair is scaled by the geometric mean of
    measured over fitted load along its path. That tends to the fit of least relative entropy to the guess.
    """
    passes = np.maximum(shares.sum(axis=0), _TINY)
    along_path = sparse.csr_array(shares.T / passes[:, None], dtype=np.float32)
    start = (guess / max(float((shares @ guess).sum()), _TINY))[:, None].astype(np.float32)
    rates = np.empty((len(loads), len(guess)), np.float32)
    block = max(8, _FIGURES_PER_BLOCK // len(guess))
    for first in range(0, len(loads), block):
        rows = np.ascontiguousarray(loads[first : first + block].T)
        scale = rows.max(axis=0)
        wanted = np.maximum(rows / np.where(scale > 0, scale, 1), _TINY)
        fit, step = start * wanted.sum(axis=0), np.zeros_like(wanted)
        for done in range(ROUNDS):
            # Momentum is left out at first, when steps are large, and at last, to settle.
            step *= _MOMENTUM if 5 < done < ROUNDS - 5 else 0
            step += np.log(wanted / np.maximum(shares @ fit, _TINY**2))
            fit *= np.exp(along_path @ step.clip(-10, 10))
            np.maximum(fit, _TINY**2, out=fit)  # smaller figures are slow to compute with
        rates[first : first + block] = (np.where(fit > 10 * _TINY, fit, 0) * scale).T
    return rates


def misfit(shares: sparse.csr_array, loads: Rates, rates: Rates) -> NDArray[np.float64]:
    """[time, meter]: how far the rates' loads are from the measured ones, in Mbit/s."""
    return np.abs((shares @ rates.T).T - loads).astype(np.float64)
