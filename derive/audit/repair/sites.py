"""The places in a printed formula where an edit can go, and how to write one there."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from derive.audit.evaluate import nodes
from derive.audit.findings import Edit
from derive.latex import tree
from derive.latex.tree import Node, Span

_OPEN_ENDED = re.compile(r"\\(ln|log|sum|prod|int)(?![a-zA-Z])|/")
# The argument of each function whose other one, an order or a branch, is part of its name.
_WITH_ORDER = {"polygamma": 1, "gamma_derivative": 1, "lambertw": 0, "expint": 1}
_SYMBOL = re.compile(r"\\(?!left|right|frac|cdot|[bB]ig)[a-zA-Z]+|(?<![\\a-zA-Z_])[a-zA-Z]|[0-9]+")
_TIMES = r"(?:\s|\\cdot(?![a-z])|\\times|\*|\\[,;!])*"


@dataclass(frozen=True, eq=False)
class Site:
    """A node of the author's text."""

    source: str
    node: Node
    #: Every node above it, outermost first, including those that the author did not write.
    path: tuple[Node, ...]

    @property
    def text(self) -> str:
        return self.source[self.node.span.start : self.node.span.end]

    @property
    def parent(self) -> Node | None:
        return self.path[-1] if self.path and is_printed(self.path[-1]) else None

    @cached_property
    def size(self) -> int:
        return 1 + sum(1 for _ in _below(self.source, self.node, ()))

    @property
    def is_exponent(self) -> bool:
        return isinstance(self.parent, tree.Pow) and self.parent.exponent is self.node

    @cached_property
    def in_exponent(self) -> bool:
        steps = zip(self.path, (*self.path[1:], self.node), strict=False)
        return any(isinstance(a, tree.Pow) and a.exponent is b for a, b in steps)

    @property
    def is_term(self) -> bool:
        return isinstance(self.parent, tree.Add)

    @property
    def is_factor(self) -> bool:
        return isinstance(self.parent, tree.Mul)

    @property
    def is_base(self) -> bool:
        return isinstance(self.parent, tree.Pow) and not self.is_exponent

    @property
    def is_enclosed(self) -> bool:
        """Whether a sum can stand here without further brackets."""
        if self.parent is None or self.is_term or self.is_exponent:
            return True
        start, end = self.node.span
        before, after = self.source[:start].rstrip()[-1:], self.source[end:].lstrip()
        return isinstance(self.parent, tree.Group) or (
            isinstance(self.parent, tree.Div | tree.Call)
            and before in "{([,"
            and after[:1] in "})],\\"
        )

    def below(self, child: Node) -> "Site":
        return Site(self.source, child, (*self.path, self.node))

    def bracketed(self) -> str:
        """The text as a factor."""
        return brackets(self.text) if isinstance(self.node, tree.Add | tree.Neg) else self.text

    def replaced(self, text: str, *, is_sum: bool = False, is_atom: bool = False) -> Edit:
        """An edit that puts `text` here, with the brackets or braces that it needs."""
        start, end = self.node.span
        if (is_sum and not self.is_enclosed) or (self.is_base and not is_atom):
            text = brackets(text)
        before = self.source[:start].rstrip()
        is_bare_argument = isinstance(self.parent, tree.Div) and re.search(r"frac\w?$", before)
        if (before.endswith(("^", "_")) or is_bare_argument) and len(text) > 1:
            text = f"{{{text}}}"
        return trimmed(self.source, start, end, text)

    def negated(self) -> Edit:
        start = self.node.span.start
        if isinstance(self.node, tree.Neg):
            follows = self._previous is not None and "+" not in self.source[self._previous : start]
            return Edit(start, start + 1, "+" if follows else "")
        if (
            self._previous is not None
            and (plus := self.source.rfind("+", self._previous, start)) >= 0
        ):
            return Edit(plus, plus + 1, "-")
        return self.replaced(f"-{self.bracketed()}", is_sum=True)

    def dropped(self) -> Edit:
        """An edit that takes a term out of its sum, or a factor out of its product."""
        start, end = self.node.span
        if self._previous is not None:
            joint = r"\s*(\+[^+]*)?$" if self.is_term else _TIMES + "$"
            found = re.search(joint, self.source[self._previous : start])
            return trimmed(self.source, start - len(found[0] if found else ""), end, "")
        found = re.match(r"\s*\+?\s*" if self.is_term else _TIMES, self.source[end:])
        return trimmed(self.source, start, end + len(found[0] if found else ""), "")

    def exchanged(self, term: str) -> Edit:
        """An edit that puts another term, with its sign, in the place of this one."""
        if self._previous is None:
            return Edit(*self.node.span, term)
        return replace(self.dropped(), replacement=signed(term))

    def times(self, factor: str) -> Edit:
        node = self.node
        if isinstance(node, tree.Neg):
            return self.below(node.body).times(factor)
        if node == nodes.ONE:
            return self.replaced(factor)
        first = node.factors[0] if isinstance(node, tree.Mul) else node
        if _OPEN_ENDED.search(factor) and not _OPEN_ENDED.search(self.text):
            return self.replaced(f"{self.bracketed()} {factor}")
        if _OPEN_ENDED.search(factor):
            factor = brackets(factor)
        if isinstance(first, tree.Number) and not factor[0].isdigit():
            cut = first.span.end - node.span.start
            return self.replaced(f"{self.text[:cut]} {factor} {self.text[cut:].lstrip()}".rstrip())
        joint = r" \cdot " if self.text[0].isdigit() else " "
        return self.replaced(factor + joint + self.bracketed())

    def over(self, divisor: str, is_atom: bool) -> Edit:
        if isinstance(self.node, tree.Neg):
            return self.below(self.node.body).over(divisor, is_atom)
        if self.in_exponent and is_atom and not _OPEN_ENDED.search(self.text):
            return self.replaced(f"{self.bracketed()} / {divisor}")
        return self.replaced(rf"\frac{{{self.text}}}{{{divisor}}}")

    @property
    def _previous(self) -> int | None:
        """Where the term or factor before this one ends."""
        siblings = self.parent.children if self.parent and (self.is_term or self.is_factor) else ()
        ends = [each.span.end for each in siblings if each.span.end <= self.node.span.start]
        return max(ends, default=None)


def signed(term: str) -> str:
    """A term as it follows another."""
    return f" {term}" if term[0] == "-" else f" + {term}"


def brackets(text: str) -> str:
    return rf"\left({text}\right)" if r"\frac" in text else f"({text})"


def trimmed(source: str, start: int, end: int, text: str) -> Edit:
    """An edit that does not run into a neighbouring command, and only inserts if it can."""
    old = source[start:end]
    if re.search(r"\\[a-zA-Z]+$", source[:start]) and (text + source[end:])[:1].isalpha():
        text = " " + text
    if re.search(r"\\[a-zA-Z]+$", text) and source[end : end + 1].isalpha():
        text += " "
    if len(old) > 40 and text.startswith(old):
        return Edit(end, end, text[len(old) :])
    if len(old) > 40 and text.endswith(old):
        return Edit(start, start, text[: -len(old)])
    return Edit(start, end, text)


def is_printed(node: Node) -> bool:
    """Whether the node has a place in the text, unlike those that the audit adds."""
    return node.span.end > node.span.start


def sites(source: str, formula: Node) -> list[Site]:
    """Every site of a formula, parents first."""
    own = [Site(source, formula, ())] if is_printed(formula) else []
    return [*own, *_below(source, formula, ())]


def helper_sites(source: str, formula: Node, label: str) -> list[Site]:
    """The sites of a helper's own text, with their paths from a formula that uses it."""
    found: dict[Span, Site] = {}

    def visit(node: Node, path: tuple[Node, ...]) -> None:
        if isinstance(node, nodes.Borrowed) and node.label == label:
            # Its text starts below this node, so that is no parent in print.
            above = (*path, node, replace(node, span=Span(0, 0)))
            own = [Site(source, node.body, above), *_below(source, node.body, above)]
            found.update({site.node.span: site for site in own if not found.get(site.node.span)})
        elif nodes.Borrowed in nodes.kinds_in(node):
            for child in node.children:
                visit(child, (*path, node))

    visit(formula, ())
    return list(found.values())


def _below(source: str, node: Node, path: tuple[Node, ...]) -> Iterator[Site]:
    path = (*path, node)
    for child in _editable(node):
        if is_printed(child):
            yield Site(source, child, path)
        yield from _below(source, child, path)


def _editable(node: Node) -> tuple[Node, ...]:
    if isinstance(node, nodes.Fold | nodes.Quadrature):
        return (node.body,)
    if isinstance(node, nodes.Let):
        # A printed one is a call, whose body stands in another line.
        arguments = node.values if nodes.is_closed(node.body) else ()
        return arguments if is_printed(node) else (node.body,)
    if isinstance(node, tree.Call) and node.function in _WITH_ORDER:
        return (node.arguments[_WITH_ORDER[node.function]],)
    arithmetic = tree.Add | tree.Neg | tree.Mul | tree.Div | tree.Pow | tree.Group | tree.Call
    return node.children if isinstance(node, arithmetic) else ()


def rebuilt(root: Node, chosen: Collection[Site], change: Callable[[Node], Node]) -> Node:
    """A part of a formula, with `change` applied at the chosen sites inside it."""
    targets = {id(site.node) for site in chosen}
    above = {id(node) for site in chosen for node in site.path}

    def visit(node: Node) -> Node:
        if id(node) in targets:
            return change(node)
        return node.map(visit) if id(node) in above else node

    return visit(root)


def with_node(root: Node, chosen: Collection[Site], node: Node) -> Node:
    return rebuilt(root, chosen, lambda _: node)


def removed_symbols(source: str, edits: Collection[Edit]) -> int:
    """How many letters and numbers the edits take out, and do not put back."""
    olds = Counter(s for e in edits for s in _SYMBOL.findall(source[e.start : e.end]))
    news = Counter(s for each in edits for s in _SYMBOL.findall(each.replacement))
    return (olds - news).total()
