"""The data of SAM's reference cases, joined as the `config` of each one describes."""

import copy
import math
from pathlib import Path
from tempfile import TemporaryDirectory

from support import SHARED

from zoo.files import inputs
from zoo.files.lowestoft import folder as layouts
from zoo.files.stock_folder import Folder

KINDS = {"cov": "covariance", "cov-weight": "relative-covariance", "cor": "correlation"}
JOINED = {
    "wbss-fleets.cfg": {
        "split_total": "cn.dat",
        "landing_weight": "cw.dat",
        "discard_weight": "cw.dat",
        "catch": [
            {"name": "Catch A", "file": "cn_A.dat"},
            {
                "name": "Catch C",
                "file": "cn_C.dat",
                "catch_weight": {"file": "cw.dat", "times": 2},
                "f_before_spawning": {"file": "pf.dat", "times": 2},
            },
            {
                "name": "Catch D",
                "file": "cn_D.dat",
                "catch_weight": {"file": "cw.dat", "times": 3},
                "f_before_spawning": {"file": "pf.dat", "times": 3},
            },
            {
                "name": "Catch F",
                "file": "cn_F.dat",
                "catch_weight": {"file": "cw.dat", "times": 4},
                "f_before_spawning": {"file": "pf.dat", "times": 4},
            },
        ],
    },
    "wbss-summed.cfg": {
        "catch": [
            {
                "name": "Catch A",
                "file": "cn_A.dat",
                "catch_weight": "cw_A.dat",
                "replace_zeros": 1,
                "missing_ages": [0],
            },
            {"name": "Catch C", "file": "cn_C.dat", "catch_weight": "cw_C.dat"},
            {"name": "Catch D", "file": "cn_D.dat", "catch_weight": "cw_D.dat", "replace_zeros": 1},
            {"name": "Catch F", "file": "cn_F.dat", "catch_weight": "cw_F.dat", "replace_zeros": 1},
        ],
        "summed": [
            {
                "file": "cn.dat",
                "last_year": 1999,
                "sum_of": ["Catch A", "Catch C", "Catch D", "Catch F"],
            }
        ],
    },
    "mackerel-tags.cfg": {
        "tags": {
            "file": "../mackerel-tags/tag.dat",
            "keep": {"experiment": 1, "first_release_year": 1980, "last_recapture_year": 2006},
        },
        "weights": [{"fleet": "Catch", "last_year": 1999, "value": 10}],
    },
    "nsas-components.cfg": {
        "surveys": [
            {"file": "FLEET.txt", "name": "HERAS", "last_year": 2016, "last_age": 8},
            {"file": "FLEET.txt", "name": "IBTS-Q1", "last_year": 2016, "last_age": 2},
            {"file": "FLEET.txt", "name": "IBTS0", "last_year": 2016},
        ],
        "larvae": {"file": "lai.txt", "components": ["CNS", "Or/Sh", "Buchan", "SNS"]},
    },
}


def case_data(config, more=None):
    """The data set of a case, with any additions that a variation's `config` makes."""
    joined = copy.deepcopy(JOINED.get(config["cfg"], {}))
    if config["cfg"] == "nscod-indices.cfg":
        joined["catch"] = {"file": "cn.dat", "missing_years": [1970, 1971, 1972, 1976, 1977, 1978]}
        joined["surveys"] = [str(SHARED / config["files"]["survey"])]
    if more and "prepare" in more:
        joined["tags"]["keep"] = [joined["tags"]["keep"], {"experiment": 2}]
    config = config | (more or {})
    if weights := config.get("weights"):
        first, last = weights["years"]
        values = [math.nan if value is None else value for value in weights["by_age"]]
        years = {"first_year": first, "last_year": last}
        joined["weights"] = {"fleet": weights["fleet"], "value": values, **years}
    if given := config.get("covariance"):
        kind = KINDS[given["kind"]]
        joined["covariances"] = {"fleet": given["fleet"], "kind": kind, "matrix": given["matrix"]}
    with TemporaryDirectory() as scratch, inputs.following(inputs.Inputs(joined)):
        if extra := config.get("extra_fleets"):
            (file := Path(scratch, "more.dat")).write_text(_indices(extra))
            joined["surveys"] = [*joined.get("surveys", ["survey.dat"]), str(file)]
        return layouts.read(Folder.at(SHARED / config["data"]))


def _indices(fleets):
    lines = ["Made-up indices", str(100 + len(fleets))]
    for fleet in fleets:
        lines += [fleet["name"], "{} {}".format(*fleet["years"])]
        lines += ["1 1 {0} {0}".format(fleet["time"]), "-1 -1"]
        lines += [f"1 {value}" for value in fleet["values"]]
    return "\n".join(lines)
