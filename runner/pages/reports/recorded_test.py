"""Words the verdict on a recorded test, and what it rests on."""

from collections.abc import Iterator

from ...log.recorded_test import RecordedTest
from ...log.result import RunResult
from ..wording import number


def recording_lines(name: str, run: RunResult, test: RecordedTest) -> list[str]:
    """What the test met, what is not judged and why, and where it starts."""
    return [" ".join(_requirements(name, run, test)), " ".join(_times(test))]


def _requirements(name: str, run: RunResult, test: RecordedTest) -> Iterator[str]:
    left_open = test.not_judged["requirements"]
    count, met = len(run.requirements) + len(left_open), sum(run.requirements.values())
    if not count:
        yield f"`{test.diagram}` states no requirement, so the test `{name}` is not judged."
    elif run.status == "passed":
        which = "the requirement" if count == 1 else f"all {count} requirements"
        yield f"The test `{name}` meets {which} of `{test.diagram}`."
    elif unmet := [f"`{k}`" for k, holds in run.requirements.items() if not holds]:
        yield f"The test `{name}` failed. Not met: {', '.join(unmet)}."
    else:
        yield f"The test `{name}` has no verdict: it meets {met} of {count}, and fails none."
    for reason in dict.fromkeys(left_open.values()):
        names = ", ".join(f"`{k}`" for k, own in left_open.items() if own == reason)
        yield f"Not judged: {names}, since {reason}."


def _times(test: RecordedTest) -> Iterator[str]:
    start = f"{test.start:.10g} s"
    yield {
        "given": f"Its time {start} is taken as t = 0.",
        "found": f"Its time {start} is taken as t = 0, where it fits `{test.diagram}` best, so "
        "the errors leave out any constant lag. `--start` sets another.",
        "kept": "Its own time is kept.",
        "unknown": f"Its own time is kept, since no part of it is like `{test.diagram}`.",
    }[test.start_source]
    if test.span:
        yield f"Its metrics are of t = {number(test.span[0])} s to {number(test.span[1])} s."
