import os

# Before NumPy is imported. Its threads only get in the way of the other test processes.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest

from hybridsim.blocks import registry
from hybridsim.runner.engine.build_cache import forget_builds


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    os.environ["HYBRIDSIM_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def own_plugins(monkeypatch):
    monkeypatch.setattr(registry, "_added", {})


@pytest.fixture(autouse=True)
def own_builds():
    forget_builds()
