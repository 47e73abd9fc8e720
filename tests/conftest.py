import gc
import os
import signal

# Before NumPy is imported. Its threads only get in the way of the other test processes.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Or else each command that a test starts compiles the source again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

import pytest

from hybridsim.blocks import registry
from hybridsim.runner.engine.build_cache import forget_builds
from hybridsim.runner.log.accuracy import Judgement


def pytest_sessionstart():
    gc.set_threshold(200_000)  # as the command line does: we make many objects, and little garbage


def pytest_collection_finish():
    gc.freeze()  # no search for garbage need visit the modules and the tests


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """Empty at first, and shared by xdist's workers. A test of the cache sets another."""
    base = tmp_path_factory.getbasetemp()
    session = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    os.environ["HYBRIDSIM_CACHE"] = str(session / "cache")


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_interrupts():
    """A shell's `&` starts us with SIGINT ignored, which our own children would inherit."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def own_plugins(monkeypatch):
    monkeypatch.setattr(registry, "_added", {})


@pytest.fixture(autouse=True)
def own_builds():
    forget_builds()


@pytest.fixture
def unjudged(monkeypatch):
    """For a test of rough runs that is not about their accuracy: no single run is repeated."""
    monkeypatch.setattr("hybridsim.runner.running.recorder.judge", lambda *_: Judgement())
