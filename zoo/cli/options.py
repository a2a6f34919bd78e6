"""The arguments that several commands share."""

import os
import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from zoo.files.names import file_name
from zoo.models.catalogue import BUILT_IN
from zoo.settings.methods import NAMES

NOT_CONVERGED = 1

Source = Annotated[
    str,
    Argument(
        metavar="SOURCE",
        help="A stock's name (see stockzoo list), an assessment.toml, or a folder of data files.",
    ),
]
Model = Annotated[
    str | None,
    Option(metavar="NAME", help=f"One of {', '.join(BUILT_IN)}. By default, the source's own."),
]
Config = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="A TOML file of settings to lay over the source's, or SAM's .cfg to replace them.",
    ),
]
MethodName = Annotated[
    str, Option("--method", metavar="NAME", help=f"How to fit: {', '.join(NAMES)}.")
]
Set = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a setting, as in sigma_r=0.4 or start.R0=4000. May be repeated.",
    ),
]
Seed = Annotated[int, Option(metavar="N", min=0, max=2**32 - 1, help="Seed of any random draws.")]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="Where to write. By default, results/<name>.")
]
Plots = Annotated[bool, Option(help="Draw the figures.")]
TrueFile = Annotated[
    Path | None, Option(metavar="FILE", help="A TOML file of true values, by parameter name.")
]
TrueValue = Annotated[
    list[str] | None,
    Option(metavar="NAME=VALUE", help="A true value, as in R0=4000. May be repeated."),
]
FitFirst = Annotated[
    bool, Option(help="Take the other parameters from a fit, or from their starting values.")
]
KeepProcess = Annotated[
    bool, Option("--keep-process", help="Keep the fit's random effects: draw only new data.")
]


def destination(out: Path | None, name: str) -> Path:
    """The folder that was asked for, or one under ``results`` that is named after the stock."""
    if out is not None:
        return Path(os.path.expanduser(out))
    return Path("results", file_name(re.sub(r"[^\w.-]+", "-", name).strip(".-") or "assessment"))
