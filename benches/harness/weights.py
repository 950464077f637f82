"""Reads a model's table of token vectors, with no framework to run the model."""

from __future__ import annotations

import json
import math
from typing import IO

import numpy as np

from .files import BenchError

TYPES = {"F16": "<f2", "F32": "<f4"}


def read_tensor(file: IO[bytes], name: str) -> np.ndarray:
    """The named tensor of a safetensors file, as float32."""
    header_bytes = int.from_bytes(file.read(8), "little")
    if (tensor := json.loads(file.read(header_bytes)).get(name)) is None:
        raise BenchError(f"{file.name} has no tensor {name}")
    kind, shape = np.dtype(TYPES[tensor["dtype"]]), tensor["shape"]
    file.seek(8 + header_bytes + tensor["data_offsets"][0])
    values = np.frombuffer(file.read(math.prod(shape) * kind.itemsize), kind)
    return values.reshape(shape).astype(np.float32)
