"""An equation of a paper as a Python function, for solving with it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from derive.audit.bind.lines import Line
from derive.audit.claims import Paper
from derive.audit.distributions.expansion import Expansion, World, model_named
from derive.audit.distributions.signatures import claimed, signature
from derive.audit.driver import Auditor
from derive.audit.evaluate import nodes
from derive.audit.evaluate.evaluator import Budget, Exhausted
from derive.audit.evaluate.floats import FloatEvaluator
from derive.audit.evaluate.points import padded
from derive.errors import InputError
from derive.latex.tree import Node

_WORK = 50_000_000


@dataclass(frozen=True)
class EquationFunction:
    """Evaluates a formula in floats, and gives NaN where it has no real value."""

    line: Line
    formula: Node
    #: The variable, or the argument of a quantile, a moment or a transform.
    argument: str

    def __call__(
        self,
        params: Mapping[str, float],
        sample: Sequence[float] = (),
        x: float | None = None,
        **symbols: float,
    ) -> float:
        """`params` go by their names in the family, and other symbols by their LaTeX."""
        size = len(sample)
        point = {
            self.line.letters.key(name): value for name, value in {**params, **symbols}.items()
        }
        # A constant such as n ln Q may still hold the rank, which is then of no consequence.
        design = {nodes.SIZE: size, nodes.COUNT: size, self.line.letters.rank: 1}
        scope = {**design, nodes.SAMPLE: padded(sorted(sample)), **point}
        try:
            value = FloatEvaluator(Budget(_WORK), {})(
                self.formula, scope if x is None else {**scope, self.argument: x}
            )
        except Exhausted:
            return math.nan
        return float(value.real) if not value.imag and math.isfinite(value.real) else math.nan


def printed_function(paper: Paper, label: str, text: str | None = None) -> EquationFunction:
    """The value of an equation as printed, or of other `text` in its place."""
    if text is not None:
        claims = (replace(c, reading=text) if c.label == label else c for c in paper.claims)
        paper = replace(paper, claims=tuple(claims))
    auditor = _auditor(paper, label)
    auditor.settle(label)
    return line_function(auditor, label, printed(auditor, label))


def derived_function(paper: Paper, label: str) -> EquationFunction:
    """The value that an equation should have."""
    auditor = _auditor(paper, label)
    if auditor.script[label].claim.uses is not None:
        auditor.settle(label)
    return line_function(auditor, label, claimed(auditor.script[label], auditor.standings))


def _auditor(paper: Paper, label: str) -> Auditor:
    auditor = Auditor(paper)
    if label not in auditor.script.lines:
        raise InputError(f"{paper.name}: no equation has the label {label!r}")
    return auditor


def printed(auditor: Auditor, label: str) -> Node | None:
    """An equation in the reading that the audit took."""
    standing = auditor.standings.get(label)
    return (standing and standing.printed) or (*auditor.script[label].readings, None)[0]


def line_function(auditor: Auditor, label: str, node: Node | None) -> EquationFunction:
    """A formula in a line's notation, such as one from the line's standing."""
    script, standings, line = auditor.script, auditor.standings, auditor.script[label]
    base = signature(script, standings, nodes.Reference(label)).base
    argument = base.argument if isinstance(base, nodes.Quantity) else None
    about = standings[label].about if label in standings else ""
    expand = Expansion(
        script,
        standings,
        World(model_named(script, about), expectation=line.expectation or "integral"),
    )
    formula = expand(node or nodes.Unsupported("it has no formula"))
    formula = standings[label].roles.in_roles(formula) if label in standings else formula
    return EquationFunction(
        line, formula, argument.key if isinstance(argument, nodes.Variable) else nodes.X
    )
