"""A written configuration says what SAM's own files say, and reads back as the same model."""

import pytest
from sam_references import CASES, stock_of
from sam_stocks import MIXTURES, OPTIONS, design_with

from inference.digest import digest
from zoo.models.sam.data import modelled
from zoo.models.sam.defaults import resolve
from zoo.models.sam.design import design
from zoo.models.sam.files.config import read_config, write_config
from zoo.models.sam.settings import SamSettings


def fields(path):
    """The rows under each name, as SAM's own reader takes them."""
    text = "\n".join(line for line in path.read_text().splitlines() if not line.startswith("#"))
    blocks = (block.replace(" NA", " -1").splitlines() for block in text.split("$")[1:])
    return {name: [row.split() for row in rows if row.strip()] for name, *rows in blocks}


@pytest.mark.parametrize("case", CASES)
def test_the_fields_are_sams(shared, tmp_path, case):
    stock = stock_of(f"sam-full/{case}")
    write_config(stock.data, stock.settings, path := tmp_path / "model.cfg")
    assert path.read_text().startswith("#")
    ours, theirs = fields(path), fields(shared / "reference" / "sam-full" / f"{case}.cfg")
    assert [name for name in ours if name in theirs] == list(theirs)
    for name, rows in theirs.items():
        single = rows and len(rows[0]) == 1 < len(ours[name][0])
        mine = [["-1" if value == "NA" else value for value in row] for row in ours[name]]
        assert mine == rows or (single and mine[0][0] == rows[0][0]), name


@pytest.mark.parametrize("options", [*MIXTURES.values(), *zip(OPTIONS)], ids=[*MIXTURES, *OPTIONS])
def test_every_option_reads_back(tmp_path, options):
    stock = design_with(*options)
    lacking = write_config(stock.data, stock.settings, path := tmp_path / "model.cfg")
    again = resolve(stock.data, SamSettings(**read_config(path)))
    before, after = (design(modelled(stock.data, s), s) for s in (stock.settings, again))
    assert digest(before) == digest(after)
    assert len(lacking) == len({"lower", "upper", "estimate_m_scale"} & set(options))
