"""Correlated deviations as functions of standard noise."""

import jax
import numpy as np
import pytest
from scipy import stats

from inference.model.restated import Whole, from_noise
from zoo.distributions.fields import CohortField, RandomWalk, SeparableAR1

SCALES = np.array([0.5, 2.0])
FIELDS = {
    "walk": lambda: RandomWalk(SCALES, 4),
    "separable": lambda: SeparableAR1(SCALES, 0.6, -0.3, (3, 2)),
    "cohort": lambda: CohortField(SCALES, 0.3, 0.2, 0.1, (3, 2), marginal=True),
}


@pytest.mark.parametrize("kind", FIELDS)
def test_standard_noise_gives_the_field_its_density(kind):
    @jax.jit
    def parts(key):
        split = from_noise(Whole(FIELDS[kind]().to_event(), 1.0, None))

        def follow(noise):
            return split.transforms[1](split.transforms[0](noise))

        noise = jax.random.normal(key, split.shape())
        slopes = jax.jacfwd(follow)(noise).reshape(noise.size, -1)
        return (
            noise,
            follow(noise),
            slopes,
            split.base_dist.log_prob(noise),
            split.log_prob(follow(noise)),
        )

    noise, field, slopes, of_noise, of_field = map(np.asarray, parts(jax.random.key(0)))
    assert of_noise == pytest.approx(stats.norm.logpdf(noise).sum())
    assert of_field == pytest.approx(
        stats.multivariate_normal.logpdf(field.ravel(), cov=slopes @ slopes.T)
    )
