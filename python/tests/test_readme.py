import re
from pathlib import Path

import nearcut
import numpy as np
from data import assert_walks_codes, distances_between, recall_of

README = Path(__file__).parents[2] / "README.md"


def test_the_readme_example_finds_the_nearest_urls(vectors, queries, tmp_path, monkeypatch):
    (example,) = re.findall(r"^```python\n(.*?)^```", README.read_text("utf-8"), re.M | re.S)
    urls = [f"/pages/{row}" for row in range(len(vectors))]
    years = 2005 + np.arange(len(vectors)) % 20
    names = {"vectors": vectors, "queries": queries, "urls": urls, "years": years}
    monkeypatch.chdir(tmp_path)
    exec(example, names)

    rows = np.vectorize(urls.index)(names["ids"])
    truth = distances_between(queries, vectors, "cosine")
    truth[:, years < 2020] = np.inf
    assert rows.shape == (len(queries), 10) and recall_of(rows, truth) >= 0.935
    np.testing.assert_allclose(names["distances"], np.take_along_axis(truth, rows, 1), atol=1e-5)
    assert len(nearcut.open("index")) == (years >= 2010).sum() + 2
    assert_walks_codes(nearcut.open("index"), queries)
