"""Evaluating in floats, with each sum, integral or derivative along an axis of its own."""

from itertools import pairwise

import numpy as np

from derive.audit.evaluate import nodes
from derive.audit.evaluate.calculus import kinks
from derive.audit.evaluate.evaluator import METHODS, Budget, Evaluator, Memo, Scope
from derive.audit.evaluate.functions import FAST, Undefined, Value, to_fast
from derive.audit.evaluate.precise import CONSTANTS
from derive.latex import tree
from derive.latex.tree import Node
from derive.symbolic import float_rules
from derive.symbolic.float_rules import Axes, Function

_AXES = "<axes>"
_ELEMENTS_PER_NODE = 250  # so many cost about as much as visiting a node


class FloatEvaluator(Evaluator):
    """Calling it gives NaN for no value. A variable may be an array with one axis."""

    functions = FAST

    def __init__(self, budget: Budget, memo: Memo, width: int = 1) -> None:
        """`width` is about how many values are wanted at once."""
        super().__init__(budget, memo)
        self._axes = Axes(1, width)

    def __call__(self, node: Node, point: Scope) -> Value:
        with np.errstate(all="ignore"):
            return self.attempt(node, self.convert(point))

    def convert(self, point: Scope) -> Scope:
        scope = {
            key: tuple(map(float, value)) if type(value) is tuple else to_fast(value)
            for key, value in point.items()
        }
        return {**scope, _AXES: self._axes}

    def attempt(self, node: Node, scope: Scope) -> Value:
        try:
            return _lone(self.value(node, scope))
        except (ArithmeticError, ValueError, TypeError):
            return np.float64(np.nan)

    def value(self, node: Node, scope: Scope) -> Value:
        value = getattr(self, METHODS[type(node)])(node, scope)
        self.budget.spend(1 + value.size / _ELEMENTS_PER_NODE)
        return value

    def _charge(self, calls: int, value: Value) -> None:
        self.budget.spend(min(calls, 25) * (0.3 + value.size / _ELEMENTS_PER_NODE))

    def _bound(self, key: str, body: Node, scope: Scope) -> Function:
        axes = scope[_AXES]

        def function(points: Value) -> Value:
            self.budget.spend(30 + 8 * np.size(points) / _ELEMENTS_PER_NODE)
            inner = self.extended(scope, _AXES, Axes(axes.count + 1, axes.elements * len(points)))
            return self.value(body, self.extended(inner, key, points))

        return function

    def _number(self, node: tree.Number, scope: Scope) -> Value:
        return np.float64(node.text)

    def _constant(self, node: tree.Constant, scope: Scope) -> Value:
        return to_fast(CONSTANTS[node.name])

    def _element(self, node: nodes.Element, scope: Scope) -> Value:
        index, column = self.value(node.index, scope), scope.get(node.column, ())
        if type(column) is not tuple:
            return column  # one value for all the observations
        is_inside = (index.real >= 0) & (index.real < len(column)) & (index == np.rint(index.real))
        return np.array([*column, np.nan])[np.where(is_inside, index.real, -1).astype(int)]

    def _fold(self, node: nodes.Fold, scope: Scope) -> Value:
        term, axes = self._bound(node.key, node.body, scope), scope[_AXES]
        first = self.value(node.lower, scope)
        if node.upper == nodes.INFINITY and not node.is_product:
            depth = nodes.series_depth(node)

            def total() -> Value:
                return _lone(float_rules.series(lambda k: term(first + k), axes, depth))

            return self._remembered(node, scope, axes.room(depth) > 160, total)
        count = self.value(node.upper, scope) - first + 1
        if np.any(abs(count - np.rint(count)) > 1e-9) or not np.max(count) < axes.room():
            raise Undefined("the limits of a sum are not whole numbers of a usable size")
        index = axes.new(np.arange(max(np.rint(np.max(count)), 1)))
        terms = np.where(index < count - 0.5, term(first + index), float(node.is_product))
        return _lone(terms.prod(axis=0) if node.is_product else terms.sum(axis=0))

    def _quadrature(self, node: nodes.Quadrature, scope: Scope) -> Value:
        def total() -> Value:
            lower, upper = self.value(node.lower, scope), self.value(node.upper, scope)
            integrand = self._bound(node.key, node.body, scope)
            pieces = pairwise([lower, *self._kinks(node, scope, lower, upper), upper])
            return _lone(sum(float_rules.integral(integrand, *e, scope[_AXES]) for e in pieces))

        return self._remembered(node, scope, scope[_AXES].room() > 1100, total)

    def _kinks(self, node: nodes.Quadrature, scope: Scope, lower: Value, upper: Value) -> Value:
        """Those inside the interval, in order. One that only some have is harmless to the rest."""
        found = (self.attempt(kink, scope).real for kink in kinks(node))
        inside = [x for x in found if np.any((lower < x) & (x < upper))]
        placed = [np.clip(np.nan_to_num(x), lower, upper) for x in inside]
        return np.sort(np.broadcast_arrays(*placed), axis=0) if placed else ()

    def _root(self, node: nodes.Root, scope: Scope) -> Value:
        ends = self.value(node.lower, scope), self.value(node.upper, scope)
        function = self._bound(node.key, node.body, scope)
        return self._remembered(
            node, scope, True, lambda: _lone(float_rules.root(function, *ends, scope[_AXES]))
        )

    def _slope(self, node: nodes.Slope, scope: Scope) -> Value:
        at = self._variable(nodes.Variable(node.key), scope)
        return _lone(float_rules.slope(self._bound(node.key, node.body, scope), at, scope[_AXES]))

    def _clamped(self, node: nodes.Clamped, scope: Scope) -> Value:
        x = self._variable(nodes.Variable(nodes.X), scope).real
        lower, upper, below, above, body = (self.value(each, scope) for each in node.children)
        return np.where(x <= lower, below, np.where(x >= upper, above, body))[()]

    def _replicated(self, node: nodes.Replicated, scope: Scope) -> Value:
        return self.value(node.body, self.extended(scope, nodes.SAMPLE, scope[nodes.X]))


def _lone(value: Value) -> Value:
    """One value as a number, which can be remembered and needs no axes."""
    return np.asarray(value).ravel()[0] if np.size(value) == 1 else value
