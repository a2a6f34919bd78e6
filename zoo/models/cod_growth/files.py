"""The cod growth model's files, which are SAM's data in any of their layouts."""

from zoo.files.lowestoft.folder import frames, read, tables, write
from zoo.files.stock_folder import Folder

__all__ = ["frames", "read", "recognises", "tables", "write"]


def recognises(folder: Folder) -> bool:
    """Never: such a folder is SAM's, so this model has to be asked for by name."""
    return False
