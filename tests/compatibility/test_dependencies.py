"""The libraries whose internals we use are held below their next release."""

import tomllib
from importlib.metadata import version
from pathlib import Path

import pytest
from packaging.requirements import Requirement


@pytest.mark.parametrize("name", ["casadi", "llvmlite"])
def test_the_upper_bound_admits_the_installed_version(name):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    (wanted,) = (r for r in map(Requirement, project["project"]["dependencies"]) if r.name == name)
    assert version(name) in wanted.specifier and "99" not in wanted.specifier
