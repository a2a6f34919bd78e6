"""SAM's files: its data, in the layouts that it shares with cod growth, and its configuration."""

from zoo.files.lowestoft.folder import frames, read, recognises, tables, write
from zoo.models.sam.files.config import find_config, read_config
from zoo.models.sam.files.fields import translate
from zoo.models.sam.files.original import write_original

__all__ = [
    "find_config",
    "frames",
    "read",
    "read_config",
    "recognises",
    "tables",
    "translate",
    "write",
    "write_original",
]
