"""``stockzoo smooth``."""

from pathlib import Path
from typing import Annotated, Literal, cast

from typer import Argument, Option

from zoo.cli import options, terminal

Span = tuple[int, int] | None


def command(
    file: Annotated[
        Path, Argument(metavar="FILE", help="A table headed year,2,3,4, or a tidy one.")
    ],
    kind: Annotated[str, Option(metavar="weight|maturity", help="What the table holds.")],
    explained: Annotated[
        float, Option(metavar="SHARE", help="The share of the variance to keep.")
    ] = 0.9,
    bandwidth: Annotated[
        float | None,
        Option(metavar="WIDTH", help="In ages for weights, and in years for maturities."),
    ] = None,
    years: Annotated[Span, Option(metavar="FIRST LAST", help="The years of the result.")] = None,
    ages: Annotated[Span, Option(metavar="FIRST LAST", help="The ages of the result.")] = None,
    shift: Annotated[
        float, Option(metavar="YEARS", help="-0.5 turns mid-year weights into January's.")
    ] = 0.0,
    out: options.Out = None,
) -> None:
    """Smooth a table of weights or maturities by principal components, and fill its gaps."""
    from zoo.smoothing.tables import smooth

    holds = cast(Literal["weight", "maturity"], kind)  # smooth refuses any other
    result = smooth(
        file, holds, explained=explained, bandwidth=bandwidth, years=years, ages=ages, shift=shift
    )
    folder = options.destination(out, f"{file.stem}-smoothed")
    result.write(folder)
    terminal.say(result.title, "bold")
    terminal.say(" ".join(result.notes))
    terminal.say(f"The table is {folder / 'smooth_values.csv'}, with its figures beside it.")
