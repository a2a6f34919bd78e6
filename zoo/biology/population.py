"""A fitted stock's life history and state: what advice needs from any family."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

Table = xr.DataArray | float


@dataclass(frozen=True, eq=False, kw_only=True)
class Population:
    """An age-structured stock over the model's years, for each draw of its parameters.

    A table is a number, or has any of the axes ``draw``, ``year``, ``fleet``, ``region``, ``sex``
    and ``age``, in any order. It is the same along those that it lacks, and NaN in a year for which
    it is unknown. Rates are per year.

    Attributes
    ----------
    numbers
        At the start of each year, after recruitment and movement. Recruits are the first age.
    fishing_mortality
        At age. With a ``fleet`` axis, labelled by name, advice is also given by fleet.
    pressure
        The yearly site that measures fishing, such as ``fbar``. Advice is in its units, and takes
        it to grow in proportion to `fishing_mortality`.
    natural_mortality
        At age.
    fecundity
        What one fish adds to the site ``ssb`` if it lives to spawn: weight times maturity, times
        any share of females. It is zero for males.
    maturity
        A factor left out of `fecundity`, so that each is averaged over years on its own.
    stock_weight
        The weight within `fecundity`. Where it is 0 no fish was weighed, so that year does not
        count in the mean of `fecundity`.
    body_weight
        The weight of a fish at the start of the year, for total biomass. By default it is
        `stock_weight`, if that is given.
    catch_weight, landed_fraction
        The weight of one fish in the catch, and the share of the catch that counts as yield. A
        weight of 0 says that nothing was caught, so both are then taken as unknown.
    landing_weight
        The weight of one fish that is landed, by default `catch_weight`. What is caught and not
        landed is discarded.
    catch
        The weight that the model itself has all fleets catch, against which advice checks its own.
        By default it is the series ``catch``, if the family has one.
    f_before_spawning, m_before_spawning
        The share of each mortality that comes before spawning. That of F may differ by fleet.
    plus_group
        Whether the last age keeps its survivors.
    mid_year_catch
        Whether the catch is taken all at once at mid-year. If so, `fishing_mortality` is the share
        of each age that is taken. If not, the catch follows Baranov's equation.
    movement
        The share of the fish in ``region`` that go to ``destination`` at the start of a year.
    recruitment_curve
        All recruits as a function of all SSB, if they depend on it. It is given an array whose last
        axis is ``draw``, so parameters with only that axis broadcast against it.
    curve_is_exact
        False if that curve only approximates the model's, as one curve for several regions does.
    recruitment_lag
        The years from spawning until the recruits join the first age. It may be 0.
    recruitment_sd, bias_corrected
        The standard deviation of log recruitment about the curve, and whether the curve is the mean
        of recruitment and not its median.
    survival_sd, survival_shift
        The standard deviation and the mean of the process error in log numbers, at all ages but the
        first.
    fishing_steps, pressure_ages
        Where log F is a random walk: the covariance of its yearly steps between ``age`` and
        ``other_age``, and the first and last of the ages whose mean F is `pressure`. Where fleets
        walk apart, the covariance also has the axes ``fleet`` and ``other_fleet``.
    projected, observed
        For tables that the model treats as a process, by their names here: the process in years
        after the last, which forecasts use in place of a mean, and the table as it was observed.
    """

    numbers: xr.DataArray
    fishing_mortality: xr.DataArray
    pressure: str
    natural_mortality: Table
    fecundity: Table
    catch_weight: Table
    maturity: Table = 1.0
    stock_weight: Table = 1.0
    body_weight: Table | None = None
    landed_fraction: Table = 1.0
    landing_weight: Table | None = None
    catch: xr.DataArray | None = None
    f_before_spawning: Table = 0.0
    m_before_spawning: Table = 0.0
    plus_group: bool = True
    mid_year_catch: bool = False
    movement: xr.DataArray | None = None
    recruitment_curve: Callable[[np.ndarray], np.ndarray] | None = None
    curve_is_exact: bool = True
    recruitment_lag: int = 1
    recruitment_sd: Table = 0.0
    bias_corrected: bool = False
    survival_sd: Table = 0.0
    survival_shift: Table = 0.0
    fishing_steps: xr.DataArray | None = None
    pressure_ages: tuple[int, int] | None = None
    projected: Mapping[str, xr.DataArray] = field(default_factory=dict)
    observed: Mapping[str, xr.DataArray] = field(default_factory=dict)
