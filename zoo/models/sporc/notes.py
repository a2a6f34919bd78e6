"""What a reader of a SPoRC fit should know about its model and its data."""

from collections.abc import Iterator

import xarray as xr

from zoo.models.sporc.data import has, modelled_fleets
from zoo.models.sporc.parameters import after_last_year, parameters
from zoo.models.sporc.settings import SporcSettings


def notes(data: xr.Dataset, settings: SporcSettings) -> Iterator[str]:
    """Sentences on the data that `modelled` returns."""
    fleets, latent = modelled_fleets(data, settings), parameters(data, settings)
    kinds = (f"{name} ({'fishery' if has(data, 'catch', name) else 'survey'})" for name in fleets)
    yield f"Fleets: {', '.join(kinds)}."
    for word, random in (("Penalised", False), ("Integrated out", True)):
        if names := [p.name for p in latent if p.prior is None and (p.role == "random") == random]:
            yield f"{word} in maximum likelihood: {', '.join(names)}."
    if unused := [p.name for p in latent if after_last_year(data, p).any()]:
        yield f"Blocks that start after the last year are held: {', '.join(unused)}."
    if settings.as_original:
        yield f"As in the original program: {', '.join(settings.as_original)}."
