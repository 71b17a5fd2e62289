"""A real Dask cluster of two worker processes gives the bytes that one thread does."""

import os
import signal
import socket
import sys

import pytest
from cases import random_rates
from studies import FEW_KIN, STUDY, invoke, numbers, write_rates, write_study
from towns import town

import kinloss
from kinloss.cluster import Cluster
from kinloss.running import cluster as cluster_module
from kinloss.study import tasks
from microsim.parts import PART

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow

LOCAL = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 60, "threads_per_worker": 1}
LOCAL |= {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}


@pytest.fixture(scope="module")
def client():
    kinloss.simulate(random_rates(1), families=10)  # compiles once, for the workers too
    with distributed.LocalCluster(n_workers=2, processes=True, **LOCAL) as local, distributed.Client(local) as client:
        yield client


@pytest.mark.parametrize(
    "options",
    [
        ["--period", "2001-2002", "--families", 150_001],
        ["--cohort", 2000, "--precision", 0.0015],
        ["--period", 2002, "--people", 500, "--replicates", 4],
    ],
)
def test_one_simulation(tmp_path, client, options):
    command = ["simulate", *write_rates(tmp_path, "north", 1, years=3), "--kin", "siblings", *options, "--out"]
    invoke(*command, tmp_path / "local", "--threads", 1)
    with distributed.get_task_stream(client) as stream:
        assert invoke(*command, tmp_path / "dask", "--scheduler", client.scheduler.address).exit_code == 0
    assert len(stream.data) > 2
    assert numbers(tmp_path / "dask") == numbers(tmp_path / "local")


@pytest.mark.parametrize(
    "words",
    [
        ["project", "--kin", "siblings", "--period", "2001-2002"],
        ["distribution", "--kin", "siblings", "--period", "2001-2002"],
        ["bereaved", "--since", 2001, "--families", 2400],
    ],
)
def test_every_command_takes_a_scheduler(tmp_path, client, words):
    command = [*words, *write_rates(tmp_path, "north", 1, years=3), "--out"]
    invoke(*command, tmp_path / "local", "--threads", 1)
    with distributed.get_task_stream(client) as stream:
        assert invoke(*command, tmp_path / "dask", "--scheduler", client.scheduler.address).exit_code == 0
    assert len(stream.data) >= 2
    assert numbers(tmp_path / "dask") == numbers(tmp_path / "local")


@pytest.mark.parametrize("brief", [True, False])
def test_a_study_with_a_case_that_fails_on_a_worker(tmp_path, client, monkeypatch, brief):
    top = 'command = "validate"\nexact = false\nagainst = "means.csv"' if brief else 'command = "simulate"'
    body = STUDY[: STUDY.index("[populations.South]")] + "[scenarios.few]\nfamilies = 1"
    study = write_study(tmp_path, f"{top}\nfamilies = 3000", body)
    kinloss.project(random_rates(1), **FEW_KIN).table().to_csv(tmp_path / "means.csv", index=False)
    kinloss.run(study, out=tmp_path / "local", threads=1)
    monkeypatch.setattr(tasks, "_BRIEF", 10**6 if brief else 0)
    with distributed.get_task_stream(client) as stream:
        result = kinloss.run(study, out=tmp_path / "dask", scheduler=client)
    assert len(stream.data) >= 2
    assert list(result.cases.status) == ["done", "bad input"]
    assert numbers(tmp_path / "dask") == numbers(tmp_path / "local")


def test_a_worker_of_another_release_is_refused(client, monkeypatch):
    monkeypatch.setattr(cluster_module, "__version__", "0.0.1")
    with pytest.raises(ConnectionError, match=r"but this is 0\.0\.1"), Cluster(client) as runner:
        kinloss.simulate(random_rates(1), families=100, runner=runner)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_worker_killed_midway(tmp_path, client):
    rates, options = random_rates(1), {"families": 12 * PART, **FEW_KIN}
    workers, killed = client.run(os.getpid), []

    def kill(done, planned):
        busy = [address for address, keys in client.processing().items() if keys]
        if busy and not killed:
            killed.append((busy[0], done / planned))
            os.kill(workers[busy[0]], signal.SIGKILL)

    with Cluster(client) as runner:
        survived = kinloss.simulate(rates, runner=runner, progress=kill, **options)
    ((address, share),) = killed
    assert share < 1
    assert address not in client.nthreads()
    straight = kinloss.simulate(rates, threads=1, **options)
    assert numbers(kinloss.save(survived, tmp_path / "dask")) == numbers(kinloss.save(straight, tmp_path / "local"))


def test_an_address_where_nothing_listens_is_bad_input(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        result = invoke("simulate", "--out", tmp_path / "out", "--scheduler", f"127.0.0.1:{ours.getsockname()[1]}")
    assert result.exit_code == 2
    assert "No Dask scheduler answers" in result.stderr


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(kinloss.InputError, match=r"kinloss\[cluster\]"):
        Cluster("tcp://127.0.0.1:8786")


def test_draws_of_the_rates_give_the_same_intervals_on_a_cluster(client):
    rates = kinloss.read_rates(**town())
    for draws in ({"resample": 6}, {"draws": list(kinloss.resample(rates, 3))}):
        with Cluster(client) as runner:
            there = kinloss.project(rates, kin="siblings", runner=runner, **draws)
            bereaved = kinloss.bereaved(rates, kin="mother", families=0, runner=runner, **draws)
        assert there.uncertainty.data.equals(kinloss.project(rates, kin="siblings", **draws).uncertainty.data)
        assert bereaved.totals().equals(kinloss.bereaved(rates, kin="mother", families=0, **draws).totals())
