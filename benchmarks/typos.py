"""Planting one of the typos that people make in a side of an equation."""

from collections.abc import Iterator
from random import Random

from derive.latex import Fragment, tree

_GREEK = {"alpha", "beta", "gamma", "delta", "theta", "lambda", "sigma", "mu", "rho", "xi", "tau"}
_LAYOUT = ("&", "\\\\", "\\nonumber", "\\right.", "\\left.", "\\label", "\\printednumber")


def planted(side: Fragment, random: Random) -> tuple[int, int, str, str] | None:
    """A span of the display, the text that takes its place, and the kind of typo."""
    formula = side.likeliest()
    by_kind = {}
    for kind, start, end, new in _typos(side.source, formula) if formula else ():
        old = side.source[start:end]
        is_whole = old.count("{") == old.count("}") and not any(mark in old for mark in _LAYOUT)
        if is_whole and start < end:
            by_kind.setdefault(kind, []).append((start, end, new + "\n" * old.count("\n"), kind))
    return random.choice(by_kind[random.choice(sorted(by_kind))]) if by_kind else None


def _parts(node, parent=None, inside=False):
    """Each part with its parent, and whether it lies in an exponent. Names are left alone."""
    yield node, parent, inside
    if not isinstance(node, tree.Symbol | tree.Apply | tree.Derivative | tree.Probability):
        for child in node.children:
            if child is not getattr(node, "index", None):
                yield from _parts(child, node, inside or child is getattr(node, "exponent", None))


def _typos(text: str, formula) -> Iterator[tuple[str, int, int, str]]:
    parts = list(_parts(formula))
    letters = {
        node.key: text[slice(*node.span)]
        for node, _, _ in parts
        if isinstance(node, tree.Symbol) and node.key in _GREEK
    }
    for node, parent, in_exponent in parts:
        start, end = node.span
        is_limit = node is getattr(parent, "lower", None) and isinstance(parent, tree.Sum)
        if isinstance(node, tree.Number) and text[start:end].isdigit():
            kind = "limit" if is_limit else "exponent" if in_exponent else "number"
            yield kind, start, end, str(int(text[start:end]) + 1)
        if isinstance(node, tree.Symbol) and node.key in letters:
            others = (f"{{{latex}}}" for key, latex in letters.items() if key != node.key)
            yield from (("letter", start, end, other) for other in others)
        if isinstance(node, tree.Neg) and text[start] == "-":
            follows = isinstance(parent, tree.Add) and node is not parent.terms[0]
            yield "sign", start, start + 1, "+" if follows else " "
        if isinstance(node, tree.Add):
            for before, term in zip(node.terms, node.terms[1:], strict=False):
                sign = text.rfind("+", before.span.end, term.span.start)
                if sign >= 0:
                    yield "sign", sign, sign + 1, "-"
                yield "term", sign if sign >= 0 else term.span.start, term.span.end, " "
        if isinstance(node, tree.Mul):
            for factor, following in zip(node.factors, node.factors[1:], strict=False):
                # What the chain rule brings out of a power or a logarithm is its inner slope.
                is_inner = isinstance(factor, tree.Call) and factor.function == "log"
                kind = "chain rule" if is_inner else "factor"
                yield kind, factor.span.start, following.span.start, " "
            last = node.factors[-1]
            if isinstance(last, tree.Call) and last.function == "log":
                yield "chain rule", node.factors[-2].span.end, last.span.end, " "
