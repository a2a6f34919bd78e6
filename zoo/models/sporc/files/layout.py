"""The tidy CSV layout: each file's columns."""

from dataclasses import dataclass

ALL = "all"


@dataclass(frozen=True)
class File:
    """The columns that a file needs, those that it may have, and what it holds."""

    required: tuple[str, ...]
    optional: tuple[str, ...]
    content: str = ""


_WHERE = ("year", "region", "sex")
_SAMPLES = ("region", "sex", "structure")
FILES = {
    "biology": File(
        ("age", "weight", "maturity"), (*_WHERE, "natural_mortality"), "weight and maturity at age"
    ),
    "catch": File(
        ("fleet", "year", "catch"), ("region", "log_sd", "pooled"), "each fishery's yearly catch"
    ),
    "index": File(("fleet", "year", "index", "se"), ("region",)),
    "age_comps": File(("fleet", "year", "age", "proportion", "sample_size"), _SAMPLES),
    "length_comps": File(("fleet", "year", "length", "proportion", "sample_size"), _SAMPLES),
    "size_at_age": File(("age", "length", "proportion"), _WHERE, "the lengths of each age"),
    "ageing_error": File(("age", "observed_age", "proportion"), ("year",)),
    "fleet_weights": File(("fleet", "age", "weight"), _WHERE),
    "covariates": File(("name", "year", "value"), ("region",)),
    "tag_releases": File(("year", "age", "released"), ("region", "sex"), "the fish tagged"),
    "tag_recaptures": File(
        ("release_year", "year", "age", "recaptured"),
        ("release_region", "region", "sex"),
        "the tags returned",
    ),
    "options": File(("option", "value"), ()),
}
SOURCES = {"age": "biology.csv", "sex": "biology.csv", "length": "size_at_age.csv"}
