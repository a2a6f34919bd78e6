"""What SAM reads in the comments of a Lowestoft file.

A line such as ``#'@weight`` names an attribute of the table, and the ``##'`` lines under it give
its value as an expression in R, which is never evaluated here.
"""

import re
from dataclasses import dataclass

from zoo.errors import InputError
from zoo.files import account
from zoo.files.sheets import Source, as_sheet
from zoo.files.text import read_text
from zoo.wording import quoted

# The attributes that change SAM's model, with the option that each stands for.
OPTIONS = {
    "weight": "weights on observations",
    "cov": "supplied covariances of observations",
    "cov-weight": "supplied covariances of observations",
    "cor": "supplied correlations of observations",
    "sumof": "summed catch fleets",
    "part": "larval components",
}
_LINE = re.compile(r"""["\s]*#+'\s*(?:@\s*(?P<name>[\w.-]+))?(?P<value>.*)""")
_ALL_MISSING = re.compile(r"\s*(structure\()?c\((\s*NA(_real_)?\s*,?)+\)")


@dataclass
class Attribute:
    name: str
    lines: list[int]
    value: str


def lines(source: Source) -> dict[int, str]:
    """Every line of a file or sheet by its number, comments included."""
    sheet = as_sheet(source)
    if sheet.cells is None:
        return dict(enumerate(read_text(sheet.path).split("\n"), 1))
    return {number: " ".join(cells) for number, cells in sheet.cells().items()}


def attributes(source: Source) -> list[Attribute]:
    """The attributes in a file, in order."""
    found: list[Attribute] = []
    for number, text in lines(source).items():
        if not (line := _LINE.match(text)):
            continue
        if line["name"]:
            found.append(Attribute(line["name"], [], ""))
        if found:
            found[-1].lines.append(number)
            found[-1].value += line["value"]
    return found


def check_attributes(source: Source) -> None:
    """Refuse the attributes that SAM would fit by, and name the others as unused."""
    for attribute in attributes(source):
        option = OPTIONS.get(attribute.name.lower())
        if option and not _ALL_MISSING.match(attribute.value):
            cause = f"The attribute @{attribute.name} asks for {option}, which are not supported."
            remedy = "To fit without them, delete this line and the ##' lines under it."
            raise InputError(cause, remedy, source, attribute.lines[0])
        account.took(source, attribute.lines)
        reason = f"The attribute {quoted(attribute.name)} has no effect on the model."
        account.unused(source, reason, attribute.lines)
