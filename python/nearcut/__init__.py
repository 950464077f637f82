"""An embedded vector index: a directory that is mapped and searched in place.

nearcut.build("index", vectors, metric="cosine")
ids, distances = nearcut.open("index").search(queries, k=10)
"""

from ._build import Writer, build
from ._collection import Collection
from ._files import Table, read
from ._merge import merge
from ._native import VERSION, AllowSet
from ._reader import Entry, Reader, open
from .errors import (
    ArgumentError,
    AttributeWarning,
    BusyError,
    CancelledError,
    CorruptError,
    DimensionsError,
    DuplicateIdError,
    InputError,
    InputWarning,
    IoError,
    NearcutError,
    NotFoundError,
    OccupiedError,
    RecallWarning,
    ShardNotOpenError,
    ShardUnavailableError,
    UnknownIdError,
    UnsupportedError,
    VectorValueError,
)

__version__: str = VERSION

__all__ = [
    "AllowSet",
    "ArgumentError",
    "AttributeWarning",
    "BusyError",
    "CancelledError",
    "Collection",
    "CorruptError",
    "DimensionsError",
    "DuplicateIdError",
    "Entry",
    "InputError",
    "InputWarning",
    "IoError",
    "NearcutError",
    "NotFoundError",
    "OccupiedError",
    "Reader",
    "RecallWarning",
    "ShardNotOpenError",
    "ShardUnavailableError",
    "Table",
    "UnknownIdError",
    "UnsupportedError",
    "VectorValueError",
    "Writer",
    "build",
    "merge",
    "open",
    "read",
]
