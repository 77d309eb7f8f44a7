"""Findings in words."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

import mpmath as mp

from derive.audit.bind.lines import EQREF, Line
from derive.audit.distributions.standing import Roles
from derive.audit.evaluate import nodes
from derive.audit.evaluate.allowances import CONSTANT_FACTOR, Allowance
from derive.audit.evaluate.comparison import Comparison
from derive.audit.evaluate.evaluator import Scope
from derive.audit.evaluate.functions import Value
from derive.audit.findings import Edit, Kind, Witness, apply_edits
from derive.audit.report.subjects import listed
from derive.latex.tree import Span

_FAULTS = {
    Kind.SIGN: "a wrong sign",
    Kind.FACTOR: "a wrong factor",
    Kind.EXPONENT: "a wrong exponent",
    Kind.SYMBOL: "a wrong symbol",
    Kind.TERM: "a missing or extra term",
    Kind.OTHER: "a wrong part",
}
_LONGEST_QUOTE = 120
#: A part of a formula is easy to find if it has so many characters, and long if it has so many.
_TELLING, _LONG = 12, 60


def mistakes(line: Line, edits: Sequence[Edit], kinds: Sequence[Kind]) -> str:
    """What is wrong, and each distinct change that mends it, in a whole part of the formula."""
    text, spans = line.claim.text, _spans(line)
    alike: dict[tuple[str, str], list[Edit]] = defaultdict(list)
    for edit in sorted(edits):
        alike[text[edit.start : edit.end], edit.replacement].append(edit)
    places: dict[Span, list[list[Edit]]] = defaultdict(list)
    for same in alike.values():
        places[_place(text, same[0], spans)].append(same)
    changes = (_change(text, place, groups) for place, groups in places.items())
    return f"It has {listed(dict.fromkeys(_FAULTS[kind] for kind in kinds))}: {'; '.join(changes)}."


def _spans(line: Line) -> list[Span]:
    """Those of every part of the line, the shortest first."""
    trees = (tree for side in line.sides for tree in side.readings[:1])
    spans = {node.span for tree in trees for node in tree.walk() if node.span.end}
    return sorted(spans, key=lambda span: (span.end - span.start, span))


def _place(text: str, edit: Edit, spans: Sequence[Span]) -> Span:
    around = [s for s in spans if s.start <= edit.start and edit.end <= s.end <= s.start + _LONG]
    telling = (span for span in around if span.end - span.start >= _TELLING)
    quotable = [span for span in spans if span.end - span.start < _LONGEST_QUOTE - _TELLING]
    return next(telling, around[-1] if around else _beside(text, edit, quotable))


def _change(text: str, place: Span, groups: Sequence[Sequence[Edit]]) -> str:
    """`groups` hold the edits that are alike, of which the first lies in this place."""
    (start, end), count = place, max(map(len, groups))
    edits = (Edit(e.start - start, e.end - start, e.replacement) for e, *_ in groups)
    old, new = _quoted(text[start:end]), _quoted(apply_edits(text[start:end], edits))
    change = f"{old} should be {new}" if new else f"{old} should not be there"
    return (change if old else f"{new} is missing") + f" (in {count} places)" * (count > 1)


def _beside(text: str, edit: Edit, spans: Sequence[Span]) -> Span:
    """A short edit between two parts, with the longest part after it or else before it."""
    if edit.end - edit.start < _TELLING:
        for span in reversed(spans):
            if span.start >= edit.end and not text[edit.end : span.start].strip():
                return Span(edit.start, span.end)
        for span in reversed(spans):
            if span.end <= edit.start and not text[span.end : edit.start].strip():
                return Span(span.start, edit.end)
    return Span(edit.start, edit.end)


def formula(latex: str) -> str:
    """LaTeX from a claims file, quoted."""
    return _quoted(EQREF.sub(r"(\1)", latex))


def _quoted(latex: str) -> str:
    latex = " ".join(latex.split())
    return latex and f"“{latex if len(latex) <= _LONGEST_QUOTE else latex[:_LONGEST_QUOTE] + '…'}”"


def difference(allowance: Allowance, comparison: Comparison) -> str:
    """How an equivalent line differs from its target."""
    if allowance == CONSTANT_FACTOR:
        ratio = float((comparison.printed / comparison.derived).real)
        simple = Fraction(ratio).limit_denominator(24)
        if abs(simple - ratio) < 1e-7:
            return f"the constant factor {simple}"
    return allowance.description


def witness(
    line: Line, roles: Roles, point: Scope, keys: Sequence[str], printed: Value, derived: Value
) -> Witness:
    """The point at which two values differ, as far as they depend on it."""
    values: dict[str, float] = {}
    own = {letter: role for role, letter in roles.pairs}
    keys = list(dict.fromkeys(own.get(key, key) for key in keys))
    for key in (each for each in keys if each not in (nodes.UNIT, nodes.COUNT)):
        name, value = line.letters.plain_name(roles.letters.get(key, key)), point.get(key)
        if type(value) is tuple and key != nodes.SAMPLE:
            values |= {f"{name}_{i}": float(each) for i, each in enumerate(value[1:-1], start=1)}
        elif type(value) is not tuple and value is not None:
            values[name] = float(value)
    sample = tuple(map(float, point[nodes.SAMPLE][1:-1])) if nodes.SAMPLE in keys else ()
    for digits in (8, 12, 16):
        texts = [_decimal(each, digits) for each in (printed, derived)]
        if texts[0] != texts[1]:
            break
    return Witness(values, sample, *texts)


def _decimal(value: Value, digits: int) -> str:
    if value is None or isinstance(value, str):
        return value or "undefined"
    return str(mp.nstr(mp.mpmathify(value), digits))
