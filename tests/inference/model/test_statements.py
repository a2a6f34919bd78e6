"""Plain NumPyro either fits, or is refused with the site and the cure."""

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd
import pytest
import xarray as xr
from numpyro import handlers, sample
from numpyro.contrib.control_flow import scan
from numpyro.infer.reparam import LocScaleReparam

import inference
from inference import ModelError

Y, SEEN = np.array([1.0, 2.0, 6.0]), np.array([True, False, True])
KEY = jax.random.key(3)


def mean():
    return sample("mean", dist.Normal())


def plain(y):
    sample("y", dist.Normal(mean()), obs=y)


def fitted(model, *args, **options):
    fit = inference.laplace(model, args, priors=False, **options)
    assert fit.converged
    return float(fit.estimate["mean"]), float(fit.se["mean"]) ** -2


def subsampled(y):
    centre = mean()
    with numpyro.plate("rows", 3, subsample_size=1):
        sample("y", dist.Normal(centre), obs=numpyro.subsample(y, 0))


def subsampled_in_a_scan(y):
    def step(centre, row):
        with numpyro.plate("rows", 3, subsample_size=2) as rows:
            sample("y", dist.Normal(centre), obs=row[rows])
        return centre, None

    scan(step, mean(), y[None])


def parameter(y):
    sample("y", dist.Normal(numpyro.param("mean", 1.0)), obs=y)


@pytest.mark.parametrize(
    ("model", "data"),
    [
        (plain, pd.Series(Y, [2001, 2002, 2003])),
        (plain, pd.DataFrame({"y": Y})),
        (plain, xr.DataArray(Y, dims="time")),
        (plain, list(Y)),
        (lambda frame: plain(frame["y"]), pd.DataFrame({"y": Y, "place": list("abc")})),
        (lambda y: handlers.condition(plain, {"y": y})(None), pd.Series(Y)),
        (subsampled, Y),
        (subsampled_in_a_scan, Y),
        (parameter, Y),
    ],
)
def test_each_observation_counts_once(model, data):
    assert fitted(model, data) == pytest.approx((3, 3))


def test_masks_and_weights_count_as_they_say():
    assert fitted(plain, np.ma.masked_invalid([1.0, np.nan, 6.0])) == pytest.approx((3.5, 2))
    assert fitted(handlers.scale(plain, 2.0), Y) == pytest.approx((3, 6))


def test_a_reparameterised_effect_is_integrated_out():
    @handlers.reparam(config={"u": LocScaleReparam(0)})
    def model(y):
        sample("y", dist.Normal(sample("u", dist.Normal(mean(), np.ones(3)))), obs=y)

    assert fitted(model, Y, random=["u_decentered"]) == pytest.approx((3, 1.5))


def test_a_model_may_read_a_random_key():
    def model(y):
        plain(y + jax.random.normal(KEY, (3,)))

    assert fitted(model, Y)[0] == pytest.approx(3 + jax.random.normal(KEY, (3,)).mean())


def test_labelled_covariates_fit_unless_their_labels_matter():
    def line(x, y):
        sample("y", dist.Normal(mean() * x), obs=y)

    frame = pd.DataFrame({"x": [1.0, 0.0, 2.0], "y": Y}, [2001, 2002, 2003])
    right = pytest.approx((13 / 5, 5))
    assert fitted(line, frame["x"], frame["y"]) == right
    assert fitted(lambda table: line(table.x, table["y"]), frame) == right
    assert fitted(lambda table: line(table["x"], table["y"]), frame.to_xarray()) == right
    for model, args in [
        (line, (frame["x"], frame["y"][::-1])),
        (lambda x: line(x / x.std(), Y), (frame["x"],)),
        (lambda x: line(x * x[2001], Y), (frame["x"],)),
    ]:
        with pytest.raises(ModelError, match=r"after its site 'mean'.*Series.*to_numpy"):
            fitted(model, *args)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda: sample("y", dist.Normal(mean() * Y), obs=Y[:, None]), r"'y'.*3 times.*ravel"),
        (lambda: sample("y", dist.Normal(mean() * Y), obs=Y[:2]), r"'y' have shape \(2,\)"),
        (
            lambda: sample("y", dist.Normal(mean() + Y), obs=Y, obs_mask=SEEN),
            r"'y'.*obs_mask.*\.mask",
        ),
        (lambda: sample("y", dist.Poisson(Y), obs=Y, obs_mask=SEEN), r"'y'.*obs_mask.*\.mask"),
        (lambda: sample("n", dist.Poisson(1.0)), "'n' is discrete"),
        (lambda: plain(pd.Series(["1", "two"])), "'y' are not all numbers"),
        (lambda: np.exp(mean()), "after its site 'mean'.*jax.numpy"),
        (lambda: 1 if mean() > 0 else 0, "after its site 'mean'.*jnp.where"),
    ],
)
def test_what_would_mislead_is_refused(model, message):
    with pytest.raises(ModelError, match=message):
        inference.laplace(model)


def test_observations_that_broadcasting_repeats_are_warned_of():
    def model():
        sample("y", dist.Normal(mean() * Y + Y[:, None]), obs=Y)

    with pytest.warns(UserWarning, match="'y'.*3 times"):
        inference.sites(inference.Problem(model))


def test_a_site_that_cannot_be_drawn_is_simulated_only_if_given():
    def model():
        level = sample("level", dist.ImproperUniform(dist.constraints.real, (), ()))
        sample("y", dist.Normal(level, 1e-9), obs=Y)

    problem = inference.Problem(model, random="level")
    assert inference.simulate(problem, {"level": 7.0})["y"] == pytest.approx(7)
    with pytest.raises(ModelError, match="'level' cannot be drawn"):
        inference.simulate(problem)
