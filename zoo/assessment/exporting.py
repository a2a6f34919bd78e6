"""An assessment as a folder for its original program, or as tidy tables to edit."""

import os
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import xarray as xr

from inference import Problem
from zoo.assessment.core import Assessment
from zoo.assessment.specification import CHANGED
from zoo.errors import InputError
from zoo.files.account import UNUSED
from zoo.files.staging import publish
from zoo.files.succession import FileSet
from zoo.settings import assessment_file
from zoo.settings.assessment_file import FILE_NAME


@runtime_checkable
class HasOriginal(Protocol):
    """The `files` of a family whose original program needs more than the data files."""

    def write_original(
        self, data: xr.Dataset, settings: Any, problem: Problem, folder: Path, /
    ) -> list[str]:
        """Write all that the program needs, and give a sentence on each thing that it lacks."""


def export(
    assessment: Assessment, folder: str | os.PathLike[str], *, tidy: bool = False
) -> list[Path]:
    """Write an assessment in the files of its original program, or as tidy tables.

    A SAM stock also gets ``model.cfg``, and ``run.R``, which joins the files and fits them with the
    R package. Every folder gets an ``assessment.toml``, so that `load` reads it too.

    Parameters
    ----------
    assessment
        The data and settings to write.
    folder
        A folder that holds no stock yet. No file is ever replaced.
    tidy
        Whether to write CSV tables in place of the original program's files.

    Returns
    -------
    list of pathlib.Path
        The new files.

    Raises
    ------
    InputError
        If the folder holds a stock, or cannot be written.
    """
    return with_remarks(assessment, Path(folder).expanduser(), tidy)[0]


def with_remarks(assessment: Assessment, folder: Path, tidy: bool) -> tuple[list[Path], list[str]]:
    """As `export`, with a sentence on whatever the original program will not do alike."""
    family, remarks = assessment.family, []
    is_folder = os.path.isdir(folder) and os.access(folder, os.R_OK)
    if is_folder and (os.path.lexists(folder / FILE_NAME) or family.recognises(folder)):
        raise InputError("There is a stock here already.", "Choose another folder.", folder)
    data = assessment.data.assign_attrs(simulated=assessment.simulated)

    def write(stage: Path) -> None:
        if tidy:
            family.write_tables(data, stage)
        elif isinstance(files := getattr(family, "files", None), HasOriginal):
            remarks.extend(
                files.write_original(data, assessment.settings, assessment.problem, stage)
            )
        else:
            family.write(data, stage)
        assessment_file.write(
            stage,
            model=family.name,
            name=assessment.name,
            description=" ".join(notes),
            simulated=assessment.simulated,
            settings=assessment.chosen.model_dump(exclude_unset=True, exclude_none=True),
        )

    notes = [note for note in assessment.notes if not note.startswith((CHANGED, *UNUSED))]
    if assessment.difference:
        remarks.append("These files do not hold the changes that were made to the model.")
        notes += remarks
    # Of no kind, so that no later command takes the user's files for its own old output.
    return publish(folder, FileSet(kind="", key=FILE_NAME, write=write)), remarks
