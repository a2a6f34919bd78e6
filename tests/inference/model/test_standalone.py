"""A problem as a model of no arguments, against densities and posteriors in closed form."""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd
import pytest
from numpyro import handlers
from numpyro.contrib.control_flow import scan
from numpyro.infer import MCMC, NUTS, SVI, Predictive, Trace_ELBO, autoguide, init_to_value
from numpyro.infer.reparam import LocScaleReparam, TransformReparam
from numpyro.infer.util import log_density, potential_energy
from scipy import stats

from inference import ModelError, Problem
from inference.model.standalone import numpyro_model

NAN = np.nan
Y = np.array([1.0, 2.0, 4.0, -1.0])


def means(y):
    with numpyro.plate("groups", 4):
        a = numpyro.sample("a", dist.Normal(0.0, 1.0))
        b = numpyro.sample("b", dist.Normal(0.0, 1.0))
        numpyro.sample("y", dist.Normal(a, 1.0), obs=y)
        numpyro.sample("z", dist.Normal(b, 1.0), obs=y)


TIED = Problem(
    means,
    (Y,),
    hold={"a": [NAN, NAN, 0.5, NAN], "b": [NAN, 3.0, 3.0, NAN]},
    share={"a": [0, 0, -1, 1], "b": [-1, -1, -1, 1]},
)
# Each element brings its prior and its observation, so a parameter of n has precision 2n.
MEAN = {"a": [0.75, 0.75, 0.5, -0.5], "b": [0.5, 3.0, 3.0, -0.5]}
SD = {"a": [0.5, 0.5, 0.0, 0.5], "b": [0.5**0.5, 0.0, 0.0, 0.5]}


def test_numpyros_sampler_finds_the_posterior_of_held_and_shared_elements():
    mcmc = MCMC(NUTS(numpyro_model(TIED)), num_warmup=200, num_samples=2000, progress_bar=False)
    mcmc.run(jax.random.key(0))
    draws = mcmc.get_samples()
    for site in "ab":
        np.testing.assert_allclose(draws[site].mean(0), MEAN[site], atol=0.06)
        np.testing.assert_allclose(draws[site].std(0), SD[site], atol=0.06)
    np.testing.assert_allclose(draws["a"][:, 3], draws["b"][:, 3])


def test_an_autoguide_finds_it_too():
    model = numpyro_model(TIED)
    guide = autoguide.AutoNormal(model, init_loc_fn=init_to_value(values=model.start()))
    svi = SVI(model, guide, numpyro.optim.Adam(lambda i: 0.1 / (1 + i / 30)), Trace_ELBO())
    found = svi.run(jax.random.key(0), 5000, progress_bar=False).params
    draws = Predictive(
        model, guide=guide, params=found, num_samples=2000, return_sites=["a", "b_shared"]
    )
    for site, values in draws(jax.random.key(1)).items():
        np.testing.assert_allclose(values.mean(0), MEAN[site[0]], atol=0.08)
        np.testing.assert_allclose(values.std(0), SD[site[0]], atol=0.08)


def test_predictive_draws_observations_from_a_fits_draws_or_from_the_priors():
    model = numpyro_model(TIED.replace(priors={"a": dist.Normal(10.0, 2.0)}), observed=False)
    prior = Predictive(model, num_samples=4000)(jax.random.key(0))
    np.testing.assert_allclose(prior["y"].mean(0), [10, 10, 0.5, 10], atol=0.15)
    np.testing.assert_allclose(prior["y"].var(0), [5, 5, 1, 5], rtol=0.1)
    np.testing.assert_allclose(prior["a"][:, 0], prior["a"][:, 1])
    given = {site: np.tile(MEAN[site], (4000, 1)) for site in "ab"}
    later = Predictive(model, given)(jax.random.key(0))
    np.testing.assert_allclose(later["z"].mean(0), MEAN["b"], atol=0.06)


def test_the_density_counts_each_prior_and_each_jacobian_as_the_sampler_does():
    def scales(y):
        rate = numpyro.sample("rate", dist.LogNormal(0.0, 1.0))
        level = numpyro.param("level", 1.0, constraint=dist.constraints.positive)
        with handlers.scale(scale=2.0):
            sd = numpyro.sample("sd", dist.Exponential(1.0), sample_shape=(4,))
            twin = numpyro.sample("twin", dist.Gamma(2.0, 1.0))
        known = numpyro.sample("known", dist.Normal(level, 1.0))
        numpyro.sample("y", dist.Normal(rate + known + twin, sd * 1.0), obs=y)

    roles = {"sd": [0, 0, -1, -1], "twin": 0}
    hold = {"rate": 0.0, "known": 0.3, "sd": [NAN, NAN, 2.0, NAN]}
    model = numpyro_model(Problem(scales, (pd.Series(Y),), hold=hold, share=roles, flat=["rate"]))
    free = {"level": np.log(1.5), "sd": np.log([0.7, 1.2])}
    sd = np.array([0.7, 0.7, 2.0, 1.2])
    expected = (
        2 * (stats.expon.logpdf(sd).sum() + stats.gamma.logpdf(0.7, 2.0))
        + stats.norm.logpdf(0.3, 1.5)
        + stats.norm.logpdf(Y, 1.0, sd).sum()
        + np.log(1.5 * 0.7 * 1.2)
    )
    energy, slope = jax.jit(jax.value_and_grad(lambda x: potential_energy(model, (), {}, x)))(free)
    assert -energy == pytest.approx(expected)
    assert np.isfinite(slope["sd"]).all()


def weighted(y, weight):
    sd = numpyro.sample("sd", dist.LogNormal(0.0, 1.0))
    with handlers.scale(scale=weight):
        u = numpyro.sample("u", dist.Normal(1.0, sd).expand([4]).to_event())
    numpyro.sample("y", dist.Normal(u, 1.0), obs=y)


def test_a_process_that_is_not_centred_keeps_its_weight_and_its_held_elements():
    problem = Problem(weighted, (Y, 3.0), random=["u"], hold={"u": [NAN, 2.5, NAN, NAN]})
    values = {"sd": 0.5, "u_base": np.array([1.0, -2.0, 0.4])}
    u = np.array([1.5, 2.5, 0.0, 1.2])
    expected = stats.lognorm.logpdf(0.5, 1.0) + stats.norm.logpdf(Y, u).sum()
    expected += 3 * stats.norm.logpdf(u, 1.0, 0.5).sum() + 3 * np.log(0.5)
    by_hand = handlers.reparam(numpyro_model(problem), {"u": TransformReparam()})
    for model in (numpyro_model(problem, centred=False), by_hand):
        assert jax.jit(lambda x, m=model: log_density(m, (), {}, x)[0])(values) == pytest.approx(
            expected
        )
    start = numpyro_model(problem).start({"sd": 0.5, "u": u})
    np.testing.assert_allclose(start["u_base"], values["u_base"])


def test_loc_scale_reparam_serves_where_it_is_right_and_says_what_to_use_elsewhere():
    def decentred(weight):
        model = numpyro_model(Problem(weighted, (Y, weight), random=["u"]))
        return handlers.seed(handlers.reparam(model, {"u": LocScaleReparam(0)}), 0)

    assert "u_decentered" in handlers.trace(decentred(1.0)).get_trace()
    with pytest.raises(AttributeError, match="centred=False"):
        decentred(3.0)()


def test_sites_of_a_scan_can_be_held_whole_and_drawn():
    def walk(y):
        def step(last, seen):
            x = numpyro.sample("x", dist.Normal(last, sd))
            numpyro.sample("y", dist.Normal(x, 0.01), obs=seen)
            return x, None

        sd = numpyro.sample("sd", dist.Exponential(1.0))
        scan(step, 0.0, y)

    problem = Problem(walk, (Y,), hold={"x": Y + 0.01})
    expected = stats.norm.logpdf(np.diff(Y + 0.01, prepend=0), 0, 2).sum() - 2
    expected += 4 * stats.norm.logpdf(0.01, 0, 0.01)
    density, _ = log_density(numpyro_model(problem), (), {}, {"sd": jnp.array(2.0)})
    assert density == pytest.approx(expected)
    drawn = Predictive(numpyro_model(problem, False), num_samples=500)(jax.random.key(0))
    np.testing.assert_allclose(drawn["y"].mean(0), Y + 0.01, atol=0.002)
    with pytest.raises(ModelError, match="made by a scan"):
        numpyro_model(problem.replace(hold={"x": [1.0, NAN, NAN, NAN]}))
