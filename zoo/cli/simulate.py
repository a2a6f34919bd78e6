"""``stockzoo simulate``."""

import os
from pathlib import Path

import typer

from zoo.assessment import stocks
from zoo.assessment.loading import load
from zoo.cli import digest, options, terminal
from zoo.errors import InputError
from zoo.files.folder import find
from zoo.files.manifest import DATA
from zoo.files.staging import check_writable
from zoo.settings import assessment_file
from zoo.settings.layers import assignments, read_toml
from zoo.wording import command_line


def command(
    source: options.Source,
    model: options.Model = None,
    config: options.Config = None,
    changes: options.Set = None,
    parameters: options.TrueFile = None,
    parameter: options.TrueValue = None,
    fit: options.FitFirst = True,
    keep_process: options.KeepProcess = False,
    seed: options.Seed = 0,
    out: options.Out = None,
) -> None:
    """Simulate a stock like SOURCE, with its true values, in a folder that fit can read."""
    if keep_process and not fit:
        raise InputError("--keep-process needs a fit.", "Leave out --no-fit.")
    settings = assignments(changes or [])
    given = (read_toml(parameters) if parameters else {}) | assignments(parameter or [])
    with terminal.progress() as progress:
        progress("Reading the data")
        assessment = load(source, model=model, config=config, settings=settings, progress=progress)
        from zoo.assessment.output import refuse_real_data
        from zoo.assessment.user_values import on_sites

        on_sites("parameters", given, assessment.problem)
        folder = options.destination(out, f"{assessment.name}-simulated-{seed}")
        refuse_real_data(assessment, folder)
        _refuse_source(source, folder)
        inputs = [file.expanduser() for file in (config, parameters) if file]
        check_writable(folder, DATA, names=[assessment_file.FILE_NAME, "truth.csv"], inputs=inputs)
        result = assessment.fit(seed=seed, progress=progress) if fit else None
        progress("Simulating")
        if result:
            simulated = result.simulate(seed, keep_process=keep_process, parameters=given)
        else:
            simulated = assessment.simulate(given, seed=seed)
        simulated.write(folder)
    terminal.say(simulated.title, "bold")
    terminal.say(" ".join(simulated.notes))
    terminal.say(f"The data are in {folder}, and their true values in {folder / 'truth.csv'}.")
    path = f"./{folder}" if len(folder.parts) == 1 else str(folder)
    terminal.say(f"To fit them: {command_line(['stockzoo', 'fit', path])}")
    if result and not result.converged:
        digest.show_verdict(result.summary())
        raise typer.Exit(options.NOT_CONVERGED)


def _refuse_source(source: str, folder: Path) -> None:
    """Refuse the folder of the source's data, or of its assessment file."""
    named = stocks.stocks().get(source)
    if named and not named.simulated:
        places = [stocks.fetch(named)]
    else:
        path = named.path if named else Path(os.path.expanduser(source))
        file = find(path, assessment_file.FILE_NAME) if path.is_dir() else path
        places = [path, file.parent] if file and file.name == assessment_file.FILE_NAME else [path]
        if file and file.suffix.lower() == ".toml":
            places.append(assessment_file.read(file).data)
    if folder.is_dir() and any(map(folder.samefile, places)):
        cause = "The source's own files are in the way here."
        raise InputError(cause, "Choose another folder.", folder)
