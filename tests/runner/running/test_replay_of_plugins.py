"""A replay says so if its plugins are not those of the original."""

import h5py
import pytest
from helpers import cli, diagram, write

from hybridsim.blocks import registry

PLUGIN = '''
    from hybridsim.blocks import Block, Equations, Input, Output

    class NAME(Block):
        """A gain."""

        input = Input("u")
        output = Output("y")

        def equations(self, s):
            return Equations(outputs={"output": GAIN * s.input})
'''
BOTH = pytest.mark.parametrize("replayed", [["run.h5"], ["batch.h5", 1]], ids=["log", "batch"])


def plugin(gain, name="Gain2"):
    return "--plugin", write("pl.py", PLUGIN.replace("NAME", name).replace("GAIN", str(gain)))


def record(kind, *options):
    diagram(f"blocks: {{g: {{type: {kind}, input: t}}}}\nmetrics: {{m: final(g)}}")
    assert cli("run", "diagram.yaml", "--out", "run.h5", *options).code == 0
    campaign = write("c.yaml", "diagram: diagram.yaml\nruns: 2")
    assert cli("batch", campaign, "--out", "batch.h5", *options).code == 0
    registry._added.clear()


def as_the_first_release_wrote(path):
    with h5py.File(path, "r+") as file:
        group = file["provenance"].get("diagrams/diagram", file["provenance"])
        del group.attrs["plugin_types"]


@BOTH
def test_a_changed_or_missing_plugin_is_named(replayed):
    record("gain2", *plugin(3))
    missing = cli("replay", *replayed)
    assert missing.code == 2 and "--plugin pl.py" in missing.err
    same = cli("replay", *replayed, *plugin(3), "--json").json
    assert (same["metrics"]["m"], same["warnings"]) == (3, [])
    other = cli("replay", *replayed, *plugin(4), "--json").json
    assert other["metrics"]["m"] == 4
    assert "the plugin `pl.py` has changed" in other["warnings"][0]


def test_a_batch_of_the_first_release_has_the_hashes_too():
    record("gain2", *plugin(3))
    as_the_first_release_wrote("batch.h5")
    assert "pl.py" not in cli("replay", "batch.h5", 0, *plugin(3)).err
    assert "`pl.py`" in cli("replay", "batch.h5", 0, *plugin(4)).err


@pytest.fixture
def later_type(monkeypatch):
    """Makes `gain2` a built-in type that came after the first release."""
    built_in = registry._built_in

    def add():
        later = {"gain2": "unit_delay"}
        monkeypatch.setattr(registry, "_built_in", lambda name: built_in(later.get(name, name)))

    return add


@BOTH
@pytest.mark.parametrize("old", [False, True])
def test_a_later_built_in_type_does_not_stand_in_unseen(replayed, old, later_type):
    record("gain2", *plugin(3))
    if old:
        as_the_first_release_wrote(replayed[0])
    later_type()
    (warning,) = cli("replay", *replayed, "--json").json["warnings"]
    assert "the built-in type of that name stands in" in warning
    assert ("`pl.py`" in warning) != (old and replayed == ["run.h5"])


@BOTH
def test_a_plugin_that_replaces_a_built_in_type_is_named(replayed, later_type):
    later_type()
    record("gain2")
    assert cli("replay", *replayed, *plugin(3, "Unused"), "--json").json["warnings"] == []
    assert "the plugin `pl.py` replaces it" in cli("replay", *replayed, *plugin(3)).err


def test_a_batch_does_not_resume_with_a_built_in_type_in_the_place_of_a_plugin(later_type):
    record("gain2", *plugin(3))
    later_type()
    outcome = cli("batch", "c.yaml", "--out", "batch.h5", "--resume", "--runs", 4)
    assert outcome.code == 2 and "`pl.py`" in outcome.err
