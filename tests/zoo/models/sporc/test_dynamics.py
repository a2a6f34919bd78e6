"""What must hold of the population and its tags, whatever the parameters."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sporc_stocks import add_comps, add_tags, bare, run

STEADY = {"recruitment.bias_correction": False, "initial.deviations": "none"}
MOVING = {"movement": {"age_blocks": [1, 3], "by_sex": True}}
RANDOM = np.random.default_rng(1)
SPATIAL = {
    "movement": RANDOM.dirichlet([2, 2, 2], (2, 2, 3)),
    "recruitment_share": [0.5, 0.2, 0.3],
    "trawl.log_F_mean": np.log([0.1, 0.4, 0.2]),
}


def test_the_equilibrium_is_where_a_long_projection_ends():
    data, settings = (
        bare(years=120, regions=3, sexes=2),
        STEADY | MOVING | {"initial.f_proportion": 1},
    )
    found = {
        method: run(data, settings | {"initial.method": method}, SPATIAL)["numbers"]
        for method in ("geometric", "matrix", "iteration")
    }
    assert not np.allclose(found["geometric"][0], found["geometric"][-1], rtol=1e-2)
    assert_allclose(found["matrix"][0], found["geometric"][-1], rtol=1e-10)
    assert_allclose(found["iteration"][0], found["geometric"][-1], rtol=1e-10)


@pytest.mark.parametrize("scope", ["local", "global"])
def test_an_unfished_stock_stays_at_ssb0(scope):
    curve = {"model": "beverton_holt", "density_dependence": scope, "sex_ratio": [0.6, 0.4]}
    settings = {"recruitment": curve, "spawn_time": 0.3} | STEADY | MOVING
    found = run(bare(regions=3, sexes=2), settings, SPATIAL | {"trawl.log_F_mean": -40})
    assert_allclose(found["ssb_by_region"], [found["ssb0"]] * 4, rtol=1e-12)
    assert_allclose(found["recruitment"], found["R0"], rtol=1e-12)


def test_movement_conserves_fish():
    data = bare(regions=3, sexes=2)
    values = SPATIAL | {"trawl.log_F_mean": -1.0, "recruitment_dev": RANDOM.normal(size=(4, 3))}
    changing = {"movement.deviations": {}, "movement.recruits_move": True}
    deviations = {"movement_dev": RANDOM.normal(size=(4, 2, 2, 3, 2))}
    moved = run(data, MOVING | changing, values | deviations)["numbers"]
    del values["movement"]
    stayed = run(data, {"movement.use": False}, values)["numbers"]
    assert not np.allclose(moved, stayed, rtol=0.1)
    assert_allclose(moved.sum(1), stayed.sum(1), rtol=1e-12)


def test_identical_regions_sum_to_one_region():
    found = {}
    for regions in (1, 3):
        data = bare(regions=regions, sexes=2, catch=1 / regions)
        add_comps(data, "age_comps", [1, 3, 2, 1], 30 / regions, "split")
        settings = {
            "recruitment": {"model": "beverton_holt", "by_region": False},
            "initial": {"by_region": False, "f_proportion": 0.5},
            "fleets.trawl.age_comps.structure": "aggregated",
        }
        values = {
            "log_R0": 2.0,
            "recruitment_dev": [0.3, -0.5, 0.1, 0.8],
            "init_age_dev": [0.2, -0.4],
        }
        found[regions] = run(data, settings, values)
    for site in ("ssb", "recruitment", "fishing_mortality", "trawl.age_comps_predicted"):
        assert_allclose(found[3][site], found[1][site], rtol=1e-12)
    assert_allclose(found[3]["trawl.catch_predicted"].sum(1), found[1]["trawl.catch_predicted"])
    for site in ("trawl.age_comps", "recruitment_dev", "init_age_dev"):
        assert found[3].nll(site) == pytest.approx(found[1].nll(site))


@pytest.mark.parametrize("fraction", [1.0, 0.4])
def test_every_tag_is_caught_shed_or_lost_with_its_fish(fraction):
    """Under constant rates the share that is ever reported is known, wherever the fish go."""
    data, released = bare(years=120, regions=3, sexes=2), np.zeros((120, 3, 2, 4))
    released[0] = RANDOM.uniform(10, 50, (3, 2, 4))
    add_tags(data, released, np.full((120, 1, 1, 1, 1, 1), 1e-3))
    tags = {"initial_mortality": 0.2, "shedding": 0.05, "release_year_fraction": fraction}
    values = {"trawl.log_F_mean": np.log(0.25), "tag_reporting": 0.7}
    values |= {"trawl.selectivity_log_b50": -5, "trawl.selectivity_log_k": 5}
    found = run(data, MOVING | {"tags": tags}, SPATIAL | values)
    reported = released[0].sum((1, 2)) * np.exp(-0.2) * 0.7 * 0.25 / (0.25 + 0.3 + 0.05)
    assert_allclose(found["tags_by_liberty"].sum((1, 2)), reported, rtol=1e-7)
    assert found["tags_predicted"].sum() == pytest.approx(reported.sum())
