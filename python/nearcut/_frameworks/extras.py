"""Says how to install a framework that is missing."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator


@contextlib.contextmanager
def needing_extra(extra: str) -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        advice = f"{error}; this store needs: pip install 'nearcut[{extra}]'"
        raise ModuleNotFoundError(advice, name=error.name) from error
