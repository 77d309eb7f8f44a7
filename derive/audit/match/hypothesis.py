"""What a line may be, and which of its formulas have to bear that out."""

from dataclasses import dataclass
from itertools import pairwise

from derive.audit.bind.binder import LOWER, UPPER
from derive.audit.bind.checks import Check, difference
from derive.audit.bind.lines import Line
from derive.audit.evaluate import nodes
from derive.audit.match.aims import Aim
from derive.audit.match.targets import Frame


@dataclass(frozen=True, eq=False)
class Hypothesis:
    frame: Frame
    aim: Aim
    #: What it takes to state the frame and the aim, after cues.
    bits: float = 0
    #: How much words and letters speak for the aim, and how much the left side does.
    cue: float = 0
    is_named: bool = False

    def checks(self) -> list[Check]:
        """What has to have the aim's value, in order."""
        line, meaning = self.frame.line, self.aim.meaning
        sides = valued(line)
        if meaning.kind == "estimating_equation" and len(sides) > 1:
            return [difference(a, b) for a, b in pairwise(sides) if not b.sides[0].is_first]
        if self.aim.side:
            return [each for each in _without_zero(sides) if each.numbers != [self.aim.side]]
        if line.claim.is_open and meaning.kind != "estimator":
            return _without_zero(sides)
        if line.claim.sides:
            return sides
        formulas = [line.checks[side.number - 1] for side in line.formulas]
        if meaning.kind == "normalised":
            totals = (nodes.Quadrature(nodes.X, LOWER, UPPER, n) for n in formulas[-1].readings)
            return [Check(formulas[-1].sides, tuple(totals))]
        return formulas


def valued(line: Line) -> list[Check]:
    """The sides that have a value: those that a claim lists, or else all but new names."""
    if line.claim.sides:
        return [check for check in line.checks if check.numbers[0] in line.claim.sides]
    if not line.claim.is_open:
        return list(line.checks)
    heads = [*line.heads, *[None] * len(line.checks)]
    return [
        check
        for check, head in zip(line.checks, heads, strict=False)
        if head is None or _is_known(check, head, line)
    ]


def _is_known(check: Check, head: object, line: Line) -> bool:
    """An estimate stands for its parameter, and `ln L` or a later `g(x)` for what it was."""
    first = (*check.readings, nodes.ZERO)[0]
    is_estimate = getattr(getattr(head, "base", head), "accent", "") in ("hat", "tilde")
    if is_estimate and nodes.Reference not in nodes.kinds_in(first) and check.supported:
        return nodes.free_keys(first) <= line.script.parameters
    is_bare = isinstance(first, nodes.Reference | nodes.Quantity | nodes.Let)
    is_used = nodes.Reference in nodes.kinds_in(first) and bool(check.supported)
    return is_used and not (is_bare and check.sides[0].is_first)


def _without_zero(sides: list[Check]) -> list[Check]:
    """In `∂ℓ/∂α = … = 0` the zero is a condition."""
    others = [each for each in sides if not each.sides[0].is_zero]
    is_result = len(sides) == 2 and not any(each.is_name for each in sides)
    return sides if is_result or not others or len(others) == 1 == len(sides) - 1 else others
