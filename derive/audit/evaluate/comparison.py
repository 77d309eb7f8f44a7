"""Comparing two formulas by value: in floats first, and in mpmath where that matters."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum
from itertools import islice

import mpmath as mp
import numpy as np

from derive.audit.evaluate import nodes
from derive.audit.evaluate.allowances import EXACT, Allowance
from derive.audit.evaluate.evaluator import Budget, Exhausted, Memo, Scope
from derive.audit.evaluate.floats import FloatEvaluator
from derive.audit.evaluate.functions import Undefined, Value
from derive.audit.evaluate.points import MAX_POINTS, Points, Setting, Variant
from derive.audit.evaluate.precise import DIGITS, PreciseEvaluator
from derive.audit.evaluate.rounding import roundings
from derive.latex.tree import Add, Node

POINTS = 4
#: For closed formulas, and for those with an integral, a series or a root.
TOLERANCE, LIMIT_TOLERANCE = 1e-15, 1e-6
CONFIRMING_DIGITS = 76

_FLOATS, _LIMIT_DIGITS = 0, 30
_NEAR = 1e-4
#: Work for one integral or series in mpmath, and for all those of an equation.
_ONE_LIMIT, _ALL_LIMITS = 200_000, 500_000


@dataclass(frozen=True)
class Probe:
    """A point and its variants, with the target's value at each."""

    points: tuple[Scope, ...]
    values: tuple[Value, ...]


class Result(Enum):
    AGREE = "agree"
    DIFFER = "differ"
    UNKNOWN = "unknown"
    #: The target has a value, and the printed formula has none.
    VALUELESS = "valueless"


FAILURES = (Result.DIFFER, Result.VALUELESS)


@dataclass(frozen=True)
class Comparison:
    result: Result
    #: How many points agreed and differed.
    agreed: int = 0
    differed: int = 0
    #: The first point that differs or, if none does, that agrees; and both values there.
    point: Scope | None = None
    printed: Value = None
    derived: Value = None
    reason: str = ""


class Comparer:
    """Compares formulas for one equation, within one budget."""

    def __init__(self, points: Points, memo: Memo, budget: Budget) -> None:
        self.points, self.memo, self.budget = points, memo, budget
        self._values: dict[tuple[int, int, int], tuple[Node, Value]] = {}
        self._for_limits = _ALL_LIMITS
        self._reason = ""

    def value(self, node: Node, point: Scope, digits: int = _FLOATS) -> Value:
        key = id(node), id(point), digits
        if key not in self._values:
            try:
                self._values[key] = node, self._evaluate(node, point, digits)
            except Undefined as error:
                self._values[key] = node, error
        found = self._values[key][1]
        if isinstance(found, Undefined):
            raise Undefined(*found.args)
        return found

    def _evaluate(self, node: Node, point: Scope, digits: int) -> Value:
        if isinstance(node, Add):  # Readings share most of their terms.
            terms = [self.value(term, point, digits) for term in node.terms]
            with mp.workdps(digits or 15), np.errstate(all="ignore"):
                return sum(terms)
        if digits == _FLOATS:
            return FloatEvaluator(self.budget, self.memo)(node, point)
        if nodes.is_closed(node):
            return PreciseEvaluator(self.budget, self.memo, digits)(node, point)
        share = Budget(allowed := min(_ONE_LIMIT, self._for_limits))
        try:
            return PreciseEvaluator(share, self.memo, digits)(node, point)
        except Exhausted:
            raise Undefined("an integral or a series does not settle") from None
        finally:
            self._for_limits -= int(allowed - share.left)

    def _usable(self, node: Node, point: Scope, *, insist: bool) -> Value:
        """The value in floats or, where they have none, in mpmath."""
        if np.isfinite(value := self.value(node, point)):
            return value
        if nodes.is_closed(node):
            return self.value(node, point, DIGITS)
        if insist:
            return self.value(node, point, _LIMIT_DIGITS)
        raise Undefined("an integral or a series does not converge")

    def probes(
        self, target: Node, setting: Setting, allowance: Allowance = EXACT, *, insist: bool = False
    ) -> Iterator[Probe]:
        """Each point at which the target has a value that variants change."""
        variants = (Variant.PLAIN, *allowance.variants)
        for number in range(MAX_POINTS):
            found = (self.points.get(setting, number, v, self.budget) for v in variants)
            points = tuple(point for point in found if point is not None)
            try:
                if len(points) < len(variants):
                    raise Undefined("no test point was found")
                values = tuple(self._usable(target, point, insist=insist) for point in points)
            except Undefined as error:
                self._reason = f"what it should equal has no value at the test points: {error}"
                if setting.constraints and number >= POINTS + 1:
                    return
                continue
            if not allowance.variants or (values[0] and not _close(values[0], values[1], 1e-9)):
                yield Probe(points, values)

    def compare(
        self,
        formula: Node,
        target: Node,
        setting: Setting,
        allowance: Allowance = EXACT,
        *,
        thorough: bool = False,
    ) -> Comparison:
        """Stops at the first difference, unless `thorough`, which also confirms it."""
        found = self._compare(formula, target, setting, allowance, thorough, insist=False)
        is_open = found.result in (Result.UNKNOWN, Result.VALUELESS)
        if thorough and is_open and not (nodes.is_closed(formula) and nodes.is_closed(target)):
            return self._compare(formula, target, setting, allowance, thorough, insist=True)
        return found

    def _compare(
        self,
        formula: Node,
        target: Node,
        setting: Setting,
        allowance: Allowance,
        thorough: bool,
        insist: bool,
    ) -> Comparison:
        self._reason = "what it should equal does not vary"
        found = Comparison(Result.UNKNOWN)
        unreal: Comparison | None = None
        valueless: list[Comparison] = []
        for probe in islice(self.probes(target, setting, allowance, insist=insist), POINTS + 5):
            try:
                values = [self._usable(formula, point, insist=insist) for point in probe.points]
                confirm = thorough and not found.differed
                same = self._agrees(formula, target, probe, values, allowance, confirm)
            except Undefined as error:
                self._reason = f"the printed formula has no value at the test points: {error}"
                valueless.append(
                    Comparison(Result.VALUELESS, 0, 0, probe.points[0], None, probe.values[0])
                )
                continue
            printed, derived = values[0], probe.values[0]
            here = replace(found, point=probe.points[0], printed=printed, derived=derived)
            if same:
                found = replace(found if found.point else here, agreed=found.agreed + 1)
            elif bool(printed.imag) != bool(derived.imag):
                # It may be meant for a part of the domain only, so other points come first.
                unreal = unreal or replace(here, result=Result.DIFFER, differed=1)
            else:
                found = replace(found if found.differed else here, differed=found.differed + 1)
            if found.agreed + found.differed >= POINTS or (found.differed and not thorough):
                break
        if found.differed or found.agreed > 1:
            return replace(found, result=Result.DIFFER if found.differed else Result.AGREE)
        if not found.agreed and unreal:
            return unreal
        return replace(
            found if found.agreed or not valueless else valueless[0], reason=self._reason
        )

    def _agrees(
        self,
        formula: Node,
        target: Node,
        probe: Probe,
        values: list[Value],
        allowance: Allowance,
        confirm: bool,
    ) -> bool:
        def pairs(digits: int) -> list[tuple[Value, Value]]:
            both = [values, list(probe.values)]
            if digits:
                both = [[self.value(n, p, digits) for p in probe.points] for n in (formula, target)]
            try:
                with mp.workdps(digits or 15):
                    return allowance.pairs(*([mp.mpmathify(v) for v in each] for each in both))
            except ZeroDivisionError:
                return [(mp.mpf(0), mp.mpf(1))]

        def agree(digits: int, tolerance: float, floor: float = 0) -> bool:
            return all(
                _close(a, b, tolerance + slack) or abs(a - b) <= floor for a, b in pairs(digits)
            )

        slack = self._slack(formula, probe.points[0]) + self._slack(target, probe.points[0])
        is_near = agree(_FLOATS, _NEAR, 1e-7)
        if not (is_near or confirm):
            return False
        is_zero = target == nodes.ZERO
        if not all(map(nodes.is_closed, (formula, target))):
            floor = 1e-8 if is_zero or not probe.values[0] else self._noise_of_zero(target, probe)
            if agree(_FLOATS, LIMIT_TOLERANCE, floor):
                return True
            try:
                return agree(_LIMIT_DIGITS, LIMIT_TOLERANCE, 1e-14)
            except Undefined:
                if is_near:
                    raise
                return False  # Both values had settled in floats.
        # A sample that satisfies equations with integrals is known only to the digits of floats.
        is_rough = probe.points[0].get(nodes.ROUGH, False)
        tolerance = LIMIT_TOLERANCE if is_rough else TOLERANCE
        if agree(DIGITS, tolerance, tolerance * is_zero) or agree(
            CONFIRMING_DIGITS, tolerance, 1e-18
        ):
            return True
        again = zip(pairs(DIGITS), pairs(CONFIRMING_DIGITS), strict=True)
        if any(_close(a - b, c - d, 1e-3) for (a, b), (c, d) in again):
            return False
        raise Undefined("it loses too many digits")

    def _noise_of_zero(self, target: Node, probe: Probe) -> float:
        """The noise of a derivative that vanishes, as an integral's does in a location; else 0."""
        body = target
        while isinstance(body, nodes.Slope):
            body = body.body
        if body is target or abs(probe.values[0]) > 1e-6:
            return 0
        noise = 1e-8 * abs(self.value(body, probe.points[0]))
        return float(noise) if abs(probe.values[0]) < noise else 0

    def _slack(self, formula: Node, point: Scope) -> float:
        """How far the value moves, as a share, if each printed decimal is one unit off."""
        if not (others := roundings(formula)):
            return 0
        value = self.value(formula, point)
        moves = sum(abs(self.value(other, point) - value) for other in others)
        return float(np.nan_to_num(1.001 * moves / abs(value))) if value else 0


def _close(a: Value, b: Value, tolerance: float) -> bool:
    return bool(abs(a - b) <= tolerance * max(abs(a), abs(b)))
