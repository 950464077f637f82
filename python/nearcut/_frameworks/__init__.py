"""What the LangChain and LlamaIndex stores share. Nothing here imports either framework."""

from .extras import needing_extra
from .rows import Row, as_text_ids, new_row
from .snapshot import Hit, Snapshot, similarity
from .store import Store

__all__ = [
    "Hit",
    "Row",
    "Snapshot",
    "Store",
    "as_text_ids",
    "needing_extra",
    "new_row",
    "similarity",
]
