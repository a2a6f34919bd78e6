"""A folder of Lowestoft files or wide tables as one data set, and back to Lowestoft files."""

from pathlib import Path

import xarray as xr

from zoo.files.lowestoft.roles import CATCH_TABLES, STOCK_TABLES
from zoo.files.lowestoft.selection import Selection, read_table
from zoo.files.lowestoft.stock import assemble
from zoo.files.numbers import spell
from zoo.files.stock_folder import Folder


def read(folder: Folder | Path) -> xr.Dataset:
    """Read and check a stock's files, into the data set that `stock.assemble` describes."""
    selection = Selection.of(folder if isinstance(folder, Folder) else Folder.at(folder))
    chosen = selection.chosen.items()
    tables = {role: read_table(sheet) for role, sheet in chosen if role != "surveys"}
    return assemble(tables, selection.surveys())


def write(data: xr.Dataset, folder: Path) -> None:
    """Write files that `read` turns back into `data`, with an effort of 1 in every survey.

    Their titles say that they are simulated if ``data.attrs["simulated"]`` is true.
    """
    folder.mkdir(parents=True, exist_ok=True)
    note = " (simulated data)" if data.attrs.get("simulated") else ""

    def save(file: str, title: str, lines: list[str]) -> None:
        text = "\n".join([title[0].upper() + title[1:] + note, *lines, ""])
        (folder / file).write_text(text, encoding="utf-8")

    def save_table(file: str, title: str, table: xr.DataArray) -> None:
        header = ["1 2", _ends(table["year"]), _ends(table["age"]), "1"]
        save(file, title, header + [spell(*row) for row in table.transpose("year", "age").values])

    catch, *surveys = (_own(data.isel(fleet=index)) for index in range(data.sizes["fleet"]))
    save_table("cn.dat", "catch in numbers", catch["observed"].fillna(-1))
    for sources, tables in ((STOCK_TABLES, data), (CATCH_TABLES, catch)):
        for name, source in sources.items():
            save_table(source.file, source.content, tables[name])
    lines = [str(100 + len(surveys))]
    for survey in surveys:
        time, name = survey["time"].item(), " ".join(str(survey["fleet"].item()).split())
        lines += [name, _ends(survey["year"]), spell(1, 1, time, time)]
        lines += ["-1 -1" if survey["kind"] == "biomass" else _ends(survey["age"])]
        lines += [spell(1, *row) for row in survey["observed"].fillna(-1).values]
    save("survey.dat", "survey indices", lines)


def _own(fleet: xr.Dataset) -> xr.Dataset:
    """One fleet's data at its own years and ages."""
    fleet = fleet.sel(year=slice(fleet["first_year"].item(), fleet["last_year"].item()))
    if fleet["kind"] == "biomass":
        return fleet.isel(age=[0])
    return fleet.sel(age=slice(fleet["first_age"].item(), fleet["last_age"].item()))


def _ends(labels: xr.DataArray) -> str:
    return spell(*labels.values[[0, -1]])
