"""Printed decimals that may have been rounded."""

from decimal import Decimal

from derive.audit.evaluate import nodes
from derive.latex.tree import Node, Number

_MAX_DECIMALS = 6


@nodes.once
def rounded_in(node: Node) -> tuple[Number, ...]:
    """Decimals such as 0.5772. One digit, or a number of eighths such as 1.5, is meant exactly."""
    if not isinstance(node, Number):
        return tuple(dict.fromkeys(each for child in node.children for each in rounded_in(child)))
    digits = node.text.replace(".", "").lstrip("0")
    return (node,) if "." in node.text and len(digits) > 1 and Decimal(node.text) * 8 % 1 else ()


@nodes.once
def roundings(formula: Node) -> tuple[Node, ...]:
    """The formula with each such decimal in turn one unit of its last digit smaller."""
    return tuple(
        with_number(formula, each, Decimal(each.text) - last_unit(each))
        for each in rounded_in(formula)[:_MAX_DECIMALS]
    )


def last_unit(number: Number) -> Decimal:
    return Decimal(1).scaleb(-len(number.text.partition(".")[2]))


def with_number(node: Node, old: Number, new: Decimal) -> Node:
    if node == old:
        return Number(f"{new:f}")
    return node.map(lambda child: with_number(child, old, new)) if old in rounded_in(node) else node
