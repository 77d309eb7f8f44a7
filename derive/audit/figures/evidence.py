"""What figures are checked against, and what mistakes are tried on."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol

import mpmath as mp

from derive.audit.claims import Paper
from derive.audit.distributions.signatures import claimed
from derive.audit.driver import Auditor
from derive.audit.figures.entry import Data
from derive.audit.figures.printed import Printed
from derive.audit.findings import Finding, Kind, Verdict, Witness
from derive.audit.functions import EquationFunction, line_function, printed
from derive.catalogue import load_module
from derive.study.results import Cell
from derive.symbolic.family import Family, x
from derive.symbolic.precise import real_value
from derive.symbolic.probes import inside

Point = Mapping[str, float]
Curve = Callable[[Point, float], float]


class Undecided(Exception):
    """The claim cannot be checked; the message says why."""


@dataclass(frozen=True)
class Evidence:
    """The audit of a paper's equations, its sample, and the findings so far by label."""

    auditor: Auditor
    #: The paper, or the part of a manuscript that is about one family.
    paper: Paper
    data: Data | None
    #: The printed estimates by method, with the label of their claim.
    estimates: dict[str, tuple[str, Mapping[str, Printed]]] = field(default_factory=dict)
    #: The simulations run so far.
    cells: dict[object, Cell] = field(default_factory=dict)

    @property
    def findings(self) -> dict[str, Finding]:
        return self.auditor.findings

    @property
    def family(self) -> Family:
        assert self.paper.family is not None
        return self.paper.family

    def printed(self, label: str) -> EquationFunction:
        return line_function(self.auditor, label, printed(self.auditor, label))

    def derived(self, label: str) -> EquationFunction:
        auditor = self.auditor
        return line_function(auditor, label, claimed(auditor.script[label], auditor.standings))

    def mended(self, label: str) -> EquationFunction:
        """An equation after its edits, if it has any."""
        line, finding = self.auditor.script[label], self.findings[label]
        if not finding.edits:
            return self.printed(label)
        readings = line.script.line(replace(line.claim, reading=finding.corrected)).readings
        taken = printed(self.auditor, label)
        same = (new for old, new in zip(line.readings, readings, strict=False) if old == taken)
        return line_function(self.auditor, label, (*same, *readings, None)[0])

    @cached_property
    def module(self) -> Any:
        """The family's solvers. Unless it is bundled they are generated, so only when needed."""
        return load_module(self.family)

    @property
    def columns(self) -> dict[str, Any]:
        """The keywords that describe the sample's censoring."""
        return {"event": self.data.event} if self.data and self.data.event else {}

    def fit(self, method: str) -> Any:
        """The fit of the paper's sample, which must have one estimate."""
        assert self.data is not None
        try:
            fit = self.module.fit(self.data.times, method, **self.columns)
        except (ValueError, RuntimeError) as error:
            raise Undecided(f"The sample could not be fitted by {method}: {error}") from None
        if fit.status in ("unidentified", "approximate"):
            raise Undecided(f"The sample has no single estimate by {method}. {fit.message}")
        return fit

    def curve(self, quantity: str, label: str | None) -> Curve:
        """The function that an equation prints, or the family's own if that is the same."""
        if label is None or self.findings[label].is_confirmed:
            return family_curve(self.family, quantity)
        if not self.findings[label].is_fault:
            raise Undecided(f"It rests on ({label}), which is {self.findings[label].verdict}.")
        function = self.printed(label)
        return lambda point, time: function(point, x=time)

    def fault(self, explanation: str, witness: Witness, cause: str | None = None) -> Finding:
        """A false claim. It is inherited if it follows from a `cause` that is false too."""
        if cause is None or not self.findings[cause].is_fault:
            return Finding("", Verdict.WRONG, explanation, kind=Kind.OTHER, witness=witness)
        root = self.findings[cause].inherits or cause
        return Finding("", Verdict.INHERITED, explanation, witness=witness, inherits=root)


class Figure(Protocol):
    """A kind of claim: built from its `Entry`, which it validates, and then checked."""

    @property
    def subject(self) -> str: ...

    def check(self, evidence: Evidence) -> Finding: ...


def confirmed(explanation: str) -> Finding:
    return Finding("", Verdict.CORRECT, explanation)


def family_curve(family: Family, quantity: str) -> Curve:
    formula = getattr(family, quantity)

    def curve(point: Point, time: float) -> float:
        with mp.workdps(30):
            return float(real_value(formula, {**by_symbol(family, point), x: mp.mpf(time)}))

    return curve


def trial_points(family: Family, count: int = 3) -> list[dict[str, float]]:
    """Seeded parameter values of three digits, which a reader can type in."""
    points = family.domain.parameter_points(count, 0.7)
    return [{s.name: float(f"{float(v):.3g}") for s, v in point.items()} for point in points]


def abscissa(family: Family, point: Point, y: float) -> float:
    """The point of the support to which an increasing map from the whole line takes `y`."""
    time = float(inside(family.support, y, by_symbol(family, point)))
    return time if math.isfinite(time) else math.nan


def by_symbol(family: Family, point: Point) -> dict[Any, Any]:
    return {symbol: mp.mpf(point[symbol.name]) for symbol in family.symbols}
