import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import COMMAND

from hybridsim import runner
from hybridsim.runner import run
from hybridsim.runner.cache import entries, source_digest
from hybridsim.runner.engine.build_cache import forget_builds
from hybridsim.runner.engine.native import jit

SHORT = {"duration": 0.01}


@pytest.fixture
def cache(monkeypatch, own_folder):
    monkeypatch.setenv("HYBRIDSIM_CACHE", "cache")
    return Path("cache")


def test_a_new_number_compiles_nothing_and_a_new_structure_does(cache):
    run("flexible_joint/dae", set=SHORT)
    numbers = {"inertia_ratio": 2, "omega_a": "9 Hz", "force_noise": 0.1, "force_gain": 1}
    others = {"omega_p": 0, "seed": 5, "duration": 0.02, "models.rigid.weight": 0}
    run("flexible_joint/dae", set=numbers | others)
    subprocess.run([*COMMAND, "run", "flexible_joint/dae", "--set", "disturbance=0.01"], check=True)
    assert len(list(cache.glob("*.code"))) == 1
    run("flexible_joint/dae", set=SHORT | {"omega_a": "inf"})
    assert len(list(cache.glob("*.code"))) == 2


def test_a_damaged_entry_is_rebuilt(cache):
    first = run("clik", set=SHORT)
    (entry,) = cache.glob("*.code")
    whole = entry.read_bytes()
    entry.write_bytes(whole[:200] + bytes(500) + whole[700:])
    forget_builds()
    assert np.array_equal(run("clik", set=SHORT)["angles"], first["angles"])
    assert entry.read_bytes() == whole


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such modes")
def test_the_cache_is_private_and_a_shared_folder_is_not_used(cache):
    run("clik", set=SHORT)
    assert cache.stat().st_mode & 0o777 == 0o700
    cache.chmod(0o777)
    assert run("flexible_joint/truth", set=SHORT).status == "passed"
    assert len(list(cache.glob("*.code"))) == 1


def test_processes_may_fill_the_cache_at_once(cache):
    processes = [subprocess.Popen([*COMMAND, "run", "clik"]) for _ in range(3)]
    assert [process.wait() for process in processes] == [0, 0, 0]
    assert len(list(cache.glob("*.code"))) == 1
    assert len(list(Path("runs").iterdir())) == 3


def test_any_change_to_our_source_compiles_anew(cache, monkeypatch):
    shutil.copytree(runner.__path__[0], "copy", ignore=shutil.ignore_patterns("__pycache__"))
    run("clik", set=SHORT)
    monkeypatch.setattr(source_digest, "_RUNNER", "copy")
    monkeypatch.setattr(jit, "source_digest", source_digest.source_digest.__wrapped__)
    run("clik", set=SHORT)
    assert len(list(cache.glob("*.code"))) == 1
    for count, name in enumerate(["compiler/instructions.py", "new/folder/file.py"], 2):
        Path("copy", name).parent.mkdir(parents=True, exist_ok=True)
        with open(Path("copy", name), "a") as file:
            file.write("changed = True\n")
        forget_builds()
        run("clik", set=SHORT)
        assert len(list(cache.glob("*.code"))) == count


def test_the_cache_stays_bounded_in_entries_and_in_bytes(cache, monkeypatch):
    monkeypatch.setattr(entries, "_MOST_ENTRIES", 10)
    monkeypatch.setattr(entries, "_MOST_BYTES", 3 * 10**6)
    for number in range(800):
        entries.write(f"{number}.code", b"small")
    assert len(list(cache.glob("*.code"))) < 700
    for number in range(20):
        entries.write(f"{number}.arrays", bytes(10**6))
    assert len(list(cache.glob("*.arrays"))) <= 4
