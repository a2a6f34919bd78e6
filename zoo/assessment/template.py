"""A working folder for a user to put their own stock in, with every setting explained."""

import inspect
import os
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, get_args, get_origin

from zoo.assessment import stocks
from zoo.assessment.core import Assessment
from zoo.assessment.loading import load
from zoo.assessment.output import refuse_real_data
from zoo.errors import InputError
from zoo.files.staging import publish
from zoo.files.succession import FileSet
from zoo.models import catalogue
from zoo.settings import assessment_file

HEAD = """\
# An assessment with the {model} model. The CSV files beside this one hold a simulated example.
# Replace their rows with your own, run `stockzoo check` on this folder, and then `stockzoo fit`.
# docs/models/{model}.md describes the model and its settings.
format = {format}
model = "{model}"
name = "my-stock"  # as results will call it
data = "."  # the folder of data files, relative to this file
simulated = true  # Delete this line once the data are real. It marks every result.

[settings]
# A setting that starts with # shows its default. Defaults may depend on the data.
"""
COMMON = """
# For any parameter, by the name that results give it: where the search starts, a value at which
# it is held, or a prior in place of its own.
# start.NAME = 1.0
# hold.NAME = 1.0
# prior.NAME = "LogNormal(0, 1)"

# The stock's agreed reference points, and the last catch limit. See docs/advice.md.
# advice.blim = 100000
# advice.bpa = 140000
# advice.btrigger = 140000
# advice.fmsy = 0.3
# advice.catch_limit = 45000

# The options of a method.
# nuts.chains = 4
"""
INPUTS = {
    "sam": """
# A stock can also have several catch fleets, tags, larvae, and weights or covariances of its
# observations: docs/your-own-stock.md gives their tables. The table [inputs] chooses among the
# rows of tags, and can give weights too: see docs/joining.md.
# [inputs]
# weights = [{ fleet = "Catch", last_year = 1999, value = 0.1 }]
"""
}


def write_template(model: str, folder: Path) -> list[Path]:
    """Write a model's bundled example as tidy tables, with a commented assessment file."""
    family = catalogue.find(model)
    if f"example-{family.name}" not in stocks.stocks():
        raise InputError(f"The {family.name} model has no example to start from.")
    if os.path.lexists(folder / assessment_file.FILE_NAME):
        raise InputError("There is an assessment here already.", "Choose another folder.", folder)
    example = load(f"example-{family.name}")
    refuse_real_data(example, folder)

    def write(stage: Path) -> None:
        family.write_tables(example.data.assign_attrs(simulated=True), stage)
        head = HEAD.format(model=family.name, format=assessment_file.FORMAT)
        text = "".join([head, *_settings(example), COMMON, INPUTS.get(family.name, "")])
        (stage / assessment_file.FILE_NAME).write_text(text, encoding="utf-8")

    # Of no kind, so that no later command takes the user's files for its own old output.
    return publish(folder, FileSet(kind="", key=assessment_file.FILE_NAME, write=write))


def _settings(example: Assessment) -> Iterator[str]:
    kind = type(example.settings)
    chosen = example.chosen.model_dump(exclude_unset=True, exclude_none=True)
    filled, meanings = example.settings.model_dump(exclude_none=True), _meanings(kind)
    said = None
    for name in inspect.get_annotations(kind):
        if (meaning := meanings.get(name, "")) != said or not meaning:
            yield "\n" + _comment(meaning)
        said = meaning
        if options := list(_choices(kind.model_fields[name].annotation)):
            yield _comment(f"Choices for {name}: {', '.join(options)}.")
        given = list(assessment_file.lines({name: chosen[name]} if name in chosen else {}))
        yield from given
        for line in assessment_file.lines({name: filled[name]} if name in filled else {}):
            if not given:
                yield textwrap.indent(line, "# ")
        if name not in filled:
            yield f"# {name} is not set.\n"


def _meanings(kind: type) -> dict[str, str]:
    """What a class's docstring says of each attribute."""
    found = re.findall(r"^(\w[\w, ]*)\n((?:    .*\n?)+)", inspect.getdoc(kind) or "", re.MULTILINE)
    return {
        name: " ".join(text.replace("`", "").split())
        for names, text in found
        for name in names.split(", ")
    }


def _choices(annotation: object) -> Iterator[str]:
    if get_origin(annotation) is Literal:
        yield from (f'"{value}"' for value in get_args(annotation))
    else:
        for part in get_args(annotation):
            yield from _choices(part)


def _comment(text: str) -> str:
    return "".join(f"# {line}\n" for line in textwrap.wrap(text, 96))
