"""Every reading of an expression, where the notation allows more than one."""

import re
from collections import Counter, deque
from collections.abc import Sequence
from functools import lru_cache

from derive.latex.brackets import Item, flatten, nest
from derive.latex.cursor import Choice, Notation, Reading
from derive.latex.errors import LatexError
from derive.latex.grammar import Parser
from derive.latex.recovery import recovered
from derive.latex.tokens import tokenize
from derive.latex.tree import Node, Span

MAX_READINGS = 64
# Characters read over all the attempts at one expression, which bounds the time for a long one.
_EFFORT = 100_000
_PLAIN = Notation()
_EITHER = re.compile(r"\\(?:either|pm|mp)\b")
_MOST_LAYOUTS = 6


def read_expression(text: str, notation: Notation = _PLAIN, span: Span | None = None) -> Node:
    """The likeliest reading of `text`, or of the part of it at `span`."""
    return _readings(text, notation, span, 1)[0]


def readings(text: str, notation: Notation = _PLAIN, span: Span | None = None) -> tuple[Node, ...]:
    """The distinct readings of `text`, or of the part of it at `span`, likeliest first."""
    return _readings(text, notation, span, MAX_READINGS)


@lru_cache(maxsize=4096)
def _readings(text: str, notation: Notation, span: Span | None, limit: int) -> tuple[Node, ...]:
    start, end = span or (0, len(text))
    attempts = min(2 * MAX_READINGS, _EFFORT // (end - start + 1))
    found: dict[Node, None] = {}
    errors = []
    names = notation.symbols | notation.functions
    layouts = [tokenize(text, span, names, seconds) for seconds in _layouts(text, start, end)]
    if notation.is_lenient:
        layouts = [each for tokens in layouts for each in recovered(tokens)] or layouts
    for tokens in layouts:
        if len(found) >= limit:
            break
        items = nest(tokens)
        while items and items[-1].text in {".", ",", ";", "..."}:
            items = items[:-1]
        share = max(limit // len(layouts), 1)
        nodes, failures = _explore(items, notation, start, attempts, share)
        found |= dict.fromkeys(nodes)
        errors += failures
    if not found:
        raise errors[0]
    return tuple(found)[:limit]


def _layouts(text: str, start: int, end: int) -> list[Sequence[int]]:
    r"""Which of `\either` and `\pm` take their second reading: none, all, or one."""
    places = tuple(match.start() for match in _EITHER.finditer(text, start, end))
    return list(dict.fromkeys([(), places, *((place,) for place in places[:_MOST_LAYOUTS])]))


def _explore(
    items: Sequence[Item], notation: Notation, start: int, attempts: int, limit: int
) -> tuple[tuple[Node, ...], list[LatexError]]:
    """Read again and again, reversing first one choice, then two, and so on."""
    found: dict[Node, None] = {}
    errors = []
    queue: deque[frozenset[Choice]] = deque([frozenset()])
    queued, known = set(queue), Reading(notation).known
    has_sums = any(token.text in ("sum", "prod") for token in flatten(items))
    for _ in range(attempts):
        if not queue or len(found) == limit:
            break
        reading = Reading(notation, queue.popleft(), has_sums=has_sums, known=known)
        try:
            found.setdefault(Parser(items, reading, start).whole())
        except LatexError as error:
            errors.append(error)
        for choice in _alternatives(reading.met)[:attempts]:
            if (variant := reading.reversed | {choice}) not in queued:
                queued.add(variant)
                queue.append(variant)
    return tuple(found), errors


def _alternatives(met: Sequence[Choice]) -> list[Choice]:
    """Authors are consistent, so reversing all choices of one kind comes before any single one."""
    kinds = Counter(kind for kind, _ in met)
    return [*((kind, None) for kind, count in kinds.items() if count > 1), *met]
