"""The folders that stockzoo writes: the results of a fit, and an assessment with its data."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from inference import Fit
from inference.results import evidence, writer
from zoo.assessment import lineage, origin, tables
from zoo.assessment.absent import Absent
from zoo.assessment.specification import CHANGED, Specification
from zoo.assessment.summary import summarise
from zoo.errors import InputError
from zoo.files import manifest
from zoo.files.account import UNUSED
from zoo.files.manifest import DATA, RESULTS, SUMMARY
from zoo.files.staging import check_writable, publish, remedy_for
from zoo.files.succession import FileSet
from zoo.files.writing import json_text, write_all, write_csv
from zoo.settings import assessment_file
from zoo.settings.layers import read_toml

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FILE_NAME = manifest.SAVED_FIT
USUAL_TABLES = ("parameters", "series", "selectivity", "observations")


def save(assessment: Specification, fit: Fit, path: str | os.PathLike[str]) -> Path:
    """Write a fit to one netCDF file, with the data and settings that make its model again."""
    contents = {
        "record": _record(assessment, fit),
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


def _record(assessment: Specification, fit: Fit) -> Mapping[str, object]:
    """What tells whether a model is the one that was fitted, and how to show the fit without it."""
    family, models = assessment.family, (assessment.problem.model, fit.problem.model)
    known = {"difference": assessment.difference, "parameters": assessment.parameters}
    if isinstance(family, Absent):
        return {"patched": False, **family.record, **known}
    usual, fitted = (getattr(model, "__name__", "") for model in models)
    if fitted != usual and not known["difference"]:
        known["difference"] = f"its model function was {fitted!r}"
    return known | {
        "subclass": not lineage.is_built_in(family),
        "patched": bool(assessment.patched),
        "densities": evidence.densities(fit),
    }


def save_alone(assessment: Specification, fit: Fit, path: str | os.PathLike[str]) -> Path:
    """`save`, but neither over a file of another kind nor among the results of another fit."""
    path = Path(path).expanduser()
    try:
        if path.is_file() and path.stat().st_size and path.suffix.lower() != ".nc":
            with path.open("rb") as file:
                if file.read(3) != b"CDF":
                    cause = "This is in the way, and is not a saved fit."
                    raise InputError(cause, "Move it, or choose another name.", path)
        if path.name.lower() == FILE_NAME:
            own, sets = [origin.of_fit(assessment, fit)], manifest.entries(path.parent).values()
            if any(one.origins and not manifest.share_a_fit(own, one.origins) for one in sets):
                remedy = "Choose another name, or replace them all with write."
                raise InputError("This folder holds the results of another fit.", remedy, path)
        return save(assessment, fit, path)
    except OSError as error:
        words = f"{error.strerror}. {remedy_for(error, path)} The file"
        raise OSError(error.errno, words, str(path)) from error


def check_for_results(folder: Path) -> None:
    """Refuse a folder that could not take the results of a fit."""
    names = [SUMMARY, FILE_NAME, *(f"{name}.csv" for name in USUAL_TABLES)]
    check_writable(folder, RESULTS, names=names)


def results_of(assessment: Specification, fit: Fit, figures: Mapping[str, "Figure"]) -> FileSet:
    """``summary.json``, the saved fit, and a file for each table and each figure."""

    def write(stage: Path) -> None:
        save(assessment, fit, stage / FILE_NAME)
        texts = {SUMMARY: json_text(summarise(assessment, fit))}
        write_all(stage, texts, tables.of_fit(assessment, fit), figures)

    return FileSet(kind=RESULTS, key=SUMMARY, write=write, origins=[origin.of_fit(assessment, fit)])


def write_assessment(
    assessment: Specification, settings: Mapping[str, object], folder: Path
) -> list[Path]:
    """Write the native data files, ``assessment.toml`` and, if it is known, ``truth.csv``."""

    notes = [note for note in assessment.notes if not note.startswith((CHANGED, *UNUSED))]
    if assessment.difference:
        notes.append("These files were written for a changed model, which they do not hold.")

    def write(stage: Path) -> None:
        assessment.family.write(assessment.data.assign_attrs(simulated=assessment.simulated), stage)
        assessment_file.write(
            stage,
            model=assessment.family.name,
            name=assessment.name,
            description=" ".join(notes),
            simulated=assessment.simulated,
            settings=settings,
        )
        if assessment.truth is not None:
            write_csv(tables.truth(assessment), stage / "truth.csv")

    if assessment.simulated:
        refuse_real_data(assessment, folder)
    real = not assessment.simulated
    return publish(
        folder, FileSet(kind=DATA, key=assessment_file.FILE_NAME, write=write, precious=real)
    )


def refuse_real_data(assessment: Specification, folder: Path) -> None:
    """Simulated data must neither replace data that may be real, nor be taken for them."""
    file = folder / assessment_file.FILE_NAME
    if os.path.isfile(file):
        real = read_toml(file).get("simulated") is not True
    else:
        readable = os.path.isdir(folder) and os.access(folder, os.R_OK)
        real = (
            readable
            and DATA not in manifest.entries(folder)
            and assessment.family.recognises(folder)
        )
    if real:
        cause = "There are data in the way here, which are not marked as simulated."
        raise InputError(cause, "Choose another folder.", folder)
