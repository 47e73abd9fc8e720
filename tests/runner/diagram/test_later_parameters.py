"""A file that was written before a study gained a parameter keeps its meaning."""

import pytest
from helpers import write

from hybridsim.runner import run

STUDY = "extends: flexible_joint/ode\nduration: 0.1 s\n"
NAMES = ["rig_friction", "model_error"]


def moved(text, **options):
    result = run(write("mine.yaml", STUDY + text), **options)
    return result, result["position"].tolist()


@pytest.mark.parametrize("name", NAMES)
def test_a_users_block_wins(name):
    text = f"blocks: {{{name}: {{type: expression, value: 2 * t}}}}\nlog: {{mine: {name}}}"
    result, position = moved(text)
    assert position == moved("")[1]
    assert result["mine"] == pytest.approx(2 * result.time) and not result.warnings


def test_a_block_that_is_added_by_set_wins():
    added = {"blocks.model_error": "{type: expression, value: 2}", "log.mine": "model_error"}
    result, position = moved("", set=added)
    assert position == moved("")[1] and result["mine"][-1] == 2


def test_a_block_inside_a_subsystem_wins():
    inner = "blocks: {model_error: {type: expression, value: 2}}, outputs: {y: model_error}"
    result, _ = moved(f"blocks: {{part: {{type: subsystem, {inner}}}}}\nlog: {{mine: part.y}}")
    assert result["mine"][-1] == 2


@pytest.mark.parametrize("name", NAMES)
def test_a_parameter_that_the_user_defines_and_reads_stays_the_users(name):
    text = f"parameters: {{{name}: 0.3 N}}\nlog: {{mine: {name}}}"
    result, position = moved(text, set={name: "0.2 N"})
    assert position == moved("")[1] and result["mine"][-1] == 0.2
    assert f"reads its own `{name}`" in result.warnings[0]


@pytest.mark.parametrize("more", ["", "log: {mine: model_error}\nideal: {model_error: 0}"])
def test_a_new_file_sets_the_studys_parameter(more):
    result, position = moved("parameters: {model_error: 0.1}\n" + more)
    assert position == moved("", set={"model_error": 0.1})[1] != moved("")[1]
    assert not result.warnings
