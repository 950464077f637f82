"""One exception for each variant of the Rust error, each also the built-in one that fits."""


class NearcutError(Exception):
    """The base of every error that nearcut raises."""


class IoError(NearcutError, OSError):
    """The operating system refused a read or a write."""


class NotFoundError(IoError, FileNotFoundError):
    """A file is missing."""


class InputError(NearcutError, ValueError):
    """An input file is broken or ambiguous."""


class CorruptError(NearcutError):
    """A file of an index is damaged, or belongs to another index."""


class UnsupportedError(NearcutError):
    """The index needs a newer release of nearcut."""


class DimensionsError(NearcutError, ValueError):
    """A vector has the wrong number of dimensions."""


class VectorValueError(NearcutError, ValueError):
    """A vector holds NaN, an infinity, or a value too large to compute with or to store."""


class ArgumentError(NearcutError, ValueError):
    """An option or argument is out of range, or conflicts with another."""


class DuplicateIdError(NearcutError, ValueError):
    """Two rows have the same id, or a new row has one that is taken."""


class UnknownIdError(NearcutError, KeyError):
    """No vector has this id."""

    def __str__(self) -> str:
        # KeyError would put the whole message in quotes.
        return Exception.__str__(self)


class ShardNotOpenError(NearcutError, LookupError):
    """The call needs a shard that this reader did not open."""


class ShardUnavailableError(NearcutError):
    """No Ray actor that holds a shard could answer."""


class OccupiedError(NearcutError, FileExistsError):
    """The output directory holds something that is not part of an index."""


class BusyError(NearcutError):
    """Another build is writing to the directory, or a collection has it open."""


class CancelledError(NearcutError):
    """A build or a batch of queries was cancelled."""


class RecallWarning(UserWarning):
    """A search asked for more recall than calibration reached, or for a query too far out."""


class AttributeWarning(UserWarning):
    """A condition or a search names an attribute that no row has."""


class InputWarning(UserWarning):
    """An input file was read in a way that should be checked."""
