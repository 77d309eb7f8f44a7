"""A quick test, in floats, of many candidate formulas at once."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from derive.audit.evaluate import nodes
from derive.audit.evaluate.allowances import EXACT, Allowance
from derive.audit.evaluate.comparison import Comparer
from derive.audit.evaluate.evaluator import Scope
from derive.audit.evaluate.functions import Value, to_fast
from derive.audit.evaluate.points import Setting
from derive.audit.evaluate.rounding import rounded_in
from derive.audit.findings import Edit, Kind
from derive.latex.tree import Node

TOLERANCE = 1e-7
_PROBES = 3
_NOISE = 1e-11  # a target smaller than this is zero


@dataclass(frozen=True, eq=False)
class Goal:
    """A value that a formula should have, and the points at which it should."""

    value: Node
    setting: Setting
    allowances: tuple[Allowance, ...] = ()
    #: A bare equation set to zero has no true size, so every multiple of it is as good.
    is_scale_free: bool = False


@dataclass(frozen=True)
class Candidate:
    """Edits that passed a screen. They are still to be verified on the edited text."""

    edits: tuple[Edit, ...]
    kinds: tuple[Kind, ...]
    cost: float
    screen: "Screen"


class Screen:
    """The fingerprint of a goal: its values at a few points."""

    def __init__(self, comparer: Comparer, goal: Goal, allowance: Allowance = EXACT) -> None:
        self.goal, self.allowance = goal, allowance
        is_exact = nodes.is_closed(goal.value) and not rounded_in(goal.value)
        self._tolerance = TOLERANCE if is_exact else 10 * TOLERANCE
        self._pending = islice(comparer.probes(goal.value, goal.setting, allowance), _PROBES)
        self._probes: list[tuple[tuple[Scope, ...], list[Value]]] = []

    def probes(self) -> Iterator[tuple[tuple[Scope, ...], list[Value]]]:
        """Points with the goal's values. Most candidates fail at the first, so the rest wait."""
        yield from self._probes
        for probe in self._pending:
            self._probes.append((probe.points, [to_fast(value) for value in probe.values]))
            yield self._probes[-1]

    @property
    def is_empty(self) -> bool:
        return next(self.probes(), None) is None

    def agreement(self, evaluate: Callable[[Scope], Value], slack: float = 0) -> Iterator[Any]:
        """For each comparison in turn, which of the candidates at a point match the goal."""
        fewest = {"exact": 1, "affine": 3}.get(self.allowance.form, 2)
        for points, targets in self.probes():
            for count in range(fewest, len(points) + 1):
                a, b = self.allowance.pairs(list(map(evaluate, points[:count])), targets)[-1]
                size = abs(b) if abs(b) > _NOISE else 0.01
                yield np.where(np.isnan(a), np.nan, abs(a - b) <= (self._tolerance + slack) * size)

    def passes(self, evaluate: Callable[[Scope], Value]) -> Any:
        """Which candidates match at every point."""
        alive = np.array(not self.is_empty)
        for agrees in self.agreement(evaluate):
            if not (alive := alive & (agrees == 1)).any():
                break
        return alive

    def admits(self, evaluate: Callable[[Scope], Value], slack: float) -> bool:
        """Whether one formula matches at the first two points where it has a value."""
        known = (agrees for agrees in self.agreement(evaluate, slack) if not np.isnan(agrees))
        return bool(next(known, False) and next(known, True))

    def penalty(self, evaluate: Callable[[Scope], Value]) -> Any:
        """What is added to the cost of edits that only make a line equivalent.

        Of two such edits, the one that leaves the line nearer to its true size is likelier.
        """
        if self.allowance == EXACT or self.goal.is_scale_free:
            return 0.0
        (point, *_), (target, *_) = next(self.probes())
        return 0.9 + 0.1 * np.minimum(abs(np.log(abs(evaluate(point) / target))), 3)
