"""What rank, energy and divergence plots show of Markov chains, as numbers.

Vehtari, Gelman, Simpson, Carpenter and Bürkner, "Rank-normalization, folding, and localization";
Betancourt, "Diagnosing suboptimal cotangent disintegrations in Hamiltonian Monte Carlo".
"""

import numpy as np
from scipy import stats

LEAST_BFMI = 0.3


def rank_shares(draws: np.ndarray, bins: int) -> np.ndarray:
    """For draws as (chain, draw), each chain's share of each slice of their pooled ranks.

    The result is (chain, bin), and is scaled to be near 1 everywhere if the chains agree.
    """
    slices = ((stats.rankdata(draws).reshape(draws.shape) - 0.5) * bins / draws.size).astype(int)
    return np.array([np.bincount(row, minlength=bins) for row in slices]) * bins / draws.shape[1]


def bfmi(energy: np.ndarray) -> np.ndarray:
    """Each chain's Bayesian fraction of missing information, from its energy as (chain, draw).

    It is low if one transition changes the energy by little beside its whole range.
    """
    with np.errstate(all="ignore"):
        return (np.diff(energy) ** 2).mean(axis=1) / energy.var(axis=1, ddof=1)


def divergent_ranks(draws: np.ndarray, diverging: np.ndarray) -> np.ndarray:
    """For draws as (quantity, chain, draw), the mean rank of those that diverged, from 0 to 1."""
    ranks = stats.rankdata(draws.reshape(len(draws), -1), axis=1)
    return (ranks[:, diverging.ravel()].mean(axis=1) - 0.5) / diverging.size
