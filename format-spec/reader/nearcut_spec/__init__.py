"""A reader of nearcut's index format, written from the specification alone.

It exists to show that the specification is enough. It loads whole files and checks every rule it
can, so it is slow on large indexes.
"""

from .errors import CorruptError, UnsupportedError
from .index import Entry, Index

__all__ = ["CorruptError", "Entry", "Index", "UnsupportedError"]
