"""The two reasons to refuse an index."""


class CorruptError(Exception):
    """A file breaks a rule of the format."""


class UnsupportedError(Exception):
    """A file needs a newer reader."""


def require(condition: object, problem: str) -> None:
    if not condition:
        raise CorruptError(problem)
