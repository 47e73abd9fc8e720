"""What is declared in public: names, arguments, defaults, units and choices.

A line of surface.txt is a promise. `python tests/compatibility/test_surface.py` adds the new ones.
"""

import re
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "support"))  # to run as a script

import pytest
from surface import promises
from surface.block_types import block_types
from surface.commands import commands
from surface.file_names import file_names
from surface.python_names import python_names

import hybridsim.runner

RECORD = Path(__file__).with_name("surface.txt")


def surface():
    return {*python_names(), *commands(), *block_types(), *file_names()}


def test_no_promise_is_broken_and_none_is_added_unseen():
    promised, present = promises.recorded(RECORD), surface()
    assert promises.broken(promised, present) == [], "these are promised"
    assert sorted(present - promised) == [], "record these, if they are meant to stay for good"


@pytest.mark.parametrize(
    ("promised", "present", "kept"),
    [
        ("f(a): 0, required", "f(a): 0, optional", True),
        ("f(a): 0, optional", "f(a): 0, required", False),
        ("f needs at most: a b", "f needs at most: a", True),
        ("f needs at most: a", "f needs at most: a b", False),
        ("f needs at most:", "g needs at most:", False),
    ],
)
def test_asking_less_of_the_user_keeps_a_promise(promised, present, kept):
    assert promises.broken({promised}, {present}) == ([] if kept else [promised])


def test_editors_see_the_names_that_python_does():
    stub = Path(hybridsim.runner.__file__).with_suffix(".pyi").read_text()
    assert sorted(re.findall(r" as (\w+)", stub)) == hybridsim.runner.__all__


if __name__ == "__main__":
    promises.add(RECORD, surface())
