import math
from collections.abc import Sequence
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any, TypeAlias

from ..diagram.errors import InputError
from ..diagram.load import DiagramName, Overrides, load
from ..diagram.options import seconds
from ..diagram.xacro_files import xacro_if_allowed
from ..engine.meanwhile import importing_root_finders
from ..running.recorder import Progress

if TYPE_CHECKING:
    from ..analysis.operating.analyzer import Analyzer
    from ..analysis.results import Analysis, Limit

Range: TypeAlias = Sequence[Any]
"""A parameter, and the two ends of its range."""

_LIMIT_POINTS, _MAP_POINTS, _MOST_POINTS = 41, 50, 1000
_DESIGN_SPAN, _DESIGN_POINTS = 20, 13


@xacro_if_allowed
def analyze(
    diagram: DiagramName,
    *,
    set: Overrides | None = None,
    at: float | str | None = None,
    limit: Range | None = None,
    map: Sequence[Range] | None = None,
    points: int | None = None,
    response: tuple[str, str] | None = None,
    margins: str | None = None,
    progress: Progress | None = None,
    allow_host: bool = False,
) -> "Analysis":
    """Linearise a diagram at its equilibrium, or `at` a time, and say whether it is stable.

    `limit` is (parameter, low, high), and `map` two of those, each tried at `points` values.
    `response` is (from, to), and `margins` names a signal. Numbers may be text with a unit.
    """
    from ..analysis.linear.modes import least_damped
    from ..analysis.method.clik import clik_bounds
    from ..analysis.method.scheme import find_scheme
    from ..analysis.operating.analyzer import Analyzer
    from ..analysis.results import Analysis
    from ..analysis.stability import frequency, limits, maps
    from ..analysis.stability.advice import advise
    from ..analysis.stability.caveats import caveats
    from ..analysis.stability.sweep import read_range

    loaded = load(diagram, set)
    if points is not None and not 2 <= points <= _MOST_POINTS:
        raise InputError(f"`--points` must be from 2 to {_MOST_POINTS}, not {points}")
    line = read_range(loaded, limit, "--limit") if limit else None
    plane = [read_range(loaded, given, "--map") for given in map or ()]
    if map and (len(plane) != 2 or plane[0][0] == plane[1][0]):
        hint = "write `--map FIRST LOW HIGH --map SECOND LOW HIGH`"
        raise InputError("a map needs two different parameters", None, hint)

    analyzer = Analyzer(loaded, seconds(at, "--at", loaded))
    seeks_roots = line or response or margins or find_scheme(loaded)
    with importing_root_finders() if seeks_roots else nullcontext():
        nominal, build, run = analyzer.nominal, analyzer.build, analyzer.run.points
    if not (build.equations.size or response):
        hint = "add a block with a state, or log the signals of the sampled ones"
        raise InputError("nothing in this diagram moves, so it has no stability", None, hint)
    stability, warnings = nominal.deciding.stability, caveats(nominal)
    paper = build.paper.results(nominal.point, run, build.contact_force) if build.paper else None
    found_response, found_margins = None, []
    if response:
        transfer = frequency.transfer_between(nominal, *response, "--response")
        found_response = frequency.response_of(transfer, *response)
        warnings += transfer.warnings
    if margins:
        transfer = frequency.transfer_between(nominal, margins, margins, "--margins")
        found_margins = frequency.margins_of(transfer, margins)
        warnings += transfer.warnings
    if (response or margins) and nominal.stability.verdict == "unstable":
        warnings.append(
            "the loop is unstable, so it has no margins to spend and no steady response"
        )
    design_limits = []
    if not (line or plane):
        callers = {site.owner.path for site in build.program.routines}
        if paper and any(use.path in callers for use in build.contacts):
            warnings.append(
                "the true limits are left out, since with contact between solids their search "
                "takes minutes; ask for one with `--limit`"
            )
        else:
            design_limits = _design_limits(analyzer)
    found_limit = limits.find_limit(analyzer, *line, points or _LIMIT_POINTS) if line else None
    found_map = maps.find_map(analyzer, plane, points or _MAP_POINTS, progress) if plane else None
    for swept in (found_limit, found_map):
        warnings += swept.warnings if swept else []
    return Analysis(
        **vars(stability),
        label=loaded.label,
        title=loaded.title,
        point=nominal.described(analyzer.time),
        mode=least_damped(nominal.deciding.plant, stability),
        paper=paper,
        clik=clik_bounds(build.equations, run),
        design_limits=design_limits,
        limit=found_limit,
        map=found_map,
        response=found_response,
        margins=found_margins,
        advice=advise(analyzer, paper),
        warnings=list(dict.fromkeys(warnings)),
        _origin=analyzer.origin,
    )


def _design_limits(analyzer: "Analyzer") -> list["Limit"]:
    from ..analysis.stability.adjustable import design_parameters
    from ..analysis.stability.limits import find_limit
    from ..analysis.stability.sweep import present_value

    found = []
    for parameter in design_parameters(analyzer.build):
        present = present_value(analyzer.diagram, parameter.name)[0]
        if present and 0 < present < math.inf:
            ends = present / _DESIGN_SPAN, present * _DESIGN_SPAN
            found.append(find_limit(analyzer, parameter.name, *ends, _DESIGN_POINTS, follows=True))
    return found
