"""The ``field/`` folder: all that a crew brings home, and all that processing may read."""

from acquisition.field.notes import FIELD, ClockCheck, FieldNotes, Operation, upload_path
from acquisition.field.reading import read_field
from acquisition.field.writing import write_field

__all__ = [
    "FIELD",
    "ClockCheck",
    "FieldNotes",
    "Operation",
    "read_field",
    "upload_path",
    "write_field",
]
