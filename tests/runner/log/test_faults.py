"""A fault loses nothing that was reported as written."""

import errno
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import pytest
from campaigns import campaign
from exports import gcc
from helpers import cli, write
from killed_runs import RAMPS, kill_one, reported_samples, vouched_samples
from loopback import PATIENCE, child, eventually

from hybridsim.runner import InputError, read_log, run
from hybridsim.runner.log import files

SHORT = {"duration": "1 s"}


@pytest.fixture
def ramps():
    return write("ramps.yaml", RAMPS)


@pytest.mark.parametrize("number", range(3))
def test_a_killed_run_opens_with_plain_h5py(number):
    assert kill_one(number).startswith(("running", "passed"))


@pytest.mark.skipif(sys.platform == "win32", reason="it has no SIGINT to send")
def test_a_second_writer_is_refused_and_ctrl_c_ends_the_log(ramps):
    with child("run", ramps, "--out", "log.h5", "--realtime") as first:
        eventually(lambda: reported_samples("log.h5"))
        assert "exists already" in cli("run", ramps, "--out", "log.h5").err
        forced = cli("run", ramps, "--out", "log.h5", "--force")
        assert forced.code == 2 and "another process is writing" in forced.err
        assert read_log("log.h5").status == "running"
        first.send_signal(signal.SIGINT)
        assert first.wait(PATIENCE) == 130
    samples, status = vouched_samples("log.h5")
    assert status == "interrupted" and samples == read_log("log.h5").steps + 1
    assert sorted(os.listdir()) == ["log.h5", "ramps.yaml"]


def test_ctrl_c_in_a_plain_run_keeps_every_step(ramps):
    def press(*_):
        signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt) as caught:
        run(ramps, out="log.h5", progress=press)
    assert vouched_samples("log.h5") == (caught.value.result.steps + 1, "interrupted")


@pytest.mark.parametrize("force", [False, True])
def test_of_writers_that_start_together_one_wins(force):
    def attempt(_):
        try:
            return files.create("log.h5", "run", force)
        except InputError:
            return None

    with ThreadPoolExecutor(8) as pool:
        winners = [file for file in pool.map(attempt, range(8)) if file]
    assert len(winners) == 1
    winners[0].attrs["winner"] = 1
    winners[0].close()
    with h5py.File("log.h5") as file:
        assert "winner" in file.attrs and os.listdir() == ["log.h5"]


def test_logs_without_a_name_never_share_one(ramps):
    assert len({run(ramps, set=SHORT, out=True).path for _ in range(3)}) == 3


@pytest.fixture
def disk_of():
    """The system refuses to let any file grow past a size, as on a full disk."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)

    def running(size, *arguments):
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
        try:
            return cli("run", *arguments)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)

    return running


@pytest.mark.parametrize("preallocates", [True, False])
def test_a_full_disk_ends_the_log_in_order(ramps, disk_of, preallocates, monkeypatch):
    if not preallocates:
        monkeypatch.delattr(os, "posix_fallocate", raising=False)
    outcome = disk_of(20_000_000, ramps, "--out", "log.h5")
    assert outcome.code == 2 and "cannot write `log.h5`" in outcome.err
    samples, status = vouched_samples("log.h5")
    assert samples > 100_000 and status == "aborted"
    assert "cannot write" in read_log("log.h5").reason


@pytest.mark.parametrize("size", [3_000_000, 20_000_000])
def test_a_limit_on_the_size_of_a_file_says_what_is_in_it(ramps, disk_of, size):
    message = disk_of(size, ramps, "--out", "log.h5").err
    samples = vouched_samples("log.h5")[0]
    assert (f"the first {samples:,} samples" if samples else "holds no samples") in message
    assert bool(samples) == (size > 3_000_000) and "limit on a file's size" in message


@pytest.mark.skipif(sys.platform != "linux", reason="it preloads a library")
def test_logs_and_batches_do_without_locks():
    write("flock.c", "#include <errno.h>\nint flock(int f, int o) { errno = ENOLCK; return -1; }")
    gcc("-shared", "-fPIC", "flock.c", "-o", "flock.so")
    name = campaign("vary: {rate: {uniform: [2, 3]}}", runs=4)
    script = f"""
from hybridsim.runner import batch, read_log, replay, run
run("model.yaml", out="a.h5", progress=lambda *_: read_log("a.h5"))
print(replay("a.h5").metrics == read_log("a.h5").metrics)
batch("{name}", out="b.h5")
print(batch("{name}", out="b.h5", runs=6, resume=True).done)
"""
    preload = os.environ | {"LD_PRELOAD": str(Path("flock.so").absolute())}
    command = [sys.executable, "-P", "-c", script]
    ended = subprocess.run(command, env=preload, capture_output=True, text=True)
    assert ended.stdout.split() == ["True", "6"], ended.stderr


def test_a_full_disk_stops_a_run_in_real_time(ramps, disk_of):
    outcome = disk_of(100_000, ramps, "--out", "log.h5", "--realtime")
    assert outcome.code == 2 and vouched_samples("log.h5") == (0, "aborted")


def test_a_log_that_cannot_begin_leaves_the_old_one(ramps, disk_of):
    run(ramps, set=SHORT, out="log.h5")
    assert disk_of(1000, ramps, "--out", "log.h5", "--force").code == 2
    assert vouched_samples("log.h5") == (1001, "passed")
    assert sorted(os.listdir()) == ["log.h5", "ramps.yaml"]


def test_a_run_that_will_not_fit_says_so_before_it_starts(ramps):
    huge = {"stop_when": None, "duration": "1e8 s", "log.wide": "t * ones(1000)"}
    with pytest.raises(InputError, match=r"would take .* GB free"):
        run(ramps, set=huge, out="log.h5")
    assert not os.path.exists("log.h5")


def test_a_read_only_folder_is_named_and_keeps_its_log(ramps, monkeypatch):
    run(ramps, set=SHORT, out="kept/log.h5")
    Path("kept").chmod(0o555)
    if os.access("kept", os.W_OK):  # permissions do not bind an administrator

        def refuse(*_):
            raise PermissionError(errno.EACCES, "Permission denied")

        monkeypatch.setattr(Path, "write_bytes", refuse)
    outcome = cli("run", ramps, "--out", "kept/log.h5", "--force")
    Path("kept").chmod(0o755)
    assert outcome.code == 2 and "cannot write `kept/log.h5`: Permission denied" in outcome.err
    assert vouched_samples("kept/log.h5") == (1001, "passed")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="it needs a special file")
def test_only_an_ordinary_file_is_replaced(ramps):
    os.mkfifo("pipe")
    assert "not an ordinary file" in cli("run", ramps, "--out", "pipe", "--force").err
