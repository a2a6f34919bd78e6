import errno
import os
from collections import OrderedDict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp
from scipy.io import netcdf_file
from toy import Toy, ToySettings, toy_data

import inference
import zoo
from inference.results import netcdf, writer
from zoo.assessment import stocks
from zoo.models import catalogue


@pytest.fixture(scope="module")
def result():
    settings = ToySettings(fleet="Øst =1+1", start={"moves": [float("nan")] * 19})
    return zoo.Assessment(Toy(), "bay 漁", toy_data(), settings, notes=("A note.",)).fit(seed=7)


@pytest.fixture
def file(result, tmp_path):
    return result.fit.save(tmp_path / "fit.nc")


def assert_same(new, old):
    for name in ("method", "traits", "seed", "statistics", "timings"):
        assert getattr(new, name) == getattr(old, name)
    assert (str(new.verdict), new.verdict.boundary) == (str(old.verdict), old.verdict.boundary)
    np.testing.assert_equal(dict(new.verdict.checks), dict(old.verdict.checks))
    np.testing.assert_equal(new.objective, old.objective)
    assert new.table().equals(old.table())
    assert list(new.details) == list(old.details)
    for name, dataset in old.details.items():
        xr.testing.assert_identical(new.details[name], dataset)


def test_an_assessment_reopens_whole_from_its_results(result, tmp_path):
    assert tmp_path / "fit.nc" in result.write(tmp_path, plots=False)
    opened = zoo.open_fit(tmp_path, model=Toy())
    assert_same(opened.fit, result.fit)
    assert opened.summary() == result.summary()
    assert opened.assessment.chosen.model_fields_set == {"fleet", "start"}
    xr.testing.assert_identical(opened.assessment.data, result.assessment.data)
    np.testing.assert_equal(opened.fit.draws(5, 1), result.fit.draws(5, 1))
    assert list(opened.plots()) == ["series", "selectivity", "fit_index"]
    assert opened.assessment.fit().objective == result.objective


@pytest.mark.parametrize("name", catalogue.BUILT_IN)
def test_every_familys_data_and_settings_make_the_same_problem_again(name, tmp_path):
    if f"example-{name}" not in stocks.stocks():
        pytest.skip("it has no bundled example")
    stock = zoo.load(f"example-{name}")
    empty = dict.fromkeys(["estimate", "se", "lower", "upper"], {})  # noqa: RUF024
    fit = inference.Fit(
        method="none", problem=stock.problem, verdict=inference.Verdict(False), **empty
    )
    opened = zoo.open_fit(zoo.AssessmentFit(stock, fit).save(tmp_path / "a.nc")).assessment
    xr.testing.assert_identical(opened.data, stock.data)
    assert (opened.settings, opened.chosen) == (stock.settings, stock.chosen)
    assert opened.chosen.model_fields_set == stock.chosen.model_fields_set


def test_a_default_that_changed_since_the_fit_is_pinned(result, tmp_path):
    class Later(Toy):
        def resolve(self, data, settings):
            middle = settings.middle_year or 2003
            return super().resolve(data, settings.model_copy(update={"middle_year": middle}))

    opened = zoo.open_fit(result.save(tmp_path / "a.nc"), model=Later())
    assert opened.assessment.settings.middle_year == 2010


def test_a_plain_fit_refits_with_its_model_and_tabulates_without(result, file):
    bare, whole = inference.open_fit(file), inference.open_fit(file, result.fit.problem.model)
    assert_same(bare, result.fit)
    with pytest.raises(inference.ModelError, match=r"open_fit\(path, walk\)"):
        bare.draws()
    assert inference.Laplace().fit(whole.problem).objective == result.objective
    assert (whole.uncertainty.precision != result.fit.uncertainty.precision).nnz == 0


def test_another_model_is_refused(file):
    def other(log_index, present):
        numpyro.sample("moves", dist.Normal().expand([3]))

    with pytest.raises(inference.SavedFitError, match="'moves' has shape"):
        inference.open_fit(file, other)
    with pytest.raises(inference.SavedFitError, match="fails on the saved data"):
        inference.open_fit(file, lambda: None)


def test_a_posterior_keeps_its_chains_statistics_and_details(result, tmp_path):
    chains = {k: v.reshape(2, 4, *v.shape[1:]) for k, v in result.fit.draws(8).items()}
    statistics = {"diverging": np.eye(2, 4, dtype=bool), "n_steps": np.full((2, 4), 7)}
    curves = xr.Dataset(
        {"height": ("value", [1.0, np.nan], {"units": "t"}), "failed": ("value", [False, True])},
        {"value": [0.1, 0.2], "why": ("value", ["", "no mode"])},
        {"parameter": "step", "interval": (0.1, np.inf)},
    )
    verdict = inference.Verdict(False, ("R-hat is 1.2.",), {"max_rhat": 1.2}, ("noise",))
    fit = inference.Posterior(chains, statistics).summarise(
        "mine", result.fit.problem, verdict, details={"profile": curves}
    )
    opened = inference.open_fit(fit.save(tmp_path / "a.nc"))
    assert_same(opened, fit)
    np.testing.assert_equal(dict(opened.uncertainty.samples), chains)
    assert opened.uncertainty.statistics["diverging"].dtype == bool
    with xr.open_dataset(tmp_path / "a.nc") as plain:
        assert plain["posterior.ssb"].dims == ("chain", "draw", "year")
        assert plain["estimate.ssb"].sel(year=2020) == fit.estimate["ssb"][-1]
        assert plain.attrs["verdict"] == "NOT CONVERGED. R-hat is 1.2."
        assert f"numpyro {numpyro.__version__}" in plain.attrs["versions"]


def test_large_derived_draws_are_left_out_and_worked_out_again(result, tmp_path, monkeypatch):
    chains = {k: v.reshape(2, 50, *v.shape[1:]) for k, v in result.fit.draws(100).items()}
    fit = inference.Posterior(chains).summarise("mine", result.fit.problem, result.verdict)
    monkeypatch.setattr(writer, "MOST_BYTES", 25_000)
    file = zoo.AssessmentFit(result.assessment, fit).save(tmp_path / "a.nc")
    assert set(chains) - set(inference.open_fit(file).draws(1)) == {"ssb", "recruitment"}
    samples = zoo.open_fit(file, model=Toy()).fit.uncertainty.samples
    assert list(samples) == list(chains)
    for site, draws in chains.items():
        np.testing.assert_allclose(samples[site], draws, rtol=1e-12)


def test_a_third_partys_uncertainty_is_kept_as_draws(result, tmp_path):
    class Own:
        def draws(self, problem, count, seed):
            return {"noise": np.arange(count) * 1.0}

    opened = inference.open_fit(replace(result.fit, uncertainty=Own()).save(tmp_path / "a.nc"))
    assert sorted(opened.draws(1000)["noise"]) == list(range(1000))


@pytest.mark.parametrize(
    "prior",
    [
        dist.LogNormal(0.1, 0.2),
        dist.TruncatedNormal(0.0, 2.0, low=0.1, high=3.0),
        dist.Gamma(2.0, 3.0).expand([1]).to_event(1),
        dist.MultivariateNormal(np.zeros(1), 2 * np.eye(1)),
    ],
)
def test_replaced_priors_are_kept(result, tmp_path, prior):
    fit = replace(result.fit, problem=result.fit.problem.replace(priors={"noise": prior}))
    kept = inference.open_fit(fit.save(tmp_path / "a.nc")).problem.priors["noise"]
    assert kept.log_prob(np.array([0.7])) == prior.log_prob(np.array([0.7]))


def test_distributions_among_the_arguments_keep_their_order(result, tmp_path):
    priors = OrderedDict(z=dist.Gamma(2.0, 3.0), a=dist.Normal(np.arange(2.0), 1.0).to_event(1))
    problem = result.fit.problem.replace(args=({"priors": priors},), on_demand=["ssb"])
    kept = inference.open_fit(replace(result.fit, problem=problem).save(tmp_path / "a.nc")).problem
    found = kept.args[0]["priors"]
    assert (type(found), list(found), kept.on_demand) == (OrderedDict, ["z", "a"], ("ssb",))
    assert (found["z"].rate, found["a"].event_shape) == (3.0, (2,))


def test_a_mask_is_not_dropped_in_silence(result, tmp_path):
    problem = result.fit.problem.replace(args=(np.ma.array([1.0, 9.0], mask=[0, 1]),))
    with pytest.warns(UserWarning, match="args.0 is a masked array"):
        replace(result.fit, problem=problem).save(tmp_path / "a.nc")


def test_arguments_that_are_objects_are_asked_for_again(result, tmp_path):
    @dataclass
    class Options:
        pass

    problem = result.fit.problem
    problem = problem.replace(model=lambda *a, options: result.fit.problem.model(*a))
    problem = problem.replace(kwargs={"options": Options()})
    with pytest.warns(UserWarning, match="kwargs.options is of type Options"):
        file = replace(result.fit, problem=problem).save(tmp_path / "a.nc")
    with pytest.raises(inference.SavedFitError, match="Pass its Problem"):
        inference.open_fit(file, problem.model)
    assert inference.open_fit(file, problem).problem.kwargs == problem.kwargs


def test_a_failed_write_leaves_the_earlier_file(result, file, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = file.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*fit\.nc"):
        replace(result.fit, seed=1).save(file)
    assert [path.read_bytes() for path in file.parent.iterdir()] == [before]


def test_damage_is_refused_or_harmless(result, file):
    whole, rng, refused = file.read_bytes(), np.random.default_rng(0), 0
    for at in rng.integers(len(whole), size=60):
        flipped = whole[:at] + bytes([whole[at] ^ 0x41]) + whole[at + 1 :]
        file.write_bytes(whole[:at])
        with pytest.raises(inference.SavedFitError, match="damaged"):
            inference.open_fit(file)
        file.write_bytes(flipped)
        try:
            opened = inference.open_fit(file)
        except inference.SavedFitError:
            refused += 1
        else:
            assert_same(opened, result.fit)
    assert refused > 40


def test_what_cannot_be_opened_says_why(result, file, tmp_path):
    def refusal(path):
        with pytest.raises(zoo.InputError) as caught:
            zoo.open_fit(path)
        assert str(caught.value).startswith(str(path))
        return str(caught.value)

    assert "inference.open_fit" in refusal(file)
    assert "No such file" in refusal(tmp_path / "absent.nc")
    assert "has no fit.nc" in refusal(Path(__file__).parent)
    assert "not a saved fit" in refusal(Path(__file__))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(catalogue, "_registered", {})
        assert "'toy', which is not known" in refusal(result.save(file))
    with netcdf_file(file, "a") as opened:
        opened.stockzoo_format = 2
    assert "has format 2, and this stockzoo reads format 1. Upgrade" in refusal(file)


dtypes = st.sampled_from(["f8", "f4", "i8", "i2", "u8", "?", "U3", "M8[D]"])
arrays = hnp.arrays(dtypes, hnp.array_shapes(min_dims=0, min_side=0, max_side=3))
leaves = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | arrays
keys = st.text(max_size=2) | st.integers()
trees = st.recursive(leaves, lambda x: st.lists(x) | st.tuples(x, x) | st.dictionaries(keys, x))


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(trees)
def test_any_nested_value_comes_back_as_it_was(tmp_path_factory, value):
    path, file = tmp_path_factory.getbasetemp() / "tree.nc", netcdf.Writer()
    file.write(path, file.encode(value, "value"), {})
    assert repr(netcdf.read(path)) == repr(value)
