"""A display as equations, each with its sides, conditions and label."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from derive.latex import rows
from derive.latex.cursor import Notation
from derive.latex.errors import LatexError
from derive.latex.reading import read_expression, readings
from derive.latex.recovery import is_balanced
from derive.latex.rows import BLANK, JOINING, relations, visible
from derive.latex.tokens import Kind, Token, tokenize
from derive.latex.tree import Node, Span

MAX_TOKENS, MAX_PARTS = 5000, 250
EQUALITIES = frozenset({"=", "approx", "propto"})

_LONGEST_NAME = 40  # tokens
_PUNCTUATION = {",", ";", ".", ":"}
_PLAIN = Notation()


@dataclass(frozen=True)
class Fragment:
    """A stretch of a display that is read by itself."""

    source: str = field(repr=False)
    span: Span

    @property
    def text(self) -> str:
        return self.source[self.span.start : self.span.end]

    @cached_property
    def is_balanced(self) -> bool:
        return is_balanced(tokenize(self.source, self.span))

    def readings(self, notation: Notation = _PLAIN) -> tuple[Node, ...]:
        """Its readings, likeliest first, with spans in the whole display."""
        return readings(self.source, notation, self.span)

    def likeliest(self, notation: Notation = _PLAIN) -> Node | None:
        """Its likeliest reading, or None if it is unreadable."""
        try:
            return read_expression(self.source, notation, self.span)
        except LatexError:
            return None


@dataclass(frozen=True)
class Equation:
    """A chain of sides with a relation between each two; a lone expression has one side."""

    sides: tuple[Fragment, ...]
    relations: tuple[str, ...]
    conditions: tuple[Fragment, ...]
    label: str | None
    span: Span


def read_equations(text: str) -> list[Equation]:
    """The equations of a display. Their sides are found here and read only when asked."""
    equations: list[Equation] = []
    for statement in rows.statements(tokenize(text)):
        _check_size(statement.tokens)
        found: list[Equation] = []
        for clause in _clauses(statement.tokens):
            if found and found[-1].sides and _is_torn_off(clause):
                found[-1] = _rejoined(found[-1], clause)
            elif found and _is_condition(clause):
                conditions = (*found[-1].conditions, _fragment(text, clause))
                found[-1] = replace(found[-1], conditions=conditions)
            elif found and clause[0].kind is Kind.RELATION:
                found[-1] = _extended(found[-1], _equation(text, clause, None))
            else:
                found.append(_equation(text, clause, statement.label))
        found = [equation for equation in found if equation.sides]
        equations += [equation for equation in found if equation.relations] or found
    return equations


def _check_size(tokens: Sequence[Token]) -> None:
    """Finding the clauses takes time in proportion to the length times the number of parts."""
    marks = {*BLANK, Kind.RELATION, Kind.PROSE}
    parts = sum(
        tokens[n].kind in marks or tokens[n].text in _PUNCTUATION for n in rows.outside(tokens)
    )
    if len(tokens) > MAX_TOKENS or parts > MAX_PARTS:
        raise LatexError("the equation is too long to be read", tokens[0].span.start)


def _fragment(text: str, tokens: Sequence[Token]) -> Fragment:
    return Fragment(text, Span(tokens[0].span.start, tokens[-1].span.end))


def _trimmed(tokens: Sequence[Token]) -> list[Token]:
    kept = [
        n
        for n, token in enumerate(tokens)
        if token.kind not in {*BLANK, Kind.DOTS} and token.text not in _PUNCTUATION
    ]
    if not kept:
        return []
    # Dots after an operator are terms left out, and must stay to be refused.
    elided = tokens[kept[-1]].text in JOINING
    return list(tokens[kept[0] : None if elided else kept[-1] + 1])


def _equation(text: str, clause: list[Token], label: str | None) -> Equation:
    clause, conditions = _without_indicator(clause)
    cuts = relations(clause)
    sides, between = [], []
    for start, end in zip([-1, *cuts], [*cuts, len(clause)], strict=True):
        if side := _trimmed(clause[start + 1 : end]):
            sides.append(_fragment(text, side))
            between.append(clause[start].text)
    parts = tuple(_fragment(text, condition) for condition in conditions)
    return Equation(tuple(sides), tuple(between[1:]), parts, label, _fragment(text, clause).span)


def _is_torn_off(clause: Sequence[Token]) -> bool:
    return clause[0].text in JOINING and not relations(clause)


def _rejoined(equation: Equation, clause: Sequence[Token]) -> Equation:
    """Terms after a remark belong to the last side, which is refused rather than cut short."""
    *others, last = equation.sides
    end = clause[-1].span.end
    sides = (*others, Fragment(last.source, Span(last.span.start, end)))
    return replace(equation, sides=sides, span=Span(equation.span.start, end))


def _extended(equation: Equation, more: Equation) -> Equation:
    """The chain with further sides, which a remark had interrupted."""
    added = ("=", *more.relations) if more.sides and equation.sides else more.relations
    span = Span(equation.span.start, more.span.end)
    sides = equation.sides + more.sides
    return replace(equation, sides=sides, relations=equation.relations + added, span=span)


def _clauses(tokens: list[Token]) -> Iterator[list[Token]]:
    """The parts between punctuation, words and wide spaces. A list stays in one part."""
    pending: list[Token] = []
    start = 0
    for end in [*_breaks(tokens), len(tokens)]:
        part = tokens[start:end]
        comma = end < len(tokens) and tokens[end].text == ","
        start = end + 1
        if comma and visible(part) and not relations(part) and _opens_list(tokens[start:]):
            pending += [*part, tokens[end]]
        elif clause := _trimmed(pending + part):
            yield from _without_run_on(clause)
            pending = []


def _opens_list(rest: Sequence[Token]) -> bool:
    """Whether `a,` is followed by `b > 0`."""
    found = relations(rest)
    return bool(found) and rest[found[0]].text not in EQUALITIES


def _breaks(tokens: list[Token]) -> list[int]:
    positions = rows.outside(tokens)
    hard = [n for n in positions if tokens[n].kind is Kind.PROSE or _punctuates(tokens, n)]
    breaks = list(hard)
    start = 0
    for position in positions:
        if position in hard:
            start = position + 1
        elif tokens[position].kind in BLANK:
            end = next((n for n in hard if n > position), len(tokens))
            listed = end < len(tokens) and _opens_list(tokens[end + 1 :])
            if _parts(tokens[start:position], tokens[position:end], listed):
                breaks.append(position)
                start = position + 1
    return sorted(breaks)


def _punctuates(tokens: Sequence[Token], position: int) -> bool:
    """A full stop between two factors multiplies them."""
    token = tokens[position]
    if token.kind is not Kind.OPERATOR or token.text not in _PUNCTUATION:
        return False
    following = tokens[position + 1 : position + 2]
    return token.text != "." or not following or following[0].kind in {*BLANK, Kind.PROSE}


def _parts(before: Sequence[Token], after: Sequence[Token], listed: bool) -> bool:
    """Whether the space that begins `after` separates two clauses, rather than two factors."""
    left, right = visible(before), visible(after[1:])
    if not left or not right or not relations(left):
        return False
    if Kind.RELATION in {left[-1].kind, right[0].kind} or {left[-1].text, right[0].text} & JOINING:
        return right[0].text == "-" and len(right) > 1 and right[1].text == "infinity"
    wide = after[0].kind in {Kind.GAP, Kind.COLUMN}
    found = relations(right)
    if not found:
        return wide and (_is_aside(right) or (listed and len(right) == 1))
    if right[found[0]].text not in EQUALITIES:
        return found[0] <= (6 if wide else 1) and (wide or right[found[0]].text != "<")
    if after[0].kind is Kind.COLUMN and found[0] > _LONGEST_NAME:
        return False  # The mark only aligns a factor of a long side.
    return wide and [token.text for token in right[found[0] + 1 :]] != ["0"]


def _is_aside(tokens: Sequence[Token]) -> bool:
    """A citation `[13]`, or a condition or a remark in brackets."""
    if tokens[0].kind is not Kind.OPEN or rows.partners(tokens).get(0) != len(tokens) - 1:
        return False
    kinds = {token.kind for token in tokens[1:-1]}
    return kinds == {Kind.NUMBER} or bool(relations(tokens[1:-1])) or Kind.PROSE in kinds


def _without_run_on(clause: list[Token]) -> list[list[Token]]:
    """`f(x) = e^{-x} x > 0` has a condition, though nothing sets it off."""
    found = relations(clause)
    if len(found) > 1 and clause[found[0]].text == "=":
        cut = next((n for n in found if clause[n].text not in EQUALITIES), 0)
        if cut > found[0] + 2 and clause[cut - 2].text not in {*JOINING, "^", "_", "="}:
            last = clause[cut - 1]
            argument = last.kind is Kind.NAME and any(t[:2] == last[:2] for t in clause[: found[0]])
            if last.text == "0" or (argument and clause[cut].text != "<"):
                return [_trimmed(clause[: cut - 1]), clause[cut - 1 :]]
    return [clause]


def _is_condition(clause: Sequence[Token]) -> bool:
    shown = visible(clause)
    found = relations(shown)
    if not found or shown[found[0]].text not in EQUALITIES:
        return True
    if found == [1] and shown[-1].text == "infinity" and len(shown) < 5:
        return True
    if found == [2] and [token.kind for token in shown] == [
        Kind.NAME,
        Kind.NAME,
        Kind.RELATION,
        Kind.NUMBER,
    ]:
        return shown[-1].text == "1"
    values = [token.kind for token in shown[2:]]
    return found == [1] and values[:1] == [Kind.NUMBER] and set(values) <= {Kind.NUMBER, Kind.DOTS}


def _without_indicator(clause: list[Token]) -> tuple[list[Token], list[list[Token]]]:
    r"""A last factor such as `I(x > 0)` or `1_{(0, \infty)}(x)` is a condition."""
    pairs = rows.partners(clause)
    positions = [n for n in rows.outside(clause) if clause[n].kind not in BLANK]
    for start in positions[-5:]:
        head = [token.text for token in clause[start : start + 3]]
        wrapped = head == ["{", "1", "{"] and clause[start - 1].text != "frac"
        if start < 3 or not (wrapped or head[0] in {"I", "1", "chi"}):
            continue
        tail = [n for n in positions if n > start]
        groups = [clause[n + 1 : pairs[n]] for n in tail if n in pairs]
        if not groups or any(n not in pairs and clause[n].text != "_" for n in tail):
            continue
        content = groups[0]
        interval = clause[tail[0]].text == "_" and content[:1] and content[0].text in {"(", "["}
        if any(token.kind is Kind.RELATION for token in content) or interval:
            kept = _trimmed(clause[:start])
            if kept and kept[-1].text != "=":
                return (kept[:-1] if kept[-1].text == "*" else kept), [content]
    return clause, []
