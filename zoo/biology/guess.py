"""A rough first picture of a stock, for starting values."""

import numpy as np

TYPICAL_F = 0.3


def numbers_from_catch(log_catch: np.ndarray, f: np.ndarray, m: np.ndarray) -> np.ndarray:
    """Log numbers (year, age) that would give these catches, which are NaN where unknown.

    Gaps are filled along the years. An age that is never caught follows from the nearest that is.
    """
    z = f + m
    with np.errstate(divide="ignore", invalid="ignore"):
        log_n = log_catch - np.log(f / z * -np.expm1(-z))
    known, years = np.isfinite(log_n), np.arange(len(log_n))
    caught = np.flatnonzero(known.any(axis=0))
    if not len(caught):
        return np.zeros(log_n.shape)
    for age in caught:
        log_n[:, age] = np.interp(years, years[known[:, age]], log_n[known[:, age], age])
    died = np.cumsum(z, axis=1) - z
    for age in np.flatnonzero(~known.any(axis=0)):
        nearest = caught[np.abs(caught - age).argmin()]
        log_n[:, age] = log_n[:, nearest] + died[:, nearest] - died[:, age]
    return log_n


def fishing_from_catch(log_catch: np.ndarray, m: np.ndarray, state: np.ndarray) -> np.ndarray:
    """A moderate log F for each state, given the `state` of each age.

    Ages on the rising limb of the catch curve are only partly selected.
    """
    level = numbers_from_catch(log_catch, np.full(m.shape, TYPICAL_F), m).mean(axis=0)
    unfished = level + np.cumsum(m.mean(axis=0))
    selected = unfished - np.maximum.accumulate(unfished[::-1])[::-1]
    by_state = [selected[state == k].mean() for k in range(state.max() + 1)]
    return np.log(TYPICAL_F) + np.array(by_state)
