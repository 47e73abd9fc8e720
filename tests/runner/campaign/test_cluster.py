"""A real Dask scheduler and two workers, each a process on loopback with a folder of its own."""

import json
import os
import socket
import subprocess
import sys
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import probe_hosts
import pytest
from campaigns import MIXED, MIXED_VARY, campaign, differing, refusal
from helpers import write

from hybridsim.runner import InputError, batch, load_plugin, read_batch, worst
from hybridsim.runner.campaign.design.definition import Campaign
from hybridsim.runner.campaign.running import cluster
from hybridsim.runner.campaign.running.plan import Plan
from hybridsim.runner.engine.native.target import vector_width
from hybridsim.runner.search.evaluator import RunEvaluator

distributed = pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
PROBED = "blocks: {p: {type: probe}}\nmetrics: {last: final(p.output)}"
PLUGIN = '''
    from hybridsim.blocks import Block, Equations, Output

    class Breeze(Block):
        """A constant."""

        output = Output("It.")

        def equations(self, s):
            return Equations(outputs={"output": 0.1})
    '''


@pytest.fixture
def start(tmp_path):
    started = []

    def dask(*arguments, **environment):
        folder = tmp_path / f"machine{len(started)}"
        folder.mkdir()
        own = {"HYBRIDSIM_CACHE": str(folder), "DASK_TEMPORARY_DIRECTORY": str(folder)}
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        with (folder / "log").open("w") as log:
            process = subprocess.Popen(
                command, cwd=folder, env=os.environ | own | environment, stdout=log, stderr=log
            )
        started.append(process)
        return process

    yield dask
    for process in started:
        process.kill()
        process.wait()


def address_in(file):
    deadline = time.monotonic() + 120
    while True:
        try:
            return json.loads(file.read_text())["address"]
        except (OSError, ValueError):
            assert time.monotonic() < deadline
            time.sleep(0.05)


def killing(process, after):
    def progress(label, done, total):
        if done >= after and process.poll() is None:
            assert done < total / 2
            process.kill()

    return progress


def test_a_cluster_outlives_a_worker_and_a_lost_scheduler_leaves_a_file_that_resumes(
    start, monkeypatch
):
    monkeypatch.setattr(cluster.Cluster, "chunk_seconds", 0.01)
    file = Path("scheduler.json").absolute()
    scheduler = start("scheduler", "--port", "0", "--scheduler-file", file)
    load_plugin(Path(write("breeze.py", PLUGIN)).absolute())
    model = MIXED.replace("blocks:", "blocks:\n  wind: {type: breeze}").replace("0.1 *", "wind *")
    name = campaign(MIXED_VARY + "keep: {envelopes: x, runs: 1}", model, runs=1500)
    local = batch(name, out="local.h5")

    address = address_in(file)
    with monkeypatch.context() as impatient, pytest.raises(InputError, match="no worker for"):
        impatient.setattr(cluster, "NO_WORKER_SECONDS", 0.0)
        batch(name, out="idle.h5", scheduler=address)
    older = {"HYBRIDSIM_CPU": "x86-64"} if vector_width() > 2 else {}
    options = ("worker", address, "--nthreads", "1", "--no-nanny")
    doomed, _ = start(*options), start(*options, **older)
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)

    with RunEvaluator(name, scheduler=address) as evaluator:
        for first in (0, 20):
            draws, rows = evaluator.campaign.design.draws(first, 20), np.arange(first, first + 20)
            assert np.array_equal(evaluator(draws, rows).passed, local.passed[rows])
    there, here = worst(name, runs=48, scheduler=address), worst(name, runs=48)
    assert [own.case for own in there.worst.values()] == [own.case for own in here.worst.values()]

    batch(name, out="cluster.h5", scheduler=address, progress=killing(doomed, 200))
    assert doomed.poll() is not None
    assert differing("local.h5", "cluster.h5") == []

    with pytest.raises(InputError, match=r"(?s)was lost.*--out broken\.h5 --resume"):
        batch(name, out="broken.h5", scheduler=address, progress=killing(scheduler, 200))
    broken = read_batch("broken.h5")
    assert broken.status == "aborted" and 200 <= broken.done < 1500
    batch(name, out="broken.h5", resume=True)
    assert differing("local.h5", "broken.h5") == []


def test_an_address_with_no_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:  # bound and not listening, so the port is nobody else's
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert f"no scheduler at `{address}`" in refusal("", scheduler=address)
    assert not os.path.exists("refused.h5")


def job_of(text):
    plan = Plan(Campaign(campaign("", text, runs=4)), allow_host=False)
    return cluster.Job(uuid.uuid4().hex, cluster._version(), plan.tasks, {}, plan.has_hosts, False)


def test_a_worker_with_other_source_is_refused(monkeypatch):
    job = job_of(PROBED.replace("type: probe", "type: expression, value: 1"))
    monkeypatch.setattr(cluster, "source_digest", lambda: "another state")
    with pytest.raises(InputError, match=r"a worker has hybridsim .*source another"):
        cluster._run(job, 0, 1, {})


def test_the_threads_of_a_worker_take_turns_with_host_blocks(monkeypatch):
    calls = probe_hosts.install(monkeypatch, lambda *_: time.sleep(1e-4))
    job = job_of(PROBED)
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda first: cluster._run(job, first, 1, {}), range(4)))
    times = [t for kind, t, _ in calls if kind == "step"]
    assert times == times[: len(times) // 4] * 4 and times[1] > 0
