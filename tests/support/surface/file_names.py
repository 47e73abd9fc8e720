"""The words of diagram and campaign files, and the shipped ones."""

import hybridsim.runner
from hybridsim.blocks.units import TABLE
from hybridsim.runner.campaign.design.definition import KEYS as CAMPAIGN_KEYS
from hybridsim.runner.compiler.reducers import REDUCERS
from hybridsim.runner.compiler.solvers import solver_names
from hybridsim.runner.diagram.functions import FUNCTIONS
from hybridsim.runner.diagram.load import read
from hybridsim.runner.diagram.sources import SHIPPED, Sources, shipped_names
from hybridsim.runner.diagram.studies import is_runnable


def shipped_diagrams():
    return [name for name in shipped_names() if is_runnable(SHIPPED / f"{name}.yaml")]


def file_names():
    groups = {
        "diagram key": hybridsim.runner.schema()["properties"],
        "campaign key": CAMPAIGN_KEYS,
        "function": FUNCTIONS,
        "reducer": REDUCERS,
        "solver": solver_names(),
        "unit": TABLE,
        "shipped": shipped_names(),
    }
    yield from (f"{group} {name}" for group, names in groups.items() for name in names)
    for name in shipped_diagrams():
        document = read(name, Sources())
        # A user's diagram that extends a shipped one can name any of these.
        for section in ("parameters", "models", "blocks", "log", "metrics", "requirements"):
            yield from (f"shipped {name} {section} {key}" for key in document.section(section))
