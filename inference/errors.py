"""The error that the inference layer raises for a problem that is stated wrongly."""

from collections.abc import Iterable
from difflib import get_close_matches


class ModelError(ValueError):
    """The model, or what was said about its sites, cannot be fitted as given.

    A fit that runs but does not converge is no error: it returns, and its verdict says why.
    """


def require_sites(option: str, names: Iterable[str], known: Iterable[str]) -> None:
    """Refuse any of `names` that is not a known site, and suggest the nearest."""
    known = list(known)
    for name in names:
        if name not in known:
            near = get_close_matches(name, known, n=1)
            hint = f"Did you mean {near[0]!r}?" if near else f"Choose from: {', '.join(known)}."
            raise ModelError(f"{option} names {name!r}, which is no such site of the model. {hint}")
