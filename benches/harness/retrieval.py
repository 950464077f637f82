"""Embeds documentation as a retrieval system does: overlapping chunks, and short queries."""

from __future__ import annotations

import re

import numpy as np

from .downloads import wheel
from .weights import read_tensor

CHUNK_TOKENS = 128
# Each chunk shares half of its tokens with the next.
STRIDE = CHUNK_TOKENS // 2
WORD = re.compile(r"[\w.,']+")
HEADING = re.compile(r"^(\w[\w ,'-]+)\n[=~^-]{4,}$", re.MULTILINE)


class WordLlama:
    """A static embedding: a text's vector is the mean of its tokens' vectors."""

    def __init__(self) -> None:
        from tokenizers import Tokenizer

        package = wheel("wordllama")
        with package.open("wordllama/weights/l2_supercat_256.safetensors") as file:
            self.table = read_tensor(file, "embedding.weight")
        config = package.read("wordllama/tokenizers/l2_supercat_tokenizer_config.json")
        self.tokenizer = Tokenizer.from_str(config.decode())

    def tokens(self, text: str) -> list[int]:
        return self.tokenizer.encode(text, add_special_tokens=False).ids

    def embed(self, tokens: list[int]) -> np.ndarray:
        return self.table[tokens].mean(axis=0)


def chunk_vectors(model: WordLlama, pages: list[str]) -> np.ndarray:
    """A row for each chunk of the pages' words. Markup is left out."""
    vectors = []
    for page in pages:
        tokens = model.tokens(" ".join(WORD.findall(page)))
        for start in range(0, len(tokens) - STRIDE, STRIDE):
            vectors.append(model.embed(tokens[start : start + CHUNK_TOKENS]))
    return np.array(vectors)


def title_vectors(model: WordLlama, pages: list[str], count: int) -> np.ndarray:
    """Rows for `count` distinct reStructuredText section titles of two words or more."""
    headings = {title for page in pages for title in HEADING.findall(page)}
    titles = sorted(title for title in headings if len(title.split()) >= 2)
    chosen = np.random.default_rng(1).permutation(len(titles))[:count]
    return np.array([model.embed(model.tokens(titles[at])) for at in chosen])
