"""The folders that stockzoo writes: the results of a fit, and an assessment with its data."""

import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from inference import Fit
from inference.results import writer
from zoo.assessment import tables
from zoo.assessment.specification import Specification
from zoo.files.staging import publish
from zoo.files.writing import write_csv
from zoo.settings import assessment_file

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


SUMMARY, FILE_NAME = "summary.json", "fit.nc"


def save(assessment: Specification, fit: Fit, path: str | os.PathLike[str]) -> Path:
    """Write a fit to one netCDF file, with the data and settings that make its model again."""
    contents = {
        "model": assessment.family.name,
        "name": assessment.name,
        "simulated": assessment.simulated,
        "notes": tuple(assessment.notes),
        "chosen": assessment.chosen.model_dump_json(exclude_unset=True),
        "settings": assessment.settings.model_dump_json(),
        "data": assessment.data,
        "truth": assessment.truth,
    }
    return writer.save(fit, path, contents, assessment.title)


def write_fit(
    summary: Mapping[str, Any],
    frames: Mapping[str, "pd.DataFrame"],
    figures: Mapping[str, "Figure"],
    folder: Path,
    save: Callable[[Path], Any],
) -> list[Path]:
    """Write ``summary.json``, the saved fit, and a file for each table and each figure."""

    def write(stage: Path) -> None:
        save(stage / FILE_NAME)
        text = json.dumps(summary, indent=1, allow_nan=False)
        (stage / SUMMARY).write_text(f"{text}\n", encoding="utf-8")
        for name, table in frames.items():
            write_csv(table, stage / f"{name}.csv")
        for name, figure in figures.items():
            figure.savefig(stage / f"{name}.png", pil_kwargs={"compress_level": 1})

    return publish(folder, "results", SUMMARY, write)


def write_assessment(
    assessment: Specification, settings: Mapping[str, Any], folder: Path
) -> list[Path]:
    """Write the native data files, ``assessment.toml`` and, if it is known, ``truth.csv``."""

    def write(stage: Path) -> None:
        assessment.family.write(assessment.data.assign_attrs(simulated=assessment.simulated), stage)
        assessment_file.write(
            stage,
            model=assessment.family.name,
            name=assessment.name,
            description=" ".join(assessment.notes),
            simulated=assessment.simulated,
            settings=settings,
        )
        if assessment.truth is not None:
            write_csv(tables.truth(assessment), stage / "truth.csv")

    return publish(folder, "data", assessment_file.FILE_NAME, write)
