"""Several saved fits, each opened under the name of its folder."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from zoo.cli.fitted import saved_file
from zoo.errors import InputError
from zoo.files.manifest import SAVED_FIT
from zoo.settings.methods import NAMES

if TYPE_CHECKING:
    from zoo.reporting.naming import Result


def files(path: Path) -> list[Path]:
    """The fit that `path` is or holds, or else those of its subfolders, as a comparison has."""
    if not os.path.exists(path):
        remedy = "Give a folder that stockzoo fit wrote, such as results/example-sam."
        raise InputError("There is no such folder.", remedy, path)
    if not path.is_dir():
        return [path]
    own = saved_file(str(path.absolute()))
    found = [own] if own else sorted(path.glob(f"[!.]*/{SAVED_FIT}"))
    if not found:
        remedy = "Write one first, with stockzoo fit SOURCE --out DIR."
        raise InputError("There is no saved fit (fit.nc) in this folder.", remedy, path)
    return found


def opened(groups: Sequence[Sequence[Path]]) -> "dict[str, Result]":
    """The fits by name. Each group is led by a sound fit, by Laplace's method if there is one."""
    from inference.comparison.compare import unique
    from inference.comparison.kinds import is_laplace
    from zoo.diagnostics.shown import Shown

    found: list[tuple[Path, Result]] = []
    for group in groups:
        fits = {file: _open(file) for file in group}
        shown = {file: Shown.of(fit) for file, fit in fits.items()}
        if len({one.name for one in shown.values()}) > 1:
            remedy = f"Name the folders that you want, such as {group[0].parent}."
            raise InputError("This holds fits of several stocks.", remedy, group[0].parent.parent)
        rank = {file: (not s.fit.converged, not is_laplace(s.fit)) for file, s in shown.items()}
        found += [(file, fits[file]) for file in sorted(group, key=rank.__getitem__)]
    paths, results = zip(*found, strict=True)
    return dict(zip(unique(names(paths)), results, strict=True))


def _open(file: Path) -> "Result":
    """The fit of an assessment, or else that of a plain NumPyro model, without its model."""
    import inference
    from inference.results import netcdf
    from zoo.assessment.reopen import open_fit

    try:
        return open_fit(file)
    except InputError as error:
        try:
            if netcdf.read(file).get("assessment", True) is None:
                return inference.open_fit(file)
        except inference.SavedFitError:
            pass
        raise error from None


def names(paths: Sequence[Path]) -> list[str]:
    """Each fit's folder or file, after as many of the folders above as tell it from the others."""
    whole = [Path(os.path.abspath(path)) for path in paths]
    parts = [(p.parent if p.name == SAVED_FIT else p.with_suffix("")).parts for p in whole]
    apart = len({own[:-1] for own in parts}) > 1  # then a method's name does not say which run
    for depth in range(1, max(map(len, parts)) + 1):
        ends = ["/".join(own[-max(depth, 1 + (apart and own[-1] in NAMES)) :]) for own in parts]
        if len(set(ends)) == len(set(parts)):
            break
    return ends
