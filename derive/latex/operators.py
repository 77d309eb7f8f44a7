"""Sums, products and integrals: their limits, and how far they reach."""

from collections.abc import Sequence

from derive.latex.brackets import Bracket, Item, flatten, inside, spelling, split
from derive.latex.cases import complement
from derive.latex.cursor import Cursor
from derive.latex.scripts import take_scripts
from derive.latex.tokens import Kind, Token
from derive.latex.tree import (
    Add,
    Constant,
    Integral,
    Mul,
    Node,
    Pow,
    Product,
    Span,
    Sum,
    Symbol,
)

MEMBER = "member"

_SIGNS = ("+", "-")
_FLAGS = {"=1": True, "!=0": True, "=0": False, "!=1": False}
_BINDERS = {"sum", "prod", "Sigma", "Pi"}

_USUAL_VARIABLES = frozenset("xtyzu")


def read_sum(cursor: Cursor, command: str) -> Node:
    """A sum or a product. A range such as `i, j = 0` gives one for each index."""
    sign = cursor.take()
    scripts = take_scripts(cursor)
    below, selector = _selection(cursor, scripts.lower)
    indices, lower, upper = _range(cursor, below, scripts.upper)
    body = cursor.term(stop=command if _repeats(cursor, command, indices) else "")
    indices = indices or [_implied_index(body)]
    outside: list[Node] = []
    if command == "sum":
        body = _with_later_terms(cursor, body, indices[-1], upper)
    else:
        body, outside = _without_constants(cursor, body, indices[-1])
    span = Span(sign.span.start, body.span.end if outside else cursor.end)
    if selector is not None and command == "sum":
        body = Mul((selector, body), span=body.span)
    elif selector is not None:
        body = Pow(body, selector, span=body.span)
    for index in reversed(indices):
        body = (Sum if command == "sum" else Product)(body, index, lower, upper, span=span)
    return Mul((body, *outside), span=cursor.since(sign)) if outside else body


def _selection(cursor: Cursor, below: Sequence[Item]) -> tuple[Sequence[Item], Node | None]:
    r"""The range without its test, and a value that is 1 where the test holds and otherwise 0.

    For `i: \delta_i = 1` that is δᵢ, and for `i \in D` the symbol `D_i^{member}`.
    """
    if (
        len(below) > 2
        and below[1].text == "in"
        and isinstance(group := cursor.read(below[2:]), Symbol)
    ):
        index = cursor.read(below[:1])
        return below[:1], Symbol(group.name, index, tag=MEMBER, span=group.span)
    test = below[-5:]
    if len(test) < 5 or test[1].text != "_" or spelling(test[3:]) not in _FLAGS:
        return below, None
    flag = cursor.read(test[:3])
    before = [item for item in below[:-5] if item.text not in {":", "|", ",", ";"}]
    return before or inside(test[2]), flag if _FLAGS[spelling(test[3:])] else complement(flag)


def _range(
    cursor: Cursor, below: Sequence[Item], above: Sequence[Item]
) -> tuple[list[Symbol | None], Node | None, Node | None]:
    upper = cursor.read(split(above, ["="])[-1]) if above else None
    if not below:
        return [], None, upper
    relations = [item.text for item in below if item.kind is Kind.RELATION]
    parts = split(below, [Kind.RELATION])
    if not relations and below[0].kind is Kind.NUMBER:
        return [], cursor.read(below), upper
    if relations == ["<=", "<="]:
        return _indices(cursor, parts[1]), cursor.read(parts[0]), cursor.read(parts[2])
    if relations == [">="]:
        upper = upper or Constant("infinity")
    elif relations not in ([], ["="]):
        cursor.refuse("the range of this sum or product is not understood")
    return _indices(cursor, parts[0]), cursor.read(parts[1]) if relations else None, upper


def _indices(cursor: Cursor, items: Sequence[Item]) -> list[Symbol | None]:
    nodes = [cursor.read(part) for part in split(items, [","])]
    if not all(isinstance(node, Symbol) for node in nodes):
        cursor.refuse("the index of this sum or product is not a symbol")
    return [node for node in nodes if isinstance(node, Symbol)]


def _repeats(cursor: Cursor, command: str, indices: Sequence[Symbol | None]) -> bool:
    """Whether the next such operator has the same index, and so stands beside this one."""
    rest = cursor.rest
    position = next((n for n, item in enumerate(rest) if item.text == command), 0)
    if position == 0:
        return False
    following = cursor.over(rest[position + 1 :])
    below = take_scripts(following).lower
    return not below or not indices or any(i and i.name == below[0].text for i in indices)


def free_symbols(node: Node) -> set[Symbol]:
    """The symbols of a formula, subscripts included, that no sum or integral in it binds."""
    found = {symbol for child in node.children for symbol in free_symbols(child)}
    if isinstance(node, Sum | Product | Integral):
        bound = node.variable if isinstance(node, Integral) else node.index
        limits = [free_symbols(end) for end in (node.lower, node.upper) if end]
        return {symbol for symbol in found if bound not in set(symbol.walk())}.union(*limits)
    return found | {node} if isinstance(node, Symbol) else found


def _implied_index(body: Node) -> Symbol | None:
    free = free_symbols(body)
    subscripts = {s.subscript for s in free if isinstance(s.subscript, Symbol)}
    letters = sorted(s.name for s in subscripts if s == Symbol(s.name) and len(s.name) == 1)
    return Symbol("i" if "i" in letters else letters[0]) if letters else None


def _with_later_terms(cursor: Cursor, body: Node, index: Symbol | None, upper: Node | None) -> Node:
    r"""A term with the index belongs to the sum; in `\sum x_i - \mu` only the value can tell."""
    terms = [body]
    size = upper.name if isinstance(upper, Symbol) else "n"
    while cursor.peek().text in _SIGNS:
        later = _terms_ahead(cursor.rest[1:])
        if not later:
            break
        indexed = index is not None and any(index.name in names for names in later)
        if not indexed and (size in later[0] or not cursor.choose("summand", False)):
            break
        terms.append(cursor.term())
    return body if len(terms) == 1 else Add(tuple(terms), span=cursor.since(body))


def _terms_ahead(items: Sequence[Item]) -> list[set[str]]:
    """The names in each term before the next one that holds a sum of its own."""
    terms = []
    for term in split(items, _SIGNS):
        names = {token.text for token in flatten(term)}
        if names & _BINDERS:
            break
        terms.append(names)
    return terms


def _without_constants(cursor: Cursor, body: Node, index: Symbol | None) -> tuple[Node, list[Node]]:
    """Factors at the end that lack the index usually stand outside a product."""
    if not isinstance(body, Mul):
        return body, []
    varying = [n for n, factor in enumerate(body.factors, 1) if index in free_symbols(factor)]
    if not varying or varying[-1] == len(body.factors) or not cursor.choose("product", True):
        return body, []
    kept = body.factors[: varying[-1]]
    span = Span(body.span.start, kept[-1].span.end)
    return kept[0] if len(kept) == 1 else Mul(kept, span=span), list(body.factors[len(kept) :])


def read_integral(cursor: Cursor) -> Node:
    """An integral, which ends at its differential."""
    sign = cursor.take()
    scripts = take_scripts(cursor)
    integrand, variable = _integrand(cursor)
    ends: list[Node] = []
    if scripts.upper and scripts.lower:
        ends = [cursor.read(split(end, ["="])[-1]) for end in (scripts.lower, scripts.upper)]
    elif scripts.upper or (scripts.lower and not _is_everywhere(scripts.lower)):
        cursor.refuse("the limits of this integral are not understood")
    return Integral(cursor.read(integrand), variable, *ends, span=cursor.since(sign))


def _is_everywhere(limit: Sequence[Item]) -> bool:
    return spelling(limit).startswith("all") or [item.kind for item in limit] == [Kind.NAME]


def _integrand(cursor: Cursor) -> tuple[Sequence[Item], Symbol]:
    rest = cursor.rest
    open_integrals = 1
    for position, item in enumerate(rest):
        open_integrals += item.text == "int"
        if _is_differential(cursor, rest[position : position + 3]):
            open_integrals -= 1
            if open_integrals == 0:
                *integrand, _, letter = cursor.take_many(position + 2)
                return integrand, Symbol(inside(letter)[0].text, span=letter.span)
        if item.text == "{" and open_integrals == 1 and not rest[position + 1 :]:
            braced = inside(item)
            if len(braced) == 2 and _is_differential(cursor, braced):
                letter = braced[1]
                return cursor.take_many(position + 1)[:-1], Symbol(letter.text, span=letter.span)
        if item.text == "frac" and open_integrals == 1 and rest[position + 2 :]:
            top = inside(rest[position + 1])
            if _is_differential(cursor, top[-2:]) and spelling(rest[position + 2 :])[:1] != "d":
                *before, braces, bottom = cursor.take_many(position + 3)
                kept = top[:-2] or (Token(Kind.NUMBER, "1", top[0].span),)
                variable = Symbol(inside(top[-1])[0].text, span=top[-1].span)
                return [*before, Bracket("{", kept, braces.span), bottom], variable
    return _without_differential(cursor)


def _without_differential(cursor: Cursor) -> tuple[Sequence[Item], Symbol]:
    """The rest of the term is the integrand, if it holds just one of the usual variables."""
    term = (*cursor.rest[:1], *split(cursor.rest[1:], ["+", "-"])[0])
    found = {token.text: token for token in flatten(term) if token.text in _USUAL_VARIABLES}
    if len(found) != 1 or any(item.text in ("int", "d") for item in flatten(term)):
        cursor.refuse("this integral has no differential")
    (letter,) = found.values()
    return cursor.take_many(len(term)), Symbol(letter.text, span=letter.span)


def _is_differential(cursor: Cursor, items: Sequence[Item]) -> bool:
    """Whether these begin with `dx`. Where d is a parameter, only at the end of a term."""
    if len(items) < 2 or spelling(items[:1]) != "d":
        return False
    if [item.kind for item in inside(items[1])] != [Kind.NAME]:
        return False
    if len(items) == 2 or items[2].text in _SIGNS:
        return True
    decorated = items[2].text in {"^", "_"} or isinstance(items[2], Bracket)
    return not decorated and "d" not in cursor.notation.symbols
