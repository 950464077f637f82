"""Holds attributes.md to the golden indexes, and to what the package writes today."""

import datetime
from pathlib import Path

import numpy as np
import pytest
from nearcut_spec import Index
from nearcut_spec.attributes import Timestamp

GOLDEN = Path(__file__).resolve().parents[2] / "tests" / "golden" / "v1-changed"


def all_attributes(path):
    index = Index(path)
    return [index.attributes(entry.id) for entry in index]


def golden_attributes(n):
    row = {
        "n": n,
        "mixed": [2**53 + n, n / 4, f"é{n % 5}", n % 8 == 3][n % 4],
        "at": Timestamp((n - 20) * 10**12, n % 2 == 0),
        "tags": [f"t{n % 3}", n % 2, None],
    }
    return {**row, "rare": {"deep": [[n]]}} if n % 20 == 0 else row


@pytest.mark.parametrize("name", ["l2-attributes-stopping-rules", "l2-text-overlap-torn-log"])
def test_golden_rows_have_their_attributes(name):
    rows = list(filter(None, all_attributes(GOLDEN / name)))
    assert len(rows) > 50 and rows == [golden_attributes(row["n"]) for row in rows]


def test_a_fresh_index_with_every_width_of_rank(tmp_path):
    import nearcut

    count, day = 66_000, datetime.datetime(1970, 1, 2)
    rows = [{"unique": -n, "some": f"a text that is long {n % 300}"} for n in range(count)]
    rows[7] = {"day": day, "list": [1, 1.0, "1", [2], float("inf")], "some": 0.5}
    rows[8] = {}
    nearcut.build(tmp_path, np.arange(count)[:, None] % 256, attributes=rows)
    rows[7]["day"] = Timestamp(86_400 * 10**6, False)
    assert all_attributes(tmp_path) == rows
