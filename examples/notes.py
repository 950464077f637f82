"""Searches a folder of notes by meaning, and keeps the index up to date as the notes change.

pip install . huggingface_hub onnxruntime 'tokenizers<1'
python examples/notes.py [FOLDER]

It works on a copy of the folder's .md and .txt files; by default, of nearcut's own manual.
"""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import nearcut
import numpy as np
from huggingface_hub import hf_hub_download
from tokenizers import Tokenizer

# all-MiniLM-L6-v2, by the Sentence Transformers project, in a form that needs no PyTorch.
MODEL, DIMENSIONS = "Xenova/all-MiniLM-L6-v2", 384


class Embedder:
    def __init__(self) -> None:
        # Before the runtime is loaded, so that it sends no usage reports.
        os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
        import onnxruntime

        self.tokenizer = Tokenizer.from_file(hf_hub_download(MODEL, "tokenizer.json"))
        self.tokenizer.enable_truncation(256)
        self.tokenizer.no_padding()
        self.model = onnxruntime.InferenceSession(hf_hub_download(MODEL, "onnx/model.onnx"))

    def __call__(self, text: str) -> np.ndarray:
        tokens = np.array([self.tokenizer.encode(text).ids])
        inputs = {
            "input_ids": tokens,
            "attention_mask": np.ones_like(tokens),
            "token_type_ids": np.zeros_like(tokens),
        }
        return np.asarray(self.model.run(None, inputs)[0][0].mean(axis=0))


def notes_in(folder: Path) -> list[Path]:
    return sorted(
        path for path in folder.rglob("*") if path.suffix in (".md", ".txt") and path.is_file()
    )


def index_note(db: nearcut.Collection, embed: Embedder, folder: Path, path: Path) -> int:
    """Make the note's paragraphs its chunks, in one commit. Returns how many had to be embedded."""
    name, text = path.relative_to(folder).as_posix(), path.read_text("utf-8", "replace")
    chunks = [" ".join(words) for part in text.split("\n\n") if len(words := part.split()) > 5]
    old = db.ids(where={"note": name})
    known = dict(zip(db.payloads(old), db.get(old)))
    attributes = {
        "note": name,
        "modified": datetime.fromtimestamp(path.stat().st_mtime, timezone.utc),
    }
    with db.transaction():
        db.delete(where={"note": name})
        for number, chunk in enumerate(chunks):
            vector = known[chunk] if chunk in known else embed(chunk)
            db.add(vector, f"{name}#{number}", chunk, {**attributes, "words": chunk.count(" ") + 1})
    return sum(chunk not in known for chunk in chunks)


def show(db: nearcut.Collection, embed: Embedder, question: str, **options: Any) -> None:
    print(f"\n{question}  {options}")
    ids, distances, chunks = db.search(embed(question), k=3, payloads=True, **options)
    for id, distance, chunk in zip(ids, distances, chunks):
        print(f"  {distance:.2f}  {id:<18} {chunk[:70]!r}")


def main(source: Path, scratch: Path) -> None:
    folder, embed = scratch / "notes", Embedder()
    if not notes_in(source):
        sys.exit(f"{source} has no .md or .txt file")
    for path in notes_in(source):
        (folder / path.relative_to(source)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(path, folder / path.relative_to(source))

    with nearcut.Collection(scratch / "index", DIMENSIONS, "cosine") as db:
        for path in notes_in(folder):
            index_note(db, embed, folder, path)
        print(f"{len(db)} chunks of {len(notes_in(folder))} notes")

        question = "What happens to my data if the power fails?"
        show(db, embed, question)
        show(db, embed, question, group_by="note")
        show(db, embed, question, where="words >= 40 AND note NOT LIKE 'trust%'")

        edited = notes_in(folder)[0]
        with edited.open("a", encoding="utf-8") as file:
            file.write("\n\nFeed the sourdough starter twice a day with equal flour and water.\n")
        print(f"\nEdited {edited.name}: embedded {index_note(db, embed, folder, edited)} chunk")
        since = datetime.fromtimestamp(edited.stat().st_mtime, timezone.utc)
        show(db, embed, "How do I look after bread yeast?", where={"modified": {"$gte": since}})


if __name__ == "__main__":
    manual = Path(__file__).resolve().parents[1] / "docs"
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]) if len(sys.argv) > 1 else manual, Path(scratch))
