"""``stockzoo init``, ``stockzoo check`` and ``stockzoo export``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from zoo.assessment.loading import load, load_with_account
from zoo.cli import options, sources, terminal
from zoo.errors import InputError
from zoo.models.catalogue import BUILT_IN
from zoo.settings import assessment_file
from zoo.settings.layers import assignments
from zoo.wording import command_line

if TYPE_CHECKING:
    from zoo.assessment.core import Assessment


def init(
    model: Annotated[str, typer.Argument(metavar="MODEL", help=f"One of {', '.join(BUILT_IN)}.")],
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="By default, my-<model>.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The same as DIR.")] = None,
) -> None:
    """Write an example folder to put your own stock in: CSV files and a commented settings file."""
    from zoo.assessment.template import write_template

    target = options.destination(out or folder or Path(f"my-{model.lower()}"), model)
    written = write_template(model, target)
    terminal.say(f"A simulated example is in {target}: {', '.join(path.name for path in written)}")
    then = command_line(["stockzoo", "check", str(target)])
    terminal.say(f"Put your own data in those files, then run: {then}")


def check(
    source: options.Source,
    model: options.Model = None,
    config: options.Config = None,
    changes: options.Set = None,
) -> None:
    """Read and check an assessment without fitting it, and show what was read.

    The exit status is 0 if it can be fitted, and 2 if not.
    """
    settings = assignments(changes or [])
    with terminal.progress() as progress:
        stock, account = load_with_account(source, model, config, settings, progress)
        fixed, random = _count_effects(stock)
    terminal.say(stock.title, "bold")
    sources.show_files(account)
    for note in (*stock.notes, *stock.family.notes(stock.data, stock.settings)):
        terminal.say(note)
    sources.show_observations(stock)
    terminal.say(
        "\n" + assessment_file.settings_table(stock.settings.model_dump(exclude_none=True))
    )
    terminal.say(f"Ready to fit, with {fixed} fixed and {random} random effects.", "bold green")


def export(
    source: options.Source,
    model: options.Model = None,
    config: options.Config = None,
    changes: options.Set = None,
    tidy: Annotated[bool, typer.Option("--tidy", help="Write tidy CSV tables instead.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default, results/<name>-export.")
    ] = None,
) -> None:
    """Write an assessment in its original program's files. SAM also gets a .cfg and an R script."""
    settings = assignments(changes or [])
    with terminal.progress() as progress:
        stock = load(source, model=model, config=config, settings=settings, progress=progress)
    from zoo.assessment import exporting

    folder = options.destination(out, f"{stock.name}-export")
    written, remarks = exporting.with_remarks(stock, folder, tidy)
    terminal.say(stock.title, "bold")
    terminal.say(f"Written in {folder}: {', '.join(path.name for path in written)}")
    for remark in remarks:
        terminal.say(remark)


def _count_effects(stock: "Assessment") -> tuple[int, int]:
    """Laying the parameters out also checks every start, held value and prior."""
    from inference import ModelError, sites
    from inference.model.layout import lay_out

    try:
        fixed, random, _ = lay_out(stock.problem, sites(stock.problem), {})
    except ModelError as error:
        raise InputError(str(error)) from error
    return fixed.size, random.size
