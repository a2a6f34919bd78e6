"""Different values have different digests, and a value has the same one in every process."""

import os
import subprocess
import sys

import numpy as np
import pytest
from support import ROOT

from inference.digest import Unsure, digest

VALUES = """
import collections, dataclasses, datetime, decimal, enum, fractions, functools, pathlib, re
import jax, numpy as np, pandas as pd, xarray as xr
import inference

Kind = enum.Enum("Kind", "a b")
Pair = collections.namedtuple("Pair", "a b")

@dataclasses.dataclass
class Rule:
    _rate: float
    power = 1
    @property
    def rate(self):
        return self._rate**self.power

class Other(Rule):
    power = 2

def scaled(by):
    return lambda x: x * by

def uses(x):
    return uses(x - 1) if x in {"a", "b", "c"} else inference.laplace(np.exp(x))

def with_rule(slope):
    function = jax.custom_jvp(jax.nn.softplus)
    function.defjvp(lambda x, dx: (x[0], slope * dx[0]))
    return function

circle = [1]
circle.append(circle)
values = [
    None, 1, 1.0, True, "1", b"1", 1j, [1], (1,), {1}, frozenset([1]), {1: 1}, range(1), circle,
    {"a", "b", "c"}, {"a": 1, "b": 2}, {"b": 2, "a": 1}, Pair(1, 2), (1, 2), Kind.a, Kind.b,
    datetime.date(2020, 1, 1), datetime.date(2020, 1, 2), datetime.timedelta(1),
    decimal.Decimal(1), fractions.Fraction(1), pathlib.Path("a"), re.compile("a"),
    np.ones(2), np.ones(2, int), np.ones((2, 1)), np.float32(1), np.array([Kind.a]),
    np.ma.array([1.0, 1.0], mask=[0, 1]), np.random.default_rng(0), np.random.default_rng(1),
    jax.device_put(np.ones(2)), jax.random.key(0), jax.random.key(1),
    pd.Series([1.0]), pd.Series([1.0], ["a"]), pd.Series([1.0], name="a"), pd.Timestamp("2020"),
    pd.DataFrame({"a": ["x"]}), pd.DataFrame({"b": ["x"]}),
    xr.DataArray([1.0], dims="a"), xr.DataArray([1.0], dims="b"),
    xr.Dataset({"v": ("a", [1.0])}, {"a": [1]}), xr.Dataset({"v": ("a", [1.0])}, {"a": [2]}),
    Rule(1.0), Rule(2.0), Other(1.0), Rule, scaled(1), scaled(2), lambda x: x, lambda x: -x, uses,
    functools.partial(max, 1), functools.partial(min, 1), functools.cache(scaled), "a".upper,
    jax.jit(scaled(1)), jax.jit(scaled(2)), with_rule(1.0), with_rule(2.0), np.add, np.exp,
    inference.Laplace().fit, inference.Laplace(max_iterations=3).fit,
]
"""


def test_all_these_differ_and_are_the_same_in_another_process():
    script = f"{VALUES}\nfrom inference.digest import digest\nprint(*map(digest, values))"
    environment = os.environ | {"PYTHONHASHSEED": "1", "PYTHONPATH": str(ROOT)}
    there = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    code = {"__name__": "__main__"}
    exec(VALUES, code)
    here = [digest(value) for value in code["values"]]
    assert len(set(here)) == len(here)
    assert [digest(value) for value in code["values"]] == here
    pairs = zip(code["values"], here, there.split(), strict=True)
    assert [value for value, ours, theirs in pairs if ours != theirs] == []


def test_what_cannot_be_read_is_unsure():
    for value in (sys.stdout, (n for n in ()), lambda: globals()["np"]):
        with pytest.raises(Unsure):
            digest([value])
    assert digest(np.exp, own_code=False)
    with pytest.raises(Unsure, match="is not a library's"):
        digest([lambda: 1], own_code=False)
