"""A document as claims whose meanings are open, each with the cues that stand around it."""

import re
from collections import Counter
from collections.abc import Sequence

from derive.audit.bind import cues, matrices
from derive.audit.bind.bounds import assignments, stated_range
from derive.audit.bind.cues import LETTERS
from derive.audit.bind.letters import latex_of
from derive.audit.bind.scope import Printed, Scope, is_indexed
from derive.audit.bind.sides import arguments_of, symbol_of, symbols_in
from derive.audit.claims import Binding, Claim, Context, Meaning, Notation
from derive.documents import Document, Entry
from derive.latex import LatexError, read_bounds, tree
from derive.latex import Notation as Grammar
from derive.latex.tree import Symbol
from derive.latex.vocabulary import GREEK

_INLINE = re.compile(r"\$([^$]{3,80})\$")
_NEVER_VALUES = {"e", "pi", "E", "P", "Gamma", "Sigma", "Pi", "Phi", "B", "W", "Var", "f", "F"}
_JOINING = 25  # characters of prose, such as "and", between the displays of one sentence
_NEIGHBOURS = 10
_LONG = 60  # characters, from which a formula in the running text is a result


def read_claims(document: Document) -> tuple[Notation, tuple[Claim, ...]]:
    first = [Printed(entry, Grammar(), entry.number) for entry in document.entries]
    values = _values(first)
    words = (head.name for each in first for head in each.heads if isinstance(head, Symbol))
    symbols = {*(each.key for each in values), *(w for w in words if w[1:] and w not in GREEK)}
    grammar = Grammar(frozenset(symbols), is_lenient=True)
    entries = [e for entry in document.entries for e in matrices.cells(entry, grammar) or [entry]]
    listed = [each for each in entries if each.is_equation or not each.inline]
    equations = [Printed(entry, grammar, number) for number, entry in enumerate(listed)]
    scope, claims, sentence = Scope(equations), [], ""
    displays = set[int]()
    for each in equations:
        # A sentence brings in no more displays than it names things.
        is_open = len(displays - {each.entry.display.start}) < len(cues.topics_in(sentence))
        own = _sentence(each.entry, sentence if is_open else "")
        if not each.entry.inline:
            displays = {
                *(displays if sentence and own.startswith(sentence) else ()),
                each.entry.display.start,
            }
            sentence = own
        claims.append(_claim(each, own, scope, document.entries))
    notation = Notation(
        variables=(),
        size="",
        baseline=_baseline_letter(equations),
        symbols=tuple(values.values()),
        arguments=_likely_variables(equations),
    )
    return notation, tuple(claims)


def _sentence(entry: Entry, previous: str) -> str:
    """The words that bring an equation in, which may have begun before the last display."""
    before = entry.prose.before
    own = cues.last_sentence(before)
    if entry.inline:  # as in "$m = 1/b$ is the mean"
        return own.rpartition("$")[2] + " " + re.split(r"[$.,;]| and ", entry.prose.after[:40])[0]
    is_joined = len(re.sub(r"\\\w+|\W", "", before)) < _JOINING and not cues.topics_in(own)
    return f"{previous} {own}" if is_joined and re.search(r"\b(and|e|y|et)\b|^\W*$", own) else own


def _claim(equation: Printed, sentence: str, scope: Scope, entries: Sequence[Entry]) -> Claim:
    entry, prose = equation.entry, equation.entry.prose
    said = _INLINE.findall(cues.last_sentence(prose.before))
    bindings = scope.bindings(equation) if entry.is_equation else [Binding()]
    around = entries[max(0, entry.number - _NEIGHBOURS) : entry.number + _NEIGHBOURS + 1]
    near = sorted(around, key=lambda each: abs(each.number - entry.number))
    context = Context(
        equation.number,
        entry.display.start,
        prose.section,
        cues.topics_in(sentence),
        cues.topics_in(" ".join([*prose.headings[-1:], prose.before[-400:]])),
        tuple(tuple(each.bounds) for each in near if each.prose.section == prose.section),
        tuple(bindings),
    )
    is_notation = not entry.is_equation and bool({"~", "to", "in"} & set(entry.relations))
    fixed = (pair for text in (*entry.conditions, *said) for pair in assignments(text))
    return Claim(
        entry.label,
        entry.latex,
        Meaning("definition" if is_notation else "unknown"),
        tentative=entry.is_equation,
        damage=entry.damage,
        assume=_ranges(equation, said),
        where=bindings[0].where,
        note=None if entry.is_equation or is_notation or entry.damage else "It is not an equation.",
        line=entry.place.line,
        file=entry.place.file,
        uses=bindings[0].uses,
        names=bindings[0].names,
        special={letter: (value,) for letter, value in fixed},
        aside=entry.inline and not (equation.listed and len(entry.latex) > _LONG),
        page=entry.place.page,
        regions=entry.place.regions,
        context=context,
    )


def _ranges(equation: Printed, said: Sequence[str]) -> dict[str, str]:
    """Those that the equation or its sentence states, where they say more than "positive"."""
    try:
        bounds = [equation.entry.bounds, *map(read_bounds, said)]
    except LatexError:
        bounds = [equation.entry.bounds]
    letters = {s for side in equation.formulas for s in symbols_in(side) if not is_indexed(s)}
    found = {latex_of(each): stated_range(each.key, bounds) for each in sorted(letters, key=str)}
    return {k: v for k, v in found.items() if v and v not in ("(0, inf)", "(-inf, inf)")}


def _values(equations: Sequence[Printed]) -> dict[Symbol, str]:
    """Letters that stand for numbers, so that a bracket after one is a factor, with their LaTeX."""
    bare, called, spelling = Counter[Symbol](), Counter[Symbol | None](), dict[Symbol, str]()
    parts = [part for each in equations for side in each.formulas for part in side.walk()]
    for each in equations:
        symbols = [s for side in each.formulas for s in symbols_in(side)]
        ends = (end for bound in each.entry.bounds for end in bound[:2] if isinstance(end, Symbol))
        bare.update([*each.listed[1:] * 3, *symbols, *ends])
        called.update(symbol_of(head) for head in each.heads if head and arguments_of(head))
        texts = {s: each.entry.sides[0].source[slice(*s.span)] for s in symbols}
        spelling = {s: t for s, t in texts.items() if re.fullmatch(r"\\var[a-z]+", t)} | spelling
    is_listed = any(Symbol("phi") in each.listed for each in equations)
    if any(getattr(p, "function", "") == "normal_cdf" for p in parts) and not is_listed:
        del bare[Symbol("phi")]  # Beside Φ it is the normal density.
    # In `1 − π` it is the weight of a mixture.
    is_weight = tree.Add((tree.Number("1"), tree.Neg(tree.Constant("pi")))) in parts
    found = [Symbol("pi")] if is_weight else []
    found += (
        symbol
        for symbol, count in sorted(bare.items(), key=str)
        if count > called[symbol] and symbol.key not in (*_NEVER_VALUES, *LETTERS["baseline"])
        if not (symbol.accent or symbol.tag or symbol.primes or symbol.ordered)
        if symbol.subscript is None or isinstance(symbol.subscript, tree.Number)
        if len(symbol.name) > 1 or symbol.name.islower() or not called[symbol]
    )
    return {symbol: spelling.get(symbol) or latex_of(symbol) for symbol in found}


def _likely_variables(equations: Sequence[Printed]) -> tuple[str, ...]:
    """The usual letters, and those that come first among arguments more often than later."""
    votes = Counter(dict.fromkeys(LETTERS["variable"], 0.5))
    for each in equations:
        parts = (part for side in each.formulas for part in side.walk())
        if not any(isinstance(part, tree.Sum | tree.Product) for part in parts):
            votes.update(symbol.key for symbol in each.listed[:1] if symbol.key.isalpha())
            votes.subtract(symbol.key for symbol in each.listed[1:])
    return tuple(latex_of(Symbol(key)) for key, count in votes.most_common() if count > 0)


def _baseline_letter(equations: Sequence[Printed]) -> str | None:
    """The ξ of G(x; ξ)."""
    parts = (part for each in equations for side in each.formulas for part in side.walk())
    calls = (p for p in parts if isinstance(p, tree.Apply) and p.head.name in LETTERS["baseline"])
    extra = Counter(call.arguments[1] for call in calls if len(call.arguments) == 2)
    return next((latex_of(e) for e, _ in extra.most_common() if isinstance(e, Symbol)), None)
