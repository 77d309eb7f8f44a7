"""The ranges and the values that a text gives to letters."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from derive.audit.bind.letters import latex_of
from derive.errors import InputError
from derive.latex import Bound, LatexError, read_equations, to_sympy, tree
from derive.latex.tree import Node, Symbol
from derive.symbolic.ranges import Range

#: The inequalities of one place after another, nearest first.
Bounds = Sequence[Sequence[Bound]]


def stated_range(key: str, bounds: Bounds) -> str | None:
    """The open interval that the nearest bounds by numbers give. Ends are never tested at."""
    for each in bounds:
        lower, upper = (next(filter(None, map(_number, ends)), None) for ends in _ends(key, each))
        start = lower or ("-inf" if upper and upper[0] in "-0" and "/" not in upper[1:2] else "0")
        with suppress(InputError):
            if lower or upper:
                return str(Range.parse(f"({start}, {upper or 'inf'})"))
    return None


def stated_support(variable: str, bounds: Bounds) -> tuple[str, str] | None:
    for each in bounds:
        lower, upper = ([*filter(None, map(_latex, ends)), ""][0] for ends in _ends(variable, each))
        if lower or upper:
            return lower or r"-\infty", upper or r"\infty"
    return None


def _ends(key: str, bounds: Sequence[Bound]) -> tuple[list[Node], list[Node]]:
    return (
        [each.lower for each in bounds if isinstance(each.upper, Symbol) and each.upper.key == key],
        [each.upper for each in bounds if isinstance(each.lower, Symbol) and each.lower.key == key],
    )


def _number(node: Node) -> str | None:
    try:
        value = to_sympy(node)
    except LatexError:
        return None
    return str(value).replace("oo", "inf") if value.is_number and value.is_extended_real else None


def _latex(node: Node) -> str | None:
    """An end of a support, which is seldom more than a letter."""
    if isinstance(node, Symbol):
        return latex_of(node)
    if isinstance(node, tree.Number):
        return node.text
    if isinstance(node, tree.Constant):
        return {"infinity": r"\infty", "pi": r"\pi"}.get(node.name, node.name)
    signs = {tree.Add: " + ", tree.Mul: r" \cdot ", tree.Div: " / ", tree.Pow: "^", tree.Group: ""}
    texts = [(_latex(child), child.children) for child in node.children]
    parts = [f"{{({text})}}" if below else text for text, below in texts if text]
    if len(parts) < len(texts) or type(node) not in (*signs, tree.Neg):
        return None
    return f"-{parts[0]}" if isinstance(node, tree.Neg) else signs[type(node)].join(parts)


def assignments(text: str) -> Iterator[tuple[str, float]]:
    """The letters that `a = b = 1` sets, in LaTeX, each with its value."""
    try:
        chains = [[side.likeliest() for side in each.sides] for each in read_equations(text)]
    except LatexError:
        return
    for *names, value in chains if "=" in text and not set(text) & set("<>") else ():
        if isinstance(value, tree.Number):
            letters = (name for name in names if isinstance(name, Symbol) and not name.accent)
            yield from ((latex_of(each), float(value.text)) for each in letters)
