import contextlib
import http.server
import ipaddress
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nearcut
import numpy as np
import psutil
import pytest
import ray
from data import assert_walks_codes
from nearcut.ray import Cluster
from nearcut.ray._placement import place
from nearcut.ray._session import private_environment


@pytest.fixture(scope="module")
def web_requests():
    """What Ray's processes ask of the web, which a proxy of our own takes and refuses."""
    requests = []

    class Refuse(http.server.BaseHTTPRequestHandler):
        def send_error(self, *arguments, **options):
            requests.append(self.requestline)
            super().send_error(*arguments, **options)

    with http.server.HTTPServer(("127.0.0.1", 0), Refuse) as proxy:
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        with pytest.MonkeyPatch.context() as patch, tempfile.TemporaryDirectory() as folder:
            # So that no cluster of the developer's is found. Short, since it will hold sockets.
            patch.setenv("RAY_TMPDIR", folder)
            for name in ("http_proxy", "https_proxy"):
                patch.setenv(name, f"http://127.0.0.1:{proxy.server_port}")
            patch.setenv("no_proxy", "127.0.0.1,localhost")
            patch.delenv("RAY_ADDRESS", raising=False)
            yield requests
        proxy.shutdown()


@pytest.fixture(scope="module")
def cluster(reader, vectors, web_requests):
    before = set(psutil.Process().children(recursive=True))
    with Cluster(reader.path, 2, actors=2, replicas=1, sample_queries=vectors[:200]) as cluster:
        yield cluster
        started = set(psutil.Process().children(recursive=True)) - before
    assert not ray.is_initialized()
    alive = psutil.wait_procs(started, timeout=10)[1]
    assert [each for each in alive if each.status() != psutil.STATUS_ZOMBIE] == []
    assert web_requests == []


def assert_same(found, expected):
    assert len(found) == len(expected) and np.isfinite(expected[1]).any()
    for ours, theirs in zip(found, expected):
        np.testing.assert_array_equal(ours, theirs, strict=True)


def pid_of(actor):
    return ray.get(actor.__ray_call__.remote(lambda _: os.getpid()))


def test_replicas_go_to_the_busiest_shards_and_never_to_the_same_actor():
    assert place([1, 9, 1], actors=9, replicas=2) == [[1], [1], [1], [0], [2]]
    assert place([4, 3, 2, 1], actors=2, replicas=0) == [[0, 3], [1, 2]]
    assert place([5, 0], actors=2, replicas=99) == [[0, 1], [0, 1]]


@pytest.mark.parametrize(
    "options",
    [
        {"probes": 1},
        {"probes": 3, "ef": 12},
        {"probes": 9, "exact": True, "k": 1000},
        {"probes": 2, "radius": 700.0},
        {"probes": 4, "exact": True, "allow": [5, 6, 7]},
        {"probe_filter": "pyramid:5"},
    ],
)
def test_results_equal_the_local_readers(cluster, reader, vectors, options):
    for queries in (vectors[:300] + 0.1, vectors[7]):
        assert_same(cluster.search(queries, **options), reader.search(queries, **options))


def test_the_actors_walk_the_codes_of_their_shards(cluster, reader, queries):
    assert_walks_codes(reader, queries, probes=2)
    assert_same(cluster.search(queries), reader.search(queries, probes=2))


def test_text_ids_payloads_and_copies_merge_as_they_do_locally(cluster, vectors, tmp_path):
    names = [f"é{row}" for row in range(len(vectors))]
    nearcut.build(tmp_path, vectors, "cosine", names, payloads=names, shards=3, overlap=1.5)
    assert_walks_codes(nearcut.open(tmp_path), vectors[:300], probes=1)
    with Cluster(tmp_path, actors=1) as second:
        found = second.search(vectors[:100], payloads=True)
    assert_same(found, nearcut.open(tmp_path).search(vectors[:100], probes=3, payloads=True))
    assert found[0][:, 0].tolist() == names[:100] and (found[0] == found[2]).all()


def test_a_changed_index_is_served_with_its_newer_rows(cluster, reader, queries, tmp_path):
    path = shutil.copytree(reader.path, tmp_path / "index")
    with nearcut.Collection(path) as db:
        added = db.add(queries[:50])
        db.delete(reader.search(queries, k=1)[0].ravel())
    with Cluster(path, 2, actors=1) as second:
        found = second.search(queries)
    assert_same(found, nearcut.open(path).search(queries, probes=2))
    assert found[0][:50, 0].tolist() == added.tolist()


def test_results_stay_equal_when_an_actor_is_killed_in_mid_search(cluster, reader, vectors):
    queries = np.tile(vectors, (8, 1))
    expected = reader.search(queries, probes=2)
    for actor in cluster.actors:
        # Stopped first, so that the search cannot end before the kill.
        victim = psutil.Process(pid_of(actor))
        victim.suspend()
        threading.Timer(1, victim.kill).start()
        assert_same(cluster.search(queries), expected)
        assert pid_of(actor) != victim.pid


def test_a_shard_that_cannot_come_back_is_named_unless_it_has_a_replica(
    cluster, reader, vectors, tmp_path
):
    path = shutil.copytree(reader.path, tmp_path / "index")
    with Cluster(path, actors=2, replicas=3) as doomed:
        (lone,) = set(doomed.placement[0]) ^ set(doomed.placement[1])
        holder = int(lone in doomed.placement[1])
        os.remove(path / reader.info()["shards"][lone]["file"])
        psutil.Process(pid_of(doomed.actors[holder])).kill()
        others = vectors[reader.route(vectors)[:, 0] != lone]
        assert_same(doomed.search(others, probes=1), reader.search(others, probes=1))
        doomed._timeout = 12  # ample for the shards that have a replica
        with pytest.raises(nearcut.ShardUnavailableError, match=f"^shard {lone}: "):
            doomed.search(vectors, probes=4)
    with pytest.raises(nearcut.ShardUnavailableError, match=f"shard-{lone}.seg"):
        Cluster(path, actors=1)


def test_refresh_and_a_restart_move_the_whole_cluster_to_one_commit(cluster, vectors, tmp_path):
    def expected():
        return nearcut.open(tmp_path).search(vectors[:50], probes=3)

    nearcut.build(tmp_path, vectors[:500], shards=3)
    with Cluster(tmp_path, actors=2) as second:
        before = expected()
        assert not second.refresh()
        nearcut.build(tmp_path, vectors[500:900], shards=5)
        assert_same(second.search(vectors[:50]), before)
        assert second.refresh() and not second.refresh()
        assert_same(second.search(vectors[:50]), expected())

        nearcut.build(tmp_path, vectors[900:1200], shards=2)
        psutil.Process(pid_of(second.actors[0])).kill()
        assert_same(second.search(vectors[:50]), expected())
        assert second.placement in ([[0], [1]], [[1], [0]])


def test_the_timeout_is_for_an_actors_silence_and_not_for_the_batch(cluster, vectors, monkeypatch):
    # A clock on which each answer takes a second, so the batch takes far longer than the timeout.
    answers, get = [], ray.get
    monkeypatch.setattr(ray, "get", lambda call: answers.append(call) or get(call))
    clock = type("Clock", (), {"monotonic": lambda: float(len(answers)), "sleep": time.sleep})
    monkeypatch.setattr("nearcut.ray._dispatch.time", clock)
    monkeypatch.setattr(cluster, "_timeout", 60)
    ids, _ = cluster.search(np.tile(vectors, (8, 1)), k=1)
    assert len(answers) > 90 and (ids[:3000] == ids[-3000:]).all()


def test_calls_grow_while_the_answers_come_quickly(cluster, vectors, monkeypatch):
    expected = cluster.search(vectors, k=1)[0]
    answers, get = [], ray.get
    monkeypatch.setattr(ray, "get", lambda call: answers.append(call) or get(call))
    clock = type("Clock", (), {"monotonic": lambda: 0.0, "sleep": time.sleep})
    monkeypatch.setattr("nearcut.ray._dispatch.time", clock)
    monkeypatch.setattr(cluster, "_timeout", 60)
    ids, _ = cluster.search(np.tile(vectors, (4, 1)), k=1)
    # At their first size it would take 47.
    assert len(answers) < 24 and (ids == np.tile(expected, (4, 1))).all()


def test_concurrent_callers_share_batches_but_not_errors(cluster, reader, vectors, monkeypatch):
    sizes, search = [], cluster._search
    monkeypatch.setattr(
        cluster, "_search", lambda rows, options: sizes.append(len(rows)) or search(rows, options)
    )

    def ask(row):
        options = [{"k": 3}, {"radius": 700.0}][row % 2]
        if row % 50 == 0:
            with pytest.raises(nearcut.VectorValueError, match="row 0"):
                cluster.search(vectors[row] * np.nan, **options)
        else:
            found = cluster.search(vectors[row], **options)
            assert_same(found, reader.search(vectors[row], probes=2, **options))

    with ThreadPoolExecutor(16) as pool:
        list(pool.map(ask, range(400)))
    assert max(sizes) > 1


JOIN_AND_OUTLIVE = """
import sys, nearcut, ray
from nearcut.ray import Cluster
cluster = Cluster(sys.argv[1], actors=1)
print(ray.get_runtime_context().gcs_address, cluster.search([0.0] * 96)[0].size)
ray.shutdown()
try:
    cluster.search([0.0] * 96)
except nearcut.ShardUnavailableError:
    cluster.close()
    print(ray.is_initialized())
"""


def test_a_started_cluster_is_joined_and_closing_never_starts_ray(reader, web_requests):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with tempfile.TemporaryDirectory() as home:
        environment = {**os.environ, **private_environment(home), "RAY_TMPDIR": home}
        environment |= {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
        start = [sys.executable, "-m", "ray.scripts.scripts", "start", "--head", "--block"]
        start += [f"--port={port}", "--include-dashboard=false", "--num-cpus=1"]
        head = psutil.Popen(start, env=environment, stdout=subprocess.DEVNULL)
        try:
            while not Path(home, "ray", "ray_current_cluster").exists():
                assert head.poll() is None
                time.sleep(0.1)
            script = [sys.executable, "-c", JOIN_AND_OUTLIVE, reader.path]
            printed = subprocess.check_output(script, env=environment, text=True, timeout=200)
        finally:
            started = [head, *head.children(recursive=True)] if head.poll() is None else []
            for process in started:
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.kill()
            psutil.wait_procs(started, timeout=5)
    assert printed.split()[-3:] == [f"127.0.0.1:{port}", "10", "False"]
    assert web_requests == []


def test_a_bad_query_raises_as_it_does_locally(cluster, vectors):
    with pytest.raises(nearcut.DimensionsError):
        cluster.search(vectors[:, :5])
    with pytest.raises(nearcut.ArgumentError, match="ef"):
        cluster.search(vectors, ef=0)


def test_the_local_cluster_listens_only_on_loopback(cluster):
    addresses = []
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.NoSuchProcess):
            listening = [s for s in child.net_connections() if s.status == psutil.CONN_LISTEN]
            addresses += [ipaddress.ip_address(socket.laddr.ip) for socket in listening]
    assert addresses
    assert all((getattr(each, "ipv4_mapped", None) or each).is_loopback for each in addresses)


def test_conditions_groups_and_attributes_are_those_of_a_reader(
    cluster, vectors, queries, tmp_path
):
    rows = np.arange(len(vectors))
    columns = {"n": rows, "doc": [None if row % 7 == 0 else row % 25 for row in rows]}
    nearcut.build(
        tmp_path, vectors, shards=4, overlap=1.25, attributes=columns, payloads=map(str, rows)
    )
    local = nearcut.open(tmp_path)
    with Cluster(tmp_path, 3, actors=2) as served:
        for options in (
            {"where": "n >= 1000", "attributes": True},
            {"where": {"doc": {"$in": [1, 2]}}, "group_by": "doc"},
            {"group_by": "doc", "attributes": ["n"], "payloads": True},
        ):
            expected = local.search(queries[:40], probes=3, exact=True, **options)
            assert_same(served.search(queries[:40], exact=True, **options), expected)
