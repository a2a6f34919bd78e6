"""The model families by name. Each is imported only when it is needed."""

from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from zoo.errors import InputError
from zoo.wording import suggestion

if TYPE_CHECKING:
    from zoo.family import AnyFamily

# Name: (class, title). The title is here too so that listing the models does not start JAX.
BUILT_IN = {
    "sam": ("zoo.models.sam.family:Sam", "State-space assessment of catches and surveys at age"),
    "pop": (
        "zoo.models.pop.family:Pop",
        "Two-sex age-structured model with a known catch and random recruitment",
    ),
    "hake": (
        "zoo.models.hake.family:Hake",
        "Age-structured model of Pacific hake, from Stock Synthesis files",
    ),
    "cod-growth": (
        "zoo.models.cod_growth.family:CodGrowth",
        "Catch-at-age model with weights as data and growth that varies by cohort",
    ),
    "sporc": (
        "zoo.models.sporc.family:Sporc",
        "Age, sex and region-structured model with movement and tags",
    ),
    "spam": (
        "zoo.models.spam.family:Spam",
        "State-space assessment of catch proportions, bounded landings and censored surveys",
    ),
}

_registered: dict[str, "AnyFamily"] = {}


def register(family: "AnyFamily") -> None:
    """Make your own family known by its name, to `load` and to assessment files."""
    if family.name in BUILT_IN:
        remedy = "Rename yours, or pass it to load and open_fit as their model."
        raise InputError(f"There is already a model called {family.name!r}.", remedy)
    _registered[family.name] = family


def titles() -> dict[str, str]:
    """A line on each family, by name."""
    built_in = {name: title for name, (_, title) in BUILT_IN.items()}
    return built_in | {name: family.title for name, family in _registered.items()}


def find(model: "str | AnyFamily") -> "AnyFamily":
    """The family of that name. A family itself is returned as it is."""
    if not isinstance(model, str):
        return model
    if model in _registered:
        return _registered[model]
    if model.lower() not in BUILT_IN:
        raise InputError(f"There is no model called {model!r}.", suggestion(model, titles()))
    return resolve_name(BUILT_IN[model.lower()][0])()


def recognise(folder: Path) -> "AnyFamily":
    """The one family whose native files are in `folder`."""
    found = [family for family in map(find, titles()) if family.recognises(folder)]
    if len(found) == 1:
        return found[0]
    names = " or ".join(family.name for family in found) or ", ".join(titles())
    if found:
        raise InputError(f"These files could be for {names}.", "Choose with --model.", folder)
    raise InputError(
        "This folder has no assessment.toml, and its files are not those of any model.",
        f"Name the model with --model ({names}) to see which files it needs.",
        folder,
    )
