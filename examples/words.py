"""Finds the words nearest to a word, or completes an analogy, in GloVe, word2vec or fastText text.

python examples/words.py glove.6B.100d.txt frog
python examples/words.py glove.6B.100d.txt king -man woman

The index is built beside the file on the first run, and only mapped on later ones.
"""

import sys
from pathlib import Path

import nearcut
import numpy as np


def main(file: Path, terms: list[str]) -> None:
    index = file.with_name(file.name + ".nearcut")
    if not (index / "MANIFEST").exists():
        nearcut.build(index, file, metric="cosine")
    reader = nearcut.open(index)

    words = [term.removeprefix("-") for term in terms]
    vectors = reader.get(words)
    signs = np.array([-1 if term.startswith("-") else 1 for term in terms])
    query = signs @ (vectors / np.linalg.norm(vectors, axis=1, keepdims=True))
    for word, distance in zip(*reader.search(query, k=10 + len(words))):
        if word not in words:
            print(f"{distance:.3f}  {word}")


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    try:
        main(Path(sys.argv[1]), sys.argv[2:])
    except nearcut.NearcutError as error:
        sys.exit(f"error: {error}")
