"""What SAM reads in the comments of a Lowestoft file.

A line such as ``#'@weight`` names an attribute of the table, and the ``##'`` lines under it give
its value as an expression in R, which is never evaluated here.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from zoo.errors import InputError, Place
from zoo.files import account
from zoo.files.lowestoft import r_values
from zoo.files.sheets import Source, as_sheet
from zoo.files.text import read_text
from zoo.wording import quoted

WEIGHT, COV, COV_WEIGHT, COR = SUPPLIED = ("weight", "cov", "cov-weight", "cor")
SUM_OF, FLEET = "sumof", "fleet"
_UNDER_INPUTS = "Give it under [inputs] in assessment.toml, and delete these lines."
# The attributes that change SAM's model, with what to do about one that stands in the wrong file.
_REMEDIES = dict.fromkeys(SUPPLIED, _UNDER_INPUTS) | {
    SUM_OF: "Call a summed fleet's file cn_sum.dat, or list it as one in assessment.toml.",
    "part": "Give the larvae in a table of their own, lai.txt.",
}
_LINE = re.compile(r"""["\s]*#+'\s*(?:@\s*(?P<name>[\w.-]+))?(?P<value>.*)""")
_ALL_MISSING = re.compile(r"\s*(structure\()?c\((\s*NA(_real_)?\s*,?)+\)")


@dataclass
class Attribute:
    source: Source
    name: str
    lines: list[int]
    text: str

    @property
    def place(self) -> Place:
        return Place.of(self.source, self.lines[0])

    def value(self) -> r_values.Value:
        try:
            return r_values.parse(self.text.strip(",; \n"))
        except r_values.NotConstant as error:
            remedy = "Write the values out, as R's dput prints them."
            raise self.error(f"cannot be read. {error}", remedy) from None

    def error(self, cause: str, remedy: str) -> InputError:
        """`cause` goes on from the attribute's name."""
        return InputError(f"The attribute @{self.name} {cause}", remedy, self.place)


def lines(source: Source) -> dict[int, str]:
    """Every line of a file or sheet by its number, comments included."""
    sheet = as_sheet(source)
    if sheet.cells is None:
        return dict(enumerate(read_text(sheet.path).split("\n"), 1))
    return {number: " ".join(cells) for number, cells in sheet.cells().items()}


def _attributes(source: Source) -> list[Attribute]:
    found: list[Attribute] = []
    for number, text in lines(source).items():
        text = re.sub(r"(?<=,),+$|;+$", "", text.rstrip())  # a spreadsheet's padding
        if not (line := _LINE.match(text)):
            continue
        if line["name"]:
            found.append(Attribute(source, line["name"].lower(), [], ""))
        if found:
            found[-1].lines.append(number)
            found[-1].text += line["value"] + "\n"
    return found


def read(source: Source, wanted: Collection[str] = ()) -> dict[str, Attribute]:
    """The `wanted` attributes. Others are refused if SAM has a use for them, or else are named."""
    found: dict[str, Attribute] = {}
    for attribute in _attributes(source):
        account.took(source, attribute.lines)
        if attribute.name not in (*wanted, *_REMEDIES) or _ALL_MISSING.match(attribute.text):
            reason = f"The attribute {quoted(attribute.name)} has no effect on the model."
            account.unused(source, reason, attribute.lines)
        elif attribute.name not in wanted:
            raise attribute.error("cannot stand in this file.", _REMEDIES[attribute.name])
        elif found.setdefault(attribute.name, attribute) is not attribute:
            raise attribute.error("is given twice.", "Keep one.")
    return found


def written(attributes: Mapping[str, r_values.Value]) -> list[str]:
    """The lines that give a table these attributes."""
    found = []
    for name, value in attributes.items():
        found += [f"#'@{name}", *(f"##' {line}" for line in r_values.written(value).split("\n"))]
    return found
