import numpy as np
import pytest
from scipy import stats

from inference.pareto import smooth, smoothed_weights


@pytest.mark.parametrize("k", [-0.3, 0.2, 0.9])
def test_the_shape_of_a_pareto_tail_is_recovered(k):
    weights = stats.genpareto(k).rvs((20, 40_000), random_state=1)
    assert np.mean([smooth(np.log(row))[1] for row in weights]) == pytest.approx(k, abs=0.05)


def test_weights_recover_a_shifted_mean_and_ignore_what_is_not_a_number():
    x = np.random.default_rng(0).standard_normal(20_000)
    weights, k = smoothed_weights(np.append(0.5 * x, np.nan))
    assert weights[-1] == 0 and k < 0.5 and weights[:-1] @ x == pytest.approx(0.5, abs=0.03)
