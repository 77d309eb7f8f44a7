"""The separate formulas that a line states."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

from derive.audit.bind.sides import Side
from derive.audit.evaluate import nodes
from derive.latex import EQUALITIES, tree
from derive.latex.tree import Node, Span

_MAX_PAIRED_READINGS = 64
_NAMES = {nodes.Reference, nodes.Quantity, tree.Expectation, tree.Variance}
_LONGEST_NAME = 6  # symbols


@dataclass(frozen=True, eq=False)
class Check:
    """A formula to be compared: one side or, in an estimating equation, the difference of two."""

    sides: tuple[Side, ...]
    readings: tuple[Node, ...]

    @property
    def span(self) -> Span:
        return Span(self.sides[0].fragment.span.start, self.sides[-1].fragment.span.end)

    @property
    def numbers(self) -> list[int]:
        return [side.number for side in self.sides]

    @property
    def error(self) -> str:
        return next((side.error for side in self.sides if side.error), "")

    @property
    def relation(self) -> str:
        return self.sides[-1].relation

    @property
    def is_equality(self) -> bool:
        return self.relation in EQUALITIES

    @cached_property
    def supported(self) -> list[Node]:
        """The readings that hold nothing beyond understanding."""
        return [node for node in self.readings if not nodes.unsupported(node)]

    @cached_property
    def length(self) -> int:
        """How many symbols it prints."""
        return nodes.symbol_count((*self.supported, *self.readings, nodes.ONE)[0])

    @cached_property
    def is_name(self) -> bool:
        """Whether it only says what the other sides are, as E(X²) and ∂ℓ/∂α do."""
        first = (*self.supported, *self.readings, nodes.ONE)[0]
        if len(self.sides) > 1 or self.length > _LONGEST_NAME:
            return False
        kinds = nodes.kinds_in(first)
        if not self.supported or nodes.Slope in kinds:
            return bool(self.readings)
        has_letters = any(
            isinstance(part, nodes.Variable | nodes.Element) for part in _outside_names(first)
        )
        return bool(kinds & _NAMES) and not has_letters and self.sides[0].is_first

    @property
    def is_value(self) -> bool:
        """Whether it is a lone number or letter, as in `… = 0`."""
        return self.length == 1 and not self.is_name and bool(self.readings)


def _outside_names(node: Node) -> list[Node]:
    if type(node) in _NAMES or isinstance(node, nodes.Let):
        return []
    return [node, *(part for child in node.children for part in _outside_names(child))]


def difference(left: Check, right: Check) -> Check:
    if left.sides[0].is_zero or right.sides[0].is_zero:
        return right if left.sides[0].is_zero else left
    pairs = product(enumerate(left.readings), enumerate(right.readings))
    likeliest = sorted(pairs, key=lambda pair: pair[0][0] + pair[1][0])[:_MAX_PAIRED_READINGS]
    return Check(
        left.sides + right.sides, tuple(nodes.difference(a, b) for (_, a), (_, b) in likeliest)
    )
