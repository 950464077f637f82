"""Embeddings for the tests of the frameworks' stores."""

from langchain_core.embeddings import Embeddings


class Spelt(Embeddings):
    """A text starts with its vector, as in "1 0: east"."""

    def embed_query(self, text):
        return [float(value) for value in text.partition(":")[0].split()]

    def embed_documents(self, texts):
        return [self.embed_query(text) for text in texts]
