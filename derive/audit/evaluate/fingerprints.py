"""Values in floats that a whole paper shares, so that each is computed once."""

from collections.abc import Hashable

import numpy as np

from derive.audit.evaluate import nodes
from derive.audit.evaluate.comparison import Comparer
from derive.audit.evaluate.evaluator import Budget, Exhausted, Scope
from derive.audit.evaluate.floats import FloatEvaluator
from derive.audit.evaluate.functions import Undefined, Value
from derive.audit.evaluate.points import Points
from derive.latex.tree import Neg, Node

_ONE_VALUE = 40_000  # work, beyond which a formula has no fingerprint
_PLENTY = 1e14
_MAX_KNOWN = 400_000


class Fingerprints(Comparer):
    """A comparer for screening: it never turns to mpmath, and never runs out of work."""

    def __init__(self, points: Points) -> None:
        super().__init__(points, {}, Budget(_PLENTY))
        self._known: dict[Hashable, Value] = {}

    @property
    def spent(self) -> float:
        """The work done so far, on values and on points, by which a caller can limit its own."""
        return _PLENTY - self.budget.left

    def value(self, node: Node, point: Scope, digits: int = 0) -> Value:
        if type(node) is Neg:
            return -self.value(node.body, point)
        key = node, *map(point.get, _inputs(node))
        if (found := self._known.get(key)) is None:
            if len(self._known) > _MAX_KNOWN:
                self._known.clear()
            budget = Budget(_ONE_VALUE)
            try:
                found = FloatEvaluator(budget, self.memo)(node, point)
            except (Exhausted, RecursionError):
                found = np.float64(np.nan)
            self._known[key] = found
            self.budget.spend(_ONE_VALUE - budget.left)
        return found

    def _usable(self, node: Node, point: Scope, *, insist: bool) -> Value:
        if not np.isfinite(value := self.value(node, point)):
            raise Undefined("it has no value in floats")
        return value


@nodes.once
def _inputs(node: Node) -> tuple[str, ...]:
    return tuple(sorted(nodes.free_keys(node)))
