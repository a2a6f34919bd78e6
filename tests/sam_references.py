"""The stocks of SAM's further reference cases, with their settings and none of their starts."""

import json
import math

import numpy as np
import sam_cases

import zoo
from zoo.assessment.configure import combine
from zoo.models.sam.family import Sam
from zoo.settings.layers import Layer

CASES = (
    *("bluefin-tuna", "white-hake", "wbss-fleets", "wbss-summed", "mackerel-tags"),
    *("nsas-components", "nscod-robust", "nsher-predvar", "nscod-xtrasd", "nscod-covariance"),
    *("nscod-aln", "nscod-indices", "nscod-tables"),
)


def read(name):
    """A reference by its path, such as ``sam-full/white-hake``."""
    return json.loads((sam_cases.SHARED / "reference" / f"{name}.json").read_text())


def stock_of(name, variation=None):
    """The stock of a case, or of one of the variations on it. What SAM fixed is held."""
    config, family, variation = read(name)["config"], Sam(), variation or {}
    data = sam_cases.case_data(config, variation.get("config"))
    path = (sam_cases.SHARED / "reference" / name).with_name(config["cfg"])
    hold = {}
    for site, fixed in (config.get("fixed") or {}).items():
        start = np.atleast_1d(config["start"][site]).tolist()
        hold[site] = [x if at in fixed else math.nan for at, x in enumerate(start)]
    own = {"hold": hold, "lower": config.get("lower") or {}}
    layers = [Layer(family.read_config(path), path), Layer(own), Layer(variation.get("cfg", {}))]
    return zoo.Assessment(family, path.stem, data, combine(family, data, layers))
