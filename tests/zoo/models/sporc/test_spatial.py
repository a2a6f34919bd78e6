"""The options of spatial stocks, against plain NumPy, and how R lists and CSV files carry them."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats
from sporc_stocks import Run, add_tags, assess, bare

import zoo
from zoo.models.sporc.family import Sporc
from zoo.models.sporc.files import rda

AGES = np.arange(1.0, 5)


def from_list(**changes):
    """Three regions, four years, two sexes, and ages that are labelled 2 to 5."""
    entries = dict.fromkeys(["WAA", "MatAA"], np.ones((3, 4, 4, 2))) | {"ages": AGES + 1}
    entries |= dict.fromkeys(["ObsCatch", "UseCatch"], np.ones((3, 4, 1)))
    entries |= {
        "Tagged_Fish": np.full((1, 4, 2), 9.0),
        "Obs_Tag_Recap": np.full((3, 1, 3, 4, 2), 0.1),
        "tag_release_indicator": [[1, 1]],
    }
    return rda.from_list(entries | changes, Path("stock.rda"))


def stock_of(data, **settings):
    return assess(data, {"mortality.value": 0.3} | settings)


def notes(stock):
    return " ".join(stock.family.notes(stock.data, stock.settings))


def test_a_spatial_list_has_its_curves_at_one_and_up():
    data = from_list()
    for settings, at in (({}, AGES), ({"first_selectivity_age": 2}, AGES + 1)):
        stock = stock_of(data, **settings, **{"tags.use": False, "movement.use": False})
        values = {"fishery1.selectivity_log_b50": np.log(2.5), "fishery1.selectivity_log_k": 0.0}
        assert_allclose(
            Run(stock.problem, values)["fishery1.selectivity"], 1 / (1 + np.exp(2.5 - at))
        )
        assert ("evaluated at 1 to 4 for the ages 2 to 5" in notes(stock)) == (not settings)
    # Data that carry no options, as those in format 1 may, keep their labels.
    assert stock_of(data.drop_vars(["option", "option_name"])).settings.first_selectivity_age == 2


@pytest.mark.parametrize(
    "fisheries, selectivity, mortality",
    [("first", "by_sex", "by_age"), ("all", "mean_of_sexes", "by_sex"), ("all", "uniform", "mean")],
)
def test_tagged_fish_can_have_simpler_rates(fisheries, selectivity, mortality):
    one, m = bare(sexes=2), np.array([[0.5, 0.3, 0.2, 0.1], [0.6, 0.5, 0.2, 0.3]])
    data = xr.concat([one, one.assign_coords(fleet=["line"])], "fleet", data_vars="minimal")
    released = np.zeros((4, 1, 2, 4))
    released[0] = 100
    add_tags(data, released, np.ones((2, 1, 1, 1, 1, 1)))
    tags = {"fisheries": fisheries, "selectivity": selectivity, "natural_mortality": mortality}
    settings = {"mortality.value": m, "tags": tags | {"shedding": 0.1}}
    fleets, values, f = {"trawl": (0.2, [1.5, 3.0]), "line": (0.4, [3.5, 2.0])}, {}, 0.0
    for name, (level, b50) in fleets.items():
        settings[f"fleets.{name}.selectivity.by_sex"] = True
        values |= {f"{name}.log_F_mean": np.log(level), f"{name}.selectivity_log_k": 0.0}
        values[f"{name}.selectivity_log_b50"] = np.log(b50)
        curves = 1 / (1 + np.exp(np.array(b50)[:, None] - AGES))
        used = {"by_sex": curves, "mean_of_sexes": (curves[0] + curves[1]) / 2, "uniform": 1.0}
        f += level * used[selectivity] * (name == "trawl" or fisheries == "all")
    z = f + 0.1 + {"by_age": m.mean(0), "by_sex": m.mean(1)[:, None], "mean": m.mean()}[mortality]
    alive = np.full((2, 4), 100.0) * np.exp(-z)
    older = np.column_stack([[0, 0], alive[:, 0], alive[:, 1], alive[:, 2] + alive[:, 3]])
    want = [0.5 * n * f / z * (1 - np.exp(-z)) for n in (np.full((2, 4), 100.0), older)]
    found = Run(assess(data, settings).problem, values)
    assert_allclose(found.distribution("tags").expected, want, atol=1e-8)


def pooled_list(**changes):
    """The first year's catch of 6 is that of the first two regions together."""
    catch, used = np.ones((3, 4, 1)), np.ones((3, 4, 1))
    catch[:, 0, 0], used[2, 0] = [6, np.nan, np.nan], 0
    entries = {"ObsCatch": catch, "UseCatch": used, "Catch_Type": [[0], [1], [1], [1]]}
    return from_list(**entries | {"UseTagging": 0} | changes)


@pytest.mark.parametrize("regional", [0, 1])
def test_a_pooled_catch_is_fitted_as_its_sum(regional):
    stock = stock_of(pooled_list(est_all_regional_F=regional), as_original=["catch_constant"])
    own = np.random.default_rng(1).normal(0, 0.3, (4, 3))
    values, log_f = {"fishery1.log_F_mean": -2.0, "fishery1.log_F_dev": own}, own - 2
    penalised = [*own[1:].ravel(), *(own[0, :2] if regional else [0.4])]
    if not regional:
        values |= {"fishery1.log_F_pooled_mean": -1.5, "fishery1.log_F_pooled_dev": 0.4}
        log_f[0] = -1.1
    found, f = Run(stock.problem, values), np.exp(log_f)
    f[0, 2] = 0
    assert_allclose(found["fishery1.F"], f)
    f = f[..., None, None] * found["fishery1.selectivity"]
    caught = (found["numbers"] * f / (f + 0.3) * -np.expm1(-f - 0.3)).sum((2, 3))
    errors = np.log([6 / caught[0].sum(), *(1 / caught[1:]).ravel()])
    assert found.nll("fishery1.log_catch") == pytest.approx(
        -stats.norm(0, 0.05).logpdf(errors).sum()
    )
    assert found.nll("fishery1.catch_constant") == 10
    assert_allclose(found["fishery1.catch_predicted"][0], [caught[0].sum(), 0, 0])
    penalty = sum(found.nll(site) for site in values if site.endswith("_dev"))
    assert penalty == pytest.approx(-stats.norm.logpdf(penalised).sum())
    assert "pooled over regions in 1," in notes(stock)

    drawn = {"fishery1.log_catch": np.log(np.full((4, 3), 8.0))}
    again = stock.family.with_observations(stock.data, stock.settings, drawn)
    shown = stock.family.observations(again, stock.settings)[0].observed
    assert_allclose(shown[:2], [[8, np.nan, np.nan], [8, 8, 8]])


def test_a_lists_options_are_followed_kept_in_csv_and_can_be_overridden(tmp_path):
    given = {"tag_selex": "SexAgg_DomFleet", "tag_natmort": np.array([2.0]), "mixing_period": 2}
    data = pooled_list(**given, UseTagging=1, do_recruits_move=1, est_all_regional_F=0, t_spawn=0.5)
    Sporc().write(data, tmp_path)
    for stock in (stock_of(data), stock_of(Sporc().read(tmp_path))):
        tags = stock.settings.tags
        assert (tags.fisheries, tags.selectivity) == ("first", "mean_of_sexes")
        assert (tags.natural_mortality, tags.first_fitted_year_at_liberty) == ("by_sex", 2)
        assert stock.settings.movement.recruits_move
        assert stock.settings.first_selectivity_age == 1
        assert stock.settings.fleets["fishery1"].fishing.pooled == "shared"
        assert_allclose(stock.observations[0].observed[0], [6, np.nan, np.nan])
    stock = stock_of(data, **{"movement.recruits_move": False})
    assert not stock.settings.movement.recruits_move
    assert "in place of the data's do_recruits_move" in notes(stock)
    assert "not read: t_spawn." in notes(stock)

    (tmp_path / "options.csv").write_text("option,value\ntag_natmort,4\n")
    with pytest.raises(zoo.InputError, match="tag_natmort cannot be '4'") as caught:
        Sporc().read(tmp_path)
    assert caught.value.line == 2


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"tag_selex": 6}, "tag_selex cannot be '6'.* 0 to 5, or one of Uniform_DomFleet"),
        ({"do_recruits_move": [0, 1]}, "do_recruits_move has 2 values"),
        ({"n_regions": 5}, "n_regions is 5, but the arrays have 3"),
        ({"Catch_Type": np.full((4, 1), 2)}, r"Catch_Type\[1, 1\] is in use, but is not 0 or 1"),
        (
            {"Catch_Type": np.zeros((4, 1)), "UseCatch": np.indices((3, 4, 1))[0]},
            "UseCatch is 0 in region 1",
        ),
        ({"MatAA": np.zeros((3, 4, 4, 2))}, "both weight .* and maturity"),
    ],
)
def test_what_cannot_be_followed_is_refused_by_name(changes, message):
    with pytest.raises(zoo.InputError, match=message):
        from_list(**changes)
