"""Every parameter of every family has a label that a reader can use, and can type."""

import numpy as np
import pytest

import zoo
from zoo import declarations
from zoo.declarations.selection import choose, full_labels
from zoo.models import catalogue

CHANGES = {"process": "ar1_2d", "sigma": "estimate"}
RICHER = {
    "spam": [{"recruitment": "smooth-hockey-stick", "f_correlation": "custom"}],
    "sporc": [
        {
            "recruitment": {"model": "beverton_holt", "early_sigma": 0.5},
            "initial": {"deviations": "all_ages", "sigma": 0.5},
            "mortality": {"estimate": True, "age_blocks": [3], "year_blocks": [2010]},
            "movement.deviations": {"sigma": 0.2},
            "tags.likelihood": "negative_binomial",
            "fleets.trawl.selectivity": {"form": "double_normal", "deviations": CHANGES},
            "fleets.trawl.age_comps.likelihood": "logistic_normal_ar1",
            "fleets.survey.selectivity.form": "gamma",
            "fleets.survey.index": {"year_blocks": [2010], "by_region": True},
        }
    ],
}
CASES = [(m, given) for m in catalogue.BUILT_IN for given in ({}, *RICHER.get(m, ()))]


@pytest.mark.parametrize(("model", "given"), CASES)
def test_every_parameter_has_a_label_that_means_it_alone(model, given):
    stock = zoo.load(f"example-{model}", settings=given)
    sites = stock.family.declare(stock.data, stock.settings)
    latent = declarations.parameters(sites)
    wanted = {*stock.parameters, *(site.name for site in latent)}
    assert wanted <= {site.name for site in sites if site.quantity} & set(stock.problem.labels)
    labels = declarations.labels(latent)
    texts = [text for label in labels.values() for text in full_labels(label).flat]
    assert len(set(texts)) == len(texts)
    assert not [text for text in texts if "unused" in text or "_" in text]
    for site in latent:
        each = full_labels(labels[site.name])
        assert each.shape == site.shape
        for at in (0, each.size - 1):
            (choice,) = choose("hold", str(each.flat[at]), labels)
            assert (choice.site, choice.scale) == (site.name, site.scale)
            assert np.flatnonzero(choice.mask).tolist() == [at]
        # Spelt without spaces, a quantity must not turn into a site on another scale.
        for quantity in labels[site.name].quantities:
            found = choose("hold", quantity.replace(" ", "_"), labels)
            assert (site.name, site.scale) in [(choice.site, choice.scale) for choice in found]


def test_blocks_are_labelled_by_their_years_and_ages():
    labels = zoo.load("example-sporc", settings=RICHER["sporc"][0]).problem.labels
    assert full_labels(labels["log_M"])[1, 0] == "natural mortality, years 2010-2020, ages 1-2"
