"""Lay a report's sections out as one page, which carries its own figures and CSV files."""

import base64
import re
from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

import jinja2

from zoo.diagnostics.shown import Shown
from zoo.files.writing import write_csv
from zoo.reporting.blocks import Section, Table


def render(fits: Mapping[str, Shown], sections: Sequence[Section]) -> str:
    """The page's HTML. The first of `fits` is the one that is reported in full."""
    stocks = [shown.assessment for shown in fits.values() if shown.assessment]
    main, simulated = next(iter(fits.values())), any(stock.simulated for stock in stocks)
    marks = main.marks | ({"simulated": simulated} if stocks else {})
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"csv": lambda table: _csv(table, marks), "slug": _slug}
    text = files("zoo.reporting").joinpath("page.html").read_text("utf-8")
    return environment.from_string(text).render(
        main=main,
        names=list(fits),
        failed=[name for name, shown in fits.items() if not shown.fit.converged],
        simulated=simulated,
        changed=list({stock.difference: stock for stock in stocks if stock.difference}.values()),
        sections=sections,
    )


def _csv(table: Table, marks: Mapping[str, bool]) -> str:
    """The table's data in base 64, as the file that any other result would write."""
    data = table.data.assign(
        **{name: mark for name, mark in marks.items() if name not in table.data}
    )
    with TemporaryDirectory() as scratch:
        write_csv(data, path := Path(scratch, "table.csv"))
        return base64.b64encode(path.read_bytes()).decode()


def _slug(title: str) -> str:
    return re.sub(r"[^a-z]+", "-", title.lower()).strip("-")
