"""LangChain's own suite for vector stores."""

import asyncio
import inspect

import pytest
from langchain_tests.integration_tests import vectorstores
from nearcut.langchain import NearcutVectorStore


@pytest.fixture(autouse=True)
def run_every_test(request, monkeypatch):
    """Gives each coroutine a loop, and makes a skip a failure."""
    monkeypatch.setattr(pytest, "skip", pytest.fail)
    if inspect.iscoroutinefunction(test := request.node.obj):
        request.node.obj = lambda **fixtures: asyncio.run(test(**fixtures))


class TestStandardSuite(vectorstores.VectorStoreIntegrationTests):
    @pytest.fixture
    def vectorstore(self, tmp_path):
        return NearcutVectorStore(tmp_path / "index", self.get_embeddings())
