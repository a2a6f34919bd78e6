"""The data of SAM's reference cases, joined as the `config` of each one describes."""

import math
from pathlib import Path
from tempfile import TemporaryDirectory

from support import SHARED

from zoo.assessment import stocks
from zoo.files import inputs
from zoo.files.lowestoft import folder as layouts
from zoo.files.stock_folder import Folder

KINDS = {"cov": "covariance", "cov-weight": "relative-covariance", "cor": "correlation"}


def case_data(config, more=None):
    """The data set of a case, with any additions that a variation's `config` makes."""
    named = stocks.stocks().get(config["cfg"].removesuffix(".cfg"))
    joined = dict(named.inputs) if named else {}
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
