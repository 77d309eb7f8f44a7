"""A printed gradient, Hessian or information matrix as one equation for each entry."""

import math
import re
from dataclasses import replace

from derive.audit.bind.sides import is_head
from derive.documents import Entry
from derive.latex import LatexError, read_equations, tree
from derive.latex import Notation as Grammar
from derive.latex.tree import Node

#: The end of the label of an entry.
POSITION = re.compile(r" \[(\d+)(?:,(\d+))?\]$")

_TRANSPOSED = re.compile(r"^\s*\^\s*(?:\{[^{}]*(?:\{T\})?\}|\\[a-z]+|[Tt])")
_MAX_ENTRIES = 64


def _matrix(side: Node | None) -> tree.Matrix | None:
    """The matrix in a side that is one, but for a sign, a factor or a transposition."""
    match side:
        case tree.Matrix():
            return side
        case tree.Neg(body) | tree.Group(body) | tree.Sum(body) | tree.Expectation(body):
            return _matrix(body)
        case tree.Pow(tree.Matrix() as body, tree.Symbol("T" | "t")):
            return body
        case tree.Mul(factors) if len(found := list(filter(None, map(_matrix, factors)))) == 1:
            return found[0]
    return None


def is_label(node: Node) -> bool:
    """Whether an entry only names something."""
    inner = node.children[0] if isinstance(node, tree.Neg | tree.Pow) else node
    is_operator = isinstance(inner, tree.Expectation | tree.Variance) or _is_derivative(inner)
    return is_operator or is_head(inner) or inner == tree.Number("0")


def _is_derivative(node: Node) -> bool:
    return any(isinstance(part, tree.Derivative) for part in node.walk())


def cells(entry: Entry, grammar: Grammar) -> list[Entry]:
    """The entries of the last matrix of formulas in an equation; none if it only lists names."""
    trees = [side.likeliest(grammar) for side in entry.sides if not entry.inline]
    sides = [(side, matrix) for side in trees if side and (matrix := _matrix(side))]
    filled = [pair for pair in sides if not all(map(is_label, pair[1].entries))]
    if not filled or filled[-1][0] is trees[0]:
        return []
    matrix, source = filled[-1][1], entry.sides[0].source
    count = len(matrix.entries)
    is_vector = matrix.columns in (1, count)
    if count > _MAX_ENTRIES or not (is_vector or matrix.columns == math.isqrt(count)):
        return []
    named = [
        p for p in sides if len(p[1].entries) == count and all(map(_is_derivative, p[1].entries))
    ]
    found = []
    for number, cell in enumerate(matrix.entries):
        position = (number,) if is_vector else divmod(number, matrix.columns)
        texts = [_cell_text(source, *pair, number) for pair in (*named[:1], filled[-1])]
        label = f"{entry.label} [{','.join(str(p + 1) for p in position)}]"
        place = entry.place.below(source.count("\n", entry.sides[0].span.start, cell.span.start))
        try:
            found.append(replace(entry.with_formula(texts[-1]), label=label, place=place))
            if named:
                latex = " = ".join(texts)
                found[-1] = replace(found[-1], latex=latex, sides=read_equations(latex)[0].sides)
        except LatexError:
            return []
    return found


def _cell_text(source: str, side: Node, matrix: tree.Matrix, number: int) -> str:
    text = source[slice(*matrix.entries[number].span)]
    before = source[side.span.start : matrix.span.start]
    after = _TRANSPOSED.sub("", source[matrix.span.end : side.span.end])
    return f"{before}\\left({text}\\right){after}" if before or after else text
