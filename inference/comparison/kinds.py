"""What kind of answer a fit is. Its traits tell, so that no method is known by its name."""

from typing import TYPE_CHECKING

from inference.results.fit import Fit
from inference.results.posterior import Posterior

if TYPE_CHECKING:
    import xarray as xr


def sample_of(fit: Fit) -> Posterior | None:
    """The draws whose means are the estimates. A maximum's uncertainty may be draws too."""
    is_maximum = fit.traits.maximises or fit.traits.profiles
    return fit.uncertainty if isinstance(fit.uncertainty, Posterior) and not is_maximum else None


def is_chain(fit: Fit) -> bool:
    """Whether a fit is a sample from Markov chains, as one whose verdict rests on R-hat is.

    Unlike other samples, such as a variational one, it has no error but Monte Carlo error.
    """
    return sample_of(fit) is not None and "max_rhat" in fit.verdict.checks


def is_integrated_chain(fit: Fit) -> bool:
    """Whether a fit is a chain that shares Laplace's approximation of the random effects."""
    return is_chain(fit) and fit.traits.integrates


def is_laplace(fit: Fit) -> bool:
    """Whether a fit maximises Laplace's approximation of the marginal likelihood."""
    return fit.traits.maximises and fit.traits.integrates


def profile_of(fit: Fit) -> "xr.Dataset | None":
    """The curves of a variance profile, if the fit is one."""
    return fit.details.get("profile") if fit.traits.profiles else None
