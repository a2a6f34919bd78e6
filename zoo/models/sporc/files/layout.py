"""The tidy layout: each table's columns."""

from dataclasses import dataclass

from zoo.files.vocabulary import AGE_COMPS, ALIASES, CATCH, FLEET_WEIGHTS, STOCK_AT_AGE, SURVEYS

ALL, OWN = "all", ALIASES["sporc"]


@dataclass(frozen=True)
class File:
    """The columns that a table needs, those that it may have, and what it holds."""

    required: tuple[str, ...]
    optional: tuple[str, ...]
    content: str = ""


_WHERE = ("year", "region", "sex")
_SAMPLES = ("region", "sex", "structure")
FILES = {
    STOCK_AT_AGE: File(
        ("age", "stock_weight", "maturity"),
        (*_WHERE, "natural_mortality"),
        "weight and maturity at age",
    ),
    CATCH: File(
        ("fleet", "year", "catch"), ("region", "se", "pooled"), "each fishery's yearly catch"
    ),
    SURVEYS: File(("fleet", "year", "index", "se"), ("region",)),
    AGE_COMPS: File(("fleet", "year", "age", "proportion", "sample_size"), _SAMPLES),
    "length_comps": File(("fleet", "year", "length", "proportion", "sample_size"), _SAMPLES),
    "size_at_age": File(("age", "length", "proportion"), _WHERE, "the lengths of each age"),
    "ageing_error": File(("age", "observed_age", "proportion"), ("year",)),
    FLEET_WEIGHTS: File(("fleet", "age", "weight"), _WHERE),
    "covariates": File(("name", "year", "value"), ("region",)),
    "tag_releases": File(("year", "age", "released"), ("region", "sex"), "the fish tagged"),
    "tag_recaptures": File(
        ("release_year", "year", "age", "recaptured"),
        ("release_region", "region", "sex"),
        "the tags returned",
    ),
    "options": File(("option", "value"), ()),
}
SOURCES = {
    **dict.fromkeys(("year", "region"), CATCH),
    **dict.fromkeys(("age", "sex"), STOCK_AT_AGE),
    "length": "size_at_age",
}
"""The table that gives each axis its labels."""
