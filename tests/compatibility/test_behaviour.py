"""What shows only when hybridsim runs: its output, its files and its figures.

A line of outputs.txt or figures.txt is a promise. `python tests/compatibility/test_behaviour.py`
adds the new ones. It changes no recorded figure: to correct a wrong one, delete its line first,
and say why in the commit.
"""

import contextlib
import sys
import tempfile
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "support"))  # to run as a script

import pytest
from surface import promises
from surface.figures import figures_of, subjects
from surface.outputs import SOURCES

OUTPUTS = Path(__file__).absolute().with_name("outputs.txt")
FIGURES = Path(__file__).absolute().with_name("figures.txt")

# Round-off, as from another processor or order of operations, moves most figures by under 1e-9 of
# their size. Small differences of large forces, such as `force_ripple`, move by up to 3e-10 N.
RELATIVE, ABSOLUTE = 1e-6, 1e-8


def recorded_figures():
    """By subject, and then by name."""
    figures = {}
    for line in sorted(promises.recorded(FIGURES)):
        subject, name, _, value = line.split()
        figures.setdefault(subject, {})[name] = value if name == "status" else float(value)
    return figures


@pytest.mark.parametrize("source", SOURCES)
def test_no_output_is_lost(source):
    promised = {line for line in promises.recorded(OUTPUTS) if line.startswith(f"{source}: ")}
    assert promised
    assert promises.broken(promised, output_lines(source)) == []


@pytest.mark.parametrize("subject", recorded_figures())
def test_the_figures_are_those_recorded(subject):
    promised, present = recorded_figures()[subject], figures_of(subject)
    assert present["status"] == promised.pop("status")
    found = {name: present.get(name) for name in promised}
    assert found == pytest.approx(promised, rel=RELATIVE, abs=ABSOLUTE, nan_ok=True)


def output_lines(source):
    return {f"{source}: {line}" for line in SOURCES[source]()}


def new_figure_lines(subject):
    promised = recorded_figures().get(subject, {})
    for name, value in figures_of(subject).items():
        if name not in promised:
            yield f"{subject} {name} = {value if name == 'status' else format(value, '.12g')}"


def in_empty_folder(work, argument):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return set(work(argument))


if __name__ == "__main__":
    outputs = [in_empty_folder(output_lines, source) for source in SOURCES]
    promises.add(OUTPUTS, set().union(*outputs))
    figures = [in_empty_folder(new_figure_lines, subject) for subject in subjects()]
    promises.add(FIGURES, promises.recorded(FIGURES).union(*figures))
