"""A reader of nearcut's index format, which shares no code with nearcut.

It exists to show that the specification is enough. It loads whole files and checks every rule it
can, so it is slow on large indexes.
"""

from .errors import CorruptError, UnsupportedError
from .index import Index
from .part import Entry

__all__ = ["CorruptError", "Entry", "Index", "UnsupportedError"]
