"""Nodes to rows and back, in the form that LlamaIndex's document stores keep."""

from __future__ import annotations

from typing import Any

from llama_index.core.constants import DATA_KEY, TYPE_KEY
from llama_index.core.schema import BaseNode
from llama_index.core.storage.docstore.utils import doc_to_json, json_to_doc

from .._frameworks import Row, new_row

RECORD_KEYS = (DATA_KEY, TYPE_KEY)
# The attribute that holds the id of a node's document, under a name that no metadata has.
DOCUMENT = "nearcut:ref_doc_id"
# LlamaIndex's own stores let filters ask for it by these names. Here, metadata takes precedence.
_DOCUMENT_ALIASES = ("ref_doc_id", "doc_id", "document_id")
_RESOURCES = ("text_resource", "image_resource", "audio_resource", "video_resource")


def to_row(node: BaseNode) -> Row:
    record = doc_to_json(node.model_copy(update={"embedding": None}))
    fields = record[DATA_KEY]
    # Pydantic would turn some values into dicts, leave out a resource's bytes, and keep its URL
    # as an object.
    fields["metadata"] = node.metadata
    for name in _RESOURCES:
        if (resource := getattr(node, name, None)) is not None:
            fields[name].update(data=resource.data, url=resource.url and str(resource.url))

    # As in an ingestion pipeline, a node without a source is a document of its own.
    document = node.ref_doc_id or node.node_id
    metadata = {**dict.fromkeys(_DOCUMENT_ALIASES, document), **node.metadata, DOCUMENT: document}
    row = new_row(node.node_id, record, metadata)
    # No condition asks for an empty list, so IS_EMPTY finds it as missing.
    return row._replace(attributes={key: v for key, v in row.attributes.items() if v != []})


def to_node(record: dict[str, Any]) -> BaseNode:
    # Put in afterwards, since a constructor refuses some keys that a node's dict can be given.
    metadata = record[DATA_KEY].pop("metadata")
    node = json_to_doc(record)
    node.metadata.update(metadata)
    return node
