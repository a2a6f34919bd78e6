"""Priors as assessment programs use them."""

from typing import Any

from numpyro.distributions import Distribution, Normal, TruncatedNormal, constraints


class PositiveNormal(Distribution):
    """A normal prior on a positive parameter, which keeps the constant of the whole normal.

    Programs that optimise the log of such a parameter do not renormalise its prior. The constant
    changes their objective but no posterior, and draws come from the truncated normal.
    """

    support = constraints.positive
    pytree_data_fields = ("loc", "scale")

    def __init__(self, loc: float, scale: float) -> None:
        self.loc, self.scale = loc, scale
        super().__init__(validate_args=False)

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Any:
        return TruncatedNormal(self.loc, self.scale, low=0.0).sample(key, sample_shape)

    def log_prob(self, value: Any, intermediates: Any = None) -> Any:
        return Normal(self.loc, self.scale, validate_args=False).log_prob(value)
