"""A campaign's own metrics and requirements, across the diagrams of one draw."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import casadi as ca
import numpy as np

from hybridsim.blocks.symbolic import SCALAR, describe, stack

from ...compiler.margins import margin
from ...compiler.metrics import is_reducer, verdict
from ...compiler.program import Program
from ...compiler.reducers import REDUCERS
from ...diagram import limits
from ...diagram.dimensions import Dimensions, as_known
from ...diagram.errors import InputError, unknown
from ...diagram.evaluate import Evaluator, Value
from ...diagram.functions import FUNCTIONS
from ...diagram.load import read_terms
from ...diagram.named_values import dotted
from ...diagram.scope import Scope
from ...diagram.slots import Array
from ...diagram.syntax import Term
from ...engine.build import Draws
from ...engine.mapped import MappedFunction, same_nan
from ..design.definition import Campaign
from .outcomes import Outcomes, Scores, completed
from .signal_reducers import SignalReducers


class CampaignMetrics:
    """Evaluates the metrics and requirements that stand in a campaign file.

    They read `LABEL.METRIC`, varied values, parameters that no draw changes, and each other.
    Inside a reducer they read `LABEL.SIGNAL`, and `reducers` then has the work for each step.
    `varied` holds the varied names that are read.
    """

    def __init__(self, campaign: Campaign, programs: Mapping[str, Program]) -> None:
        units = {label: program.metric_units for label, program in programs.items()}
        self.dimensions = Dimensions()
        self._campaign, self._pending = campaign, list[str]()
        self._terms = read_terms(campaign.document, "metrics", "a metric")
        requirements = read_terms(campaign.document, "requirements", "a requirement")
        self._known: dict[str, Value] = {}
        # After a diagram's metrics comes a zero. Like them, it is NaN unless the run completed.
        self._measured = {k: ca.SX.sym(k, len(names) + 1) for k, names in units.items()}
        self._of_diagrams = {
            f"{label}.{name}": as_known(
                Value(self._measured[label][i]), unit, name in programs[label].derived_units
            )
            for label, names in units.items()
            for i, (name, unit) in enumerate(names.items())
        }
        if len(units) == 1:
            self._of_diagrams |= {k.rpartition(".")[2]: v for k, v in self._of_diagrams.items()}
        self.varied: dict[str, ca.SX] = {}
        parameters = [name for d in campaign.diagrams.values() for name in d.scope.parameters]
        taken = [*self._of_diagrams, *self._terms, *campaign.design.kinds, *parameters]
        self._signals = SignalReducers(programs, taken, self._in_reducer, self.dimensions)

        metrics = {name: self._metric(name) for name in self._terms}
        self.metrics = {name: value.label or "" for name, value in metrics.items()}
        self.requirements = list(requirements)
        quiet = _CampaignEvaluator(self._lookup, self._reduced, lambda read: read, Dimensions())
        outputs = [
            stack(value.expr for value in metrics.values()),
            stack(verdict(self._evaluator, term) for term in requirements.values()),
            stack(margin(quiet, term) for term in requirements.values()),
        ]
        self.reducers = self._signals.program(self.varied)
        inputs = [*self._measured.values(), *self.varied.values()]
        inputs += [self._signals.state] if self.reducers else []
        self._evaluate = MappedFunction(ca.Function("campaign_metrics", inputs, outputs))

    def diagrams_read_by(self, requirement: str) -> list[str]:
        row = self.requirements.index(requirement)
        patterns = (self._evaluate.function.jac_sparsity(1, i) for i in range(len(self._measured)))
        return [k for k, p in zip(self._measured, patterns, strict=True) if row in p.row()]

    def scores(self, draws: Draws, outcomes: Mapping[str, Outcomes]) -> Scores:
        """Their values in a chunk. A run that did not complete gives NaN, and so meets nothing."""
        inputs = [
            np.where(completed(out.status)[:, None], _with_zero(out.scores.metrics), np.nan)
            for out in map(outcomes.__getitem__, self._measured)
        ]
        inputs += [draws[name].reshape(len(draws[name]), -1) for name in self.varied]
        inputs += [out.reduced for out in outcomes.values() if out.reduced is not None]
        metrics, met, margins = self._evaluate(*inputs)
        return Scores(same_nan(metrics), met != 0, same_nan(margins))

    def _evaluator(self, note: Callable[[Value], Value]) -> Evaluator:
        return _CampaignEvaluator(self._lookup, self._reduced, note, self.dimensions)

    def _reduced(self, call: Term) -> Value | None:
        """None unless a call reduces signals. Of metrics, `max(x)` is the largest element."""
        if not is_reducer(call):
            return None
        if self._signals.reads_signals(call):
            value, labels = self._signals.reduce(call)
            return replace(value, expr=value.expr + sum(self._measured[k][-1] for k in labels))
        if call.value in FUNCTIONS:
            return None
        for name in (name for name in call.names() if name.value != "t"):
            self._in_reducer(name)  # for its message
        hint = "read a logged signal in it, as in `rms(dae.force - truth.force)`"
        raise InputError(f"`{call.value}` has no signal to reduce", call.place, hint)

    def _in_reducer(self, term: Term) -> Value:
        name, kinds = term.value, self._campaign.design.kinds
        if name in self._terms or name in self._of_diagrams:
            hint = "it hides a signal of that name, so rename one of them"
            cause = f"the metric `{name}` has no value until the run ends"
            raise InputError(cause, term.place, hint if name in self._signals.hidden else None)
        if name in kinds:
            return self._drawn(term)
        if (value := self._fixed(term)) is not None:
            return value
        if owners := [key for key in self._signals.names if key.endswith("." + name)]:
            raise InputError(f"say whose `{name}` this is", term.place, f"write `{owners[0]}`")
        raise unknown(
            "logged signal or parameter", name, [*self._signals.names, *kinds], term.place
        )

    def _metric(self, name: str) -> Value:
        term = self._terms[name]
        if name in self._pending or len(self._pending) > limits.NESTING:
            chain = " -> ".join([*self._pending, name])
            raise InputError(f"these metrics are defined by one another: {chain}", term.place)
        if name not in self._known:
            self._pending.append(name)
            value = self._known[name] = self._evaluator(lambda read: read).number(term)
            self._pending.pop()
            if value.expr.shape != SCALAR:
                cause = f"a metric is one number, and `{name}` is {describe(value.expr.shape)}"
                raise InputError(cause, term.place)
        return self._known[name]

    def _lookup(self, term: Term) -> Value:
        name, kinds = term.value, self._campaign.design.kinds
        if name in self._terms and name not in self._pending[-1:]:
            return self._metric(name)
        if name in self._of_diagrams:
            return self._of_diagrams[name]
        if name in kinds:
            return self._drawn(term)
        if (value := self._fixed(term)) is not None:
            return value
        if name in self._signals.names:
            hint = f"reduce it over the run, as in `max({name})` or `final({name})`"
            raise InputError(f"`{name}` is a signal, where one number belongs", term.place, hint)
        if owners := [key for key in self._of_diagrams if key.endswith("." + name)]:
            raise InputError(f"say whose `{name}` this is", term.place, f"write `{owners[0]}`")
        choices = [*self._terms, *self._of_diagrams, *kinds]
        raise unknown("metric or varied name", name, choices, term.place)

    def _drawn(self, term: Term) -> Value:
        design, name = self._campaign.design, term.value
        if design.kinds[name].is_text:
            raise InputError(f"`{name}` is text, where a number belongs", term.place)
        shape = design.probes()[name].shape[1:]
        rows, columns = shape if len(shape) == 2 else (math.prod(shape), 1)
        symbol = self.varied.setdefault(name, ca.SX.sym(name, rows * columns))
        return Value(ca.reshape(symbol, columns, rows).T, design.kinds[name].unit)

    def _fixed(self, term: Term) -> Value | None:
        name, values = term.value, []
        varied = {dotted(key).removeprefix("parameters.") for key in self._campaign.design.kinds}
        for diagram in self._campaign.diagrams.values():
            if (value := diagram.scope.parameters.get(name)) is None:
                continue
            slot = diagram.slots.by_name.get(name)
            if slot is None or name in {key.split(".")[0] for key in varied}:
                hint = f"make it a metric of the diagram, as in `metrics: {{used: {name}}}`"
                raise InputError(f"`{name}` is not one fixed number", term.place, hint)
            values.append(Value(ca.SX(ca.DM(slot.value)), value.unit, value.hertz))
        if any(not ca.is_equal(value.expr, values[0].expr, 1) for value in values[1:]):
            raise InputError(f"the diagrams have different values of `{name}`", term.place)
        return values[0] if values else Scope().parameter(name)


class _CampaignEvaluator(Evaluator):
    """Passes each name that it looks up, and the result of each reducer, through `note`."""

    def __init__(
        self,
        lookup: Callable[[Term], Value],
        reduce: Callable[[Term], Value | None],
        note: Callable[[Value], Value],
        dimensions: Dimensions,
    ) -> None:
        super().__init__(lambda term: note(lookup(term)), dimensions=dimensions)
        self._reduce, self._note = reduce, note

    def call(self, term: Term) -> Value:
        value = self._reduce(term)
        return super().call(term) if value is None else self._note(value)

    def function_names(self) -> Iterable[str]:
        return [*FUNCTIONS, *REDUCERS]


def _with_zero(metrics: Array) -> Array:
    return np.column_stack([metrics, np.zeros(len(metrics))])
